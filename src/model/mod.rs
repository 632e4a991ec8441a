//! Plain data that every other part shares: slots, indices, keys as data, text and words.

pub mod dmx;
pub mod index;
pub mod message;
pub mod rate_limiter;
pub mod setting;
pub mod slot_set;
pub mod stable_id;
pub mod text;
pub mod titles;
pub mod words;

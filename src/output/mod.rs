//! From merged universes to chips: coalescing on the frame thread, and one worker for each bus.

mod budget;
mod direct;
mod flusher;
mod gather;
mod host;
mod mailbox;
mod monitor;
pub mod pattern;
mod refresh;
mod router;
mod schedule;
mod search;
#[cfg(test)]
mod tests;
pub mod view;
mod worker;

pub use mailbox::{BusConfig, RunningBus};
pub use router::Router;
pub use search::Search;
pub use worker::Worker;

//! All that changes a running gateway: the store and its versions, overrides, and the history.

pub mod history;
pub mod overrides;
pub mod password;
pub mod scene;
pub mod store;

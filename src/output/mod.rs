//! The worker of one bus: it takes frames from its mailbox, and writes them to the chips.

mod backend;
mod budget;
mod clock_meter;
pub mod direct;
mod flusher;
pub mod mailbox;
mod monitor;
mod refresh;
mod schedule;
mod search;
#[cfg(test)]
mod tests;
pub mod view;
mod worker;

pub use mailbox::{BusConfig, RunningBus};
pub use search::Search;
pub use worker::Worker;

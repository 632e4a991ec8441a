//! The parts that only read: the status, Trace, the metrics, and the watcher that fills the history.

pub mod metrics;
pub mod status;
pub mod trace;
pub mod watcher;

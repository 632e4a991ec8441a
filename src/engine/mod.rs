//! The frame thread and what it runs: the pipeline from a datagram to the buses' mailboxes, the test
//! patterns, the snapshots that readers get, and the pool of bus workers.

pub mod frame_thread;
pub mod frames;
mod gather;
pub mod network;
pub mod patterns;
pub mod pipeline;
pub mod playing;
mod router;
pub mod running;
pub mod snapshot;
pub mod startup;
mod supplies;
pub mod workers;

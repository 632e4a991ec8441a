//! The Linux host: its network interfaces and identity, locks, the log, and the care of threads.

pub mod address;
pub mod identity;
pub mod interfaces;
pub mod lock;
pub mod log;
pub mod page_port;
pub mod priority;
pub mod program;
pub mod slug;
pub mod supervisor;
pub mod tasks;

//! Datagrams to events, and replies. A protocol is one file here, and a line in `protocol.rs`.

pub mod arrival;
pub mod artnet;
pub mod buffer;
mod ddp;
pub mod description;
mod dropped;
pub mod dropped_senders;
pub mod event;
pub mod listen;
pub mod membership;
mod protocol;
pub mod receiver;
pub mod sacn;
pub mod shared_ports;
pub mod sockets;
#[cfg(test)]
mod tests;

pub use dropped::Dropped;
pub use listen::Listen;
pub use protocol::{Numbers, PerProtocol, Protocol};

//! How a datagram reached this host.

use std::net::{IpAddr, Ipv4Addr};
use std::time::Instant;

/// Where an IPv4 datagram came in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Via {
    pub interface: u32,
    /// This host's address on that interface.
    pub local: Ipv4Addr,
    /// The datagram was sent to 255.255.255.255, which no router passes on, so its sender is on
    /// this wire.
    pub on_link: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct Arrival {
    pub from: IpAddr,
    /// The sender's port. It is 0 over IPv6.
    pub port: u16,
    /// The index of the interface, where the kernel tells it.
    pub interface: Option<u32>,
    pub via: Option<Via>,
    /// When the kernel received the datagram, which is before its wait in the socket's queue.
    pub at: Instant,
}

impl Arrival {
    /// An arrival of which only the sender and the time are known.
    pub fn new(from: IpAddr, at: Instant) -> Self {
        Self { from, port: 0, interface: None, via: None, at }
    }
}

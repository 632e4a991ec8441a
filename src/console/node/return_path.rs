//! The address and the interface by which an answer reaches a console.

use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4, UdpSocket};

use crate::host::interfaces;
use crate::input::arrival::Via;
use crate::input::sockets::send_via;
use crate::input::{artnet, shared_ports};

const LOOPBACK_BROADCAST: Ipv4Addr = Ipv4Addr::new(127, 255, 255, 255);

#[derive(Debug, Clone, Copy)]
pub struct ReturnPath {
    pub address: Ipv4Addr,
    to: Ipv4Addr,
    via: Via,
}

impl ReturnPath {
    /// Answers go by unicast, from `via`'s address. But where the console runs on this host and
    /// shares the port, Linux could hand them to ledgate's own `socket`. A broadcast on loopback
    /// reaches both.
    pub fn new(address: Ipv4Addr, via: Via, socket: &UdpSocket) -> Self {
        let unicast = Self { address, to: address, via };
        let target = SocketAddrV4::new(address, artnet::PORT);
        let Ok(SocketAddr::V4(own)) = socket.local_addr() else { return unicast };
        if own != target && own != SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, artnet::PORT) {
            return unicast;
        }
        let interfaces = interfaces::list().unwrap_or_default();
        let is_here = interfaces.iter().any(|interface| interface.owns(address.into()));
        match interfaces.iter().find(|interface| interface.loopback) {
            Some(loopback) if is_here && !shared_ports::another_program_has(target) => {
                let via = Via { interface: loopback.index, on_link: false, ..via };
                Self { address, to: LOOPBACK_BROADCAST, via }
            }
            _ => unicast,
        }
    }

    pub fn send(self, socket: &UdpSocket, packet: &[u8]) {
        // A failed answer is not logged, because anyone could then flood the log. The console asks
        // again.
        drop(send_via(socket, packet, SocketAddrV4::new(self.to, artnet::PORT), self.via));
    }
}

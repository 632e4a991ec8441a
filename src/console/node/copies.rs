//! Finds the second copy of a broadcast that two interfaces have heard. Obeying both would skip a
//! block of a long answer, or undo a later command.

use std::collections::VecDeque;
use std::net::Ipv4Addr;
use std::time::Instant;

use super::pollers::COPY_WITHIN;
use crate::console::answers::MAX_RDM_REQUESTS;
use crate::console::rdm::packet::RdmPacket;

struct Heard {
    packet: RdmPacket,
    from: Ipv4Addr,
    interface: u32,
    at: Instant,
}

/// The latest packets, oldest first.
#[derive(Default)]
pub struct RecentPackets(VecDeque<Heard>);

impl RecentPackets {
    /// Notes a packet, unless another interface has just heard the same one.
    pub fn is_copy(
        &mut self,
        packet: &RdmPacket,
        from: Ipv4Addr,
        interface: u32,
        now: Instant,
    ) -> bool {
        while self.0.front().is_some_and(|heard| now - heard.at >= COPY_WITHIN) {
            self.0.pop_front();
        }
        // An RDM message names its controller, which may have an address on each network.
        let names_its_sender = matches!(packet, RdmPacket::Rdm { .. });
        let is_original = |heard: &Heard| {
            heard.interface != interface
                && (names_its_sender || heard.from == from)
                && heard.packet == *packet
        };
        if self.0.iter().any(is_original) {
            return true;
        }
        if self.0.len() == MAX_RDM_REQUESTS {
            self.0.pop_front();
        }
        self.0.push_back(Heard { packet: packet.clone(), from, interface, at: now });
        false
    }
}

//! A bounded record of universes that are sent here, and that nothing listens to.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use super::status::UnheardUniverse;
use crate::input::Protocol;

const MAX_UNHEARD: usize = 256;
/// An entry is listed for this long after its last packet.
const SHOWN: Duration = Duration::from_secs(60);
/// In a full table an entry stays while it is this fresh, so that the list stays still.
const KEPT: Duration = Duration::from_secs(5);

#[derive(Clone, Copy)]
struct UnheardTraffic {
    protocol: Protocol,
    number: u32,
    from: IpAddr,
    packets: u64,
    heard: Instant,
}

#[derive(Clone)]
pub struct Unheard(Vec<UnheardTraffic>);

impl Unheard {
    pub fn new() -> Self {
        Self(Vec::with_capacity(MAX_UNHEARD))
    }

    pub fn note(&mut self, protocol: Protocol, number: u32, from: IpAddr, now: Instant) {
        let first = UnheardTraffic { protocol, number, from, packets: 1, heard: now };
        if let Some(known) =
            self.0.iter_mut().find(|t| t.number == number && t.protocol == protocol)
        {
            *known = UnheardTraffic { packets: known.packets + 1, ..first };
            return;
        }
        if self.0.len() == MAX_UNHEARD {
            self.0.retain(|traffic| now - traffic.heard < KEPT);
        }
        if self.0.len() < MAX_UNHEARD {
            self.0.push(first);
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.0.clone_from(&other.0);
    }

    pub fn retain(&mut self, keep: impl Fn(Protocol, u32) -> bool) {
        self.0.retain(|traffic| keep(traffic.protocol, traffic.number));
    }

    pub fn list(&self, now: Instant) -> Vec<UnheardUniverse> {
        let mut list = Vec::new();
        for traffic in self.0.iter().filter(|traffic| now - traffic.heard < SHOWN) {
            list.push(UnheardUniverse {
                protocol: traffic.protocol,
                universe: traffic.number,
                address: traffic.from,
                packets: traffic.packets,
                silent_seconds: (now - traffic.heard).as_secs_f32(),
            });
        }
        list.sort_by_key(|entry| (entry.protocol, entry.universe));
        list
    }
}

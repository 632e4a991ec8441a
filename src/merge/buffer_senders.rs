//! Which bytes of DDP's buffer each host sends, whether or not they land on a universe.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use crate::input::event::Extent;

/// In a full table, the sender that was heard longest ago gives way.
const MAX_SENDERS: usize = 8;
/// A sender is listed for this long after its last packet.
const SHOWN: Duration = Duration::from_secs(10);
/// A sender's bytes are those of its last one or two periods of this length. Senders leave out
/// unchanged packets for about a second.
const PERIOD: Duration = Duration::from_secs(2);

#[derive(Debug, Clone, Copy)]
pub struct BufferSender {
    pub address: IpAddr,
    heard: Instant,
    period_start: Instant,
    in_period: Extent,
    in_period_before: Extent,
}

/// The least extent that holds both, with the type that the later one declares.
fn joined(earlier: Extent, later: Extent) -> Extent {
    Extent { start: earlier.start.min(later.start), end: earlier.end.max(later.end), ..later }
}

impl BufferSender {
    pub fn extent(&self) -> Extent {
        joined(self.in_period_before, self.in_period)
    }

    fn note(&mut self, extent: Extent, now: Instant) {
        if now < self.period_start + PERIOD {
            self.in_period = joined(self.in_period, extent);
        } else {
            self.in_period_before = if now < self.heard + PERIOD { self.in_period } else { extent };
            self.in_period = extent;
            self.period_start = now;
        }
        self.heard = now;
    }
}

#[derive(Clone)]
pub struct BufferSenders(Vec<BufferSender>);

impl BufferSenders {
    pub fn new() -> Self {
        Self(Vec::with_capacity(MAX_SENDERS))
    }

    pub fn note(&mut self, address: IpAddr, extent: Extent, now: Instant) {
        if let Some(known) = self.0.iter_mut().find(|sender| sender.address == address) {
            return known.note(extent, now);
        }
        let new = BufferSender {
            address,
            heard: now,
            period_start: now,
            in_period: extent,
            in_period_before: extent,
        };
        let is_full = self.0.len() == MAX_SENDERS;
        match self.0.iter_mut().min_by_key(|sender| sender.heard) {
            Some(oldest) if is_full => *oldest = new,
            _ => self.0.push(new),
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.0.clone_from(&other.0);
    }

    pub fn list(&self, now: Instant) -> Vec<BufferSender> {
        self.0.iter().copied().filter(|sender| now < sender.heard + SHOWN).collect()
    }
}

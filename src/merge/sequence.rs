//! Sequence numbers.

use std::net::IpAddr;

use crate::input::Dropped;

pub fn step(last: u8, sequence: u8) -> i8 {
    sequence.wrapping_sub(last) as i8
}

/// E1.31 6.7.2. A packet that is further behind is taken for a sender's fresh start.
pub fn is_late(step: i8) -> bool {
    (-19..0).contains(&step)
}

/// The sequence numbers of one stream.
#[derive(Clone, Copy)]
pub struct Sequence {
    last: u8,
    count: Count,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Count {
    /// Only one number has been seen.
    Unknown,
    Moves,
    /// The number used to move, and the last one has come twice.
    Repeated,
    /// The sender does not count, so every packet is new.
    Stuck,
}

impl Sequence {
    /// For packets of levels, whose content tells a new packet from a copy.
    pub fn new(first: u8) -> Self {
        Self { last: first, count: Count::Unknown }
    }

    /// For packets that all look alike, so that a repeated number counts as a copy.
    pub fn assumed_to_move(first: u8) -> Self {
        Self { last: first, count: Count::Moves }
    }

    pub fn last(&self) -> u8 {
        self.last
    }

    /// Drops a repeat or a late packet, and otherwise returns whether packets were skipped.
    /// `differs` says whether the packet is known not to be a copy of the last.
    pub fn check(&mut self, new: u8, differs: impl Fn() -> bool) -> Result<bool, Dropped> {
        let step = step(self.last, new);
        if is_late(step) {
            return Err(Dropped::OutOfOrder);
        }
        self.count = match self.count {
            _ if step != 0 => Count::Moves,
            Count::Moves => Count::Repeated,
            Count::Unknown | Count::Repeated if differs() => Count::Stuck,
            same => same,
        };
        self.last = new;
        if step == 0 && self.count != Count::Stuck {
            Err(Dropped::Duplicate)
        } else {
            Ok(!matches!(step, 0 | 1))
        }
    }

    /// Drops nothing, and returns whether the number follows the last.
    pub fn count(&mut self, new: u8) -> bool {
        follows(std::mem::replace(&mut self.last, new), new)
    }
}

/// Whether a number that is only counted follows another. Senders wrap to 0 or to 1, or stay at 0.
fn follows(last: u8, sequence: u8) -> bool {
    sequence == last.wrapping_add(1) || (last, sequence) == (255, 1) || (last, sequence) == (0, 0)
}

#[derive(Clone, Copy)]
struct HostCounter {
    host: IpAddr,
    last: u8,
}

/// The latest sequence number of a few hosts, the most recent host first. Many hosts have one count
/// for all of their universes.
#[derive(Default)]
pub struct HostCounters([Option<HostCounter>; 8]);

impl HostCounters {
    /// Notes a host's number, and returns whether it follows that host's last.
    pub fn note(&mut self, host: IpAddr, sequence: u8) -> bool {
        let known = self.0.iter().position(|counter| counter.is_some_and(|c| c.host == host));
        let in_step = known.and_then(|n| self.0[n]).is_some_and(|c| follows(c.last, sequence));
        let replaced = known.unwrap_or(self.0.len() - 1);
        self.0[..=replaced].rotate_right(1);
        self.0[0] = Some(HostCounter { host, last: sequence });
        in_step
    }
}

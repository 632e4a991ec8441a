//! Sequence numbers.

use std::net::IpAddr;

use crate::input::Dropped;

/// E1.31 6.7.2. Returns whether packets were skipped.
pub fn check(last: u8, sequence: u8) -> Result<bool, Dropped> {
    match sequence.wrapping_sub(last) as i8 {
        0 => Err(Dropped::Duplicate),
        -19..0 => Err(Dropped::OutOfOrder),
        step => Ok(step != 1),
    }
}

/// Whether a number that is only counted follows another. Senders wrap to 0 or to 1, or stay at 0.
pub fn follows(last: u8, sequence: u8) -> bool {
    sequence == last.wrapping_add(1) || (last, sequence) == (255, 1) || (last, sequence) == (0, 0)
}

#[derive(Clone, Copy)]
struct Counter {
    host: IpAddr,
    last: u8,
}

/// The latest number of a few hosts, the latest first, since many count across their universes.
#[derive(Default)]
pub struct HostCounters([Option<Counter>; 8]);

impl HostCounters {
    /// Notes a host's number, and returns whether it follows that host's last.
    pub fn note(&mut self, host: IpAddr, sequence: u8) -> bool {
        let known = self.0.iter().position(|counter| counter.is_some_and(|c| c.host == host));
        let in_step = known.and_then(|n| self.0[n]).is_some_and(|c| follows(c.last, sequence));
        let replaced = known.unwrap_or(self.0.len() - 1);
        self.0[..=replaced].rotate_right(1);
        self.0[0] = Some(Counter { host, last: sequence });
        in_step
    }
}

//! Tells one console that is heard by two ways from two consoles that give the same identity.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::net::IpAddr;
use std::time::{Duration, Instant};

use super::sequence;
use crate::input::arrival::Arrival;
use crate::input::event::{Content, Stream};

/// Wi-Fi holds broadcasts back for its sleeping clients, typically by 100 to 300 ms. A copy that
/// came within this time and showed would step a fade backwards.
pub const LONGEST_LAG: Duration = Duration::from_secs(1);
/// How many packets are remembered: enough for that lag at 60 a second.
const REMEMBERED: usize = 64;

/// The interface that a stream stays on while it is live there.
#[derive(Clone, Copy)]
pub struct HomeInterface {
    interface: Option<u32>,
    heard: Instant,
}

impl HomeInterface {
    pub fn new(arrival: &Arrival, now: Instant) -> Self {
        Self { interface: arrival.interface, heard: now }
    }

    /// Whether a packet came by another interface while this one is live.
    pub fn is_bypassed_by(&self, arrival: &Arrival, now: Instant) -> bool {
        let differs = self.interface.zip(arrival.interface).is_some_and(|(own, new)| own != new);
        differs && now - self.heard < LONGEST_LAG
    }

    /// Notes a packet, and returns whether it came by the stream's own interface.
    pub fn note(&mut self, arrival: &Arrival, now: Instant) -> bool {
        let is_own = !self.is_bypassed_by(arrival, now);
        if is_own {
            *self = Self::new(arrival, now);
        }
        is_own
    }
}

/// Enough of a packet to know its copy.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Digest {
    sequence: u8,
    content: u32,
}

impl Digest {
    pub fn of(stream: &Stream) -> Self {
        let mut hasher = DefaultHasher::new();
        (stream.priority, stream.name).hash(&mut hasher);
        if let Content::Levels { levels: slots, .. } | Content::Priorities(slots) = stream.content {
            slots.hash(&mut hasher);
        }
        Self { sequence: stream.sequence, content: hasher.finish() as u32 }
    }
}

/// What is known of the other addresses that use a source's identity.
pub struct OtherAddresses {
    /// Packets are remembered only once another address has been seen, because hashing them takes
    /// time.
    remembers: bool,
    recent: [Option<Digest>; REMEMBERED],
    /// The address that the source had before its present one, and when it left that address.
    left: Option<(IpAddr, Instant)>,
    /// The source has been seen to send the same packets from two addresses.
    pub sends_copies: bool,
}

impl OtherAddresses {
    pub fn new() -> Self {
        Self { remembers: false, recent: [None; REMEMBERED], left: None, sends_copies: false }
    }

    pub fn leave(&mut self, address: IpAddr, now: Instant) {
        self.left = Some((address, now));
    }

    pub fn has_just_left(&self, address: IpAddr, now: Instant) -> bool {
        self.left.is_some_and(|(left, at)| left == address && now - at < LONGEST_LAG)
    }

    pub fn start_remembering(&mut self) {
        self.remembers = true;
    }

    pub fn remember(&mut self, stream: &Stream) {
        if self.remembers {
            self.recent[usize::from(stream.sequence) % REMEMBERED] = Some(Digest::of(stream));
        }
    }

    /// Whether the source's own packet with this sequence number had the same content, if that is
    /// known. `last` is the source's latest sequence number.
    pub fn matches(&self, digest: Digest, last: u8) -> Option<bool> {
        let is_past = (1 - REMEMBERED as i8..=0).contains(&sequence::step(last, digest.sequence));
        let recent = self.recent[usize::from(digest.sequence) % REMEMBERED];
        let recent = recent.filter(|recent| is_past && recent.sequence == digest.sequence)?;
        Some(recent == digest)
    }
}

//! The latest senders whose packets were dropped, for each reason.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use serde::Serialize;
use utoipa::ToSchema;

use super::dropped::Dropped;
use super::event::{Event, Name, name_text};
use super::protocol::Protocol;

/// Each reason has its own senders, so that a flood of one kind hides no other.
const SENDERS_PER_REASON: usize = 4;
/// A sender is listed for this long after its last dropped packet.
const SHOWN: Duration = Duration::from_secs(60);

/// A dropped packet, as far as it could be read.
#[derive(Clone, Copy)]
pub struct DroppedPacket {
    pub reason: Dropped,
    pub protocol: Protocol,
    pub from: IpAddr,
    name: Option<Name>,
    universe: Option<u32>,
}

impl DroppedPacket {
    pub fn unread(reason: Dropped, protocol: Protocol, from: IpAddr) -> Self {
        Self { reason, protocol, from, name: None, universe: None }
    }

    pub fn of(event: &Event, reason: Dropped, protocol: Protocol, from: IpAddr) -> Self {
        let unread = Self::unread(reason, protocol, from);
        let Event::Stream(stream) = event else { return unread };
        Self { name: stream.name.copied(), universe: Some(stream.universe), ..unread }
    }
}

/// A set of universe numbers in a fixed space. Numbers that are a multiple of 1,024 apart share a
/// bit.
#[derive(Debug, Default, Clone, Copy)]
struct UniverseBits([u64; 16]);

impl UniverseBits {
    fn insert(&mut self, number: u32) {
        self.0[number as usize / 64 % 16] |= 1 << (number % 64);
    }

    fn contains(&self, number: u32) -> bool {
        self.0[number as usize / 64 % 16] & 1 << (number % 64) != 0
    }
}

#[derive(Clone, Copy)]
struct SenderRecord {
    latest: DroppedPacket,
    universes: UniverseBits,
    packets: u64,
    heard: Instant,
}

/// A sender whose packets have lately had no effect.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct DroppedSender {
    pub protocol: Protocol,
    /// As in an input's `dropped`.
    #[schema(value_type = String)]
    pub reason: Dropped,
    #[schema(value_type = String)]
    pub address: IpAddr,
    /// Empty where the packets carry no name, or could not be read.
    pub name: String,
    /// The universe number in the sender's latest packet, if that could be read.
    pub universe: Option<u32>,
    pub packets: u64,
    pub silent_seconds: f32,
    /// What the sender does, to complete a sentence that starts with the sender.
    pub problem: String,
    pub remedy: &'static str,
    /// False where no levels are lost for this reason.
    pub loses_levels: bool,
    #[serde(skip)]
    universes: UniverseBits,
}

impl DroppedSender {
    pub fn has_sent_to(&self, universe: u32) -> bool {
        self.universes.contains(universe)
    }
}

#[derive(Clone)]
pub struct DroppedSenders(Vec<SenderRecord>);

impl DroppedSenders {
    pub fn new() -> Self {
        Self(Vec::with_capacity(SENDERS_PER_REASON * Dropped::NAMES.len()))
    }

    pub fn note(&mut self, packet: &DroppedPacket, count: u32, now: Instant) {
        let fresh = SenderRecord {
            latest: *packet,
            universes: UniverseBits::default(),
            packets: 0,
            heard: now,
        };
        let index = self.find(packet).unwrap_or_else(|| self.add(fresh));
        let entry = &mut self.0[index];
        if now - entry.heard >= SHOWN {
            *entry = fresh;
        }
        entry.latest = *packet;
        entry.packets += u64::from(count);
        entry.heard = now;
        if let Some(universe) = packet.universe {
            entry.universes.insert(universe);
        }
    }

    fn find(&self, packet: &DroppedPacket) -> Option<usize> {
        let key = |packet: &DroppedPacket| (packet.reason, packet.protocol, packet.from);
        self.0.iter().position(|entry| key(&entry.latest) == key(packet))
    }

    /// Adds a sender. If its reason has no room left, the sender that was heard longest ago gives
    /// way.
    fn add(&mut self, new: SenderRecord) -> usize {
        let alike = (0..self.0.len()).filter(|&n| self.0[n].latest.reason == new.latest.reason);
        let is_full = alike.clone().count() >= SENDERS_PER_REASON;
        if let Some(oldest) = alike.min_by_key(|&n| self.0[n].heard).filter(|_| is_full) {
            self.0.remove(oldest);
        }
        self.0.push(new);
        self.0.len() - 1
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.0.clone_from(&other.0);
    }

    pub fn list(&self, now: Instant) -> Vec<DroppedSender> {
        let mut list = Vec::new();
        for entry in self.0.iter().filter(|entry| now - entry.heard < SHOWN) {
            let DroppedPacket { reason, protocol, from, name, universe } = entry.latest;
            list.push(DroppedSender {
                protocol,
                reason,
                address: from,
                name: name.map(|name| name_text(&name)).unwrap_or_default(),
                universe,
                packets: entry.packets,
                silent_seconds: (now - entry.heard).as_secs_f32(),
                problem: reason.problem(protocol.title),
                remedy: reason.remedy(),
                loses_levels: reason.loses_levels(),
                universes: entry.universes,
            });
        }
        list
    }
}

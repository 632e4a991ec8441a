//! One sender's levels and priorities on one universe.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use super::status::{Offer, SourceStatus, SyncState};
use super::sync::SyncKey;
use crate::dmx::{Levels, SLOTS};
use crate::input::sacn::{Cid, Name};
use crate::input::{Dropped, Protocol, name_text};

/// Idle Art-Net senders repeat only every 4 s; a shorter time would drop a desk between cues.
const ARTNET_TIMEOUT: Duration = Duration::from_secs(10);
pub const SACN_TIMEOUT: Duration = Duration::from_millis(2500);
const ARTNET_PRIORITY: u8 = 100;
const MAX_PRIORITY: u8 = 200;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SourceId {
    /// An address and the Physical field.
    ArtNet(IpAddr, u8),
    Sacn(Cid),
}

impl SourceId {
    pub fn protocol(self) -> Protocol {
        match self {
            Self::ArtNet(..) => Protocol::ArtNet,
            Self::Sacn(_) => Protocol::Sacn,
        }
    }
}

pub fn timeout(protocol: Protocol) -> Duration {
    match protocol {
        Protocol::ArtNet => ARTNET_TIMEOUT,
        Protocol::Sacn => SACN_TIMEOUT,
    }
}

/// A priority as sources are compared by it: from 1, which leaves 0 for "not from this source".
pub fn claim_of(priority: u8) -> u8 {
    priority.min(MAX_PRIORITY) + 1
}

/// E1.31 6.7.2. Returns whether packets were skipped.
pub fn check_sequence(last: u8, sequence: u8) -> Result<bool, Dropped> {
    match sequence.wrapping_sub(last) as i8 {
        0 => Err(Dropped::Duplicate),
        -19..0 => Err(Dropped::OutOfOrder),
        step => Ok(step != 1),
    }
}

pub struct Source {
    pub id: SourceId,
    pub address: IpAddr,
    pub name: Name,
    pub priority: u8,
    pub sequence: Option<u8>,
    /// When it last sent levels.
    pub heard: Instant,
    pub levels: Levels,
    has_levels: bool,
    /// Its newest levels, while they wait for a sync.
    held: Option<Levels>,
    /// For LTP: the universe's count of changes when each slot last changed.
    pub changed_at: [u32; SLOTS],
    /// Per-address priorities, and when they came.
    pub slot_priorities: Option<(Levels, Instant)>,
    pub sync_key: Option<SyncKey>,
    /// Set while its levels wait for syncs: to when the last sync runs out.
    pub synced_until: Option<Instant>,
    /// It asks to stay frozen if the syncs stop.
    pub freezes: bool,
    /// It takes no part until then, while its priorities may still come.
    pub sampled_until: Option<Instant>,
    pub winning: bool,
    pub rate: Rate,
}

impl Source {
    pub fn new(id: SourceId, address: IpAddr, now: Instant) -> Self {
        Self {
            id,
            address,
            name: [0; 64],
            priority: ARTNET_PRIORITY,
            sequence: None,
            heard: now,
            levels: [0; SLOTS],
            has_levels: false,
            held: None,
            changed_at: [0; SLOTS],
            slot_priorities: None,
            sync_key: None,
            synced_until: None,
            freezes: false,
            sampled_until: None,
            winning: false,
            rate: Rate { since: now, packets: 0, last: None },
        }
    }

    pub fn expires(&self) -> Instant {
        self.heard + timeout(self.id.protocol())
    }

    pub fn takes_part(&self) -> bool {
        self.has_levels && self.sampled_until.is_none()
    }

    /// One more than its priority for a slot, or 0 if the slot is not from this source.
    pub fn claim(&self, slot: usize) -> u8 {
        match &self.slot_priorities {
            None => claim_of(self.priority),
            Some((priorities, _)) if priorities[slot] == 0 => 0,
            Some((priorities, _)) => claim_of(priorities[slot]),
        }
    }

    /// Its highest claim, for deciding which source gives way when there are too many.
    pub fn rank(&self) -> u8 {
        match &self.slot_priorities {
            _ if !self.has_levels && self.held.is_none() => 0,
            None => claim_of(self.priority),
            Some((priorities, _)) => claim_of(priorities.iter().copied().fold(0, u8::max)),
        }
    }

    /// Takes a packet's levels. Slots that it leaves out keep their earlier levels.
    pub fn receive(&mut self, slots: &[u8], now: Instant) {
        self.held.get_or_insert(self.levels)[..slots.len()].copy_from_slice(slots);
        self.heard = now;
        self.rate.count(now);
    }

    /// Puts the levels received into effect, and returns whether there were any.
    /// `stamp` marks the slots that change, where LTP needs that.
    pub fn commit(&mut self, stamp: Option<u32>) -> bool {
        let Some(new) = &self.held else { return false };
        if let Some(stamp) = stamp {
            for ((at, old), new) in self.changed_at.iter_mut().zip(self.levels).zip(new) {
                *at = if old == *new { *at } else { stamp };
            }
        }
        (self.levels, self.has_levels) = (*new, true);
        self.held = None;
        true
    }

    pub fn clear(&mut self) {
        (self.levels, self.held) = ([0; SLOTS], None);
    }
}

/// What a reader needs of a [`Source`].
#[derive(Clone)]
pub struct SourceSnapshot {
    pub id: SourceId,
    address: IpAddr,
    name: Name,
    priority: u8,
    heard: Instant,
    levels: Levels,
    slot_priorities: Option<Levels>,
    takes_part: bool,
    pub sync_key: Option<SyncKey>,
    pub synced_until: Option<Instant>,
    freezes: bool,
    winning: bool,
    rate: Rate,
}

impl SourceSnapshot {
    pub fn of(source: &Source) -> Self {
        Self {
            id: source.id,
            address: source.address,
            name: source.name,
            priority: source.priority,
            heard: source.heard,
            levels: source.levels,
            slot_priorities: source.slot_priorities.map(|(priorities, _)| priorities),
            takes_part: source.takes_part(),
            sync_key: source.sync_key,
            synced_until: source.synced_until,
            freezes: source.freezes,
            winning: source.winning,
            rate: source.rate,
        }
    }

    pub fn offer(&self, slot: usize, now: Instant) -> Offer {
        let priority = match &self.slot_priorities {
            _ if !self.takes_part => None,
            None => Some(self.priority),
            Some(priorities) => Some(priorities[slot].min(MAX_PRIORITY)).filter(|&p| p != 0),
        };
        Offer { source: self.status(now), level: self.levels[slot], priority }
    }

    pub fn status(&self, now: Instant) -> SourceStatus {
        SourceStatus {
            protocol: self.id.protocol(),
            name: name_text(&self.name),
            address: self.address,
            cid: match self.id {
                SourceId::Sacn(cid) => Some(format!("{:032x}", u128::from_be_bytes(cid))),
                SourceId::ArtNet(..) => None,
            },
            priority: self.priority,
            per_address_priority: self.slot_priorities.is_some(),
            rate_hz: self.rate.hertz(now),
            silent_seconds: (now - self.heard).as_secs_f32(),
            winning: self.winning,
            sync: match self.synced_until {
                None => SyncState::FreeRun,
                Some(until) if until <= now && self.freezes => SyncState::Frozen,
                Some(_) => SyncState::Synced,
            },
            sync_address: match self.sync_key {
                Some(SyncKey::Sacn(address)) => Some(address),
                _ => None,
            },
        }
    }
}

/// Packets a second, over about the last second.
#[derive(Clone, Copy)]
pub struct Rate {
    since: Instant,
    packets: u32,
    last: Option<f32>,
}

impl Rate {
    fn count(&mut self, now: Instant) {
        if now - self.since >= Duration::from_secs(1) {
            *self = Self { since: now, packets: 0, last: Some(self.so_far(now)) };
        }
        self.packets = self.packets.saturating_add(1);
    }

    fn so_far(&self, now: Instant) -> f32 {
        self.packets as f32 / (now - self.since).as_secs_f32().max(0.25)
    }

    pub fn hertz(&self, now: Instant) -> f32 {
        let fresh = now - self.since < Duration::from_secs(2);
        self.last.filter(|_| fresh).unwrap_or_else(|| self.so_far(now))
    }
}

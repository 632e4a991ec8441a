//! One sender's levels and priorities on one universe.

use std::net::IpAddr;
use std::time::Instant;

use super::rate::Rate;
use super::status::{Offer, SourceStatus, SyncState};
use super::sync::SyncKey;
use crate::dmx::{Levels, SLOTS};
use crate::input::Protocol;
use crate::input::event::{Identity, Name, Stream, name_text};

const MAX_PRIORITY: u8 = 200;

/// A priority as sources are compared by it: from 1, which leaves 0 for "not from this source".
pub fn claim_of(priority: u8) -> u8 {
    priority.min(MAX_PRIORITY) + 1
}

/// All of a source that a reader may see. A snapshot copies it whole.
#[derive(Clone)]
pub struct SourceState {
    pub protocol: Protocol,
    pub identity: Identity,
    pub address: IpAddr,
    pub name: Name,
    pub priority: u8,
    /// When it last sent levels.
    pub heard: Instant,
    has_levels: bool,
    pub sync_key: Option<SyncKey>,
    /// Set while its levels wait for syncs: to when the last sync runs out.
    pub synced_until: Option<Instant>,
    /// It asks to stay frozen if the syncs stop.
    pub freezes: bool,
    /// It takes no part until then, while its priorities may still come.
    pub sampled_until: Option<Instant>,
    pub winning: bool,
    rate: Rate,
    pub levels: Levels,
    /// Its claim on each slot, while it sends per-address priorities.
    pub slot_claims: Option<Levels>,
}

impl SourceState {
    pub fn expires(&self) -> Instant {
        self.heard + self.protocol.timeout
    }

    pub fn takes_part(&self) -> bool {
        self.has_levels && self.sampled_until.is_none()
    }

    /// One more than its priority for a slot, or 0 if the slot is not from this source.
    pub fn claim(&self, slot: usize) -> u8 {
        self.slot_claims.as_ref().map_or(claim_of(self.priority), |claims| claims[slot])
    }

    pub fn offer(&self, slot: usize, now: Instant) -> Offer {
        Offer {
            source: self.status(now),
            level: self.levels[slot],
            priority: self.claim(slot).checked_sub(1).filter(|_| self.takes_part()),
        }
    }

    pub fn status(&self, now: Instant) -> SourceStatus {
        SourceStatus {
            protocol: self.protocol,
            name: name_text(&self.name),
            address: self.address,
            cid: match self.identity {
                Identity::Cid(cid) => Some(format!("{:032x}", u128::from_be_bytes(cid))),
                Identity::Input(_) => None,
            },
            priority: self.priority,
            per_address_priority: self.slot_claims.is_some(),
            rate_hz: self.rate.hertz(now),
            silent_seconds: (now - self.heard).as_secs_f32(),
            winning: self.winning,
            sync: match self.synced_until {
                None => SyncState::FreeRun,
                Some(until) if until <= now && self.freezes => SyncState::Frozen,
                Some(_) => SyncState::Synced,
            },
            sync_address: self.sync_key.and_then(SyncKey::address),
        }
    }
}

pub struct Source {
    pub state: SourceState,
    pub sequence: Option<u8>,
    /// Levels of its have come into effect since the universe was last delivered.
    pub has_news: bool,
    /// When its per-address priorities last came.
    claimed_at: Instant,
    /// Its newest levels, while they wait for a sync.
    held: Option<Levels>,
    /// For LTP: the universe's count of changes when each slot last changed.
    pub changed_at: [u32; SLOTS],
}

impl Source {
    pub fn new(protocol: Protocol, stream: &Stream, address: IpAddr, now: Instant) -> Self {
        let state = SourceState {
            protocol,
            identity: stream.identity,
            address,
            name: [0; 64],
            priority: stream.priority,
            heard: now,
            has_levels: false,
            sync_key: None,
            synced_until: None,
            freezes: false,
            sampled_until: None,
            winning: false,
            rate: Rate::new(now),
            levels: [0; SLOTS],
            slot_claims: None,
        };
        Self {
            state,
            sequence: None,
            has_news: false,
            claimed_at: now,
            held: None,
            changed_at: [0; SLOTS],
        }
    }

    /// Whether a packet is from this source.
    pub fn sent(&self, protocol: Protocol, identity: Identity, from: IpAddr) -> bool {
        let same_host = matches!(identity, Identity::Cid(_)) || self.state.address == from;
        self.state.protocol == protocol && self.state.identity == identity && same_host
    }

    /// Its highest claim, for deciding which source gives way when there are too many.
    pub fn rank(&self) -> u8 {
        match &self.state.slot_claims {
            _ if !self.state.has_levels && self.held.is_none() => 0,
            None => claim_of(self.state.priority),
            Some(claims) => claims.iter().copied().fold(claim_of(0), u8::max),
        }
    }

    pub fn take_priorities(&mut self, priorities: &[u8], now: Instant) {
        let claims = self.state.slot_claims.insert([0; SLOTS]);
        for (claim, &priority) in claims.iter_mut().zip(priorities) {
            *claim = if priority == 0 { 0 } else { claim_of(priority) };
        }
        self.claimed_at = now;
    }

    /// Takes a packet's levels, which wait if the source is synced. Slots that it leaves out keep
    /// their earlier levels. `stamp` marks the slots that change, where LTP needs that.
    pub fn take_levels(&mut self, first: usize, levels: &[u8], stamp: Option<u32>, now: Instant) {
        // Priorities lapse only while levels keep coming, or a pulled cable would reshuffle slots.
        if now - self.claimed_at >= self.state.protocol.timeout {
            self.state.slot_claims = None;
        }
        self.state.heard = now;
        self.state.rate.count(now);
        if self.state.synced_until.is_some() {
            let held = self.held.get_or_insert(self.state.levels);
            held[first..][..levels.len()].copy_from_slice(levels);
        } else {
            self.release(stamp);
            self.commit(first, levels, stamp);
        }
    }

    /// Puts the levels that wait into effect, and returns whether there were any.
    pub fn release(&mut self, stamp: Option<u32>) -> bool {
        let Some(held) = self.held.take() else { return false };
        self.commit(0, &held, stamp);
        true
    }

    fn commit(&mut self, first: usize, new: &[u8], stamp: Option<u32>) {
        let levels = &mut self.state.levels[first..][..new.len()];
        if let Some(stamp) = stamp {
            for ((at, old), new) in self.changed_at[first..].iter_mut().zip(&*levels).zip(new) {
                *at = if old == new { *at } else { stamp };
            }
        }
        levels.copy_from_slice(new);
        self.state.has_levels = true;
        self.has_news = true;
    }

    pub fn clear(&mut self) {
        self.state.levels = [0; SLOTS];
        self.held = None;
    }
}

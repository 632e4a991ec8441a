//! One sender's levels and priorities on one universe.

use std::net::IpAddr;
use std::ops::Range;
use std::time::Instant;

use super::path::{HomeInterface, OtherAddresses};
use super::rate::Rate;
use super::rhythm::Attendance;
use super::saved::{SavedSource, SavedSync, to_levels};
use super::sequence::{self, Sequence};
use super::status::{Offer, SourceStatus, SyncState};
use super::sync::SyncKey;
use crate::input::arrival::Arrival;
use crate::input::description::SequenceRule;
use crate::input::event::{Content, Identity, Name, Stream, name_text};
use crate::input::{Dropped, Protocol};
use crate::model::dmx::{Levels, SLOTS, wide_level};
use crate::model::slot_set::SlotSet;

const MAX_PRIORITY: u8 = 200;

/// The claim by which sources are compared: one more than the priority, which leaves 0 for "not
/// from this source".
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
    pub first_heard: Instant,
    /// When the source last sent levels.
    pub heard: Instant,
    has_levels: bool,
    pub sync_key: Option<SyncKey>,
    /// Set while the source's levels wait for sync packets. It is the time at which the last sync
    /// runs out.
    pub synced_until: Option<Instant>,
    /// The source asks to stay frozen if the sync packets stop.
    pub freezes: bool,
    /// The source stays out of the merge until then, while its priorities may still come.
    pub sampled_until: Option<Instant>,
    pub winning: bool,
    pub rate: Rate,
    /// The slots that the source's packets have carried. It has no say in the other slots, and its
    /// levels there are 0.
    pub carried: Range<usize>,
    pub levels: Levels,
    /// The source's claim on each slot, while it sends per-address priorities.
    pub slot_claims: Option<Levels>,
}

impl SourceState {
    pub fn expires(&self) -> Instant {
        self.heard + self.protocol.timeout
    }

    pub fn is_in_merge(&self) -> bool {
        self.has_levels && self.sampled_until.is_none()
    }

    pub fn is_released_by(&self, key: SyncKey) -> bool {
        self.sync_key.is_some_and(|awaited| key.releases(awaited))
    }

    fn sends_beside(&self, other: &Self) -> bool {
        self.heard >= other.first_heard && other.heard >= self.first_heard
    }

    /// Whether one host sends both sources by DDP, under two IDs and to the same slots.
    pub fn shares_its_slots_with(&self, other: &Self) -> bool {
        let is_ddp = self.protocol == Protocol::Ddp && other.protocol == Protocol::Ddp;
        let overlaps =
            self.carried.start < other.carried.end && other.carried.start < self.carried.end;
        is_ddp && self.address == other.address && overlaps && self.sends_beside(other)
    }

    /// Whether the two sources have sent side by side under one CID.
    pub fn shares_its_cid_with(&self, other: &Self) -> bool {
        let side_by_side = self.sends_beside(other);
        matches!(self.identity, Identity::Cid(_)) && self.identity == other.identity && side_by_side
    }

    /// Whether this source began after `earlier` had fallen silent, as a script's next run does. A
    /// backup sends while the main console does, or at a lower priority.
    pub fn succeeds(&self, earlier: &Self) -> bool {
        let is_alike = self.protocol == earlier.protocol || self.address == earlier.address;
        let is_later = self.first_heard > earlier.heard;
        self.is_in_merge() && is_alike && is_later && self.priority >= earlier.priority
    }

    /// One more than the source's priority for a slot, or 0 if the slot is not from this source.
    pub fn claim(&self, slot: usize) -> u8 {
        match &self.slot_claims {
            _ if !self.carried.contains(&slot) => 0,
            Some(claims) => claims[slot],
            None => claim_of(self.priority),
        }
    }

    /// The slots that the source has a claim on. It has none while it is out of the merge.
    pub fn claimed(&self) -> SlotSet {
        if !self.is_in_merge() {
            return SlotSet::default();
        }
        SlotSet::from_fn(|slot| self.claim(slot) > 0)
    }

    pub fn offer(&self, slot: usize, is_wide: bool, now: Instant) -> Offer {
        Offer {
            source: self.status(now),
            level: if is_wide { wide_level(&self.levels, slot) } else { self.levels[slot].into() },
            priority: self.claim(slot).checked_sub(1).filter(|_| self.is_in_merge()),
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

/// Levels that wait for a sync.
struct AwaitingSync {
    carried: Range<usize>,
    levels: Levels,
}

/// The least range that holds both.
fn joined(old: &Range<usize>, new: Range<usize>) -> Range<usize> {
    match (old.is_empty(), new.is_empty()) {
        (true, _) => new,
        (_, true) => old.clone(),
        _ => old.start.min(new.start)..old.end.max(new.end),
    }
}

fn within_universe(slots: &Range<usize>) -> Range<usize> {
    let end = slots.end.min(SLOTS);
    slots.start.min(end)..end
}

pub struct Source {
    pub state: SourceState,
    pub sequence: Sequence,
    /// The source is from before a restart and has not been heard since, so `sequence` means nothing.
    is_restored: bool,
    pub interface: HomeInterface,
    /// Set while the source runs free, and its sender's rhythm is followed.
    pub attendance: Option<Attendance>,
    pub other_addresses: OtherAddresses,
    /// This source's levels changed since the last delivery.
    pub has_news: bool,
    /// When the source's per-address priorities last came.
    claimed_at: Instant,
    awaiting_sync: Option<AwaitingSync>,
    /// For LTP: the universe's count of changes when each slot last changed.
    pub changed_at: [u32; SLOTS],
}

impl Source {
    pub fn new(protocol: Protocol, stream: &Stream, arrival: &Arrival, now: Instant) -> Self {
        let mut source = Self::blank(protocol, stream.identity, arrival, now);
        source.state.priority = stream.priority;
        source.sequence = Sequence::new(stream.sequence);
        source
    }

    fn blank(protocol: Protocol, identity: Identity, arrival: &Arrival, now: Instant) -> Self {
        let state = SourceState {
            protocol,
            identity,
            address: arrival.from,
            name: [0; 64],
            priority: 0,
            first_heard: now,
            heard: now,
            has_levels: false,
            sync_key: None,
            synced_until: None,
            freezes: false,
            sampled_until: None,
            winning: false,
            rate: Rate::new(now),
            carried: 0..0,
            levels: [0; SLOTS],
            slot_claims: None,
        };
        Self {
            state,
            sequence: Sequence::new(0),
            is_restored: false,
            interface: HomeInterface::new(arrival, now),
            attendance: None,
            other_addresses: OtherAddresses::new(),
            has_news: false,
            claimed_at: now,
            awaiting_sync: None,
            changed_at: [0; SLOTS],
        }
    }

    pub fn save(&self, now: Instant) -> SavedSource {
        let state = &self.state;
        let waiting = self.awaiting_sync.as_ref();
        let sync = state.sync_key.map(|key| SavedSync {
            key,
            left: state.synced_until.map(|until| until - now),
            freezes: state.freezes,
            waiting: waiting.map(|waiting| (waiting.carried.clone(), waiting.levels.to_vec())),
        });
        SavedSource {
            protocol: state.protocol,
            identity: state.identity,
            address: state.address,
            name: state.name.to_vec(),
            priority: state.priority,
            since_first_heard: now - state.first_heard,
            since_heard: now - state.heard,
            has_levels: state.has_levels,
            carried: state.carried.clone(),
            levels: state.levels.to_vec(),
            slot_claims: state.slot_claims.map(Vec::from),
            sync,
        }
    }

    pub fn restore(saved: &SavedSource, now: Instant) -> Self {
        let arrival = Arrival::new(saved.address, now);
        let mut source = Self::blank(saved.protocol, saved.identity, &arrival, now);
        source.is_restored = true;
        let state = &mut source.state;
        state.name = saved.name[..].try_into().unwrap_or(state.name);
        state.priority = saved.priority;
        state.first_heard = now.checked_sub(saved.since_first_heard).unwrap_or(now);
        state.heard = now.checked_sub(saved.since_heard).unwrap_or(now);
        state.has_levels = saved.has_levels;
        state.carried = within_universe(&saved.carried);
        state.levels = to_levels(&saved.levels);
        state.slot_claims = saved.slot_claims.as_deref().map(to_levels);
        if let Some(sync) = &saved.sync {
            state.sync_key = Some(sync.key);
            state.synced_until = sync.left.map(|left| now + left.min(saved.protocol.sync_timeout));
            state.freezes = sync.freezes;
            source.awaiting_sync = sync.waiting.as_ref().map(|(carried, levels)| AwaitingSync {
                carried: within_universe(carried),
                levels: to_levels(levels),
            });
        }
        source
    }

    pub fn is(&self, protocol: Protocol, identity: Identity, address: IpAddr) -> bool {
        let state = &self.state;
        state.protocol == protocol && state.identity == identity && state.address == address
    }

    /// Whether a packet has the same levels that the source sent last.
    pub fn has_levels_of(&self, stream: &Stream) -> bool {
        let Content::Levels { first, levels } = stream.content else { return false };
        let (carried, newest) = match &self.awaiting_sync {
            Some(awaiting_sync) => (&awaiting_sync.carried, &awaiting_sync.levels),
            None => (&self.state.carried, &self.state.levels),
        };
        first + levels.len() <= carried.end && newest[first..].starts_with(levels)
    }

    /// Refuses a packet that is a copy or comes late, and otherwise returns whether its number
    /// fails to follow the last.
    pub fn check(
        &mut self,
        stream: &Stream,
        arrival: &Arrival,
        now: Instant,
    ) -> Result<bool, Dropped> {
        let by_own_interface = self.interface.note(arrival, now);
        if std::mem::take(&mut self.is_restored) {
            self.sequence = Sequence::new(stream.sequence);
            return Ok(false);
        }
        let is_checked = self.state.protocol.sequence == SequenceRule::Checked;
        // A packet that is known to be newer is accepted on any interface.
        let is_newer = is_checked && sequence::step(self.sequence.last(), stream.sequence) > 0;
        if !by_own_interface && !is_newer {
            return Err(Dropped::Duplicate);
        }
        if !is_checked {
            let is_counted = self.state.protocol.sequence == SequenceRule::Counted;
            return Ok(is_counted && !self.sequence.count(stream.sequence));
        }
        if self.state.expires() <= now {
            self.sequence = Sequence::new(stream.sequence);
            return Ok(false);
        }
        let mut sequence = self.sequence;
        let checked = sequence.check(stream.sequence, || !self.has_levels_of(stream));
        self.sequence = sequence;
        // A sender that never counts, and holds its levels, sends nothing but duplicates.
        if checked == Err(Dropped::Duplicate) && self.has_levels_of(stream) {
            self.state.heard = now;
        }
        checked
    }

    /// The source's highest claim, which decides who gives way when there are too many sources.
    pub fn rank(&self) -> u8 {
        match &self.state.slot_claims {
            _ if !self.state.has_levels && self.awaiting_sync.is_none() => 0,
            None => claim_of(self.state.priority),
            Some(claims) => claims.iter().copied().fold(claim_of(0), u8::max),
        }
    }

    pub fn receive_priorities(&mut self, priorities: &[u8], now: Instant) {
        let claims = self.state.slot_claims.insert([0; SLOTS]);
        for (claim, &priority) in claims.iter_mut().zip(priorities) {
            *claim = if priority == 0 { 0 } else { claim_of(priority) };
        }
        self.claimed_at = now;
    }

    /// Stores a packet's levels, which wait if the source is synced. Slots that the packet leaves
    /// out keep their earlier levels. `stamp` marks the slots that change, where LTP needs that.
    pub fn receive_levels(
        &mut self,
        first: usize,
        levels: &[u8],
        stamp: Option<u32>,
        now: Instant,
    ) {
        // Priorities lapse only while levels keep coming, or a pulled cable would reshuffle slots.
        if now - self.claimed_at >= self.state.protocol.timeout {
            self.state.slot_claims = None;
        }
        self.state.heard = now;
        self.state.rate.count(now);
        if self.state.synced_until.is_some() {
            let SourceState { carried, levels: shown, .. } = &self.state;
            let awaiting_sync = self
                .awaiting_sync
                .get_or_insert_with(|| AwaitingSync { carried: carried.clone(), levels: *shown });
            awaiting_sync.carried = joined(&awaiting_sync.carried, first..first + levels.len());
            awaiting_sync.levels[first..][..levels.len()].copy_from_slice(levels);
        } else {
            self.release(stamp);
            self.commit(first, levels, stamp);
        }
    }

    /// Puts the levels that wait into effect, and returns whether there were any.
    pub fn release(&mut self, stamp: Option<u32>) -> bool {
        let Some(awaiting_sync) = self.awaiting_sync.take() else { return false };
        self.commit(
            awaiting_sync.carried.start,
            &awaiting_sync.levels[awaiting_sync.carried],
            stamp,
        );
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
        self.state.carried = joined(&self.state.carried, first..first + new.len());
        self.state.has_levels = true;
        self.has_news = true;
    }

    pub fn clear(&mut self) {
        self.state.levels = [0; SLOTS];
        self.awaiting_sync = None;
    }
}

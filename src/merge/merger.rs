//! Takes every protocol's events to their universes, and says which of those have news.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::announced::Announced;
use super::rhythm::{Awaited, FrameId, Rhythms};
use super::saved::SavedUniverse;
use super::sequence::HostCounters;
use super::settings::{Predecessors, Rules, UniverseSettings};
use super::snapshot::MergeSnapshot;
use super::sync::{SyncKey, SyncStreams};
use super::unheard::Unheard;
use super::universe::{News, StreamPacket, Universe};
use crate::input::arrival::Arrival;
use crate::input::description::SequenceRule;
use crate::input::event::{Content, Event, Stream, SyncGroup, SyncPacket};
use crate::input::{Dropped, PerProtocol, Protocol};
use crate::model::dmx::Levels;
use crate::model::index::{IndexVec, UniverseIndex};

/// A universe has been delivered.
#[derive(Debug, Clone, Copy)]
pub struct Update {
    pub universe: UniverseIndex,
    pub news: News,
    /// When the first packet of this update reached this host.
    pub since: Instant,
}

pub struct Merger {
    rules: Rules,
    universes: IndexVec<UniverseIndex, Universe>,
    /// Each protocol's universe numbers, sorted.
    by_number: PerProtocol<Vec<(u32, UniverseIndex)>>,
    /// The universes that may have news, in order. `touched_since` has the time of each one's first
    /// packet.
    touched: VecDeque<UniverseIndex>,
    touched_since: IndexVec<UniverseIndex, Option<Instant>>,
    sync: SyncStreams,
    rhythms: Rhythms,
    host_counters: PerProtocol<HostCounters>,
    unheard: Unheard,
    announced: Announced,
    /// No timer runs out before this time. A packet may put a timer off, which is noticed only when
    /// this time comes.
    next_tick: Option<Instant>,
    groups_changed: bool,
}

impl Merger {
    pub fn new(rules: Rules, settings: &[Arc<UniverseSettings>], now: Instant) -> Self {
        let mut universes = IndexVec::new();
        let mut by_number = PerProtocol::<Vec<_>>::default();
        for settings in settings {
            let index = universes.push(Universe::new(settings.clone(), rules, now));
            for (protocol, number) in settings.numbers.iter() {
                by_number[protocol].push((number, index));
            }
        }
        for protocol in Protocol::ALL {
            by_number[protocol].sort_unstable();
        }
        Self {
            rules,
            next_tick: universes.iter().filter_map(Universe::next_deadline).min(),
            universes,
            by_number,
            touched: VecDeque::with_capacity(settings.len()),
            touched_since: vec![None; settings.len()].into(),
            sync: SyncStreams::new(),
            rhythms: Rhythms::new(),
            host_counters: PerProtocol::default(),
            unheard: Unheard::new(),
            announced: Announced::default(),
            groups_changed: true,
        }
    }

    /// Carries on with the sources and levels of the last configuration's merger.
    pub fn inherit(&mut self, old: &mut Self, predecessors: &Predecessors, now: Instant) {
        for (universe, predecessor) in self.universes.iter_mut().zip(predecessors) {
            if let Some(predecessor) = *predecessor {
                universe.inherit(&mut old.universes[predecessor], now);
            }
        }
        std::mem::swap(&mut self.sync, &mut old.sync);
        std::mem::swap(&mut self.rhythms, &mut old.rhythms);
        std::mem::swap(&mut self.host_counters, &mut old.host_counters);
        std::mem::swap(&mut self.announced, &mut old.announced);
        old.unheard.retain(|protocol, number| self.find(protocol, number).is_none());
        std::mem::swap(&mut self.unheard, &mut old.unheard);
        self.tick(now);
    }

    pub fn save(&self, now: Instant) -> Vec<SavedUniverse> {
        self.universes.iter().map(|universe| universe.save(now)).collect()
    }

    /// Carries on with the sources and levels from before a restart.
    pub fn resume(&mut self, saved: &[SavedUniverse], now: Instant) {
        for universe in &mut self.universes {
            if let Some(saved) = saved.iter().find(|saved| saved.id == universe.settings.id) {
                universe.resume(saved, now);
            }
        }
        self.next_tick = self.universes.iter().filter_map(Universe::next_deadline).min();
    }

    /// The snapshot must be a blank of this configuration's universes.
    pub fn fill(&self, snapshot: &mut MergeSnapshot, now: Instant) {
        snapshot.at = now;
        for (universe, copy) in self.universes.iter().zip(&mut snapshot.universes) {
            universe.fill(copy);
        }
        snapshot.unheard.copy_from(&self.unheard);
        snapshot.announced.copy_from(&self.announced);
    }

    /// Stores what an event brings. Each universe is merged once afterwards, by
    /// [`Self::next_update`].
    pub fn receive(
        &mut self,
        protocol: Protocol,
        event: &Event,
        arrival: &Arrival,
        now: Instant,
    ) -> Result<(), Dropped> {
        match event {
            Event::Stream(stream) => self.receive_stream(protocol, stream, arrival, now)?,
            Event::Sync(sync) => self.receive_sync(protocol, sync, arrival, now)?,
            Event::Announcement(page) => self.announced.note(protocol, page, arrival.from, now)?,
            Event::CancelMerge { universe } => {
                let index = self.find(protocol, *universe).ok_or(Dropped::Unheard)?;
                self.universes[index].cancel_merge(protocol);
            }
            Event::Clear { universe } => {
                let index = self.find(protocol, *universe).ok_or(Dropped::Unheard)?;
                self.universes[index].clear(protocol, now);
                self.touch(index, arrival.at);
            }
            Event::Request => {}
        }
        Ok(())
    }

    fn find(&self, protocol: Protocol, number: u32) -> Option<UniverseIndex> {
        let numbers = &self.by_number[protocol];
        let found = numbers.binary_search_by_key(&number, |&(number, _)| number).ok()?;
        Some(numbers[found].1)
    }

    fn receive_stream(
        &mut self,
        protocol: Protocol,
        stream: &Stream,
        arrival: &Arrival,
        now: Instant,
    ) -> Result<(), Dropped> {
        let from = arrival.from;
        let in_step = protocol.sequence == SequenceRule::Counted
            && self.host_counters[protocol].note(from, stream.sequence);
        let Some(index) = self.find(protocol, stream.universe) else {
            // Some senders end their sync address as if it were a universe, and that is not worth
            // listing.
            if !matches!(stream.content, Content::End) {
                self.unheard.note(protocol, stream.universe, from, now);
            }
            return Err(Dropped::Unheard);
        };
        let sync_key = stream.sync.map(|group| SyncKey::new(protocol, group, from));
        let synced_until = sync_key.and_then(|key| self.sync.active_until(key, now));
        let universe = &mut self.universes[index];
        let names_new_group =
            sync_key.is_some_and(|key| key.address().is_some() && !universe.follows(key));
        let packet = StreamPacket { protocol, stream, arrival, in_step, sync_key, synced_until };
        universe.receive(&packet, self.rules, &mut self.rhythms, now)?;
        self.groups_changed |= names_new_group;
        self.touch(index, arrival.at);
        Ok(())
    }

    fn receive_sync(
        &mut self,
        protocol: Protocol,
        sync: &SyncPacket,
        arrival: &Arrival,
        now: Instant,
    ) -> Result<(), Dropped> {
        let key = SyncKey::new(protocol, sync.group, arrival.from);
        if sync.group == SyncGroup::Sender && !self.universes.iter().any(|u| u.obeys(key)) {
            return Err(Dropped::SyncIgnored);
        }
        let in_use = |key| self.universes.iter().any(|universe| universe.follows(key));
        let until = self.sync.note(key, sync.numbered, arrival, in_use, now)?;
        for index in self.universes.indices() {
            if self.universes[index].obeys(key) {
                self.universes[index].release(key, until, now);
                self.touch(index, arrival.at);
            }
        }
        Ok(())
    }

    fn touch(&mut self, universe: UniverseIndex, at: Instant) {
        if self.touched_since[universe].is_none() {
            self.touched_since[universe] = Some(at);
            self.touched.push_back(universe);
        }
    }

    /// Merges the next universe that packets or timers have touched.
    pub fn next_update(&mut self, now: Instant) -> Option<Update> {
        let universe = self.touched.pop_front()?;
        let since = self.touched_since[universe].take().unwrap_or(now);
        let news = self.universes[universe].deliver(now);
        self.expect_tick(universe);
        Some(Update { universe, news, since })
    }

    fn expect_tick(&mut self, universe: UniverseIndex) {
        let deadline = self.universes[universe].next_deadline();
        self.next_tick = self.next_tick.into_iter().chain(deadline).min();
    }

    /// Runs the timers: loss, fades, sampling, and sync that has stopped. Call
    /// [`Self::next_update`] until it returns `None` first.
    pub fn tick(&mut self, now: Instant) {
        self.next_tick = None;
        for index in self.universes.indices() {
            if self.universes[index].tick(self.rules, now) {
                self.touch(index, now);
            }
            self.expect_tick(index);
        }
    }

    pub fn next_tick(&self) -> Option<Instant> {
        self.next_tick
    }

    /// `None` until the universe has had levels, from a source or from `on_loss`.
    pub fn levels(&self, universe: UniverseIndex) -> Option<&Levels> {
        self.universes[universe].levels()
    }

    pub fn rhythms(&self) -> &Rhythms {
        &self.rhythms
    }

    /// Whether a universe is still to come in a frame, within `longest` of that frame's start.
    pub fn awaits(&self, universe: UniverseIndex, frame: FrameId, longest: Duration) -> Awaited {
        self.universes[universe].awaits(frame, longest)
    }

    /// Whether the multicast groups may have grown since the last call.
    pub fn take_groups_changed(&mut self) -> bool {
        std::mem::take(&mut self.groups_changed)
    }
}

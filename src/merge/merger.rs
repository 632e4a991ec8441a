//! Takes every protocol's events to their universes, and says which of those have news.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::announced::Announced;
use super::buffer_senders::BufferSenders;
use super::frame_end::Pushed;
use super::played::{Cue, Played};
use super::rhythm::{Awaited, FrameId, LONGEST_FRAME, Rhythms};
use super::saved::{SavedUniverse, to_levels};
use super::sequence::HostCounters;
use super::settings::{Predecessors, Rules, UniverseSettings};
use super::snapshot::MergeSnapshot;
use super::sync::{SyncKey, SyncStreams};
use super::taps::{RecordingTap, Taps};
use super::unheard::Unheard;
use super::universe::{News, StreamPacket, Universe};
use crate::input::arrival::Arrival;
use crate::input::description::SequenceRule;
use crate::input::event::{Content, Event, Extent, Stream, SyncPacket};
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
    buffer_senders: BufferSenders,
    announced: Announced,
    /// No timer runs out before this time. A packet may put a timer off, which is noticed only when
    /// this time comes.
    next_tick: Option<Instant>,
    groups_changed: bool,
    played: Played,
    pub taps: Taps,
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
            buffer_senders: BufferSenders::new(),
            announced: Announced::default(),
            groups_changed: true,
            played: Played::new(settings.len()),
            taps: Taps::default(),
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
        std::mem::swap(&mut self.buffer_senders, &mut old.buffer_senders);
        old.unheard.retain(|protocol, number| self.find(protocol, number).is_none());
        std::mem::swap(&mut self.unheard, &mut old.unheard);
        self.played.inherit(&old.played, predecessors);
        self.taps.inherit(&mut old.taps, &self.universes.raw);
        self.tick(now);
        self.repaint_played(now);
    }

    /// Changes what the player shows.
    pub fn play(&mut self, cue: Cue, now: Instant) {
        self.played.play(cue, &self.universes.raw, now);
        self.tick(now);
    }

    /// Gives a merger that is about to inherit its predecessor's state the same program.
    pub fn prepare(&mut self, cue: Cue, now: Instant) {
        self.played.play(cue, &self.universes.raw, now);
    }

    /// Brings the player's levels into a new configuration, before its first frame is painted.
    fn repaint_played(&mut self, now: Instant) {
        for index in self.universes.indices() {
            self.played.deliver(index, &self.universes[index], false, now);
            self.expect_tick(index);
        }
    }

    /// Starts a recording with the levels of this moment, or ends it.
    pub fn record(&mut self, tap: Option<RecordingTap>, now: Instant) {
        self.taps.recording = tap;
        self.universes.iter().for_each(|universe| self.taps.record(universe, now));
    }

    pub fn save(&self, now: Instant) -> Vec<SavedUniverse> {
        let save = |(index, universe): (_, &Universe)| SavedUniverse {
            played: self.played.levels(index).map(|levels| levels.to_vec()),
            ..universe.save(now)
        };
        self.universes.iter_enumerated().map(save).collect()
    }

    /// Carries on with the sources and levels from before a restart.
    pub fn resume(&mut self, saved: &[SavedUniverse], now: Instant) {
        for (index, universe) in self.universes.iter_mut_enumerated() {
            if let Some(saved) = saved.iter().find(|saved| saved.id == universe.settings.id) {
                universe.resume(saved, now);
                if let Some(played) = &saved.played {
                    self.played.resume(index, to_levels(played));
                }
            }
        }
        self.sync.resume(self.universes.iter().flat_map(Universe::awaited_syncs));
        self.taps.settle(&self.universes.raw);
        self.next_tick = self.universes.iter().filter_map(Universe::next_deadline).min();
    }

    /// The snapshot must be a blank of this configuration's universes.
    pub fn fill(&self, snapshot: &mut MergeSnapshot, now: Instant) {
        snapshot.at = now;
        for (index, copy) in snapshot.universes.iter_mut_enumerated() {
            self.universes[index].fill(copy);
            copy.played = self.played.is_playing(index);
            if let Some(levels) = self.played.levels(index) {
                copy.levels = Some(*levels);
            }
        }
        snapshot.unheard.copy_from(&self.unheard);
        snapshot.buffer_senders.copy_from(&self.buffer_senders);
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
            Event::Sync(sync) => self.receive_sync(protocol, sync, None, arrival, now)?,
            Event::Push { group, extent } => {
                let sync = SyncPacket { group: *group, numbered: None };
                self.receive_sync(protocol, &sync, Some(*extent), arrival, now)?;
            }
            Event::Extent(extent) => self.buffer_senders.note(arrival.from, *extent, now),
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

    /// `pushed` are the bytes that came in one packet with the sync, in a protocol that has such.
    fn receive_sync(
        &mut self,
        protocol: Protocol,
        sync: &SyncPacket,
        pushed: Option<Extent>,
        arrival: &Arrival,
        now: Instant,
    ) -> Result<(), Dropped> {
        let key = SyncKey::new(protocol, sync.group, arrival.from);
        if key.address().is_none() && !self.universes.iter().any(|u| u.obeys(key)) {
            return Err(Dropped::SyncIgnored);
        }
        let in_use = |key| self.universes.iter().any(|universe| universe.follows(key));
        let until = self.sync.note(key, sync.numbered, arrival, in_use, now)?;
        let frame = pushed.map_or(Pushed::Whole, |extent| self.sync.judge_push(key, extent, now));
        for index in self.universes.indices() {
            let universe = &mut self.universes[index];
            if !universe.obeys(key) {
                continue;
            }
            match frame {
                Pushed::Part => universe.release_by(key, now + LONGEST_FRAME),
                Pushed::Whole | Pushed::Torn => universe.release(key, until, now),
            }
            if frame == Pushed::Torn {
                universe.note_torn_frame();
            }
            self.touch(index, arrival.at);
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
        let mut news = self.universes[universe].deliver(now);
        let merged = &self.universes[universe];
        self.taps.check_slots(universe, merged);
        // A packet that waits for its sync, or that loses the merge, is no frame of the show.
        if news.changed {
            self.taps.record(merged, since);
        }
        news.changed = self.played.deliver(universe, merged, news.changed, now);
        self.expect_tick(universe);
        Some(Update { universe, news, since })
    }

    fn expect_tick(&mut self, universe: UniverseIndex) {
        let deadline = self.universes[universe].next_deadline();
        self.next_tick =
            self.next_tick.into_iter().chain(deadline).chain(self.played.next_step()).min();
    }

    /// Runs the timers: loss, fades, sampling, and sync that has stopped. Call
    /// [`Self::next_update`] until it returns `None` first.
    pub fn tick(&mut self, now: Instant) {
        self.next_tick = None;
        self.played.step(now);
        for index in self.universes.indices() {
            let changed = self.universes[index].tick(self.rules, now);
            self.taps.check_slots(index, &self.universes[index]);
            if changed || self.played.has_news(index, &self.universes[index]) {
                self.touch(index, now);
            }
            self.expect_tick(index);
        }
    }

    pub fn next_tick(&self) -> Option<Instant> {
        self.next_tick
    }

    /// `None` until the universe has had levels, from a source, the player or `on_loss`.
    pub fn levels(&self, universe: UniverseIndex) -> Option<&Levels> {
        self.played.levels(universe).or_else(|| self.universes[universe].levels())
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

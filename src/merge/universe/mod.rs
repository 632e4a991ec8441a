//! One universe: the merge of its sources, and what shows when they are gone.

mod packets;
mod phase;
mod resuming;

use std::sync::Arc;
use std::time::{Duration, Instant};

pub use self::packets::StreamPacket;
use self::phase::Phase;
use super::blend::blend;
use super::lost::LostSlots;
use super::rhythm::{Attendance, Awaited, FrameId};
use super::saved::{SavedUniverse, to_levels};
use super::settings::{MergeMode, OnLoss, Rules, UniverseSettings};
use super::snapshot::UniverseSnapshot;
use super::source::Source;
use super::sources::Sources;
use super::status::Signal;
use super::sync::SyncKey;
use crate::input::Protocol;
use crate::model::dmx::{Levels, SLOTS};
use crate::model::slot_set::SlotSet;

/// What has become of a universe since it was last delivered.
#[derive(Debug, Clone, Copy)]
pub struct News {
    /// The universe's levels differ from before.
    pub changed: bool,
    /// Set if a packet that is part of a sender's frame caused the news. After a sync or a timer
    /// there is no rest of the frame to wait for.
    pub attendance: Option<Attendance>,
    /// The news is the rest of a frame that a push has shown too early.
    pub ends_torn_frame: bool,
}

/// What the next delivery has to do or to report.
#[derive(Default)]
struct Pending {
    /// The sources have changed since the universe's levels were worked out.
    needs_merge: bool,
    /// The universe's levels have changed since the last delivery.
    changed: bool,
    /// Send now: a sync, an end or a timer has said that no more of this frame is coming.
    at_once: bool,
    ends_torn_frame: bool,
}

pub struct Universe {
    pub settings: Arc<UniverseSettings>,
    phase: Phase,
    sources: Sources,
    /// What shows. It is `None` until a source, a restart or `on_loss` has given levels.
    levels: Option<Levels>,
    lost: LostSlots,
    pending: Pending,
    packets: u64,
    sequence_gaps: u64,
    /// Counts changes, for LTP.
    stamp: u32,
    /// The end of the sampling period that the first source began.
    sampled_until: Option<Instant>,
}

impl Universe {
    pub fn new(settings: Arc<UniverseSettings>, rules: Rules, now: Instant) -> Self {
        let wait = settings.longest_timeout().filter(|_| rules.loss_at_start);
        Self {
            phase: Phase::Waiting { until: wait.map(|wait| now + wait) },
            sources: Sources::new(&settings.numbers),
            levels: None,
            lost: LostSlots::new(),
            pending: Pending::default(),
            packets: 0,
            sequence_gaps: 0,
            stamp: 0,
            sampled_until: None,
            settings,
        }
    }

    /// Takes the state of the last configuration's universe, and keeps the new settings.
    pub fn inherit(&mut self, old: &mut Self, now: Instant) {
        std::mem::swap(self, old);
        std::mem::swap(&mut self.settings, &mut old.settings);
        std::mem::swap(&mut self.sources, &mut old.sources);
        let is_same = |protocol| self.settings.hears_the_same_as(&old.settings, protocol);
        self.sources.inherit(&mut old.sources, is_same);
        if self.settings.loss_levels() != old.settings.loss_levels() {
            self.lost.start_again(&self.settings, now);
        }
        self.merge(now);
    }

    pub fn save(&self, now: Instant) -> SavedUniverse {
        // A source that is still being sampled begins again with its next packet.
        let sources =
            self.sources.list.iter().filter(|source| source.state.sampled_until.is_none());
        SavedUniverse {
            id: self.settings.id,
            phase: self.phase.save(now),
            levels: self.levels.map(Vec::from),
            sources: sources.map(|source| source.save(now)).collect(),
            cancel: self.sources.cancel,
            lost: self.lost.save(now),
            played: None,
        }
    }

    /// Carries on from before a restart, as if there had been none.
    pub fn resume(&mut self, saved: &SavedUniverse, now: Instant) {
        let longest = self.settings.longest_timeout().unwrap_or_default();
        self.phase = Phase::restore(saved.phase, longest, now);
        self.levels = saved.levels.as_deref().map(to_levels);
        self.lost = LostSlots::restore(&saved.lost, &self.levels.unwrap_or([0; SLOTS]), now);
        self.sources.list.extend(saved.sources.iter().map(|source| Source::restore(source, now)));
        self.sources.cancel = saved.cancel;
        self.restore_latest();
        self.merge(now);
    }

    fn restore_latest(&mut self) {
        if let (Some(stamp), Some(shown)) = (self.next_stamp(), &self.levels) {
            resuming::restore_latest(&mut self.sources.list, shown, stamp);
        }
    }

    /// Leaves [`Phase::Resuming`] once the streams are back, or the time is up.
    fn finish_resuming(&mut self, now: Instant) {
        let Phase::Resuming { streams, until } = self.phase else { return };
        let heard = resuming::streams(self.sources.list.iter().map(|source| &source.state));
        if heard < streams && now < until {
            return;
        }
        self.phase = Phase::Live;
        self.restore_latest();
        self.lose(SlotSet::ALL, now);
    }

    pub fn fill(&self, snapshot: &mut UniverseSnapshot) {
        snapshot.signal = self.phase.signal();
        snapshot.fading = self.lost.next_step().is_some() && self.phase == Phase::Lost;
        snapshot.lost = self.lost.slots();
        snapshot.packets = self.packets;
        snapshot.sequence_gaps = self.sequence_gaps;
        snapshot.levels = self.levels;
        snapshot.sources.clear();
        snapshot.sources.extend(self.sources.list.iter().map(|source| source.state.clone()));
    }

    /// The sync packets that sources wait for, each with the time at which the last one runs out.
    pub fn awaited_syncs(&self) -> impl Iterator<Item = (SyncKey, Instant)> {
        self.sources
            .list
            .iter()
            .filter_map(|Source { state, .. }| state.sync_key.zip(state.synced_until))
    }

    pub fn levels(&self) -> Option<&Levels> {
        self.levels.as_ref()
    }

    pub fn is_live(&self) -> bool {
        self.phase.signal() == Signal::Live
    }

    pub fn awaits(&self, frame: FrameId, longest: Duration) -> Awaited {
        let winners = self.sources.list.iter().filter(|source| source.state.winning);
        let attendances = winners.filter_map(|source| source.attendance);
        attendances.map(|a| a.is_awaited_in(frame, longest)).max().unwrap_or(Awaited::No)
    }

    /// Lets the chosen sources run free.
    fn stop_waiting(&mut self, is_chosen: impl Fn(&Source) -> bool) {
        let stamp = self.next_stamp();
        for source in self.sources.list.iter_mut().filter(|source| is_chosen(source)) {
            source.state.synced_until = None;
            self.pending.needs_merge |= source.release(stamp);
        }
    }

    fn expire(&mut self, now: Instant) {
        if self.sources.retire_succeeded(now) {
            // The successor's levels are the ones to hold, even if it has timed out too.
            self.merge(now);
        }
        self.pending.needs_merge |= self.sources.expire(now);
    }

    /// The stamp for the slots that change next, if the merge is LTP and so needs one.
    fn next_stamp(&mut self) -> Option<u32> {
        if self.stamp == u32::MAX {
            self.stamp /= 2;
            for at in self.sources.list.iter_mut().flat_map(|source| &mut source.changed_at) {
                *at /= 2;
            }
        }
        self.stamp += 1;
        (self.settings.merge == MergeMode::Ltp).then_some(self.stamp)
    }

    /// Merges what has come, and says what has become of the universe.
    pub fn deliver(&mut self, now: Instant) -> News {
        self.merge_if_needed(now);
        let mut attendance = None;
        for source in &mut self.sources.list {
            // A backup's packet is not the universe's next frame.
            if std::mem::take(&mut source.has_news) && source.state.winning {
                attendance = source.attendance;
            }
        }
        let at_once = std::mem::take(&mut self.pending.at_once);
        News {
            changed: std::mem::take(&mut self.pending.changed),
            attendance: attendance.filter(|_| !at_once),
            ends_torn_frame: std::mem::take(&mut self.pending.ends_torn_frame),
        }
    }

    fn merge_if_needed(&mut self, now: Instant) {
        if self.pending.needs_merge {
            self.merge(now);
        }
    }

    fn merge(&mut self, now: Instant) {
        self.pending.needs_merge = false;
        self.finish_resuming(now);
        if matches!(self.phase, Phase::Resuming { .. }) {
            return;
        }
        for source in &mut self.sources.list {
            source.state.winning = false;
        }
        let vacated = self.sources.take_vacated();
        if !self.sources.list.iter().any(|source| source.state.is_in_merge()) {
            return self.show_loss(now);
        }
        self.phase = Phase::Live;
        self.lose(vacated, now);
        if !self.lost.slots().is_empty() {
            self.lost.remove(self.sources.claimed());
        }
        self.pending.changed |= match &mut self.sources.list[..] {
            [only] if only.state.slot_claims.is_none() && self.lost.slots().is_empty() => {
                only.state.winning = true;
                show(&mut self.levels, &only.state.levels)
            }
            several => {
                let mut levels = blend(several, &self.settings);
                self.lost.paint(&mut levels);
                show(&mut self.levels, &levels)
            }
        };
    }

    /// The merge of no sources at all.
    fn show_loss(&mut self, now: Instant) {
        if self.phase == Phase::Live {
            self.phase = Phase::Lost;
        }
        if self.phase == Phase::Lost {
            self.lose(SlotSet::ALL, now);
            let mut levels = [0; SLOTS];
            self.lost.paint(&mut levels);
            self.pending.changed |= show(&mut self.levels, &levels);
        }
    }

    /// Applies `on_loss` to those of `slots` that no source has a claim on.
    fn lose(&mut self, slots: SlotSet, now: Instant) {
        if !slots.is_empty() {
            let shown = self.levels.unwrap_or([0; SLOTS]);
            self.lost.add(slots - self.sources.claimed(), &shown, &self.settings, now);
        }
    }

    /// Runs the timers, and returns whether they changed the levels. Call [`Self::deliver`] first.
    pub fn tick(&mut self, rules: Rules, now: Instant) -> bool {
        for Source { state, .. } in &mut self.sources.list {
            state.freezes &= rules.freeze[state.protocol];
            self.pending.needs_merge |=
                state.sampled_until.take_if(|until| *until <= now).is_some();
        }
        self.stop_waiting(|Source { state, .. }| {
            state.synced_until.is_some_and(|until| until <= now) && !state.freezes
        });
        self.expire(now);
        if matches!(self.phase, Phase::Resuming { until, .. } if until <= now) {
            self.pending.needs_merge = true;
        }
        self.merge_if_needed(now);
        if matches!(self.phase, Phase::Waiting { until: Some(until) } if until <= now) {
            self.phase = Phase::GaveUp;
        }
        let loss_lights = matches!(self.settings.on_loss, OnLoss::Full | OnLoss::Scene);
        if self.phase == Phase::GaveUp && loss_lights {
            self.phase = Phase::Lost;
            self.merge(now);
        }
        if self.lost.next_step().is_some_and(|step| step <= now) {
            self.lost.step(&self.settings, now);
            self.merge(now);
        }
        self.pending.at_once |= self.pending.changed;
        self.pending.changed
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        [self.sources.next_deadline(), self.phase.deadline(), self.lost.next_step()]
            .into_iter()
            .flatten()
            .min()
    }

    pub fn cancel_merge(&mut self, protocol: Protocol) {
        self.sources.cancel_merge(protocol);
    }

    /// Zeroes a protocol's sources' levels, and any levels that a loss has left behind.
    pub fn clear(&mut self, protocol: Protocol, now: Instant) {
        self.merge_if_needed(now);
        for source in self.sources.list.iter_mut().filter(|s| s.state.protocol == protocol) {
            source.clear();
        }
        self.lost.darken();
        self.pending.needs_merge = true;
        self.pending.at_once = true;
    }
}

/// Returns whether the levels changed.
fn show(levels: &mut Option<Levels>, new: &Levels) -> bool {
    let changed = levels.as_ref() != Some(new);
    if changed {
        *levels = Some(*new);
    }
    changed
}

//! One universe: the merge of its sources, and what shows when they are gone.

mod packets;

use std::sync::Arc;
use std::time::{Duration, Instant};

pub use self::packets::StreamPacket;
use super::blend::blend;
use super::fade::{Fade, FadeStep};
use super::rhythm::{Attendance, Awaited, FrameId};
use super::saved::{self, Resuming, SavedLevels};
use super::settings::{OnLoss, Rules, UniverseSettings};
use super::snapshot::UniverseSnapshot;
use super::source::Source;
use super::sources::Sources;
use super::status::Signal;
use crate::input::Protocol;
use crate::model::dmx::{Levels, SLOTS};

/// What has become of a universe since it was last delivered.
#[derive(Debug, Clone, Copy)]
pub struct News {
    /// Its levels differ from before.
    pub changed: bool,
    /// Set if a packet that is part of a sender's frame caused it. After a sync or a timer there is
    /// no rest of the frame to wait for.
    pub attendance: Option<Attendance>,
}

pub struct Universe {
    pub settings: Arc<UniverseSettings>,
    signal: Signal,
    packets: u64,
    sequence_gaps: u64,
    sources: Sources,
    /// The sources have changed since `levels` were worked out.
    needs_merge: bool,
    /// `levels` have changed since they were last delivered.
    changed: bool,
    /// A sync, an end or a timer has had a part in that.
    at_once: bool,
    levels: Option<Levels>,
    /// What shows in the slots that no source has carried since the last loss, unless that is 0.
    left_over: Option<Levels>,
    fade: Option<Fade>,
    /// Counts changes, for LTP.
    stamp: u32,
    /// The end of the sampling period that the first source began.
    sampled_until: Option<Instant>,
    /// When to give up waiting for a first source.
    overdue: Option<Instant>,
    gave_up: bool,
    resuming: Option<Resuming>,
}

impl Universe {
    pub fn new(settings: Arc<UniverseSettings>, rules: Rules, now: Instant) -> Self {
        let longest_timeout = settings.numbers.iter().map(|(protocol, _)| protocol.timeout).max();
        Self {
            signal: Signal::Waiting,
            packets: 0,
            sequence_gaps: 0,
            sources: Sources::new(&settings.numbers),
            needs_merge: false,
            changed: false,
            at_once: false,
            levels: None,
            left_over: None,
            fade: None,
            stamp: 0,
            sampled_until: None,
            overdue: longest_timeout.filter(|_| rules.loss_at_start).map(|wait| now + wait),
            gave_up: false,
            resuming: None,
            settings,
        }
    }

    /// Carries on from the universe of the last configuration, with these settings.
    pub fn inherit(&mut self, old: &mut Self, now: Instant) {
        std::mem::swap(self, old);
        std::mem::swap(&mut self.settings, &mut old.settings);
        std::mem::swap(&mut self.sources, &mut old.sources);
        let is_same =
            |protocol| old.settings.numbers.get(protocol) == self.settings.numbers.get(protocol);
        self.sources.inherit(&mut old.sources, is_same);
        if self.signal == Signal::Lost && self.settings.loss_levels() != old.settings.loss_levels()
        {
            self.lose(now);
        }
        self.merge(now);
    }

    /// Carries on from before a restart. Sources that do not come back are lost as usual.
    pub fn resume(&mut self, look: &SavedLevels, now: Instant) {
        let Ok(levels) = look.levels[..].try_into() else { return };
        let timeouts = self.settings.numbers.iter().map(|(protocol, _)| protocol.timeout);
        let until = now + timeouts.max().unwrap_or_default();
        self.levels = Some(levels);
        self.left_over = Some(levels);
        self.signal = Signal::Live;
        self.overdue = None;
        self.resuming = Some(Resuming { streams: look.streams, until });
        self.merge(now);
    }

    fn is_still_resuming(&mut self, now: Instant) -> bool {
        let Some(resuming) = self.resuming else { return false };
        let heard = saved::streams(self.sources.list.iter().map(|source| &source.state));
        if heard < resuming.streams && now < resuming.until {
            return true;
        }
        self.resuming = None;
        if let (Some(stamp), Some(shown)) = (self.next_stamp(), &self.levels) {
            saved::restore_latest(&mut self.sources.list, shown, stamp);
        }
        false
    }

    pub fn fill(&self, snapshot: &mut UniverseSnapshot) {
        snapshot.signal = self.signal;
        snapshot.fading = self.fade.is_some() && self.signal == Signal::Lost;
        snapshot.packets = self.packets;
        snapshot.sequence_gaps = self.sequence_gaps;
        snapshot.levels = self.levels;
        snapshot.sources.clear();
        snapshot.sources.extend(self.sources.list.iter().map(|source| source.state.clone()));
    }

    pub fn levels(&self) -> Option<&Levels> {
        self.levels.as_ref()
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
            self.needs_merge |= source.release(stamp);
        }
    }

    fn expire(&mut self, now: Instant) {
        if self.sources.retire_succeeded(now) {
            if self.settings.loss_levels().is_none() {
                self.left_over = self.levels;
            }
            // The successor's levels are the ones to hold, even if it has timed out too.
            self.merge(now);
        }
        self.needs_merge |= self.sources.expire(now);
    }

    /// What marks the slots that change next, if the merge needs to know.
    fn next_stamp(&mut self) -> Option<u32> {
        if self.stamp == u32::MAX {
            self.stamp /= 2;
            for at in self.sources.list.iter_mut().flat_map(|source| &mut source.changed_at) {
                *at /= 2;
            }
        }
        self.stamp += 1;
        self.settings.ltp.then_some(self.stamp)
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
        let at_once = std::mem::take(&mut self.at_once);
        News {
            changed: std::mem::take(&mut self.changed),
            attendance: attendance.filter(|_| !at_once),
        }
    }

    fn merge_if_needed(&mut self, now: Instant) {
        if self.needs_merge {
            self.merge(now);
        }
    }

    fn merge(&mut self, now: Instant) {
        self.needs_merge = false;
        if self.is_still_resuming(now) {
            return;
        }
        let sources = &mut self.sources.list;
        for source in sources.iter_mut() {
            source.state.winning = false;
        }
        if !sources.iter().any(|source| source.state.is_in_merge()) {
            if self.signal == Signal::Live {
                self.lose(now);
            }
            return;
        }
        self.signal = Signal::Live;
        self.overdue = None;
        self.changed |= match &mut sources[..] {
            [only] if only.state.slot_claims.is_none() && self.left_over.is_none() => {
                only.state.winning = true;
                show(&mut self.levels, &only.state.levels)
            }
            several => {
                let blended = blend(several, &self.settings);
                let levels = self.with_left_over(blended);
                show(&mut self.levels, &levels)
            }
        };
    }

    /// Fills in the slots that no source carries.
    fn with_left_over(&mut self, mut levels: Levels) -> Levels {
        let Some(left_over) = &mut self.left_over else { return levels };
        for source in self.sources.list.iter().filter(|source| source.state.is_in_merge()) {
            left_over[source.state.carried.clone()].fill(0);
            if source.state.carried.len() == SLOTS {
                self.fade = None;
            }
        }
        for (level, left_over) in levels.iter_mut().zip(&*left_over) {
            *level = (*level).max(*left_over);
        }
        self.left_over.take_if(|left_over| self.fade.is_none() && *left_over == [0; SLOTS]);
        levels
    }

    fn lose(&mut self, now: Instant) {
        self.signal = Signal::Lost;
        self.left_over = Some(self.levels.unwrap_or([0; SLOTS]));
        self.fade = Some(Fade::new(self.levels.unwrap_or([0; SLOTS]), now));
        self.step_fade(now);
    }

    fn step_fade(&mut self, now: Instant) {
        let Some(fade) = self.fade.as_mut().filter(|fade| fade.next_step <= now) else { return };
        let levels = match fade.step(&self.settings, now) {
            FadeStep::Partway(levels) => Some(levels),
            FadeStep::Done(look) => {
                self.fade = None;
                look
            }
        };
        let Some(levels) = levels else { return };
        self.left_over = Some(levels);
        if self.signal == Signal::Lost {
            self.changed |= show(&mut self.levels, &levels);
        } else {
            self.merge(now);
        }
    }

    /// Runs the timers, and returns whether they changed the levels. It must have been delivered.
    pub fn tick(&mut self, rules: Rules, now: Instant) -> bool {
        for Source { state, .. } in &mut self.sources.list {
            state.freezes &= rules.freeze[state.protocol];
            self.needs_merge |= state.sampled_until.take_if(|until| *until <= now).is_some();
        }
        self.stop_waiting(|Source { state, .. }| {
            state.synced_until.is_some_and(|until| until <= now) && !state.freezes
        });
        self.expire(now);
        self.needs_merge |= self.resuming.is_some_and(|resuming| resuming.until <= now);
        self.merge_if_needed(now);
        self.gave_up |= self.overdue.take_if(|at| *at <= now).is_some();
        let has_lit_look = matches!(self.settings.on_loss, OnLoss::Full | OnLoss::Scene);
        if self.gave_up && has_lit_look && self.signal == Signal::Waiting {
            self.lose(now);
        }
        self.step_fade(now);
        self.at_once |= self.changed;
        self.changed
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        let next_fade_step = self.fade.as_ref().map(|fade| fade.next_step);
        let resuming_until = self.resuming.map(|resuming| resuming.until);
        [self.sources.next_deadline(), self.overdue, next_fade_step, resuming_until]
            .into_iter()
            .flatten()
            .min()
    }

    pub fn cancel_merge(&mut self, protocol: Protocol) {
        self.sources.cancel_merge(protocol);
    }

    /// Zeroes a protocol's sources' levels, and any look that no source holds.
    pub fn clear(&mut self, protocol: Protocol, now: Instant) {
        self.merge_if_needed(now);
        for source in self.sources.list.iter_mut().filter(|s| s.state.protocol == protocol) {
            source.clear();
        }
        self.fade = None;
        self.left_over = None;
        if self.signal == Signal::Lost {
            self.changed |= show(&mut self.levels, &[0; SLOTS]);
        }
        self.needs_merge = true;
        self.at_once = true;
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

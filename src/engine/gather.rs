//! Holds a bus's changed universes back until their sender's frame is whole.

use std::time::{Duration, Instant};

use crate::merge::rhythm::{Awaited, FrameId, LONGEST_FRAME, MAX_SENDERS};
use crate::merge::{Merger, Update};
use crate::model::index::{FeedIndex, IndexVec, SenderIndex, UniverseIndex};

/// How much later than usual a packet may come, on top of half of its frame's usual length.
const JITTER: Duration = Duration::from_millis(4);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Change {
    None,
    /// The change waits for the rest of this sender's frame.
    Held(SenderIndex),
    Ready,
}

/// A sender's frame of which the bus has a part.
struct Partial {
    frame: FrameId,
    /// When the frame's first change reached the gateway.
    since: Instant,
    /// When to stop waiting for the rest.
    due: Instant,
}

pub struct Gather {
    /// The configured wait. If none is set, the wait follows the sender's rhythm.
    coalesce: Option<Duration>,
    /// The universes that the bus waits for, in their order.
    universes: Vec<UniverseIndex>,
    changes: IndexVec<FeedIndex, Change>,
    partials: Vec<Partial>,
    /// When the oldest change that is ready reached the gateway.
    ready_since: Option<Instant>,
    /// The frame whose changes last went to the bus. It is cleared once that frame has been counted
    /// as torn.
    last_shown: Option<FrameId>,
    /// When the rest of the last frame that a push tore reached the gateway. Each of that packet's
    /// universes tells of the frame, and it counts once.
    last_torn_by_push: Option<Instant>,
}

impl Gather {
    pub fn new(feeds: usize, universes: Vec<UniverseIndex>, coalesce: Option<Duration>) -> Self {
        Self {
            coalesce,
            changes: vec![Change::None; feeds].into(),
            partials: Vec::with_capacity(if universes.len() > 1 { MAX_SENDERS } else { 0 }),
            universes,
            ready_since: None,
            last_shown: None,
            last_torn_by_push: None,
        }
    }

    /// Notes a universe's update, and returns whether it shows that a frame was torn: part of it
    /// has gone to the bus without this change.
    pub fn note(&mut self, feed: FeedIndex, update: &Update) -> bool {
        if !update.news.changed {
            return false;
        }
        let has_company = self.universes.len() > 1;
        let Some(attendance) = update.news.attendance.filter(|_| has_company) else {
            self.changes[feed] = Change::Ready;
            self.mark_ready(update.since);
            return update.news.ends_torn_frame
                && self.last_torn_by_push.replace(update.since) != Some(update.since);
        };
        let frame = attendance.frame;
        self.changes[feed] = Change::Held(frame.sender);
        if self.partials.iter().all(|partial| partial.frame.sender != frame.sender) {
            self.partials.push(Partial { frame, since: update.since, due: update.since });
        }
        attendance.came_in_frame_before()
            && self.last_shown.take_if(|shown| *shown == frame).is_some()
    }

    fn mark_ready(&mut self, since: Instant) {
        self.ready_since = Some(self.ready_since.map_or(since, |older| older.min(since)));
    }

    /// Lets go of the frames that are whole, or that have been waited for long enough.
    pub fn settle(&mut self, merger: &Merger, now: Instant) {
        for index in (0..self.partials.len()).rev() {
            let present = merger.rhythms().present_frame(self.partials[index].frame.sender);
            match self.wait_until(&self.partials[index], present, merger) {
                Some(due) if due > now => {
                    self.partials[index].frame = present;
                    self.partials[index].due = due;
                }
                _ => self.let_go(index, present),
            }
        }
    }

    /// When to stop waiting for the rest of a frame. `None` if there is nothing to wait for.
    fn wait_until(&self, partial: &Partial, present: FrameId, merger: &Merger) -> Option<Instant> {
        let longest = self.coalesce.unwrap_or_default().max(LONGEST_FRAME);
        // If the sender has gone on to its next frame, what is overdue will not come.
        let least = if partial.frame == present { Awaited::Overdue } else { Awaited::Yes };
        // Universes tend to come in order, so a missing one is soonest found from the end.
        let mut universes = self.universes.iter().rev().copied();
        universes.find(|&universe| merger.awaits(universe, present, longest) >= least)?;
        if let Some(coalesce) = self.coalesce {
            return Some(partial.since + coalesce);
        }
        let rhythm = merger.rhythms().of(present.sender);
        let usual_end = rhythm.frame_start + rhythm.length() * 3 / 2;
        Some(usual_end.clamp(partial.since, partial.since + 2 * LONGEST_FRAME) + JITTER)
    }

    fn let_go(&mut self, partial: usize, present: FrameId) {
        let since = self.partials.swap_remove(partial).since;
        for change in self.changes.iter_mut().filter(|c| **c == Change::Held(present.sender)) {
            *change = Change::Ready;
        }
        self.mark_ready(since);
        self.last_shown = Some(present);
    }

    /// When [`Self::settle`] is next needed, if anything is held.
    pub fn due(&self) -> Option<Instant> {
        self.partials.iter().map(|partial| partial.due).min()
    }

    /// Passes each feed that is ready to `apply`. Returns when the oldest of their changes reached
    /// the gateway, if there were any.
    pub fn drain_ready(&mut self, mut apply: impl FnMut(FeedIndex)) -> Option<Instant> {
        let since = self.ready_since.take()?;
        for (feed, change) in self.changes.iter_mut_enumerated() {
            if *change == Change::Ready {
                *change = Change::None;
                apply(feed);
            }
        }
        Some(since)
    }
}

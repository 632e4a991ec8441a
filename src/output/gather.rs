//! Decides when a bus has a whole frame, where no sync says so.

use std::time::Instant;

use crate::index::{FeedIndex, IndexVec};

#[derive(Clone, Copy, Default)]
struct Arrival {
    arrived: bool,
    changed: bool,
}

/// The universes that have arrived for one bus.
pub struct Gather {
    feeds: IndexVec<FeedIndex, Arrival>,
    /// When the first of them arrived.
    since: Option<Instant>,
}

impl Gather {
    pub fn new(feeds: usize) -> Self {
        Self { feeds: vec![Arrival::default(); feeds].into(), since: None }
    }

    /// Notes an arrival, and returns whether the frame is complete: a universe has repeated, or
    /// all that are `expected` have come.
    pub fn arrive(
        &mut self,
        feed: FeedIndex,
        changed: bool,
        expected: impl Fn(FeedIndex) -> bool,
        now: Instant,
    ) -> bool {
        self.since.get_or_insert(now);
        self.feeds[feed].changed |= changed;
        let repeats = std::mem::replace(&mut self.feeds[feed].arrived, true);
        // Universes tend to come in order, so a missing one is soonest found from the end.
        repeats || self.feeds.iter_enumerated().rev().all(|(n, feed)| feed.arrived || !expected(n))
    }

    pub fn since(&self) -> Option<Instant> {
        self.since
    }

    /// The feeds whose levels changed in this frame.
    pub fn changed(&self) -> impl Iterator<Item = FeedIndex> {
        self.feeds.iter_enumerated().filter(|(_, feed)| feed.changed).map(|(n, _)| n)
    }

    /// Starts the next frame.
    pub fn clear(&mut self) {
        self.feeds.raw.fill(Arrival::default());
        self.since = None;
    }
}

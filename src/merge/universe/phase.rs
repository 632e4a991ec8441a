//! Where a universe stands with its sources.

use std::time::{Duration, Instant};

use crate::merge::saved::SavedPhase;
use crate::merge::status::Signal;

/// ```text
/// Waiting ──► GaveUp ──► Lost ◄──► Live ◄── Resuming
///    └───────────┴───────────────────▲
/// ```
///
/// A source's levels lead to `Live` from every phase but `Resuming`, which waits for all of its
/// streams.
#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    /// No source has sent levels since the start. Under `on_start = "hold"` the wait has no end.
    Waiting { until: Option<Instant> },
    /// No source came in time. The universe counts as lost as soon as its `on_loss` is one that
    /// lights something.
    GaveUp,
    /// Release 0.1 hands over levels at a restart, but no sources. Those levels stay until this
    /// many streams are back, or until the time is up, because the first stream to be heard may be
    /// a backup's, or only half of a merge.
    Resuming { streams: usize, until: Instant },
    /// At least one source is in the merge.
    Live,
    /// The last source has gone, and `on_loss` applies.
    Lost,
}

impl Phase {
    pub fn signal(self) -> Signal {
        match self {
            Self::Waiting { .. } | Self::GaveUp => Signal::Waiting,
            Self::Resuming { .. } | Self::Live => Signal::Live,
            Self::Lost => Signal::Lost,
        }
    }

    pub fn save(self, now: Instant) -> SavedPhase {
        match self {
            Self::Waiting { until } => SavedPhase::Waiting { left: until.map(|until| until - now) },
            Self::GaveUp => SavedPhase::GaveUp,
            Self::Resuming { streams, until } => {
                SavedPhase::Resuming { streams, left: until - now }
            }
            Self::Live => SavedPhase::Live,
            Self::Lost => SavedPhase::Lost,
        }
    }

    /// No wait goes on for more than `longest`.
    pub fn restore(saved: SavedPhase, longest: Duration, now: Instant) -> Self {
        let end = |left: Duration| now + left.min(longest);
        match saved {
            SavedPhase::Waiting { left } => Self::Waiting { until: left.map(end) },
            SavedPhase::GaveUp => Self::GaveUp,
            SavedPhase::Resuming { streams, left } => Self::Resuming { streams, until: end(left) },
            SavedPhase::Live => Self::Live,
            SavedPhase::Lost => Self::Lost,
        }
    }

    /// When the phase ends if no packet comes.
    pub fn deadline(self) -> Option<Instant> {
        match self {
            Self::Waiting { until } => until,
            Self::Resuming { until, .. } => Some(until),
            Self::GaveUp | Self::Live | Self::Lost => None,
        }
    }
}

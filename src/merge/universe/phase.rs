//! Where a universe stands with its sources, and what shows in the slots that no source carries.

use std::time::Instant;

use crate::merge::fade::Fade;
use crate::merge::status::Signal;
use crate::model::dmx::Levels;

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
    /// The levels from before a restart stay until this many streams are back, or until the time is
    /// up. The first stream to be heard may be a backup's, or only half of a merge.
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

    /// When the phase ends if no packet comes.
    pub fn deadline(self) -> Option<Instant> {
        match self {
            Self::Waiting { until } => until,
            Self::Resuming { until, .. } => Some(until),
            Self::GaveUp | Self::Live | Self::Lost => None,
        }
    }
}

/// The levels that a loss or a restart has left behind. A slot shows its level from here until a
/// source carries that slot, and is 0 here from then on.
pub struct Remains {
    pub levels: Levels,
    /// Set while `levels` are on their way to what `on_loss` asks for.
    pub fade: Option<Fade>,
}

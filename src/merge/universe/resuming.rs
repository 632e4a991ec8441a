//! What a universe needs to know of its sources after a restart.

use crate::merge::source::{Source, SourceState};
use crate::model::dmx::Levels;

/// A source's levels are one stream, and its per-address priorities another.
pub fn streams<'a>(sources: impl Iterator<Item = &'a SourceState>) -> usize {
    let heard = sources.filter(|source| source.is_in_merge());
    heard.map(|source| 1 + usize::from(source.slot_claims.is_some())).sum()
}

/// Under LTP, gives each slot back to a source that sends the level that shows, whichever source
/// was heard last.
pub fn restore_latest(sources: &mut [Source], shown: &Levels, stamp: u32) {
    for source in sources {
        for (slot, changed_at) in source.changed_at.iter_mut().enumerate() {
            if source.state.levels[slot] == shown[slot] {
                *changed_at = stamp;
            }
        }
    }
}

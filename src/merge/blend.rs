//! Several sources' levels to one level for each slot. Each loop is over plain arrays, so that it
//! vectorises.

use super::settings::{MergeMode, UniverseSettings};
use super::source::{Source, SourceState, claim_of};
use crate::model::dmx::{Levels, SLOTS, set_wide_level, wide_level};

fn claims(source: &SourceState) -> Levels {
    let mut claims = source.slot_claims.unwrap_or([claim_of(source.priority); SLOTS]);
    claims[..source.carried.start].fill(0);
    claims[source.carried.end..].fill(0);
    claims
}

/// Each slot goes to the highest claim, then under LTP to the latest change, then to the highest
/// level. The sources that have the highest claim on any slot are marked as winning.
pub fn blend(sources: &mut [Source], settings: &UniverseSettings) -> Levels {
    let ltp = settings.merge == MergeMode::Ltp;
    let mut top = [1; SLOTS];
    for source in sources.iter().filter(|source| source.state.is_in_merge()) {
        for (top, claim) in top.iter_mut().zip(claims(&source.state)) {
            *top = claim.max(*top);
        }
    }
    let mut levels = [0; SLOTS];
    let mut latest = [0; SLOTS];
    for source in sources.iter_mut().filter(|source| source.state.is_in_merge()) {
        let claims = claims(&source.state);
        let offered = &source.state.levels;
        let mut winning = false;
        for slot in 0..SLOTS {
            winning |= claims[slot] == top[slot];
        }
        if winning && ltp {
            for slot in (0..SLOTS).filter(|&slot| claims[slot] == top[slot]) {
                if (source.changed_at[slot], offered[slot]) > (latest[slot], levels[slot]) {
                    latest[slot] = source.changed_at[slot];
                    levels[slot] = offered[slot];
                }
            }
        } else if winning {
            for slot in 0..SLOTS {
                let level = if claims[slot] == top[slot] { offered[slot] } else { 0 };
                levels[slot] = level.max(levels[slot]);
            }
        }
        source.state.winning = winning;
    }
    for &coarse in &settings.coarse_slots {
        set_wide_level(&mut levels, coarse, blend_pair(sources, coarse, ltp));
    }
    levels
}

/// A 16-bit level goes whole to one source, by the claim on its coarse slot.
fn blend_pair(sources: &[Source], coarse: usize, ltp: bool) -> u16 {
    let mut best = (0, 0, 0);
    for source in sources.iter().filter(|source| source.state.is_in_merge()) {
        let claim = source.state.claim(coarse);
        let changed_at = source.changed_at[coarse].max(source.changed_at[coarse + 1]);
        let latest = if ltp { changed_at } else { 0 };
        if claim > 0 {
            best = best.max((claim, latest, wide_level(&source.state.levels, coarse)));
        }
    }
    best.2
}

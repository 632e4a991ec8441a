//! Which universes a row and its master are in.

use std::collections::HashMap;

use super::RowKeys;
use crate::config::reader::Entry;
use crate::model::dmx::{SLOTS, Slot};
use crate::model::index::UniverseIndex;
use crate::model::message::Words;
use crate::model::setting::{Refusal, refuse};
use crate::model::titles::Voice;
use crate::patch::{Layout, RowEnd};

/// The universes, by id.
pub type UniversesById = HashMap<u32, UniverseIndex>;

pub fn find(
    universes: &UniversesById,
    key: &'static str,
    id: u32,
) -> Result<UniverseIndex, Refusal> {
    let Some(&index) = universes.get(&id) else {
        return refuse(key, format!("universe {id} does not exist: add it, or use another"));
    };
    Ok(index)
}

/// The slot that dims the row. `home` is the row's own universe.
pub(super) fn master(
    entry: Entry,
    given: &RowKeys,
    universes: &UniversesById,
    home: Option<UniverseIndex>,
) -> Option<Slot> {
    let other = given.master_universe.value();
    let other = other.and_then(|id| entry.accept(find(universes, "master_universe", id)));
    if !given.master_universe.is_left_out() && given.master_slot.is_left_out() {
        let needs = |say: Voice| {
            format!("{} needs {}", say.name("master_universe"), say.name("master_slot"))
        };
        entry.error("master_universe", Words::new(needs));
    }
    Some(Slot { universe: other.or(home)?, index: given.master_slot.value()? - 1 })
}

/// The row's own universe, `home`, and those that it runs on into.
pub(super) fn span(
    entry: Entry,
    given: &RowKeys,
    layout: &Layout,
    universes: &UniversesById,
    home: Option<UniverseIndex>,
) -> Option<Vec<UniverseIndex>> {
    if given.wrap.is_refused() {
        return None;
    }
    let later = entry.accept(universes_after_first(layout, given.slot?, given.wrap.value()))?;
    let mut span = vec![home?];
    for id in (u64::from(given.universe?) + 1..).take(later) {
        let Some(&next) = u32::try_from(id).ok().and_then(|id| universes.get(&id)) else {
            let message = format!(
                "this row runs on into universe {id}, which does not exist: add it, or shorten the \
                 row"
            );
            entry.error("wrap", message);
            return None;
        };
        span.push(next);
    }
    Some(span)
}

/// How many further universes a row runs on into. The row's `first` slot counts from 1.
fn universes_after_first(
    layout: &Layout,
    first: usize,
    wrap: Option<usize>,
) -> Result<usize, Refusal> {
    let RowEnd { later_universes: later, slot: last } = layout.end(first, wrap);
    let Some(wrap) = wrap else {
        if last <= SLOTS {
            return Ok(0);
        }
        let whole_pixels = SLOTS - SLOTS % layout.slots_per_cell();
        let message = Words::new(|say| {
            format!(
                "slot {first} with {} channels ends at {last}, past 512: start earlier, or {} to run on \
             into the next universe",
                layout.count,
                say.setting("wrap", whole_pixels)
            )
        });
        return refuse("slot", message);
    };
    if first > wrap {
        let remedy = "start in the next universe";
        return refuse("slot", format!("slot {first} is past the wrap at {wrap}: {remedy}"));
    }
    let splits_a_level = |n: usize| layout.wide && (n * wrap + 1 - first) % 2 == 1;
    if (1..=later.min(2)).any(splits_a_level) {
        let problem = "a 16-bit level would be split between two universes";
        return match wrap % 2 {
            0 => refuse("slot", format!("{problem}: start on an odd slot")),
            _ => refuse("wrap", format!("{problem}: use an even wrap, and start on an odd slot")),
        };
    }
    Ok(later)
}

//! Notes rows whose slots partly overlap, which is usually a slip in an address.

use crate::config::Problem;
use crate::config::reader::Entry;
use crate::merge::UniverseSettings;
use crate::model::index::UniverseIndex;
use crate::model::message::{Code, Words};
use crate::model::words;
use crate::patch::Row;

/// One wrong length in a spreadsheet can make every row overlap the next.
const MOST_WARNINGS: usize = 20;

/// One row's slots in one universe.
#[derive(Clone, Copy)]
struct SlotStretch {
    universe: UniverseIndex,
    start: usize,
    end: usize,
    /// How many of the row's slots come before these.
    offset: usize,
    /// The row's index among the rows.
    row: usize,
}

/// `entries` are the tables of `rows`, in the same order.
pub fn warn(rows: &[Row], entries: &[Entry], universes: &[UniverseSettings]) {
    let mut stretches = Vec::new();
    for (n, row) in rows.iter().enumerate() {
        stretches.extend(row.parts().into_iter().map(|part| SlotStretch {
            universe: part.universe,
            start: part.slots.start,
            end: part.slots.end,
            offset: part.offset,
            row: n,
        }));
    }
    stretches.sort_by_key(|s| (s.universe, s.start, std::cmp::Reverse(s.end)));
    let mut warned = Vec::new();
    let mut furthest: Option<SlotStretch> = None;
    for stretch in stretches {
        let earlier = furthest.filter(|earlier| earlier.universe == stretch.universe);
        if earlier.is_none_or(|earlier| earlier.end < stretch.end) {
            furthest = Some(stretch);
        }
        let Some(earlier) = earlier.filter(|earlier| earlier.end > stretch.start) else { continue };
        if follows(rows, stretch, earlier) || warned.contains(&stretch.row) {
            continue;
        }
        let shared = words::range("slot", stretch.start + 1..=stretch.end.min(earlier.end));
        let shared = format!("{shared} of universe {}", universes[stretch.universe.index()].id);
        let (row, other) = (&rows[stretch.row], &rows[earlier.row]);
        let for_file = format!(
            "this row partly overlaps patch row {} on {shared}: unless that is meant, correct the \
             slot of one of them",
            entries[earlier.row].row.unwrap_or_default()
        );
        let for_form = format!(
            "it shares {shared} with {}: unless that is meant, give one of them another address",
            other.name()
        );
        let words = Words::two_ways(for_file, for_form).coded(Code::SharedSlots);
        let mut warning = Problem::warning(None, words);
        warning.told.message.subject.fixtures = vec![row.number, other.number];
        entries[stretch.row].warn_with("slot", warning);
        warned.push(stretch.row);
        if warned.len() == MOST_WARNINGS {
            return;
        }
    }
}

/// Whether one row is a copy of another's start, or of some of its whole cells, and so is meant to
/// follow it. `inner` starts no sooner than `outer`.
fn follows(rows: &[Row], inner: SlotStretch, outer: SlotStretch) -> bool {
    let into_outer = outer.offset + inner.start - outer.start;
    if into_outer == inner.offset {
        return true;
    }
    let (short, long) = match into_outer > inner.offset {
        true => (&rows[inner.row].layout, &rows[outer.row].layout),
        false => (&rows[outer.row].layout, &rows[inner.row].layout),
    };
    let shift = into_outer.abs_diff(inner.offset);
    let cell = long.slots_per_cell();
    let is_whole_cells = shift.is_multiple_of(cell) && short.slots().is_multiple_of(cell);
    is_whole_cells && shift + short.slots() <= long.slots()
}

//! Reads the patch rows.

mod channels;
pub mod extent;
mod layout;
pub mod numbers;
mod overlaps;
mod slots;
#[cfg(test)]
mod tests;

use serde::Deserialize;

use self::channels::{Channels, Owners};
use self::numbers::FixtureNumbers;
use self::slots::UniversesById;
use super::reader::{Entry, Reader, unknown};
use super::rig::{Named, RigDraft, sorted_names};
use super::{Problem, keys};
use crate::merge::UniverseSettings;
use crate::model::dmx::SLOTS;
use crate::model::setting::{Given, Refusal, Value, refuse};
use crate::patch::{Corner, Row, Shape, White};

/// Each wrap compiles to runs of its own. A rig that wraps at slot 510 reaches the limit of
/// channels before it reaches this one.
const MAX_LATER_WRAPS: usize = 16_384;

#[derive(Deserialize)]
struct RowKeys {
    universe: Option<u32>,
    slot: Option<usize>,
    chip: Option<String>,
    channel: Option<Value>,
    count: Option<usize>,
    label: Option<String>,
    curve: String,
    bits: Option<u8>,
    min: u8,
    max: u8,
    invert: bool,
    order: Given<String>,
    group: Option<usize>,
    reverse: bool,
    master_slot: Given<usize>,
    master_universe: Given<u32>,
    wrap: Given<usize>,
    number: Option<u32>,
    emitters: Given<String>,
    white: White,
    balance: Option<Vec<f64>>,
    columns: Given<usize>,
    start: Corner,
    vertical: bool,
    serpentine: bool,
    run_on: Option<bool>,
    panel: Given<Vec<f64>>,
    panel_start: Corner,
    panel_vertical: bool,
    panel_serpentine: bool,
}

/// What a row is checked against.
struct Context<'r> {
    universes: UniversesById,
    rig: &'r RigDraft<'r>,
    owners: Owners<'r>,
    numbers: FixtureNumbers,
}

pub fn read<'r>(
    reader: &Reader,
    universes: &[UniverseSettings],
    rig: &'r RigDraft<'r>,
) -> Vec<Row> {
    let mut context = Context {
        universes: universes.iter().enumerate().map(|(n, u)| (u.id, n.into())).collect(),
        rig,
        owners: Owners::default(),
        numbers: FixtureNumbers::default(),
    };
    let tables = reader.list("patch");
    let mut rows = Vec::with_capacity(tables.len());
    let mut entries = Vec::with_capacity(tables.len());
    let mut later_wraps = 0;
    for entry in tables.into_iter().take_while(|_| !reader.has_enough_errors()) {
        let Some(row) = row(entry, &mut context) else { continue };
        later_wraps += row.universes.len().saturating_sub(2);
        if later_wraps > MAX_LATER_WRAPS {
            let message = format!(
                "the rows wrap more than the limit of {MAX_LATER_WRAPS} times, beside the first \
                 wrap of each: use more slots of each universe"
            );
            entry.error("wrap", message);
            break;
        }
        rows.push(row);
        entries.push(entry);
    }
    for row in rows.iter_mut().filter(|row| row.number == 0) {
        row.number = context.numbers.assign_lowest();
    }
    overlaps::warn(&rows, &entries, universes);
    rows
}

/// Gives each warning about a row that row's fixture number, which the file need not give.
pub fn fill_in_numbers(warnings: &mut [Problem], rows: &[Row]) {
    for warning in warnings.iter_mut().filter(|warning| warning.table == Some("patch")) {
        let fixtures = &mut warning.told.message.subject.fixtures;
        if fixtures.is_empty() {
            fixtures.extend(warning.row.and_then(|row| rows.get(row - 1)).map(|row| row.number));
        }
    }
}

/// Each check runs if what it needs is sound, so that one mistake hides no other. A row that gives
/// no number has 0.
fn row(entry: Entry, context: &mut Context) -> Option<Row> {
    let Context { universes, rig, owners, numbers } = context;
    let given: RowKeys = entry.read(keys::PATCH)?;
    if let Some(number) = given.number {
        entry.accept(numbers.claim(number, entry.row?));
    }
    let named = given.chip.as_ref().and_then(|name| entry.accept(find_chip(rig, name)));
    let chip = named.and_then(|named| rig.find(named));
    let channels = named.and_then(|named| Channels::read(entry, &given, rig, named, owners));
    let layout = layout::read(entry, &given, chip);
    let home = given.universe.and_then(|id| entry.accept(slots::find(universes, "universe", id)));
    let master = slots::master(entry, &given, universes, home);
    let span =
        layout.as_ref().and_then(|layout| slots::span(entry, &given, layout, universes, home));
    let shape = entry.accept(shape(&given, channels.as_ref().map_or(0, Channels::first_step)));
    let &Named::Placed(bus, first_chip) = named? else { return None };
    let channels = channels?;
    Some(Row {
        number: given.number.unwrap_or(0),
        label: given.label.unwrap_or_default(),
        universes: span?,
        slot: given.slot? - 1,
        wrap: given.wrap.value().unwrap_or(SLOTS),
        master,
        bus,
        spans: channels.spans(first_chip),
        controls: channels.are_controls(),
        colours_given: !given.emitters.is_left_out() || !given.order.is_left_out(),
        layout: layout?,
        shape: shape?,
    })
}

fn find_chip<'r>(rig: &'r RigDraft, name: &str) -> Result<&'r Named, Refusal> {
    match rig.chips.get(name) {
        Some(named) => Ok(named),
        None => refuse("chip", unknown("chip", name, &sorted_names(&rig.chips))),
    }
}

fn shape(given: &RowKeys, first_step: u16) -> Result<Shape, Refusal> {
    let RowKeys { min, max, invert, .. } = *given;
    let curve = given.curve.parse().or_else(|message| refuse("curve", message))?;
    if min > max {
        let remedy = "swap them, and use invert to turn the row over";
        return refuse("min", format!("min {min} is above max {max}: {remedy}"));
    }
    Ok(Shape { curve, min, max, invert, first_step })
}

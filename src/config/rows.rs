//! Reads the patch rows.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use serde::Deserialize;

use super::keys;
use super::reader::{Entry, Reader, unknown};
use super::rig::{Named, RigDraft, sorted_names};
use crate::chip::Chip;
use crate::dmx::{SLOTS, Slot};
use crate::index::UniverseIndex;
use crate::merge::UniverseSettings;
use crate::patch::{Layout, Row, Shape};
use crate::setting::{Given, Quoted, Refusal, Value, refuse};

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
    order: Option<String>,
    group: Option<usize>,
    reverse: bool,
    master_slot: Given<usize>,
    master_universe: Given<u32>,
    wrap: Given<usize>,
}

/// The universes, by id.
type Universes = HashMap<u32, UniverseIndex>;
/// For one chip: where each patched range of channels starts, where it ends, and its row.
type Owners = BTreeMap<usize, (usize, usize)>;

pub fn read(reader: &Reader, universes: &[UniverseSettings], rig: &RigDraft) -> Vec<Row> {
    let universes: Universes =
        universes.iter().enumerate().map(|(n, u)| (u.id, n.into())).collect();
    let mut owners = HashMap::new();
    let entries = reader.list("patch").into_iter().take_while(|_| !reader.has_enough_errors());
    entries.filter_map(|entry| row(entry, &universes, rig, &mut owners)).collect()
}

/// Each check runs if what it needs is sound, so that one mistake hides no other.
fn row<'r>(
    entry: Entry,
    universes: &Universes,
    rig: &'r RigDraft,
    owners: &mut HashMap<&'r str, Owners>,
) -> Option<Row> {
    let given: RowKeys = entry.read(keys::PATCH)?;
    let named = given.chip.as_ref().and_then(|name| entry.accept(find_chip(rig, name)));
    let chip = named.and_then(|named| rig.find(named));
    let channels = chip.and_then(|chip| {
        let range = entry.accept(channels(chip, given.channel.as_ref()?, given.count?))?;
        entry.accept(claim(owners.entry(&chip.name).or_default(), chip, &range, entry.row?))?;
        Some(range)
    });
    let layout = layout(&given, chip).and_then(|layout| entry.accept(layout));
    let home = given.universe.and_then(|id| entry.accept(universe(universes, "universe", id)));
    let master = master(entry, &given, universes, home);
    let span = layout.as_ref().and_then(|layout| span(entry, &given, layout, universes, home));
    let shape = entry.accept(shape(&given));
    let &Named::Placed(bus, chip_index) = named? else { return None };
    Some(Row {
        universes: span?,
        slot: given.slot? - 1,
        wrap: given.wrap.value().unwrap_or(SLOTS),
        bus,
        chip: chip_index,
        first: chip?.first + channels?.start,
        layout: layout?,
        shape: shape?,
        master,
        label: given.label.unwrap_or_default(),
    })
}

fn find_chip<'r>(rig: &'r RigDraft, name: &str) -> Result<&'r Named, Refusal> {
    match rig.chips.get(name) {
        Some(named) => Ok(named),
        None => refuse("chip", unknown("chip", name, &sorted_names(&rig.chips))),
    }
}

fn universe(universes: &Universes, key: &'static str, id: u32) -> Result<UniverseIndex, Refusal> {
    let Some(&index) = universes.get(&id) else {
        let remedy = format!("add a [[universe]] with id = {id}, or use another");
        return refuse(key, format!("universe {id} does not exist: {remedy}"));
    };
    Ok(index)
}

/// The slot that dims the row. `home` is the row's own universe.
fn master(
    entry: Entry,
    given: &RowKeys,
    universes: &Universes,
    home: Option<UniverseIndex>,
) -> Option<Slot> {
    let other = given.master_universe.value();
    let other = other.and_then(|id| entry.accept(universe(universes, "master_universe", id)));
    if !given.master_universe.is_left_out() && given.master_slot.is_left_out() {
        entry.error("master_universe", "master_universe needs master_slot");
    }
    Some(Slot { universe: other.or(home)?, index: given.master_slot.value()? - 1 })
}

/// The row's own universe, `home`, and those that it runs on into.
fn span(
    entry: Entry,
    given: &RowKeys,
    layout: &Layout,
    universes: &Universes,
    home: Option<UniverseIndex>,
) -> Option<Vec<UniverseIndex>> {
    if given.wrap.is_refused() {
        return None;
    }
    let later = entry.accept(universes_after_first(layout, given.slot? - 1, given.wrap.value()))?;
    let mut span = vec![home?];
    for id in (u64::from(given.universe?) + 1..).take(later) {
        let Some(&next) = u32::try_from(id).ok().and_then(|id| universes.get(&id)) else {
            let message = format!(
                "this row runs on into universe {id}, which does not exist: add a [[universe]] \
                 with id = {id}"
            );
            entry.error("wrap", message);
            return None;
        };
        span.push(next);
    }
    Some(span)
}

/// A row covers outputs or controls, never both.
fn channels(chip: &Chip, first: &Value, count: usize) -> Result<Range<usize>, Refusal> {
    let first = chip.find_channel(first).or_else(|message| refuse("channel", message))?;
    let end = if first < chip.driver.outputs() { chip.driver.outputs() } else { chip.channels() };
    if first + count > end {
        let (from, last, name) =
            (chip.channel_name(first), chip.channel_name(end - 1), Quoted(&chip.name));
        let most = end - first;
        return refuse(
            "count",
            format!(
                "{count} channels from {from} run past {last}, the last of chip {name}: use a \
                 count of {most} or less"
            ),
        );
    }
    Ok(first..first + count)
}

fn claim(
    owners: &mut Owners,
    chip: &Chip,
    range: &Range<usize>,
    row: usize,
) -> Result<(), Refusal> {
    let before = owners.range(..range.end).next_back().filter(|(_, (end, _))| *end > range.start);
    if let Some((&start, &(_, other))) = before {
        let (channel, name) = (chip.channel_name(start.max(range.start)), Quoted(&chip.name));
        return refuse(
            "channel",
            format!(
                "this row overlaps patch row {other} on channel {channel} of chip {name}: a \
                 channel has one owner, so move or shorten one of them"
            ),
        );
    }
    owners.insert(range.start, (range.end, row));
    Ok(())
}

fn layout(given: &RowKeys, chip: Option<&Chip>) -> Option<Result<Layout, Refusal>> {
    let count = given.count?;
    let bits = given.bits?;
    if bits != 8 && bits != 16 {
        return Some(refuse("bits", format!("bits cannot be {bits}: use 8 or 16")));
    }
    let order: Vec<usize> = match given.order.as_deref().map(str::to_lowercase) {
        None if chip.is_some_and(|chip| chip.model.rgb) && count % 3 == 0 => vec![0, 1, 2],
        None => vec![0],
        Some(given) => {
            let places = "rgbw".chars().take(given.len().max(3)).map(|colour| given.find(colour));
            let Some(order) =
                places.collect::<Option<Vec<_>>>().filter(|order| order.len() == given.len())
            else {
                return Some(refuse(
                    "order",
                    format!(
                        "{} is not a colour order: use r, g and b, and w if there is one, once \
                         each",
                        Quoted(&given)
                    ),
                ));
            };
            order
        }
    };
    if count % order.len() != 0 {
        return Some(refuse(
            "count",
            format!(
                "{count} channels are not whole pixels of {}: change count or order",
                order.len()
            ),
        ));
    }
    Some(Ok(Layout { count, wide: bits == 16, order, group: given.group?, reverse: given.reverse }))
}

/// How many further universes a row runs on into.
fn universes_after_first(
    layout: &Layout,
    slot: usize,
    wrap: Option<usize>,
) -> Result<usize, Refusal> {
    let (first, last, count) = (slot + 1, slot + layout.slots(), layout.count);
    match wrap {
        None if last > SLOTS => refuse(
            "slot",
            format!(
                "slot {first} with {count} channels ends at {last}, past 512: start earlier, or \
                 add wrap = 510 or 512 to run on into the next universe"
            ),
        ),
        None => Ok(0),
        Some(511) => refuse("wrap", "wrap cannot be 511: use 510 or 512"),
        Some(wrap) if first > wrap => refuse(
            "slot",
            format!("slot {first} is past wrap = {wrap}: start in the next universe"),
        ),
        Some(wrap) if last > wrap && layout.wide && slot % 2 == 1 => refuse(
            "slot",
            "a 16-bit level would be split between two universes: start on an odd slot",
        ),
        Some(wrap) => Ok((last - 1) / wrap),
    }
}

fn shape(given: &RowKeys) -> Result<Shape, Refusal> {
    let RowKeys { min, max, invert, .. } = *given;
    let curve = given.curve.parse().or_else(|message| refuse("curve", message))?;
    if min > max {
        let remedy = "swap them, and use invert to turn the row over";
        return refuse("min", format!("min {min} is above max {max}: {remedy}"));
    }
    Ok(Shape { curve, min, max, invert })
}

//! Reads the patch rows.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::keys;
use super::reader::{Entry, Reader, unknown};
use super::rig::{Named, RigDraft, sorted_names};
use crate::chip::Chip;
use crate::dmx::{SLOTS, Slot};
use crate::index::UniverseIndex;
use crate::merge::UniverseSettings;
use crate::patch::{Layout, Row, Shape};
use crate::setting::{Quoted, Refusal, Values, refuse};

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
    let values = &entry.read(keys::PATCH, Some(&[]));
    let named =
        values.text("chip").and_then(|name| {
            let found = rig.chips.get(name).map(|(_, named)| named);
            entry.accept(found.map_or_else(
                || refuse("chip", unknown("chip", name, &sorted_names(&rig.chips))),
                Ok,
            ))
        });
    let chip = named.and_then(|named| rig.find(named));
    let channels = chip.zip(values.integer("count")).and_then(|(chip, count)| {
        let first =
            chip.find_channel(values.get("channel")?).or_else(|message| refuse("channel", message));
        let range = entry.accept(first.and_then(|first| channels(chip, first, count)))?;
        entry.accept(claim(owners.entry(&chip.name).or_default(), chip, &range, entry.row?))?;
        Some(range)
    });
    let layout = layout(values, chip).and_then(|layout| entry.accept(layout));
    let place = |key| entry.accept(universe(universes, key, values.integer(key)?));
    let (home, master_home) = (place("universe"), place("master_universe"));
    let slot = values.integer::<usize>("slot").map(|slot| slot - 1);
    let wrap = values.integer("wrap");
    let later = layout.as_ref().zip(slot).filter(|_| wrap.is_some() == entry.has("wrap"));
    let later =
        later.and_then(|(layout, slot)| entry.accept(universes_after_first(layout, slot, wrap)));
    let span = later.zip(home).and_then(|(later, _)| {
        let first: u32 = values.integer("universe")?;
        let ids = (0..=later as u64).map(|n| u64::from(first) + n);
        let next = |id: u64| {
            u32::try_from(id).ok().and_then(|id| universes.get(&id).copied()).map_or_else(
                || {
                    refuse(
                        "wrap",
                        format!(
                            "this row runs on into universe {id}, which does not exist: add a \
                             [[universe]] with id = {id}"
                        ),
                    )
                },
                Ok,
            )
        };
        entry.accept(ids.map(next).collect())
    });
    if entry.has("master_universe") && !entry.has("master_slot") {
        entry.error("master_universe", "master_universe needs master_slot");
    }
    let master = values.integer::<usize>("master_slot").zip(master_home.or(home));
    let shape = shape(values).and_then(|shape| entry.accept(shape));
    let (&Named::Placed(bus, place), chip) = (named?, chip?) else { return None };
    Some(Row {
        universes: span?,
        slot: slot?,
        wrap: wrap.unwrap_or(SLOTS),
        bus,
        chip: place,
        first: chip.first + channels?.start,
        layout: layout?,
        shape: shape?,
        master: master.map(|(slot, universe)| Slot { universe, index: slot - 1 }),
        label: values.text("label").unwrap_or_default().to_owned(),
    })
}

fn universe(universes: &Universes, key: &'static str, id: u32) -> Result<UniverseIndex, Refusal> {
    let missing = || {
        refuse(
            key,
            format!(
                "universe {id} does not exist: add a [[universe]] with id = {id}, or use another"
            ),
        )
    };
    universes.get(&id).copied().map_or_else(missing, Ok)
}

/// A row covers outputs or controls, never both.
fn channels(chip: &Chip, first: usize, count: usize) -> Result<Range<usize>, Refusal> {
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

fn layout(values: &Values, chip: Option<&Chip>) -> Option<Result<Layout, Refusal>> {
    let (count, bits): (usize, u8) = (values.integer("count")?, values.integer("bits")?);
    let (group, reverse) = (values.integer("group")?, values.flag("reverse"));
    if bits != 8 && bits != 16 {
        return Some(refuse("bits", format!("bits cannot be {bits}: use 8 or 16")));
    }
    let order: Vec<usize> = match values.text("order").map(str::to_lowercase) {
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
    Some(Ok(Layout { count, wide: bits == 16, order, group, reverse }))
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

fn shape(values: &Values) -> Option<Result<Shape, Refusal>> {
    let (min, max, invert) =
        (values.integer("min")?, values.integer("max")?, values.flag("invert"));
    Some(match values.text("curve")?.parse() {
        Err(message) => refuse("curve", message),
        Ok(_) if min > max => refuse(
            "min",
            format!("min {min} is above max {max}: swap them, and use invert to turn the row over"),
        ),
        Ok(curve) => Ok(Shape { curve, min, max, invert }),
    })
}

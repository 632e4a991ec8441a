//! Says what a list of edits has come to, and how to part fixtures that now share slots.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use serde::Serialize;
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::addresses::{extent_of, start_of};
use crate::config::Config;
use crate::hardware::bus::BusKind;
use crate::merge::predecessors;
use crate::model::words::{self, Quoted, sentence};
use crate::patch::{Lights, Row, SlotAddress};

/// Past this many, fixtures and chips are summed up, so that a summary fits a phone.
const MOST_NAMED: usize = 2;

/// The configuration before and after the edits.
pub struct Outcome {
    pub old: Arc<Config>,
    pub new: Arc<Config>,
}

/// A fixture that is new, or has other slots than before.
#[derive(Serialize, ToSchema)]
pub struct Placed {
    number: u32,
    label: String,
    first: SlotAddress,
    last: SlotAddress,
}

/// Edits that part fixtures, with the words for their button.
pub struct Parting {
    pub label: String,
    pub edit: Value,
}

fn slots_in_words(first: SlotAddress, last: SlotAddress) -> String {
    if first.universe == last.universe {
        return format!(
            "{} of universe {}",
            words::range("slot", first.slot..=last.slot),
            first.universe
        );
    }
    format!(
        "universe {} slot {} to universe {} slot {}",
        first.universe, first.slot, last.universe, last.slot
    )
}

fn by_number(config: &Config) -> HashMap<u32, &Row> {
    config.rows.iter().map(|row| (row.number, row)).collect()
}

impl Outcome {
    fn placed_rows(&self) -> impl Iterator<Item = (&Row, Placed)> {
        let old_rows = by_number(&self.old);
        let ends =
            |config: &Config, row: &Row| (start_of(config, row), extent_of(config, row).last);
        self.new.rows.iter().filter_map(move |row| {
            let (first, last) = ends(&self.new, row);
            let was = old_rows.get(&row.number).map(|was| ends(&self.old, was));
            let placed =
                || (row, Placed { number: row.number, label: row.label.clone(), first, last });
            (was != Some((first, last))).then(placed)
        })
    }

    pub fn placed(&self) -> Vec<Placed> {
        self.placed_rows().map(|(_, placed)| placed).collect()
    }

    /// What has been worked out, in sentences. It is empty if nothing had to be.
    pub fn summary(&self) -> String {
        let mut lines = self.addresses_in_words();
        lines.extend(self.pixels_in_words());
        lines.extend(self.chips_in_words());
        lines.extend(self.universes_in_words());
        lines.iter().map(|line| sentence(line)).collect::<Vec<_>>().join(" ")
    }

    fn addresses_in_words(&self) -> Vec<String> {
        let placed: Vec<_> = self.placed_rows().collect();
        let group_size = if placed.len() > MOST_NAMED { placed.len() } else { 1 };
        let describe = |group: &[(&Row, Placed)]| {
            let first = group.iter().map(|(_, placed)| placed.first).min()?;
            let last = group.iter().map(|(_, placed)| placed.last).max()?;
            let lights = Lights::of(group.iter().map(|(row, _)| *row));
            Some(format!("{} {}", lights.with_verb("takes", "take"), slots_in_words(first, last)))
        };
        placed.chunks(group_size).filter_map(describe).collect()
    }

    /// Where the first new fixture is, if it is on a strip and does not begin it.
    fn pixels_in_words(&self) -> Option<String> {
        let old_rows = by_number(&self.old);
        let row = self.new.rows.iter().find(|row| !old_rows.contains_key(&row.number))?;
        let strip = &self.new.buses[row.bus].chips[row.spans[0].chip];
        let before = (row.spans[0].channels.start - strip.first) / strip.driver.pixel()?.len();
        (before > 0).then(|| format!("{} starts at pixel {} of the strip", row.name(), before + 1))
    }

    /// An I2C address is echoed as it is on the wire, since a number may have been meant as hex.
    fn chips_in_words(&self) -> Vec<String> {
        let old_chips: HashMap<_, _> =
            self.old.chips().map(|(.., chip)| (&chip.name, chip)).collect();
        let mut lines = Vec::new();
        for (bus, _, chip) in self.new.chips() {
            if old_chips.get(&chip.name).is_some_and(|old| old.is_same_part(chip)) {
                continue;
            }
            let (name, model) = (Quoted(&chip.name), chip.model.name.to_uppercase());
            let bus = &self.new.buses[bus];
            let attachment = chip.model.on(bus.wiring.kind).filter(|on| on.addresses > 1);
            lines.push(match (chip.driver.pixel(), attachment) {
                (Some(pixel), _) => {
                    let pixels = words::count(chip.driver.outputs() / pixel.len(), "pixel");
                    format!("strip {name} has {pixels}")
                }
                (None, Some(on)) if on.kind == BusKind::I2c => {
                    format!("{model} {name} is at I2C address {:#04x}", chip.address)
                }
                (None, Some(on)) => {
                    format!("{model} {name} is at address {}", on.number(chip.address))
                }
                (None, None) => {
                    format!("{model} {name} has {}", words::count(chip.driver.outputs(), "output"))
                }
            });
        }
        if lines.len() > MOST_NAMED {
            let more = lines.split_off(1).len();
            lines.push(format!("{more} more are new or changed"));
        }
        lines
    }

    fn universes_in_words(&self) -> Option<String> {
        let predecessors = predecessors(&self.old.universes, &self.new.universes);
        let pairs = || self.new.universes.iter().zip(&predecessors);
        let added = || pairs().filter(|(_, old)| old.is_none()).map(|(universe, _)| universe);
        let numbers = added().next()?.numbers.iter();
        let numbers: Vec<_> =
            numbers.map(|(protocol, n)| format!("{} {n}", protocol.title)).collect();
        let ids: BTreeSet<_> = added().map(|universe| universe.id).collect();
        let (ids_in_words, numbers) = (words::ranges("universe", &ids), numbers.join(" and "));
        Some(match ids.len() {
            1 => format!("{ids_in_words} is new, and listens to {numbers}"),
            _ => format!("{ids_in_words} are new, and listen from {numbers} on"),
        })
    }

    /// Each clash is a fixture that has come onto slots, followed by the fixtures that had them. A
    /// fixture that has only grown keeps its address, and the others make way.
    pub fn parting<'a>(&self, clashes: impl Iterator<Item = &'a [u32]>) -> Option<Parting> {
        let (old_rows, new_rows) = (by_number(&self.old), by_number(&self.new));
        let mut movers = Vec::new();
        let mut after_grown = None;
        for clash in clashes {
            let (newcomer, others) = clash.split_first()?;
            let start = start_of(&self.new, new_rows.get(newcomer)?);
            let has_grown =
                old_rows.get(newcomer).is_some_and(|was| start_of(&self.old, was) == start);
            if has_grown {
                after_grown = Some(extent_of(&self.new, new_rows.get(newcomer)?).next);
            }
            movers.extend_from_slice(if has_grown {
                others
            } else {
                std::slice::from_ref(newcomer)
            });
        }
        let mut rows: Vec<_> =
            movers.iter().filter_map(|number| new_rows.get(number).copied()).collect();
        rows.sort_by_key(|row| (start_of(&self.new, row), row.number));
        rows.dedup_by_key(|row| row.number);
        let near = after_grown.filter(|&start| self.has_room(start, &rows));
        let lights = Lights::of(rows);
        let (first, with) = lights.numbers.split_first()?;
        let mut edit = json!({ "move": { "fixture": first, "with": with } });
        let Some(SlotAddress { universe, slot }) = near else {
            return Some(Parting { label: format!("Move {lights} to free slots"), edit });
        };
        edit["move"]["universe"] = universe.into();
        edit["move"]["slot"] = slot.into();
        Some(Parting { label: format!("Move {lights} along to slot {slot}"), edit })
    }

    /// Whether rows fit one after another from `start`, within its universe and on slots that
    /// nothing else reads.
    fn has_room(&self, start: SlotAddress, movers: &[&Row]) -> bool {
        let config = &self.new;
        let slots: usize = movers.iter().map(|row| row.layout.slots()).sum();
        let wanted = start.slot - 1..start.slot - 1 + slots;
        let found = config.universes.position(|universe| u64::from(universe.id) == start.universe);
        let fits = movers.iter().all(|row| wanted.end <= row.wrap);
        let Some(universe) = found.filter(|_| fits) else { return false };
        let triggers = config.player.triggers.iter();
        let triggers = triggers.filter_map(|trigger| trigger.cause.slot(&config.universes.raw));
        let mut lone_slots = config.rows.iter().filter_map(|row| row.master).chain(triggers);
        let moving: BTreeSet<_> = movers.iter().map(|row| row.number).collect();
        let staying = config.rows.iter().filter(|row| !moving.contains(&row.number));
        let mut parts = staying.flat_map(Row::parts).filter(|part| part.universe == universe);
        !lone_slots.any(|slot| slot.universe == universe && wanted.contains(&slot.index))
            && parts.all(|part| part.slots.end <= wanted.start || wanted.end <= part.slots.start)
    }
}

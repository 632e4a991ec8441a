//! Reads the triggers: a slot that rises, or a contact that closes.

use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;

use super::look::TIMETABLE;
use super::periods::playable;
use crate::config::player_keys as keys;
use crate::config::reader::{Entry, Reader};
use crate::hardware::bus::{Device, sysfs};
use crate::hardware::rig::Bus;
use crate::merge::UniverseSettings;
use crate::model::dmx::Slot;
use crate::model::setting::{Given, Refusal, refuse};
use crate::model::words::Quoted;
use crate::patch::{Lights, Row};

#[derive(Debug)]
pub struct Trigger {
    pub play: String,
    pub cause: Cause,
    pub hold_off: Duration,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Cause {
    /// The universe's id, and the slot from 0.
    Slot {
        universe: u32,
        index: usize,
    },
    Contact(Contact),
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Contact {
    pub gpio: String,
    pub line: u32,
}

impl Cause {
    pub fn slot(&self, universes: &[Arc<UniverseSettings>]) -> Option<Slot> {
        let Self::Slot { universe, index } = *self else { return None };
        let universe = universes.iter().position(|each| each.id == universe)?.into();
        Some(Slot { universe, index })
    }
}

#[derive(Deserialize)]
struct TriggerKeys {
    play: Option<String>,
    universe: Given<u32>,
    slot: Given<usize>,
    line: Given<u32>,
    gpio: String,
    hold_off_ms: u64,
}

pub(super) fn read(
    reader: &Reader,
    universes: &[UniverseSettings],
    buses: &[&Bus],
    rows: &[Row],
) -> Vec<Trigger> {
    let mut triggers: Vec<Trigger> = Vec::new();
    for entry in reader.list("trigger") {
        let Some(trigger) = trigger(entry, universes, buses) else { continue };
        if triggers.iter().any(|earlier| earlier.cause == trigger.cause) {
            entry.error("", "an earlier trigger has the same slot or line: change one of them");
        }
        if let Cause::Slot { universe, .. } = trigger.cause {
            warn_of_fixtures(entry, universe, universes, rows);
        }
        triggers.push(trigger);
    }
    triggers
}

/// The sender of a trigger's slot is a live source, which hides the player in that universe.
fn warn_of_fixtures(entry: Entry, id: u32, universes: &[UniverseSettings], rows: &[Row]) {
    let is_there = |row: &&Row| row.universes.iter().any(|each| universes[each.index()].id == id);
    let lights = Lights::of(rows.iter().filter(is_there));
    if !lights.is_empty() {
        let problem = format!("the player cannot light {lights} while universe {id} has a source");
        entry.warn("universe", format!("{problem}: give triggers a universe of their own"));
    }
}

fn trigger(entry: Entry, universes: &[UniverseSettings], buses: &[&Bus]) -> Option<Trigger> {
    let given: TriggerKeys = entry.read(keys::TRIGGER)?;
    let cause = match (given.universe, given.slot, given.line) {
        (Given::Refused, ..) | (_, Given::Refused, _) | (.., Given::Refused) => return None,
        (Given::Value(universe), Given::Value(slot), Given::LeftOut) => {
            slot_cause(universe, slot, universes)
        }
        (Given::LeftOut, Given::LeftOut, Given::Value(line)) => {
            contact_cause(Contact { gpio: given.gpio, line }, buses)
        }
        _ => refuse("", "a trigger needs a universe and a slot, or else a line"),
    };
    let cause = entry.accept(cause);
    let play = given.play?;
    let play = if play == TIMETABLE { play } else { entry.accept(playable("play", play))? };
    Some(Trigger { play, cause: cause?, hold_off: Duration::from_millis(given.hold_off_ms) })
}

fn slot_cause(universe: u32, slot: usize, known: &[UniverseSettings]) -> Result<Cause, Refusal> {
    if known.iter().all(|each| each.id != universe) {
        return refuse("universe", format!("there is no universe {universe}: add it first"));
    }
    Ok(Cause::Slot { universe, index: slot - 1 })
}

fn contact_cause(contact: Contact, buses: &[&Bus]) -> Result<Cause, Refusal> {
    let Contact { gpio, line } = &contact;
    if !sysfs::is_device_path(Device::Gpio, gpio) {
        let gpio = Quoted(gpio);
        return refuse(
            "gpio",
            format!("{gpio} is not a GPIO chip: use a path like /dev/gpiochip0"),
        );
    }
    let has_line = |bus: &Bus| bus.wiring.gpio == *gpio && bus.wiring.lines.contains(&Some(*line));
    if let Some(bus) = buses.iter().find(|bus| has_line(bus)) {
        let bus = Quoted(&bus.name);
        return refuse("line", format!("bus {bus} drives line {line}: choose another line"));
    }
    Ok(Cause::Contact(contact))
}

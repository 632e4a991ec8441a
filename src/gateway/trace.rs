//! Follows one channel from the console to the chip, and says in words where its way breaks.

use std::time::Instant;

use serde::Serialize;
use utoipa::ToSchema;

use super::snapshot::Snapshot;
use crate::bus::BusKind;
use crate::chip::{Chip, FULL, to_byte};
use crate::dmx::Slot;
use crate::index::{BusIndex, ChipIndex};
use crate::input::Protocol;
use crate::merge::status::{Offer, Signal, SyncState, UniverseStatus};
use crate::output::RunningBus;
use crate::patch::Row;
use crate::setting::{Quoted, Value};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Stage {
    Source,
    Slot,
    Patch,
    Curve,
    Test,
    Budget,
    Register,
    Write,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Ok,
    /// It works, in a way that may surprise.
    Note,
    /// It works, and this is where the level becomes 0.
    Dark,
    Broken,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Step {
    pub stage: Stage,
    pub outcome: Outcome,
    pub text: String,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Trace {
    pub chip: String,
    pub channel: String,
    /// The level, 0 to 255, last written to the channel.
    pub level: u8,
    /// The outcome of the step that matters most, and what that step says.
    pub outcome: Outcome,
    pub verdict: String,
    pub steps: Vec<Step>,
}

struct Tracer<'a> {
    snapshot: &'a Snapshot,
    bus: BusIndex,
    chip_index: ChipIndex,
    chip: &'a Chip,
    channel: usize,
    now: Instant,
    steps: Vec<Step>,
}

pub fn trace(snapshot: &Snapshot, name: &str, channel: &Value) -> Result<Trace, String> {
    let now = Instant::now();
    let config = &snapshot.running.config;
    let found = config.chips().find(|(.., chip)| chip.name == name);
    let (bus, chip_index, chip) =
        found.ok_or_else(|| format!("there is no chip named {}", Quoted(name)))?;
    let channel = chip.find_channel(channel)?;
    let mut tracer = Tracer { snapshot, bus, chip_index, chip, channel, now, steps: Vec::new() };
    let mut rows = config.rows.iter().zip(1..);
    match rows.find(|(row, _)| row.bus == bus && row.span().contains(&(chip.first + channel))) {
        Some((row, number)) => tracer.input(row, number),
        None if channel >= chip.driver.outputs() => tracer.add(
            Stage::Patch,
            Outcome::Ok,
            "No row patches this control, so it stays as configured.",
        ),
        None => tracer.add(
            Stage::Patch,
            Outcome::Broken,
            "No patch row feeds this channel, so it stays off. Add one in Patch.",
        ),
    }
    let level = tracer.output();
    let steps = tracer.steps;
    // A fault on the wire hides everything before it, and a test hides the desk.
    let telling =
        (steps.iter().find(|step| step.stage == Stage::Write && step.outcome == Outcome::Broken))
            .or_else(|| steps.iter().find(|step| step.stage == Stage::Test))
            .or_else(|| steps.iter().find(|step| step.outcome == Outcome::Broken))
            .or_else(|| steps.iter().find(|step| step.outcome == Outcome::Dark && level == 0));
    let lit = || {
        let text = format!(
            "ledgate has sent level {level}. If the LED is dark all the same, check its supply, \
             its wiring and the chip's address pins."
        );
        (Outcome::Ok, text)
    };
    let (outcome, verdict) = telling.map_or_else(lit, |step| (step.outcome, step.text.clone()));
    Ok(Trace {
        chip: chip.name.clone(),
        channel: chip.channel_name(channel),
        level,
        outcome,
        verdict,
        steps,
    })
}

fn describe(Offer { source, .. }: &Offer) -> String {
    let name =
        if source.name.is_empty() { String::new() } else { format!(" {}", Quoted(&source.name)) };
    format!("{} source{name} at {}", source.protocol.title(), source.address)
}

impl Tracer<'_> {
    fn add(&mut self, stage: Stage, outcome: Outcome, text: impl Into<String>) {
        self.steps.push(Step { stage, outcome, text: text.into() });
    }

    fn input(&mut self, row: &Row, number: usize) {
        let Snapshot { merge, running, .. } = self.snapshot;
        let index = self.chip.first + self.channel;
        let slot = row.source(index - row.first);
        let universe = merge.status_of(slot.universe);
        self.sources(&universe, slot);
        let place = format!("slot {} of universe {}", slot.index + 1, universe.id);
        let level = merge.levels(slot.universe).map(|levels| match row.layout.wide {
            true => u16::from_be_bytes([levels[slot.index], levels[slot.index + 1]]),
            false => levels[slot.index].into(),
        });
        let scale = if row.layout.wide { " of 65535, with the slot after it" } else { "" };
        match level {
            None => {
                self.add(Stage::Slot, Outcome::Note, format!("There is no level yet for {place}."))
            }
            Some(0) if !row.shape.invert && row.shape.min == 0 => {
                self.add(
                    Stage::Slot,
                    Outcome::Dark,
                    format!(
                        "The level of {place} is 0. Raise it on the console, or check the \
                         fixture's address there."
                    ),
                );
            }
            Some(level) => self.add(
                Stage::Slot,
                Outcome::Ok,
                format!("The level of {place} is {level}{scale}."),
            ),
        }
        let label =
            if row.label.is_empty() { String::new() } else { format!(" ({})", Quoted(&row.label)) };
        self.add(
            Stage::Patch,
            Outcome::Ok,
            format!("Patch row {number}{label} sends {place} to this channel."),
        );
        if let Some(master) = row.master {
            let place = format!(
                "slot {} of universe {}",
                master.index + 1,
                running.config.universes[master.universe].id
            );
            match merge.levels(master.universe).map_or(0, |levels| levels[master.index]) {
                0 => self.add(
                    Stage::Curve,
                    Outcome::Dark,
                    format!("The row's master, {place}, is at 0. Raise it on the console."),
                ),
                level => self.add(
                    Stage::Curve,
                    Outcome::Ok,
                    format!("The row's master, {place}, is at {level}."),
                ),
            }
        }
        if level.is_some() {
            let (shape, mut levels) = (row.shape, running.config.buses[self.bus].resting_levels());
            let feeds = running.config.table.feeds(self.bus).iter();
            feeds
                .filter(|feed| feed.universe == slot.universe)
                .for_each(|feed| feed.apply(|n| merge.levels(n), &mut levels));
            let inverted = if shape.invert { ", inverted" } else { "" };
            let range = if (shape.min, shape.max) == (0, 255) {
                String::new()
            } else {
                format!(", from {} to {}", shape.min, shape.max)
            };
            let percent = f64::from(levels[index]) * 100.0 / f64::from(FULL);
            let outcome = if to_byte(levels[index]) == 0 { Outcome::Dark } else { Outcome::Ok };
            self.add(
                Stage::Curve,
                outcome,
                format!("The curve ({}{inverted}{range}) makes that {percent:.1} %.", shape.curve),
            );
        }
    }

    fn sources(&mut self, universe: &UniverseStatus, slot: Slot) {
        let offers = self.snapshot.merge.offers(slot);
        let top = offers.iter().filter_map(|offer| offer.priority).max();
        for offer in &offers {
            let (who, level, rate) = (describe(offer), offer.level, offer.source.rate_hz);
            let (outcome, text) = match (offer.priority, offer.source.sync) {
                (None, _) => (Outcome::Note, format!("{who} does not offer this slot.")),
                (Some(priority), _) if Some(priority) < top => (
                    Outcome::Note,
                    format!("{who} sends {level}, and loses with priority {priority}."),
                ),
                (_, SyncState::Frozen) => (
                    Outcome::Broken,
                    format!("{who} is frozen at {level}, because its sync packets have stopped."),
                ),
                (Some(priority), _) => (
                    Outcome::Ok,
                    format!(
                        "{who} sends {level} at priority {priority}, {rate:.0} times a second."
                    ),
                ),
            };
            self.add(Stage::Source, outcome, text);
        }
        let id = universe.id;
        let text = match universe.state {
            Signal::Live if top.is_some() => return,
            Signal::Live => format!(
                "No source of universe {id} offers this slot: its per-address priority is 0."
            ),
            Signal::Waiting => {
                format!("Nothing has been received for universe {id}. {}", self.hint(universe))
            }
            Signal::Lost => format!(
                "Universe {id} has no source, so on_loss = \"{}\" applies. {}",
                universe.on_loss,
                self.hint(universe)
            ),
        };
        self.add(Stage::Source, Outcome::Broken, text);
    }

    /// What a silent universe listens to, and the nearest traffic that nothing listens to.
    fn hint(&self, universe: &UniverseStatus) -> String {
        let wanted = [(Protocol::ArtNet, universe.artnet), (Protocol::Sacn, universe.sacn)];
        let wanted: Vec<_> =
            wanted.into_iter().filter_map(|(protocol, number)| Some((protocol, number?))).collect();
        let names: Vec<_> = wanted
            .iter()
            .map(|(protocol, number)| format!("{} {number}", protocol.title()))
            .collect();
        let distance = |protocol, heard: u16| {
            wanted.iter().map(|&(p, number)| (p != protocol, number.abs_diff(heard))).min()
        };
        let unheard = self.snapshot.merge.unheard();
        let advice =
            match unheard.iter().min_by_key(|traffic| distance(traffic.protocol, traffic.universe))
            {
                Some(traffic) => format!(
                    "but {} is sending {} {}, which nothing listens to. Consoles differ in \
                     counting from 0 or 1.",
                    traffic.address,
                    traffic.protocol.title(),
                    traffic.universe
                ),
                None => "so check that the console sends that, to this host, and check the cable."
                    .to_owned(),
            };
        format!("It listens to {}, {advice}", names.join(" and "))
    }

    /// Returns the level that was last written.
    fn output(&mut self) -> u8 {
        let Self { snapshot, bus, chip_index, chip, channel, now, .. } = *self;
        let RunningBus { config: bus_config, mailbox } = &snapshot.running.buses[bus];
        let mut targets = snapshot.test.iter().flat_map(|test| &test.targets);
        if targets
            .any(|target| target.bus == bus && target.channels.contains(&(chip.first + channel)))
        {
            self.add(
                Stage::Test,
                Outcome::Note,
                "A test is overriding the desk on this channel. End it to give the desk control.",
            );
        }
        let factor = mailbox.stats.budget_factor();
        if factor < 1.0 {
            self.add(
                Stage::Budget,
                Outcome::Note,
                format!("The bus's current budget dims it to {:.0} %.", factor * 100.0),
            );
        }
        let (levels, written_at) =
            (bus_config.view.levels(chip_index), bus_config.view.written_at(chip_index));
        if written_at.is_some() {
            let mut image = vec![0; chip.driver.image_len()];
            chip.driver.render(&levels, &mut image);
            self.add(
                Stage::Register,
                Outcome::Ok,
                format!("Last written: {}.", chip.driver.register(channel, &image)),
            );
            for control in (chip.driver.outputs()..chip.channels())
                .filter(|&n| levels[n] != FULL && n != channel)
            {
                let outcome = if levels[control] == 0 { Outcome::Dark } else { Outcome::Note };
                self.add(
                    Stage::Register,
                    outcome,
                    format!(
                        "The desk has the chip's {} control at {}.",
                        chip.channel_name(control),
                        to_byte(levels[control])
                    ),
                );
            }
        }
        let (wiring, name) = (&bus_config.bus.wiring, Quoted(&bus_config.bus.name));
        let fault = snapshot
            .running
            .bus_fault(bus, now)
            .or_else(|| snapshot.running.chip_fault(bus, chip_index));
        let (outcome, text) = match (fault, written_at) {
            (Some(fault), _) => (Outcome::Broken, format!("On bus {name}, {fault}.")),
            (None, None) => (
                Outcome::Note,
                "The chip has not been written yet. With on_start = \"hold\" it waits for its \
                 first levels."
                    .to_owned(),
            ),
            (None, Some(at)) => {
                let proof = match wiring.kind {
                    _ if wiring.is_sim() => "The chip is virtual, so no real LED lights",
                    BusKind::I2c => "The chip acknowledged",
                    _ if wiring.acknowledge => "The chip acknowledged",
                    _ => {
                        "This bus carries no answer, so ledgate cannot tell whether the chip heard"
                    }
                };
                (
                    Outcome::Ok,
                    format!(
                        "Written on bus {name} {:.2} s ago. {proof}.",
                        (now - at).as_secs_f32()
                    ),
                )
            }
        };
        self.add(Stage::Write, outcome, text);
        to_byte(levels[channel])
    }
}

//! Reads the chips, and puts them on their buses.

use std::collections::HashMap;

use serde::Deserialize;

use super::buses::{self, BusDraft, Buses};
use super::power::{self, ChannelMa};
use super::reader::{Entry, Reader, unknown};
use super::{advice, keys};
use crate::hardware::bus::{BusKind, Wiring};
use crate::hardware::chip::{Attachment, Chip, MODELS, Model};
use crate::hardware::power::Supply;
use crate::hardware::rig::Bus;
use crate::model::index::{BusIndex, ChipIndex, IndexVec, SupplyIndex};
use crate::model::message::{Code, Words};
use crate::model::setting::{Refusal, Values, refuse};
use crate::model::words::Quoted;
use crate::patch::Row;

const MAX_CHANNELS: usize = 1 << 20;

/// The keys that every chip has.
#[derive(Deserialize)]
struct ChipKeys {
    name: Option<String>,
    model: Option<String>,
    bus: Option<String>,
    address: Option<u8>,
    supply: Option<String>,
    channel_ma: Option<ChannelMa>,
    output_volts: Option<f64>,
}

/// What a chip's name stands for.
pub enum Named {
    Placed(BusIndex, ChipIndex),
    /// The chip has no usable bus, but its patch rows can still be checked.
    Stray(Box<Chip>),
    /// Not even the chip's channels are known.
    Broken,
}

/// The buses and chips, as far as their mistakes let them be built.
pub struct RigDraft<'a> {
    pub buses: IndexVec<BusIndex, BusDraft<'a>>,
    pub supplies: IndexVec<SupplyIndex, Supply>,
    pub chips: HashMap<String, Named>,
}

/// A chip's table, before its bus is known.
struct ChipDraft<'a> {
    entry: Entry<'a>,
    name: String,
    given: ChipKeys,
    model: Option<&'static Model>,
    /// The values of the model's keys.
    settings: Values,
}

pub fn read<'a>(reader: &'a Reader<'a>) -> RigDraft<'a> {
    let drafts: Vec<_> = reader.list("chip").into_iter().filter_map(draft).collect();
    let Buses { drafts: buses, by_name } = buses::read(reader, &models_by_bus(&drafts));
    advice::on_shared_controllers(&buses.raw);
    let supplies = power::read_supplies(reader);
    let mut rig = RigDraft { buses, supplies, chips: HashMap::new() };
    let mut line_of_name = HashMap::new();
    let mut channels = 0;
    for draft in drafts.iter().take_while(|_| !reader.has_enough_errors()) {
        let bus = draft.given.bus.as_ref().and_then(|name| {
            if !by_name.contains_key(name) {
                draft.entry.error("bus", unknown("bus", name, &sorted_names(&by_name)));
            }
            by_name.get(name)?.index
        });
        let mut named = place(draft, bus, &mut rig).unwrap_or(Named::Broken);

        let was_within_limit = channels <= MAX_CHANNELS;
        channels += rig.find(&named).map_or(0, Chip::channels);
        if channels > MAX_CHANNELS {
            if was_within_limit {
                let message = format!(
                    "more than the limit of {MAX_CHANNELS} channels: split the rig over several \
                     gateways"
                );
                draft.entry.error("", message);
            }
            if let Named::Placed(bus, _) = named {
                rig.buses[bus].bus.chips.pop();
            }
            named = Named::Broken;
        }

        if let Some(&line) = line_of_name.get(&draft.name) {
            draft.entry.name_is_taken(&draft.name, line);
        } else {
            line_of_name.insert(&draft.name, draft.entry.line());
            rig.chips.insert(draft.name.clone(), named);
        }
    }
    rig
}

pub fn sorted_names<T>(named: &HashMap<String, T>) -> Vec<&str> {
    // Enough for a "did you mean" on any real rig, without making a huge file slow to refuse.
    let mut names: Vec<_> = named.keys().map(String::as_str).take(1000).collect();
    names.sort_unstable();
    names
}

impl RigDraft<'_> {
    /// Notes which outputs no fixture lights, on the chips that test their LEDs.
    pub fn mark_unpatched(&mut self, rows: &[Row]) {
        for chip in self.buses.iter_mut().flat_map(|draft| &mut draft.bus.chips) {
            chip.unpatched = if chip.driver.self_test().is_some() { u64::MAX } else { 0 };
        }
        for row in rows {
            let chips = &mut self.buses[row.bus].bus.chips;
            for ((index, channel), emitter) in
                row.wiring().zip(row.layout.pixel.emitters.iter().cycle())
            {
                let chip = &mut chips[index];
                if chip.unpatched != 0 && emitter.is_some() {
                    chip.unpatched &= !(1 << (channel - chip.first));
                }
            }
        }
    }

    pub fn find<'s>(&'s self, named: &'s Named) -> Option<&'s Chip> {
        match named {
            Named::Placed(bus, chip) => Some(&self.buses[*bus].bus.chips[*chip]),
            Named::Stray(chip) => Some(chip),
            Named::Broken => None,
        }
    }
}

fn draft(entry: Entry) -> Option<ChipDraft> {
    let given: ChipKeys = entry.read_some(keys::CHIP)?;
    let model = given.model.as_ref().and_then(|name| entry.accept(find_model(name)));
    let mut settings = Values::default();
    if let Some(model) = model {
        settings = entry.values(model.keys);
        entry.refuse_keys_other_than(&[keys::CHIP, model.keys]);
    }
    let name = given.name.clone()?;
    entry.check_name(&name);
    Some(ChipDraft { entry, name, given, model, settings })
}

pub fn find_model(name: &str) -> Result<&'static Model, Refusal> {
    if let Some(model) = MODELS.iter().find(|model| model.name == name) {
        return Ok(model);
    }
    let names: Vec<_> = MODELS.iter().map(|model| model.name).collect();
    refuse("model", unknown("model", name, &names))
}

fn models_by_bus<'d>(drafts: &'d [ChipDraft]) -> HashMap<&'d str, Vec<&'static Model>> {
    let mut models: HashMap<_, Vec<_>> = HashMap::new();
    for draft in drafts {
        if let (Some(bus), Some(model)) = (&draft.given.bus, draft.model) {
            models.entry(bus.as_str()).or_default().push(model);
        }
    }
    models
}

/// Builds a chip and puts it on its bus, going as far as its mistakes allow.
fn place(draft: &ChipDraft, index: Option<BusIndex>, rig: &mut RigDraft) -> Option<Named> {
    let entry = draft.entry;
    let supply_name = draft.given.supply.as_deref();
    let supply = supply_name.and_then(|name| power::find_supply(entry, name, &rig.supplies));
    let model = draft.model?;
    let attachment = index.and_then(|index| entry.accept(attach(model, &rig.buses[index].bus)));
    let (Some(index), Some(attachment)) = (index, attachment) else {
        return Some(Named::Stray(Box::new(build(draft, &buses::no_wiring())?)));
    };
    let BusDraft { entry: bus_entry, bus } = &mut rig.buses[index];
    let mut chip = build(draft, &bus.wiring)?;
    if let Some(problem) = chip.driver.clock_problem() {
        let chip = chip.noun_and_name();
        bus_entry.error("clock_hz", format!("{chip} cannot read this clock, since {problem}"));
    }
    let address = draft.given.address.map(|given| free_address(model, attachment, given, bus));
    let Some(address) = address.and_then(|address| entry.accept(address)) else {
        return Some(Named::Stray(Box::new(chip)));
    };
    power::require_current(entry, &chip, bus, supply.and(supply_name));
    chip.supply = supply;
    chip.address = address;
    advice::on_address(entry, address, bus.wiring.kind);
    if let Some(last) = bus.chips.last() {
        chip.first = last.span().end;
        // Chips with the same settings share a driver, which is then in the cache for all but the
        // first.
        if last.model.name == model.name && last.settings == chip.settings {
            chip.driver = last.driver.clone();
        }
    }
    Some(Named::Placed(index, bus.chips.push(chip)))
}

fn attach(model: &'static Model, bus: &Bus) -> Result<&'static Attachment, Refusal> {
    if let Some(attachment) = model.on(bus.wiring.kind) {
        return Ok(attachment);
    }
    let message = Words::new(|say| {
        let kinds: Vec<_> = model.buses.iter().map(|on| say.name(on.kind.name())).collect();
        format!(
            "{} does not work on the {} bus {}: put it on a bus of kind {}",
            say.model(model.name),
            say.name(bus.wiring.kind.name()),
            Quoted(&bus.name),
            kinds.join(" or ")
        )
    });
    refuse("bus", message)
}

/// The chip, still without its address and its place among its bus's levels.
fn build(draft: &ChipDraft, wiring: &Wiring) -> Option<Chip> {
    let model = draft.model?;
    if draft.settings.lacks_a_required_key() {
        return None;
    }
    let driver = match draft.entry.accept((model.build)(&draft.settings, wiring)) {
        Some(driver) => driver,
        // With its own settings refused, a chip is built from the defaults for its rows' sake.
        None => (model.build)(&draft.settings.required_only(), wiring).ok()?,
    };
    let mut chip = Chip {
        name: draft.name.clone(),
        model,
        address: 0,
        first: 0,
        channel_ma: Vec::new(),
        supply: None,
        unpatched: 0,
        settings: draft.settings.clone(),
        driver,
    };
    if let Some(given) = &draft.given.channel_ma {
        chip.channel_ma = power::channel_currents(draft.entry, given, &chip);
    }
    advice::on_chip(draft.entry, &chip, draft.given.output_volts);
    Some(chip)
}

/// No chip may have an address that every chip of another model on its bus answers.
fn refuse_shared_addresses(attachment: &Attachment, address: u8, bus: &Bus) -> Result<(), Refusal> {
    for other in &bus.chips {
        let name = Quoted(&other.name);
        let theirs = other.model.on(attachment.kind);
        if let Some(purpose) = theirs.and_then(|theirs| theirs.shared_as(address)) {
            let message = format!(
                "{address:#04x} is {purpose}, and chip {name} on this bus is one: strap another \
                 address"
            );
            return refuse("address", message);
        }
        if let Some(purpose) = attachment.shared_as(other.address) {
            let message = format!(
                "chip {name} on this bus has {:#04x}, which is {purpose}: strap another address on \
                 that chip",
                other.address
            );
            return refuse("bus", message);
        }
    }
    Ok(())
}

/// The address on the wire, if no other chip on the bus has it.
fn free_address(
    model: &Model,
    attachment: &Attachment,
    given: u8,
    bus: &Bus,
) -> Result<u8, Refusal> {
    let address = attachment.address(model, given)?;
    refuse_shared_addresses(attachment, address, bus)?;
    let Some(other) = bus.chips.iter().find(|other| other.address == address) else {
        return Ok(address);
    };
    let other = other.noun_and_name();
    let bus = Quoted(&bus.name);
    if attachment.addresses == 1 {
        let message = Words::new(|say| {
            format!(
                "bus {bus} already has {other}, and {} has no address pins: give it a bus of its own",
                say.model(model.name)
            )
        });
        return refuse("bus", message.coded(Code::DeviceTaken));
    }
    let shown =
        if attachment.kind == BusKind::I2c { format!("{address:#04x}") } else { given.to_string() };
    let message =
        format!("{other} already has address {shown} on bus {bus}: strap and give another address");
    refuse("address", Words::from(message).coded(Code::AddressTaken))
}

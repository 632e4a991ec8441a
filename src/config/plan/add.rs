//! Adds fixtures, with the bus and the chips that they need.

use std::sync::Arc;

use super::addresses::asked_for;
use super::draft::{Draft, number_in, refusal, set_number, text_in};
use super::outputs::{FreeOutputs, Wired, length_key, lengthen, one_unit};
use super::request::AddLights;
use super::resize::checked_pixels;
use crate::config::record::Record;
use crate::config::rig::find_model;
use crate::config::{Config, Problems};
use crate::hardware::bus::SIM;
use crate::hardware::chip::{Attachment, Chip, Driver, Model};
use crate::model::index::{BusIndex, ChipIndex};
use crate::model::message::{Code, Words};
use crate::model::setting::Value;
use crate::model::words::Quoted;
use crate::patch::{Letters, Lights, Row};

const MOST_FIXTURES: usize = 1024;
/// The patch keys that are worked out here, and so cannot be given.
const WORKED_OUT: [&str; 5] = ["universe", "slot", "chip", "channel", "count"];

/// What the new fixtures are plugged into.
struct Target {
    config: Arc<Config>,
    name: String,
    model: &'static Model,
    /// The driver of one chip, or of one pixel of a strip.
    unit: Arc<dyn Driver>,
    attachment: &'static Attachment,
    /// The keys for new chips.
    keys: Record,
    /// Set if the bus was there before.
    bus: Option<BusIndex>,
    /// The request chose the bus by its name, and so means to go on with a strip that is on it.
    is_bus_named: bool,
    /// The address on the wire, if the request gives one.
    address: Option<u8>,
}

/// `name`, or else "name 2", "name 3" and so on.
fn free_name(list: &[Record], name: &str) -> String {
    let is_taken = |name: &str| list.iter().any(|each| text_in(each, "name") == Some(name));
    let mut names = [name.to_owned()].into_iter().chain((2..).map(|n| format!("{name} {n}")));
    names.find(|name| !is_taken(name)).unwrap_or_default()
}

impl Target {
    fn chips(&self) -> impl Iterator<Item = (ChipIndex, &Chip)> {
        self.bus.into_iter().flat_map(|bus| self.config.buses[bus].chips.iter_enumerated())
    }

    fn rows(&self) -> impl Iterator<Item = &Row> {
        self.config.rows.iter().filter(|row| Some(row.bus) == self.bus && !row.controls)
    }

    fn may_use(&self, chip: &Chip) -> bool {
        chip.model.name == self.model.name && self.address.is_none_or(|own| own == chip.address)
    }

    /// The addresses for new chips, from the one that the request gives.
    fn free_addresses(&self) -> Vec<u8> {
        let is_taken = |address: u8| {
            self.chips().any(|(_, chip)| {
                let theirs = chip.model.on(self.attachment.kind);
                chip.address == address || theirs.is_some_and(|on| on.shared_as(address).is_some())
            })
        };
        let usable = self.attachment.usable_addresses();
        usable.filter(|&address| Some(address) >= self.address && !is_taken(address)).collect()
    }

    fn no_room(&self) -> Problems {
        let lights = Lights::of(self.rows());
        let words = match self.chips().next() {
            Some((_, chip)) if self.attachment.addresses == 1 => {
                let there = match lights.is_empty() {
                    true => format!("{} is", Quoted(&chip.name)),
                    false => lights.with_verb("is", "are"),
                };
                format!("{there} plugged in there already: choose another output of the board")
            }
            _ => format!(
                "these lights need more outputs than the free {} addresses of one bus give: add \
                 fewer, and put the rest on another bus",
                self.model.name.to_uppercase()
            ),
        };
        refusal("bus", "device", Words::from(words).coded(Code::DeviceTaken))
    }

    /// What a pixel's channels light where the fixture does not say.
    fn usual_emitters(&self, fixture: &Record) -> String {
        let sent = text_in(fixture, "order").and_then(|order| order.parse::<Letters>().ok());
        match (self.unit.pixel(), sent) {
            (Some(pixel), _) => pixel.to_owned(),
            (None, Some(sent)) => sent.sorted().to_string(),
            (None, None) => "rgb".to_owned(),
        }
    }

    /// A fixture's patch row with its emitters, and the number of its channels.
    fn row(&self, mut fixture: Record) -> Result<(Record, usize), Problems> {
        if let Some(key) = WORKED_OUT.into_iter().find(|key| fixture.contains_key(key)) {
            return Err(refusal("patch", key, format!("leave {key} out: it is worked out")));
        }
        let pixels =
            if fixture.contains_key("pixels") { number_in(&fixture, "pixels") } else { Some(1) };
        let pixels = checked_pixels(pixels)?;
        fixture.remove("pixels");
        if !fixture.contains_key("emitters") {
            fixture.insert("emitters".to_owned(), Value::Text(self.usual_emitters(&fixture)));
        }
        let emitters = text_in(&fixture, "emitters").and_then(|text| text.parse::<Letters>().ok());
        let count = pixels * emitters.map_or(1, |emitters| emitters.len());
        set_number(&mut fixture, "count", count);
        Ok((fixture, count))
    }
}

impl Draft {
    pub fn add(&mut self, request: AddLights) -> Result<(), Problems> {
        self.check()?;
        let AddLights { name, bus, chip, mut fixtures, universe, slot } = request;
        let name = name.trim();
        if name.is_empty() {
            return Err(refusal("patch", "label", "give the lights a name"));
        }
        if !(1..=MOST_FIXTURES).contains(&fixtures.len()) {
            let words = format!("add 1 to {MOST_FIXTURES} fixtures at a time");
            return Err(refusal("patch", "", words));
        }
        let target = self.target(name, bus, chip)?;
        self.label(&mut fixtures, name);
        let rows: Vec<_> =
            fixtures.into_iter().map(|each| target.row(each)).collect::<Result<_, _>>()?;
        let (rows, counts): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
        let wiring = match length_key(target.model) {
            Some(key) => self.wire_in_line(&target, key, &counts)?,
            None => self.wire_to_chips(&target, &counts)?,
        };
        self.agree_with_used_chips(&target, &wiring)?;
        let mut added = Vec::new();
        for (mut row, Wired { chip, output, runs_on }) in rows.into_iter().zip(wiring) {
            row.insert("chip".to_owned(), Value::Text(chip));
            set_number(&mut row, "channel", output + 1);
            if runs_on {
                row.insert("run_on".to_owned(), Value::Flag(true));
            }
            added.push(self.rows().len());
            self.list("patch").push(row);
        }
        self.place_in_turn(&added, asked_for(universe, slot)?)
    }

    /// Finds the model and the bus, and adds the bus if it is new.
    fn target(
        &mut self,
        name: &str,
        mut bus: Record,
        mut keys: Record,
    ) -> Result<Target, Problems> {
        let config = self.config.clone();
        let model = find_model(text_in(&keys, "model").unwrap_or_default())
            .map_err(|why| refusal("chip", "model", why.message))?;
        let named = config.buses.position(|each| Some(&*each.name) == text_in(&bus, "name"));
        let device = text_in(&bus, "device").filter(|&device| device != SIM);
        // Several buses may be on one GPIO or PWM chip, each with a line of its own.
        let on_device = config
            .buses
            .position(|each| Some(&*each.wiring.device) == device && each.wiring.kind.is_clocked());
        let index = named.or(on_device);
        let kind = index.map(|index| config.buses[index].wiring.kind.name());
        let kind = kind.or(text_in(&bus, "kind"));
        let attachment =
            model.buses.iter().find(|on| kind.is_none_or(|kind| kind == on.kind.name()));
        let Some(attachment) = attachment else {
            let words =
                format!("{} does not work there: choose another bus", model.name.to_uppercase());
            return Err(refusal("bus", "kind", words));
        };
        let bus_name = match index {
            Some(index) => config.buses[index].name.clone(),
            None => {
                let name = free_name(self.list("bus"), text_in(&bus, "name").unwrap_or(name));
                bus.insert("name".to_owned(), name.as_str().into());
                bus.insert("kind".to_owned(), attachment.kind.name().into());
                self.list("bus").push(bus);
                name
            }
        };
        keys.insert("bus".to_owned(), Value::Text(bus_name));
        let address = keys.contains_key("address").then(|| given_address(model, attachment, &keys));
        let no_driver = || refusal("chip", "model", "this model needs more settings");
        Ok(Target {
            name: text_in(&keys, "name").unwrap_or(name).to_owned(),
            unit: one_unit(model, &keys).ok_or_else(no_driver)?,
            address: address.transpose()?,
            bus: index,
            is_bus_named: named.is_some(),
            config,
            model,
            attachment,
            keys,
        })
    }

    /// Names the fixtures that have no label, counting on from those that have the name already.
    fn label(&self, fixtures: &mut [Record], name: &str) {
        let count_of = |row: &Row| match row.label.strip_prefix(name)? {
            "" => Some(1),
            rest => rest.strip_prefix(' ')?.parse::<u32>().ok(),
        };
        let last = self.config.rows.iter().filter_map(count_of).max().unwrap_or(0);
        let is_only_one = last == 0 && fixtures.len() == 1;
        for (fixture, n) in fixtures.iter_mut().zip(u64::from(last) + 1..) {
            if !fixture.contains_key("label") {
                let label = if is_only_one { name.to_owned() } else { format!("{name} {n}") };
                fixture.insert("label".to_owned(), Value::Text(label));
            }
        }
    }

    /// The request's chip keys must hold for the chips that were there before too. Such a chip
    /// takes them, unless that would replace a setting of lights that the request does not name.
    fn agree_with_used_chips(&mut self, target: &Target, wiring: &[Wired]) -> Result<(), Problems> {
        let identifying = ["name", "bus", "address", length_key(target.model).unwrap_or_default()];
        for (index, chip) in target.chips() {
            let is_used = wiring.iter().any(|wired| wired.chip == chip.name);
            let Some(record) = self.chip_mut(&chip.name).filter(|_| is_used) else { continue };
            let is_idle = !target.rows().flat_map(|row| &row.spans).any(|span| span.chip == index);
            for key in target.keys.keys().filter(|key| !identifying.contains(key)) {
                if is_idle || record.value_or_default(key, target.model.keys).is_none() {
                    record
                        .extend(target.keys.get(key).map(|value| (key.to_owned(), value.clone())));
                } else if record.differs_in(&target.keys, key, target.model.keys) {
                    let words = Words::new(|say| {
                        format!(
                            "these lights would go on {}, whose {} is not this one: leave it \
                             out, or change it there first",
                            chip.noun_and_name(),
                            say.name(key)
                        )
                    });
                    return Err(refusal("chip", key, words));
                }
            }
        }
        Ok(())
    }

    /// Adds a chip at an address on the wire, and returns its name.
    fn add_chip(&mut self, target: &Target, address: u8) -> String {
        let name = free_name(self.list("chip"), &target.name);
        let mut chip = target.keys.clone();
        chip.insert("name".to_owned(), name.as_str().into());
        if target.attachment.addresses > 1 && target.address != Some(address) {
            set_number(&mut chip, "address", target.attachment.number(address).into());
        }
        self.list("chip").push(chip);
        name
    }

    /// Puts fixtures one after another at the end of a strip or a chain, which grows to hold them.
    fn wire_in_line(
        &mut self,
        target: &Target,
        key: &str,
        counts: &[usize],
    ) -> Result<Vec<Wired>, Problems> {
        let is_strip = target.unit.pixel().is_some();
        let may_go_on = target.is_bus_named || !is_strip || target.rows().next().is_none();
        let found = target.chips().find(|(_, chip)| may_go_on && target.may_use(chip));
        let (chip, mut output) = match (found, target.free_addresses().first()) {
            (Some((_, chip)), _) => {
                let ends = target.rows().flat_map(|row| &row.spans).map(|span| span.channels.end);
                let end = ends.max().map_or(0, |end| end - chip.first);
                (chip.name.clone(), end.next_multiple_of(chip.driver.pixel().map_or(1, str::len)))
            }
            (None, Some(&address)) => (self.add_chip(target, address), 0),
            (None, None) => return Err(target.no_room()),
        };
        let mut wiring = Vec::new();
        for count in counts {
            wiring.push(Wired { chip: chip.clone(), output, runs_on: false });
            output += count;
        }
        if let Some(record) = self.chip_mut(&chip) {
            lengthen(record, key, output, target.unit.outputs());
        }
        Ok(wiring)
    }

    /// Puts each fixture on the first free outputs, and adds chips until all have theirs.
    fn wire_to_chips(&mut self, target: &Target, counts: &[usize]) -> Result<Vec<Wired>, Problems> {
        let mut free = FreeOutputs::default();
        for (index, chip) in target.chips() {
            let outputs = chip.driver.outputs();
            let spans = target.rows().flat_map(|row| &row.spans).filter(|span| span.chip == index);
            let patched =
                spans.map(|span| span.channels.start - chip.first..span.channels.end - chip.first);
            let unusable = (!target.may_use(chip)).then_some(0..outputs);
            free.add_chip(chip.name.clone(), outputs, patched.chain(unusable));
        }
        let other = target.chips().find(|(_, chip)| Some(chip.address) == target.address);
        if let Some((_, other)) = other.filter(|(_, chip)| !target.may_use(chip)) {
            let words =
                format!("{} has that address already: strap another one", Quoted(&other.name));
            return Err(refusal("chip", "address", Words::from(words).coded(Code::AddressTaken)));
        }
        let mut addresses = target.free_addresses().into_iter();
        let mut wiring = Vec::new();
        while let Some(&count) = counts.get(wiring.len()) {
            if let Some(wired) = free.take(count) {
                wiring.push(wired);
                continue;
            }
            let address = addresses.next().ok_or_else(|| target.no_room())?;
            free.add_chip(self.add_chip(target, address), target.unit.outputs(), []);
        }
        Ok(wiring)
    }
}

/// The address on the wire that a chip's keys ask for.
fn given_address(model: &Model, attachment: &Attachment, keys: &Record) -> Result<u8, Problems> {
    let Some(given) = number_in(keys, "address").and_then(|given| u8::try_from(given).ok()) else {
        return Err(refusal("chip", "address", "give the address as a whole number from 0 to 255"));
    };
    attachment.address(model, given).map_err(|why| refusal("chip", "address", why.message))
}

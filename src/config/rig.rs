//! Reads the buses and their chips.

use std::collections::HashMap;
use std::time::Duration;

use super::reader::{Entry, Reader, unknown};
use super::{advice, keys};
use crate::bus::{BusKind, Line, Pwm, SIM, Wiring, host};
use crate::chip::{Attachment, Chip, MODELS, Model};
use crate::index::{BusIndex, ChipIndex, IndexVec};
use crate::rig::Bus;
use crate::setting::{Quoted, Values, refuse};

const MAX_CHANNELS: usize = 1 << 20;
/// What a Raspberry Pi's I2C runs at unless its device tree says otherwise.
const USUAL_I2C_HZ: u32 = 100_000;
const USUAL_SPI_HZ: u32 = 1_000_000;

/// What a chip's name stands for.
pub enum Named {
    Placed(BusIndex, ChipIndex),
    /// It has no usable bus, but its patch rows can still be checked.
    Stray(Box<Chip>),
    /// Not even its channels are known.
    Broken,
}

pub struct RigDraft<'a> {
    pub buses: IndexVec<BusIndex, (Entry<'a>, Bus)>,
    /// With the line of each.
    pub chips: HashMap<String, (usize, Named)>,
}

struct Draft<'a> {
    entry: Entry<'a>,
    name: String,
    model: Option<&'static Model>,
    values: Values,
}

impl Draft<'_> {
    fn attachment(&self, kind: BusKind) -> Option<&'static Attachment> {
        self.model?.buses.iter().find(|attachment| attachment.kind == kind)
    }
}

pub fn read<'a>(reader: &'a Reader<'a>) -> RigDraft<'a> {
    let drafts: Vec<_> = reader.list("chip").into_iter().filter_map(draft).collect();
    let mut on_bus: HashMap<&str, Vec<&Draft>> = HashMap::new();
    for draft in &drafts {
        on_bus.entry(draft.values.text("bus").unwrap_or_default()).or_default().push(draft);
    }
    let mut rig = RigDraft { buses: IndexVec::new(), chips: HashMap::new() };
    let (mut places, mut claims) = (HashMap::new(), HashMap::new());
    for entry in reader.list("bus") {
        let kind = BusKind::ALL.into_iter().find(|kind| entry.peek("kind") == Some(kind.name()));
        let values = entry.read(keys::BUS, kind.map(keys::of_bus));
        let Some(name) = entry.name(&values) else { continue };
        if let Some(&(line, _)) = places.get(&name) {
            entry.error(
                "name",
                format!(
                    "the bus at line {line} is already named {}: rename one of them",
                    Quoted(&name)
                ),
            );
            continue;
        }
        places.insert(name.clone(), (entry.line(), kind.map(|_| rig.buses.next_idx())));
        let Some(kind) = kind else { continue };
        let wiring =
            wiring(entry, kind, &values, on_bus.get(name.as_str()).map_or(&[], Vec::as_slice));
        for claim in wiring.claims().into_iter().filter(|claim| !claim.is_empty()) {
            if let Some(line) = claims.insert(claim.clone(), entry.line()) {
                entry.error(
                    "device",
                    format!(
                        "the bus at line {line} already uses {}: put all its chips on one bus, or \
                         choose another",
                        claim.escape_debug()
                    ),
                );
            }
        }
        rig.buses.push((
            entry,
            Bus { name, wiring, budget_ma: values.number("budget_ma"), chips: IndexVec::new() },
        ));
    }

    let mut channels = 0;
    for draft in drafts.iter().take_while(|_| !reader.has_enough_errors()) {
        let bus = draft.values.text("bus").and_then(|name| {
            if !places.contains_key(name) {
                draft.entry.error("bus", unknown("bus", name, &sorted_names(&places)));
            }
            places.get(name)?.1
        });
        let mut named = place(draft, bus, &mut rig).unwrap_or(Named::Broken);
        let before = channels;
        channels += rig.find(&named).map_or(0, Chip::channels);
        if channels > MAX_CHANNELS {
            if before <= MAX_CHANNELS {
                draft.entry.error(
                    "",
                    format!(
                        "more than the limit of {MAX_CHANNELS} channels: split the rig over \
                         several gateways"
                    ),
                );
            }
            if let Named::Placed(bus, _) = std::mem::replace(&mut named, Named::Broken) {
                rig.buses[bus].1.chips.pop();
            }
        }
        match rig.chips.get(&draft.name) {
            Some((line, _)) => draft.entry.error(
                "name",
                format!(
                    "the chip at line {line} is already named {}: rename one of them",
                    Quoted(&draft.name)
                ),
            ),
            None => drop(rig.chips.insert(draft.name.clone(), (draft.entry.line(), named))),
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
    pub fn find<'s>(&'s self, named: &'s Named) -> Option<&'s Chip> {
        match named {
            Named::Placed(bus, n) => Some(&self.buses[*bus].1.chips[*n]),
            Named::Stray(chip) => Some(chip),
            Named::Broken => None,
        }
    }
}

fn draft(entry: Entry) -> Option<Draft> {
    let model = MODELS.iter().copied().find(|model| entry.peek("model") == Some(model.name));
    let values = entry.read(keys::CHIP, model.map(|model| model.keys));
    if let (None, Some(typed)) = (model, values.text("model")) {
        entry.error(
            "model",
            unknown("model", typed, &MODELS.iter().map(|model| model.name).collect::<Vec<_>>()),
        );
    }
    Some(Draft { entry, name: entry.name(&values)?, model, values })
}

fn wiring(entry: Entry, kind: BusKind, values: &Values, chips: &[&Draft]) -> Wiring {
    let device = values.text("device").unwrap_or_default().to_owned();
    if values.text("device") == Some("") {
        entry.error("device", "device is empty: give the device's path, or \"sim\"");
    }
    let mut lines = Line::ALL.map(|line| values.integer(line.key()));
    if kind == BusKind::OneWire && !entry.has("line") {
        lines[Line::Data as usize] = Some(0);
        if device != SIM {
            entry.error(
                "line",
                "a onewire bus needs line: the number of the GPIO line on the chip's EN pin",
            );
        }
    }
    let models = || chips.iter().filter_map(|draft| draft.model);
    for line in [Line::Reset, Line::Standby, Line::LedOn] {
        if lines[line as usize].is_some()
            && !chips.is_empty()
            && !models().any(|model| model.lines.contains(&line))
        {
            entry.warn(line.key(), format!("no chip on this bus has a pin for {}", line.key()));
        }
    }
    let pwm = |device: &str| {
        let (channel, hz) = (values.integer("pwm_channel")?, values.integer("pwm_hz")?);
        Some(Pwm { device: device.to_owned(), channel, hz })
    };
    Wiring {
        kind,
        clock_hz: if kind.is_clocked() { clock(entry, kind, values, chips) } else { 0 },
        select_inverter: values.flag("select_inverter"),
        gpio: values.text("gpio").unwrap_or(&device).to_owned(),
        lines,
        reset_wait: models().map(|model| model.reset_wait).max().unwrap_or(Duration::ZERO),
        acknowledge: values.flag("acknowledge"),
        pwm: if kind == BusKind::Pwm {
            pwm(&device)
        } else {
            values.text("pwm_device").and_then(pwm)
        },
        device,
    }
}

fn clock(entry: Entry, kind: BusKind, values: &Values, chips: &[&Draft]) -> u32 {
    let attached =
        || chips.iter().filter_map(|draft| Some((draft.model?, draft.attachment(kind)?)));
    let given = values.integer("clock_hz");
    let hz = given.unwrap_or_else(|| match kind {
        BusKind::I2c => values.text("device").and_then(host::i2c_clock).unwrap_or(USUAL_I2C_HZ),
        _ => attached().map(|(_, attachment)| attachment.default_hz).min().unwrap_or(USUAL_SPI_HZ),
    });
    let slowest = attached().map(|(model, attachment)| (attachment.max_hz, model.name)).min();
    match slowest.filter(|&(max, _)| hz > max) {
        Some((max, model)) if given.is_some() => {
            entry.error(
                "clock_hz",
                format!("a clock of {hz} Hz is too fast for {model} on {kind}: use {max} or less"),
            );
        }
        Some((max, model)) => {
            entry.warn(
                "device",
                format!(
                    "the host runs this bus at {hz} Hz, too fast for {model}: set {max} or less \
                     in its device tree"
                ),
            );
        }
        None => {}
    }
    hz
}

/// Builds a chip and puts it on its bus, going as far as its mistakes allow.
fn place(draft: &Draft, bus: Option<BusIndex>, rig: &mut RigDraft) -> Option<Named> {
    let Draft { entry, values, .. } = draft;
    let model = draft.model?;
    let fitting = bus.and_then(|n| {
        let bus = &rig.buses[n].1;
        let attachment = draft.attachment(bus.wiring.kind).map(|attachment| (n, attachment));
        let kinds = || {
            model
                .buses
                .iter()
                .map(|attachment| attachment.kind.name())
                .collect::<Vec<_>>()
                .join(" or ")
        };
        let wrong = || {
            refuse(
                "bus",
                format!(
                    "{} does not work on the {} bus {}: put it on a bus of kind {}",
                    model.name,
                    bus.wiring.kind,
                    Quoted(&bus.name),
                    kinds()
                ),
            )
        };
        entry.accept(attachment.map_or_else(wrong, Ok))
    });
    let stand_in = || wiring(*entry, BusKind::Spi, &Values::default(), &[]);
    let wiring = fitting.map_or_else(stand_in, |(n, _)| rig.buses[n].1.wiring.clone());
    if model.keys.iter().any(|key| key.required && values.get(key.name).is_none()) {
        return None;
    }
    // With its own settings refused, a chip is built from the defaults for its rows' sake.
    let settings = Values::collect(model.keys, |key| values.get(key.name).cloned());
    let bare = || {
        Values::collect(model.keys, |key| values.get(key.name).filter(|_| key.required).cloned())
    };
    let driver = entry
        .accept((model.build)(&settings, &wiring))
        .or_else(|| (model.build)(&bare(), &wiring).ok())?;
    let channel_ma = values.number("channel_ma");
    let mut chip = Chip {
        name: draft.name.clone(),
        model,
        address: 0,
        first: 0,
        channel_ma,
        settings,
        driver,
    };
    advice::on_chip(*entry, &chip, values.number("output_volts"));

    let address = fitting.zip(values.integer("address")).and_then(|((n, attachment), given)| {
        let address = entry.accept(attachment.address(model, given))?;
        let Some(other) = rig.buses[n].1.chips.iter().find(|other| other.address == address) else {
            return Some((n, address));
        };
        let (other, bus) = (Quoted(&other.name), Quoted(&rig.buses[n].1.name));
        entry.accept(match attachment.addresses {
            1 => refuse(
                "bus",
                format!(
                    "bus {bus} already has chip {other}, and {} has no address pins: give it a \
                     bus of its own",
                    model.name
                ),
            ),
            _ => refuse(
                "address",
                format!(
                    "chip {other} already has address {given} on bus {bus}: strap and give \
                     another address"
                ),
            ),
        })
    });
    let Some((n, address)) = address else { return Some(Named::Stray(Box::new(chip))) };
    let bus = &mut rig.buses[n].1;
    if bus.budget_ma.is_some() && chip.full_ma(0).is_none() {
        let or_resistor = if model.keys.iter().any(|key| key.name == "resistor_ohms") {
            "resistor_ohms or "
        } else {
            ""
        };
        entry.error(
            "channel_ma",
            format!(
                "bus {} has a budget_ma, which needs this chip's current: add \
                 {or_resistor}channel_ma",
                Quoted(&bus.name)
            ),
        );
    }
    (chip.address, chip.first) = (address, bus.chips.last().map_or(0, |last| last.span().end));
    // Like chips share a driver, which is then in the cache for all but the first.
    let is_like = |last: &&Chip| last.model.name == model.name && last.settings == chip.settings;
    if let Some(last) = bus.chips.last().filter(is_like) {
        chip.driver = last.driver.clone();
    }
    Some(Named::Placed(n, bus.chips.push(chip)))
}

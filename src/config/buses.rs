//! Reads the buses, and how each is wired to the host.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use serde::Deserialize;

use super::keys;
use super::reader::{Entry, Reader};
use crate::hardware::bus::{BusKind, Claim, Line, Pwm, SIM, Wiring, sysfs};
use crate::hardware::chip::Model;
use crate::hardware::rig::Bus;
use crate::model::index::{BusIndex, IndexVec};
use crate::model::message::{Code, Words};
use crate::model::setting::Given;

/// What a Raspberry Pi's I2C runs at unless its device tree says otherwise.
const USUAL_I2C_HZ: u32 = 100_000;
const USUAL_SPI_HZ: u32 = 1_000_000;

#[derive(Deserialize)]
struct BusKeys {
    name: Option<String>,
    kind: Option<BusKind>,
    device: Option<String>,
    budget_ma: Option<f64>,
}

/// The keys of all kinds of bus. The keys of another kind have no value.
#[derive(Deserialize)]
struct WiringKeys {
    clock_hz: Option<u32>,
    #[serde(default)]
    select_inverter: bool,
    gpio: Option<String>,
    line: Given<u32>,
    reset_line: Option<u32>,
    stby_line: Option<u32>,
    ledon_line: Option<u32>,
    #[serde(default)]
    acknowledge: bool,
    pwm_device: Option<String>,
    pwm_channel: Option<u32>,
    pwm_hz: Option<u32>,
}

/// A bus, with the table to blame for its mistakes.
pub struct BusDraft<'a> {
    pub entry: Entry<'a>,
    pub bus: Bus,
}

/// What a bus's name stands for.
pub struct NamedBus {
    line: usize,
    /// `None` if the bus's kind is unknown.
    pub index: Option<BusIndex>,
}

#[derive(Default)]
pub struct Buses<'a> {
    pub drafts: IndexVec<BusIndex, BusDraft<'a>>,
    pub by_name: HashMap<String, NamedBus>,
}

/// The buses, still without chips. `models` has the models of the chips that name each bus.
pub fn read<'a>(reader: &'a Reader<'a>, models: &HashMap<&str, Vec<&Model>>) -> Buses<'a> {
    let mut buses = Buses::default();
    let mut claimed = Claimed::default();
    for entry in reader.list("bus") {
        let Some(given) = entry.read_some::<BusKeys>(keys::BUS) else { continue };
        let wiring_keys = given.kind.and_then(|kind| read_wiring_keys(entry, kind));
        let Some(name) = given.name else { continue };
        entry.check_name(&name);
        if let Some(NamedBus { line, .. }) = buses.by_name.get(&name) {
            entry.name_is_taken(&name, *line);
            continue;
        }
        let mut index = None;
        if let (Some(kind), Some(wiring_keys)) = (given.kind, wiring_keys) {
            if given.device.as_deref() == Some("") {
                entry.error("device", "device is empty: give the device's path, or \"sim\"");
            }
            let models = models.get(name.as_str()).map_or(&[][..], Vec::as_slice);
            let wiring = wiring(entry, kind, given.device.unwrap_or_default(), wiring_keys, models);
            claim(entry, &wiring, &mut claimed);
            let chips = IndexVec::new();
            let bus = Bus { name: name.clone(), wiring, budget_ma: given.budget_ma, chips };
            index = Some(buses.drafts.push(BusDraft { entry, bus }));
        }
        buses.by_name.insert(name, NamedBus { line: entry.line(), index });
    }
    buses
}

fn read_wiring_keys(entry: Entry, kind: BusKind) -> Option<WiringKeys> {
    let values = entry.values(keys::of_bus(kind));
    entry.refuse_keys_other_than(&[keys::BUS, keys::of_bus(kind)]);
    entry.accept(values.padded(BusKind::ALL.into_iter().flat_map(keys::of_bus)).read())
}

#[derive(Default)]
struct Claimed {
    /// Each claim, with the line of the bus that made it.
    as_spelt: HashMap<Claim, usize>,
    resolved: HashSet<Claim>,
}

/// Reports each device or line that an earlier bus uses.
fn claim(entry: Entry, wiring: &Wiring, claimed: &mut Claimed) {
    const REMEDY: &str = "put all that is wired to it on one bus, or choose another";
    for claim in Claim::all_of(wiring) {
        let has_another_name = !claimed.resolved.insert(claim.resolved());
        if let Some(line) = claimed.as_spelt.insert(claim.clone(), entry.line()) {
            let used = format!("already uses {claim}: {REMEDY}");
            let for_file = format!("the bus at line {line} {used}");
            let words = Words::two_ways(for_file, format!("another bus {used}"));
            entry.error("device", words.coded(Code::DeviceTaken));
        } else if has_another_name {
            // The message names no line, because the page shows warnings too.
            let problem = format!("an earlier bus already uses {claim}, by another name");
            entry.warn("device", format!("{problem}: {REMEDY}"));
        }
    }
}

/// Stands in for the bus of a chip that has none, so that the chip's settings can be checked.
pub fn no_wiring() -> Wiring {
    Wiring {
        kind: BusKind::Spi,
        device: String::new(),
        clock_hz: USUAL_SPI_HZ,
        select_inverter: false,
        gpio: String::new(),
        lines: Default::default(),
        reset_wait: Duration::ZERO,
        acknowledge: false,
        pwm: None,
    }
}

fn wiring(
    entry: Entry,
    kind: BusKind,
    device: String,
    given: WiringKeys,
    models: &[&Model],
) -> Wiring {
    let mut data_line = given.line.value();
    if kind == BusKind::OneWire && given.line.is_left_out() {
        data_line = Some(0);
        if device != SIM {
            entry.error(
                "line",
                "this bus needs line: the number of the GPIO line on the chip's EN pin",
            );
        }
    }
    let lines = Line::ALL.map(|line| match line {
        Line::Data => data_line,
        Line::Reset => given.reset_line,
        Line::Standby => given.stby_line,
        Line::LedOn => given.ledon_line,
    });
    for line in [Line::Reset, Line::Standby, Line::LedOn] {
        let has_pin = models.iter().any(|model| model.lines.contains(&line));
        if lines[line as usize].is_some() && !models.is_empty() && !has_pin {
            let words = Words::new(|say| {
                format!("no chip on this bus has a pin for {}", say.name(line.key()))
            });
            entry.warn(line.key(), words);
        }
    }
    let pwm_device = if kind == BusKind::Pwm { Some(device.clone()) } else { given.pwm_device };
    let pwm = match (pwm_device, given.pwm_channel, given.pwm_hz) {
        (Some(device), Some(channel), Some(hz)) => Some(Pwm { device, channel, hz }),
        _ => None,
    };
    Wiring {
        kind,
        clock_hz: clock(entry, kind, &device, given.clock_hz, models),
        select_inverter: given.select_inverter,
        gpio: given.gpio.unwrap_or_else(|| device.clone()),
        lines,
        reset_wait: models.iter().map(|model| model.reset_wait).max().unwrap_or_default(),
        acknowledge: given.acknowledge,
        pwm,
        device,
    }
}

fn clock(entry: Entry, kind: BusKind, device: &str, given: Option<u32>, models: &[&Model]) -> u32 {
    if !kind.is_clocked() {
        return 0;
    }
    let attached = || models.iter().filter_map(|model| Some((model.name, model.on(kind)?)));
    let hz = given.unwrap_or_else(|| match kind {
        BusKind::I2c => sysfs::i2c_clock(device).unwrap_or(USUAL_I2C_HZ),
        _ => attached().map(|(_, attachment)| attachment.default_hz).min().unwrap_or(USUAL_SPI_HZ),
    });
    let slowest = attached().map(|(model, attachment)| (attachment.max_hz, model)).min();
    let Some((max, model)) = slowest.filter(|&(max, _)| hz > max) else { return hz };
    if given.is_some() {
        let message = Words::new(|say| {
            let (model, kind) = (say.model(model), say.name(kind.name()));
            format!("a clock of {hz} Hz is too fast for {model} on {kind}: use {max} or less")
        });
        entry.error("clock_hz", message);
    } else {
        let message = Words::new(|say| {
            format!(
                "the host runs this bus at {hz} Hz, too fast for {}: set {max} or less in its device \
             tree",
                say.model(model)
            )
        });
        entry.warn("device", message);
    }
    hz
}

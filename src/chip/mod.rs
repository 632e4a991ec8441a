//! The chip models: register map, limits, start-up, and levels to register image.

mod current;
mod lv5217;
mod lv52207;
mod lv5239;
mod lv52511;
mod lv_rgb24;
mod pca9685;
mod strip;

use std::fmt::Debug;
use std::sync::Arc;
use std::time::Duration;

use crate::burst::{Batch, Cost};
use crate::bus::{BusKind, Line, Wiring};
use crate::setting::{Key, Refusal, Value, Values, refuse};

/// Every model that a configuration can name.
pub static MODELS: &[&Model] = &[
    &lv52511::MODEL,
    &lv5239::MODEL,
    &lv5217::MODEL,
    &lv52207::MODEL,
    &pca9685::MODEL,
    &strip::APA102,
    &strip::SK9822,
    &strip::WS2801,
];

/// The highest level between patch and chip.
pub const FULL: u16 = u16::MAX;

/// The nearest 8-bit level. DMX level n travels as n × 257, and comes back as n.
pub fn to_byte(level: u16) -> u8 {
    // Division by 257, in 16 bits so that it vectorises.
    let rounded = level.saturating_add(128);
    ((rounded - (rounded >> 8)) >> 8) as u8
}

/// What is true of every chip of one type.
#[derive(Debug)]
pub struct Model {
    pub name: &'static str,
    pub title: &'static str,
    pub buses: &'static [Attachment],
    pub keys: &'static [Key],
    /// Outputs come in threes named R1, G1, B1, R2 and so on; otherwise they have only numbers.
    pub rgb: bool,
    /// The control pins that a bus's GPIO lines can drive.
    pub lines: &'static [Line],
    /// How long the chip ignores its bus after RESET is released.
    pub reset_wait: Duration,
    /// The most that the package may dissipate at 25 °C, where the LED current flows through it.
    pub max_watts: Option<f64>,
    /// The most that an output may carry, where the settings can ask for more.
    pub max_ma: Option<f64>,
    /// Starts by reading the values into a struct that has a field for each of `keys`.
    pub build: fn(&Values, &Wiring) -> Built,
}

impl Model {
    /// How it sits on this kind of bus, if it works there.
    pub fn on(&self, kind: BusKind) -> Option<&'static Attachment> {
        self.buses.iter().find(|attachment| attachment.kind == kind)
    }
}

type Built = Result<Arc<dyn Driver>, Refusal>;

/// How a model sits on one kind of bus.
#[derive(Debug)]
pub struct Attachment {
    pub kind: BusKind,
    pub max_hz: u32,
    /// The clock to use when none is configured.
    pub default_hz: u32,
    /// The address on the wire with all address pins low.
    pub base: u8,
    /// How many settings of the address pins there are.
    pub addresses: u8,
    /// An address in that range that the chip must not be given, and why.
    pub reserved: Option<(u8, &'static str)>,
}

impl Attachment {
    const fn new(kind: BusKind, max_hz: u32, base: u8, addresses: u8) -> Self {
        Self { kind, max_hz, default_hz: max_hz, base, addresses, reserved: None }
    }

    /// The address on the wire for a number from the configuration.
    pub fn address(&self, model: &Model, given: u8) -> Result<u8, Refusal> {
        let (name, kind, last) = (model.name, self.kind, self.addresses - 1);
        let (base, top) = (self.base, self.base + last);
        let address = match given {
            pins if pins <= last => base + pins,
            wire if kind == BusKind::I2c && (base..=top).contains(&wire) => wire,
            _ => {
                let allowed = match (last, kind) {
                    (0, _) => "it has no address pins, so leave address out".to_owned(),
                    (_, BusKind::I2c) => format!("use 0 to {last}, or {base:#04x} to {top:#04x}"),
                    _ => format!("use 0 to {last}, the number strapped on its address pins"),
                };
                return refuse(
                    "address",
                    format!("{name} on {kind} has no address {given}: {allowed}"),
                );
            }
        };
        match self.reserved {
            Some((reserved, why)) if reserved == address => {
                refuse("address", format!("address {given} is {why}: strap another one"))
            }
            _ => Ok(address),
        }
    }
}

/// How far the shadow image can be trusted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shadow {
    /// The chip holds it: write only what differs.
    Trusted,
    /// The chip may have lost it: write everything, without disturbing a chip that has not.
    Stale,
    /// Write everything, with set-up steps that may blank the outputs.
    Cold,
}

/// A model with its settings applied. Its channels are its outputs followed by its controls.
pub trait Driver: Debug + Send + Sync {
    fn outputs(&self) -> usize;

    /// Channels that scale outputs instead of being one. They are at full unless patched.
    fn controls(&self) -> &'static [&'static str] {
        &[]
    }

    /// The colours of one pixel of a strip, as letters in the order of its channels.
    fn pixel(&self) -> Option<&'static str> {
        None
    }

    /// The level of a channel's first step above dark. The default is that of an 8-bit chip.
    fn first_step(&self, _channel: usize) -> u16 {
        FULL / 255
    }

    fn image_len(&self) -> usize;

    /// Fills `image` from one level for each channel.
    fn render(&self, levels: &[u16], image: &mut [u8]);

    /// Adds the bursts that take the chip from `old` to `new`.
    fn plan(&self, old: &[u8], new: &[u8], shadow: Shadow, cost: Cost, batch: &mut Batch);

    /// Where a channel's level is kept and what `image` has there, in words.
    fn register(&self, channel: usize, image: &[u8]) -> String;

    /// The current of an output at full level in mA, if the settings give it.
    fn full_ma(&self, _output: usize) -> Option<f64> {
        None
    }

    /// A digest of the settings that only a [`Shadow::Cold`] write can change.
    fn cold_settings(&self) -> u32 {
        0
    }
}

/// One chip of a rig.
#[derive(Debug, Clone)]
pub struct Chip {
    pub name: String,
    pub model: &'static Model,
    /// The address on the wire.
    pub address: u8,
    /// Where its channels start among its bus's levels.
    pub first: usize,
    /// The current of each output at full, where the user gave it.
    pub channel_ma: Option<f64>,
    /// The values of its model's keys.
    pub settings: Values,
    pub driver: Arc<dyn Driver>,
}

impl Chip {
    pub fn channels(&self) -> usize {
        self.driver.outputs() + self.driver.controls().len()
    }

    /// Its channels among its bus's levels.
    pub fn span(&self) -> std::ops::Range<usize> {
        self.first..self.first + self.channels()
    }

    /// Its outputs among its bus's levels.
    pub fn output_span(&self) -> std::ops::Range<usize> {
        self.first..self.first + self.driver.outputs()
    }

    /// The level of each channel while nothing drives it.
    pub fn resting_levels(&self) -> impl Iterator<Item = u16> + use<> {
        let controls = std::iter::repeat_n(FULL, self.driver.controls().len());
        std::iter::repeat_n(0, self.driver.outputs()).chain(controls)
    }

    pub fn full_ma(&self, output: usize) -> Option<f64> {
        self.channel_ma.or_else(|| self.driver.full_ma(output))
    }

    /// Whether `other` is the same part, however it is named or set.
    pub fn is_same_part(&self, other: &Self) -> bool {
        let identity = |chip: &Self| (chip.model.name, chip.address, chip.channels());
        identity(self) == identity(other)
    }

    /// The colours that its outputs are named after in turn, as letters; empty if they have none.
    pub fn colours(&self) -> &'static str {
        self.driver.pixel().unwrap_or(if self.model.rgb { "rgb" } else { "" })
    }

    pub fn channel_name(&self, channel: usize) -> String {
        let colours = self.colours();
        match channel.checked_sub(self.driver.outputs()) {
            Some(control) => self.driver.controls()[control].to_owned(),
            None if colours.is_empty() => (channel + 1).to_string(),
            None => {
                let letter = colours[channel % colours.len()..][..1].to_uppercase();
                format!("{letter}{}", channel / colours.len() + 1)
            }
        }
    }

    /// The channel, counted from 0, that a number from 1 or a name stands for.
    pub fn find_channel(&self, given: &Value) -> Result<usize, String> {
        let (outputs, controls) = (self.driver.outputs(), self.driver.controls());
        let output = |n: usize| n.checked_sub(1).filter(|&n| n < outputs);
        let colours = self.colours();
        let named = |name: &str| {
            let colour = colours.find(name.get(..1)?.to_ascii_lowercase().as_str())?;
            let is_only_led = name.len() == 1 && outputs == colours.len();
            let led = if is_only_led { 1 } else { name[1..].parse().ok()? };
            output(usize::checked_sub(led, 1)?.checked_mul(colours.len())?.checked_add(colour + 1)?)
        };
        let found = match given {
            Value::Integer(n) => usize::try_from(*n).ok().and_then(output),
            Value::Text(name) => (controls.iter().position(|c| c.eq_ignore_ascii_case(name)))
                .map(|control| outputs + control)
                .or_else(|| output(name.parse().ok()?))
                .or_else(|| named(name)),
            _ => None,
        };
        found.ok_or_else(|| {
            let mut allowed = format!("1 to {outputs}");
            if !colours.is_empty() {
                let [first, last] = [0, outputs - 1].map(|output| self.channel_name(output));
                allowed += &format!(", or \"{first}\" to \"{last}\"");
            }
            allowed.extend(controls.iter().map(|control| format!(", \"{control}\"")));
            format!("{} has no channel {given}: use {allowed}", self.model.name)
        })
    }
}

#[test]
fn every_level_rounds_to_the_nearest_byte() {
    for level in 0..=FULL {
        assert_eq!(f64::from(to_byte(level)), (f64::from(level) / 257.0).round(), "{level}");
    }
}

//! The chip models: register map, limits, start-up, and levels to register image.

mod absent;
mod attachment;
mod clockless;
mod clockless_models;
mod current;
mod driver;
mod frame;
mod health;
mod is31fl3731;
mod lv5217;
mod lv52207;
mod lv5239;
mod lv52511;
mod lv_rgb24;
mod pca9685;
mod pca9955b;
mod pulses;
mod sixteen_pwm;
mod strip;
mod tlc59116;
mod tlc59711;

use std::sync::Arc;
use std::time::Duration;

pub use attachment::{Attachment, SharedAddress, is_reserved_by_i2c};
pub use driver::{Doubt, Driver, Pacing, SelfTest, Shadow, VirtualSetup};
pub use health::{Health, LedFault, LedFaultKind};

use super::bus::{BusKind, Line, Wiring};
use crate::model::index::SupplyIndex;
use crate::model::setting::{Key, Refusal, Value, Values};
use crate::model::words::Quoted;

/// Every model that a configuration can name.
pub static MODELS: &[&Model] = &[
    &lv52511::MODEL,
    &lv5239::MODEL,
    &lv5217::MODEL,
    &lv52207::MODEL,
    &pca9685::MODEL,
    &pca9955b::MODEL,
    &tlc59116::MODEL,
    &is31fl3731::MODEL,
    &strip::APA102,
    &strip::SK9822,
    &strip::WS2801,
    &strip::HD108,
    &strip::LPD8806,
    &strip::P9813,
    &tlc59711::MODEL,
    &clockless_models::WS2811,
    &clockless_models::WS2812B,
    &clockless_models::WS2813,
    &clockless_models::WS2814,
    &clockless_models::WS2815,
    &clockless_models::WS2816,
    &clockless_models::WS2805,
    &clockless_models::SK6812,
    &clockless_models::SK6812W,
    &clockless_models::UCS8903,
    &clockless_models::UCS8904,
    &clockless_models::GS8208,
];

/// The highest level between patch and chip.
pub const FULL: u16 = u16::MAX;

/// The nearest 8-bit level. DMX level n travels as n × 257, and comes back as n.
pub fn to_byte(level: u16) -> u8 {
    // Division by 257, in 16 bits so that it vectorises.
    let rounded = level.saturating_add(128);
    ((rounded - (rounded >> 8)) >> 8) as u8
}

/// [`to_byte`] for each level.
fn to_bytes(levels: &[u16], bytes: &mut [u8]) {
    for (byte, &level) in bytes.iter_mut().zip(levels) {
        *byte = to_byte(level);
    }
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
    /// The keys that the page asks for when it adds such a chip, since their defaults may do harm.
    pub asks: &'static [&'static str],
    /// Builds a chip's driver. It starts by reading the values into a struct that has a field for
    /// each of `keys`.
    pub build: fn(&Values, &Wiring) -> Built,
}

impl Model {
    /// What a person calls one of these.
    pub fn noun(&self) -> &'static str {
        if self.keys.iter().any(|key| key.name == "pixels") { "strip" } else { "chip" }
    }

    /// How the model sits on this kind of bus, if it works there.
    pub fn on(&self, kind: BusKind) -> Option<&'static Attachment> {
        self.buses.iter().find(|attachment| attachment.kind == kind)
    }
}

type Built = Result<Arc<dyn Driver>, Refusal>;

/// One chip of a rig.
#[derive(Debug, Clone)]
pub struct Chip {
    pub name: String,
    pub model: &'static Model,
    /// The address on the wire.
    pub address: u8,
    /// Where the chip's channels start among its bus's levels.
    pub first: usize,
    /// The currents at full that the user gave, which the outputs take in turn. It may be empty.
    pub channel_ma: Vec<f64>,
    pub supply: Option<SupplyIndex>,
    /// On a chip that tests its LEDs, bit n is set if no fixture has output n.
    pub unpatched: u64,
    /// The values of the model's keys.
    pub settings: Values,
    pub driver: Arc<dyn Driver>,
}

impl Chip {
    /// As in `chip "wall-1"` or `strip "Cove"`.
    pub fn noun_and_name(&self) -> String {
        format!("{} {}", self.model.noun(), Quoted(&self.name))
    }

    pub fn channels(&self) -> usize {
        self.driver.outputs() + self.driver.controls().len()
    }

    /// The chip's channels among its bus's levels.
    pub fn span(&self) -> std::ops::Range<usize> {
        self.first..self.first + self.channels()
    }

    /// The chip's outputs among its bus's levels.
    pub fn output_span(&self) -> std::ops::Range<usize> {
        self.first..self.first + self.driver.outputs()
    }

    /// The level of each channel while nothing drives it.
    pub fn resting_levels(&self) -> impl Iterator<Item = u16> + use<> {
        let controls = std::iter::repeat_n(FULL, self.driver.controls().len());
        std::iter::repeat_n(0, self.driver.outputs()).chain(controls)
    }

    pub fn full_ma(&self, output: usize) -> Option<f64> {
        match self.channel_ma.len() {
            0 => self.driver.full_ma(output),
            given => Some(self.channel_ma[output % given]),
        }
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
        let found = match given {
            Value::Integer(n) => usize::try_from(*n).ok().and_then(|n| self.output_numbered(n)),
            Value::Text(name) => self.channel_named(name),
            _ => None,
        };
        let outputs = self.driver.outputs();
        found.ok_or_else(|| {
            let mut allowed = format!("1 to {outputs}");
            if !self.colours().is_empty() {
                let [first, last] = [0, outputs - 1].map(|output| self.channel_name(output));
                allowed += &format!(", or \"{first}\" to \"{last}\"");
            }
            for control in self.driver.controls() {
                allowed += &format!(", \"{control}\"");
            }
            format!("{} has no channel {given}: use {allowed}", self.noun_and_name())
        })
    }

    fn output_numbered(&self, number: usize) -> Option<usize> {
        number.checked_sub(1).filter(|&output| output < self.driver.outputs())
    }

    /// A control's name, a number in quotes, or a colour's letter and its LED's number.
    fn channel_named(&self, name: &str) -> Option<usize> {
        let outputs = self.driver.outputs();
        let controls = self.driver.controls();
        if let Some(control) = controls.iter().position(|c| c.eq_ignore_ascii_case(name)) {
            return Some(outputs + control);
        }
        if let Ok(number) = name.parse() {
            return self.output_numbered(number);
        }
        let colours = self.colours();
        let (letter, led) = name.split_at_checked(1)?;
        let colour = colours.find(&letter.to_ascii_lowercase())?;
        let is_only_led = led.is_empty() && outputs == colours.len();
        let led: usize = if is_only_led { 1 } else { led.parse().ok()? };
        let earlier_outputs = led.checked_sub(1)?.checked_mul(colours.len())?;
        self.output_numbered(earlier_outputs.checked_add(colour + 1)?)
    }
}

#[test]
fn every_level_rounds_to_the_nearest_byte() {
    for level in 0..=FULL {
        assert_eq!(f64::from(to_byte(level)), (f64::from(level) / 257.0).round(), "{level}");
    }
}

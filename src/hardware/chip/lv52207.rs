//! onsemi LV52207AXA: one level for two backlight strings, by 1-wire, PWM or both.

use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;

use super::current::resistor_ohms;
use super::{Attachment, Driver, Model, Shadow, to_byte};
use crate::hardware::burst::{Batch, Cost};
use crate::hardware::bus::BusKind;
use crate::model::setting::{Key, integer, refuse};

/// Table 1.
const DEVICE_ADDRESS: u8 = 0x8F;
/// Dminpwm, 0.9 %, out of 65535.
const LEAST_DUTY: u16 = 590;
/// I = 2113 × 0.6 V / R, on each string.
const FULL_SCALE_MILLIVOLTS: f64 = 2113.0 * 600.0;

#[derive(Deserialize)]
struct Settings {
    resistor_ohms: Option<f64>,
    strings: u8,
}

pub static MODEL: Model = Model {
    name: "lv52207",
    title: "onsemi LV52207 backlight driver, 1 channel",
    buses: &[
        Attachment::new(BusKind::OneWire, u32::MAX, DEVICE_ADDRESS, 1),
        Attachment::new(BusKind::Pwm, u32::MAX, DEVICE_ADDRESS, 1),
    ],
    // 40 mA a string is the most that the datasheet promises.
    keys: &[
        resistor_ohms(31_600.0),
        Key::new("strings", integer(1, 2), "LED strings that are fitted, for the current budget")
            .or("2"),
    ],
    rgb: false,
    lines: &[],
    reset_wait: Duration::ZERO,
    max_watts: None,
    max_ma: None,
    asks: &[],
    build: |values, wiring| {
        let settings: Settings = values.read()?;
        if wiring.pwm.as_ref().is_some_and(|pwm| !(300..=100_000).contains(&pwm.hz)) {
            return refuse(
                "bus",
                "an LV52207 needs a PWM of 300 to 100000 Hz: change the bus's PWM frequency",
            );
        }
        Ok(Arc::new(Lv52207 {
            one_wire: wiring.kind == BusKind::OneWire,
            pwm: wiring.pwm.is_some(),
            full_scale: settings
                .resistor_ohms
                .map(|ohms| f64::from(settings.strings) * FULL_SCALE_MILLIVOLTS / ohms),
        }))
    },
};

/// The image is what a 1-wire or PWM bus takes: the brightness code, then the PWM duty's high and
/// low byte.
#[derive(Debug)]
struct Lv52207 {
    one_wire: bool,
    pwm: bool,
    full_scale: Option<f64>,
}

impl Driver for Lv52207 {
    fn outputs(&self) -> usize {
        1
    }

    fn controls(&self) -> &'static [&'static str] {
        if self.one_wire && self.pwm { &["pwm"] } else { &[] }
    }

    fn image_len(&self) -> usize {
        3
    }

    fn render(&self, levels: &[u16], image: &mut [u8]) {
        let duty = match (self.pwm, levels[levels.len() - 1]) {
            (false, _) => u16::MAX,
            (true, level) if to_byte(level) == 0 => 0,
            (true, level) => level.max(LEAST_DUTY),
        };
        // A PWM pin held low shuts the chip down and loses the mode, so dark is code 0 either way.
        image[0] = if self.one_wire && duty != 0 { to_byte(levels[0]) } else { 0 };
        image[1..].copy_from_slice(&duty.to_be_bytes());
    }

    fn plan(&self, old: &[u8], new: &[u8], shadow: Shadow, _: Cost, batch: &mut Batch) {
        if old != new || shadow != Shadow::Trusted {
            batch.push(0, new);
        }
    }

    fn register(&self, channel: usize, image: &[u8]) -> String {
        let duty = f64::from(u16::from_be_bytes([image[1], image[2]])) / 655.35;
        match (self.one_wire && channel == 0, image[0]) {
            (true, 0) => "shut down".to_owned(),
            (true, code) => format!("brightness code {code}"),
            (false, _) => format!("PWM duty {duty:.1} %"),
        }
    }

    fn full_ma(&self, _: usize) -> Option<f64> {
        self.full_scale
    }
}

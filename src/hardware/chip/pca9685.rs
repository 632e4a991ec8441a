//! NXP PCA9685: 16 channels of 12-bit PWM.
//!
//! MODE2's OCH bit stays clear, so outputs change at the STOP that ends an I2C call, and a
//! level is never split between calls: its bytes always take effect together.

use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;

use super::{Attachment, Driver, FULL, Model, Shadow, SharedAddress};
use crate::hardware::burst::{self, Batch, Cost, RegisterMap};
use crate::hardware::bus::BusKind;
use crate::model::setting::{Key, Kind, choice, integer};

const OUTPUTS: usize = 16;
const MODE1: u8 = 0x00;
const MODE2: u8 = 0x01;
const LED0_ON_L: u8 = 0x06;
const ALL_LED_ON_L: u8 = 0xFA;
const PRE_SCALE: u8 = 0xFE;

const MODE1_AI: u8 = 0x20;
const MODE1_SLEEP: u8 = 0x10;
const MODE2_INVRT: u8 = 0x10;
const MODE2_OUTDRV: u8 = 0x04;
/// Bit 4 of LEDn_ON_H is full on, and of LEDn_OFF_H full off.
const FULL_BIT: u16 = 0x1000;
const STEPS: u16 = 4096;
const LAST_STEP: u16 = STEPS - 1;

const OSCILLATOR_HZ: f64 = 25e6;
/// The PWM registers must be left alone for this long after SLEEP is cleared.
const OSCILLATOR_START: Duration = Duration::from_micros(500);

const EVERY_FOURTH: u64 = 0x1111_1111_1111_1111;

static MAP: RegisterMap = RegisterMap {
    first: LED0_ON_L,
    increments: true,
    first_group: ALL_LED_ON_L,
    groups: &[EVERY_FOURTH, EVERY_FOURTH << 1, EVERY_FOURTH << 2, EVERY_FOURTH << 3],
    wide_levels: true,
    gates: &[],
};

#[derive(Deserialize)]
struct Settings {
    pwm_hz: f64,
    drive: OutputStage,
    invert: bool,
    stagger: bool,
    paired: bool,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum OutputStage {
    TotemPole,
    OpenDrain,
}

pub static MODEL: Model = Model {
    name: "pca9685",
    title: "NXP PCA9685, 16 channels of 12 bits",
    buses: &[Attachment {
        shared: &[SharedAddress {
            address: 0x70,
            purpose: "the All Call address, which every PCA9685 answers at power-up",
        }],
        ..Attachment::new(BusKind::I2c, 1_000_000, 0x40, 56)
    }],
    keys: &[
        Key::new("pwm_hz", integer(24, 1526), "PWM frequency").or("1526"),
        Key::new("drive", choice(&["totem_pole", "open_drain"]), "Output stage").or("totem_pole"),
        Key::new("invert", Kind::Flag, "Outputs are low when lit, for LEDs wired to the supply")
            .or("false"),
        Key::new("stagger", Kind::Flag, "Spread the outputs' pulses over the period").or("false"),
        Key::new("paired", Kind::Flag, "Every other pulse ends with the period, to save bus time")
            .or("false"),
    ],
    rgb: false,
    lines: &[],
    reset_wait: Duration::ZERO,
    max_watts: None,
    max_ma: None,
    asks: &[],
    build: |values, _| {
        let settings: Settings = values.read()?;
        let clocks_per_step = OSCILLATOR_HZ / (f64::from(STEPS) * settings.pwm_hz);
        let bit = |set: bool, bit: u8| if set { bit } else { 0 };
        Ok(Arc::new(Pca9685 {
            prescale: (clocks_per_step.round() - 1.0).max(3.0) as u8,
            mode2: bit(settings.invert, MODE2_INVRT)
                | bit(settings.drive == OutputStage::TotemPole, MODE2_OUTDRV),
            phase_step: if settings.stagger { STEPS / OUTPUTS as u16 } else { 0 },
            paired: settings.paired,
        }))
    },
};

#[derive(Debug)]
struct Pca9685 {
    prescale: u8,
    mode2: u8,
    phase_step: u16,
    paired: bool,
}

/// The ON and OFF counts of a pulse that starts at `phase`. They must never be equal, which is what
/// the full bits are for.
fn starting_at(phase: u16, duty: u16) -> (u16, u16) {
    match duty {
        0 => (phase, FULL_BIT),
        STEPS => (FULL_BIT | phase, 0),
        _ => {
            // Users of the chip report a dark blink when a pulse begins to wrap past the end of the
            // period, so a long one starts earlier instead.
            let on = phase.min(LAST_STEP - duty);
            (on, on + duty)
        }
    }
}

/// The counts of a pulse that ends with the period. Its level is in the ON registers, which follow
/// the OFF registers of the output before, so one burst changes both outputs.
fn ending_with_period(duty: u16) -> (u16, u16) {
    match duty {
        0 => (0, FULL_BIT),
        STEPS => (FULL_BIT, LAST_STEP),
        _ => (LAST_STEP - duty, LAST_STEP),
    }
}

impl Driver for Pca9685 {
    fn outputs(&self) -> usize {
        OUTPUTS
    }

    fn first_step(&self, _: usize) -> u16 {
        FULL.div_ceil(STEPS)
    }

    fn image_len(&self) -> usize {
        4 * OUTPUTS
    }

    fn render(&self, levels: &[u16], image: &mut [u8]) {
        for ((registers, &level), n) in image.chunks_exact_mut(4).zip(levels).zip(0..) {
            let duty =
                (u32::from(level) * u32::from(STEPS) + u32::from(FULL / 2)) / u32::from(FULL);
            let (on, off) = if self.paired && n % 2 == 1 {
                ending_with_period(duty as u16)
            } else {
                starting_at(n * self.phase_step, duty as u16)
            };
            registers[..2].copy_from_slice(&on.to_le_bytes());
            registers[2..].copy_from_slice(&off.to_le_bytes());
        }
    }

    fn plan(&self, old: &[u8], new: &[u8], shadow: Shadow, cost: Cost, batch: &mut Batch) {
        if shadow == Shadow::Cold {
            batch.push(MODE1, &[MODE1_AI | MODE1_SLEEP]);
        }
        if shadow != Shadow::Trusted {
            // PRE_SCALE is writable only in sleep. A chip that lost power is asleep and takes it;
            // a running one ignores it, so a refresh never has to stop the outputs.
            batch.push(PRE_SCALE, &[self.prescale]);
            batch.push(MODE2, &[self.mode2]);
            batch.push(MODE1, &[MODE1_AI]);
            batch.pause(OSCILLATOR_START);
        }
        burst::plan(&MAP, cost, old, new, shadow != Shadow::Trusted, batch);
    }

    fn register(&self, channel: usize, image: &[u8]) -> String {
        let word =
            |n: usize| u16::from_le_bytes([image[4 * channel + n], image[4 * channel + n + 1]]);
        let value = match (word(0), word(2)) {
            (_, FULL_BIT..) => "full off".to_owned(),
            (FULL_BIT.., _) => "full on".to_owned(),
            (on, off) => format!("on at {on}, off at {off} of {STEPS}"),
        };
        format!(
            "LED{channel} registers from {:02X}h: {value}",
            usize::from(LED0_ON_L) + 4 * channel
        )
    }

    fn cold_settings(&self) -> u32 {
        self.prescale.into()
    }
}

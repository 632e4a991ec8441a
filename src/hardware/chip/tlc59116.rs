//! TI TLC59116: 16 constant-current channels of 8-bit PWM.
//!
//! MODE2's OCH bit stays clear, so outputs change together at the STOP that ends an I2C call.

use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;

use super::current::{ONE_CURRENT_MA, ONE_CURRENT_PERCENT, one_current_code, resistor_ohms};
use super::{Attachment, Driver, Model, Shadow, SharedAddress, to_bytes};
use crate::hardware::burst::{self, Batch, Cost, RegisterMap};
use crate::hardware::bus::{BusKind, Line};

const OUTPUTS: usize = 16;
const MODE1: u8 = 0x00;
const PWM0: u8 = 0x02;
const LEDOUT0: u8 = 0x14;
const IREF: u8 = 0x1C;
/// Set in a register's address, this steps it on after each byte.
const AUTO_INCREMENT: u8 = 0x80;
/// Four outputs, each under its own PWM register.
const LEDOUT_PWM: u8 = 0xAA;

const OSCILLATOR_START: Duration = Duration::from_micros(500);

/// I = 18.75 V / R with IREF at FFh.
const FULL_SCALE_MILLIVOLTS: f64 = 18_750.0;
/// IREF's voltage gain has this many steps, from 1/4 to 127/128.
const GAINS: u8 = 128;
/// Without CM the current is a third, and this many gains then lie below the lowest with it.
const LOW_GAINS: u8 = 96;

static MAP: RegisterMap = RegisterMap::plain(AUTO_INCREMENT | PWM0);

#[derive(Deserialize)]
struct Settings {
    current_percent: Option<f64>,
    current_ma: Option<f64>,
    resistor_ohms: Option<f64>,
}

pub static MODEL: Model = Model {
    name: "tlc59116",
    title: "TI TLC59116, 16 channels",
    buses: &[Attachment {
        shared: &[
            SharedAddress {
                address: 0x68,
                purpose: "the All Call address, which every TLC59116 answers at power-up",
            },
            SharedAddress {
                address: 0x6B,
                purpose: "the software reset address, which every TLC59116 answers",
            },
        ],
        ..Attachment::new(BusKind::I2c, 1_000_000, 0x60, 16)
    }],
    // 120 mA is the most that an output may carry.
    keys: &[ONE_CURRENT_PERCENT, ONE_CURRENT_MA, resistor_ohms(156.0)],
    rgb: false,
    lines: &[Line::Reset],
    reset_wait: Duration::from_millis(1),
    max_watts: None,
    max_ma: None,
    build: |values, _| {
        let Settings { current_percent, current_ma, resistor_ohms } = values.read()?;
        let full_scale = resistor_ohms.map(|ohms| FULL_SCALE_MILLIVOLTS / ohms);
        let top = LOW_GAINS + GAINS - 1;
        let step = one_current_code(current_percent, current_ma, full_scale, top, |step| {
            Current::at(step).share()
        })?;
        let current = Current::at(step);
        let current_ma = full_scale.map(|full| full * current.share());
        Ok(Arc::new(Tlc59116 { iref: current.register(), current_ma }))
    },
};

/// The fields of IREF.
#[derive(Clone, Copy)]
struct Current {
    /// CM, which triples the current.
    tripled: bool,
    /// HC, which doubles the voltage gain.
    doubled: bool,
    /// D, which adds up to 63/64 to the voltage gain.
    fine: u8,
}

impl Current {
    /// Steps count upwards from the lowest current.
    fn at(step: u8) -> Self {
        let tripled = step >= LOW_GAINS;
        let gain = if tripled { step - LOW_GAINS } else { step };
        Self { tripled, doubled: gain >= 64, fine: gain % 64 }
    }

    fn share(self) -> f64 {
        let gain = (64 + u32::from(self.fine)) << u32::from(self.doubled);
        let multiplier = if self.tripled { 3 } else { 1 };
        f64::from(gain * multiplier) / (254.0 * 3.0)
    }

    /// CC0, the register's lowest bit, is the highest of D.
    fn register(self) -> u8 {
        u8::from(self.tripled) << 7 | u8::from(self.doubled) << 6 | self.fine.reverse_bits() >> 2
    }
}

#[derive(Debug)]
struct Tlc59116 {
    iref: u8,
    current_ma: Option<f64>,
}

impl Driver for Tlc59116 {
    fn outputs(&self) -> usize {
        OUTPUTS
    }

    fn image_len(&self) -> usize {
        OUTPUTS
    }

    fn render(&self, levels: &[u16], image: &mut [u8]) {
        to_bytes(levels, image);
    }

    fn plan(&self, old: &[u8], new: &[u8], shadow: Shadow, cost: Cost, batch: &mut Batch) {
        let rewrite = shadow != Shadow::Trusted;
        if rewrite {
            // Zeros in MODE1 and MODE2 start the oscillator, and drop the All Call address.
            batch.push(AUTO_INCREMENT | MODE1, &[0, 0]);
            batch.pause(OSCILLATOR_START);
            // The address wraps round before it reaches IREF.
            batch.push(IREF, &[self.iref]);
        }
        burst::plan(&MAP, cost, old, new, rewrite, batch);
        if rewrite {
            batch.push(AUTO_INCREMENT | LEDOUT0, &[LEDOUT_PWM; OUTPUTS / 4]);
        }
    }

    fn register(&self, channel: usize, image: &[u8]) -> String {
        let register = usize::from(PWM0) + channel;
        format!("PWM{channel} register {register:02X}h = {}", image[channel])
    }

    fn full_ma(&self, _: usize) -> Option<f64> {
        self.current_ma
    }
}

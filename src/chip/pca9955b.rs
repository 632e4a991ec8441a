//! NXP PCA9955B: 16 constant-current channels of 8-bit PWM, which test their own LEDs.
//!
//! MODE2's OCH bit stays clear, so outputs change together at the STOP that ends an I2C call.

use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;

use super::current::{ONE_CURRENT_MA, ONE_CURRENT_PERCENT, one_current_code, resistor_ohms};
use super::{Attachment, Driver, Model, Shadow, SharedAddress, to_bytes};
use crate::burst::{self, Batch, Cost, RegisterMap};
use crate::bus::{BusKind, Line};

const OUTPUTS: usize = 16;
const MODE1: u8 = 0x00;
const PWM0: u8 = 0x08;
const PWMALL: u8 = 0x44;
const IREFALL: u8 = 0x45;
/// Set in a register's address, this steps it on after each byte.
const AUTO_INCREMENT: u8 = 0x80;

/// MODE1 awake and without the shared addresses, MODE2, and each output under its own PWM register.
const SET_UP: [u8; 6] = [0x00, 0x00, 0xAA, 0xAA, 0xAA, 0xAA];

/// I = 0.225 V / R for each step of IREF.
const FULL_SCALE_MILLIVOLTS: f64 = 225.0 * 255.0;

static MAP: RegisterMap = RegisterMap {
    first_group: PWMALL,
    groups: &[0xFFFF],
    ..RegisterMap::plain(AUTO_INCREMENT | PWM0)
};

#[derive(Deserialize)]
struct Settings {
    current_percent: Option<f64>,
    current_ma: Option<f64>,
    resistor_ohms: Option<f64>,
}

pub static MODEL: Model = Model {
    name: "pca9955b",
    title: "NXP PCA9955B, 16 channels",
    buses: &[Attachment {
        binary_pins: false,
        shared: &[
            SharedAddress {
                address: 0x70,
                purpose: "the All Call address, which every PCA9955B answers at power-up",
            },
            SharedAddress {
                address: 0x76,
                purpose: "the Sub Call address, which every PCA9955B answers at power-up",
            },
        ],
        ..Attachment::new(BusKind::I2c, 1_000_000, 0x01, 125)
    }],
    keys: &[
        ONE_CURRENT_PERCENT,
        ONE_CURRENT_MA,
        // 57 mA is the most that an output may carry.
        resistor_ohms(1000.0),
    ],
    rgb: false,
    lines: &[Line::Reset],
    reset_wait: Duration::from_millis(2),
    max_watts: None,
    max_ma: None,
    build: |values, _| {
        let settings: Settings = values.read()?;
        let full_scale = settings.resistor_ohms.map(|ohms| FULL_SCALE_MILLIVOLTS / ohms);
        let iref = one_current_code(
            settings.current_percent,
            settings.current_ma,
            full_scale,
            u8::MAX,
            share,
        )?;
        Ok(Arc::new(Pca9955b { iref, current_ma: full_scale.map(|full| full * share(iref)) }))
    },
};

fn share(code: u8) -> f64 {
    f64::from(code) / 255.0
}

#[derive(Debug)]
struct Pca9955b {
    iref: u8,
    current_ma: Option<f64>,
}

impl Driver for Pca9955b {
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
            batch.push(AUTO_INCREMENT | MODE1, &SET_UP);
        }
        burst::plan(&MAP, cost, old, new, rewrite, batch);
        if rewrite {
            batch.push(IREFALL, &[self.iref]);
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

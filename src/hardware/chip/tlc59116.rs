//! TI TLC59116: 16 constant-current channels of 8-bit PWM.

use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;

use super::current::{ONE_CURRENT_MA, ONE_CURRENT_PERCENT, one_current_code, resistor_ohms};
use super::sixteen_pwm::{AUTO_INCREMENT, LEDOUT_PWM, OUTPUTS, SetUpWrite, SixteenPwm};
use super::{Attachment, Health, Model, SharedAddress};
use crate::hardware::burst::RegisterMap;
use crate::hardware::bus::{BusKind, Line};

const MODE1: u8 = 0x00;
const PWM0: u8 = 0x02;
const LEDOUT0: u8 = 0x14;
const IREF: u8 = 0x1C;
const OSCILLATOR_START: Duration = Duration::from_micros(500);

/// I = 18.75 V / R with IREF at FFh.
const FULL_SCALE_MILLIVOLTS: f64 = 18_750.0;
/// IREF's voltage gain has this many steps, from 1/4 to 127/128.
const GAINS: u8 = 128;
/// Without the CM bit the current is a third. This many of the gains then give less current than
/// the lowest gain with CM.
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
    asks: &[],
    build: |values, _| {
        let Settings { current_percent, current_ma, resistor_ohms } = values.read()?;
        let full_scale = resistor_ohms.map(|ohms| FULL_SCALE_MILLIVOLTS / ohms);
        let top = LOW_GAINS + GAINS - 1;
        let step = one_current_code(current_percent, current_ma, full_scale, top, |step| {
            Current::at(step).share()
        })?;
        let current = Current::at(step);
        let current_ma = full_scale.map(|full| full * current.share());
        Ok(Arc::new(SixteenPwm {
            pwm_registers: &MAP,
            before_levels: vec![
                // Zeros in MODE1 and MODE2 start the oscillator, and drop the All Call address.
                SetUpWrite::new(AUTO_INCREMENT | MODE1, &[0, 0]).then_wait(OSCILLATOR_START),
                // The address wraps round before it reaches IREF.
                SetUpWrite::new(IREF, &[current.register()]),
            ],
            after_levels: vec![SetUpWrite::new(
                AUTO_INCREMENT | LEDOUT0,
                &[LEDOUT_PWM; OUTPUTS / 4],
            )],
            current_ma,
            absent: 0,
            doubt: None,
            self_test: None,
            virtual_faults: Health::default(),
        }))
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

//! NXP PCA9955B: 16 constant-current channels of 8-bit PWM, which test their own LEDs.

use std::io;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;

use super::absent::{ABSENT, absent_outputs};
use super::current::{ONE_CURRENT_MA, ONE_CURRENT_PERCENT, one_current_code, resistor_ohms};
use super::sixteen_pwm::{AUTO_INCREMENT, LEDOUT_PWM, OUTPUTS, SetUpWrite, SixteenPwm};
use super::{Attachment, Doubt, Health, Model, SelfTest, SharedAddress};
use crate::hardware::burst::RegisterMap;
use crate::hardware::bus::{BusKind, Line, Registers};
use crate::model::message::Words;
use crate::model::setting::{Key, Kind, integer};

const MODE1: u8 = 0x00;
const MODE2: u8 = 0x01;
const PWM0: u8 = 0x08;
const IREF0: u8 = 0x18;
const PWMALL: u8 = 0x44;
const IREFALL: u8 = 0x45;
const EFLAG0: u8 = 0x46;
const MODE2_OVERTEMP: u8 = 0x80;
const MODE2_ERROR: u8 = 0x40;
const MODE2_CLRERR: u8 = 0x10;
/// An output's two bits in an EFLAG register.
const SHORT_CIRCUIT: u8 = 0b01;
const OPEN_CIRCUIT: u8 = 0b10;
/// The PWM values at which the chip tests an output.
const TESTED: RangeInclusive<u8> = 8..=254;
/// With a larger resistor on REXT, the chip tests nothing.
const MOST_OHMS_FOR_TESTS: f64 = 3000.0;

/// I = 0.225 V / R for each step of IREF.
const FULL_SCALE_MILLIVOLTS: f64 = 225.0 * 255.0;
/// A full scale up to this harms no ordinary LED.
const HARMLESS_MA: f64 = 20.0;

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
    absent: Option<String>,
    sim_open: Option<u8>,
    sim_shorted: Option<u8>,
    sim_overheated: bool,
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
        ABSENT,
        Key::new("sim_open", integer(1, 16), "On a virtual chip, an output whose LED is open"),
        Key::new(
            "sim_shorted",
            integer(1, 16),
            "On a virtual chip, an output whose LED is shorted",
        ),
        Key::new("sim_overheated", Kind::Flag, "A virtual chip is too hot").or("false"),
    ],
    rgb: false,
    lines: &[Line::Reset],
    reset_wait: Duration::from_millis(2),
    max_watts: None,
    max_ma: None,
    asks: &["resistor_ohms", "current_ma"],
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
        let mask = |output: Option<u8>| output.map_or(0, |output| 1 << (output - 1));
        let virtual_faults = Health {
            open: mask(settings.sim_open),
            shorted: mask(settings.sim_shorted),
            overheated: settings.sim_overheated,
            tested: 0,
        };
        let current_ma = full_scale.map(|full| full * share(iref));
        let resistor_suits = settings.resistor_ohms.is_none_or(|ohms| ohms <= MOST_OHMS_FOR_TESTS);
        let can_test = iref > 0 && resistor_suits;
        let absent = absent_outputs(settings.absent.as_deref(), OUTPUTS)?;
        let has_current = settings.current_percent.or(settings.current_ma).is_some();
        let is_harmless = full_scale.is_some_and(|ma| ma <= HARMLESS_MA);
        let absent = absent.iter().fold(0, |mask, output| mask | 1 << output);
        Ok(Arc::new(SixteenPwm {
            pwm_registers: &MAP,
            before_levels: vec![modes(absent)],
            after_levels: vec![currents(iref, absent)],
            current_ma,
            absent,
            doubt: (!has_current && !is_harmless).then(|| no_current_given(full_scale)),
            self_test: Some(Box::new(LedTest { can_test, absent })),
            virtual_faults,
        }))
    },
};

/// MODE1 awake and without the shared addresses, MODE2, and each output under its own PWM register.
/// The datasheet (7.3.15) wants an output with no LED switched off, and its current at 0.
fn modes(absent: u16) -> SetUpWrite {
    let mut registers = [0x00, 0x00, LEDOUT_PWM, LEDOUT_PWM, LEDOUT_PWM, LEDOUT_PWM];
    for output in (0..OUTPUTS).filter(|output| absent >> output & 1 == 1) {
        registers[2 + output / 4] &= !(0b11 << (2 * (output % 4)));
    }
    SetUpWrite::new(AUTO_INCREMENT | MODE1, &registers)
}

fn currents(iref: u8, absent: u16) -> SetUpWrite {
    if absent == 0 {
        return SetUpWrite::new(IREFALL, &[iref]);
    }
    let each: [u8; OUTPUTS] = std::array::from_fn(|n| if absent >> n & 1 == 1 { 0 } else { iref });
    SetUpWrite::new(AUTO_INCREMENT | IREF0, &each)
}

fn no_current_given(full_scale_ma: Option<f64>) -> Doubt {
    let words = Words::new(|say| {
        let current = say.name("current_ma");
        let (drives, keys) = match full_scale_ma {
            Some(ma) => (format!("{ma:.1} mA"), current),
            None => {
                let keys = format!("{} and {current}", say.name("resistor_ohms"));
                ("57 mA with the usual 1 kΩ".to_owned(), keys)
            }
        };
        format!(
            "no current is given, so each output drives its full scale, {drives}, and most LEDs \
             take 20 mA: give {keys}"
        )
    });
    Doubt { key: "current_ma", words }
}

fn share(code: u8) -> f64 {
    f64::from(code) / 255.0
}

#[derive(Debug)]
struct LedTest {
    /// The chip's current is one at which it tests its LEDs.
    can_test: bool,
    /// Bit n is set if output n has no LED.
    absent: u16,
}

impl SelfTest for LedTest {
    fn read(&self, registers: &mut Registers, image: &[u8], earlier: Health) -> io::Result<Health> {
        let mode2 = registers.read(MODE2)?;
        let mut flags = [0; OUTPUTS / 4];
        if mode2 & MODE2_ERROR != 0 {
            // The address does not step on among the EFLAG registers.
            for (register, flags) in (EFLAG0..).zip(&mut flags) {
                *flags = registers.read(register)?;
            }
            // Flags stay until they are cleared, and a fault that lasts sets its own again.
            registers.write(MODE2, MODE2_CLRERR)?;
        }
        let overheated = mode2 & MODE2_OVERTEMP != 0;
        let mut health = Health { overheated, tested: 0, ..earlier };
        for (output, pwm) in image.iter().enumerate() {
            // An output that is off may have no LED at all, so its flags mean nothing.
            if overheated || !self.can_test || !TESTED.contains(pwm) {
                continue;
            }
            let bit = 1 << output;
            let flag = flags[output / 4] >> (2 * (output % 4)) & 0b11;
            health.tested |= bit;
            // An output that has only just been lit may not have been tested yet.
            if flag != 0 || earlier.is_tested(output) {
                health.open &= !bit;
                health.shorted &= !bit;
            }
            match flag {
                OPEN_CIRCUIT => health.open |= bit,
                SHORT_CIRCUIT => health.shorted |= bit,
                _ => {}
            }
        }
        Ok(health.without(self.absent.into()))
    }

    fn condition(&self) -> &'static str {
        if self.can_test {
            "while it is lit at a level from 8 to 254"
        } else {
            "with some current, and a resistor of 3 kΩ or less"
        }
    }
}

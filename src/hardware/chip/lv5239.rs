//! onsemi LV5239TA: 24 channels, with a choice of PWM period.

use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;

use super::current::{CURRENT_MA, CURRENT_PERCENT, Wanted, current_codes, resistor_ohms};
use super::lv_rgb24::{FULL_ON, GATES, Rgb24};
use super::{Attachment, Model};
use crate::hardware::burst::RegisterMap;
use crate::hardware::bus::{BusKind, Line};
use crate::model::setting::{Key, PerColour, number, refuse};

/// Register 00h–02h, bits 2–0, with RT1 at 30 kΩ.
const MILLIAMPS: [f64; 8] = [6.40, 10.15, 13.90, 17.65, 21.15, 24.90, 28.65, 32.40];
const REFERENCE_OHMS: f64 = 30_000.0;
/// Register 00h, bits 7–5.
const PERIODS_MS: [f64; 5] = [0.5, 1.0, 2.0, 4.0, 8.0];

static MAP: RegisterMap = RegisterMap { gates: GATES, ..RegisterMap::plain(0x00) };

#[derive(Deserialize)]
struct Settings {
    current_percent: Option<PerColour>,
    current_ma: Option<PerColour>,
    resistor_ohms: Option<f64>,
    full_on: bool,
    pwm_period_ms: f64,
}

pub static MODEL: Model = Model {
    name: "lv5239",
    title: "onsemi LV5239, 24 channels",
    buses: &[
        Attachment::new(BusKind::Spi3, 5_000_000, 0x40, 32),
        Attachment::new(BusKind::Spi2, 5_000_000, 0x40, 32),
    ],
    keys: &[
        CURRENT_PERCENT,
        CURRENT_MA,
        // 50 mA is the most that a constant-current output may carry.
        resistor_ohms(19_440.0),
        FULL_ON,
        Key::new("pwm_period_ms", number(0.5, 8.0), "PWM period: 0.5, 1, 2, 4 or 8").or("0.5"),
    ],
    rgb: true,
    lines: &[Line::Reset],
    reset_wait: Duration::from_micros(100),
    max_watts: Some(1.25),
    max_ma: None,
    asks: &[],
    build: |values, _| {
        let settings: Settings = values.read()?;
        let Some(period) = PERIODS_MS.iter().position(|&ms| ms == settings.pwm_period_ms) else {
            return refuse("pwm_period_ms", "the PWM period must be 0.5, 1, 2, 4 or 8 ms");
        };
        let full_scale = settings.resistor_ohms.map(|r| MILLIAMPS[7] * REFERENCE_OHMS / r);
        let wanted = Wanted { percent: settings.current_percent, ma: settings.current_ma };
        let current = current_codes(wanted, full_scale, 7, share)?;
        let current_ma = full_scale.map(|full| current.map(|code| full * share(code)));
        let beside_red = (period as u8) << 5;
        Ok(Arc::new(Rgb24 {
            map: &MAP,
            current,
            current_ma,
            beside_red,
            full_on: settings.full_on,
        }))
    },
};

fn share(code: u8) -> f64 {
    MILLIAMPS[usize::from(code)] / MILLIAMPS[7]
}

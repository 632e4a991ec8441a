//! onsemi LV52511MNZ: 24 channels, with group registers.

use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;

use super::current::{CURRENT_MA, CURRENT_PERCENT, Wanted, current_codes};
use super::lv_rgb24::{DUTY, FULL_ON, GATES, Rgb24};
use super::{Attachment, Model};
use crate::hardware::burst::RegisterMap;
use crate::hardware::bus::{BusKind, Line};
use crate::model::setting::{Key, Kind, PerColour, Refusal, refuse};

/// Imax = 1.2 V × 580 / R (Internal References).
const FULL_SCALE_MILLIVOLTS: f64 = 696_000.0;

const COLOUR: u64 = 0o11111111 << DUTY;
const PAIR: u64 = 0o77 << DUTY;

/// Table 6: 20h–22h write all R, all G and all B; 23h–26h write LEDs 1–2, 3–4, 5–6 and 7–8.
static MAP: RegisterMap = RegisterMap {
    first: 0x00,
    increments: true,
    first_group: 0x20,
    groups: &[COLOUR, COLOUR << 1, COLOUR << 2, PAIR, PAIR << 6, PAIR << 12, PAIR << 18],
    wide_levels: false,
    gates: GATES,
};

const TOP_CODE: u8 = 31;

const RESISTOR_OHMS: Key = Key::new(
    "resistor_ohms",
    Kind::PerColour { min: 10_000.0, max: 1e6, most: 3 },
    "The resistor that sets the full-scale current, or one for each colour",
);

#[derive(Deserialize)]
struct Settings {
    current_percent: Option<PerColour>,
    current_ma: Option<PerColour>,
    resistor_ohms: Option<PerColour>,
    full_on: bool,
}

pub static MODEL: Model = Model {
    name: "lv52511",
    title: "onsemi LV52511, 24 channels",
    buses: &[
        Attachment::new(BusKind::Spi3, 5_000_000, 0x40, 56),
        Attachment::new(BusKind::Spi2, 5_000_000, 0x40, 56),
        Attachment { write_only: true, ..Attachment::new(BusKind::I2c, 3_400_000, 0x40, 48) },
    ],
    keys: &[CURRENT_PERCENT, CURRENT_MA, RESISTOR_OHMS, FULL_ON],
    rgb: true,
    lines: &[Line::Reset],
    reset_wait: Duration::from_millis(3),
    max_watts: Some(4.15),
    max_ma: Some(60.0),
    asks: &[],
    build: |values, _| {
        let settings: Settings = values.read()?;
        let current = current(&settings)?;
        let current_ma = settings.resistor_ohms.map(|resistors| {
            let ohms = resistors.red_green_blue();
            std::array::from_fn(|n| FULL_SCALE_MILLIVOLTS / ohms[n] * share(current[n]))
        });
        let full_on = settings.full_on;
        Ok(Arc::new(Rgb24 { map: &MAP, current, current_ma, beside_red: 0, full_on }))
    },
};

/// The code of each colour's current register.
fn current(settings: &Settings) -> Result<[u8; 3], Refusal> {
    let wanted = Wanted { percent: settings.current_percent, ma: settings.current_ma };
    let full_scale = match settings.resistor_ohms {
        None => None,
        Some(PerColour::All(ohms)) => Some(FULL_SCALE_MILLIVOLTS / ohms),
        // Table 1: with three resistors the registers do nothing.
        Some(PerColour::Each(_)) if wanted.percent.is_none() && wanted.ma.is_none() => None,
        Some(PerColour::Each(_)) => {
            let key = if wanted.ma.is_some() { "current_ma" } else { "current_percent" };
            return refuse(
                key,
                format!("three resistors fix the currents: remove {key}, or fit one resistor"),
            );
        }
    };
    current_codes(wanted, full_scale, TOP_CODE, share)
}

/// Table 5.
fn share(code: u8) -> f64 {
    f64::from(code + 1) / 32.0
}

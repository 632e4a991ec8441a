//! onsemi LV5217GP: one RGB LED, dimmed by its current.

use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;

use super::current::{CURRENT_MA, CURRENT_PERCENT, Wanted, current_codes, resistor_ohms};
use super::{Attachment, Driver, Model, Shadow, to_byte};
use crate::hardware::burst::{self, Batch, Cost, RegisterMap};
use crate::hardware::bus::{BusKind, Line};
use crate::model::setting::{Key, Kind, PerColour};

/// RSW, GSW and BSW. Code 0 still gives 0.1 mA, so only this bit makes an output dark.
const SWITCH: u8 = 0x80;
/// Code 127 gives 25.48 mA with RT at 56 kΩ.
const FULL_SCALE_MILLIVOLTS: f64 = 25.48 * 56_000.0;

const fn map(increments: bool) -> RegisterMap {
    RegisterMap { increments, ..RegisterMap::plain(0) }
}

#[derive(Deserialize)]
struct Settings {
    current_percent: Option<PerColour>,
    current_ma: Option<PerColour>,
    resistor_ohms: Option<f64>,
    auto_increment: bool,
}

pub static MODEL: Model = Model {
    name: "lv5217",
    title: "onsemi LV5217, 3 channels",
    buses: &[Attachment { write_only: true, ..Attachment::new(BusKind::I2c, 400_000, 0x75, 1) }],
    keys: &[
        CURRENT_PERCENT,
        CURRENT_MA,
        // 30 mA is the most that an output may carry.
        resistor_ohms(47_500.0),
        Key::new(
            "auto_increment",
            Kind::Flag,
            "Write several registers in one burst; the datasheet does not say that this works",
        )
        .or("false"),
    ],
    rgb: true,
    lines: &[Line::Standby, Line::LedOn],
    reset_wait: Duration::ZERO,
    max_watts: Some(0.55),
    max_ma: None,
    asks: &[],
    build: |values, _| {
        let settings: Settings = values.read()?;
        let full_scale = settings.resistor_ohms.map(|ohms| FULL_SCALE_MILLIVOLTS / ohms);
        let wanted = Wanted { percent: settings.current_percent, ma: settings.current_ma };
        let top = current_codes(wanted, full_scale, 127, share)?;
        Ok(Arc::new(Lv5217 { map: map(settings.auto_increment), top, full_scale }))
    },
};

fn share(code: u8) -> f64 {
    (f64::from(code) + 0.5) / 127.5
}

#[derive(Debug)]
struct Lv5217 {
    map: RegisterMap,
    /// The code of each colour at full level.
    top: [u8; 3],
    full_scale: Option<f64>,
}

impl Driver for Lv5217 {
    fn outputs(&self) -> usize {
        3
    }

    fn image_len(&self) -> usize {
        3
    }

    fn render(&self, levels: &[u16], image: &mut [u8]) {
        for ((register, &level), top) in image.iter_mut().zip(levels).zip(self.top) {
            let code = ((u32::from(level) * (u32::from(top) + 1)) >> 16) as u8;
            *register = if to_byte(level) == 0 { 0 } else { SWITCH | code };
        }
    }

    fn plan(&self, old: &[u8], new: &[u8], shadow: Shadow, cost: Cost, batch: &mut Batch) {
        burst::plan(&self.map, cost, old, new, shadow != Shadow::Trusted, batch);
    }

    fn register(&self, channel: usize, image: &[u8]) -> String {
        match image[channel] {
            0 => format!("register {channel:02X}h: switched off"),
            on => format!("register {channel:02X}h: on, current code {}", on & !SWITCH),
        }
    }

    fn full_ma(&self, output: usize) -> Option<f64> {
        self.full_scale.map(|full| full * share(self.top[output]))
    }
}

//! Lumissil IS31FL3731: a matrix of 144 LEDs with 8-bit PWM, whose registers lie on pages.
//!
//! The image is the selected page, and then frame 1's registers. So the page is selected only when
//! the shadow is stale, and a changed level costs its register's address and its value.

use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;

use super::absent::{ABSENT, SWITCHED_OFF, absent_outputs};
use super::current::resistor_ohms;
use super::{Attachment, Doubt, Driver, Model, Shadow, to_bytes};
use crate::hardware::burst::{self, Batch, Cost, RegisterMap};
use crate::hardware::bus::BusKind;

const OUTPUTS: usize = 144;

/// Selects a page, from any page.
const COMMAND: u8 = 0xFD;
const FRAME_1_PAGE: u8 = 0x00;
const FUNCTION_PAGE: u8 = 0x0B;

/// A frame starts with a bit for each LED that is fitted, and a bit for each that blinks.
const LED_CONTROL_BYTES: usize = OUTPUTS / 8;
const PWM: usize = 0x24;

const CONFIGURATION: u8 = 0x00;
const DISPLAY_OPTION: u8 = 0x05;
const BREATH_CONTROL_1: u8 = 0x08;
const NORMAL_OPERATION: u8 = 0x01;

/// The mean current of an LED is 64.7 V / R.
const FULL_SCALE_MILLIVOLTS: f64 = 64_700.0;
const LEAST_ADVISED_OHMS: f64 = 18_000.0;

static FRAME: RegisterMap = RegisterMap::plain(0x00);

#[derive(Deserialize)]
struct Settings {
    resistor_ohms: Option<f64>,
    absent: Option<String>,
}

pub static MODEL: Model = Model {
    name: "is31fl3731",
    title: "Lumissil IS31FL3731 matrix, 144 channels",
    buses: &[Attachment::new(BusKind::I2c, 400_000, 0x74, 4)],
    keys: &[resistor_ohms(10_000.0), ABSENT],
    rgb: false,
    lines: &[],
    reset_wait: Duration::ZERO,
    max_watts: None,
    max_ma: None,
    asks: &[],
    build: |values, _| {
        let settings: Settings = values.read()?;
        Ok(Arc::new(Is31fl3731 {
            fitted: fitted_leds(&absent_outputs(settings.absent.as_deref(), OUTPUTS)?),
            resistor_is_small: settings.resistor_ohms.is_some_and(|ohms| ohms < LEAST_ADVISED_OHMS),
            current_ma: settings.resistor_ohms.map(|ohms| FULL_SCALE_MILLIVOLTS / ohms),
        }))
    },
};

/// The LED control registers. A driven place with no LED sends its current through two others.
fn fitted_leds(absent: &[usize]) -> [u8; LED_CONTROL_BYTES] {
    let mut fitted = [0xFF; LED_CONTROL_BYTES];
    for output in absent {
        fitted[output / 8] &= !(1 << (output % 8));
    }
    fitted
}

#[derive(Debug)]
struct Is31fl3731 {
    fitted: [u8; LED_CONTROL_BYTES],
    current_ma: Option<f64>,
    resistor_is_small: bool,
}

impl Driver for Is31fl3731 {
    fn outputs(&self) -> usize {
        OUTPUTS
    }

    fn image_len(&self) -> usize {
        1 + PWM + OUTPUTS
    }

    fn render(&self, levels: &[u16], image: &mut [u8]) {
        image[0] = FRAME_1_PAGE;
        let frame = &mut image[1..];
        frame[..LED_CONTROL_BYTES].copy_from_slice(&self.fitted);
        to_bytes(levels, &mut frame[PWM..]);
    }

    fn plan(&self, old: &[u8], new: &[u8], shadow: Shadow, cost: Cost, batch: &mut Batch) {
        let rewrite = shadow != Shadow::Trusted;
        let page = new[0];
        if rewrite || old[0] != page {
            batch.push(COMMAND, &[page]);
        }
        burst::plan(&FRAME, cost, &old[1..], &new[1..], rewrite, batch);
        if rewrite {
            // A frame's memory starts random, so the chip is woken only after it is written.
            batch.push(COMMAND, &[FUNCTION_PAGE]);
            // Picture mode, showing frame 1.
            batch.push(CONFIGURATION, &[0, 0]);
            // No blinking, and no dimming by the audio input.
            batch.push(DISPLAY_OPTION, &[0, 0]);
            // No breathing; the shutdown register follows.
            batch.push(BREATH_CONTROL_1, &[0, 0, NORMAL_OPERATION]);
            batch.push(COMMAND, &[page]);
        }
    }

    fn register(&self, channel: usize, image: &[u8]) -> String {
        let frame = &image[1..];
        let register = PWM + channel;
        let is_fitted = frame[channel / 8] >> (channel % 8) & 1 == 1;
        let note = if is_fitted { "" } else { SWITCHED_OFF };
        format!("frame 1, PWM register {register:02X}h = {}{note}", frame[register])
    }

    fn doubt(&self) -> Option<Doubt> {
        let words = "the datasheet advises a resistor of at least 18 kΩ, since a smaller one may \
                     cause a large current: fit a larger one";
        self.resistor_is_small.then(|| Doubt { key: "resistor_ohms", words: words.into() })
    }

    fn full_ma(&self, _: usize) -> Option<f64> {
        self.current_ma
    }
}

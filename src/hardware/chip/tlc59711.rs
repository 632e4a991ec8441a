//! TI TLC59711: a chain of chips on one shift register, each with four RGB LEDs of 16 bits.

use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;

use super::current::{CURRENT_MA, CURRENT_PERCENT, Wanted, current_codes, resistor_ohms};
use super::frame::{LEAST_DMA_BYTES, describe_word, model, spi};
use super::{Built, Doubt, Driver, Model, Pacing, Shadow};
use crate::hardware::burst::{Batch, Cost};
use crate::hardware::bus::Wiring;
use crate::model::setting::{Key, Kind, PerColour, Values, integer};

const OUTPUTS: usize = 12;
const HEADER_BYTES: usize = 4;
const CHIP_BYTES: usize = HEADER_BYTES + 2 * OUTPUTS;

const WRITE_COMMAND: u32 = 0x25 << 26;
const OUTTMG: u32 = 1 << 25;
const TMGRST: u32 = 1 << 23;
const DSPRPT: u32 = 1 << 22;
const BC_FULL: u8 = 127;
const LEAST_HZ: u32 = 7000;

/// I = 41 × 1.21 V / R.
const FULL_SCALE_MILLIVOLTS: f64 = 41.0 * 1210.0;

#[derive(Deserialize)]
struct Settings {
    chain: usize,
    current_percent: Option<PerColour>,
    current_ma: Option<PerColour>,
    resistor_ohms: Option<f64>,
    restart_pwm: bool,
}

pub static MODEL: Model = model(
    "tlc59711",
    "TI TLC59711 chain, 12 channels of 16 bits each",
    &[spi(10_000_000, 1_000_000)],
    &[
        Key::new("chain", integer(1, 2048), "The number of chips in the chain").or("1"),
        CURRENT_PERCENT,
        CURRENT_MA,
        // 60 mA is the most that an output may carry.
        resistor_ohms(820.0),
        Key::new("restart_pwm", Kind::Flag, "Each frame restarts the PWM cycle (TMGRST)")
            .or("false"),
    ],
    build,
);

fn build(values: &Values, wiring: &Wiring) -> Built {
    let settings: Settings = values.read()?;
    let full_scale = settings.resistor_ohms.map(|ohms| FULL_SCALE_MILLIVOLTS / ohms);
    let wanted = Wanted { percent: settings.current_percent, ma: settings.current_ma };
    let codes = current_codes(wanted, full_scale, BC_FULL, share)?;
    let [red, green, blue] = codes.map(u32::from);
    let restart = if settings.restart_pwm { TMGRST } else { 0 };
    let header = WRITE_COMMAND | OUTTMG | restart | DSPRPT | blue << 14 | green << 7 | red;
    // The chips latch when the clock rests for 8 periods, and then need 1.34 µs. An idle
    // Raspberry Pi 4 runs the clock at 40 % of the one asked for.
    let latch = Duration::from_secs(24) / wiring.clock_hz.max(1) + Duration::from_micros(2);
    Ok(Arc::new(Chain {
        chips: settings.chain,
        padding: LEAST_DMA_BYTES.saturating_sub(settings.chain * CHIP_BYTES),
        header: header.to_be_bytes(),
        latch,
        clock_is_too_slow: wiring.clock_hz < LEAST_HZ,
        current_ma: full_scale.map(|full| codes.map(|code| full * share(code))),
    }))
}

fn share(code: u8) -> f64 {
    f64::from(code) / f64::from(BC_FULL)
}

/// What is sent first travels farthest, so the frame runs from the last chip's B3 down to the first
/// chip's R0.
#[derive(Debug)]
struct Chain {
    chips: usize,
    /// Zeros that pass right through a short chain, so that its frame goes by DMA.
    padding: usize,
    header: [u8; HEADER_BYTES],
    latch: Duration,
    clock_is_too_slow: bool,
    current_ma: Option<[f64; 3]>,
}

impl Driver for Chain {
    fn outputs(&self) -> usize {
        OUTPUTS * self.chips
    }

    fn first_step(&self, _: usize) -> u16 {
        1
    }

    fn image_len(&self) -> usize {
        self.padding + CHIP_BYTES * self.chips
    }

    fn render(&self, levels: &[u16], image: &mut [u8]) {
        let packets = image.rchunks_exact_mut(CHIP_BYTES);
        for (packet, levels) in packets.zip(levels.chunks_exact(OUTPUTS)) {
            let (header, words) = packet.split_at_mut(HEADER_BYTES);
            header.copy_from_slice(&self.header);
            for (word, level) in words.rchunks_exact_mut(2).zip(levels) {
                word.copy_from_slice(&level.to_be_bytes());
            }
        }
    }

    fn plan(&self, old: &[u8], new: &[u8], shadow: Shadow, _: Cost, batch: &mut Batch) {
        if old != new || shadow != Shadow::Trusted {
            batch.push_unbroken(new);
            batch.pause(self.latch);
        }
    }

    fn register(&self, channel: usize, image: &[u8]) -> String {
        let chip = channel / OUTPUTS;
        let output = channel % OUTPUTS;
        let word = describe_word(image, image.len() - CHIP_BYTES * chip - 2 * (output + 1));
        let colour = ["R", "G", "B"][output % 3];
        format!("OUT{colour}{} of chip {} in the chain: {word}", output / 3, chip + 1)
    }

    fn full_ma(&self, output: usize) -> Option<f64> {
        self.current_ma.map(|ma| ma[output % 3])
    }

    fn doubt(&self) -> Option<Doubt> {
        let words = format!("a TLC59711 needs {LEAST_HZ} Hz or more: raise the clock of its bus");
        self.clock_is_too_slow.then(|| Doubt { key: "bus", words: words.into() })
    }

    fn pacing(&self) -> Pacing {
        Pacing::NoStalls
    }
}

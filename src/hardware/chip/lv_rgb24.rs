//! The register layout that the LV52511 and the LV5239 share: eight RGB LEDs.

use super::{Driver, Shadow, to_bytes};
use crate::hardware::burst::{self, Batch, Cost, Gate, RegisterMap};
use crate::model::setting::{Key, Kind};

const OUTPUTS: usize = 24;
/// 00h–02h: current of R, G and B.
const CURRENT: usize = 0x00;
/// 03h–05h: the 100 % bits of R, G and B; bit 0 is LED 1.
const PWM_SEL: usize = 0x03;
/// 06h–1Dh: duty of R1, G1, B1 … B8.
pub const DUTY: usize = 0x06;

pub const FULL_ON: Key =
    Key::new("full_on", Kind::Flag, "Level 255 uses the 100 % bit instead of 99.6 % PWM")
        .or("false");

pub const GATES: &[Gate] = &[gate(0), gate(1), gate(2)];

const fn gate(colour: usize) -> Gate {
    let mut overrides = [0; 8];
    let mut led = 0;
    while led < 8 {
        overrides[led] = DUTY + 3 * led + colour;
        led += 1;
    }
    Gate { register: PWM_SEL + colour, overrides }
}

#[derive(Debug)]
pub struct Rgb24 {
    pub map: &'static RegisterMap,
    /// The configured current code of each colour, which a patched current channel never exceeds.
    pub current: [u8; 3],
    pub current_ma: Option<[f64; 3]>,
    /// What register 00h holds beside the red current.
    pub beside_red: u8,
    pub full_on: bool,
}

impl Driver for Rgb24 {
    fn outputs(&self) -> usize {
        OUTPUTS
    }

    fn controls(&self) -> &'static [&'static str] {
        &["current_r", "current_g", "current_b"]
    }

    fn image_len(&self) -> usize {
        DUTY + OUTPUTS
    }

    fn render(&self, levels: &[u16], image: &mut [u8]) {
        // Slices of known length let the compiler drop every later check.
        let levels = &levels[..OUTPUTS + 3];
        let mut duties = [0; OUTPUTS];
        to_bytes(levels, &mut duties);
        let (head, tail) = image[..DUTY + OUTPUTS].split_at_mut(DUTY);
        tail.copy_from_slice(&duties);
        for colour in 0..3 {
            let codes = u32::from(self.current[colour]) + 1;
            head[CURRENT + colour] = ((u32::from(levels[OUTPUTS + colour]) * codes) >> 16) as u8;
            // A duty under a set bit stays at FFh, so a chip in an unknown state hides no old
            // level.
            let at_full = |led: usize| u8::from(duties[3 * led + colour] == 0xFF) << led;
            head[PWM_SEL + colour] = if self.full_on { (0..8).map(at_full).sum() } else { 0 };
        }
        head[CURRENT] |= self.beside_red;
    }

    fn plan(&self, old: &[u8], new: &[u8], shadow: Shadow, cost: Cost, batch: &mut Batch) {
        burst::plan(self.map, cost, old, new, shadow != Shadow::Trusted, batch);
    }

    fn register(&self, channel: usize, image: &[u8]) -> String {
        match channel.checked_sub(OUTPUTS) {
            Some(colour) => format!("current register {colour:02X}h = {:02X}h", image[colour]),
            None => {
                let full = image[PWM_SEL + channel % 3] >> (channel / 3) & 1 == 1;
                let register = DUTY + channel;
                let bit = if full { ", 100 % bit set" } else { "" };
                format!("duty register {register:02X}h = {}{bit}", image[register])
            }
        }
    }

    fn full_ma(&self, output: usize) -> Option<f64> {
        self.current_ma.map(|ma| ma[output % 3])
    }
}

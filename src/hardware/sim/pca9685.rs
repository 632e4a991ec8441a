//! The PCA9685. Levels are the steps of 4096 for which an output is on.

use std::time::{Duration, Instant};

use super::{Broken, VirtualChip};

const AUTO_INCREMENT: u8 = 1 << 5;
const SLEEP: u8 = 1 << 4;

pub struct Pca9685 {
    mode1: u8,
    /// LEDn_ON_L, ON_H, OFF_L and OFF_H as written, and as of the last STOP.
    written: [[u8; 4]; 16],
    shown: [[u8; 4]; 16],
    oscillator_ready: Option<Instant>,
}

impl Pca9685 {
    pub fn new() -> Self {
        let full_off = [[0, 0, 0, 0x10]; 16];
        Self { mode1: SLEEP | 1, written: full_off, shown: full_off, oscillator_ready: None }
    }
}

impl VirtualChip for Pca9685 {
    fn levels(&self, levels: &mut [u16]) {
        for (level, [on_l, on_h, off_l, off_h]) in levels.iter_mut().zip(self.shown) {
            let count = |low: u8, high: u8| u16::from(high & 0x0F) * 256 + u16::from(low);
            *level = if self.mode1 & SLEEP != 0 || off_h & 0x10 != 0 {
                0
            } else if on_h & 0x10 != 0 {
                4096
            } else {
                (4096 + count(off_l, off_h) - count(on_l, on_h)) % 4096
            };
        }
    }

    fn write(&mut self, register: u8, value: u8, at: Instant) -> Result<u8, Broken> {
        let n = usize::from(register);
        match register {
            0 => {
                if self.mode1 & SLEEP != 0 && value & SLEEP == 0 {
                    self.oscillator_ready = Some(at + Duration::from_micros(500));
                }
                self.mode1 = value;
            }
            1 if value & 1 << 3 != 0 => {
                return Err("OCH is set, which this virtual chip does not follow");
            }
            254 if value < 3 => return Err("a prescaler below 3"),
            1..=5 | 254 => {}
            6..=69 | 250..=253 if self.oscillator_ready.is_some_and(|ready| at < ready) => {
                return Err("a PWM register written while the oscillator starts");
            }
            6..=69 => self.written[(n - 6) / 4][(n - 6) % 4] = value,
            250..=253 => self.written.iter_mut().for_each(|led| led[n - 250] = value),
            _ => return Err("a write to a reserved register"),
        }
        Ok(register + u8::from(self.mode1 & AUTO_INCREMENT != 0))
    }

    /// Only MODE1 reads back truly.
    fn read(&self, register: u8) -> Option<u8> {
        Some(if register == 0 { self.mode1 } else { 0 })
    }

    fn stop(&mut self) {
        self.shown = self.written;
    }
}

//! The TLC59116. Levels are the steps of 256 for which an output is on.

use std::time::{Duration, Instant};

use super::{Broken, VirtualChip};
use crate::hardware::bus::Line;

const REGISTERS: usize = 0x1D;
/// In MODE1.
const OSCILLATOR_OFF: u8 = 1 << 4;

pub struct Tlc59116 {
    /// The registers as they are written, and as they were at the last STOP.
    written: [u8; REGISTERS],
    shown: [u8; REGISTERS],
    oscillator_ready: Option<Instant>,
    in_reset: bool,
}

impl Tlc59116 {
    pub fn new() -> Self {
        let mut registers = [0; REGISTERS];
        registers[0x00] = OSCILLATOR_OFF | 1;
        registers[0x12] = 0xFF;
        registers[0x1C] = 0xFF;
        Self { written: registers, shown: registers, oscillator_ready: None, in_reset: false }
    }
}

/// What an output shows under its two bits of an LEDOUT register. The PCA9955B's are the same.
pub fn output_level(ledout: &[u8], output: usize, pwm: u8, group_pwm: u8) -> u16 {
    match ledout[output / 4] >> (2 * (output % 4)) & 3 {
        0 => 0,
        1 => 256,
        2 => pwm.into(),
        _ => u16::from(pwm) * u16::from(group_pwm) / 256,
    }
}

impl VirtualChip for Tlc59116 {
    fn levels(&self, levels: &mut [u16]) {
        let registers = &self.shown;
        let is_running = registers[0x00] & OSCILLATOR_OFF == 0;
        for (n, level) in levels.iter_mut().enumerate() {
            let driven = output_level(&registers[0x14..], n, registers[0x02 + n], registers[0x12]);
            *level = if is_running { driven } else { 0 };
        }
    }

    fn write(&mut self, control: u8, value: u8, at: Instant) -> Result<u8, Broken> {
        let register = control & 0x1F;
        match register {
            _ if self.in_reset => return Err("a write during reset"),
            0x00 if self.written[0] & OSCILLATOR_OFF != 0 && value & OSCILLATOR_OFF == 0 => {
                self.oscillator_ready = Some(at + Duration::from_micros(500));
            }
            0x01 if value & 1 << 3 != 0 => {
                return Err("OCH is set, which this virtual chip does not follow");
            }
            0x02..=0x13 if self.oscillator_ready.is_some_and(|ready| at < ready) => {
                return Err("a PWM register written while the oscillator starts");
            }
            0x1D.. => return Err("a write to a register that is read-only or undefined"),
            _ => {}
        }
        self.written[usize::from(register)] = value;
        match control >> 5 {
            0b000 => Ok(control),
            0b100 if register >= 0x1B => Ok(0x80),
            0b100 => Ok(control + 1),
            _ => Err("a kind of auto-increment that this virtual chip does not follow"),
        }
    }

    fn read(&self, register: u8) -> Option<u8> {
        Some(self.written.get(usize::from(register & 0x1F)).copied().unwrap_or(0))
    }

    fn stop(&mut self) {
        self.shown = self.written;
    }

    fn line(&mut self, line: Line, high: bool, _: Instant) {
        match line {
            Line::Reset if high => self.in_reset = false,
            Line::Reset => *self = Self { in_reset: true, ..Self::new() },
            _ => {}
        }
    }
}

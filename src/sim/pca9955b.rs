//! The PCA9955B. Levels are the steps of 256 for which an LED is lit.

use std::time::Instant;

use super::tlc59116::output_level;
use super::{Broken, VirtualChip};
use crate::bus::Line;

/// MODE1 to ALLCALLADR, after which the address wraps round.
const REGISTERS: usize = 0x44;
const LEDOUT: usize = 0x02;
const GRPPWM: usize = 0x06;
const PWM: usize = 0x08;
const IREF: usize = 0x18;
/// In MODE1.
const SLEEP: u8 = 1 << 4;

pub struct Pca9955b {
    /// As written, and as of the last STOP.
    written: [u8; REGISTERS],
    shown: [u8; REGISTERS],
    in_reset: bool,
}

impl Pca9955b {
    pub fn new() -> Self {
        let mut registers = [0; REGISTERS];
        registers[..=GRPPWM].copy_from_slice(&[0x89, 0x05, 0xAA, 0xAA, 0xAA, 0xAA, 0xFF]);
        Self { written: registers, shown: registers, in_reset: false }
    }

    /// The steps of 256 for which an output sinks current.
    fn drive(&self, output: usize) -> u16 {
        let registers = &self.shown;
        if registers[0] & SLEEP != 0 || registers[IREF + output] == 0 {
            return 0;
        }
        output_level(&registers[LEDOUT..], output, registers[PWM + output], registers[GRPPWM])
    }
}

impl VirtualChip for Pca9955b {
    fn levels(&self, levels: &mut [u16]) {
        for (output, level) in levels.iter_mut().enumerate() {
            *level = self.drive(output);
        }
    }

    fn write(&mut self, control: u8, value: u8, _: Instant) -> Result<u8, Broken> {
        let register = control & 0x7F;
        match register {
            _ if self.in_reset => return Err("a write during reset"),
            0x00 if value & 0x60 != 0 => {
                return Err("a kind of auto-increment that this virtual chip does not follow");
            }
            0x01 if value & 1 << 3 != 0 => {
                return Err("OCH is set, which this virtual chip does not follow");
            }
            0x00..=0x43 => self.written[usize::from(register)] = value,
            0x44 => self.written[PWM..][..16].fill(value),
            0x45 => self.written[IREF..][..16].fill(value),
            _ => return Err("a write to a register that is read-only or undefined"),
        }
        Ok(match control {
            ..0x80 => control,
            _ if register >= 0x43 => 0x80,
            _ => control + 1,
        })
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

//! The PCA9955B. Levels are the steps of 256 for which an LED is lit.

use std::time::Instant;

use super::tlc59116::output_level;
use super::{Broken, VirtualChip};
use crate::hardware::bus::Line;
use crate::hardware::chip::{Health, VirtualSetup};

/// MODE1 to ALLCALLADR, after which the address wraps round.
const REGISTERS: usize = 0x44;
const LEDOUT: usize = 0x02;
const GRPPWM: usize = 0x06;
const PWM: usize = 0x08;
const IREF: usize = 0x18;
/// In MODE1.
const SLEEP: u8 = 1 << 4;

pub struct Pca9955b {
    /// The registers as they are written, and as they were at the last STOP.
    written: [u8; REGISTERS],
    shown: [u8; REGISTERS],
    in_reset: bool,
    /// What is really wrong with the chip and its LEDs.
    faults: Health,
    /// EFLAG0 to EFLAG3, with the faults that the chip has noticed.
    flags: [u8; 4],
}

impl Pca9955b {
    pub fn new() -> Self {
        let mut registers = [0; REGISTERS];
        registers[..=GRPPWM].copy_from_slice(&[0x89, 0x05, 0xAA, 0xAA, 0xAA, 0xAA, 0xFF]);
        Self {
            written: registers,
            shown: registers,
            in_reset: false,
            faults: Health::default(),
            flags: [0; 4],
        }
    }

    /// The steps of 256 for which an output sinks current.
    fn drive(&self, output: usize) -> u16 {
        let registers = &self.shown;
        if self.faults.overheated || registers[0] & SLEEP != 0 || registers[IREF + output] == 0 {
            return 0;
        }
        output_level(&registers[LEDOUT..], output, registers[PWM + output], registers[GRPPWM])
    }

    /// The error bits that an output's LED deserves: 10 for open, and 01 for shorted.
    fn error_bits(&self, output: usize) -> u8 {
        match (self.faults.open >> output & 1, self.faults.shorted >> output & 1) {
            (1, _) => 0b10,
            (_, 1) => 0b01,
            _ => 0b00,
        }
    }

    /// The chip needs a pulse of 8 steps to test an output, and does not test one with a PWM of
    /// 255.
    fn detect_errors(&mut self) {
        for output in 0..16 {
            let drive = self.drive(output);
            if drive >= 8 && drive != 255 && self.error_bits(output) != 0 {
                let shift = 2 * (output % 4);
                self.flags[output / 4] &= !(0b11 << shift);
                self.flags[output / 4] |= self.error_bits(output) << shift;
            }
        }
    }
}

impl VirtualChip for Pca9955b {
    fn set_up(&mut self, setup: VirtualSetup) {
        self.faults = setup.faults;
    }

    fn levels(&self, levels: &mut [u16]) {
        for (output, level) in levels.iter_mut().enumerate() {
            *level = if self.error_bits(output) == 0 { self.drive(output) } else { 0 };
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
            0x01 if value & 1 << 4 != 0 => {
                self.flags = [0; 4];
                self.written[1] = value & !(1 << 4);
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

    fn read(&self, control: u8) -> Option<u8> {
        let register = usize::from(control & 0x7F);
        Some(match register {
            0x01 => {
                let overtemp = u8::from(self.faults.overheated) << 7;
                let error = u8::from(self.flags != [0; 4]) << 6;
                overtemp | error | self.written[1] & 0x3F
            }
            0x46..=0x49 => self.flags[register - 0x46],
            _ => self.written.get(register).copied().unwrap_or(0),
        })
    }

    fn stop(&mut self) {
        self.shown = self.written;
        self.detect_errors();
    }

    fn line(&mut self, line: Line, high: bool, _: Instant) {
        match line {
            Line::Reset if high => self.in_reset = false,
            Line::Reset => *self = Self { in_reset: true, faults: self.faults, ..Self::new() },
            _ => {}
        }
    }
}

//! The LV52511 and LV5239. Levels are the duty, 0 to 255 of 256, or 256 under a 100 % bit.

use std::time::{Duration, Instant};

use super::{Broken, VirtualChip};
use crate::hardware::bus::Line;

pub struct Rgb24 {
    is_lv52511: bool,
    registers: [u8; 0x1E],
    in_reset: bool,
    ready_at: Option<Instant>,
}

impl Rgb24 {
    pub fn lv52511() -> Self {
        Self { is_lv52511: true, registers: [0; 0x1E], in_reset: false, ready_at: None }
    }

    pub fn lv5239() -> Self {
        Self { is_lv52511: false, ..Self::lv52511() }
    }

    fn is_defined_current(&self, register: u8, value: u8) -> bool {
        match (self.is_lv52511, register) {
            (true, _) => value < 32,
            (false, 0) => value & 0b0001_1000 == 0 && value >> 5 <= 4,
            (false, _) => value < 8,
        }
    }
}

impl VirtualChip for Rgb24 {
    fn levels(&self, levels: &mut [u16]) {
        for (level, &duty) in levels.iter_mut().zip(&self.registers[6..]) {
            *level = duty.into();
        }
        for (colour, &full_bits) in self.registers[3..6].iter().enumerate() {
            for led in 0..8 {
                if full_bits & 1 << led != 0 {
                    levels[3 * led + colour] = 256;
                }
            }
        }
    }

    fn write_all(
        &mut self,
        mut register: u8,
        mut values: &[u8],
        at: Instant,
    ) -> Result<u8, Broken> {
        while let [value, rest @ ..] = values {
            register = self.write(register, *value, at)?;
            values = rest;
            // Duty registers take any value, so a burst that ends among them needs no more checks.
            let span = usize::from(register)..usize::from(register) + rest.len();
            if let Some(duties) = self.registers.get_mut(span).filter(|_| register >= 6) {
                duties.copy_from_slice(rest);
                return Ok(register + rest.len() as u8);
            }
        }
        Ok(register)
    }

    fn write(&mut self, register: u8, value: u8, at: Instant) -> Result<u8, Broken> {
        if self.in_reset || self.ready_at.is_some_and(|ready| at < ready) {
            return Err("a write during reset, or too soon after it");
        }
        let n = usize::from(register);
        match register {
            0x00..=0x02 if !self.is_defined_current(register, value) => {
                return Err("an undefined value in a current register");
            }
            0x00..=0x1D => self.registers[n] = value,
            0x20..=0x22 if self.is_lv52511 => {
                self.registers[6 + n - 0x20..].iter_mut().step_by(3).for_each(|duty| *duty = value);
            }
            0x23..=0x26 if self.is_lv52511 => self.registers[6 + 6 * (n - 0x23)..][..6].fill(value),
            _ => return Err("a write to an undefined register"),
        }
        Ok(register + 1)
    }

    fn line(&mut self, line: Line, high: bool, at: Instant) {
        if line != Line::Reset {
            return;
        }
        if !high {
            self.registers.fill(0);
        } else if self.in_reset {
            self.ready_at =
                Some(at + Duration::from_micros(if self.is_lv52511 { 3000 } else { 100 }));
        }
        self.in_reset = !high;
    }
}

//! The LV5217. Levels are 0 for off, or the current code plus one.

use std::time::Instant;

use super::{Broken, VirtualChip};
use crate::hardware::bus::{Line, Wiring};

pub struct Lv5217 {
    registers: [u8; 3],
    stby: bool,
    ledon: bool,
}

impl Lv5217 {
    /// A pin without a GPIO line is tied high.
    pub fn new(wiring: &Wiring) -> Self {
        let tied = |line| wiring.line(line).is_none();
        Self { registers: [0; 3], stby: tied(Line::Standby), ledon: tied(Line::LedOn) }
    }
}

impl VirtualChip for Lv5217 {
    fn levels(&self, levels: &mut [u16]) {
        for (level, register) in levels.iter_mut().zip(self.registers) {
            let lit = self.stby && self.ledon && register >= 128;
            *level = if lit { u16::from(register) - 127 } else { 0 };
        }
    }

    fn write(&mut self, register: u8, value: u8, _: Instant) -> Result<u8, Broken> {
        let slot = self.registers.get_mut(usize::from(register));
        *slot.ok_or("a write to an undefined register")? = value;
        Ok(register + 1)
    }

    fn line(&mut self, line: Line, high: bool, _: Instant) {
        match line {
            Line::Standby => self.stby = high,
            Line::LedOn => self.ledon = high,
            _ => {}
        }
    }
}

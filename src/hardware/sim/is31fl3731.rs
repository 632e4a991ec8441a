//! The IS31FL3731. Levels are the PWM values, 0 to 255, of the frame on display.

use std::time::Instant;

use super::{Broken, VirtualChip};

const FRAME_BYTES: usize = 0xB4;
const FUNCTION_PAGE: u8 = 0x0B;

pub struct Is31fl3731 {
    page: u8,
    frames: [[u8; FRAME_BYTES]; 8],
    functions: [u8; 0x0D],
}

impl Is31fl3731 {
    /// The chip powers up shut down, with anything at all in its frames.
    pub fn new() -> Self {
        Self { page: 0, frames: [[0xA5; FRAME_BYTES]; 8], functions: [0; 0x0D] }
    }
}

impl VirtualChip for Is31fl3731 {
    fn levels(&self, levels: &mut [u16]) {
        let frame = &self.frames[usize::from(self.functions[0x01] & 7)];
        let is_awake = self.functions[0x0A] & 1 == 1;
        for (led, level) in levels.iter_mut().enumerate() {
            let is_on = frame[led / 8] & 1 << (led % 8) != 0;
            *level = if is_awake && is_on { frame[0x24 + led].into() } else { 0 };
        }
    }

    fn read(&self, register: u8) -> Option<u8> {
        let page =
            self.frames.get(usize::from(self.page)).map_or(&self.functions[..], |frame| frame);
        Some(page.get(usize::from(register)).copied().unwrap_or(0))
    }

    fn write(&mut self, register: u8, value: u8, _: Instant) -> Result<u8, Broken> {
        let at = usize::from(register);
        match (register, self.page) {
            (0xFD, _) if value < 8 || value == FUNCTION_PAGE => self.page = value,
            (0xFD, _) => return Err("a page that does not exist"),
            (0x00, FUNCTION_PAGE) if value & 0x18 != 0 => {
                return Err("a mode other than picture, which this virtual chip does not follow");
            }
            (0x00..=0x03 | 0x05 | 0x06 | 0x08..=0x0C, FUNCTION_PAGE) => self.functions[at] = value,
            (0x00..=0xB3, frame @ 0..8) => self.frames[usize::from(frame)][at] = value,
            _ => return Err("a write to a register that is read-only or undefined"),
        }
        Ok(register + 1)
    }
}

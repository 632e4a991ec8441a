//! The APA102, SK9822 and WS2801, with their datasheets' colour order.
//! Levels are 0 to 255 for R, G and B.

use std::time::{Duration, Instant};

use super::{Broken, Transfer, VirtualChip};

/// An APA102 strip, or an SK9822 one, which shows a frame only at the next start frame.
pub struct Apa102 {
    waits_for_start: bool,
    loaded: Vec<[u8; 4]>,
    shown: Vec<[u8; 4]>,
    /// The bytes since the last start frame, from the first that is not zero.
    position: Option<usize>,
    zeros: usize,
    /// How many pixels have had their data, which each pixel delays by half a clock.
    reached: usize,
}

impl Apa102 {
    pub fn new(pixels: usize, waits_for_start: bool) -> Self {
        let dark = vec![[0; 4]; pixels];
        Self {
            waits_for_start,
            loaded: dark.clone(),
            shown: dark,
            position: None,
            zeros: 0,
            reached: 0,
        }
    }
}

impl VirtualChip for Apa102 {
    fn levels(&self, levels: &mut [u16]) {
        for (rgb, &[mark, blue, green, red]) in levels.chunks_exact_mut(3).zip(&self.shown) {
            let brightness = if mark >> 5 == 0b111 { u16::from(mark & 31) } else { 0 };
            rgb.copy_from_slice(
                &[red, green, blue].map(|level| u16::from(level) * brightness / 31),
            );
        }
    }

    fn shift(&mut self, transfer: &Transfer) -> Result<(), Broken> {
        for &byte in transfer.bytes {
            if byte != 0 && self.zeros >= 4 {
                self.position = Some(0);
                self.reached = 0;
            }
            self.zeros = if byte == 0 { self.zeros + 1 } else { 0 };
            let Some(position) = &mut self.position else { continue };
            if let Some(pixel) = self.loaded.get_mut(*position / 4) {
                pixel[*position % 4] = byte;
            }
            *position += 1;
            let pixels = self.loaded.len();
            while self.reached < pixels {
                let last_word = if self.waits_for_start { pixels + 1 } else { self.reached + 1 };
                if 8 * *position < 32 * last_word + self.reached.div_ceil(2) {
                    break;
                }
                self.shown[self.reached] = self.loaded[self.reached];
                self.reached += 1;
            }
        }
        Ok(())
    }
}

/// A WS2801 strip, which shows its data once the clock has rested for 500 µs.
pub struct Ws2801 {
    loaded: Vec<u8>,
    shown: Vec<u8>,
    position: usize,
    latches_at: Option<Instant>,
}

impl Ws2801 {
    pub fn new(pixels: usize) -> Self {
        Self {
            loaded: vec![0; 3 * pixels],
            shown: vec![0; 3 * pixels],
            position: 0,
            latches_at: None,
        }
    }
}

impl VirtualChip for Ws2801 {
    fn levels(&self, levels: &mut [u16]) {
        for (level, &byte) in levels.iter_mut().zip(&self.shown) {
            *level = byte.into();
        }
    }

    fn shift(&mut self, &Transfer { bytes, end, .. }: &Transfer) -> Result<(), Broken> {
        for (slot, &byte) in self.loaded.iter_mut().skip(self.position).zip(bytes) {
            *slot = byte;
        }
        self.position += bytes.len();
        self.latches_at = Some(end + Duration::from_micros(500));
        Ok(())
    }

    fn advance(&mut self, now: Instant) -> bool {
        let latched = self.latches_at.take_if(|at| *at <= now).is_some();
        if latched {
            self.shown.copy_from_slice(&self.loaded);
            self.position = 0;
        }
        latched
    }
}

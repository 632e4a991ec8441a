//! The HD108, LPD8806, P9813 and TLC59711. Levels are R, G and B, in each chip's own steps.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::{Broken, Transfer, VirtualChip};

/// Cuts what follows a start frame of zeros into the words of one pixel each.
struct Words<const BYTES: usize> {
    start_zeros: usize,
    zeros: usize,
    word: [u8; BYTES],
    /// The bytes since the start frame. `None` until there has been one.
    position: Option<usize>,
}

impl<const BYTES: usize> Words<BYTES> {
    fn new(start_zeros: usize) -> Self {
        Self { start_zeros, zeros: 0, word: [0; BYTES], position: None }
    }

    /// Returns a pixel's number and its word, if this byte ends one.
    fn push(&mut self, byte: u8) -> Option<(usize, [u8; BYTES])> {
        // A word starts with a one, so zeros between words can only be a start frame.
        let is_between_words = self.position.is_none_or(|position| position % BYTES == 0);
        if is_between_words && byte == 0 {
            self.zeros += 1;
            self.position = (self.zeros >= self.start_zeros).then_some(0);
            return None;
        }
        self.zeros = 0;
        let position = self.position?;
        self.position = Some(position + 1);
        self.word[position % BYTES] = byte;
        (position % BYTES == BYTES - 1).then_some((position / BYTES, self.word))
    }
}

/// Levels are 16 bits, scaled by each colour's gain of 31.
pub struct Hd108 {
    words: Words<8>,
    shown: Vec<[u16; 3]>,
}

impl Hd108 {
    pub fn new(pixels: usize) -> Self {
        Self { words: Words::new(8), shown: vec![[0; 3]; pixels] }
    }
}

impl VirtualChip for Hd108 {
    fn levels(&self, levels: &mut [u16]) {
        levels.copy_from_slice(self.shown.as_flattened());
    }

    fn shift(&mut self, transfer: &Transfer) -> Result<(), Broken> {
        for &byte in transfer.bytes {
            let Some((pixel, word)) = self.words.push(byte) else { continue };
            let Some(shown) = self.shown.get_mut(pixel) else { continue };
            let field = |n: usize| u32::from(word[2 * n]) * 256 + u32::from(word[2 * n + 1]);
            if field(0) < 0x8000 {
                return Err("a pixel without its start bit");
            }
            for (colour, level) in shown.iter_mut().enumerate() {
                let gain = field(0) >> (10 - 5 * colour) & 31;
                *level = (field(1 + colour) * gain / 31) as u16;
            }
        }
        // The end frame need not be whole words: past the last pixel, nothing counts them.
        if self.words.position.is_some_and(|position| position >= 8 * self.shown.len()) {
            self.words.position = None;
        }
        Ok(())
    }
}

/// Levels are 0 to 255. Each four zeros after the data make 64 more pixels show it.
pub struct P9813 {
    words: Words<4>,
    loaded: Vec<[u16; 3]>,
    shown: Vec<[u16; 3]>,
}

impl P9813 {
    pub fn new(pixels: usize) -> Self {
        Self { words: Words::new(4), loaded: vec![[0; 3]; pixels], shown: vec![[0; 3]; pixels] }
    }
}

impl VirtualChip for P9813 {
    fn levels(&self, levels: &mut [u16]) {
        levels.copy_from_slice(self.shown.as_flattened());
    }

    fn shift(&mut self, transfer: &Transfer) -> Result<(), Broken> {
        for &byte in transfer.bytes {
            if let Some((pixel, [flag, blue, green, red])) = self.words.push(byte) {
                let check = |level: u8| 3 - level / 64;
                if flag != 0xC0 + 16 * check(blue) + 4 * check(green) + check(red) {
                    return Err("a pixel whose check bits do not match its levels");
                }
                if let Some(loaded) = self.loaded.get_mut(pixel) {
                    *loaded = [red, green, blue].map(u16::from);
                }
            } else if self.words.zeros > 0 {
                let reached = (self.words.zeros / 4 * 64).min(self.shown.len());
                self.shown[..reached].copy_from_slice(&self.loaded[..reached]);
            }
        }
        Ok(())
    }
}

/// Levels are 0 to 127.
pub struct Lpd8806 {
    /// G, R and B of each pixel.
    loaded: Vec<u8>,
    shown: Vec<u8>,
    /// The levels since the last zero byte.
    position: usize,
    /// How many levels' chips the zeros have readied for a frame. Each zero reaches 32 pixels more.
    readied: usize,
}

impl Lpd8806 {
    pub fn new(pixels: usize) -> Self {
        Self { loaded: vec![0; 3 * pixels], shown: vec![0; 3 * pixels], position: 0, readied: 0 }
    }
}

impl VirtualChip for Lpd8806 {
    fn levels(&self, levels: &mut [u16]) {
        for (rgb, grb) in levels.chunks_exact_mut(3).zip(self.shown.chunks_exact(3)) {
            rgb.copy_from_slice(&[grb[1], grb[0], grb[2]].map(u16::from));
        }
    }

    fn shift(&mut self, transfer: &Transfer) -> Result<(), Broken> {
        for &byte in transfer.bytes {
            match byte {
                0 if self.position > 0 => {
                    self.shown.copy_from_slice(&self.loaded);
                    self.position = 0;
                    self.readied = 3 * 32;
                }
                0 => self.readied = self.readied.saturating_add(3 * 32),
                1..0x80 => return Err("a level without its top bit"),
                _ if self.position >= self.readied => return Err("too few zeros before a frame"),
                _ => {
                    if let Some(loaded) = self.loaded.get_mut(self.position) {
                        *loaded = byte - 0x80;
                    }
                    self.position += 1;
                }
            }
        }
        Ok(())
    }
}

/// A chain of TLC59711. Levels are the 16-bit grayscale values.
pub struct Tlc59711 {
    /// Every chip's 224 bits, end to end. The newest byte, at the back, is in the nearest chip.
    register: VecDeque<u8>,
    shown: Vec<[u16; 12]>,
    latches_at: Option<Instant>,
}

impl Tlc59711 {
    const CHIP_BYTES: usize = 224 / 8;

    pub fn new(chips: usize) -> Self {
        let register = vec![0; chips * Self::CHIP_BYTES].into();
        Self { register, shown: vec![[0; 12]; chips], latches_at: None }
    }
}

impl VirtualChip for Tlc59711 {
    fn levels(&self, levels: &mut [u16]) {
        levels.copy_from_slice(self.shown.as_flattened());
    }

    fn shift(&mut self, transfer: &Transfer) -> Result<(), Broken> {
        if self.latches_at.is_some() {
            return Err("a frame before the last one has latched");
        }
        for &byte in transfer.bytes {
            self.register.pop_front();
            self.register.push_back(byte);
        }
        let eight_clocks = Duration::from_secs(8) / transfer.clock_hz.max(1);
        self.latches_at = Some(transfer.end + eight_clocks + Duration::from_nanos(1340));
        Ok(())
    }

    fn advance(&mut self, now: Instant) -> bool {
        if self.latches_at.take_if(|at| *at <= now).is_none() {
            return false;
        }
        let farthest_first = self.register.make_contiguous().chunks_exact(Self::CHIP_BYTES);
        for (shown, data) in self.shown.iter_mut().rev().zip(farthest_first) {
            // A chip keeps what it has unless bits 223 to 218 are the write command.
            if data[0] >> 2 != 0b10_0101 {
                continue;
            }
            let external_clock = data[0] & 0x01 != 0;
            let repeats = data[1] & 0x40 != 0;
            let blank = data[1] & 0x20 != 0;
            let is_lit = repeats && !blank && !external_clock;
            for (output, level) in shown.iter_mut().enumerate() {
                // OUTR0 is bits 15 to 0.
                let low_byte = Self::CHIP_BYTES - 1 - 2 * output;
                let grayscale = u16::from(data[low_byte - 1]) * 256 + u16::from(data[low_byte]);
                *level = if is_lit { grayscale } else { 0 };
            }
        }
        true
    }
}

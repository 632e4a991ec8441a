//! Pixels with no clock line, from the widths of the pulses on their data line. Levels are 0 to 255
//! for R, G and B, and W where there is one.

use super::{Broken, Transfer, VirtualChip, wire_bits};
use crate::hardware::chip::VirtualSetup;

/// One datasheet's timing table. Phases are the least and the most, in nanoseconds.
pub struct Revision {
    t0h: [u64; 2],
    t1h: [u64; 2],
    t0l: [u64; 2],
    t1l: [u64; 2],
    reset_micros: u64,
}

const FIRST_WS2812B: Revision = Revision {
    t0h: [200, 500],
    t1h: [750, 1050],
    t0l: [750, 1050],
    t1l: [200, 500],
    reset_micros: 50,
};
const V5: Revision = Revision {
    t0h: [220, 380],
    t1h: [580, 1000],
    t0l: [580, 1000],
    t1l: [580, 1000],
    reset_micros: 280,
};
const WS2813: Revision = Revision {
    t0h: [220, 380],
    t1h: [580, 1600],
    t0l: [580, 1600],
    t1l: [220, 420],
    reset_micros: 300,
};
const FIRST_WS2811: Revision = Revision {
    t0h: [175, 325],
    t1h: [525, 675],
    t0l: [925, 1075],
    t1l: [575, 725],
    reset_micros: 50,
};
const FIRST_WS2811_SLOW: Revision = Revision {
    t0h: [350, 650],
    t1h: [1050, 1350],
    t0l: [1850, 2150],
    t1l: [1150, 1450],
    reset_micros: 50,
};
const SK6812: Revision = Revision {
    t0h: [150, 450],
    t1h: [450, 750],
    t0l: [750, 1050],
    t1l: [450, 750],
    reset_micros: 80,
};

const RGB: &[usize] = &[0, 1, 2];
const GRB: &[usize] = &[1, 0, 2];
const GRBW: &[usize] = &[1, 0, 2, 3];

/// A high phase and the low one after it, in nanoseconds.
struct Pulse {
    high: u64,
    low: u64,
}

fn pulses(transfer: &Transfer) -> impl Iterator<Item = Pulse> {
    let mut line = wire_bits(transfer.bytes).skip_while(|&high| !high).peekable();
    let clock_hz = u64::from(transfer.clock_hz.max(1));
    std::iter::from_fn(move || {
        line.peek()?;
        let mut time_at = |level: bool| {
            let clocks = std::iter::from_fn(|| line.next_if_eq(&level)).count();
            clocks as u64 * 1_000_000_000 / clock_hz
        };
        let high = time_at(true);
        Some(Pulse { high, low: time_at(false) })
    })
}

fn within(nanos: u64, [least, most]: [u64; 2]) -> bool {
    (least..=most).contains(&nanos)
}

/// A strip of whichever revision of its model can read what it is sent.
pub struct Clockless {
    revisions: &'static [Revision],
    half_speed: bool,
    /// The colour of each byte of a pixel in turn.
    order: &'static [usize],
    /// In the order of the wire.
    loaded: Vec<u8>,
    shown: Vec<u8>,
}

impl Clockless {
    pub fn new(model: &str, outputs: usize) -> Self {
        let revisions: &[Revision] = match model {
            "ws2811" => &[WS2813, FIRST_WS2811],
            "ws2812b" => &[V5, FIRST_WS2812B],
            "ws2813" | "ws2815" => &[WS2813, V5],
            _ => &[SK6812, FIRST_WS2812B],
        };
        let order = match model {
            "ws2811" => RGB,
            "sk6812w" => GRBW,
            _ => GRB,
        };
        let dark = vec![0; outputs];
        Self { revisions, half_speed: false, order, loaded: dark.clone(), shown: dark }
    }

    /// Loads a transfer's bits, as far as there are pixels for them.
    fn load(&mut self, revision: &Revision, transfer: &Transfer) -> Result<(), Broken> {
        self.loaded.copy_from_slice(&self.shown);
        let mut is_reset = false;
        for (bit, Pulse { high, low }) in pulses(transfer).enumerate() {
            if is_reset {
                return Err("a reset in the middle of a frame");
            }
            let is_one = within(high, revision.t1h);
            if !is_one && !within(high, revision.t0h) {
                return Err("a high pulse that is neither a zero nor a one");
            }
            is_reset = low >= 1000 * revision.reset_micros;
            if !is_reset && !within(low, if is_one { revision.t1l } else { revision.t0l }) {
                return Err("a low time that is neither a bit's nor a reset");
            }
            if let Some(byte) = self.loaded.get_mut(bit / 8) {
                *byte = *byte << 1 | u8::from(is_one);
            }
        }
        if is_reset { Ok(()) } else { Err("a transfer that ends without its reset time") }
    }
}

impl VirtualChip for Clockless {
    fn set_up(&mut self, setup: VirtualSetup) {
        self.half_speed = setup.half_speed;
    }

    fn levels(&self, levels: &mut [u16]) {
        let colours = self.order.len();
        for (pixel, bytes) in levels.chunks_exact_mut(colours).zip(self.shown.chunks(colours)) {
            for (&colour, &byte) in self.order.iter().zip(bytes) {
                pixel[colour] = byte.into();
            }
        }
    }

    fn shift(&mut self, transfer: &Transfer) -> Result<(), Broken> {
        let revisions = if self.half_speed { &[FIRST_WS2811_SLOW] } else { self.revisions };
        let mut first_broken = None;
        for revision in revisions {
            match self.load(revision, transfer) {
                Ok(()) => {
                    self.shown.copy_from_slice(&self.loaded);
                    return Ok(());
                }
                Err(rule) => first_broken = first_broken.or(Some(rule)),
            }
        }
        first_broken.map_or(Ok(()), Err)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Instant;

    use super::*;

    /// One WS2812B pixel with green at 80h, in the short symbol.
    const PIXEL: [u8; 12] =
        [0xC8, 0x88, 0x88, 0x88, 0x88, 0x88, 0x88, 0x88, 0x88, 0x88, 0x88, 0x88];

    fn read(bytes: &[u8], clock_hz: u32) -> Result<[u16; 3], Broken> {
        let mut strip = Clockless::new("ws2812b", 3);
        strip.shift(&Transfer { bytes, clock_hz, end: Instant::now() })?;
        let mut levels = [0; 3];
        strip.levels(&mut levels);
        Ok(levels)
    }

    #[test]
    fn only_pulses_inside_the_windows_and_a_whole_reset_are_read() {
        let frame = [&PIXEL[..], &[0; 120]].concat();
        assert_eq!(read(&frame, 3_125_000), Ok([0, 128, 0]));
        assert!(read(&frame, 2_400_000).is_err(), "a zero of 417 ns");
        assert!(read(&frame, 4_000_000).is_err(), "a one of 500 ns");
        assert!(read(&frame[..60], 3_125_000).is_err(), "a reset of 123 µs");
        assert!(read(&PIXEL, 3_125_000).unwrap_err().contains("without its reset"));
        let stalled = [&PIXEL[..6], &[0; 4], &frame[6..]].concat();
        assert!(read(&stalled, 3_125_000).unwrap_err().contains("a low time"));
    }
}

//! Pixels with no clock line, from the widths of the pulses on their data line. Levels are R, G and B,
//! and then any whites. They go up to 255, or to 65535 on a part of 16 bits.

use std::time::{Duration, Instant};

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
const WS2816: Revision = Revision {
    t0h: [200, 320],
    t1h: [520, 800],
    t0l: [800, 1200],
    t1l: [480, 1000],
    reset_micros: 280,
};

/// A GS8208 that has had no frame for this long plays its own pattern.
const GS8208_PATIENCE: Duration = Duration::from_millis(500);
/// The level of every output in the virtual GS8208's own pattern.
const OWN_PATTERN: u8 = 0x55;

const RGB: &[usize] = &[0, 1, 2];
const GRB: &[usize] = &[1, 0, 2];
const GRBW: &[usize] = &[1, 0, 2, 3];
const RGBW: &[usize] = &[0, 1, 2, 3];
const WRGB: &[usize] = &[3, 0, 1, 2];
const RGBWC: &[usize] = &[0, 1, 2, 3, 4];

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
    /// The colour of each level of a pixel in turn.
    order: &'static [usize],
    level_bytes: usize,
    /// How long the strip waits for a frame before it plays its own pattern, if it has one.
    patience: Option<Duration>,
    last_frame_at: Option<Instant>,
    /// In the order of the wire.
    loaded: Vec<u8>,
    shown: Vec<u8>,
}

impl Clockless {
    /// `None` if the model is no clockless one.
    pub fn new(model: &str, outputs: usize) -> Option<Self> {
        let (revisions, order, level_bytes): (&[Revision], _, _) = match model {
            "ws2811" => (&[WS2813, FIRST_WS2811], RGB, 1),
            "ws2812b" => (&[V5, FIRST_WS2812B], GRB, 1),
            "ws2813" | "ws2815" => (&[WS2813, V5], GRB, 1),
            "ws2814" => (&[V5, WS2813], WRGB, 1),
            "ws2805" => (&[V5, WS2813], RGBWC, 1),
            "ws2816" => (&[WS2816], GRB, 2),
            "sk6812" => (&[SK6812, FIRST_WS2812B], GRB, 1),
            "sk6812w" => (&[SK6812, FIRST_WS2812B], GRBW, 1),
            // Only typical times are known for these, and drivers send them a WS2812B's pulses.
            "ucs8903" => (&[FIRST_WS2812B, V5], RGB, 2),
            "ucs8904" => (&[FIRST_WS2812B, V5], RGBW, 2),
            "gs8208" => (&[FIRST_WS2812B, V5], RGB, 1),
            _ => return None,
        };
        let dark = vec![0; outputs * level_bytes];
        Some(Self {
            revisions,
            half_speed: false,
            order,
            level_bytes,
            patience: (model == "gs8208").then_some(GS8208_PATIENCE),
            last_frame_at: None,
            loaded: dark.clone(),
            shown: dark,
        })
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
        let wire_pixels = self.shown.chunks(colours * self.level_bytes);
        for (pixel, wire_pixel) in levels.chunks_exact_mut(colours).zip(wire_pixels) {
            for (&colour, bytes) in self.order.iter().zip(wire_pixel.chunks(self.level_bytes)) {
                pixel[colour] = bytes.iter().fold(0, |level, &byte| level * 256 + u16::from(byte));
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
                    self.last_frame_at = Some(transfer.end);
                    return Ok(());
                }
                Err(rule) => first_broken = first_broken.or(Some(rule)),
            }
        }
        first_broken.map_or(Ok(()), Err)
    }

    fn advance(&mut self, now: Instant) -> bool {
        let Some(patience) = self.patience else { return false };
        let gives_up = self.last_frame_at.take_if(|at| *at + patience <= now).is_some();
        if gives_up {
            self.shown.fill(OWN_PATTERN);
        }
        gives_up
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One WS2812B pixel with green at 80h, in the short symbol.
    const PIXEL: [u8; 12] =
        [0xC8, 0x88, 0x88, 0x88, 0x88, 0x88, 0x88, 0x88, 0x88, 0x88, 0x88, 0x88];

    fn read(bytes: &[u8], clock_hz: u32) -> Result<[u16; 3], Broken> {
        let mut strip = Clockless::new("ws2812b", 3).unwrap();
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

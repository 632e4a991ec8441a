//! Pixel strips with a clock line: APA102, SK9822, WS2801, HD108, LPD8806 and P9813.
//!
//! Long strips fail far below their chips' limits, so the default clocks are cautious ones.

use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;

use super::frame::{PIXELS, USUAL_MA, WIRE_ORDER, channels_on_wire, describe_word, model, spi};
use super::{Built, Driver, FULL, Model, Pacing, Shadow, to_byte};
use crate::hardware::burst::{Batch, Cost};
use crate::model::setting::{Key, Values, integer};

const BRIGHTNESS: Key = Key::new("brightness", integer(1, 31), "Global brightness, of 31").or("31");

/// A WS2801 shows its data once the clock has been low for 500 µs; the rest is margin.
const WS2801_LATCH: Duration = Duration::from_micros(600);
const LPD8806_STEPS: u16 = 127;

pub static APA102: Model = model(
    "apa102",
    "APA102 strip",
    &[spi(20_000_000, 4_000_000)],
    &[PIXELS, WIRE_ORDER.or("bgr"), BRIGHTNESS],
    |values, _| build_dimmable(values, |brightness| Encoding::Apa102 { brightness }),
);
pub static SK9822: Model =
    Model { name: "sk9822", title: "SK9822 strip", buses: &[spi(15_000_000, 4_000_000)], ..APA102 };
pub static WS2801: Model = model(
    "ws2801",
    "WS2801 strip",
    &[spi(25_000_000, 2_000_000)],
    &[PIXELS, WIRE_ORDER.or("rgb")],
    |values, _| build(values, Encoding::Ws2801),
);
pub static HD108: Model = model(
    "hd108",
    "HD108 strip, 16 bits",
    &[spi(40_000_000, 4_000_000)],
    &[PIXELS, WIRE_ORDER.or("rgb"), BRIGHTNESS],
    |values, _| build_dimmable(values, |gain| Encoding::Hd108 { gain }),
);
pub static LPD8806: Model = model(
    "lpd8806",
    "LPD8806 strip, 7 bits",
    &[spi(20_000_000, 2_000_000)],
    &[PIXELS, WIRE_ORDER.or("grb")],
    |values, _| build(values, Encoding::Lpd8806),
);
pub static P9813: Model = model(
    "p9813",
    "P9813 pixels",
    &[spi(15_000_000, 1_000_000)],
    &[PIXELS, WIRE_ORDER.or("bgr")],
    |values, _| build(values, Encoding::P9813),
);

fn build(values: &Values, format: Encoding) -> Built {
    #[derive(Deserialize)]
    struct Settings {
        pixels: usize,
        wire_order: String,
    }
    let Settings { pixels, wire_order } = values.read()?;
    Ok(Arc::new(Strip::new(format, pixels, &wire_order)))
}

fn build_dimmable(values: &Values, format: fn(u8) -> Encoding) -> Built {
    #[derive(Deserialize)]
    struct Settings {
        pixels: usize,
        wire_order: String,
        brightness: u8,
    }
    let Settings { pixels, wire_order, brightness } = values.read()?;
    Ok(Arc::new(Strip::new(format(brightness), pixels, &wire_order)))
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Encoding {
    Apa102 { brightness: u8 },
    Ws2801,
    Hd108 { gain: u8 },
    Lpd8806,
    P9813,
}

/// The parts of a frame, in bytes.
#[derive(Debug)]
struct FrameLayout {
    /// The zeros before the first pixel.
    start: usize,
    /// What comes before each pixel's three levels.
    header: usize,
    level: usize,
    /// What follows the last pixel.
    end: usize,
}

impl FrameLayout {
    fn of(format: Encoding, pixels: usize) -> Self {
        match format {
            // Each pixel delays the data by half a clock, and an SK9822 shows a frame only at the
            // next start frame. Zeros do both jobs, and cannot light a pixel past the end.
            Encoding::Apa102 { .. } => {
                Self { start: 4, header: 1, level: 1, end: 4 + pixels.div_ceil(16) }
            }
            Encoding::Ws2801 => Self { start: 0, header: 0, level: 1, end: 0 },
            // The datasheet asks for 128 zeros, and afterwards for a clock for each pixel.
            Encoding::Hd108 { .. } => {
                Self { start: 16, header: 2, level: 2, end: 4 + pixels.div_ceil(8) }
            }
            // A zero byte readies the next 64 bytes' worth of chips for a new frame. Zeros come
            // first as well, for a strip that has just been powered or has lost count.
            Encoding::Lpd8806 => {
                let zeros = (3 * pixels).div_ceil(64);
                Self { start: zeros, header: 0, level: 1, end: zeros }
            }
            // On real strands, each 32 zeros latch only 64 more pixels.
            Encoding::P9813 => {
                Self { start: 4, header: 1, level: 1, end: 4 + 4 * pixels.div_ceil(64) }
            }
        }
    }

    fn pixel(&self) -> usize {
        self.header + 3 * self.level
    }
}

#[derive(Debug)]
struct Strip {
    format: Encoding,
    pixels: usize,
    layout: FrameLayout,
    channels_on_wire: [usize; 3],
}

impl Strip {
    fn new(format: Encoding, pixels: usize, wire_order: &str) -> Self {
        let layout = FrameLayout::of(format, pixels);
        Self { format, pixels, layout, channels_on_wire: channels_on_wire(wire_order) }
    }

    /// Fills in each pixel with what `encode` makes of its levels, given in the wire's order.
    fn encode_pixels<const BYTES: usize>(
        &self,
        levels: &[u16],
        image: &mut [u8],
        encode: impl Fn([u16; 3]) -> [u8; BYTES],
    ) {
        let (pixels, _) = image[self.layout.start..].as_chunks_mut::<BYTES>();
        let (colours, _) = levels.as_chunks::<3>();
        for (pixel, colour) in pixels.iter_mut().zip(colours) {
            *pixel = encode(self.channels_on_wire.map(|channel| colour[channel]));
        }
    }
}

/// Three ones, the global brightness, and the levels.
fn apa102_pixel(brightness: u8, levels: [u16; 3]) -> [u8; 4] {
    let [first, second, third] = levels.map(to_byte);
    [0xE0 | brightness, first, second, third]
}

/// A one, five bits of gain for each colour, and the levels.
fn hd108_pixel(gain: u8, levels: [u16; 3]) -> [u8; 8] {
    let gain = u64::from(gain);
    let header = 1 << 15 | gain << 10 | gain << 5 | gain;
    let [first, second, third] = levels.map(u64::from);
    (header << 48 | first << 32 | second << 16 | third).to_be_bytes()
}

/// A one and seven bits for each level.
fn lpd8806_pixel(levels: [u16; 3]) -> [u8; 3] {
    levels.map(|level| 0x80 | to_byte(level) >> 1)
}

/// Two ones, the top two bits of each level inverted, and the levels.
fn p9813_pixel(levels: [u16; 3]) -> [u8; 4] {
    let [first, second, third] = levels.map(to_byte);
    let top_bits = (first >> 6) << 4 | (second >> 6) << 2 | third >> 6;
    [!top_bits, first, second, third]
}

impl Driver for Strip {
    fn outputs(&self) -> usize {
        3 * self.pixels
    }

    fn pixel(&self) -> Option<&'static str> {
        Some("rgb")
    }

    fn first_step(&self, _: usize) -> u16 {
        match self.format {
            Encoding::Hd108 { .. } => 1,
            Encoding::Lpd8806 => FULL / LPD8806_STEPS,
            _ => FULL / 255,
        }
    }

    fn image_len(&self) -> usize {
        self.layout.start + self.pixels * self.layout.pixel() + self.layout.end
    }

    fn render(&self, levels: &[u16], image: &mut [u8]) {
        match self.format {
            Encoding::Apa102 { brightness } => {
                self.encode_pixels(levels, image, |levels| apa102_pixel(brightness, levels));
            }
            Encoding::Ws2801 => self.encode_pixels(levels, image, |levels| levels.map(to_byte)),
            Encoding::Hd108 { gain } => {
                self.encode_pixels(levels, image, |levels| hd108_pixel(gain, levels));
                let end = image.len() - self.layout.end;
                image[end..].fill(0xFF);
            }
            Encoding::Lpd8806 => self.encode_pixels(levels, image, lpd8806_pixel),
            Encoding::P9813 => self.encode_pixels(levels, image, p9813_pixel),
        }
    }

    fn plan(&self, old: &[u8], new: &[u8], shadow: Shadow, _: Cost, batch: &mut Batch) {
        if old == new && shadow == Shadow::Trusted {
            return;
        }
        if self.format == Encoding::Ws2801 {
            batch.push_unbroken(new);
            batch.pause(WS2801_LATCH);
        } else {
            batch.push(0, new);
        }
    }

    fn register(&self, channel: usize, image: &[u8]) -> String {
        let FrameLayout { start, header, level, .. } = self.layout;
        let place = self.channels_on_wire.iter().position(|&on_wire| on_wire == channel % 3);
        let at = start + channel / 3 * self.layout.pixel() + header + level * place.unwrap_or(0);
        match self.format {
            Encoding::Hd108 { .. } => describe_word(image, at),
            Encoding::Lpd8806 => {
                format!("byte {at} of the frame = {} of {LPD8806_STEPS}", image[at] & 0x7F)
            }
            _ => format!("byte {at} of the frame = {}", image[at]),
        }
    }

    fn pacing(&self) -> Pacing {
        if self.format == Encoding::Ws2801 { Pacing::NoStalls } else { Pacing::Any }
    }

    fn full_ma(&self, _: usize) -> Option<f64> {
        match self.format {
            Encoding::Apa102 { brightness } => Some(USUAL_MA * f64::from(brightness) / 31.0),
            _ => Some(USUAL_MA),
        }
    }
}

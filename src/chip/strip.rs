//! Clocked pixel strips, which take their whole frame at once: APA102, SK9822 and WS2801.

use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;

use super::{Attachment, Built, Driver, Model, Shadow, to_byte};
use crate::burst::{Batch, Cost};
use crate::bus::{BusKind, Wiring};
use crate::setting::{Key, Values, choice, integer};

const PIXELS: Key = Key::new("pixels", integer(1, 16_384), "The number of pixels").required();
const WIRE_ORDER: Key = Key::new(
    "wire_order",
    choice(&["rgb", "rbg", "grb", "gbr", "brg", "bgr"]),
    "The order in which the strip takes its colours",
);
const APA_KEYS: &[Key] = &[
    PIXELS,
    WIRE_ORDER.or("bgr"),
    Key::new("brightness", integer(1, 31), "Global brightness, of 31").or("31"),
];

/// Thirty-two zeros start an APA102 frame.
const START_FRAME: usize = 4;
/// The top three bits of each APA102 pixel, above its global brightness.
const PIXEL_MARK: u8 = 0xE0;
/// A WS2801 shows its data once the clock has been low for 500 µs; the rest is margin.
const WS2801_LATCH: Duration = Duration::from_micros(600);

/// Long strips fail far below their chips' limits, so the default clock is a cautious one.
const fn spi(max_hz: u32, default_hz: u32) -> Attachment {
    Attachment { default_hz, ..Attachment::new(BusKind::Spi, max_hz, 0, 1) }
}

const fn model(
    name: &'static str,
    title: &'static str,
    buses: &'static [Attachment],
    keys: &'static [Key],
    build: fn(&Values, &Wiring) -> Built,
) -> Model {
    Model {
        name,
        title,
        buses,
        keys,
        rgb: true,
        lines: &[],
        reset_wait: Duration::ZERO,
        max_watts: None,
        max_ma: None,
        build,
    }
}

pub static APA102: Model =
    model("apa102", "APA102 strip", &[spi(20_000_000, 4_000_000)], APA_KEYS, build_apa102);
pub static SK9822: Model =
    model("sk9822", "SK9822 strip", &[spi(15_000_000, 4_000_000)], APA_KEYS, build_apa102);
pub static WS2801: Model = model(
    "ws2801",
    "WS2801 strip",
    &[spi(25_000_000, 2_000_000)],
    &[PIXELS, WIRE_ORDER.or("rgb")],
    build_ws2801,
);

#[derive(Deserialize)]
struct Apa102Settings {
    pixels: usize,
    wire_order: String,
    brightness: u8,
}

#[derive(Deserialize)]
struct Ws2801Settings {
    pixels: usize,
    wire_order: String,
}

fn build_apa102(values: &Values, _: &Wiring) -> Built {
    let Apa102Settings { pixels, wire_order, brightness } = values.read()?;
    Ok(Arc::new(Strip { pixels, places: places(&wire_order), mark: Some(PIXEL_MARK | brightness) }))
}

fn build_ws2801(values: &Values, _: &Wiring) -> Built {
    let Ws2801Settings { pixels, wire_order } = values.read()?;
    Ok(Arc::new(Strip { pixels, places: places(&wire_order), mark: None }))
}

fn places(wire_order: &str) -> [usize; 3] {
    ['r', 'g', 'b'].map(|colour| wire_order.find(colour).unwrap_or_default())
}

#[derive(Debug)]
struct Strip {
    pixels: usize,
    /// Where red, green and blue go among a pixel's three colour bytes.
    places: [usize; 3],
    /// The byte before each pixel of an APA102 or SK9822. A WS2801 has no framing at all.
    mark: Option<u8>,
}

impl Strip {
    /// The offset of the first colour byte, and the bytes from one pixel to the next.
    fn layout(&self) -> (usize, usize) {
        if self.mark.is_some() { (START_FRAME + 1, 4) } else { (0, 3) }
    }
}

impl Driver for Strip {
    fn outputs(&self) -> usize {
        3 * self.pixels
    }

    fn pixel(&self) -> Option<&'static str> {
        Some("rgb")
    }

    fn image_len(&self) -> usize {
        match self.mark {
            // Each pixel delays the data by half a clock, and an SK9822 shows a frame only at the
            // next start frame. Zeros do both jobs, and cannot light a pixel past the end.
            Some(_) => START_FRAME + 4 * self.pixels + START_FRAME + self.pixels.div_ceil(16),
            None => 3 * self.pixels,
        }
    }

    fn render(&self, levels: &[u16], image: &mut [u8]) {
        let (first, stride) = self.layout();
        for (pixel, colours) in levels.chunks_exact(3).enumerate() {
            let at = first + stride * pixel;
            if let Some(mark) = self.mark {
                image[at - 1] = mark;
            }
            for (place, &level) in self.places.iter().zip(colours) {
                image[at + place] = to_byte(level);
            }
        }
    }

    fn plan(&self, old: &[u8], new: &[u8], shadow: Shadow, _: Cost, batch: &mut Batch) {
        if old != new || shadow != Shadow::Trusted {
            batch.push(0, new);
            if self.mark.is_none() {
                batch.pause(WS2801_LATCH);
            }
        }
    }

    fn register(&self, channel: usize, image: &[u8]) -> String {
        let (first, stride) = self.layout();
        let at = first + stride * (channel / 3) + self.places[channel % 3];
        format!("byte {at} of the frame = {}", image[at])
    }
}

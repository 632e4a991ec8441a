//! What the strips share. They have no address, and take their whole frame at once.

use std::time::Duration;

use super::{Attachment, Built, Model};
use crate::hardware::bus::{BusKind, Wiring};
use crate::model::setting::{Key, Values, choice, integer};

pub const PIXELS: Key =
    Key::new("pixels", integer(1, 16_384), "On the whole strip, whether they are patched or not")
        .required();
pub const WIRE_ORDER: Key = wire_order(&["rgb", "rbg", "grb", "gbr", "brg", "bgr"]);

/// The colours of a pixel's channels in turn, for as many as it has. The last is cool white.
pub const COLOUR_LETTERS: &str = "rgbwc";

/// What one colour of most pixels draws at full, at the most.
pub const USUAL_MA: f64 = 20.0;

/// A Raspberry Pi sends a shorter transfer without DMA, and may then stall in the middle of it.
pub const LEAST_DMA_BYTES: usize = 96;
/// The longest transfer that the DMA of a Raspberry Pi sends without a gap.
pub const MOST_DMA_BYTES: usize = 65_532;

pub const fn wire_order(orders: &'static [&'static str]) -> Key {
    Key::new("wire_order", choice(orders), "The order in which the strip takes its colours")
}

/// For each colour on the wire in turn, its channel within the pixel.
pub fn channels_on_wire<const COLOURS: usize>(wire_order: &str) -> [usize; COLOURS] {
    let mut channels = [0; COLOURS];
    for (channel, letter) in channels.iter_mut().zip(wire_order.chars()) {
        *channel = COLOUR_LETTERS.find(letter).unwrap_or_default();
    }
    channels
}

pub const fn spi(max_hz: u32, default_hz: u32) -> Attachment {
    Attachment { default_hz, ..Attachment::new(BusKind::Spi, max_hz, 0, 1) }
}

pub const fn model(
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
        asks: &[],
        build,
    }
}

/// The 16-bit level that starts at a byte of the frame, in words.
pub fn describe_word(image: &[u8], at: usize) -> String {
    let level = u16::from_be_bytes([image[at], image[at + 1]]);
    format!("bytes {at} and {} of the frame = {level}", at + 1)
}

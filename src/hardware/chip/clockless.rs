//! Pixel strips with no clock line, whose pulses are drawn on SPI's data line: the WS2811 and its
//! kin.

use std::sync::Arc;
use std::time::Duration;

use super::frame::{COLOUR_LETTERS, MOST_DMA_BYTES, channels_on_wire, spi};
use super::pulses::Windows;
use super::{Attachment, Built, Driver, FULL, Pacing, Shadow, VirtualSetup, to_byte};
use crate::hardware::burst::{Batch, Cost};
use crate::model::setting::refuse;

/// Every Raspberry Pi can divide its clock to 3.125 MHz, a tick of 320 ns. Dividers round up, so
/// asking for a little more keeps a core clock that is slightly off from costing a whole step.
/// The limits are those of each model's windows.
pub const SPI: &[Attachment] = &[spi(u32::MAX, 3_140_000)];

/// The longest reset that any datasheet asks for is 300 µs.
const RESET_MICROS: u64 = 305;

/// What the pixels of one model have in common, beside their colours and their timing.
#[derive(Debug, Clone, Copy)]
pub struct PixelType {
    /// Each level is two bytes, the high one first.
    pub is_16_bit: bool,
    /// The usual current of one colour.
    pub full_ma: f64,
    /// The pixel's LEDs are in series, and so share that current.
    pub in_series: bool,
    /// How long the strip may go without a frame.
    pub longest_silence: Option<Duration>,
}

/// A strip. Its image is the whole transfer: a reset, the pixels, and a reset.
#[derive(Debug)]
pub struct Clockless<const COLOURS: usize> {
    pixel: PixelType,
    pixels: usize,
    channels_on_wire: [usize; COLOURS],
    pub half_speed: bool,
    /// The zeros at each end. The zeros in front undo a data line that idled high.
    reset_bytes: usize,
    /// The SPI bytes that carry one byte of data: 4 or 8.
    spi_bytes: usize,
    /// The SPI bytes for each of the 256 bytes of data.
    pulses: Box<[[u8; 8]; 256]>,
    clock_problem: Option<String>,
}

impl<const COLOURS: usize> Clockless<COLOURS> {
    pub const LETTERS: &'static str = COLOUR_LETTERS.split_at(COLOURS).0;

    pub fn new(
        pixel: PixelType,
        pixels: usize,
        wire_order: &str,
        windows: &Windows,
        clock_hz: u32,
    ) -> Self {
        let (bits_per_tick, clock_problem) = match windows.bits_per_tick(clock_hz) {
            Ok(bits) => (bits, None),
            Err(problem) => (1, Some(problem)),
        };
        // A strip at a refused clock is built only so that its rows can be checked.
        let clock_hz = if clock_problem.is_some() { SPI[0].default_hz } else { clock_hz };
        let reset_bits = (RESET_MICROS * u64::from(clock_hz)).div_ceil(1_000_000);
        Self {
            pixel,
            pixels,
            channels_on_wire: channels_on_wire(wire_order),
            half_speed: false,
            reset_bytes: reset_bits.div_ceil(8) as usize,
            spi_bytes: 4 * bits_per_tick as usize,
            pulses: Box::new(std::array::from_fn(|n| windows.encode(n as u8, bits_per_tick))),
            clock_problem,
        }
    }

    /// The bytes of data in one level.
    fn data_bytes(&self) -> usize {
        if self.pixel.is_16_bit { 2 } else { 1 }
    }

    /// The SPI bytes that carry one level.
    fn level_bytes(&self) -> usize {
        self.data_bytes() * self.spi_bytes
    }

    pub fn if_it_fits(self) -> Built {
        let most = (MOST_DMA_BYTES - 2 * self.reset_bytes) / (COLOURS * self.level_bytes());
        if self.pixels > most {
            let message = format!(
                "a frame must go in one SPI transfer, which holds {most} of these pixels: split \
                 the strip over two buses"
            );
            return refuse("pixels", message);
        }
        Ok(Arc::new(self))
    }

    /// `SPI_BYTES` is `spi_bytes`, as a constant so that each byte of data is one store.
    fn encode<const SPI_BYTES: usize, const DATA_BYTES: usize>(
        &self,
        levels: &[u16],
        image: &mut [u8],
        to_data: impl Fn(u16) -> [u8; DATA_BYTES],
    ) {
        let (wire_bytes, _) = image[self.reset_bytes..].as_chunks_mut::<SPI_BYTES>();
        let (wire_levels, _) = wire_bytes.as_chunks_mut::<DATA_BYTES>();
        let (wire_pixels, _) = wire_levels.as_chunks_mut::<COLOURS>();
        let (pixels, _) = levels.as_chunks::<COLOURS>();
        for (wire_pixel, pixel) in wire_pixels.iter_mut().zip(pixels) {
            for (wire_level, &channel) in wire_pixel.iter_mut().zip(&self.channels_on_wire) {
                for (wire_byte, data) in wire_level.iter_mut().zip(to_data(pixel[channel])) {
                    wire_byte.copy_from_slice(&self.pulses[usize::from(data)][..SPI_BYTES]);
                }
            }
        }
    }

    /// The byte of data that an image has at this place.
    fn data_at(&self, byte: usize, image: &[u8]) -> usize {
        let sent = &image[self.reset_bytes + byte * self.spi_bytes..][..self.spi_bytes];
        self.pulses.iter().position(|pulses| pulses.starts_with(sent)).unwrap_or(0)
    }
}

impl<const COLOURS: usize> Driver for Clockless<COLOURS> {
    fn outputs(&self) -> usize {
        COLOURS * self.pixels
    }

    fn pixel(&self) -> Option<&'static str> {
        Some(Self::LETTERS)
    }

    fn first_step(&self, _: usize) -> u16 {
        if self.pixel.is_16_bit { 1 } else { FULL / 255 }
    }

    fn image_len(&self) -> usize {
        2 * self.reset_bytes + self.outputs() * self.level_bytes()
    }

    fn render(&self, levels: &[u16], image: &mut [u8]) {
        let narrow = |level| [to_byte(level)];
        match (self.spi_bytes, self.pixel.is_16_bit) {
            (4, false) => self.encode::<4, 1>(levels, image, narrow),
            (_, false) => self.encode::<8, 1>(levels, image, narrow),
            (4, true) => self.encode::<4, 2>(levels, image, u16::to_be_bytes),
            (_, true) => self.encode::<8, 2>(levels, image, u16::to_be_bytes),
        }
    }

    fn plan(&self, old: &[u8], new: &[u8], shadow: Shadow, _: Cost, batch: &mut Batch) {
        if old != new || shadow != Shadow::Trusted {
            batch.push_unbroken(new);
        }
    }

    fn register(&self, channel: usize, image: &[u8]) -> String {
        let colour = channel % COLOURS;
        let place = self.channels_on_wire.iter().position(|&on_wire| on_wire == colour);
        let byte = (channel - colour + place.unwrap_or(0)) * self.data_bytes();
        let first = self.data_at(byte, image);
        if !self.pixel.is_16_bit {
            return format!("byte {byte} of the pixel data = {first}");
        }
        let level = first << 8 | self.data_at(byte + 1, image);
        format!("bytes {byte} and {} of the pixel data = {level}", byte + 1)
    }

    fn full_ma(&self, _: usize) -> Option<f64> {
        Some(self.pixel.full_ma)
    }

    fn outputs_in_series(&self) -> usize {
        if self.pixel.in_series { COLOURS } else { 1 }
    }

    fn longest_silence(&self) -> Option<Duration> {
        self.pixel.longest_silence
    }

    fn pacing(&self) -> Pacing {
        Pacing::Exact
    }

    fn clock_problem(&self) -> Option<&str> {
        self.clock_problem.as_deref()
    }

    fn virtual_setup(&self) -> VirtualSetup {
        VirtualSetup { half_speed: self.half_speed, ..VirtualSetup::default() }
    }
}

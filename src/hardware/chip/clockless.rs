//! Pixel strips with no clock line, whose pulses are drawn on SPI's data line: the WS2811 and its
//! kin.

use std::sync::Arc;

use serde::Deserialize;

use super::frame::{
    MOST_DMA_BYTES, PIXELS, USUAL_MA, WIRE_ORDER, channels_on_wire, model, spi, wire_order,
};
use super::pulses::{Symbol, Windows};
use super::{Attachment, Built, Driver, Model, Pacing, Shadow, VirtualSetup, to_byte};
use crate::hardware::burst::{Batch, Cost};
use crate::hardware::bus::Wiring;
use crate::model::setting::{Key, Refusal, Values, choice, integer, refuse};

/// Every Raspberry Pi can divide its clock to 3.125 MHz, a tick of 320 ns. Dividers round up, so
/// asking for a little more keeps a core clock that is slightly off from costing a whole step.
/// The limits are those of each model's windows.
const SPI: &[Attachment] = &[spi(u32::MAX, 3_140_000)];

/// The longest reset that any datasheet asks for is 300 µs.
const RESET_MICROS: u64 = 305;

/// WS2812B-V5 and WS2815B.
const WORLDSEMI_SHORT: Windows = Windows {
    symbol: Symbol::Short,
    zero_high: 220..=380,
    zero_low: 580..=1000,
    one_high: 580..=1000,
    one_low: 580..=1000,
};
/// WS2813, WS2815, and the WS2811 as it is made now.
const WORLDSEMI_LONG: Windows = Windows {
    symbol: Symbol::Long,
    zero_high: 220..=380,
    zero_low: 580..=1600,
    one_high: 580..=1600,
    one_low: 220..=420,
};
/// The timing that both the first WS2812B and the one of early 2020 accept.
const WS2812B_LONG: Windows =
    Windows { zero_low: 750..=1000, one_high: 750..=1000, ..WORLDSEMI_LONG };
/// The first WS2811, with its SET pin strapped for 400 kHz.
const WS2811_SLOW: Windows = Windows {
    symbol: Symbol::Short,
    zero_high: 350..=650,
    zero_low: 1850..=2150,
    one_high: 1050..=1350,
    one_low: 1150..=1450,
};
/// The same chip at 800 kHz.
const WS2811_SHORT: Windows = Windows {
    symbol: Symbol::Short,
    zero_high: 175..=325,
    zero_low: 925..=1075,
    one_high: 525..=675,
    one_low: 575..=725,
};
const SK6812_SHORT: Windows = Windows {
    symbol: Symbol::Short,
    zero_high: 150..=450,
    zero_low: 750..=1050,
    one_high: 450..=750,
    one_low: 450..=750,
};

const SYMBOL: Key = Key::new(
    "symbol",
    choice(&["short", "long"]),
    "The pulse for a one; revisions differ, so try the other if colours are wrong or flicker",
);
const GRB_SHORT: &[Key] = &[PIXELS, WIRE_ORDER.or("grb"), SYMBOL.or("short")];
const GRB_LONG: &[Key] = &[PIXELS, WIRE_ORDER.or("grb"), SYMBOL.or("long")];
const RGBW_ORDER: Key = wire_order(&[
    "grbw", "rgbw", "rbgw", "gbrw", "brgw", "bgrw", "wrgb", "wrbg", "wgrb", "wgbr", "wbrg", "wbgr",
]);

pub static WS2811: Model = model(
    "ws2811",
    "WS2811 pixels",
    SPI,
    &[
        PIXELS,
        WIRE_ORDER.or("rgb"),
        SYMBOL,
        Key::new("speed_khz", integer(400, 800), "800, or 400 for older pixels").or("800"),
    ],
    build_ws2811,
);
pub static WS2812B: Model = model("ws2812b", "WS2812B strip", SPI, GRB_SHORT, |values, wiring| {
    build::<3>(values, wiring, &WORLDSEMI_SHORT, &WS2812B_LONG)
});
pub static WS2813: Model = model("ws2813", "WS2813 strip", SPI, GRB_LONG, |values, wiring| {
    build::<3>(values, wiring, &WORLDSEMI_SHORT, &WORLDSEMI_LONG)
});
pub static WS2815: Model = model("ws2815", "WS2815 strip", SPI, GRB_LONG, |values, wiring| {
    let strip = read::<3>(values, wiring, &WORLDSEMI_SHORT, &WORLDSEMI_LONG)?;
    Clockless { full_ma: 13.0, in_series: true, ..strip }.if_it_fits()
});
/// No SK6812 datasheet has the long symbol. It is for strips that hold a WS2812B's die.
pub static SK6812: Model = model("sk6812", "SK6812 strip", SPI, GRB_SHORT, |values, wiring| {
    build::<3>(values, wiring, &SK6812_SHORT, &WS2812B_LONG)
});
pub static SK6812W: Model = model(
    "sk6812w",
    "SK6812 RGBW strip",
    SPI,
    &[PIXELS, RGBW_ORDER.or("grbw"), SYMBOL.or("short")],
    |values, wiring| build::<4>(values, wiring, &SK6812_SHORT, &WS2812B_LONG),
);

fn build<const COLOURS: usize>(
    values: &Values,
    wiring: &Wiring,
    short: &'static Windows,
    long: &'static Windows,
) -> Built {
    read::<COLOURS>(values, wiring, short, long)?.if_it_fits()
}

fn read<const COLOURS: usize>(
    values: &Values,
    wiring: &Wiring,
    short: &'static Windows,
    long: &'static Windows,
) -> Result<Clockless<COLOURS>, Refusal> {
    #[derive(Deserialize)]
    struct Settings {
        pixels: usize,
        wire_order: String,
        symbol: Symbol,
    }
    let Settings { pixels, wire_order, symbol } = values.read()?;
    let windows = if symbol == Symbol::Short { short } else { long };
    Ok(Clockless::new(pixels, &wire_order, windows, wiring.clock_hz))
}

fn build_ws2811(values: &Values, wiring: &Wiring) -> Built {
    #[derive(Deserialize)]
    struct Settings {
        pixels: usize,
        wire_order: String,
        symbol: Option<Symbol>,
        speed_khz: u32,
    }
    let Settings { pixels, wire_order, symbol, speed_khz } = values.read()?;
    let windows = match (speed_khz, symbol) {
        (800, Some(Symbol::Short)) => &WS2811_SHORT,
        (800, _) => &WORLDSEMI_LONG,
        (400, Some(Symbol::Long)) => {
            return refuse("symbol", "at 400 kHz a WS2811 takes only the short symbol");
        }
        (400, _) => &WS2811_SLOW,
        _ => return refuse("speed_khz", "the speed must be 400 or 800 kHz"),
    };
    let mut strip = Clockless::<3>::new(pixels, &wire_order, windows, wiring.clock_hz);
    strip.half_speed = speed_khz == 400;
    strip.if_it_fits()
}

/// A strip. Its image is the whole transfer: a reset, the pixels, and a reset.
#[derive(Debug)]
struct Clockless<const COLOURS: usize> {
    pixels: usize,
    channels_on_wire: [usize; COLOURS],
    half_speed: bool,
    full_ma: f64,
    /// A pixel's LEDs are in series.
    in_series: bool,
    /// The zeros at each end. The zeros in front undo a data line that idled high.
    reset_bytes: usize,
    /// The SPI bytes of one level: 4 or 8.
    level_bytes: usize,
    /// The SPI bytes for each of the 256 levels.
    pulses: Box<[[u8; 8]; 256]>,
    clock_problem: Option<String>,
}

impl<const COLOURS: usize> Clockless<COLOURS> {
    fn new(pixels: usize, wire_order: &str, windows: &Windows, clock_hz: u32) -> Self {
        let (bits_per_tick, clock_problem) = match windows.bits_per_tick(clock_hz) {
            Ok(bits) => (bits, None),
            Err(problem) => (1, Some(problem)),
        };
        // A strip at a refused clock is built only so that its rows can be checked.
        let clock_hz = if clock_problem.is_some() { SPI[0].default_hz } else { clock_hz };
        let reset_bits = (RESET_MICROS * u64::from(clock_hz)).div_ceil(1_000_000);
        Self {
            pixels,
            channels_on_wire: channels_on_wire(wire_order),
            half_speed: false,
            full_ma: USUAL_MA,
            in_series: false,
            reset_bytes: reset_bits.div_ceil(8) as usize,
            level_bytes: 4 * bits_per_tick as usize,
            pulses: Box::new(std::array::from_fn(|n| windows.encode(n as u8, bits_per_tick))),
            clock_problem,
        }
    }

    fn if_it_fits(self) -> Built {
        let most = (MOST_DMA_BYTES - 2 * self.reset_bytes) / (COLOURS * self.level_bytes);
        if self.pixels > most {
            let message = format!(
                "a frame must go in one SPI transfer, which holds {most} of these pixels: split \
                 the strip over two buses"
            );
            return refuse("pixels", message);
        }
        Ok(Arc::new(self))
    }

    /// `BYTES` is `level_bytes`, as a constant so that each level is one store.
    fn encode<const BYTES: usize>(&self, levels: &[u16], image: &mut [u8]) {
        let (wire_levels, _) = image[self.reset_bytes..].as_chunks_mut::<BYTES>();
        let (wire_pixels, _) = wire_levels.as_chunks_mut::<COLOURS>();
        let (pixels, _) = levels.as_chunks::<COLOURS>();
        for (wire_pixel, pixel) in wire_pixels.iter_mut().zip(pixels) {
            for (wire_level, &channel) in wire_pixel.iter_mut().zip(&self.channels_on_wire) {
                let pulses = &self.pulses[usize::from(to_byte(pixel[channel]))];
                wire_level.copy_from_slice(&pulses[..BYTES]);
            }
        }
    }
}

impl<const COLOURS: usize> Driver for Clockless<COLOURS> {
    fn outputs(&self) -> usize {
        COLOURS * self.pixels
    }

    fn pixel(&self) -> Option<&'static str> {
        Some(&"rgbw"[..COLOURS])
    }

    fn image_len(&self) -> usize {
        2 * self.reset_bytes + self.outputs() * self.level_bytes
    }

    fn render(&self, levels: &[u16], image: &mut [u8]) {
        match self.level_bytes {
            4 => self.encode::<4>(levels, image),
            _ => self.encode::<8>(levels, image),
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
        let byte = channel - colour + place.unwrap_or(0);
        let sent = &image[self.reset_bytes + byte * self.level_bytes..][..self.level_bytes];
        let level = self.pulses.iter().position(|pulses| pulses.starts_with(sent));
        format!("byte {byte} of the pixel data = {}", level.unwrap_or(0))
    }

    fn full_ma(&self, _: usize) -> Option<f64> {
        Some(self.full_ma)
    }

    fn outputs_in_series(&self) -> usize {
        if self.in_series { COLOURS } else { 1 }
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

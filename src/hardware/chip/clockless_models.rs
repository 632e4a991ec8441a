//! The models of clockless pixel: each one's timing, colours, depth and current.

use std::time::Duration;

use serde::Deserialize;

use super::clockless::{Clockless, PixelType, SPI};
use super::frame::{PIXELS, USUAL_MA, WIRE_ORDER, model, wire_order};
use super::pulses::{Symbol, Windows};
use super::{Built, Model};
use crate::hardware::bus::Wiring;
use crate::model::setting::{Key, Kind, Values, choice, integer, refuse};
use crate::model::words::Quoted;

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

const WS2816_SHORT: Windows = Windows {
    symbol: Symbol::Short,
    zero_high: 200..=320,
    zero_low: 800..=1200,
    one_high: 520..=800,
    one_low: 480..=1000,
};

/// A model's windows for the short symbol and for the long one.
type Timing = [&'static Windows; 2];
const AS_WS2812B: Timing = [&WORLDSEMI_SHORT, &WS2812B_LONG];
const AS_WS2813: Timing = [&WORLDSEMI_SHORT, &WORLDSEMI_LONG];
/// The long symbol suits later SK6812s, and strips that hold a WS2812B's die.
const AS_SK6812: Timing = [&SK6812_SHORT, &WS2812B_LONG];

const USUAL: PixelType =
    PixelType { is_16_bit: false, full_ma: USUAL_MA, in_series: false, longest_silence: None };
const WIDE: PixelType = PixelType { is_16_bit: true, ..USUAL };
const WS2815_PIXEL: PixelType = PixelType { full_ma: 13.0, in_series: true, ..USUAL };
const WS2805_PIXEL: PixelType = PixelType { full_ma: 12.0, ..USUAL };
/// After 500 ms without a frame, a GS8208 plays a pattern of its own.
const GS8208_PIXEL: PixelType = PixelType {
    full_ma: 17.5,
    in_series: true,
    longest_silence: Some(Duration::from_millis(350)),
    ..USUAL
};

const SYMBOL: Key = Key::new(
    "symbol",
    choice(&["short", "long"]),
    "The pulse for a one; revisions differ, so try the other if colours are wrong or flicker",
);
const RGBW_ORDER: Key = wire_order(&[
    "grbw", "rgbw", "rbgw", "gbrw", "brgw", "bgrw", "wrgb", "wrbg", "wgrb", "wgbr", "wbrg", "wbgr",
    "rwgb", "rwbg", "gwrb", "gwbr", "bwrg", "bwgr", "rgwb", "rbwg", "grwb", "gbwr", "brwg", "bgwr",
]);
/// There are 120 orders of five colours, which is too many for a list.
const RGBWC_ORDER: Key = Key::new(
    "wire_order",
    Kind::Text,
    "The order in which the strip takes its colours; w is warm white, and c is cool",
);

const GRB_SHORT: &[Key] = &[PIXELS, WIRE_ORDER.or("grb"), SYMBOL.or("short")];
const GRB_LONG: &[Key] = &[PIXELS, WIRE_ORDER.or("grb"), SYMBOL.or("long")];
const RGB_LONG: &[Key] = &[PIXELS, WIRE_ORDER.or("rgb"), SYMBOL.or("long")];
const GRBW_SHORT: &[Key] = &[PIXELS, RGBW_ORDER.or("grbw"), SYMBOL.or("short")];
const WRGB_SHORT: &[Key] = &[PIXELS, RGBW_ORDER.or("wrgb"), SYMBOL.or("short")];
const RGBW_LONG: &[Key] = &[PIXELS, RGBW_ORDER.or("rgbw"), SYMBOL.or("long")];
const RGBWC_SHORT: &[Key] = &[PIXELS, RGBWC_ORDER.or("rgbwc"), SYMBOL.or("short")];

/// Defines a model from its name, title, keys, number of colours, timing and type of pixel.
macro_rules! models {
    ($($id:ident: $name:literal, $title:literal, $keys:ident, $colours:literal, $timing:ident, $pixel:ident;)*) => {$(
        pub static $id: Model = model($name, $title, SPI, $keys, |values, wiring| {
            build::<$colours>(values, wiring, $timing, $pixel)
        });
    )*};
}

models! {
    WS2812B: "ws2812b", "WS2812B strip", GRB_SHORT, 3, AS_WS2812B, USUAL;
    WS2813: "ws2813", "WS2813 strip", GRB_LONG, 3, AS_WS2813, USUAL;
    WS2814: "ws2814", "WS2814 RGBW strip", WRGB_SHORT, 4, AS_WS2813, USUAL;
    WS2815: "ws2815", "WS2815 strip", GRB_LONG, 3, AS_WS2813, WS2815_PIXEL;
    WS2805: "ws2805", "WS2805 strip, RGB and two whites", RGBWC_SHORT, 5, AS_WS2813, WS2805_PIXEL;
    SK6812: "sk6812", "SK6812 strip", GRB_SHORT, 3, AS_SK6812, USUAL;
    SK6812W: "sk6812w", "SK6812 RGBW strip", GRBW_SHORT, 4, AS_SK6812, USUAL;
    UCS8903: "ucs8903", "UCS8903 pixels, 16 bits", RGB_LONG, 3, AS_WS2812B, WIDE;
    UCS8904: "ucs8904", "UCS8904 RGBW pixels, 16 bits", RGBW_LONG, 4, AS_WS2812B, WIDE;
    GS8208: "gs8208", "GS8208 strip", RGB_LONG, 3, AS_WS2812B, GS8208_PIXEL;
}

/// The WS2811 has two speeds.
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

/// The WS2816 reads only the short symbol.
pub static WS2816: Model = model(
    "ws2816",
    "WS2816 strip, 16 bits",
    SPI,
    &[PIXELS, WIRE_ORDER.or("grb"), Key { kind: choice(&["short"]), ..SYMBOL }.or("short")],
    |values, wiring| build::<3>(values, wiring, [&WS2816_SHORT; 2], WIDE),
);

fn build<const COLOURS: usize>(
    values: &Values,
    wiring: &Wiring,
    [short, long]: Timing,
    pixel: PixelType,
) -> Built {
    #[derive(Deserialize)]
    struct Settings {
        pixels: usize,
        wire_order: String,
        symbol: Symbol,
    }
    let Settings { pixels, wire_order, symbol } = values.read()?;
    let colours = Clockless::<COLOURS>::LETTERS;
    // Strips with two whites are sold as RGBWW.
    let order = wire_order.to_lowercase().replace("ww", "wc");
    if order.len() != COLOURS || !colours.chars().all(|colour| order.contains(colour)) {
        let problem = format!("{} is no order of this strip's colours", Quoted(&wire_order));
        return refuse("wire_order", format!("{problem}: use each letter of \"{colours}\" once"));
    }
    let windows = if symbol == Symbol::Short { short } else { long };
    Clockless::<COLOURS>::new(pixel, pixels, &order, windows, wiring.clock_hz).if_it_fits()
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
    let mut strip = Clockless::<3>::new(USUAL, pixels, &wire_order, windows, wiring.clock_hz);
    strip.half_speed = speed_khz == 400;
    strip.if_it_fits()
}

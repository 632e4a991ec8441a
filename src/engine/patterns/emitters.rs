//! What each output lights, and how much of a test's colour is its share.

use crate::config::Config;
use crate::model::index::BusIndex;
use crate::patch::{Colour, Letters, mix_white};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Emitter {
    /// Neither the output's chip nor its row says what colour it has.
    Unknown,
    /// The row's `emitters` has an `x` for this output.
    Skipped,
    Known {
        colour: Colour,
        /// The white in a colour is left to the white emitter of its pixel.
        beside_white: bool,
    },
}

/// What a solid test shows.
#[derive(Debug, Clone, Copy)]
pub struct SolidColour {
    pub rgb: [u8; 3],
    /// Light only this emitter, as brightly as the brightest of `rgb`.
    pub only: Option<Colour>,
}

impl Emitter {
    /// The emitter of each of a bus's channels. A row that names its colours decides, and otherwise
    /// the chip does.
    pub fn on_bus(config: &Config, bus: BusIndex) -> Vec<Self> {
        let mut emitters = Vec::new();
        for chip in &config.buses[bus].chips {
            let pixel = chip.colours().parse().map_or(vec![Self::Unknown], |own| Self::of(&own));
            emitters.extend(pixel.into_iter().cycle().take(chip.channels()));
        }
        for row in config.rows.iter().filter(|row| row.bus == bus && row.colours_given) {
            let pixel = Self::of(&row.layout.pixel.emitters);
            for (channel, &emitter) in row.channels().zip(pixel.iter().cycle()) {
                emitters[channel] = emitter;
            }
        }
        emitters
    }

    fn of(pixel: &Letters) -> Vec<Self> {
        let beside_white = pixel.white().is_some();
        let known = |colour| Self::Known { colour, beside_white };
        pixel.iter().map(|letter| letter.map_or(Self::Skipped, known)).collect()
    }

    /// The emitter as it behaves when it is tested alone, with no white emitter to share a colour
    /// with.
    pub fn alone(self) -> Self {
        match self {
            Self::Known { colour, .. } if colour <= Colour::Cool => {
                Self::Known { colour, beside_white: false }
            }
            _ => Self::Unknown,
        }
    }

    pub fn share(self, solid: SolidColour) -> u8 {
        let brightest = solid.rgb.into_iter().max().unwrap_or(0);
        let (colour, beside_white) = match self {
            Self::Skipped => return 0,
            Self::Unknown if solid.only.is_none_or(|only| only == Colour::White) => {
                return brightest;
            }
            Self::Unknown => return 0,
            Self::Known { colour, beside_white } => (colour, beside_white),
        };
        let mixed = mix_white(solid.rgb.map(u16::from), beside_white);
        let [red, green, blue, white] = mixed.map(|level| level as u8);
        match (solid.only, colour) {
            (Some(only), _) if only == colour => brightest,
            (None, Colour::Red) => red,
            (None, Colour::Green) => green,
            (None, Colour::Blue) => blue,
            (None, Colour::White | Colour::Cool) => white,
            (Some(_), _) | (None, Colour::Amber | Colour::Ultraviolet) => 0,
        }
    }
}

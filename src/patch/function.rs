//! What people and consoles call a pixel, and each of its levels.

use super::pixel::{Colour, Pixel};

/// What a level does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Function {
    /// A master dims the whole fixture.
    Master,
    Dimmer,
    Red,
    Green,
    Blue,
    White,
    WarmWhite,
    CoolWhite,
    Amber,
    Ultraviolet,
    Unused,
}

impl Function {
    pub fn of(colour: Option<Colour>, pixel: &Pixel) -> Self {
        match colour {
            None => Self::Unused,
            Some(Colour::Red) => Self::Red,
            Some(Colour::Green) => Self::Green,
            Some(Colour::Blue) => Self::Blue,
            Some(Colour::White) if pixel.is_dimmer() => Self::Dimmer,
            Some(Colour::White) if pixel.emitters.has(Colour::Cool) => Self::WarmWhite,
            Some(Colour::White) => Self::White,
            Some(Colour::Cool) => Self::CoolWhite,
            Some(Colour::Amber) => Self::Amber,
            Some(Colour::Ultraviolet) => Self::Ultraviolet,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Master => "Master",
            Self::Dimmer => "Dimmer",
            Self::Red => "Red",
            Self::Green => "Green",
            Self::Blue => "Blue",
            Self::White => "White",
            Self::WarmWhite => "Warm white",
            Self::CoolWhite => "Cool white",
            Self::Amber => "Amber",
            Self::Ultraviolet => "UV",
            Self::Unused => "Unused",
        }
    }

    pub fn letters(self) -> &'static str {
        match self {
            Self::WarmWhite => "WW",
            Self::CoolWhite => "CW",
            Self::Ultraviolet => "UV",
            Self::Unused => "X",
            _ => &self.name()[..1],
        }
    }

    /// The levels that the console sends for a pixel, in their order.
    pub fn all_of(pixel: &Pixel) -> Vec<Self> {
        let used = |letter: &Option<Colour>| letter.filter(|&colour| pixel.uses(colour));
        pixel.order.iter().map(|letter| Self::of(used(letter), pixel)).collect()
    }
}

impl Pixel {
    /// What a technician calls the pixel's emitters: "Dimmer", "RGBW", "Tunable white", "RGBAUV".
    pub fn name(&self) -> String {
        let colours: Vec<_> = self.emitters.sorted().colours().collect();
        match colours[..] {
            [_] => "Dimmer".to_owned(),
            [Colour::White, Colour::Cool] => "Tunable white".to_owned(),
            [Colour::Red, Colour::Green, Colour::Blue, Colour::White, Colour::Cool] => {
                "RGB + tunable white".to_owned()
            }
            _ => colours.iter().map(|&colour| Function::of(Some(colour), self).letters()).collect(),
        }
    }
}

//! Dimming curves, compiled to look-up tables.

use std::fmt;
use std::str::FromStr;

use crate::model::words::Quoted;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Curve {
    Linear,
    Square,
    /// Equal steps of level look like equal steps of lightness.
    Cie1931,
    /// The exponent, in thousandths.
    Gamma(u16),
}

impl Curve {
    fn apply(self, x: f64) -> f64 {
        match self {
            Self::Linear => x,
            Self::Square => x * x,
            Self::Cie1931 if x <= 0.08 => x * 100.0 / 903.3,
            Self::Cie1931 => ((x + 0.16) / 1.16).powi(3),
            Self::Gamma(thousandths) => x.powf(f64::from(thousandths) / 1000.0),
        }
    }
}

impl FromStr for Curve {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let plain = text.to_lowercase().replace([' ', ':'], "").replace(',', ".");
        match (plain.as_str(), plain.strip_prefix("gamma").map(str::parse::<f64>)) {
            ("linear", _) => Ok(Self::Linear),
            ("square", _) => Ok(Self::Square),
            ("cie1931" | "cie", _) => Ok(Self::Cie1931),
            (_, Some(Ok(n @ 0.2..=5.0))) => Ok(Self::Gamma((n * 1000.0).round() as u16)),
            _ => Err(format!(
                "{} is not a curve: use \"linear\", \"square\", \"cie1931\", or \"gamma 2.2\" \
                 with an exponent from 0.2 to 5",
                Quoted(text)
            )),
        }
    }
}

impl fmt::Display for Curve {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Linear => f.write_str("linear"),
            Self::Square => f.write_str("square"),
            Self::Cie1931 => f.write_str("cie1931"),
            Self::Gamma(thousandths) => write!(f, "gamma {}", f64::from(*thousandths) / 1000.0),
        }
    }
}

/// What a row does to its levels: invert, then the master, then the curve between `min` and `max`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Shape {
    pub curve: Curve,
    pub min: u8,
    pub max: u8,
    pub invert: bool,
    /// The lowest output that lights the row's chips. No level above 0 gives less.
    pub first_step: u16,
}

/// A [`Shape`]'s curve and range, as the 16-bit output for each 8-bit level.
#[derive(Debug)]
pub(super) struct Lookup {
    /// The curve itself, so that what lies between its entries is not bent by the floor.
    curve: [u16; 256],
    /// The curve, with every level above 0 raised to the floor.
    by_byte: [u16; 256],
    /// The least output for a level above 0.
    floor: u16,
    /// The curve and its range change nothing.
    linear: bool,
}

impl Lookup {
    pub fn new(shape: Shape) -> Self {
        let min = f64::from(shape.min);
        let range = f64::from(shape.max) - min;
        let entry = |n| ((min + range * shape.curve.apply(n as f64 / 255.0)) * 257.0).round();
        let curve: [u16; 256] = std::array::from_fn(|n| entry(n) as u16);
        // A `max` of 0 is a way to switch a row off.
        let floor = shape.first_step.min(curve[255]);
        Self {
            curve,
            by_byte: std::array::from_fn(|n| if n == 0 { curve[0] } else { curve[n].max(floor) }),
            floor,
            linear: shape.curve == Curve::Linear && shape.min == 0 && shape.max == 255,
        }
    }

    pub fn of_byte(&self, level: u8) -> u16 {
        self.by_byte[usize::from(level)]
    }

    /// Levels between two entries are interpolated.
    pub fn get(&self, level: u16) -> u16 {
        let entry = usize::from(level / 257);
        let between = u32::from(level % 257);
        let low = self.curve[entry];
        let high = self.curve[(entry + 1).min(255)];
        let output = low + ((u32::from(high - low) * between + 128) / 257) as u16;
        output.max(self.floor_of(level))
    }

    fn floor_of(&self, level: u16) -> u16 {
        if level == 0 { 0 } else { self.floor }
    }

    pub fn apply(&self, levels: &mut [u16]) {
        if !self.linear {
            levels.iter_mut().for_each(|level| *level = self.get(*level));
        } else if self.floor > 1 {
            levels.iter_mut().for_each(|level| *level = self.floor_of(*level).max(*level));
        }
    }

    /// Whether the table leaves every 8-bit level as it is.
    pub fn keeps_bytes(&self) -> bool {
        self.linear && self.floor <= 257
    }

    /// As [`Self::apply`], for levels that came from one slot each and so are multiples of 257.
    pub fn apply_to_bytes(&self, levels: &mut [u16]) {
        if !self.keeps_bytes() {
            levels.iter_mut().for_each(|level| *level = self.of_byte(*level as u8));
        }
    }
}

//! One pixel of a fixture: the emitters that are wired, the levels that the console sends, and how
//! the emitters follow from those levels.

use std::fmt;
use std::str::FromStr;

use serde::Deserialize;

/// The most letters in `emitters` or `order`.
const MAX_LETTERS: usize = 32;

/// The variants are in the order in which a pixel is wired, unless its row says otherwise.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Colour {
    Red,
    Green,
    Blue,
    /// The warm one, where there is a cool one too.
    White,
    Cool,
    Amber,
    Ultraviolet,
}

impl Colour {
    pub const ALL: [Self; 7] = [
        Self::Red,
        Self::Green,
        Self::Blue,
        Self::White,
        Self::Cool,
        Self::Amber,
        Self::Ultraviolet,
    ];
    pub const RGB: [Self; 3] = [Self::Red, Self::Green, Self::Blue];

    pub fn letter(self) -> char {
        ['r', 'g', 'b', 'w', 'c', 'a', 'u'][self as usize]
    }

    pub fn name(self) -> &'static str {
        ["red", "green", "blue", "white", "cool white", "amber", "ultraviolet"][self as usize]
    }

    pub fn of_letter(letter: char) -> Option<Self> {
        Self::ALL.into_iter().find(|colour| colour.letter() == letter)
    }
}

/// Colours in a row, each at most once, as `emitters` and `order` spell them. `None` is an `x`.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Letters(Vec<Option<Colour>>);

impl Letters {
    /// A lone white, which stands for one channel of any colour.
    pub fn dimmer() -> Self {
        Self(vec![Some(Colour::White)])
    }

    pub fn without_gaps(&self) -> Self {
        Self(self.colours().map(Some).collect())
    }

    /// The emitter that shows the white in a colour: the warm one if there are two.
    pub fn white(&self) -> Option<Colour> {
        [Colour::White, Colour::Cool].into_iter().find(|&white| self.has(white))
    }

    /// The same colours in the usual order of wiring, without the gaps.
    pub fn sorted(&self) -> Self {
        let mut sorted = self.without_gaps();
        sorted.0.sort_unstable();
        sorted
    }

    pub fn colours(&self) -> impl Iterator<Item = Colour> {
        self.0.iter().flatten().copied()
    }

    pub fn position(&self, colour: Colour) -> Option<usize> {
        self.0.iter().position(|&letter| letter == Some(colour))
    }

    pub fn has(&self, colour: Colour) -> bool {
        self.position(colour).is_some()
    }
}

impl std::ops::Deref for Letters {
    type Target = [Option<Colour>];

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl FromStr for Letters {
    /// The remedy for the mistake.
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut letters = Self(Vec::new());
        for letter in text.to_lowercase().chars() {
            let colour = Colour::of_letter(letter);
            if colour.is_none() && letter != 'x' {
                return Err("use r, g, b, w (white), c (cool white), a (amber), u (ultraviolet), \
                            and x to skip one"
                    .to_owned());
            }
            if colour == Some(Colour::White) && letters.has(Colour::White) {
                return Err("use w for the warm white and c for the cool one".to_owned());
            }
            if colour.is_some_and(|colour| letters.has(colour)) {
                return Err(format!("use {letter} only once"));
            }
            letters.0.push(colour);
        }
        if letters.colours().next().is_none() {
            return Err("name at least one colour, as in \"rgb\"".to_owned());
        }
        if letters.len() > MAX_LETTERS {
            return Err(format!("use at most {MAX_LETTERS} letters"));
        }
        Ok(letters)
    }
}

impl fmt::Display for Letters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().try_for_each(|colour| write!(f, "{}", colour.map_or('x', Colour::letter)))
    }
}

/// How a white that the console does not send is made from the least of red, green and blue.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum White {
    /// The white takes the place of that much red, green and blue.
    Subtract,
    /// The white shines on top of red, green and blue.
    Add,
    Off,
}

/// Red, green, blue and the white that is made from them, which is the least of the three. With
/// `subtract`, the white takes the place of that much of each colour.
#[inline]
pub fn mix_white([red, green, blue]: [u16; 3], subtract: bool) -> [u16; 4] {
    let white = red.min(green).min(blue);
    let replaced = if subtract { white } else { 0 };
    [red - replaced, green - replaced, blue - replaced, white]
}

/// Where an emitter gets its level.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Drive {
    /// The emitter is skipped, or the console sends nothing for it.
    Dark,
    /// From this place in the pixel's `order`.
    Sent(usize),
    /// The emitter is the white that is made from red, green and blue.
    MadeWhite,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Pixel {
    /// What the pixel's channels light.
    pub emitters: Letters,
    /// What the console sends for the pixel.
    pub order: Letters,
    pub white: White,
    /// The percentage of its level that each of `emitters` gets.
    pub balance: Vec<f64>,
}

impl Pixel {
    /// Whether each level that the console sends goes to the channel in the same place, as it is.
    pub fn is_plain(&self) -> bool {
        self.emitters == self.order && !self.emitters.contains(&None) && !self.is_balanced()
    }

    pub fn is_balanced(&self) -> bool {
        self.balance.iter().any(|&percent| percent != 100.0)
    }

    /// Whether the console sends one level for one emitter, whatever colour that emitter has.
    pub fn is_dimmer(&self) -> bool {
        self.emitters.colours().eq([Colour::White]) && self.order.colours().eq([Colour::White])
    }

    /// The emitter that is lit from red, green and blue, if one is.
    pub fn made_white(&self) -> Option<Colour> {
        let white = self.emitters.white()?;
        let has_rgb = Colour::RGB.into_iter().all(|colour| self.order.has(colour));
        (has_rgb && self.white != White::Off && !self.order.has(white)).then_some(white)
    }

    /// Where the emitter on the pixel's `n`th channel gets its level.
    pub fn drive(&self, n: usize) -> Drive {
        let Some(colour) = self.emitters[n] else { return Drive::Dark };
        match self.order.position(colour) {
            Some(place) => Drive::Sent(place),
            None if self.made_white() == Some(colour) => Drive::MadeWhite,
            None => Drive::Dark,
        }
    }

    /// Whether the level that the console sends for this colour has any effect.
    pub fn uses(&self, colour: Colour) -> bool {
        self.emitters.has(colour) || (Colour::RGB.contains(&colour) && self.made_white().is_some())
    }
}

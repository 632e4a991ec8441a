//! A look, and the text in which the file keeps its fixtures.
//!
//! The text is a word for each fixture: its number, `=`, and its pixels with commas between. A
//! pixel is two hexadecimal digits for each slot. `/` and two more digits give the master slot.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::time::Duration;

use crate::model::dmx::hex;
use crate::model::words::Quoted;

/// Plays darkness.
pub const OFF: &str = "off";
/// Ends a choice by hand or by trigger.
pub const TIMETABLE: &str = "timetable";

/// A show's name and its file's suffixes must fit the 255 bytes of a file name.
pub const MAX_NAME_CHARACTERS: usize = 48;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Look {
    pub name: String,
    pub fade: Duration,
    pub fixtures: Fixtures,
}

/// The lit fixtures, by their numbers.
pub type Fixtures = BTreeMap<u32, FixtureLevels>;

/// What a console would send to one fixture.
#[derive(Debug, Clone, PartialEq)]
pub struct FixtureLevels {
    /// The slots of one pixel after another. They repeat along a fixture that is longer.
    slots: Vec<u8>,
    slots_per_pixel: usize,
    /// The level of the fixture's master slot, if it has one.
    pub master: u8,
}

impl FixtureLevels {
    /// `slots` holds at least one whole pixel. Pixels that are all alike are kept as one.
    pub fn new(mut slots: Vec<u8>, slots_per_pixel: usize, master: u8) -> Self {
        if slots.chunks(slots_per_pixel).all(|pixel| pixel == &slots[..slots_per_pixel]) {
            slots.truncate(slots_per_pixel);
        }
        Self { slots, slots_per_pixel, master }
    }

    pub fn pixel(&self, number: usize) -> &[u8] {
        let start = number * self.slots_per_pixel % self.slots.len();
        &self.slots[start..start + self.slots_per_pixel]
    }

    pub fn is_dark(&self) -> bool {
        self.slots.iter().all(|&level| level == 0)
    }
}

/// Looks and shows share their names, and a show's name is its file's name too.
pub fn check_name(name: &str) -> Result<(), String> {
    if [OFF, TIMETABLE].iter().any(|reserved| name.eq_ignore_ascii_case(reserved)) {
        return Err(format!("the name {} is reserved: choose another", Quoted(name)));
    }
    if name.is_empty() || name.chars().count() > MAX_NAME_CHARACTERS {
        return Err(format!("a name has from 1 to {MAX_NAME_CHARACTERS} characters"));
    }
    let is_unfit = |c: char| c.is_control() || c == '/' || c == '\\';
    if name.trim() != name || name.starts_with('.') || name.contains(is_unfit) {
        return Err("a name has no slash or control character, no dot at its start, and no space \
                    at either end"
            .to_owned());
    }
    Ok(())
}

pub fn parse(text: &str) -> Result<Fixtures, String> {
    let mut fixtures = Fixtures::new();
    for word in text.split_whitespace() {
        let Some((number, levels)) = parse_word(word) else {
            return Err(format!(
                "{} is not a fixture's number and levels: write it like 1=ff8000",
                Quoted(word)
            ));
        };
        if fixtures.insert(number, levels).is_some() {
            return Err(format!("fixture {number} is given twice: remove one"));
        }
    }
    Ok(fixtures)
}

fn parse_word(word: &str) -> Option<(u32, FixtureLevels)> {
    let (number, levels) = word.split_once('=')?;
    let (pixels, master) = levels.split_once('/').unwrap_or((levels, "ff"));
    let [master] = parse_hex(master)?[..] else { return None };
    let slots_per_pixel = pixels.split(',').next()?.len() / 2;
    let mut slots = Vec::new();
    for pixel in pixels.split(',') {
        slots.extend(parse_hex(pixel).filter(|pixel| pixel.len() == slots_per_pixel)?);
    }
    Some((number.parse().ok()?, FixtureLevels::new(slots, slots_per_pixel, master)))
}

fn parse_hex(digits: &str) -> Option<Vec<u8>> {
    if digits.is_empty() || !digits.bytes().all(|digit| digit.is_ascii_hexdigit()) {
        return None;
    }
    let byte = |at: usize| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
    (0..digits.len()).step_by(2).map(byte).collect()
}

pub fn write(fixtures: &Fixtures) -> String {
    let mut text = String::new();
    for (number, FixtureLevels { slots, slots_per_pixel, master }) in fixtures {
        let pixels = slots.chunks(*slots_per_pixel).map(|pixel| hex(pixel.iter().copied()));
        let _ = write!(text, " {number}={}", pixels.collect::<Vec<_>>().join(","));
        if *master != u8::MAX {
            let _ = write!(text, "/{master:02x}");
        }
    }
    text.trim_start().to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_text_reads_back_and_a_mistake_is_quoted() {
        let text = "1=ff8000 2=40/80 30=010203,040506";
        let fixtures = parse(text).unwrap();
        assert_eq!(write(&fixtures), text);
        assert_eq!(fixtures[&30].pixel(3), [4, 5, 6]);
        for bad in ["1", "1=", "x=00", "1=0", "1=00,0000", "1=00/", "1=00/0000", "1=+1", "1=éé"] {
            assert!(parse(bad).unwrap_err().contains(bad), "{bad}");
        }
        assert!(parse("1=00 1=01").unwrap_err().contains("twice"));
    }
}

//! The phrases that messages share: quoted text, counts, ranges and lists.

use std::collections::BTreeSet;
use std::fmt::{self, Display};
use std::ops::RangeInclusive;

/// A user's text inside a message: quoted, on one line, and cut short.
pub struct Quoted<'a>(pub &'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.char_indices().nth(80) {
            Some((end, _)) => write!(f, "{:?}…", &self.0[..end]),
            None => write!(f, "{:?}", self.0),
        }
    }
}

/// A text with a capital. A name with a capital inside it, such as sACN, is spelt right already.
pub fn capital(text: &str) -> String {
    let mut letters = text.chars();
    match letters.next() {
        Some(first) if !letters.as_str().starts_with(char::is_uppercase) => {
            format!("{}{}", first.to_uppercase(), letters.as_str())
        }
        _ => text.to_owned(),
    }
}

/// A text with a capital and a full stop.
pub fn sentence(text: &str) -> String {
    let stop = if text.ends_with(['.', '?', '!']) { "" } else { "." };
    // The program's name has no capital.
    let start = if text.starts_with("ledgate") { text.to_owned() } else { capital(text) };
    start + stop
}

/// The noun that suits a count. `noun` takes an s for more than one.
pub fn plural(count: usize, noun: &str) -> String {
    match count {
        1 => noun.to_owned(),
        _ if noun.ends_with('s') => format!("{noun}es"),
        _ if noun == "supply" => "supplies".to_owned(),
        _ => format!("{noun}s"),
    }
}

/// As in "1 chip" or "2 buses".
pub fn count(count: usize, noun: &str) -> String {
    format!("{count} {}", plural(count, noun))
}

/// As in "400 kHz" or "62.5 kHz".
pub fn kilohertz(hz: f64) -> String {
    let tenths = (hz / 100.0).round() / 10.0;
    format!("{} kHz", if tenths < 100.0 { tenths } else { tenths.round() })
}

/// As in "5" or "5 to 9".
fn numbers<T: Display + PartialEq>(range: &RangeInclusive<T>) -> String {
    let (first, last) = (range.start(), range.end());
    if first == last { first.to_string() } else { format!("{first} to {last}") }
}

/// As in "slot 5" or "slots 5 to 9".
pub fn range(noun: &str, range: RangeInclusive<usize>) -> String {
    format!("{} {}", plural(range.clone().count(), noun), numbers(&range))
}

/// As in "universes 1 to 6, 9". A long list ends in "and more".
pub fn ranges(noun: &str, all: &BTreeSet<u32>) -> String {
    const SHOWN: usize = 6;
    let mut runs: Vec<RangeInclusive<u32>> = Vec::new();
    for &number in all {
        match runs.last_mut() {
            Some(run) if run.end() + 1 == number => *run = *run.start()..=number,
            _ => runs.push(number..=number),
        }
    }
    let shown: Vec<_> = runs.iter().take(SHOWN).map(numbers).collect();
    let more = if runs.len() > SHOWN { " and more" } else { "" };
    format!("{} {}{more}", plural(all.len(), noun), shown.join(", "))
}

/// As in "1, 2 and 3", or "1, 2, 3 and 9 more".
pub fn list(items: &[impl ToString]) -> String {
    const SHOWN: usize = 4;
    let mut words: Vec<_> = items.iter().take(SHOWN).map(ToString::to_string).collect();
    if items.len() > SHOWN {
        words[SHOWN - 1] = format!("{} more", items.len() + 1 - SHOWN);
    }
    let last = words.pop().unwrap_or_default();
    if words.is_empty() { last } else { format!("{} and {last}", words.join(", ")) }
}

#[test]
fn numbers_are_told_in_ranges() {
    assert_eq!(ranges("universe", &[u32::MAX].into()), "universe 4294967295");
    assert_eq!(ranges("universe", &[1, 2, 3, 9].into()), "universes 1 to 3, 9");
    let odd = (1..99).step_by(2).collect();
    assert_eq!(ranges("universe", &odd), "universes 1, 3, 5, 7, 9, 11 and more");
    assert_eq!([range("slot", 5..=5), range("slot", 5..=9)], ["slot 5", "slots 5 to 9"]);
    assert_eq!(
        [count(1, "bus"), count(0, "bus"), count(2, "chip")],
        ["1 bus", "0 buses", "2 chips"]
    );
}

//! Names fixtures as their user does, for messages.

use std::fmt;

use super::row::Row;
use crate::model::words::{self, Quoted};

/// A run of labels such as "Dimmer 1" is told in the plural only for a noun whose plural is known.
const NOUNS: [&str; 12] = [
    "bar", "channel", "dimmer", "fixture", "lamp", "light", "panel", "pixel", "section", "spot",
    "string", "strip",
];

/// Some fixtures in a sentence, as in `Dimmers 1 to 6 and "Bar"`.
pub struct Lights {
    names: String,
    pub numbers: Vec<u32>,
}

/// Fixtures whose names differ only in a number that counts up.
struct Series<'a> {
    first: &'a Row,
    last: &'a Row,
}

impl Row {
    /// The fixture's label in quotes, or else as in "fixture 7".
    pub fn name(&self) -> String {
        match self.label.as_str() {
            "" => format!("fixture {}", self.number),
            label => Quoted(label).to_string(),
        }
    }

    /// The two parts of a name such as "Dimmer 3".
    fn stem_and_count(&self) -> Option<(&str, u32)> {
        if self.label.is_empty() {
            return Some(("fixture", self.number));
        }
        let (stem, count) = self.label.rsplit_once(' ')?;
        Some((stem, count.parse().ok()?))
    }

    fn is_named_next_after(&self, other: &Self) -> bool {
        let next = other.stem_and_count().and_then(|(stem, n)| Some((stem, n.checked_add(1)?)));
        next.is_some() && self.stem_and_count() == next
    }
}

impl fmt::Display for Series<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { first, last } = self;
        let ends = first.stem_and_count().zip(last.stem_and_count());
        let Some(((stem, from), (_, to))) = ends.filter(|(first, last)| first != last) else {
            return f.write_str(&first.name());
        };
        let link = if to - from == 1 { "and" } else { "to" };
        let singular = stem.strip_suffix('s').unwrap_or(stem);
        if NOUNS.contains(&singular.to_lowercase().as_str()) {
            write!(f, "{singular}s {from} {link} {to}")
        } else {
            // After a verb such as "move", "to" would read as a destination.
            let link = if link == "to" { "through" } else { link };
            write!(f, "{} {link} {}", first.name(), last.name())
        }
    }
}

impl Lights {
    pub fn of<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Self {
        let mut numbers = Vec::new();
        let mut all: Vec<Series> = Vec::new();
        for row in rows {
            numbers.push(row.number);
            match all.last_mut() {
                Some(series) if row.is_named_next_after(series.last) => series.last = row,
                _ => all.push(Series { first: row, last: row }),
            }
        }
        Self { names: words::list(&all), numbers }
    }

    pub fn is_empty(&self) -> bool {
        self.numbers.is_empty()
    }

    /// The names, followed by the form of a verb that suits their number.
    pub fn with_verb(&self, for_one: &str, for_many: &str) -> String {
        format!("{self} {}", if self.numbers.len() == 1 { for_one } else { for_many })
    }
}

impl fmt::Display for Lights {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.names)
    }
}

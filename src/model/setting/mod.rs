//! Describes the keys of the configuration as data. One description drives the file's validation,
//! the CSV columns and the page's forms.

mod value;
mod values;

use std::fmt;

use serde::Serialize;
use utoipa::ToSchema;
pub use value::Value;
#[cfg(test)]
pub use values::MISMATCH;
pub use values::{Given, PerColour, Values};

use super::message::Words;

/// The longest text that a key takes, in characters.
pub const MAX_TEXT: usize = 256;

/// One key of a table.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, ToSchema)]
pub struct Key {
    pub name: &'static str,
    pub kind: Kind,
    pub help: &'static str,
    /// The value that applies when the key is left out, as text.
    pub default: Option<&'static str>,
    pub required: bool,
}

impl Key {
    pub const fn new(name: &'static str, kind: Kind, help: &'static str) -> Self {
        Self { name, kind, help, default: None, required: false }
    }

    pub const fn or(mut self, default: &'static str) -> Self {
        self.default = Some(default);
        self
    }

    pub const fn required(mut self) -> Self {
        self.required = true;
        self
    }

    pub fn default_value(&self) -> Option<Value> {
        self.default.map(|text| self.kind.parse(text))
    }
}

/// What a key takes.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, ToSchema)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Kind {
    Flag,
    Integer {
        min: i64,
        max: i64,
    },
    Number {
        min: f64,
        max: f64,
    },
    /// One number for all colours, or a list of three to `most`, with one for each colour.
    PerColour {
        min: f64,
        max: f64,
        most: usize,
    },
    Text,
    /// Text that only the size of the file limits.
    LongText,
    /// Pairs of hexadecimal digits.
    Hex,
    Choice {
        #[schema(value_type = Vec<String>)]
        options: &'static [&'static str],
    },
    TextList,
    NumberList {
        min: f64,
        max: f64,
    },
    IntegerOrText,
}

pub const fn integer(min: i64, max: i64) -> Kind {
    Kind::Integer { min, max }
}

pub const fn number(min: f64, max: f64) -> Kind {
    Kind::Number { min, max }
}

pub const fn choice(options: &'static [&'static str]) -> Kind {
    Kind::Choice { options }
}

impl Kind {
    pub fn accepts(&self, value: &Value) -> bool {
        let within =
            |v: &Value, min: f64, max| v.number().is_some_and(|n| (min..=max).contains(&n));
        match (*self, value) {
            (Self::Flag, Value::Flag(_)) | (Self::IntegerOrText, Value::Integer(_)) => true,
            (Self::Integer { min, max }, Value::Integer(n)) => (min..=max).contains(n),
            (Self::PerColour { min, max, most }, Value::List(list)) => {
                (3..=most).contains(&list.len()) && list.iter().all(|v| within(v, min, max))
            }
            (Self::Number { min, max } | Self::PerColour { min, max, .. }, _) => {
                within(value, min, max)
            }
            (Self::Text | Self::IntegerOrText, Value::Text(text)) => {
                text.chars().count() <= MAX_TEXT
            }
            (Self::LongText, Value::Text(_)) => true,
            (Self::Hex, Value::Text(text)) => {
                text.len() % 2 == 0 && text.bytes().all(|b| b.is_ascii_hexdigit())
            }
            (Self::Choice { options }, Value::Text(text)) => options.contains(&text.as_str()),
            (Self::NumberList { min, max }, Value::List(list)) => {
                list.iter().all(|v| within(v, min, max))
            }
            (Self::TextList, Value::List(list)) => list.iter().all(|v| Self::Text.accepts(v)),
            _ => false,
        }
    }

    /// Reads a value that comes as bare text: a default, or a spreadsheet's cell.
    pub fn parse(&self, text: &str) -> Value {
        match self {
            Self::Flag => flag(text),
            Self::Integer { .. } | Self::IntegerOrText => whole_number(text),
            Self::NumberList { .. } => number_list(text),
            Self::Number { .. } | Self::PerColour { .. } => text.parse().ok().map(Value::Number),
            _ => None,
        }
        .unwrap_or_else(|| Value::Text(text.to_owned()))
    }
}

/// A spreadsheet writes its booleans in its own language.
fn flag(text: &str) -> Option<Value> {
    match text.to_lowercase().as_str() {
        "true" | "yes" | "1" | "wahr" | "ja" | "vrai" | "oui" => Some(Value::Flag(true)),
        "false" | "no" | "0" | "falsch" | "nein" | "faux" | "non" => Some(Value::Flag(false)),
        "verdadero" | "verdadeiro" | "vero" | "waar" => Some(Value::Flag(true)),
        "falso" | "onwaar" => Some(Value::Flag(false)),
        _ => None,
    }
}

/// Spreadsheets write whole numbers as "24.0" or "24,0" when a column has decimals.
fn whole_number(text: &str) -> Option<Value> {
    let (digits, decimals) = text.split_once(['.', ',']).unwrap_or((text, ""));
    let is_whole = decimals.len() <= 2 && decimals.bytes().all(|digit| digit == b'0');
    digits.parse().ok().filter(|_| is_whole).map(Value::Integer)
}

/// Reads "100 85.5", "100 85,5", "[100, 85.5]", "100,85.5", or a size such as "16x16".
fn number_list(text: &str) -> Option<Value> {
    let bare = text.trim_matches(['[', ']', ' ']).replace(['x', '×'], " ");
    let separator = if bare.contains(' ') { ' ' } else { ',' };
    let mut numbers = Vec::new();
    for word in bare.split(separator).filter(|word| !word.is_empty()) {
        let word = word.trim_end_matches(',').replace(',', ".");
        let whole = word.parse().map(Value::Integer);
        numbers.push(whole.or_else(|_| word.parse().map(Value::Number)).ok()?);
    }
    Some(Value::List(numbers))
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flag => write!(f, "true or false"),
            Self::Integer { min, max } => write!(f, "a whole number from {min} to {max}"),
            Self::Number { min, max } => write!(f, "a number from {min} to {max}"),
            Self::PerColour { min, max, most: 4.. } => {
                write!(f, "a number from {min} to {max}, or a list with one for each colour")
            }
            Self::PerColour { min, max, .. } => {
                write!(f, "a number from {min} to {max}, or three of them as [red, green, blue]")
            }
            Self::Text => write!(f, "text in quotes, of at most {MAX_TEXT} characters"),
            Self::LongText => write!(f, "text in quotes"),
            Self::Hex => write!(f, "pairs of hexadecimal digits in quotes"),
            Self::Choice { options } => write!(f, "one of \"{}\"", options.join("\", \"")),
            Self::TextList => write!(f, "a list of names, such as [\"eth0\"]"),
            Self::NumberList { min, max } => {
                write!(
                    f,
                    "a list of numbers from {min} to {max}, such as [{}, {min}]",
                    max.min(100.0)
                )
            }
            Self::IntegerOrText => write!(f, "a whole number, or text in quotes"),
        }
    }
}

/// Why a table's values cannot be used together, and the key to blame.
#[derive(Debug)]
pub struct Refusal {
    pub key: &'static str,
    pub message: Words,
}

pub fn refuse<T>(key: &'static str, message: impl Into<Words>) -> Result<T, Refusal> {
    Err(Refusal { key, message: message.into() })
}

/// The candidate that `typed` is most likely a slip for.
pub fn nearest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed: String = typed.chars().take(40).flat_map(char::to_lowercase).collect();
    let scored = candidates.into_iter().map(|c| (strsim::jaro_winkler(&typed, c), c));
    scored.filter(|(score, _)| *score > 0.8).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, c)| c)
}

//! Names the real cause of the usual typing mistakes, where the parser sees only a symptom.

use crate::config::keys;
use crate::model::setting::{Key, Kind, MAX_TEXT, Value};
use crate::model::words::Quoted;

const CURLY_QUOTES: [char; 8] = ['“', '”', '„', '‘', '’', '‚', '«', '»'];
const ODD_SPACES: [char; 5] = ['\u{A0}', '\u{202F}', '\u{200B}', '\u{3000}', '\u{FEFF}'];

/// What is wrong with a line that is not valid TOML, if that can be told.
pub fn explain(line: &str) -> Option<String> {
    if line.len() > 8 * MAX_TEXT {
        return None;
    }
    let line = line.trim_matches([' ', '\t', '\r', '\n']);
    if line.starts_with("//") || line.starts_with(';') {
        return Some("start a comment with #".to_owned());
    }
    let bare = outside_quotes(line);
    let is_unclosed = line.matches('"').count() % 2 == 1;
    if bare.contains(CURLY_QUOTES) || is_unclosed && line.contains(CURLY_QUOTES) {
        return Some("it has curly quotes, as word processors type: use straight ones (\")".into());
    }
    if bare.contains(ODD_SPACES) {
        return Some("it has a no-break or hidden space, as pasted text may: type it again".into());
    }
    if bare.contains('\0') {
        return Some("it has zero bytes, as a power cut may leave: restore the file".to_owned());
    }
    let name_length = line.find([' ', '\t', '=', ':'])?;
    let key = keys::any_named(&line[..name_length])?;
    let Some(value) = line[name_length..].trim_start().strip_prefix('=') else {
        return Some(format!("put = between {} and its value", key.name));
    };
    if bare.contains("//") || bare.contains(';') {
        return Some("only a comment may follow a value, and it starts with #".to_owned());
    }
    if value.contains(['"', '\'', '[', '{']) {
        return is_unclosed.then(|| "a quotation mark is opened and never closed".to_owned());
    }
    explain_bare_value(key, value.split('#').next()?.trim())
}

/// The line without its comment, and without what is between straight quotes.
fn outside_quotes(line: &str) -> String {
    let mut bare = String::new();
    let mut open_quote = None;
    for character in line.chars() {
        match (open_quote, character) {
            (None, '#') => break,
            (None, '"' | '\'') => open_quote = Some(character),
            (None, _) => bare.push(character),
            (Some(quote), _) if quote == character => open_quote = None,
            (Some(_), _) => {}
        }
    }
    bare
}

fn explain_bare_value(key: &Key, typed: &str) -> Option<String> {
    let Key { name, kind, .. } = *key;
    if typed.is_empty() {
        return Some(format!("{name} has no value: give it one, or remove the line"));
    }
    // Then the fault is elsewhere, such as in a bracket above that is never closed.
    if meant(key, typed).is_some_and(|meant| meant == typed) {
        return None;
    }
    let shown = typed.escape_debug();
    Some(match (meant(key, typed), kind) {
        (Some(meant), _) => format!("{name} cannot be {shown}: use {kind}, as in {name} = {meant}"),
        (None, Kind::Text | Kind::Hex | Kind::Choice { .. } | Kind::IntegerOrText) => {
            format!("text goes in quotes, as in {name} = {}", Quoted(typed))
        }
        (None, _) => format!("{name} cannot be {shown}: use {kind}"),
    })
}

/// How TOML spells the number or the flag that a person most likely meant.
pub fn meant(key: &Key, typed: &str) -> Option<String> {
    match key.kind {
        Kind::Flag => match key.kind.parse(typed) {
            Value::Flag(flag) => Some(flag.to_string()),
            _ => None,
        },
        Kind::Integer { .. } | Kind::IntegerOrText => {
            Some(number(key.name, typed).filter(|number| number.fract() == 0.0)?.to_string())
        }
        Kind::Number { .. } | Kind::PerColour { .. } => Some(number(key.name, typed)?.to_string()),
        _ => None,
    }
}

/// Reads "5 MHz", "27k", "2,5" or "5,000,000" in the unit that the key's name ends in.
fn number(key: &str, typed: &str) -> Option<f64> {
    let digits = typed.trim_end_matches(|c: char| !c.is_ascii_digit());
    let unit = typed[digits.len()..].trim().to_lowercase();
    let factor = match (key.rsplit('_').next()?, unit.as_str()) {
        (_, "") | ("percent", "%") | ("volts", "v") | ("ohms", "ohm" | "ω") => 1.0,
        (own_unit, unit) if own_unit == unit => 1.0,
        ("hz", "k" | "khz") | ("ohms", "k" | "kohm" | "kω") | ("ms", "s") | ("ma", "a") => 1e3,
        ("hz", "m" | "mhz") => 1e6,
        _ => return None,
    };
    let mut groups = digits.split([',', ' ']);
    let is_thousands = !groups.next()?.starts_with('0') && groups.all(|group| group.len() == 3);
    let plain =
        if is_thousands { digits.replace([',', ' '], "") } else { digits.replace(',', ".") };
    let number: f64 = plain.parse().ok()?;
    // Rounding takes away the error of the multiplication.
    Some((number * factor * 1e6).round() / 1e6).filter(|number| number.abs() < 1e12)
}

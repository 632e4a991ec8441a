//! Finds a sheet's header, and what each of its columns is.

use super::lines::{DELIMITERS, SheetLine, SheetText};
use crate::config::keys::{PATCH, releases_without};
use crate::config::{Problem, Problems, unknown};
use crate::model::setting::{Key, Value};
use crate::model::words::Quoted;

/// How many rows of titles and notes may stand above the header.
const HEADER_WITHIN: usize = 50;
/// Columns past these count as unnamed.
const MAX_COLUMNS: usize = 1000;

#[derive(Clone, Copy)]
pub enum Column {
    Known {
        key: &'static Key,
        keeps_spaces: bool,
    },
    /// A column of the user's own, which is left out.
    Other,
    Unnamed,
}

/// A line's cells, spelt as keys are.
pub fn names(line: &SheetLine) -> Vec<String> {
    let name = |cell: &str| cell.trim().to_lowercase().replace([' ', '-'], "_");
    line.cells.iter().take(MAX_COLUMNS).map(name).collect()
}

fn key_named(name: &str) -> Option<&'static Key> {
    PATCH.iter().find(|key| key.name == name)
}

/// Whether a line could head a table by itself.
pub fn is_header(line: &SheetLine) -> bool {
    let has = |key: &Key| line.cells.iter().any(|cell| cell.trim().eq_ignore_ascii_case(key.name));
    PATCH.iter().filter(|key| key.required).all(has)
}

/// Finds the header: the first of the lines that name the most keys. The sheet is returned with the
/// delimiter that gave those keys.
pub fn find(text: &str) -> Option<(SheetText<'_>, SheetLine<'_>)> {
    let mut best: Option<(SheetText, SheetLine)> = None;
    let mut most_keys = 1;
    for delimiter in DELIMITERS {
        let sheet = SheetText { text, delimiter };
        for line in sheet.lines().take(HEADER_WITHIN) {
            let keys = names(&line).iter().filter(|name| key_named(name).is_some()).count();
            let is_higher = best.as_ref().is_some_and(|(_, best)| line.number < best.number);
            if keys > most_keys || keys == most_keys && is_higher {
                most_keys = keys;
                best = Some((sheet, line));
            }
        }
    }
    best
}

/// Whether a heading is a key with a slip of the finger, or cut short.
fn is_slip(name: &str, key: &str) -> bool {
    let slips = if name.len() >= 8 { 2 } else { 1 };
    let is_cut_short = name.len() >= 3 && key.starts_with(name);
    is_cut_short || name.len() < 40 && strsim::damerau_levenshtein(name, key) <= slips
}

/// A lone number under "Panel" is more likely a distribution board's than half of a size.
fn takes(key: &Key, cell: &str) -> bool {
    let value = key.kind.parse(cell);
    let is_pair = matches!(&value, Value::List(list) if list.len() == 2);
    key.kind.accepts(&value) && (key.name != "panel" || is_pair)
}

/// For each column that may be a key, whether it is empty or has a cell which that key takes.
fn suit_their_keys(sheet: SheetText, header: &SheetLine, keys: &[Option<&Key>]) -> Vec<bool> {
    let mut suits = vec![None; keys.len()];
    for line in sheet.lines().filter(|line| line.number > header.number) {
        for ((suits, key), cell) in suits.iter_mut().zip(keys).zip(line.cells.iter().map(str::trim))
        {
            if let Some(key) = key.filter(|_| *suits != Some(true) && !cell.is_empty()) {
                *suits = Some(takes(key, cell));
            }
        }
    }
    suits.into_iter().map(|suits| suits.unwrap_or(true)).collect()
}

/// Says what each column is. A column whose heading and cells are both nearly a key's is a typing
/// mistake, and is refused.
pub fn columns(
    sheet: SheetText,
    header: &SheetLine,
    warnings: &mut Vec<Problem>,
) -> Result<Vec<Column>, Problems> {
    let names = names(header);
    let absent = || PATCH.iter().filter(|key| !names.iter().any(|name| name == key.name));
    let nearest_key =
        |name: &String| key_named(name).or_else(|| absent().find(|key| is_slip(name, key.name)));
    let keys: Vec<_> = names.iter().map(nearest_key).collect();
    let suits = suit_their_keys(sheet, header, &keys);
    // A sheet from before a key existed may have a column of the user's own by that name. A sheet
    // is at least as new as each key that it uses, apart from `number`, which any list may have.
    let used = names.iter().zip(&suits).filter(|&(name, &suits)| suits && name != "number");
    let release = used.map(|(name, _)| releases_without(name)).max().unwrap_or(0);
    let may_be_own = |key: &Key| releases_without(key.name) > release;

    let at_header = |message: String| Problem::new(Some(header.number), message);
    let mut problems = Vec::new();
    let mut columns = Vec::new();
    for (n, (name, typed)) in names.iter().zip(&header.cells).enumerate() {
        let mut leave_out = |why: String| {
            let words = format!("column {} {why}", Quoted(typed));
            warnings.push(Problem::warning(Some(header.number), words));
            Column::Other
        };
        columns.push(match keys[n] {
            _ if name.is_empty() => Column::Unnamed,
            Some(key) if key.name == name && may_be_own(key) && !suits[n] => {
                leave_out(format!("holds no value that the key {name} takes, and is left out"))
            }
            Some(key) if key.name == name => {
                if names[..n].contains(name) {
                    problems.push(at_header(format!("there are two {name} columns: remove one")));
                }
                // A label keeps its spaces, unless the header shows that the sheet pads its cells.
                Column::Known { key, keeps_spaces: name == "label" && typed.trim() == typed }
            }
            Some(key) if suits[n] && !may_be_own(key) => {
                problems.push(at_header(unknown("column", name, &[key.name])));
                Column::Other
            }
            Some(key) if suits[n] => leave_out(format!(
                "is no patch key, and is left out: rename it if you meant \"{}\"",
                key.name
            )),
            _ => leave_out("is no patch key, and is left out".to_owned()),
        });
    }
    for key in absent().filter(|key| key.required) {
        problems.push(at_header(format!("the header has no {} column: add one", key.name)));
    }
    if problems.is_empty() { Ok(columns) } else { Err(Problems(problems)) }
}

//! The patch table as CSV: reads what spreadsheets save, and writes no cell that a spreadsheet
//! would run as a formula.

mod header;
mod lines;
mod sheet;
#[cfg(test)]
mod tests;

use csv::Writer;
pub use sheet::Sheet;

use super::keys::PATCH;
use super::record::Record;
use super::rows::numbers;
use crate::model::setting::{Key, Value};

/// Whether a spreadsheet could take the text for a formula. Apostrophes that it has already are
/// looked past, so that adding and removing one loses nothing.
fn needs_apostrophe(text: &str) -> bool {
    text.trim_start_matches(['\'', ' ']).starts_with(['=', '+', '-', '@', '\t', '\r', '\n'])
}

/// A cell that a spreadsheet shows as this text.
pub fn text_cell(text: &str) -> String {
    if needs_apostrophe(text) { format!("'{text}") } else { text.to_owned() }
}

pub fn export(rows: &[Record]) -> String {
    let cell = |row: &Record, key: &Key| match row.get(key.name) {
        Some(Value::Text(text)) => text_cell(text),
        // A list is separated by spaces, because a comma may be the decimal mark or the separator
        // where the sheet is opened.
        Some(Value::List(list)) => list.iter().map(Value::to_string).collect::<Vec<_>>().join(" "),
        Some(value) => value.to_string(),
        None if matches!(key.name, "channel" | "count") => {
            key.default.unwrap_or_default().to_owned()
        }
        None => String::new(),
    };
    let mut writer = Writer::from_writer(Vec::new());
    let header = PATCH.iter().map(|key| key.name.to_owned()).collect::<Vec<_>>();
    let rows = numbers::filled_in(rows);
    let rows = rows.iter().map(|row| PATCH.iter().map(|key| cell(row, key)).collect());
    for cells in std::iter::once(header).chain(rows) {
        writer.write_record(cells).expect("rows of equal length go into memory");
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

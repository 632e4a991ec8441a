//! The patch table as CSV: reads what spreadsheets save, and writes what they cannot run.

use csv::{ReaderBuilder, StringRecord, Writer};

use super::keys::{PATCH, is_newer_patch_key};
use super::rows::numbers;
use super::setup::{Record, Setup};
use super::{Problem, Problems, edit, unknown};
use crate::setting::{Key, Quoted, Value, nearest};
use crate::text;

/// How many rows of titles and notes may stand above the header.
const HEADER_WITHIN: usize = 50;

/// Whether a spreadsheet could take the text for a formula. Apostrophes that it has already are
/// looked past, so that adding and removing one loses nothing.
fn needs_apostrophe(text: &str) -> bool {
    text.trim_start_matches(['\'', ' ']).starts_with(['=', '+', '-', '@', '\t', '\r', '\n'])
}

pub fn export(rows: &[Record]) -> String {
    let cell = |row: &Record, key: &Key| match row.get(key.name) {
        Some(Value::Text(text)) if needs_apostrophe(text) => format!("'{text}"),
        Some(Value::Text(text)) => text.clone(),
        // Spaces, because a comma may be the decimal mark or the separator where it is opened.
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

/// The rows of a sheet.
#[derive(Debug)]
pub struct Sheet {
    pub rows: Vec<Record>,
    /// The line of each row.
    lines: Vec<usize>,
    pub warnings: Vec<Problem>,
}

fn column_name(cell: &str) -> String {
    cell.trim().to_lowercase().replace([' ', '-'], "_")
}

impl Sheet {
    pub fn read(bytes: &[u8]) -> Result<Self, Problems> {
        let decoded = text::decode(bytes).map_err(|why| Problem::new(None, why))?;
        let text = decoded.text.as_bytes();
        let records = |delimiter| {
            let reader = ReaderBuilder::new()
                .has_headers(false)
                .flexible(true)
                .delimiter(delimiter)
                .from_reader(text);
            reader.into_records().flatten()
        };
        let known = |record: &StringRecord| {
            record
                .iter()
                .filter(|cell| PATCH.iter().any(|key| key.name == column_name(cell)))
                .count()
        };
        let header = [b',', b';', b'\t', b'|'].into_iter().flat_map(|delimiter| {
            records(delimiter)
                .take(HEADER_WITHIN)
                .enumerate()
                .map(move |(n, record)| (known(&record), n, delimiter))
        });
        let best = header
            .filter(|(known, ..)| *known >= 2)
            .min_by_key(|&(known, n, _)| (usize::MAX - known, n));
        let Some((_, above, delimiter)) = best else {
            let message = "no header row found: one of the first rows must name the columns, as \
                           in universe,slot,chip,channel,count,label";
            return Err(Problem::new(None, message).into());
        };
        // The reader gives where it began to look for a record, which may be before empty lines.
        let start = |record: &StringRecord| {
            let from = record.position().map_or(0, |position| position.byte() as usize);
            from + text[from..].iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).count()
        };
        let is_end = |at: &usize| {
            text[*at] == b'\n' || text[*at] == b'\r' && text.get(at + 1) != Some(&b'\n')
        };
        let line_ends: Vec<_> = (0..text.len()).filter(is_end).collect();
        let line =
            |record: &StringRecord| 1 + line_ends.partition_point(|&end| end < start(record));

        let mut records = records(delimiter).skip(above);
        let header = records.next().unwrap_or_default();
        let guess =
            "this line is not UTF-8, so the file was read as Windows-1252: check its accents";
        let mut warnings =
            decoded.guessed_at.map(|line| Problem::new(Some(line), guess)).into_iter().collect();
        let body: Vec<_> = records.collect();
        let columns = columns(&header, &body, line(&header), &mut warnings)?;
        let mut records = body.into_iter().peekable();
        let (mut sheet, mut problems) =
            (Self { rows: Vec::new(), lines: Vec::new(), warnings }, Vec::new());
        while let Some(record) = records.next().filter(|_| problems.len() < Problems::MAX) {
            let raw = &text[start(&record)..records.peek().map_or(text.len(), start)];
            let spans_lines = record.iter().any(|cell| cell.contains(['\n', '\r']));
            let unclosed = spans_lines && raw.iter().filter(|&&byte| byte == b'"').count() % 2 == 1;
            match row(&record, &columns) {
                _ if unclosed => problems.push(Problem::new(
                    Some(line(&record)),
                    "a quotation mark is opened and never closed",
                )),
                Ok(row) if row.is_empty() => {}
                Ok(row) => {
                    sheet.rows.push(row);
                    sheet.lines.push(line(&record));
                }
                Err(message) => problems.push(Problem::new(Some(line(&record)), message)),
            }
        }
        if sheet.rows.is_empty() {
            sheet
                .warnings
                .push(Problem::new(None, "the sheet has no rows, so it empties the patch"));
        }
        if problems.is_empty() { Ok(sheet) } else { Err(Problems(problems)) }
    }

    /// Returns a configuration's text with these rows as its whole patch, not yet validated.
    pub fn apply(&self, text: &str) -> Result<String, Problems> {
        edit::apply(text, &Setup { patch: Some(self.rows.clone()), ..Setup::default() })
    }

    /// Points the problems of that text's patch rows at the sheet's lines. Others lose their line,
    /// which would be one of the wrong file.
    pub fn locate(&self, mut problems: Problems) -> Problems {
        for problem in &mut problems.0 {
            let row = problem.row.filter(|_| problem.table == Some("patch"));
            problem.line = row.and_then(|row| self.lines.get(row - 1).copied());
        }
        problems
    }
}

#[derive(Clone, Copy)]
enum Column {
    /// With whether the spaces around its cells are part of them.
    Known(&'static Key, bool),
    /// One of the user's own, which is left out.
    Other,
    Unnamed,
}

/// Reads the header. A heading that is nearly a key is a slip, and is refused.
fn columns(
    header: &StringRecord,
    body: &[StringRecord],
    line: usize,
    warnings: &mut Vec<Problem>,
) -> Result<Vec<Column>, Problems> {
    let names: Vec<_> = header.iter().map(column_name).take(Problems::MAX).collect();
    let absent: Vec<_> =
        PATCH.iter().filter(|key| !names.iter().any(|name| name == key.name)).collect();
    let (mut columns, mut problems) = (Vec::new(), Vec::new());
    let at_header = |message| Problem::new(Some(line), message);
    for (n, (name, typed)) in names.iter().zip(header).enumerate() {
        let named = PATCH.iter().find(|key| key.name == name);
        let known = named.filter(|key| !is_newer_patch_key(key.name) || holds_values(key, body, n));
        match (known, nearest(name, absent.iter().map(|key| key.name))) {
            (Some(_), _) if names[..n].contains(name) => {
                problems.push(format!("there are two {name} columns: remove one"))
            }
            (None, _) if named.is_some() => warnings.push(at_header(format!(
                "column {} holds no value that the key {name} takes, and is left out",
                Quoted(typed)
            ))),
            (None, Some(meant)) if is_newer_patch_key(meant) => warnings.push(at_header(format!(
                "column {} is no patch key, and is left out: rename it if you meant \"{meant}\"",
                Quoted(typed)
            ))),
            (None, Some(meant)) => problems.push(unknown("column", name, &[meant])),
            (None, None) if !name.is_empty() => warnings.push(at_header(format!(
                "column {} is no patch key, and is left out",
                Quoted(typed)
            ))),
            _ => {}
        }
        columns.push(match known {
            // A label keeps its spaces, unless the header shows that the sheet pads its cells.
            Some(key) => Column::Known(key, key.name == "label" && typed.trim() == typed),
            None if name.is_empty() => Column::Unnamed,
            None => Column::Other,
        });
    }
    let missing = absent.iter().filter(|key| key.required);
    problems.extend(missing.map(|key| format!("the header has no {} column: add one", key.name)));
    if problems.is_empty() {
        Ok(columns)
    } else {
        Err(Problems(problems.into_iter().map(at_header).collect()))
    }
}

/// Whether a column is empty, or has a cell that its key takes.
fn holds_values(key: &Key, body: &[StringRecord], column: usize) -> bool {
    let cells = body.iter().filter_map(|record| record.get(column)).map(str::trim);
    let mut filled = cells.filter(|cell| !cell.is_empty()).peekable();
    filled.peek().is_none() || filled.any(|cell| key.kind.accepts(&key.kind.parse(cell)))
}

fn row(record: &StringRecord, columns: &[Column]) -> Result<Record, String> {
    let mut row = Record::new();
    if record.iter().all(|cell| cell.trim().is_empty()) {
        return Ok(row);
    }
    for (n, cell) in record.iter().enumerate() {
        let column = columns.get(n).copied().unwrap_or(Column::Unnamed);
        let cell = if matches!(column, Column::Known(_, true)) { cell } else { cell.trim() };
        let cell = cell.strip_prefix('\'').filter(|rest| needs_apostrophe(rest)).unwrap_or(cell);
        match column {
            _ if cell.is_empty() => {}
            Column::Known(key, _) => drop(row.insert(key.name.to_owned(), key.kind.parse(cell))),
            Column::Other => {}
            Column::Unnamed => {
                return Err(format!(
                    "column {} has a value and no heading: name the column, or put quotation \
                     marks round a label that holds the separator",
                    n + 1
                ));
            }
        }
    }
    Ok(row)
}

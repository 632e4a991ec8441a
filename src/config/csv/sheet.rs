//! Reads a sheet's rows. Every line that looks like a row is imported, or is named in a message.

use super::header::{self, Column};
use super::lines::{SheetLine, SheetText, looks_like_data};
use super::needs_apostrophe;
use crate::config::keys::MAX_PATCH_ROWS;
use crate::config::record::Record;
use crate::config::{Problem, Problems, edit};
use crate::model::text;

/// The rows of a sheet.
#[derive(Debug, Default)]
pub struct Sheet {
    pub rows: Vec<Record>,
    /// The line of each row.
    lines: Vec<usize>,
    pub warnings: Vec<Problem>,
}

impl Sheet {
    pub fn read(bytes: &[u8]) -> Result<Self, Problems> {
        let decoded = text::decode(bytes).map_err(|why| Problem::new(None, why))?;
        let Some((text, header)) = header::find(&decoded.text) else {
            let message = "no header row found: one of the first rows must name the columns, as \
                           in universe,slot,chip,channel,count,label";
            return Err(Problem::new(None, message).into());
        };
        let mut sheet = Self::default();
        if let Some(line) = decoded.guessed_at {
            let guess =
                "this line is not UTF-8, so the file was read as Windows-1252: check its accents";
            sheet.warn(line, guess);
        }
        let columns = header::columns(text, &header, &mut sheet.warnings)?;
        let layout = HeadedSheet { text, header, columns };
        sheet.look_above_header(&layout)?;
        sheet.read_rows(&layout)?;
        if sheet.rows.is_empty() {
            let message = "the sheet has no rows, so it empties the patch";
            sheet.warnings.push(Problem::warning(None, message));
        }
        Ok(sheet)
    }

    /// Returns a configuration's text with these rows as its whole patch, not yet validated.
    pub fn apply(&self, text: &str) -> Result<String, Problems> {
        edit::apply_patch(text, &self.rows)
    }

    /// Points the problems of that text's patch rows at the sheet's lines. Other problems lose
    /// their line, which would be one of the wrong file.
    pub fn locate(&self, mut problems: Problems) -> Problems {
        for problem in &mut problems.0 {
            let row = problem.row.filter(|_| problem.table == Some("patch"));
            problem.line = row.and_then(|row| self.lines.get(row - 1).copied());
        }
        problems
    }

    fn warn(&mut self, line: usize, message: &str) {
        if self.warnings.len() < Problems::MAX {
            self.warnings.push(Problem::warning(Some(line), message));
        }
    }

    /// Titles and notes are passed over, but rows and other tables are not.
    fn look_above_header(&mut self, layout: &HeadedSheet) -> Result<(), Problem> {
        let header_line = layout.header.number;
        let mut earlier_header = None;
        let mut rows = Vec::new();
        for line in layout.text.lines().take_while(|line| line.number < header_line) {
            if header::is_header(&line) {
                earlier_header = earlier_header.or(Some(line.number));
            } else if let (Some(first), true) = (earlier_header, looks_like_data(line.raw)) {
                return Err(Problem::new(Some(header_line), second_header(first)));
            } else if layout.is_row(line.cells.iter()) {
                rows.push(line.number);
            } else if looks_like_data(line.raw) {
                self.warn(line.number, "this line is above the header, and is left out");
            }
        }
        let Some(&first) = rows.first() else { return Ok(()) };
        let rows = match rows.len() {
            1 => "this row stands".to_owned(),
            count => format!("{count} rows stand"),
        };
        let remedy = "move the header to the top, and leave it out when you sort";
        let message = format!("{rows} above the header at line {header_line}: {remedy}");
        Err(Problem::new(Some(first), message))
    }

    fn read_rows(&mut self, layout: &HeadedSheet) -> Result<(), Problems> {
        let mut problems = Vec::new();
        let mut saved_bytes = 0;
        let lines = layout.text.lines().filter(|line| line.number > layout.header.number);
        for line in lines.filter(|line| !line.is_blank()) {
            let refusal = |message| Problem::new(Some(line.number), message);
            match self.read_row(layout, &line) {
                Ok(Some(row)) => {
                    // The shortest way to save a key is `key = 1` and a line end.
                    saved_bytes += row.keys().map(|key| key.len() + 5).sum::<usize>();
                    self.rows.push(row);
                    self.lines.push(line.number);
                }
                Ok(None) => {}
                Err(message) => problems.push(refusal(message)),
            }
            if self.rows.len() > MAX_PATCH_ROWS || saved_bytes > text::MAX_BYTES {
                let message = format!(
                    "from here on, the patch is past the limit of {MAX_PATCH_ROWS} rows or of 4 \
                     MiB: split the rig over several gateways"
                );
                return Err(refusal(message).into());
            }
            if problems.len() >= Problems::MAX {
                break;
            }
        }
        if problems.is_empty() { Ok(()) } else { Err(Problems(problems)) }
    }

    /// `None` for a line that is no row.
    fn read_row(
        &mut self,
        layout: &HeadedSheet,
        line: &SheetLine,
    ) -> Result<Option<Record>, String> {
        if header::is_header(line) {
            // A header that is repeated for each printed page changes nothing.
            let is_repeat = header::names(line) == header::names(&layout.header);
            return if is_repeat { Ok(None) } else { Err(second_header(layout.header.number)) };
        }
        if line.cells.iter().any(|cell| cell.contains(['\n', '\r'])) {
            self.check_quotes(layout, line)?;
        }
        let row = layout.row(line)?;
        if row.is_empty() {
            self.warn(line.number, "this line has no value under a patch key, and is left out");
            return Ok(None);
        }
        Ok(Some(row))
    }

    /// A cell over several lines may be a stray quotation mark that has swallowed rows.
    fn check_quotes(&mut self, layout: &HeadedSheet, line: &SheetLine) -> Result<(), String> {
        if line.raw.matches('"').count() % 2 == 1 {
            return Err("a quotation mark is opened and never closed".to_owned());
        }
        let delimiter = layout.text.delimiter;
        let mut lines = line.raw.split(['\n', '\r']);
        let first = lines.next().unwrap_or_default();
        let has_ditto = first.split(delimiter).any(|cell| cell.trim() == "\"");
        let is_whole_row = |later: &str| {
            let cells = later.split(delimiter);
            cells.clone().count() >= first.split(delimiter).count() && layout.is_row(cells)
        };
        if has_ditto && lines.clone().any(is_whole_row) {
            return Err("a ditto mark (\") opens a quotation that swallows the next rows: write \
                        the value out"
                .to_owned());
        }
        if lines.any(looks_like_data) {
            let message = "a quoted cell runs on over a line that looks like a row: check this \
                           line's quotation marks";
            self.warn(line.number, message);
        }
        Ok(())
    }
}

fn second_header(first_line: usize) -> String {
    let remedy = "put all rows under one header";
    format!("this is a second header, with other columns than that at line {first_line}: {remedy}")
}

/// A sheet's text, and what its header says.
struct HeadedSheet<'a> {
    text: SheetText<'a>,
    header: SheetLine<'a>,
    columns: Vec<Column>,
}

impl HeadedSheet<'_> {
    /// Whether the cells under the required keys hold values that those keys accept.
    fn is_row<'c>(&self, mut cells: impl Iterator<Item = &'c str>) -> bool {
        self.columns.iter().all(|column| {
            let cell = cells.next().unwrap_or_default().trim();
            match column {
                Column::Known { key, .. } if key.required => {
                    !cell.is_empty() && key.kind.accepts(&key.kind.parse(cell))
                }
                _ => true,
            }
        })
    }

    fn row(&self, line: &SheetLine) -> Result<Record, String> {
        let mut row = Record::new();
        for (n, cell) in line.cells.iter().enumerate() {
            match self.columns.get(n).copied().unwrap_or(Column::Unnamed) {
                Column::Known { key, keeps_spaces } => {
                    let cell = if keeps_spaces { cell } else { cell.trim() };
                    let unguarded = cell.strip_prefix('\'').filter(|rest| needs_apostrophe(rest));

                    if !cell.is_empty() {
                        row.insert(key.name.to_owned(), key.kind.parse(unguarded.unwrap_or(cell)));
                    }
                }
                Column::Unnamed if !cell.trim().is_empty() => {
                    return Err(format!(
                        "column {} has a value and no heading: name the column, or put quotation \
                         marks round a label that holds the separator",
                        n + 1
                    ));
                }
                Column::Unnamed | Column::Other => {}
            }
        }
        Ok(row)
    }
}

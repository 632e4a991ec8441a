//! A sheet's text as records, each with its line and its own text.

use csv::{ReaderBuilder, StringRecord};

pub const DELIMITERS: [char; 4] = [',', ';', '\t', '|'];

/// One record. It has several lines if a quoted cell does.
pub struct SheetLine<'a> {
    /// The number of the record's first line, from 1.
    pub number: usize,
    pub cells: StringRecord,
    /// The record as it is written, without its line end.
    pub raw: &'a str,
}

#[derive(Clone, Copy)]
pub struct SheetText<'a> {
    pub text: &'a str,
    pub delimiter: char,
}

fn line_ends(text: &str) -> usize {
    text.matches(['\r', '\n']).count() - text.matches("\r\n").count()
}

impl<'a> SheetText<'a> {
    /// Reads the records one at a time, and leaves out empty lines.
    pub fn lines(self) -> impl Iterator<Item = SheetLine<'a>> {
        let Self { text, delimiter } = self;
        let mut builder = ReaderBuilder::new();
        builder.has_headers(false).flexible(true).delimiter(delimiter as u8);
        let mut reader = builder.from_reader(text.as_bytes());
        let mut number = 1;
        let mut counted_to = 0;
        std::iter::from_fn(move || {
            let from = reader.position().byte() as usize;
            let mut cells = StringRecord::new();
            if !reader.read_record(&mut cells).ok()? {
                return None;
            }
            let end = reader.position().byte() as usize;
            // The reader begins to look for a record before any empty lines.
            let raw = text.get(from..end)?.trim_start_matches(['\r', '\n']);
            let start = end - raw.len();
            number += line_ends(&text[counted_to..start]);
            counted_to = start;
            Some(SheetLine { number, cells, raw: raw.trim_end_matches(['\r', '\n']) })
        })
    }
}

impl SheetLine<'_> {
    pub fn is_blank(&self) -> bool {
        self.cells.iter().all(|cell| cell.trim().is_empty())
    }
}

/// Whether a line has a universe's number, a slot's and a chip's name, whatever its columns.
pub fn looks_like_data(line: &str) -> bool {
    let cells = || line.split(DELIMITERS).map(|cell| cell.trim_matches([' ', '"']));
    let filled = cells().filter(|cell| !cell.is_empty()).count();
    filled >= 3 && cells().filter(|cell| cell.parse::<u32>().is_ok()).count() >= 2
}

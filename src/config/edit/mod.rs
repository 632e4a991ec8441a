//! Changes a configuration's text. Only the lines that differ are touched, so comments, order and
//! spelling stay as they are.

mod pairing;
mod table;

use std::borrow::Cow;
use std::mem::take;

use self::table::TableEdit;
use super::rows::numbers;
use super::setup::{self, Record, Setup};
use super::syntax::{self, Document, Node};
use super::{Problem, Problems, keys};

/// Returns `text` with the tables that `new` gives. The result has not been validated.
pub fn apply(text: &str, new: &Setup) -> Result<String, Problems> {
    let document = syntax::parse(text)?;
    let mut editor = Editor::new(text, &document);
    for (name, record) in new.sections() {
        if let Some(record) = record {
            editor.set_section(name, record)?;
        }
    }
    for (name, rows) in new.lists() {
        if let Some(rows) = rows {
            editor.set_list(name, rows)?;
        }
    }
    Ok(editor.finish())
}

/// Does what [`apply`] does, for the patch alone.
pub fn apply_patch(text: &str, rows: &[Record]) -> Result<String, Problems> {
    let document = syntax::parse(text)?;
    let mut editor = Editor::new(text, &document);
    editor.set_list("patch", rows)?;
    Ok(editor.finish())
}

struct Editor<'a> {
    text: &'a str,
    document: &'a Document<'a>,
    /// What now stands in the place of each of the document's pieces.
    places: Vec<Cow<'a, str>>,
    /// The tables that the file had no place for.
    added: String,
}

impl<'a> Editor<'a> {
    fn new(text: &'a str, document: &'a Document<'a>) -> Self {
        let places = document.pieces.iter().map(|piece| text[piece.span.clone()].into()).collect();
        Self { text, document, places, added: String::new() }
    }

    fn finish(self) -> String {
        let end = self.document.pieces.last().map_or(0, |last| last.span.end);
        let parts = self.places.iter().map(Cow::as_ref).chain([&self.added, &self.text[end..]]);
        let mut edited = String::with_capacity(self.text.len());
        for part in parts.filter(|part| !part.is_empty()) {
            end_line(&mut edited);
            edited += part;
        }
        let edited = edited.replace("\r\n", "\n");
        if self.text.contains("\r\n") { edited.replace('\n', "\r\n") } else { edited }
    }

    /// The pieces of the document that define the table `name`, either those with headers or those
    /// without.
    fn pieces_of(&self, name: &str, has_header: bool) -> Vec<usize> {
        let pieces = &self.document.pieces;
        let gives_it = |&n: &usize| pieces[n].name == name && pieces[n].has_header == has_header;
        (0..pieces.len()).filter(gives_it).collect()
    }

    /// A table that is written inline or with dotted keys is written anew under headers. This keeps
    /// its comments.
    fn move_inline_comments(&mut self, name: &str) {
        for piece in self.pieces_of(name, false) {
            self.added += &only_comments(&take(&mut self.places[piece]));
        }
    }

    fn edited(&self, piece: usize, node: &Node, edit: &TableEdit) -> String {
        edit.rewrite(self.text, self.document.pieces[piece].span.clone(), node)
    }

    fn set_section(&mut self, name: &str, new: &Record) -> Result<(), Problems> {
        let old = &setup::section(self.document, name)?;
        if old == new {
            return Ok(());
        }
        let keys = keys::of_table(name);
        if let (&[piece], Some(node)) =
            (&self.pieces_of(name, true)[..], self.document.root.get(name))
        {
            self.places[piece] = self.edited(piece, node, &TableEdit { keys, old, new }).into();
        } else {
            self.move_inline_comments(name);
            self.added += &table::write(&format!("[{name}]"), keys, new);
        }
        Ok(())
    }

    fn set_list(&mut self, name: &str, new: &[Record]) -> Result<(), Problems> {
        if let Some((_, most)) =
            keys::LISTS.iter().find(|list| list.0 == name && new.len() > list.1)
        {
            let message = format!("{} {name} rows are more than the limit of {most}", new.len());
            return Err(Problem::new(None, message).into());
        }
        let old = setup::list(self.document, name)?;
        if old == new {
            return Ok(());
        }
        let pairs = pairing::pair(name, &old, new);
        if name != "patch" {
            self.place_rows(name, &old, &pairs, |row| Cow::Borrowed(&new[row]));
            return Ok(());
        }
        let old_numbers = numbers::of_rows(&old);
        let new_numbers = numbers::carried_over(&old_numbers, new, &pairs);
        let numbered = |row: usize| numbers::with_number(&new[row], new_numbers[row]);
        let is_as_before = |row: usize| {
            let old = &numbers::with_number(&old[row], old_numbers[row]);
            TableEdit { keys: keys::PATCH, old, new: &numbered(row) }.changes_nothing()
        };
        // Numbers are saved with a change of the patch, and are no change by themselves.
        if old.len() != new.len() || !(0..new.len()).all(is_as_before) {
            self.place_rows(name, &old, &pairs, numbered);
        }
        Ok(())
    }

    /// `pairs` has, for each new row, the old row that it was.
    fn place_rows<'r>(
        &mut self,
        name: &str,
        old: &[Record],
        pairs: &[Option<usize>],
        new_row: impl Fn(usize) -> Cow<'r, Record>,
    ) {
        let keys = keys::of_table(name);
        let header = format!("[[{name}]]");
        let pieces = self.pieces_of(name, true);
        let Some(&last_piece) = pieces.last() else {
            self.move_inline_comments(name);
            self.added
                .extend((0..pairs.len()).map(|row| table::write(&header, keys, &new_row(row))));
            return;
        };
        let nodes = self.document.root.get(name).and_then(Node::as_list).unwrap_or_default();

        let mut stays = vec![false; old.len()];
        pairs.iter().flatten().for_each(|&was| stays[was] = true);
        // A heading above a row that is gone is usually about its neighbours too.
        for gone in (0..old.len()).filter(|&was| !stays[was]).map(|was| pieces[was]) {
            self.places[gone] = only_comments(&self.places[gone]).into();
        }
        // Rows that stay take the places that such rows had, in their new order. A new row goes
        // above the next that stays.
        let mut free_places = (0..old.len()).filter(|&was| stays[was]).map(|was| pieces[was]);
        let mut unplaced = String::new();
        for (row, &pair) in pairs.iter().enumerate() {
            let new = &new_row(row);
            let Some(was) = pair else {
                unplaced += &table::write(&header, keys, new);
                continue;
            };
            let edit = TableEdit { keys, old: &old[was], new };
            unplaced += &self.edited(pieces[was], &nodes[was], &edit);
            self.places[free_places.next().unwrap_or(last_piece)] = take(&mut unplaced).into();
        }
        *self.places[last_piece].to_mut() += &unplaced;
    }
}

fn end_line(text: &mut String) {
    if !text.is_empty() && !text.ends_with('\n') {
        text.push('\n');
    }
}

/// What is left of a piece that is removed.
fn only_comments(piece: &str) -> String {
    let comments = syntax::comments(piece);
    if comments.is_empty() { comments } else { format!("\n{comments}") }
}

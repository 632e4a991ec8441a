//! Changes a configuration's text. Only the lines that differ are touched, so comments, order and
//! spelling stay as they are.

mod headers;
mod looks;
mod table;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::mem::take;

use self::looks::Renumbered;
use self::table::TableEdit;
use super::record::Record;
use super::rows::numbers;
use super::setup::{self, Setup};
use super::syntax::{self, Document, Node};
use super::{Problem, Problems, keys, matching};

/// Returns `text` with the tables that `new` gives. The result has not been validated.
pub fn apply(text: &str, new: &Setup) -> Result<String, Problems> {
    edit(text, &|editor| {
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
        Ok(())
    })
}

/// Does what [`apply`] does, for the patch alone.
pub fn apply_patch(text: &str, rows: &[Record]) -> Result<String, Problems> {
    edit(text, &|editor| editor.set_list("patch", rows))
}

/// Only a table under a header can be edited. So if the changes meet tables in another spelling,
/// those are first written under headers, and the changes are made again.
fn edit(
    text: &str,
    changes: &dyn Fn(&mut Editor) -> Result<(), Problems>,
) -> Result<String, Problems> {
    let document = syntax::parse(text)?;
    let mut editor = Editor::new(text, &document);
    changes(&mut editor)?;
    let is_respelt = editor.has_respelt;
    let renumbered = take(&mut editor.renumbered);
    let edited = editor.finish();
    if is_respelt {
        drop(document);
        return edit(&edited, changes);
    }
    if renumbered.is_empty() || document.root.get("look").is_none() {
        return Ok(edited);
    }
    let old_looks = setup::list(&document, "look")?;
    drop(document);
    edit(&edited, &|editor| {
        let mut new_looks = setup::list(editor.document, "look")?;
        looks::follow(&mut new_looks, &old_looks, &renumbered);
        editor.set_list("look", &new_looks)
    })
}

struct Editor<'a> {
    text: &'a str,
    document: &'a Document<'a>,
    /// What now stands in the place of each of the document's pieces.
    places: Vec<Cow<'a, str>>,
    /// The tables that the file had no place for.
    added: String,
    /// Some table has been written under headers, and not yet changed.
    has_respelt: bool,
    renumbered: Renumbered,
}

impl<'a> Editor<'a> {
    fn new(text: &'a str, document: &'a Document<'a>) -> Self {
        let places = document.pieces.iter().map(|piece| text[piece.span.clone()].into()).collect();
        Self {
            text,
            document,
            places,
            added: String::new(),
            has_respelt: false,
            renumbered: Renumbered::new(),
        }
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

    /// Writes a table that is inline or dotted under headers, at the file's end. Returns whether it
    /// was one.
    fn respell(&mut self, name: &str) -> bool {
        let pieces = self.pieces_of(name, false);
        let (false, Some(node)) = (pieces.is_empty(), self.document.root.get(name)) else {
            return false;
        };
        let spans: Vec<_> = pieces.iter().map(|&n| self.document.pieces[n].span.clone()).collect();
        self.added += &headers::write(self.text, name, node, &spans);
        for piece in pieces {
            self.places[piece] = Cow::default();
        }
        self.has_respelt = true;
        true
    }

    fn edited(&self, piece: usize, node: &Node, edit: &TableEdit) -> String {
        edit.rewrite(self.text, self.document.pieces[piece].span.clone(), node)
    }

    fn set_section(&mut self, name: &str, new: &Record) -> Result<(), Problems> {
        let old = &setup::section(self.document, name)?;
        if old == new || self.respell(name) {
            return Ok(());
        }
        let keys = keys::of_table(name);
        if let (&[piece], Some(node)) =
            (&self.pieces_of(name, true)[..], self.document.root.get(name))
        {
            self.places[piece] = self.edited(piece, node, &TableEdit { keys, old, new }).into();
        } else {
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
        let pairs = matching::pair(name, &old, new);
        if name != "patch" {
            self.place_rows(name, &old, &pairs, |row| Cow::Borrowed(&new[row]));
            return Ok(());
        }
        let old_numbers = numbers::of_rows(&old);
        let mut used_numbers = old_numbers.clone();
        used_numbers.extend(looks::numbers(&setup::list(self.document, "look")?));
        let new_numbers = numbers::carried_over(&used_numbers, new, &pairs);
        for (pair, &number) in pairs.iter().zip(&new_numbers) {
            if let Some(was) = pair.filter(|&was| old_numbers[was] != number) {
                self.renumbered.insert(old_numbers[was], number);
            }
        }
        let numbered = |row: usize| numbers::with_number(&new[row], new_numbers[row]);
        let is_as_before = |row: usize| {
            let old = &numbers::with_number(&old[row], old_numbers[row]);
            old.differences(&numbered(row), keys::PATCH).is_empty()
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
        if self.respell(name) {
            return;
        }
        let keys = keys::of_table(name);
        let header = format!("[[{name}]]");
        let pieces = self.pieces_of(name, true);
        let Some(&last_piece) = pieces.last() else {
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
            let text = self.edited(pieces[was], &nodes[was], &edit);
            let place = free_places.next().unwrap_or(last_piece);
            // A blank line keeps a row that moves apart from the comments that end the row above.
            if place != pieces[was] && !text.starts_with(['\r', '\n']) {
                unplaced.push('\n');
            }
            unplaced += &text;
            self.places[place] = take(&mut unplaced).into();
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

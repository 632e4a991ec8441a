//! Writes one table, or changes the lines of one that is written.

use std::ops::Range;

use toml_writer::{ToTomlKey, ToTomlValue, TomlStringBuilder};

use super::end_line;
use crate::config::record::Record;
use crate::config::syntax::{Node, comments, line_around};
use crate::model::setting::{Key, Value};

/// A new table, with all the keys that it was given.
pub fn write(header: &str, keys: &[Key], record: &Record) -> String {
    format!("\n{header}\n{}", lines(keys, record, record.keys().collect()))
}

/// A line for each of these names, in the order of the keys.
fn lines(keys: &[Key], record: &Record, mut names: Vec<&str>) -> String {
    names.sort_by_key(|&name| keys.iter().position(|key| key.name == name).unwrap_or(keys.len()));
    let line =
        |name: &str| Some(format!("{} = {}\n", name.to_toml_key(), spell(record.get(name)?)));
    names.into_iter().filter_map(line).collect()
}

fn spell(value: &Value) -> String {
    match value {
        Value::Flag(flag) => flag.to_toml_value(),
        Value::Integer(n) => n.to_toml_value(),
        Value::Number(n) => n.to_toml_value(),
        // The text is written on one line, so that changing the file's line ends cannot change it.
        Value::Text(text) if text.contains(['\n', '\r']) => {
            TomlStringBuilder::new(text).as_basic().to_toml_value()
        }
        Value::Text(text) => text.to_toml_value(),
        Value::List(list) => format!("[{}]", list.iter().map(spell).collect::<Vec<_>>().join(", ")),
    }
}

pub struct TableEdit<'a> {
    pub keys: &'a [Key],
    pub old: &'a Record,
    pub new: &'a Record,
}

impl TableEdit<'_> {
    fn changes(&self, name: &str) -> bool {
        self.old.differs_in(self.new, name, self.keys)
    }

    /// The new text of the `piece` of `text` that holds the old table, `node`.
    pub fn rewrite(&self, text: &str, piece: Range<usize>, node: &Node) -> String {
        let mut edited = String::new();
        let mut copied_to = piece.start;
        let pairs = node.as_table().map_or(&[][..], |table| &table.pairs);
        for pair in pairs.iter().filter(|pair| self.changes(&pair.key)) {
            let value = pair.node.span.clone();
            let line = line_around(text, value.clone());
            edited += &text[copied_to..line.start];
            if let Some(new) = self.new.get(&pair.key) {
                // A list over several lines may have comments inside.
                edited += &comments(&text[value.clone()]);
                edited += &text[line.start..value.start];
                edited += &spell(new);
                edited += &text[value.end..line.end];
            } else {
                edited += &comments(&text[line.clone()]);
            }
            copied_to = line.end;
        }
        edited += &text[copied_to..piece.end];
        end_line(&mut edited);
        // A table that already has keys is not given new ones that only repeat their defaults.
        let is_added =
            |name: &&str| self.old.is_empty() || !self.old.contains_key(name) && self.changes(name);
        edited + &lines(self.keys, self.new, self.new.keys().filter(is_added).collect())
    }
}

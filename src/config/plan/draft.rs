//! The tables while they are being edited, beside the last configuration that was made of them.

use std::sync::Arc;

use crate::config::record::Record;
use crate::config::setup::Setup;
use crate::config::{Config, Problem, Problems, edit, numbers};
use crate::input::Protocol;
use crate::model::message::Words;
use crate::model::setting::Value;

pub struct Draft {
    text: String,
    /// Every patch row that was there at the last check gives its number.
    pub setup: Setup,
    /// What the tables meant at the last check. Its rows are in the order of the patch.
    pub config: Arc<Config>,
    /// The tables may have changed since the last check.
    is_edited: bool,
}

/// Refuses an edit, and blames a key of a table.
pub fn refusal(table: &'static str, key: &str, words: impl Into<Words>) -> Problems {
    Problem::new(None, words).at(table, None, key).into()
}

pub fn set_number(record: &mut Record, key: &str, number: usize) {
    record.insert(key.to_owned(), Value::Integer(number.try_into().unwrap_or(i64::MAX)));
}

pub fn number_in(record: &Record, key: &str) -> Option<usize> {
    if let Value::Integer(number) = record.get(key)? { usize::try_from(*number).ok() } else { None }
}

pub fn text_in<'a>(record: &'a Record, key: &str) -> Option<&'a str> {
    if let Value::Text(text) = record.get(key)? { Some(text) } else { None }
}

impl Draft {
    pub fn new(text: String) -> Result<Self, Problems> {
        let config = Arc::new(Config::parse(&text)?);
        let mut setup = Setup::parse(&text)?;
        setup.patch = setup.patch.map(|rows| numbers::filled_in(&rows));
        Ok(Self { text, setup, config, is_edited: false })
    }

    /// Validates the edits so far, and brings `config` up to date.
    pub fn check(&mut self) -> Result<(), Problems> {
        if self.is_edited {
            *self = Self::new(edit::apply(&self.text, &self.setup)?)?;
        }
        Ok(())
    }

    pub fn into_text(self) -> String {
        self.text
    }

    pub fn list(&mut self, table: &str) -> &mut Vec<Record> {
        self.is_edited = true;
        let Setup { universe, bus, chip, supply, patch, trigger, .. } = &mut self.setup;
        let list = match table {
            "universe" => universe,
            "bus" => bus,
            "chip" => chip,
            "supply" => supply,
            "trigger" => trigger,
            _ => patch,
        };
        list.get_or_insert_default()
    }

    pub fn protocol_table(&mut self, protocol: Protocol) -> &mut Record {
        self.is_edited = true;
        self.setup.protocol_mut(protocol)
    }

    pub fn rows(&self) -> &[Record] {
        self.setup.patch.as_deref().unwrap_or_default()
    }

    pub fn row_mut(&mut self, index: usize) -> &mut Record {
        &mut self.list("patch")[index]
    }

    /// The place in the patch of the fixture with this number.
    pub fn find(&self, number: u32) -> Result<usize, Problems> {
        let found = self.rows().iter().position(|row| numbers::given(row) == Some(number));
        let words = || format!("there is no fixture {number}: it may have been removed");
        found.ok_or_else(|| refusal("patch", "number", words()))
    }

    pub fn chip_mut(&mut self, name: &str) -> Option<&mut Record> {
        self.list("chip").iter_mut().find(|chip| text_in(chip, "name") == Some(name))
    }
}

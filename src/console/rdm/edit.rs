//! What a SET changes in the patch.

use std::collections::BTreeMap;

use crate::config::numbers;
use crate::config::record::Record;
use crate::config::setup::Setup;
use crate::model::setting::Value;
use crate::patch::Row;

/// New values for keys of patch rows, by the rows' numbers.
pub type Edits = BTreeMap<u32, RowEdit>;

/// New values for keys of one patch row. Slots count from 1.
#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct RowEdit {
    pub slot: Option<usize>,
    pub master_slot: Option<usize>,
    pub label: Option<String>,
}

/// The rows get their numbers first, so that each keeps its UID wherever it moves.
pub fn apply(edits: &Edits, setup: &mut Setup) {
    let mut rows = numbers::filled_in(&setup.patch.take().unwrap_or_default());
    for row in &mut rows {
        if let Some(&Value::Integer(number)) = row.get("number")
            && let Some(edit) = number.try_into().ok().and_then(|number| edits.get(&number))
        {
            edit.apply_to_record(row);
        }
    }
    setup.patch = Some(rows);
}

impl RowEdit {
    /// Adds a later edit of the same row.
    pub fn add(&mut self, later: Self) {
        self.slot = later.slot.or(self.slot);
        self.master_slot = later.master_slot.or(self.master_slot);
        self.label = later.label.or(self.label.take());
    }

    fn apply_to_record(&self, record: &mut Record) {
        for (key, slot) in [("slot", self.slot), ("master_slot", self.master_slot)] {
            if let Some(slot) = slot {
                record.insert(key.to_owned(), Value::Integer(slot as i64));
            }
        }
        match self.label.as_deref() {
            Some("") => drop(record.remove("label")),
            Some(label) => drop(record.insert("label".to_owned(), label.into())),
            None => {}
        }
    }

    /// Makes a row what it will be once the edit is saved.
    pub fn apply_to_row(&self, row: &mut Row) {
        // Someone may have lengthened the row since the edit was accepted.
        if let Some(slot) = self.slot.filter(|&slot| row.layout.end(slot, None).slot <= row.wrap) {
            row.slot = slot - 1;
        }
        if let (Some(master), Some(slot)) = (&mut row.master, self.master_slot) {
            master.index = slot - 1;
        }
        if let Some(label) = &self.label {
            row.label.clone_from(label);
        }
    }
}

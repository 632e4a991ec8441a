//! The extents of rows that are still being edited, and so may have mistakes.

use std::collections::HashMap;

use super::{RowKeys, layout};
use crate::config::record::Record;
use crate::config::{Config, keys};
use crate::hardware::chip::Chip;
use crate::model::setting::{Given, Values};
use crate::patch::Extent;

impl Config {
    /// The extent that each row would have on these chips, unless its layout has a mistake.
    pub fn extents(&self, rows: &[Record]) -> Vec<Option<Extent>> {
        let chips: HashMap<_, _> = self.chips().map(|(.., chip)| (&*chip.name, chip)).collect();
        rows.iter().map(|row| extent(row, &chips)).collect()
    }
}

fn extent(row: &Record, chips: &HashMap<&str, &Chip>) -> Option<Extent> {
    let values = Values::collect(keys::PATCH, |key| match row.get(key.name) {
        None => Given::LeftOut,
        Some(value) if key.kind.accepts(value) => Given::Value(value.clone()),
        Some(_) => Given::Refused,
    });
    let given: RowKeys = values.read().ok()?;
    let chip = given.chip.as_deref().and_then(|name| chips.get(name).copied());
    let layout = layout::of(&given, chip).ok()?;
    Some(Extent::of(&layout, given.universe?, given.slot?, given.wrap.value()))
}

//! The extents of rows that are still being edited, and so may have mistakes.

use std::collections::HashMap;

use super::{RowKeys, layout};
use crate::config::record::Record;
use crate::config::{Config, keys};
use crate::hardware::chip::Chip;
use crate::model::setting::{Given, Key, Values};
use crate::patch::{Extent, Layout, SlotAddress, find_shares};

impl Config {
    /// The extent that each row would have on these chips, unless its layout has a mistake.
    pub fn extents(&self, rows: &[Record]) -> Vec<Option<Extent>> {
        let chips: HashMap<_, _> = self.chips().map(|(.., chip)| (&*chip.name, chip)).collect();
        let mut extents: Vec<_> = rows.iter().map(|row| extent(row, &chips)).collect();
        find_shares(&mut extents);
        extents
    }
}

/// A record's values for some keys. A value that its key does not take counts as refused.
pub fn values_of(record: &Record, keys: &'static [Key]) -> Values {
    Values::collect(keys, |key| match record.get(key.name) {
        None => Given::LeftOut,
        Some(value) if key.kind.accepts(value) => Given::Value(value.clone()),
        Some(_) => Given::Refused,
    })
}

pub fn layout_of(row: &Record, chip: Option<&Chip>) -> Option<Layout> {
    layout::of(&values_of(row, keys::PATCH).read().ok()?, chip).ok()
}

fn extent(row: &Record, chips: &HashMap<&str, &Chip>) -> Option<Extent> {
    let given: RowKeys = values_of(row, keys::PATCH).read().ok()?;
    let chip = given.chip.as_deref().and_then(|name| chips.get(name).copied());
    let layout = layout::of(&given, chip).ok()?;
    let first = SlotAddress { universe: given.universe?.into(), slot: given.slot? };
    Some(Extent::of(&layout, first, given.wrap.value()))
}

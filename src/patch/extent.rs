//! How far a row reaches on the console, whether its universes exist or not.

use serde::Serialize;
use utoipa::ToSchema;

use super::layout::Layout;

#[derive(Debug, Serialize, ToSchema)]
pub struct Extent {
    /// How many slots the row takes, without its master.
    slots: usize,
    slots_per_cell: usize,
    last: SlotAddress,
}

#[derive(Debug, Serialize, ToSchema)]
struct SlotAddress {
    /// The universe's id.
    universe: u64,
    /// From 1. It is past 512 where the row is too long and has no `wrap`.
    slot: usize,
}

impl Extent {
    /// `slot` is the row's first, from 1, in the universe with this id.
    pub fn of(layout: &Layout, universe: u32, slot: usize, wrap: Option<usize>) -> Self {
        let end = layout.end(slot, wrap);
        let universe = u64::from(universe) + end.later_universes as u64;
        Self {
            slots: layout.slots(),
            slots_per_cell: layout.slots_per_cell(),
            last: SlotAddress { universe, slot: end.slot },
        }
    }
}

//! How far a row reaches on the console, whether its universes exist or not.

use serde::Serialize;
use utoipa::ToSchema;

use super::layout::Layout;
use crate::model::dmx::SLOTS;

#[derive(Debug, Serialize, ToSchema)]
pub struct Extent {
    /// How many slots the row takes, without its master.
    slots: usize,
    slots_per_cell: usize,
    pub last: SlotAddress,
    /// Where a row that follows this one would start.
    pub next: SlotAddress,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, ToSchema)]
pub struct SlotAddress {
    /// The universe's id.
    pub universe: u64,
    /// From 1. It is past 512 where the row is too long and has no `wrap`.
    pub slot: usize,
}

impl SlotAddress {
    /// The slot after this one, where a universe ends at slot `wrap`.
    pub fn next(self, wrap: usize) -> Self {
        if self.slot < wrap { Self { slot: self.slot + 1, ..self } } else { self.next_universe() }
    }

    pub fn next_universe(self) -> Self {
        Self { universe: self.universe + 1, slot: 1 }
    }
}

impl Extent {
    pub fn of(layout: &Layout, first: SlotAddress, wrap: Option<usize>) -> Self {
        let end = layout.end(first.slot, wrap);
        let last =
            SlotAddress { universe: first.universe + end.later_universes as u64, slot: end.slot };
        Self {
            slots: layout.slots(),
            slots_per_cell: layout.slots_per_cell(),
            last,
            next: last.next(wrap.unwrap_or(SLOTS)),
        }
    }
}

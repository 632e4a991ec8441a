//! How far a row reaches on the console, whether its universes exist or not.

use std::ops::RangeInclusive;

use serde::Serialize;
use utoipa::ToSchema;

use super::layout::Layout;
use crate::model::dmx::SLOTS;

#[derive(Debug, Serialize, ToSchema)]
pub struct Extent {
    /// How many slots the row takes, without its master.
    slots: usize,
    slots_per_cell: usize,
    #[serde(skip)]
    pub(super) first: SlotAddress,
    #[serde(skip)]
    wrap: usize,
    pub last: SlotAddress,
    /// Where a row that follows this one would start.
    pub next: SlotAddress,
    /// Up to six other rows that have slots in common with this one, by their places from 0.
    pub(super) shares: Vec<usize>,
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
        let wrap = wrap.unwrap_or(SLOTS);
        Self {
            slots: layout.slots(),
            slots_per_cell: layout.slots_per_cell(),
            first,
            wrap,
            last,
            next: last.next(wrap),
            shares: Vec::new(),
        }
    }

    /// The row's slots in one of the universes that it reaches.
    fn slots_in(&self, universe: u64) -> RangeInclusive<usize> {
        let first = if universe == self.first.universe { self.first.slot } else { 1 };
        first..=if universe == self.last.universe { self.last.slot } else { self.wrap }
    }

    pub(super) fn has_slot_of(&self, other: &Self) -> bool {
        let first = self.first.universe.max(other.first.universe);
        let last = self.last.universe.min(other.last.universe);
        // In a second common universe, both start at slot 1.
        if first != last {
            return first < last;
        }
        let (own, theirs) = (self.slots_in(first), other.slots_in(first));
        own.start() <= theirs.end() && theirs.start() <= own.end()
    }
}

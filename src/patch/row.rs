//! One fixture: its slots on the console, and its channels on a bus.

use std::ops::Range;

use super::curve::Shape;
use super::layout::Layout;
use super::pixel::{Colour, Drive};
use crate::model::dmx::Slot;
use crate::model::index::{BusIndex, ChipIndex, UniverseIndex};

/// One validated row.
#[derive(Debug, Clone)]
pub struct Row {
    /// The fixture's number on the console, which no other row has.
    pub number: u32,
    pub label: String,
    /// The universe that the row starts in, and those that it wraps into.
    pub universes: Vec<UniverseIndex>,
    /// The row's first slot, from 0.
    pub slot: usize,
    /// How many slots of each universe the row may use.
    pub wrap: usize,
    pub master: Option<Slot>,
    pub bus: BusIndex,
    /// The row's channels in the order of the wire: one span, unless it runs on across chips.
    pub spans: Vec<Span>,
    /// The row's channels are a chip's controls, such as its currents, and light nothing by
    /// themselves.
    pub controls: bool,
    /// The row names its colours. Otherwise its pixel is a guess from its chip and its count.
    pub colours_given: bool,
    pub layout: Layout,
    pub shape: Shape,
}

/// A row's channels on one chip.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Span {
    pub chip: ChipIndex,
    /// The channels' places among the bus's levels.
    pub channels: Range<usize>,
}

/// A row's slots in one universe.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Part {
    pub universe: UniverseIndex,
    /// The slots, from 0.
    pub slots: Range<usize>,
    /// How many of the row's slots come before these.
    pub offset: usize,
}

/// What one of a row's slots does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SlotUse {
    pub slot: Slot,
    pub cell: usize,
    /// `None` for a slot that has no effect: an `x`, or a colour that is not fitted.
    pub colour: Option<Colour>,
    /// The slot is the second one of a 16-bit level.
    pub fine: bool,
}

impl Row {
    /// The fixture's type, as in "RGBW" or "RGB matrix 16×16".
    pub fn type_name(&self) -> String {
        if self.controls { "Chip control".to_owned() } else { self.layout.name() }
    }

    /// The slot that is `offset` slots into the row.
    pub fn slot_at(&self, offset: usize) -> Slot {
        let position = self.slot + offset;
        Slot { universe: self.universes[position / self.wrap], index: position % self.wrap }
    }

    /// The (coarse) slot of the level that has this `place` in a cell's `order`.
    pub fn slot_of(&self, cell: usize, place: usize) -> Slot {
        self.slot_at(cell * self.layout.slots_per_cell() + place * self.layout.width())
    }

    /// What the slot that is `offset` slots into the row does.
    pub fn slot_use(&self, offset: usize) -> SlotUse {
        let layout = &self.layout;
        let within_cell = offset % layout.slots_per_cell();
        let sent = layout.pixel.order[within_cell / layout.width()];
        SlotUse {
            slot: self.slot_at(offset),
            cell: offset / layout.slots_per_cell(),
            colour: sent.filter(|&colour| layout.pixel.uses(colour)),
            fine: within_cell % layout.width() == 1,
        }
    }

    /// The coarse slot of each 16-bit level that the row reads. The fine slot is the next one in
    /// its universe.
    pub fn coarse_slots(&self) -> impl Iterator<Item = Slot> {
        let slots = if self.layout.wide { self.layout.slots() } else { 0 };
        let levels = (0..slots).step_by(2).map(|offset| self.slot_use(offset));
        levels.filter(|level| level.colour.is_some()).map(|level| level.slot)
    }

    /// The row's slots in each of its universes. A cell may start in one part and end in the next.
    pub fn parts(&self) -> Vec<Part> {
        let mut parts = Vec::new();
        let mut offset = 0;
        while offset < self.layout.slots() {
            let Slot { universe, index } = self.slot_at(offset);
            let length = (self.wrap - index).min(self.layout.slots() - offset);
            parts.push(Part { universe, slots: index..index + length, offset });
            offset += length;
        }
        parts
    }

    /// The (coarse) slots that give the row's `n`th channel a level: one, three for a white that is
    /// made, or none.
    pub fn sources(&self, n: usize) -> Vec<Slot> {
        let pixel = &self.layout.pixel;
        let cell = self.layout.cell_of(n / pixel.emitters.len());
        let slot = |place| self.slot_of(cell, place);
        match pixel.drive(n % pixel.emitters.len()) {
            Drive::Dark => Vec::new(),
            Drive::Sent(place) => vec![slot(place)],
            Drive::MadeWhite => {
                Colour::RGB.into_iter().filter_map(|c| pixel.order.position(c)).map(slot).collect()
            }
        }
    }

    /// The row's channels among the bus's levels, in the order of the wire.
    pub fn channels(&self) -> impl Iterator<Item = usize> {
        self.spans.iter().flat_map(|span| span.channels.clone())
    }

    /// The row's channels as [`Self::channels`] gives them, each with its chip.
    pub fn wiring(&self) -> impl Iterator<Item = (ChipIndex, usize)> {
        self.spans.iter().flat_map(|span| span.channels.clone().map(|channel| (span.chip, channel)))
    }

    /// A channel's place in the row, from 0, if the row has it. `channel` counts among the bus's
    /// levels.
    pub fn position_of(&self, channel: usize) -> Option<usize> {
        let mut before = 0;
        for span in &self.spans {
            if span.channels.contains(&channel) {
                return Some(before + channel - span.channels.start);
            }
            before += span.channels.len();
        }
        None
    }
}

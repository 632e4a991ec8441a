//! The patch table: which slot drives which channel, and through what curve.

mod curve;
mod table;

pub use curve::Shape;
pub use table::Table;

use crate::dmx::Slot;
use crate::index::{BusIndex, ChipIndex, UniverseIndex};

/// How a row's channels take their slots.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Layout {
    /// The number of channels.
    pub count: usize,
    /// Each level takes two slots, coarse then fine.
    pub wide: bool,
    /// For each channel of a pixel, its place among the pixel's levels on the console.
    pub order: Vec<usize>,
    /// How many neighbouring pixels share their slots.
    pub group: usize,
    pub reverse: bool,
}

impl Layout {
    /// The number of slots that the row reads.
    pub fn slots(&self) -> usize {
        (self.count / self.order.len()).div_ceil(self.group) * self.order.len() * self.width()
    }

    pub fn width(&self) -> usize {
        1 + usize::from(self.wide)
    }

    /// How many slots into the row its `n`th channel's level starts.
    fn offset(&self, n: usize) -> usize {
        let size = self.order.len();
        let pixel = if self.reverse { (self.count - 1 - n) / size } else { n / size };
        (pixel / self.group * size + self.order[n % size]) * self.width()
    }
}

/// One validated row.
#[derive(Debug, Clone)]
pub struct Row {
    /// The universe that it starts in, and those that it runs on into.
    pub universes: Vec<UniverseIndex>,
    /// Its first slot, from 0.
    pub slot: usize,
    /// How many slots of each universe it may use.
    pub wrap: usize,
    pub bus: BusIndex,
    pub chip: ChipIndex,
    /// Its first channel among the bus's levels.
    pub first: usize,
    pub layout: Layout,
    pub shape: Shape,
    pub master: Option<Slot>,
    pub label: String,
}

impl Row {
    /// The (coarse) slot of the row's `n`th channel.
    pub fn source(&self, n: usize) -> Slot {
        let position = self.slot + self.layout.offset(n);
        Slot { universe: self.universes[position / self.wrap], index: position % self.wrap }
    }

    /// Its channels among the bus's levels.
    pub fn span(&self) -> std::ops::Range<usize> {
        self.first..self.first + self.layout.count
    }
}

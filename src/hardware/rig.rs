//! The rig as plain data: its buses and chips, and how they are paced. `config` makes it, and
//! `output` runs it.

use std::time::Duration;

use super::burst::Batch;
use super::bus::{BusKind, Wiring};
use super::chip::{Chip, FULL, Shadow};
use crate::model::index::{ChipIndex, IndexVec};

/// The `[output]` table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Timing {
    pub deadline: Duration,
    /// The longest wait for the rest of a frame. If it is not set, the wait follows each sender's
    /// rhythm.
    pub coalesce: Option<Duration>,
    pub refresh: Option<Duration>,
    /// No chip is written until it has levels.
    pub hold_at_start: bool,
    /// The chips may be lit already, so none is reset or blanked to set it up.
    pub lit_at_start: bool,
    pub hold_at_exit: bool,
    pub realtime_priority: Option<u8>,
}

/// One bus and its chips.
#[derive(Debug, Clone)]
pub struct Bus {
    pub name: String,
    pub wiring: Wiring,
    pub budget_ma: Option<f64>,
    pub chips: IndexVec<ChipIndex, Chip>,
}

impl Bus {
    /// The level of each of the bus's channels while nothing drives it.
    pub fn resting_levels(&self) -> Vec<u16> {
        self.chips.iter().flat_map(Chip::resting_levels).collect()
    }

    /// The wire time of a frame in which every output changes in the costliest way.
    pub fn worst_flush(&self) -> Duration {
        self.worst(Shadow::Trusted).time(self.wiring.cost())
    }

    /// The wire time of rewriting every register.
    pub fn worst_rewrite(&self) -> Duration {
        self.worst(Shadow::Stale).time(self.wiring.cost())
    }

    /// The most bytes that must go in one spidev message, because a pause would latch them.
    pub fn longest_unbroken_frame(&self) -> Option<usize> {
        let batch = (self.wiring.kind == BusKind::Spi && !self.wiring.is_sim())
            .then(|| self.worst(Shadow::Stale))?;
        let latched = batch.bursts().iter().filter(|burst| burst.is_unbroken);
        latched.map(|burst| batch.data(burst).len()).max()
    }

    fn worst(&self, shadow: Shadow) -> Batch {
        // Every byte of every level changes, no two neighbours match, and some go to or from full.
        let level = |n: usize, frame: usize| match n % 10 == 1 + frame {
            true => FULL,
            false => ((n % 97 + 1) * 257 + frame * 0x8080) as u16,
        };
        let (cost, mut batch) = (self.wiring.cost(), Batch::default());
        for chip in &self.chips {
            let [old, new] = [0, 1].map(|frame| {
                let mut levels: Vec<_> = chip.resting_levels().collect();
                (0..chip.driver.outputs()).for_each(|n| levels[n] = level(n, frame));
                let mut image = vec![0; chip.driver.image_len()];
                chip.driver.render(&levels, &mut image);
                image
            });
            chip.driver.plan(&old, &new, shadow, cost, &mut batch);
        }
        batch
    }
}

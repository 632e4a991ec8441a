//! A copy of all that the frame thread knows. Status, trace, metrics and replies read only this.

use std::sync::Arc;
use std::time::Instant;

use super::patterns::Test;
use super::running::Running;
use crate::hardware::power::budget_factor;
use crate::input::dropped_senders::DroppedSenders;
use crate::input::{Dropped, PerProtocol};
use crate::merge::snapshot::MergeSnapshot;
use crate::model::index::{IndexVec, SupplyIndex};

/// The counts of one protocol's datagrams.
#[derive(Debug, Default, Clone, Copy)]
pub struct Traffic {
    pub packets: u64,
    /// The count for each reason, in the order of [`Dropped::NAMES`].
    pub dropped: [u64; Dropped::NAMES.len()],
}

#[derive(Clone)]
pub struct Snapshot {
    pub at: Instant,
    /// The configuration that the snapshot's indices refer to.
    pub running: Arc<Running>,
    pub merge: MergeSnapshot,
    pub traffic: PerProtocol<Traffic>,
    pub dropped_senders: DroppedSenders,
    /// What each supply's chips would draw undimmed.
    pub demands_ma: IndexVec<SupplyIndex, f64>,
    /// The last one is on top.
    pub tests: Vec<Arc<Test>>,
}

impl Snapshot {
    /// An empty snapshot for the frame thread to fill. Its memory is allocated here, so that the
    /// frame thread only copies.
    pub fn blank(running: Arc<Running>, at: Instant) -> Self {
        let merge = MergeSnapshot::blank(&running.config.universes.raw, at);
        Self {
            at,
            demands_ma: running.config.supplies.iter().map(|_| 0.0).collect(),
            running,
            merge,
            traffic: Default::default(),
            dropped_senders: DroppedSenders::new(),
            tests: Vec::new(),
        }
    }

    /// Below 1 while a supply's budget dims its chips.
    pub fn supply_factor(&self, supply: SupplyIndex) -> f32 {
        budget_factor(self.running.config.supplies[supply].budget_ma, self.demands_ma[supply])
    }
}

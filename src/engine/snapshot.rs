//! A copy of all that the frame thread knows. Status, trace, metrics and replies read only this.

use std::sync::Arc;
use std::time::Instant;

use super::patterns::Test;
use super::running::Running;
use crate::input::dropped_senders::DroppedSenders;
use crate::input::{Dropped, PerProtocol};
use crate::merge::snapshot::MergeSnapshot;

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
            running,
            merge,
            traffic: Default::default(),
            dropped_senders: DroppedSenders::new(),
            tests: Vec::new(),
        }
    }
}

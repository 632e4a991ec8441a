//! A universe's state, as it is carried over a restart. The next program may be a newer release, so
//! fields may be added here, but not renamed.
//!
//! Times are counted from the moment of saving. So the time for which ledgate could not receive
//! counts against no source.

use std::net::IpAddr;
use std::ops::Range;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::sync::SyncKey;
use crate::input::Protocol;
use crate::input::event::Identity;
use crate::model::dmx::Levels;
use crate::model::slot_set::SlotSet;

#[derive(Debug, Serialize, Deserialize)]
pub struct SavedUniverse {
    pub(super) id: u32,
    pub(super) phase: SavedPhase,
    pub(super) levels: Option<Vec<u8>>,
    pub(super) sources: Vec<SavedSource>,
    pub(super) cancel: Option<(Protocol, Cancel)>,
    pub(super) lost: SavedLoss,
    /// What the player shows in place of the levels.
    pub(super) played: Option<Vec<u8>>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub enum SavedPhase {
    Waiting { left: Option<Duration> },
    GaveUp,
    Resuming { streams: usize, left: Duration },
    Live,
    Lost,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct SavedSource {
    pub protocol: Protocol,
    pub identity: Identity,
    pub address: IpAddr,
    pub name: Vec<u8>,
    pub priority: u8,
    pub since_first_heard: Duration,
    pub since_heard: Duration,
    /// False while the source's first levels wait for a sync.
    pub has_levels: bool,
    pub carried: Range<usize>,
    pub levels: Vec<u8>,
    pub slot_claims: Option<Vec<u8>>,
    pub sync: Option<SavedSync>,
}

/// How far a "cancel merge" has got.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub enum Cancel {
    AtNextPacket,
    Only(Identity, IpAddr),
}

/// The sync packets that a source follows.
#[derive(Debug, Serialize, Deserialize)]
pub struct SavedSync {
    pub key: SyncKey,
    /// How long until the last sync runs out. `None` while the source runs free.
    pub left: Option<Duration>,
    pub freezes: bool,
    /// The slots and the levels that wait for the next sync.
    pub waiting: Option<(Range<usize>, Vec<u8>)>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct SavedLoss {
    pub slots: SlotSet,
    pub fades: Vec<SavedFade>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct SavedFade {
    pub slots: SlotSet,
    pub from: Vec<u8>,
    pub elapsed: Duration,
}

/// What release 0.1 hands over: a universe's levels, but not its sources.
#[derive(Debug, Deserialize)]
pub struct SavedLevels {
    universe: u32,
    levels: Vec<u8>,
    /// How many streams made the levels.
    streams: usize,
}

impl From<SavedLevels> for SavedUniverse {
    fn from(SavedLevels { universe, levels, streams }: SavedLevels) -> Self {
        Self {
            id: universe,
            phase: SavedPhase::Resuming { streams, left: Duration::MAX },
            levels: Some(levels),
            sources: Vec::new(),
            cancel: None,
            lost: SavedLoss::default(),
            played: None,
        }
    }
}

/// Bytes that are missing count as 0.
pub fn to_levels(bytes: &[u8]) -> Levels {
    std::array::from_fn(|slot| bytes.get(slot).copied().unwrap_or(0))
}

//! What the configuration says of merging.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::input::{Numbers, PerProtocol};
use crate::model::dmx::{Levels, SLOTS};
use crate::model::index::{IndexVec, UniverseIndex};

/// What shows when the sources are gone. The order is that of Art-Net's failsafe modes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum OnLoss {
    Hold,
    Off,
    Full,
    Scene,
}

impl OnLoss {
    pub const NAMES: [&'static str; 4] = ["hold", "off", "full", "scene"];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

/// Which level wins between sources of equal priority.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MergeMode {
    /// The highest level.
    Htp,
    /// The latest change.
    Ltp,
}

impl MergeMode {
    pub const NAMES: [&'static str; 2] = ["htp", "ltp"];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct UniverseSettings {
    pub id: u32,
    pub label: Option<String>,
    pub numbers: Numbers,
    pub merge: MergeMode,
    pub on_loss: OnLoss,
    pub fade: Duration,
    pub scene: Option<Box<Levels>>,
    /// The first slot, from 0, of each pair that the patch reads as one number. They are sorted.
    pub coarse_slots: Vec<usize>,
}

impl UniverseSettings {
    /// The longest that a silent source lasts, in any of the universe's protocols.
    pub(super) fn longest_timeout(&self) -> Option<Duration> {
        self.numbers.iter().map(|(protocol, _)| protocol.timeout).max()
    }

    /// What is to show without a source; `None` holds the last levels.
    pub(super) fn loss_levels(&self) -> Option<&Levels> {
        match self.on_loss {
            OnLoss::Hold => None,
            OnLoss::Off => Some(&[0; SLOTS]),
            OnLoss::Full => Some(&[255; SLOTS]),
            OnLoss::Scene => self.scene.as_deref(),
        }
    }
}

/// The choices that apply to every universe.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Rules {
    /// Wait for a new source's per-address priorities before using the source.
    pub sampling: PerProtocol<bool>,
    /// Keep holding levels when their sync stops, where the source allows that.
    pub freeze: PerProtocol<bool>,
    /// Apply `on_loss` when no source turns up after start.
    pub loss_at_start: bool,
}

type Universes = IndexVec<UniverseIndex, Arc<UniverseSettings>>;

/// For each universe of a new configuration, the old one whose sources and levels it keeps.
pub type Predecessors = IndexVec<UniverseIndex, Option<UniverseIndex>>;

/// A universe is the same one when its numbers, or else its id, stay the same.
pub fn predecessors(old: &Universes, new: &Universes) -> Predecessors {
    let by_numbers: HashMap<_, _> = old.iter_enumerated().map(|(n, u)| (u.numbers, n)).collect();
    let mut found: Predecessors = new.iter().map(|u| by_numbers.get(&u.numbers).copied()).collect();
    let mut left_by_id: HashMap<_, _> = old.iter_enumerated().map(|(n, u)| (u.id, n)).collect();
    for &index in found.iter().flatten() {
        left_by_id.remove(&old[index].id);
    }
    for (universe, found) in new.iter().zip(&mut found).filter(|(_, found)| found.is_none()) {
        *found = left_by_id.remove(&universe.id);
    }
    found
}

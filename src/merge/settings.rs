//! What the configuration says of merging.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::input::{Numbers, PerProtocol, Protocol};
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
    /// How many universes come before this one in DDP's buffer, if DDP reaches it.
    pub place_in_buffer: Option<u32>,
    pub merge: MergeMode,
    pub on_loss: OnLoss,
    pub fade: Duration,
    pub scene: Option<Box<Levels>>,
    /// The first slot, from 0, of each pair that the patch reads as one number. They are sorted.
    pub coarse_slots: Vec<usize>,
}

impl UniverseSettings {
    /// Whether a protocol's sources of the `old` settings are sources of these too.
    pub(super) fn hears_the_same_as(&self, old: &Self, protocol: Protocol) -> bool {
        match protocol.numbering {
            Some(_) => self.numbers.get(protocol) == old.numbers.get(protocol),
            None => self.place_in_buffer.is_some(),
        }
    }

    /// The numbers that a console knows the universe by, if it has any. DDP's is only its id.
    fn console_numbers(&self) -> Option<Numbers> {
        let mut numbers = Numbers::default();
        for (protocol, number) in self.numbers.iter().filter(|(p, _)| p.numbering.is_some()) {
            numbers.set(protocol, Some(number));
        }
        (numbers != Numbers::default()).then_some(numbers)
    }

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

/// A universe is the same one when its numbers, or else its id, stay the same. Where ids have
/// changed, a universe that only DDP reaches is known by its place in the buffer.
pub fn predecessors(old: &Universes, new: &Universes) -> Predecessors {
    let mut found: Predecessors = vec![None; new.len()].into();
    match_by(old, new, &mut found, UniverseSettings::console_numbers);
    let ids: HashSet<_> = new.iter().map(|universe| universe.id).collect();
    if old.iter().any(|universe| !ids.contains(&universe.id)) {
        let place =
            |u: &UniverseSettings| u.place_in_buffer.filter(|_| u.console_numbers().is_none());
        match_by(old, new, &mut found, place);
    }
    match_by(old, new, &mut found, |universe| Some(universe.id));
    found
}

/// Pairs those universes that have no partner yet, and whose keys are equal.
fn match_by<K: Hash + Eq>(
    old: &Universes,
    new: &Universes,
    found: &mut Predecessors,
    key: impl Fn(&UniverseSettings) -> Option<K>,
) {
    let taken: HashSet<_> = found.iter().flatten().copied().collect();
    let free = old.iter_enumerated().filter(|(index, _)| !taken.contains(index));
    let mut free: HashMap<_, _> = free.filter_map(|(index, u)| Some((key(u)?, index))).collect();
    for (universe, found) in new.iter().zip(found).filter(|(_, found)| found.is_none()) {
        *found = key(universe).and_then(|key| free.remove(&key));
    }
}

//! A copy of the merger's state, and the answers that readers want of it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Instant;

use super::announced::Announced;
use super::buffer_senders::{BufferSender, BufferSenders};
use super::settings::UniverseSettings;
use super::source::SourceState;
use super::status::{AnnouncedSource, Offer, Signal, SyncState, UnheardUniverse, UniverseStatus};
use super::sync::{self, SyncKey};
use super::unheard::Unheard;
use crate::input::Protocol;
use crate::input::event::Identity;
use crate::model::dmx::{Levels, Slot};
use crate::model::index::{IndexVec, UniverseIndex};
use crate::model::slot_set::SlotSet;
use crate::model::words::list;

const MAX_NOTICES: usize = 4;

#[derive(Clone)]
pub struct UniverseSnapshot {
    pub(super) settings: Arc<UniverseSettings>,
    pub(super) signal: Signal,
    pub(super) fading: bool,
    pub(super) played: bool,
    pub(super) lost: SlotSet,
    pub(super) packets: u64,
    pub(super) sequence_gaps: u64,
    pub(super) levels: Option<Levels>,
    pub(super) sources: Vec<SourceState>,
}

#[derive(Clone)]
pub struct MergeSnapshot {
    pub(super) at: Instant,
    pub(super) universes: IndexVec<UniverseIndex, UniverseSnapshot>,
    pub(super) unheard: Unheard,
    pub(super) buffer_senders: BufferSenders,
    pub(super) announced: Announced,
}

impl UniverseSnapshot {
    pub(super) fn blank(settings: Arc<UniverseSettings>) -> Self {
        Self {
            settings,
            signal: Signal::Waiting,
            fading: false,
            played: false,
            lost: SlotSet::default(),
            packets: 0,
            sequence_gaps: 0,
            levels: None,
            sources: Vec::with_capacity(1),
        }
    }

    fn status(&self, with_levels: bool, now: Instant) -> UniverseStatus {
        let sources: Vec<_> = self.sources.iter().map(|source| source.status(now)).collect();
        let winners = sources.iter().filter(|source| source.winning);
        UniverseStatus {
            id: self.settings.id,
            label: self.settings.label.clone(),
            numbers: self.settings.numbers,
            merge: self.settings.merge,
            on_loss: self.settings.on_loss,
            has_scene: self.settings.scene.is_some(),
            state: self.signal,
            fading: self.fading,
            played: self.played,
            sync: winners.map(|source| source.sync).max().unwrap_or(SyncState::FreeRun),
            packets: self.packets,
            sequence_gaps: self.sequence_gaps,
            sources,
            levels: self.levels.filter(|_| with_levels).map(|levels| levels.to_vec()),
        }
    }
}

impl MergeSnapshot {
    pub fn blank(universes: &[Arc<UniverseSettings>], at: Instant) -> Self {
        Self {
            at,
            universes: universes.iter().cloned().map(UniverseSnapshot::blank).collect(),
            unheard: Unheard::new(),
            buffer_senders: BufferSenders::new(),
            announced: Announced::default(),
        }
    }

    /// `None` until the universe has had levels, from a source, the player or `on_loss`.
    pub fn levels(&self, universe: UniverseIndex) -> Option<&Levels> {
        self.universes[universe].levels.as_ref()
    }

    pub fn universe_status(&self, with_levels: bool) -> Vec<UniverseStatus> {
        self.universes.iter().map(|universe| universe.status(with_levels, self.at)).collect()
    }

    pub fn status_of(&self, universe: UniverseIndex) -> UniverseStatus {
        self.universes[universe].status(false, self.at)
    }

    /// Whether `on_loss` applies to a slot.
    pub fn is_lost(&self, slot: Slot) -> bool {
        self.universes[slot.universe].lost.contains(slot.index)
    }

    pub fn unheard(&self) -> Vec<UnheardUniverse> {
        self.unheard.list(self.at)
    }

    pub fn buffer_senders(&self) -> Vec<BufferSender> {
        self.buffer_senders.list(self.at)
    }

    pub fn announced(&self) -> Vec<AnnouncedSource> {
        self.announced.list(self.at)
    }

    /// Notices about the sources, each with its remedy.
    pub fn notices(&self) -> Vec<String> {
        [self.shared_cids(), self.shared_slots()].concat()
    }

    /// Each two sources of one universe.
    fn pairs(&self) -> impl Iterator<Item = (&SourceState, &SourceState)> {
        self.universes.iter().flat_map(|UniverseSnapshot { sources, .. }| {
            let later = |(n, first)| sources[n + 1..].iter().map(move |second| (first, second));
            sources.iter().enumerate().flat_map(later)
        })
    }

    fn shared_slots(&self) -> Vec<String> {
        let mut ids: BTreeMap<_, BTreeSet<u8>> = BTreeMap::new();
        for (first, second) in self.pairs().filter(|(a, b)| a.shares_its_slots_with(b)) {
            for source in [first, second] {
                if let Identity::Input(input) = source.identity {
                    // The usual ID, 1, is input 0.
                    ids.entry(source.address).or_default().insert(input.max(1));
                }
            }
        }
        let notice = |(address, ids): (_, BTreeSet<u8>)| {
            format!(
                "{address} sends DDP with IDs {} to the same channels, so they merge: every ID \
                 starts at the same channel, so have it send one device for the whole rig",
                list(&Vec::from_iter(ids))
            )
        };
        ids.into_iter().take(MAX_NOTICES).map(notice).collect()
    }

    fn shared_cids(&self) -> Vec<String> {
        let mut pairs = BTreeSet::new();
        for (first, second) in self.pairs().filter(|(a, b)| a.shares_its_cid_with(b)) {
            pairs.insert([first.address.min(second.address), first.address.max(second.address)]);
        }
        let notice = |[first, second]: [_; 2]| {
            format!(
                "{first} and {second} send with the same CID, and count as two sources: other \
                 receivers may flicker, so give one of them another CID if it lets you"
            )
        };
        pairs.into_iter().take(MAX_NOTICES).map(notice).collect()
    }

    pub fn offers(&self, slot: Slot) -> Vec<Offer> {
        let UniverseSnapshot { sources, settings, .. } = &self.universes[slot.universe];
        let is_wide = settings.coarse_slots.contains(&slot.index);
        sources.iter().map(|source| source.offer(slot.index, is_wide, self.at)).collect()
    }

    /// A protocol's multicast groups to be in, by universe number, and whether each is silent.
    pub fn groups(&self, protocol: Protocol) -> BTreeMap<u16, bool> {
        let Some(multicast) = &protocol.multicast else { return BTreeMap::new() };
        let mut groups = BTreeMap::new();
        groups.insert(multicast.discovery, self.announced.is_silent(protocol, self.at));
        let mut addresses = BTreeSet::new();
        for universe in &self.universes {
            let mut silent = true;
            for source in universe.sources.iter().filter(|source| source.protocol == protocol) {
                silent = false;
                if let Some(address) = source.sync_key.and_then(SyncKey::address) {
                    addresses.insert((source.synced_until.is_none(), address));
                }
            }
            if let Some(Ok(number)) = universe.settings.numbers.get(protocol).map(u16::try_from) {
                groups.insert(number, silent);
            }
        }
        // Working sync addresses sort first, so that idle ones cannot crowd them out.
        for (silent, address) in addresses.into_iter().take(sync::MAX_GROUPS) {
            *groups.entry(address).or_insert(silent) &= silent;
        }
        groups
    }
}

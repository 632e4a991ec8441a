//! Sources, priorities, sync and loss, to one level for each slot. Time is an argument.

mod overheard;
pub mod snapshot;
mod source;
pub mod status;
mod sync;
#[cfg(test)]
mod tests;
mod universe;

use std::collections::{BTreeMap, HashMap};
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use self::overheard::{Announced, ArtSenders, Unheard};
use self::snapshot::MergeSnapshot;
use self::sync::{SyncGroups, SyncKey};
use self::universe::Universe;
use crate::dmx::Levels;
use crate::index::{IndexVec, UniverseIndex};
use crate::input::{Dropped, Protocol, artnet, sacn};

#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum OnLoss {
    Hold,
    Off,
    Full,
    Scene,
}

impl OnLoss {
    pub const NAMES: [&'static str; 4] = ["hold", "off", "full", "scene"];
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct UniverseSettings {
    pub id: u32,
    pub label: Option<String>,
    pub artnet: Option<u16>,
    pub sacn: Option<u16>,
    /// Between sources of equal priority the latest change wins, not the highest level.
    pub ltp: bool,
    pub on_loss: OnLoss,
    pub fade: Duration,
    pub scene: Option<Box<Levels>>,
}

impl UniverseSettings {
    pub fn address(&self, protocol: Protocol) -> Option<u16> {
        match protocol {
            Protocol::ArtNet => self.artnet,
            Protocol::Sacn => self.sacn,
        }
    }
}

/// The choices that apply to every universe.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Rules {
    /// Hear out new sACN sources, and their per-address priorities, before using them.
    pub sampling: bool,
    /// Keep holding sACN levels when their sync stops, unless the source allows otherwise.
    pub freeze: bool,
    /// Show a loss look when no source turns up after start.
    pub loss_at_start: bool,
}

/// A universe has been delivered.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Update {
    pub universe: UniverseIndex,
    /// Its levels differ from before.
    pub changed: bool,
    /// It comes from a sync or a timer, so there is no rest of the frame to wait for.
    pub at_once: bool,
}

pub struct Merger {
    rules: Rules,
    universes: IndexVec<UniverseIndex, Universe>,
    by_address: BTreeMap<(Protocol, u16), UniverseIndex>,
    sync: SyncGroups,
    art_senders: ArtSenders,
    unheard: Unheard,
    announced: Announced,
    updates: Vec<Update>,
    /// No timer runs out before then. Timers that packets put off are found out when it comes.
    next_tick: Option<Instant>,
    groups_changed: bool,
}

/// For each universe of a new configuration, the old one whose sources and levels it keeps.
pub type Predecessors = IndexVec<UniverseIndex, Option<UniverseIndex>>;

/// A universe is the same one when its addresses, or else its id, stay the same.
pub fn predecessors(
    old: &IndexVec<UniverseIndex, Arc<UniverseSettings>>,
    new: &IndexVec<UniverseIndex, Arc<UniverseSettings>>,
) -> Predecessors {
    let addresses = |universe: &UniverseSettings| (universe.artnet, universe.sacn);
    let by_addresses: HashMap<_, _> =
        old.iter_enumerated().map(|(index, universe)| (addresses(universe), index)).collect();
    let mut found: Predecessors =
        new.iter().map(|universe| by_addresses.get(&addresses(universe)).copied()).collect();
    let mut left_by_id: HashMap<_, _> =
        old.iter_enumerated().map(|(index, universe)| (universe.id, index)).collect();
    for &index in found.iter().flatten() {
        left_by_id.remove(&old[index].id);
    }
    for (universe, found) in new.iter().zip(&mut found).filter(|(_, found)| found.is_none()) {
        *found = left_by_id.remove(&universe.id);
    }
    found
}

impl Merger {
    pub fn new(rules: Rules, settings: &[Arc<UniverseSettings>], now: Instant) -> Self {
        let mut merger = Self {
            rules,
            universes: IndexVec::new(),
            by_address: BTreeMap::new(),
            sync: SyncGroups::new(),
            art_senders: ArtSenders::default(),
            unheard: Unheard::new(),
            announced: Announced::default(),
            updates: Vec::with_capacity(2 * settings.len()),
            next_tick: None,
            groups_changed: true,
        };
        for settings in settings {
            let index = merger.universes.push(Universe::new(settings.clone(), rules, now));
            for protocol in Protocol::ALL {
                if let Some(address) = settings.address(protocol) {
                    merger.by_address.insert((protocol, address), index);
                }
            }
        }
        merger.tick(now);
        merger
    }

    /// Takes what the merger of the last configuration has heard.
    pub fn take_over(&mut self, old: &mut Self, predecessors: &Predecessors, now: Instant) {
        for (universe, predecessor) in self.universes.iter_mut().zip(predecessors) {
            let Some(predecessor) = *predecessor else { continue };
            let settings = universe.settings.clone();
            std::mem::swap(universe, &mut old.universes[predecessor]);
            universe.reconfigure(settings, now);
        }
        std::mem::swap(&mut self.sync, &mut old.sync);
        std::mem::swap(&mut self.art_senders, &mut old.art_senders);
        std::mem::swap(&mut self.announced, &mut old.announced);
        std::mem::swap(&mut self.unheard, &mut old.unheard);
        self.unheard.retain(|key| !self.by_address.contains_key(&key));
        self.tick(now);
    }

    /// The snapshot must be a blank of this configuration's universes.
    pub fn fill(&self, snapshot: &mut MergeSnapshot, now: Instant) {
        snapshot.at = now;
        for (universe, copy) in self.universes.iter().zip(&mut snapshot.universes) {
            universe.fill(copy);
        }
        snapshot.unheard.copy_from(&self.unheard);
        snapshot.announced.clone_from(&self.announced);
    }

    pub fn art_dmx(&mut self, dmx: artnet::Dmx, from: IpAddr, now: Instant) -> Result<(), Dropped> {
        let in_step = self.art_senders.follows(from, dmx.sequence);
        let n = self.find(Protocol::ArtNet, dmx.port_address, from, now)?;
        let synced_until = self.sync.active_until(SyncKey::ArtNet(from), now);
        let delivered = self.universes[n].art_dmx(dmx, from, in_step, synced_until, now)?;
        self.note(n, delivered, false);
        Ok(())
    }

    pub fn art_sync(&mut self, from: IpAddr, now: Instant) -> Result<(), Dropped> {
        let key = SyncKey::ArtNet(from);
        if !self.universes.iter().any(|universe| universe.obeys(key)) {
            return Err(Dropped::SyncIgnored);
        }
        self.release(key, None, now)
    }

    pub fn sacn(
        &mut self,
        packet: &sacn::Packet,
        from: IpAddr,
        now: Instant,
    ) -> Result<(), Dropped> {
        match *packet {
            // Some senders terminate their sync address as if it were a universe: it is not listed.
            sacn::Packet::Data(sacn::Data { terminated: true, universe, .. })
                if !self.by_address.contains_key(&(Protocol::Sacn, universe)) =>
            {
                Err(Dropped::Unheard)
            }
            sacn::Packet::Data(ref data) => {
                let n = self.find(Protocol::Sacn, data.universe, from, now)?;
                let key = (data.sync_address != 0).then_some(SyncKey::Sacn(data.sync_address));
                let synced_until = key.and_then(|key| self.sync.active_until(key, now));
                let universe = &mut self.universes[n];
                let was_known = key.is_none_or(|key| universe.follows(key));
                let delivered = universe.sacn(data, from, synced_until, self.rules, now)?;
                self.groups_changed |= !was_known;
                self.note(n, delivered, data.terminated);
                Ok(())
            }
            sacn::Packet::Sync { cid, address, sequence } => {
                self.release(SyncKey::Sacn(address), Some((cid, sequence)), now)
            }
            sacn::Packet::Discovery(ref page) => self.announced.note(page, from, now),
        }
    }

    fn find(
        &mut self,
        protocol: Protocol,
        address: u16,
        from: IpAddr,
        now: Instant,
    ) -> Result<UniverseIndex, Dropped> {
        self.by_address.get(&(protocol, address)).copied().ok_or_else(|| {
            self.unheard.note((protocol, address), from, now);
            Dropped::Unheard
        })
    }

    fn release(
        &mut self,
        key: SyncKey,
        sender: Option<(sacn::Cid, u8)>,
        now: Instant,
    ) -> Result<(), Dropped> {
        let in_use = |key| self.universes.iter().any(|universe| universe.follows(key));
        let until = self.sync.note(key, sender, in_use, now)?;
        for n in self.universes.indices() {
            if self.universes[n].obeys(key) {
                let changed = self.universes[n].release(key, until, now);
                self.note(n, Some(changed), true);
            }
        }
        Ok(())
    }

    /// `delivered` says whether the universe was delivered, and if so whether it changed.
    fn note(&mut self, universe: UniverseIndex, delivered: Option<bool>, at_once: bool) {
        self.updates.extend(delivered.map(|changed| Update { universe, changed, at_once }));
        let deadline = self.universes[universe].next_deadline();
        self.next_tick = self.next_tick.into_iter().chain(deadline).min();
    }

    /// Runs the timers: loss, fades, sampling, and sync that has stopped.
    pub fn tick(&mut self, now: Instant) {
        self.next_tick = None;
        for n in self.universes.indices() {
            let changed = self.universes[n].tick(self.rules, now);
            self.note(n, changed.then_some(true), true);
        }
    }

    pub fn next_tick(&self) -> Option<Instant> {
        self.next_tick
    }

    /// Takes one of the updates that packets and timers have caused.
    pub fn next_update(&mut self) -> Option<Update> {
        self.updates.pop()
    }

    /// `None` until the universe has had levels, from a source or its loss look.
    pub fn levels(&self, universe: UniverseIndex) -> Option<&Levels> {
        self.universes[universe].levels()
    }

    /// Whether the universe can be expected to arrive by itself in each frame.
    pub fn is_free_running(&self, universe: UniverseIndex) -> bool {
        self.universes[universe].is_free_running()
    }

    /// Makes the sender of the next ArtDmx the universe's only Art-Net source.
    pub fn cancel_merge(&mut self, id: u32) {
        self.universes.iter_mut().filter(|u| u.settings.id == id).for_each(Universe::cancel_merge);
    }

    /// Zeroes what Art-Net has put in a universe.
    pub fn clear(&mut self, id: u32, now: Instant) {
        if let Some(n) = self.universes.position(|u| u.settings.id == id) {
            let changed = self.universes[n].clear(now);
            self.note(n, Some(changed), true);
        }
    }

    /// Whether the multicast groups may have grown since the last call.
    pub fn take_groups_changed(&mut self) -> bool {
        std::mem::take(&mut self.groups_changed)
    }
}

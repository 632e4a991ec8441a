//! What the merger has to say about itself.

use std::net::IpAddr;
use std::time::Instant;

use serde::Serialize;
use utoipa::ToSchema;

use super::source::{Source, SourceId};
use super::sync::SyncKey;
use super::universe::Universe;
use super::{Merger, OnLoss};
use crate::dmx::Slot;
use crate::index::UniverseIndex;
use crate::input::{Protocol, name_text};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Signal {
    /// No source has sent levels yet.
    Waiting,
    Live,
    /// Its sources are gone, and `on_loss` applies.
    Lost,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SyncState {
    /// Levels act as they arrive.
    FreeRun,
    /// Levels wait for sync packets.
    Synced,
    /// Levels wait for sync packets that have stopped.
    Frozen,
}

#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct UniverseStatus {
    pub id: u32,
    pub label: Option<String>,
    /// The Art-Net Port-Address.
    pub artnet: Option<u16>,
    pub sacn: Option<u16>,
    pub merge: &'static str,
    pub on_loss: &'static str,
    pub has_scene: bool,
    pub state: Signal,
    /// It is on its way to the loss look.
    pub fading: bool,
    pub sync: SyncState,
    pub packets: u64,
    pub sequence_gaps: u64,
    pub sources: Vec<SourceStatus>,
    /// The 512 merged levels, once there are any and if they were asked for.
    #[schema(value_type = Option<Vec<u32>>)]
    pub levels: Option<Vec<u8>>,
}

#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct SourceStatus {
    pub protocol: Protocol,
    /// Empty for Art-Net, whose packets carry no name.
    pub name: String,
    #[schema(value_type = String)]
    pub address: IpAddr,
    /// The sACN CID, in hexadecimal.
    pub cid: Option<String>,
    pub priority: u8,
    pub per_address_priority: bool,
    pub rate_hz: f32,
    pub silent_seconds: f32,
    /// It has the highest priority, alone or not, on at least one slot.
    pub winning: bool,
    pub sync: SyncState,
    pub sync_address: Option<u16>,
}

/// Traffic that nothing listens to.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct UnheardUniverse {
    pub protocol: Protocol,
    /// The Port-Address or sACN universe.
    pub universe: u16,
    #[schema(value_type = String)]
    pub address: IpAddr,
    pub packets: u64,
    pub silent_seconds: f32,
}

/// What an sACN source says, by universe discovery, that it sends.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct AnnouncedSource {
    pub name: String,
    #[schema(value_type = String)]
    pub address: IpAddr,
    pub universes: Vec<u16>,
}

/// What one source offers for one slot.
#[derive(Debug, Clone)]
pub struct Offer {
    pub source: SourceStatus,
    pub level: u8,
    /// `None` if the slot is not from this source.
    pub priority: Option<u8>,
}

impl Merger {
    pub fn universe_status(&self, with_levels: bool, now: Instant) -> Vec<UniverseStatus> {
        self.universes.iter().map(|universe| universe.status(with_levels, now)).collect()
    }

    pub fn status_of(&self, universe: UniverseIndex, now: Instant) -> UniverseStatus {
        self.universes[universe].status(false, now)
    }

    pub fn unheard(&self, now: Instant) -> Vec<UnheardUniverse> {
        self.unheard.list(now)
    }

    pub fn announced(&self, now: Instant) -> Vec<AnnouncedSource> {
        self.announced.list(now)
    }

    pub fn offers(&self, slot: Slot, now: Instant) -> Vec<Offer> {
        let offer = |source: &Source| Offer {
            source: source.status(now),
            level: source.levels[slot.index],
            priority: source.claim(slot.index).checked_sub(1).filter(|_| source.takes_part()),
        };
        self.universes[slot.universe].sources().iter().map(offer).collect()
    }
}

impl Universe {
    fn status(&self, with_levels: bool, now: Instant) -> UniverseStatus {
        let sources: Vec<_> = self.sources().iter().map(|source| source.status(now)).collect();
        let winners = sources.iter().filter(|source| source.winning);
        UniverseStatus {
            id: self.settings.id,
            label: self.settings.label.clone(),
            artnet: self.settings.artnet,
            sacn: self.settings.sacn,
            merge: if self.settings.ltp { "ltp" } else { "htp" },
            on_loss: OnLoss::NAMES[self.settings.on_loss as usize],
            has_scene: self.settings.scene.is_some(),
            state: self.signal,
            fading: self.is_fading(),
            sync: winners.map(|source| source.sync).max().unwrap_or(SyncState::FreeRun),
            packets: self.packets,
            sequence_gaps: self.sequence_gaps,
            sources,
            levels: self.levels().filter(|_| with_levels).map(|levels| levels.to_vec()),
        }
    }
}

impl Source {
    fn status(&self, now: Instant) -> SourceStatus {
        SourceStatus {
            protocol: self.id.protocol(),
            name: name_text(&self.name),
            address: self.address,
            cid: match self.id {
                SourceId::Sacn(cid) => Some(format!("{:032x}", u128::from_be_bytes(cid))),
                SourceId::ArtNet(..) => None,
            },
            priority: self.priority,
            per_address_priority: self.slot_priorities.is_some(),
            rate_hz: self.rate.hertz(now),
            silent_seconds: (now - self.heard).as_secs_f32(),
            winning: self.winning,
            sync: match self.synced_until {
                None => SyncState::FreeRun,
                Some(until) if until <= now && self.freezes => SyncState::Frozen,
                Some(_) => SyncState::Synced,
            },
            sync_address: match self.sync_key {
                Some(SyncKey::Sacn(address)) => Some(address),
                _ => None,
            },
        }
    }
}

//! What the merger has to say about itself.

use std::fmt;
use std::net::IpAddr;

use serde::Serialize;
use utoipa::ToSchema;

use super::settings::{MergeMode, OnLoss};
use crate::input::{Numbers, Protocol};
use crate::model::words::Quoted;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Signal {
    /// No source has sent levels yet.
    Waiting,
    Live,
    /// The universe's sources are gone, and `on_loss` applies.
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
    #[serde(flatten)]
    #[schema(inline)]
    pub numbers: Numbers,
    #[schema(value_type = String)]
    pub merge: MergeMode,
    #[schema(value_type = String)]
    pub on_loss: OnLoss,
    pub has_scene: bool,
    pub state: Signal,
    /// The levels are fading to what `on_loss` asks for.
    pub fading: bool,
    /// The player gives the levels, in place of `on_loss`.
    pub played: bool,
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
    /// Empty where the protocol's packets carry no name.
    pub name: String,
    #[schema(value_type = String)]
    pub address: IpAddr,
    /// The identity that the source gives itself, in hexadecimal.
    pub cid: Option<String>,
    pub priority: u8,
    pub per_address_priority: bool,
    pub rate_hz: f32,
    pub silent_seconds: f32,
    /// The source has the highest priority, alone or not, on at least one slot.
    pub winning: bool,
    pub sync: SyncState,
    pub sync_address: Option<u16>,
}

/// As in `sACN source "Main" at 10.0.0.2`.
impl fmt::Display for SourceStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} source", self.protocol.title)?;
        if !self.name.is_empty() {
            write!(f, " {}", Quoted(&self.name))?;
        }
        write!(f, " at {}", self.address)
    }
}

/// Traffic that nothing listens to.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct UnheardUniverse {
    pub protocol: Protocol,
    /// The universe's number in that protocol.
    pub universe: u32,
    #[schema(value_type = String)]
    pub address: IpAddr,
    pub packets: u64,
    pub silent_seconds: f32,
}

/// What a source says, by universe discovery, that it sends.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct AnnouncedSource {
    pub protocol: Protocol,
    pub name: String,
    #[schema(value_type = String)]
    pub address: IpAddr,
    pub universes: Vec<u16>,
}

/// What one source offers for one slot.
#[derive(Debug, Clone)]
pub struct Offer {
    pub source: SourceStatus,
    /// The level. It is out of 65535 where the slot is the coarse one of a pair.
    pub level: u16,
    /// `None` if the slot is not from this source.
    pub priority: Option<u8>,
}

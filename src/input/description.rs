//! All that the rest of ledgate knows of a protocol. Each protocol's file has one [`Description`].

use std::fmt::Debug;
use std::net::{Ipv4Addr, Ipv6Addr};
use std::sync::Arc;
use std::time::Duration;

use super::buffer::BufferMap;
use super::dropped::Dropped;
use super::event::Event;
use crate::model::setting::{Given, Key, Refusal, Values};

pub struct Description {
    /// The name of the protocol's table, which is also its name in the API and the metrics.
    pub key: &'static str,
    pub title: &'static str,

    /// The first keys of the protocol's table: `enabled` and `listen`.
    pub socket_keys: [Key; 2],
    /// The table's other keys, which `configure` gets.
    pub keys: &'static [Key],
    pub configure: fn(&Values, &[UniverseNumber]) -> Configured,
    /// How a `[[universe]]` gives its number, if it does.
    pub numbering: Option<Numbering>,
    /// What to say when a sender's universes are not the ones that are listened to.
    pub miscount: &'static str,
    pub ipv4_only: bool,
    pub multicast: Option<Multicast>,

    /// How long a silent source lasts.
    pub timeout: Duration,
    /// The most sources that one universe accepts in this protocol.
    pub max_sources: usize,
    pub sequence: SequenceRule,
    /// After this long without a sync, levels flow freely again instead of freezing the rig.
    pub sync_timeout: Duration,
    /// Sync still applies to a universe that has several sources in this protocol.
    pub syncs_while_merging: bool,
    /// A sync stands for unchanged levels on each of its universes.
    pub sync_keeps_alive: bool,
    /// Answers a request, in a protocol whose answers need no state.
    pub answer: Option<AnswerFn>,
}

impl Description {
    pub fn is_on_by_default(&self) -> bool {
        let [enabled, _] = &self.socket_keys;
        enabled.default == Some("true")
    }
}

pub type AnswerFn = fn(&[u8], &About) -> Option<Vec<u8>>;

/// What an answer says about the gateway.
pub struct About<'a> {
    pub name: &'a str,
    pub mac: [u8; 6],
    /// How many bytes of the protocol's buffer it takes to reach every fixture.
    pub channels: u64,
}

pub type Configured = Result<ProtocolSettings, Refusal>;

/// What becomes of a packet whose sequence number is not the next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SequenceRule {
    /// A repeated or late packet is dropped, and a gap is counted.
    Checked,
    /// The packet shows, and counts as a gap.
    Counted,
    Ignored,
}

pub struct Numbering {
    /// The key's name is the protocol's `key`.
    pub key: Key,
    pub read: fn(&Values) -> Result<Given<u32>, Refusal>,
    pub lowest: u32,
}

/// Each universe number has a multicast group.
pub struct Multicast {
    pub v4: fn(u16) -> Ipv4Addr,
    pub v6: fn(u16) -> Ipv6Addr,
    /// The number whose group carries announcements.
    pub discovery: u16,
}

/// A configured universe, as one protocol sees it.
#[derive(Debug, Clone, Copy)]
pub struct UniverseNumber {
    pub id: u32,
    pub number: Option<u32>,
}

/// What a protocol makes of its own keys.
#[derive(Debug, Clone)]
pub struct ProtocolSettings {
    pub decoder: Arc<dyn Decoder>,
    /// Where to join groups, if not where the listen address says.
    pub interfaces: Option<Vec<String>>,
    /// Listen on IPv6 too, where the listen address is 0.0.0.0.
    pub ipv6: bool,
    /// Wait for a new source's per-address priorities before using the source.
    pub sampling: bool,
    /// Keep holding levels when their sync stops, where the source allows that.
    pub freeze: bool,
    /// Advice about the universes' numbers.
    pub warning: Option<String>,
}

impl ProtocolSettings {
    pub fn new(decoder: impl Decoder + 'static) -> Self {
        Self {
            decoder: Arc::new(decoder),
            interfaces: None,
            ipv6: false,
            sampling: false,
            freeze: false,
            warning: None,
        }
    }
}

pub trait Decoder: Debug + Send + Sync {
    /// Passes each of a datagram's events to `emit`. The datagram may be changed on the way.
    fn decode(&self, datagram: &mut [u8], emit: &mut dyn FnMut(Event)) -> Result<(), Dropped>;

    /// Where the bytes land, in a protocol without numbering.
    fn buffer(&self) -> Option<BufferMap> {
        None
    }
}

/// The decoder of a protocol without numbering, once it is turned off. Its socket stays open until
/// a restart.
#[derive(Debug)]
pub struct TurnedOff;

impl Decoder for TurnedOff {
    fn decode(&self, _: &mut [u8], _: &mut dyn FnMut(Event)) -> Result<(), Dropped> {
        Err(Dropped::TurnedOff)
    }
}

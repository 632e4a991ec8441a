//! What a datagram says, in the one form that the merger takes from every protocol.

use serde::{Deserialize, Serialize};

use super::dropped::Dropped;

/// The identity that a sender gives itself.
pub type Cid = [u8; 16];
/// A sender's name: any bytes, up to a zero.
pub type Name = [u8; 64];

/// The priority of senders whose protocol has none.
pub const DEFAULT_PRIORITY: u8 = 100;

#[derive(Debug, Clone, Copy)]
pub enum Event<'a> {
    Stream(Stream<'a>),
    Sync(SyncPacket),
    /// What a packet has filled of its protocol's one buffer. It is only noted, for Trace.
    Extent(Extent),
    /// A sync that comes with the last levels of a frame, or so its sender claims.
    Push {
        group: SyncGroup,
        extent: Extent,
    },
    Announcement(Announcement<'a>),
    /// The universe's next sender is to be its only one in this protocol.
    CancelMerge {
        universe: u32,
    },
    /// What this protocol has put in the universe is to be zeroed.
    Clear {
        universe: u32,
    },
    /// The datagram wants an answer, which is not the frame thread's to give.
    Request,
}

/// One packet of a source's stream on one universe.
#[derive(Debug, Clone, Copy)]
pub struct Stream<'a> {
    pub identity: Identity,
    pub name: Option<&'a Name>,
    /// The universe's number in this protocol.
    pub universe: u32,
    pub sequence: u8,
    pub priority: u8,
    /// The sync packets that the levels wait for, once such packets come.
    pub sync: Option<SyncGroup>,
    /// The source would rather stay frozen than run free, if the sync packets stop.
    pub may_freeze: bool,
    pub content: Content<'a>,
}

#[derive(Debug, Clone, Copy)]
pub enum Content<'a> {
    /// Levels from slot `first`, counted from 0. They end within the universe.
    Levels {
        first: usize,
        levels: &'a [u8],
    },
    /// A priority for each slot, from the first.
    Priorities(&'a [u8]),
    End,
    /// The packet counts in the sequence, and has no other effect.
    Unusable(Dropped),
}

/// A run of bytes in a buffer, as their sender counts them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Extent {
    pub start: u64,
    pub end: u64,
    /// The sender declares that its pixels have a white beside their colours.
    pub is_rgbw: bool,
}

/// What tells one source from another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Identity {
    /// The source is known by its IP address, and by this number among that host's inputs.
    Input(u8),
    Cid(Cid),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SyncGroup {
    /// Every stream that one host sends.
    Sender,
    /// The streams that one host sends from the input with this number.
    Input(u8),
    /// The streams that name this number, whoever sends them.
    Address(u16),
}

#[derive(Debug, Clone, Copy)]
pub struct SyncPacket {
    pub group: SyncGroup,
    /// Set where the protocol numbers its sync packets.
    pub numbered: Option<Numbered>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Numbered {
    pub cid: Cid,
    pub sequence: u8,
}

/// One page of the universes that a source says it sends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Announcement<'a> {
    pub cid: Cid,
    pub name: Name,
    pub page: u8,
    pub last_page: u8,
    /// Big-endian universe numbers.
    pub universes: &'a [[u8; 2]],
}

/// A name field of any bytes, up to its terminator, as text without control characters.
pub fn name_text(field: &[u8]) -> String {
    let name = field.split(|&byte| byte == 0).next().unwrap_or_default();
    String::from_utf8_lossy(name).replace(char::is_control, "\u{FFFD}")
}

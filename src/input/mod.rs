//! Art-Net and sACN packets to typed events, and replies. Only `sockets`, `network` and `shared_ports`
//! do I/O.

pub mod arrival;
pub mod artnet;
pub mod network;
pub mod pollers;
pub mod receiver;
pub mod reply;
pub mod sacn;
pub mod shared_ports;
pub mod sockets;
#[cfg(test)]
mod tests;

use std::net::{SocketAddr, SocketAddrV4};

use serde::Serialize;
use utoipa::ToSchema;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Protocol {
    ArtNet,
    Sacn,
}

impl Protocol {
    pub const ALL: [Self; 2] = [Self::ArtNet, Self::Sacn];

    /// As in the configuration, the API and the metrics.
    pub fn key(self) -> &'static str {
        ["artnet", "sacn"][self as usize]
    }

    pub fn title(self) -> &'static str {
        ["Art-Net", "sACN"][self as usize]
    }
}

/// Where to receive. Only a restart changes it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Listen {
    pub artnet: Option<SocketAddrV4>,
    pub sacn: Option<SocketAddr>,
    /// Where to join sACN groups, if not where the listen address says.
    pub interfaces: Option<Vec<String>>,
    pub ipv6: bool,
}

macro_rules! reasons {
    ($($(#[$doc:meta])* $variant:ident = $name:literal,)*) => {
        /// Why a datagram had no effect.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Dropped {
            $($(#[$doc])* $variant,)*
        }

        impl Dropped {
            pub const NAMES: [&'static str; [$($name),*].len()] = [$($name),*];
        }
    };
}

reasons! {
    /// It is not this port's protocol at all.
    Foreign = "foreign",
    Malformed = "malformed",
    /// A well-formed packet of a type that ledgate has no use for.
    Unsupported = "unsupported",
    DraftE131 = "draft_e131",
    StartCode = "start_code",
    Preview = "preview",
    Duplicate = "duplicate",
    OutOfOrder = "out_of_order",
    /// Nothing listens to its universe.
    Unheard = "unheard_universe",
    TooManySources = "too_many_sources",
    SyncIgnored = "sync_ignored",
    /// A table of senders, or the queue of Art-Net requests, is full.
    Busy = "busy",
    /// The kernel dropped it, because the socket's buffer was full.
    ReceiveBuffer = "receive_buffer",
}

/// A name field of any bytes, up to its terminator, as text without control characters.
pub fn name_text(field: &[u8]) -> String {
    let name = field.split(|&byte| byte == 0).next().unwrap_or_default();
    String::from_utf8_lossy(name).replace(char::is_control, "\u{FFFD}")
}

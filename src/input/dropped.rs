//! The reasons for which a datagram has no effect, and what to tell a person of each.

use serde::{Serialize, Serializer};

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
    /// The datagram is not this port's protocol at all.
    Foreign = "foreign",
    Malformed = "malformed",
    /// A well-formed packet of a type that ledgate has no use for.
    Unsupported = "unsupported",
    DraftE131 = "draft_e131",
    StartCode = "start_code",
    Preview = "preview",
    Duplicate = "duplicate",
    OutOfOrder = "out_of_order",
    /// Nothing listens to the packet's universe.
    Unheard = "unheard_universe",
    TooManySources = "too_many_sources",
    SyncIgnored = "sync_ignored",
    /// A table of senders, or the queue of requests, is full.
    Busy = "busy",
    /// The kernel dropped the datagram, because the socket's buffer was full.
    ReceiveBuffer = "receive_buffer",
    /// The protocol has been turned off since the start.
    TurnedOff = "turned_off",
}

impl Serialize for Dropped {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(Self::NAMES[*self as usize])
    }
}

impl Dropped {
    /// What a sender does, to complete a sentence that starts with the sender.
    pub fn problem(self, protocol: &str) -> String {
        match self {
            Self::Foreign => format!("sends something other than {protocol} to {protocol}'s port"),
            Self::Malformed => format!("sends {protocol} packets that are cut short or malformed"),
            Self::Unsupported => format!("sends a kind of {protocol} packet that is not used here"),
            Self::DraftE131 => "sends draft E1.31, an early form of sACN".to_owned(),
            Self::StartCode => "sends packets with a start code other than that of levels".into(),
            Self::Preview => "sends preview data, which is meant for visualisers".to_owned(),
            Self::Duplicate => "sends packets that arrive twice".to_owned(),
            Self::OutOfOrder => "sends packets that arrive after later ones".to_owned(),
            Self::Unheard => format!("sends {protocol} for a universe that nothing listens to"),
            Self::TooManySources => {
                format!("is refused, because the universe takes no further {protocol} source")
            }
            Self::SyncIgnored => "sends sync packets that apply to no universe".to_owned(),
            Self::Busy => "is refused, because too many senders announce, sync or poll".to_owned(),
            Self::ReceiveBuffer => "was sending when packets came too fast to be read".to_owned(),
            Self::TurnedOff => format!("sends {protocol}, which is turned off"),
        }
    }

    pub fn remedy(self) -> &'static str {
        match self {
            Self::Foreign => "check the protocol and the port that it is set to",
            Self::Malformed => "check its universe and priority, and update its software",
            Self::Unsupported => "that is normal for another node; a console must send plain DMX",
            Self::DraftE131 => "set it to the released (final) version of sACN",
            Self::StartCode => "have it send plain DMX levels, with start code 0",
            Self::Preview => "take it out of preview or blind, or send its live output",
            Self::Duplicate => "that is normal where it is heard by two ways, and loses nothing",
            Self::OutOfOrder => "use a cable rather than Wi-Fi, and look for a loop in the network",
            Self::Unheard => "correct its universe, or add that universe here",
            Self::TooManySources => {
                "stop one of the other sources, or send cancel merge from this one"
            }
            Self::SyncIgnored => {
                "send the sync from the host that sends the levels, and merge no second console"
            }
            Self::Busy => "look for a device that floods the network",
            Self::ReceiveBuffer => "lower its rate, or raise net.core.rmem_max on this host",
            Self::TurnedOff => "turn that protocol on, or stop the sender",
        }
    }

    /// Whether levels that were meant to show may be lost for this reason.
    pub fn loses_levels(self) -> bool {
        !matches!(self, Self::Unsupported | Self::Duplicate | Self::SyncIgnored | Self::Busy)
    }
}

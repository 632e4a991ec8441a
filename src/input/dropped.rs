//! The reasons for which a datagram has no effect.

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
    /// A table of senders, or the queue of requests, is full.
    Busy = "busy",
    /// The kernel dropped it, because the socket's buffer was full.
    ReceiveBuffer = "receive_buffer",
}

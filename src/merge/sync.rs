//! Which sync streams are running.

use std::net::IpAddr;
use std::time::Instant;

use super::sequence;
use crate::input::event::{Numbered, SyncGroup};
use crate::input::{Dropped, Protocol};

pub const MAX_GROUPS: usize = 64;

/// What releases a source's levels.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SyncKey {
    /// A sync packet from this host.
    Sender(Protocol, IpAddr),
    /// A sync packet that names this number.
    Address(Protocol, u16),
}

impl SyncKey {
    pub fn new(protocol: Protocol, group: SyncGroup, from: IpAddr) -> Self {
        match group {
            SyncGroup::Sender => Self::Sender(protocol, from),
            SyncGroup::Address(address) => Self::Address(protocol, address),
        }
    }

    pub fn protocol(self) -> Protocol {
        let (Self::Sender(protocol, _) | Self::Address(protocol, _)) = self;
        protocol
    }

    pub fn address(self) -> Option<u16> {
        match self {
            Self::Sender(..) => None,
            Self::Address(_, address) => Some(address),
        }
    }
}

struct Stream {
    key: SyncKey,
    latest: Option<Numbered>,
    until: Instant,
}

pub struct SyncStreams(Vec<Stream>);

impl SyncStreams {
    pub fn new() -> Self {
        Self(Vec::with_capacity(MAX_GROUPS))
    }

    pub fn active_until(&self, key: SyncKey, now: Instant) -> Option<Instant> {
        self.0.iter().filter(|s| s.key == key && s.until > now).map(|s| s.until).max()
    }

    /// Records a sync packet, and returns until when levels are to be held for the next one.
    pub fn note(
        &mut self,
        key: SyncKey,
        numbered: Option<Numbered>,
        in_use: impl Fn(SyncKey) -> bool,
        now: Instant,
    ) -> Result<Instant, Dropped> {
        self.0.retain(|stream| stream.until > now);
        let cid = |numbered: Option<Numbered>| numbered.map(|numbered| numbered.cid);
        if let Some(n) = self.0.iter().position(|s| s.key == key && cid(s.latest) == cid(numbered))
        {
            if let (Some(last), Some(new)) = (self.0[n].latest, numbered) {
                sequence::check(last.sequence, new.sequence)?;
            }
            self.0.remove(n);
        } else if self.0.len() == MAX_GROUPS {
            // Room is made only for a stream that a source waits on, by an idle one if possible.
            if !in_use(key) {
                return Err(Dropped::Busy);
            }
            self.0.remove(self.0.iter().position(|stream| !in_use(stream.key)).unwrap_or(0));
        }
        let until = now + key.protocol().sync_timeout;
        self.0.push(Stream { key, latest: numbered, until });
        Ok(until)
    }
}

//! A universe's sources: who is let in, and when they are let go.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use super::source::{Source, claim_of};
use crate::input::event::{Content, Identity, Stream};
use crate::input::{Dropped, Numbers, Protocol};

/// A source takes over from one that times out only if it was heard at most this long before
/// that: idle ones repeat each second. Handing over to one that was not would flash a backup's
/// look when the cable to both desks is pulled.
const STILL_HEARD: Duration = Duration::from_millis(1250);

/// How far a "cancel merge" has got.
#[derive(Clone, Copy)]
enum Cancel {
    AtNextPacket,
    Only(Identity, IpAddr),
}

pub struct Sources {
    pub list: Vec<Source>,
    cancel: Option<(Protocol, Cancel)>,
    /// Those that have timed out stay on, until the others are heard or time out too.
    lingering_since: Option<Instant>,
}

impl Sources {
    /// With room for all that may come, so that a new source allocates nothing.
    pub fn new(numbers: &Numbers) -> Self {
        let most = numbers.iter().map(|(protocol, _)| protocol.max_sources).sum();
        Self { list: Vec::with_capacity(most), cancel: None, lingering_since: None }
    }

    /// Takes over those of `old` whose protocol is one to `keep`.
    pub fn take_over(&mut self, old: &mut Self, keep: impl Fn(Protocol) -> bool) {
        self.list.extend(old.list.drain(..).filter(|source| keep(source.state.protocol)));
        self.cancel = old.cancel;
        self.lingering_since = old.lingering_since;
    }

    pub fn count(&self, protocol: Protocol) -> usize {
        self.list.iter().filter(|source| source.state.protocol == protocol).count()
    }

    pub fn find(&self, protocol: Protocol, identity: Identity, from: IpAddr) -> Option<usize> {
        self.list.iter().position(|source| source.sent(protocol, identity, from))
    }

    /// Adds a source. When its protocol has all it may, one that has timed out or that ranks below
    /// the newcomer gives way.
    pub fn admit(
        &mut self,
        protocol: Protocol,
        stream: &Stream,
        from: IpAddr,
        now: Instant,
    ) -> Result<usize, Dropped> {
        if self.count(protocol) >= protocol.max_sources {
            let priority = match stream.content {
                Content::Priorities(priorities) => priorities.iter().max(),
                _ => None,
            };
            let claim = claim_of(*priority.unwrap_or(&stream.priority));
            let weakest = self.weakest(protocol, claim, now).ok_or(Dropped::TooManySources)?;
            self.list.remove(weakest);
        }
        self.list.push(Source::new(protocol, stream, from, now));
        Ok(self.list.len() - 1)
    }

    /// The lowest source of a protocol, if it ranks below `claim`.
    fn weakest(&self, protocol: Protocol, claim: u8, now: Instant) -> Option<usize> {
        let mut weakest = None;
        let mut lowest = claim;
        for (n, source) in self.list.iter().enumerate() {
            let rank = if source.state.expires() <= now { 0 } else { source.rank() };
            if source.state.protocol == protocol && rank < lowest {
                weakest = Some(n);
                lowest = rank;
            }
        }
        weakest
    }

    pub fn cancel_merge(&mut self, protocol: Protocol) {
        if self.count(protocol) > 1 {
            self.cancel = Some((protocol, Cancel::AtNextPacket));
        }
    }

    /// Applies a "cancel merge" to the sender of a packet.
    pub fn obey_cancel(
        &mut self,
        protocol: Protocol,
        identity: Identity,
        from: IpAddr,
        now: Instant,
    ) -> Result<(), Dropped> {
        let Some((_, cancel)) = self.cancel.filter(|(of, _)| *of == protocol) else {
            return Ok(());
        };
        match cancel {
            Cancel::AtNextPacket if self.count(protocol) > 1 => {
                self.list
                    .retain(|s| s.state.protocol != protocol || s.sent(protocol, identity, from));
                self.cancel = Some((protocol, Cancel::Only(identity, from)));
            }
            Cancel::Only(only, address) if self.is_alive(protocol, only, address, now) => {
                if (only, address) != (identity, from) {
                    return Err(Dropped::TooManySources);
                }
            }
            _ => self.cancel = None,
        }
        Ok(())
    }

    fn is_alive(&self, protocol: Protocol, identity: Identity, from: IpAddr, now: Instant) -> bool {
        self.find(protocol, identity, from).is_some_and(|n| self.list[n].state.expires() > now)
    }

    pub fn any_lingers(&self) -> bool {
        self.lingering_since.is_some()
    }

    /// Lets the sources that have timed out go, together, once all others are known to be there.
    /// Returns whether any went.
    pub fn expire(&mut self, now: Instant) -> bool {
        let before = self.list.len();
        let alive = |source: &Source| source.state.expires() > now;
        self.list.retain(|source| alive(source) || source.state.takes_part());
        let last_lost = self.list.iter().map(|s| s.state.expires()).filter(|&at| at <= now).max();
        let in_doubt = |source: &Source| {
            let may_be_gone = Some(source.state.heard + STILL_HEARD) < last_lost;
            alive(source) && source.state.takes_part() && may_be_gone
        };
        if !self.list.iter().any(in_doubt) {
            self.list.retain(alive);
        }
        self.lingering_since = (!self.list.iter().all(alive)).then_some(now);
        self.list.len() != before
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        let timers = self.list.iter().flat_map(|Source { state, .. }| {
            let expires = Some(state.expires()).filter(|&at| Some(at) > self.lingering_since);
            [expires, state.sampled_until, state.synced_until.filter(|_| !state.freezes)]
        });
        timers.flatten().min()
    }
}

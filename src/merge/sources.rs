//! A universe's sources: who is let in, and when they are let go.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use super::path::{HomeInterface, LONGEST_LAG};
use super::saved::Cancel;
use super::source::{Source, claim_of};
use super::{identity, sequence};
use crate::input::arrival::Arrival;
use crate::input::event::{Content, Identity, Stream};
use crate::input::{Dropped, Numbers, Protocol};
use crate::model::slot_set::SlotSet;

/// When a source times out, another takes over only if it was heard at most this long before; idle
/// sources repeat each second. Otherwise a backup's levels would flash when the cable to both
/// consoles is pulled.
const STILL_HEARD: Duration = Duration::from_millis(1250);

/// The stream that ended last. Late copies of its packets must not start it again.
#[derive(Clone, Copy)]
struct Ended {
    identity: Identity,
    address: IpAddr,
    interface: HomeInterface,
    sequence: u8,
    at: Instant,
}

impl Ended {
    fn explains(&self, stream: &Stream, arrival: &Arrival, now: Instant) -> bool {
        let is_older = sequence::step(self.sequence, stream.sequence) <= 0;
        let by_another_way =
            self.interface.is_bypassed_by(arrival, now) || self.address != arrival.from;
        is_older && by_another_way
    }

    fn is_repeated_by(&self, stream: &Stream, arrival: &Arrival) -> bool {
        matches!(stream.content, Content::End) && self.address == arrival.from
    }

    fn is_recent(&self, stream: &Stream, now: Instant) -> bool {
        self.identity == stream.identity && now - self.at < LONGEST_LAG
    }
}

pub struct Sources {
    pub list: Vec<Source>,
    pub cancel: Option<(Protocol, Cancel)>,
    ended: Option<Ended>,
    /// The slots of the sources that have left since the last merge.
    vacated: SlotSet,
    /// Set while sources that have timed out stay in the merge, until the other sources are heard
    /// or time out too.
    lingering_since: Option<Instant>,
}

impl Sources {
    /// Makes room for every source that may come, so that a new source allocates nothing.
    pub fn new(numbers: &Numbers) -> Self {
        let most = numbers.iter().map(|(protocol, _)| protocol.max_sources).sum();
        Self {
            list: Vec::with_capacity(most),
            cancel: None,
            ended: None,
            vacated: SlotSet::default(),
            lingering_since: None,
        }
    }

    /// Takes over the sources of `old` whose protocol is one to `keep`.
    pub fn inherit(&mut self, old: &mut Self, keep: impl Fn(Protocol) -> bool) {
        old.retain(|source| keep(source.state.protocol));
        self.list.append(&mut old.list);
        self.vacated = old.vacated;
        self.cancel = old.cancel;
        self.lingering_since = old.lingering_since;
    }

    fn remove(&mut self, index: usize) {
        self.vacated = self.vacated | self.list.remove(index).state.claimed();
    }

    fn retain(&mut self, stays: impl Fn(&Source) -> bool) {
        for index in (0..self.list.len()).rev() {
            if !stays(&self.list[index]) {
                self.remove(index);
            }
        }
    }

    /// The slots of the sources that have left since the last call. Other sources may have them too.
    pub fn take_vacated(&mut self) -> SlotSet {
        std::mem::take(&mut self.vacated)
    }

    /// The slots that some source has a claim on.
    pub fn claimed(&self) -> SlotSet {
        self.list.iter().fold(SlotSet::default(), |all, source| all | source.state.claimed())
    }

    pub fn count(&self, protocol: Protocol) -> usize {
        self.list.iter().filter(|source| source.state.protocol == protocol).count()
    }

    /// The packet's source, if it is a known one.
    pub fn find(
        &mut self,
        protocol: Protocol,
        stream: &Stream,
        arrival: &Arrival,
        now: Instant,
    ) -> Result<Option<usize>, Dropped> {
        let is_known = || self.list.iter().any(|s| s.is(protocol, stream.identity, arrival.from));
        if let Some(ended) = self.ended.filter(|ended| ended.is_recent(stream, now) && !is_known())
        {
            if ended.is_repeated_by(stream, arrival) {
                return Ok(None);
            }
            if ended.explains(stream, arrival, now) {
                return Err(Dropped::Duplicate);
            }
        }
        identity::find(&mut self.list, protocol, stream, arrival, now)
    }

    pub fn end(&mut self, index: usize, now: Instant) {
        let source = &self.list[index];
        self.ended = Some(Ended {
            identity: source.state.identity,
            address: source.state.address,
            interface: source.interface,
            sequence: source.sequence.last(),
            at: now,
        });
        self.remove(index);
    }

    /// Adds a source. If its protocol has no room left, another source gives way: one that has
    /// timed out, that has a successor, or that ranks below the newcomer.
    pub fn admit(
        &mut self,
        protocol: Protocol,
        stream: &Stream,
        arrival: &Arrival,
        now: Instant,
    ) -> Result<usize, Dropped> {
        if self.count(protocol) >= protocol.max_sources {
            let priority = match stream.content {
                Content::Priorities(priorities) => priorities.iter().max(),
                _ => None,
            };
            let claim = claim_of(*priority.unwrap_or(&stream.priority));
            let weakest = self.weakest(protocol, claim, now).ok_or(Dropped::TooManySources)?;
            self.remove(weakest);
        }
        let mut source = Source::new(protocol, stream, arrival, now);
        if self.list.iter().any(|other| other.state.identity == stream.identity) {
            source.other_addresses.start_remembering();
        }
        self.list.push(source);
        Ok(self.list.len() - 1)
    }

    /// The lowest source of a protocol, if it ranks below `claim`.
    fn weakest(&self, protocol: Protocol, claim: u8, now: Instant) -> Option<usize> {
        let mut weakest = None;
        let mut lowest = claim;
        for (n, source) in self.list.iter().enumerate() {
            let is_past = source.state.heard + STILL_HEARD <= now && self.has_successor(n);
            let rank = if source.state.expires() <= now || is_past { 0 } else { source.rank() };
            if source.state.protocol == protocol && rank < lowest {
                weakest = Some(n);
                lowest = rank;
            }
        }
        weakest
    }

    pub fn cancel_merge(&mut self, protocol: Protocol) {
        self.cancel = Some((protocol, Cancel::AtNextPacket));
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
        let is_another = |source: &Source| {
            source.state.protocol == protocol && !source.is(protocol, identity, from)
        };
        match cancel {
            Cancel::AtNextPacket if self.list.iter().any(is_another) => {
                // The console has asked to be the only source, so the others' slots are not held.
                self.list.retain(|source| !is_another(source));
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
        self.list.iter().any(|s| s.is(protocol, identity, from) && s.state.expires() > now)
    }

    fn has_successor(&self, index: usize) -> bool {
        self.list.iter().any(|later| later.state.succeeds(&self.list[index].state))
    }

    /// Lets go of the sources that have timed out and have a successor, and returns whether any
    /// went. There is no need to wait for other sources, since no backup's levels can show in their
    /// place.
    pub fn retire_succeeded(&mut self, now: Instant) -> bool {
        let before = self.list.len();
        for index in (0..before).rev() {
            if self.list[index].state.expires() <= now && self.has_successor(index) {
                self.remove(index);
            }
        }
        self.list.len() != before
    }

    pub fn any_lingers(&self) -> bool {
        self.lingering_since.is_some()
    }

    /// Lets the sources that have timed out go, together, once all others are known to be there.
    /// Returns whether any went.
    pub fn expire(&mut self, now: Instant) -> bool {
        let before = self.list.len();
        let alive = |source: &Source| source.state.expires() > now;
        self.retain(|source| alive(source) || source.state.is_in_merge());
        let last_lost = self.list.iter().map(|s| s.state.expires()).filter(|&at| at <= now).max();
        let in_doubt = |source: &Source| {
            let may_be_gone = Some(source.state.heard + STILL_HEARD) < last_lost;
            alive(source) && source.state.is_in_merge() && may_be_gone
        };
        if !self.list.iter().any(in_doubt) {
            self.retain(alive);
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

//! Which sync streams are running.

use std::net::IpAddr;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::frame_end::{FrameEnd, Pushed};
use super::path::HomeInterface;
use super::sequence::{self, Sequence};
use crate::input::arrival::Arrival;
use crate::input::event::{Cid, Extent, Numbered, SyncGroup};
use crate::input::{Dropped, Protocol};

pub const MAX_GROUPS: usize = 64;

/// What releases a source's levels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum SyncKey {
    /// A sync packet from this host.
    Sender(Protocol, IpAddr),
    /// A sync packet from this host, for its input with this number.
    Input(Protocol, IpAddr, u8),
    /// A sync packet that names this number.
    Address(Protocol, u16),
}

impl SyncKey {
    pub fn new(protocol: Protocol, group: SyncGroup, from: IpAddr) -> Self {
        match group {
            SyncGroup::Sender => Self::Sender(protocol, from),
            SyncGroup::Input(input) => Self::Input(protocol, from, input),
            SyncGroup::Address(address) => Self::Address(protocol, address),
        }
    }

    /// Whether a sync packet with this key releases a source that waits for `awaited`.
    pub fn releases(self, awaited: Self) -> bool {
        match awaited {
            Self::Input(protocol, from, _) if self == Self::Sender(protocol, from) => true,
            _ => self == awaited,
        }
    }

    pub fn protocol(self) -> Protocol {
        let (Self::Sender(protocol, _) | Self::Input(protocol, ..) | Self::Address(protocol, _)) =
            self;
        protocol
    }

    pub fn address(self) -> Option<u16> {
        match self {
            Self::Sender(..) | Self::Input(..) => None,
            Self::Address(_, address) => Some(address),
        }
    }
}

#[derive(Clone, Copy)]
struct SyncStream {
    key: SyncKey,
    cid: Option<Cid>,
    from: IpAddr,
    interface: HomeInterface,
    sequence: Sequence,
    until: Instant,
    frame_end: FrameEnd,
}

impl SyncStream {
    /// A copy of a sync would release half of the next frame.
    fn refuse_copy(
        &mut self,
        numbered: Option<Numbered>,
        arrival: &Arrival,
        now: Instant,
    ) -> Result<(), Dropped> {
        let by_own_interface = self.interface.note(arrival, now);
        let Some(Numbered { sequence: new, .. }) = numbered else {
            return if by_own_interface { Ok(()) } else { Err(Dropped::Duplicate) };
        };
        let by_own_way = by_own_interface && arrival.from == self.from;
        if !by_own_way && sequence::step(self.sequence.last(), new) <= 0 {
            return Err(Dropped::Duplicate);
        }
        self.sequence.check(new, || true)?;
        self.from = arrival.from;
        Ok(())
    }
}

pub struct SyncStreams {
    streams: Vec<SyncStream>,
    /// The syncs from before a restart, each with the time at which it runs out.
    resumed: Vec<(SyncKey, Instant)>,
}

impl SyncStreams {
    pub fn new() -> Self {
        Self { streams: Vec::with_capacity(MAX_GROUPS), resumed: Vec::new() }
    }

    /// Carries on from before a restart, so that no frame shows before its sync.
    pub fn resume(&mut self, syncs: impl Iterator<Item = (SyncKey, Instant)>) {
        self.resumed = syncs.collect();
        self.resumed.dedup();
    }

    pub fn active_until(&self, key: SyncKey, now: Instant) -> Option<Instant> {
        let heard = self.streams.iter().map(|stream| (stream.key, stream.until));
        let all = heard.chain(self.resumed.iter().copied());
        all.filter(|&(own, until)| own.releases(key) && until > now).map(|(_, until)| until).max()
    }

    /// What a push, which has just been noted, makes of its frame.
    pub fn judge_push(&mut self, key: SyncKey, extent: Extent, now: Instant) -> Pushed {
        let stream = self.streams.iter_mut().find(|stream| stream.key == key);
        stream.map_or(Pushed::Whole, |stream| stream.frame_end.judge(extent, now))
    }

    /// Records a sync packet, and returns until when levels are to be held for the next one.
    pub fn note(
        &mut self,
        key: SyncKey,
        numbered: Option<Numbered>,
        arrival: &Arrival,
        in_use: impl Fn(SyncKey) -> bool,
        now: Instant,
    ) -> Result<Instant, Dropped> {
        self.streams.retain(|stream| stream.until > now);
        self.resumed.retain(|&(_, until)| until > now);
        let until = now + key.protocol().sync_timeout;
        let cid = numbered.map(|numbered| numbered.cid);
        let mut stream = SyncStream {
            key,
            cid,
            from: arrival.from,
            interface: HomeInterface::new(arrival, now),
            sequence: Sequence::assumed_to_move(numbered.map_or(0, |numbered| numbered.sequence)),
            until,
            frame_end: FrameEnd::default(),
        };
        if let Some(n) = self.streams.iter().position(|known| known.key == key && known.cid == cid)
        {
            self.streams[n].refuse_copy(numbered, arrival, now)?;
            stream = SyncStream { until, ..self.streams.remove(n) };
        } else if self.streams.len() == MAX_GROUPS {
            // Room is made only for a stream that a source waits on. An idle stream gives way if
            // there is one.
            if !in_use(key) {
                return Err(Dropped::Busy);
            }
            self.streams
                .remove(self.streams.iter().position(|stream| !in_use(stream.key)).unwrap_or(0));
        }
        self.streams.push(stream);
        Ok(until)
    }
}

//! What each packet does to its universe's sources.

use std::time::{Duration, Instant};

use super::Universe;
use crate::input::arrival::Arrival;
use crate::input::event::{Content, Stream};
use crate::input::{Dropped, Protocol};
use crate::merge::rhythm::{Beat, Rhythms};
use crate::merge::settings::Rules;
use crate::merge::sync::SyncKey;

/// ETC's sampling period, which keeps a backup from flashing before the main console is heard.
const SAMPLING: Duration = Duration::from_millis(1500);

/// A packet of a stream, with what the merger knows of its sender.
pub struct StreamPacket<'a> {
    pub protocol: Protocol,
    pub stream: &'a Stream<'a>,
    pub arrival: &'a Arrival,
    /// The packet's sequence number follows its host's last one, on whatever universe.
    pub in_step: bool,
    pub sync_key: Option<SyncKey>,
    /// Set while sync packets come for that key. It is the time at which the last one runs out.
    pub synced_until: Option<Instant>,
}

impl Universe {
    pub fn follows(&self, key: SyncKey) -> bool {
        self.sources.list.iter().any(|source| source.state.is_released_by(key))
    }

    pub fn obeys(&self, key: SyncKey) -> bool {
        self.follows(key) && self.allows_sync(key.protocol())
    }

    fn allows_sync(&self, protocol: Protocol) -> bool {
        protocol.syncs_while_merging || self.sources.count(protocol) < 2
    }

    pub fn receive(
        &mut self,
        packet: &StreamPacket,
        rules: Rules,
        rhythms: &mut Rhythms,
        now: Instant,
    ) -> Result<(), Dropped> {
        let StreamPacket { protocol, stream, arrival, .. } = *packet;
        self.sources.obey_cancel(protocol, stream.identity, arrival.from, now)?;
        let known = self.sources.find(protocol, stream, arrival, now)?;
        if let Some(index) = known {
            let skipped = self.sources.list[index].check(stream, arrival, now)?;
            self.sequence_gaps += u64::from(skipped && !packet.in_step);
        }
        match stream.content {
            Content::Unusable(reason) => return Err(reason),
            Content::End => self.end(known, now),
            Content::Priorities(priorities) => {
                let index = self.source_of(packet, known, rules, now)?;
                self.receive_priorities(index, priorities, now);
            }
            Content::Levels { first, levels } => {
                let index = self.source_of(packet, known, rules, now)?;
                self.follow_sync(index, packet, rules);
                // A universe that comes in several packets counts once.
                if first == 0 {
                    self.follow_rhythm(index, packet, rhythms);
                }
                self.receive_levels(index, first, levels, now);
            }
        }
        Ok(())
    }

    /// The packet's source, which is added if it is not `known`, and brought up to date.
    fn source_of(
        &mut self,
        packet: &StreamPacket,
        known: Option<usize>,
        rules: Rules,
        now: Instant,
    ) -> Result<usize, Dropped> {
        let StreamPacket { protocol, stream, arrival, .. } = *packet;
        let index = match known {
            Some(index) => index,
            None => self.sources.admit(protocol, stream, arrival, now)?,
        };
        if known.is_none() && rules.sampling[protocol] {
            if self.sources.count(protocol) == 1 {
                self.sampled_until = Some(now + SAMPLING);
            }
            // Sources that come within the period start together, and a later source waits alone.
            let together = self.sampled_until.filter(|&end| end > now);
            self.sources.list[index].state.sampled_until = together.or(Some(now + SAMPLING));
        }
        let source = &mut self.sources.list[index];
        source.other_addresses.remember(stream);
        source.state.address = arrival.from;
        source.state.priority = stream.priority;
        if let Some(name) = stream.name {
            source.state.name = *name;
        }
        Ok(index)
    }

    fn end(&mut self, source: Option<usize>, now: Instant) {
        // The source's last levels may have come in this same batch, and they are the ones to hold.
        self.merge_if_needed(now);
        if let Some(index) = source {
            self.sources.end(index, now);
        }
        self.expire(now);
        self.pending.needs_merge = true;
        self.pending.at_once = true;
    }

    fn receive_priorities(&mut self, index: usize, priorities: &[u8], now: Instant) {
        let source = &mut self.sources.list[index];
        source.receive_priorities(priorities, now);
        // The source need not wait for its priorities any more, only for the other first sources.
        let sampled_until = source.state.sampled_until.and(self.sampled_until);
        source.state.sampled_until = sampled_until.filter(|&end| end > now);
        self.pending.needs_merge = true;
    }

    /// Decides whether a source's levels wait for a sync.
    fn follow_sync(&mut self, index: usize, packet: &StreamPacket, rules: Rules) {
        let protocol = packet.protocol;
        let allows_sync = self.allows_sync(protocol);
        if !allows_sync {
            // No sync will release the other source's levels now.
            self.stop_waiting(|source| source.state.protocol == protocol);
        }
        let state = &mut self.sources.list[index].state;
        state.freezes = rules.freeze[protocol] && packet.stream.may_freeze;
        let stays_frozen = state.freezes && state.sync_key == packet.sync_key;
        let frozen_until = state.synced_until.filter(|_| stays_frozen);
        state.sync_key = packet.sync_key;
        state.synced_until = packet.synced_until.or(frozen_until).filter(|_| allows_sync);
    }

    fn follow_rhythm(&mut self, index: usize, packet: &StreamPacket, rhythms: &mut Rhythms) {
        let source = &mut self.sources.list[index];
        let beat = Beat {
            protocol: packet.protocol,
            from: packet.arrival.from,
            universe: packet.stream.universe,
            sequence: packet.stream.sequence,
            at: packet.arrival.at,
        };
        source.attendance = match source.state.synced_until {
            None => rhythms.note(beat, source.attendance),
            Some(_) => None,
        };
    }

    fn receive_levels(&mut self, index: usize, first: usize, levels: &[u8], now: Instant) {
        self.packets += 1;
        let stamp = self.next_stamp();
        let source = &mut self.sources.list[index];
        source.receive_levels(first, levels, stamp, now);
        self.pending.needs_merge |= source.has_news;
        if self.sources.any_lingers() {
            self.expire(now);
        }
    }

    /// Lets the levels that wait for a sync wait only until then.
    pub fn release_by(&mut self, key: SyncKey, deadline: Instant) {
        for source in self.sources.list.iter_mut().filter(|s| s.state.is_released_by(key)) {
            source.state.synced_until = source.state.synced_until.map(|until| until.min(deadline));
        }
    }

    /// Says that the next delivery is the rest of a frame whose start has shown.
    pub fn note_torn_frame(&mut self) {
        self.pending.ends_torn_frame = true;
    }

    /// Puts the levels that wait for a sync into effect. The next sync is awaited until `until`.
    pub fn release(&mut self, key: SyncKey, until: Instant, now: Instant) {
        let stamp = self.next_stamp();
        for source in self.sources.list.iter_mut().filter(|s| s.state.is_released_by(key)) {
            source.state.synced_until = Some(until);
            if key.protocol().sync_keeps_alive {
                source.state.heard = now;
            }
            source.release(stamp);
        }
        self.pending.needs_merge = true;
        self.pending.at_once = true;
    }
}

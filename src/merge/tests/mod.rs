//! The protocols' rules, from wire bytes to merged levels, on a clock that the tests move.

mod art_net;
mod ddp;
mod loss;
mod priority;
mod random;
mod restart;
mod sacn_fields;
mod script;
mod senders;
mod sync;
mod tables;
mod wide;

use std::collections::HashMap;
use std::net::IpAddr;
use std::time::{Duration, Instant};

use super::status::{Signal, SyncState, UniverseStatus};
use crate::config::Config;
use crate::engine::pipeline::{Pipeline, Reception};
use crate::engine::running::Running;
use crate::engine::snapshot::Snapshot;
use crate::input::arrival::Arrival;
use crate::input::description::About;
use crate::input::{Dropped, Protocol, artnet};
use crate::packets::{
    self, ART_ADDRESS, ArtAddress, SACN, Sacn, art_dmx, art_sync, sacn_discovery, sacn_sync,
};

const MAIN: Sacn = Sacn { cid: 1, priority: 150, name: b"main", ..SACN };
const BACKUP: Sacn = Sacn { cid: 2, priority: 50, name: b"backup", ..SACN };
const CANCEL_MERGE: u8 = 0x01;
const CLEAR: u8 = 0x90;
const PREVIEW: u8 = 0x80;
const TERMINATED: u8 = 0x40;

fn host(number: u8) -> IpAddr {
    [10, 0, 0, number].into()
}

/// One universe on Art-Net 0 and sACN 1. `more` continues its table.
fn config(more: &str) -> Config {
    let text = format!("version = 1\n[[universe]]\nid = 1\nartnet = 0\nsacn = 1\n{more}");
    Config::parse(&text).unwrap()
}

struct Rig {
    pipeline: Pipeline,
    now: Instant,
    /// When the pipeline asked to be woken. Its timers run at no other time.
    alarm: Option<Instant>,
    sequences: HashMap<(u8, u16), u8>,
    /// Each level that the first slot has had.
    history: Vec<u8>,
}

impl Rig {
    fn new(more: &str) -> Self {
        let now = Instant::now();
        let pipeline = Pipeline::detached(config(more), now);
        let mut rig =
            Self { pipeline, now, alarm: None, sequences: HashMap::new(), history: Vec::new() };
        rig.tick();
        rig
    }

    fn reconfigure(&mut self, config: Config) {
        let running = Running::detached(config);
        let mut successor = Pipeline::successor(
            &self.pipeline.running,
            running,
            Vec::new(),
            &Default::default(),
            self.now,
        );
        self.pipeline.hand_over(&mut successor, self.now);
        self.tick();
    }

    fn tick(&mut self) {
        self.alarm = self.pipeline.tick(self.now);
        assert!(self.alarm.is_none_or(|alarm| alarm > self.now), "the frame thread would spin");
        self.history.extend(self.pipeline.merger.levels(0.into()).map(|levels| levels[0]));
        self.history.dedup();
    }

    fn wait(&mut self, milliseconds: u64) {
        let end = self.now + Duration::from_millis(milliseconds);
        while let Some(alarm) = self.alarm.filter(|&alarm| alarm <= end) {
            self.now = alarm;
            self.tick();
        }
        self.now = end;
    }

    /// Sends, and then waits, `times` times.
    fn repeat(&mut self, times: u32, milliseconds: u64, mut send: impl FnMut(&mut Self)) {
        for _ in 0..times {
            send(self);
            self.wait(milliseconds);
        }
    }

    fn receive(&mut self, protocol: Protocol, from: u8, mut datagram: Vec<u8>) {
        self.pipeline.receive(
            protocol,
            &mut datagram,
            &Arrival::new(host(from), self.now),
            self.now,
        );
        self.tick();
    }

    fn art(&mut self, from: u8, levels: &[u8]) {
        self.receive(Protocol::ArtNet, from, art_dmx(0, levels));
    }

    fn art_command(&mut self, from: u8, command: u8) {
        self.receive(Protocol::ArtNet, from, ArtAddress { command, ..ART_ADDRESS }.bytes());
    }

    /// Sends with the source's next sequence number, from the host that has the CID's number.
    fn sacn(&mut self, source: Sacn, slots: &[u8]) {
        let sequence = self.sequences.entry((source.cid, source.universe)).or_default();
        *sequence = sequence.wrapping_add(1);
        let packet = Sacn { sequence: *sequence, ..source }.with(slots);
        self.receive(Protocol::Sacn, source.cid, packet);
    }

    fn priorities(&mut self, source: Sacn, priorities: &[u8]) {
        self.sacn(Sacn { start_code: 0xDD, ..source }, priorities);
    }

    fn terminate(&mut self, source: Sacn) {
        self.sacn(Sacn { options: TERMINATED, ..source }, &[99; 4]);
    }

    /// The first slots of the first universe.
    fn shows<const N: usize>(&self) -> [u8; N] {
        *self.pipeline.merger.levels(0.into()).expect("no levels yet").first_chunk().unwrap()
    }

    fn snapshot(&self) -> Snapshot {
        self.pipeline.snapshot(self.now)
    }

    fn status(&self) -> UniverseStatus {
        self.snapshot().merge.status_of(0.into())
    }

    /// The reasons that have a count, over both protocols.
    fn dropped(&self) -> Vec<(&'static str, u64)> {
        let count = |n: usize| self.snapshot().traffic.iter().map(|(_, t)| t.dropped[n]).sum();
        let counts = Dropped::NAMES.into_iter().enumerate().map(|(n, name)| (name, count(n)));
        counts.filter(|&(_, count)| count > 0).collect()
    }
}

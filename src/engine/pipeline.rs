//! The frame path without its I/O: a datagram goes in, and buses' mailboxes are filled.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::patterns::Test;
use super::playing::Playing;
use super::router::Router;
use super::running::Running;
use super::snapshot::{Snapshot, Traffic};
use crate::input::arrival::Arrival;
use crate::input::dropped_senders::{DroppedPacket, DroppedSenders};
use crate::input::event::Event;
use crate::input::{PerProtocol, Protocol};
use crate::merge::{Merger, Predecessors, SavedUniverse, predecessors};

/// What is left to do about a datagram that the pipeline has received.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reception {
    Done,
    /// The datagram is a request, which is answered off the frame path.
    NeedsAnswer,
}

pub struct Pipeline {
    pub running: Arc<Running>,
    pub merger: Merger,
    router: Router,
    traffic: PerProtocol<Traffic>,
    dropped_senders: DroppedSenders,
}

/// The pipeline of the next configuration, built away from the frame thread.
pub struct Successor {
    pipeline: Pipeline,
    predecessors: Predecessors,
}

impl Pipeline {
    fn new(running: Arc<Running>, tests: Vec<Arc<Test>>, now: Instant) -> Self {
        let config = &running.config;
        let mut merger = Merger::new(config.rules, &config.universes.raw, now);
        let triggers = config.player.triggers.iter();
        merger.taps.watch(triggers.filter_map(|each| each.cause.slot(&config.universes.raw)));
        let router = Router::new(&running, tests);
        Self {
            running,
            merger,
            router,
            traffic: Default::default(),
            dropped_senders: DroppedSenders::new(),
        }
    }

    #[cfg(any(test, feature = "unstable"))]
    pub fn start(running: Arc<Running>, now: Instant) -> Self {
        Self::resume(running, &[], Vec::new(), now)
    }

    /// Makes the first pipeline, with the levels that showed before a restart, and gives each
    /// worker its configuration.
    pub fn resume(
        running: Arc<Running>,
        saved: &[SavedUniverse],
        tests: Vec<Arc<Test>>,
        now: Instant,
    ) -> Self {
        let mut pipeline = Self::new(running, tests, now);
        pipeline.merger.resume(saved, now);
        pipeline.router.start(&pipeline.merger, now);
        pipeline
    }

    /// A pipeline whose mailboxes no worker empties.
    #[cfg(any(test, feature = "unstable"))]
    pub fn detached(config: crate::config::Config, now: Instant) -> Self {
        Self::start(Running::detached(config), now)
    }

    pub fn successor(
        old: &Running,
        new: Arc<Running>,
        tests: Vec<Arc<Test>>,
        playing: &Playing,
        now: Instant,
    ) -> Successor {
        let predecessors = predecessors(&old.config.universes, &new.config.universes);
        let cue = playing.compile(&new.config, Duration::ZERO);
        let mut pipeline = Self::new(new, tests, now);
        pipeline.merger.prepare(cue, now);
        Successor { pipeline, predecessors }
    }

    /// Swaps the successor in, and carries the sources and levels over. `successor` is left holding
    /// the old pipeline.
    pub fn hand_over(&mut self, successor: &mut Successor, now: Instant) {
        std::mem::swap(self, &mut successor.pipeline);
        let old = &mut successor.pipeline;
        self.traffic = old.traffic;
        std::mem::swap(&mut self.dropped_senders, &mut old.dropped_senders);
        self.merger.inherit(&mut old.merger, &successor.predecessors, now);
        self.router.start(&self.merger, now);
    }

    /// Decodes a datagram and stores its levels. They go on to the buses at the next [`Self::tick`].
    pub fn receive(
        &mut self,
        protocol: Protocol,
        datagram: &mut [u8],
        arrival: &Arrival,
        now: Instant,
    ) -> Reception {
        self.traffic[protocol].packets += 1;
        let mut is_request = false;
        // A datagram of several events counts as dropped only if all of them are.
        let mut any_used = false;
        let mut dropped = None;
        let mut receive = |event: Event| {
            is_request |= matches!(event, Event::Request);
            match self.merger.receive(protocol, &event, arrival, now) {
                Ok(()) => any_used |= !matches!(event, Event::Extent(_)),
                // The first reason is the cause of any others.
                Err(reason) => {
                    dropped.get_or_insert(DroppedPacket::of(
                        &event,
                        reason,
                        protocol,
                        arrival.from,
                    ));
                }
            }
        };
        if let Err(reason) = self.running.config.decoders[protocol].decode(datagram, &mut receive) {
            dropped = Some(DroppedPacket::unread(reason, protocol, arrival.from));
        }
        if let Some(dropped) = dropped.as_ref().filter(|_| !any_used) {
            self.count_dropped(dropped, 1, now);
        }
        if is_request { Reception::NeedsAnswer } else { Reception::Done }
    }

    pub fn count_dropped(&mut self, packet: &DroppedPacket, count: u32, now: Instant) {
        self.traffic[packet.protocol].dropped[packet.reason as usize] += u64::from(count);
        self.dropped_senders.note(packet, count, now);
    }

    /// Replaces the tests. The last one is on top.
    pub fn set_tests(&mut self, tests: Vec<Arc<Test>>, now: Instant) {
        self.router.set_tests(tests, &self.merger, now);
    }

    /// Passes on what has been received, runs the timers that are due, and returns when the next
    /// one is.
    pub fn tick(&mut self, now: Instant) -> Option<Instant> {
        self.router.route(&mut self.merger, now);
        if self.merger.next_tick().is_some_and(|at| at <= now) {
            self.merger.tick(now);
            self.router.route(&mut self.merger, now);
        }
        self.router.tick(&self.merger, now);
        self.merger.next_tick().into_iter().chain(self.router.next_tick()).min()
    }

    pub fn fill(&self, snapshot: &mut Snapshot, now: Instant) {
        // The configuration may have changed since the blank was made.
        if !Arc::ptr_eq(&snapshot.running, &self.running) {
            *snapshot = Snapshot::blank(self.running.clone(), now);
        }
        snapshot.at = now;
        snapshot.traffic = self.traffic;
        snapshot.dropped_senders.copy_from(&self.dropped_senders);
        snapshot.demands_ma.clear();
        snapshot.demands_ma.extend(self.router.demands_ma());
        snapshot.tests.clear();
        snapshot.tests.extend_from_slice(self.router.tests());
        self.merger.fill(&mut snapshot.merge, now);
    }

    #[cfg(any(test, feature = "unstable"))]
    pub fn snapshot(&self, now: Instant) -> Snapshot {
        let mut snapshot = Snapshot::blank(self.running.clone(), now);
        self.fill(&mut snapshot, now);
        snapshot
    }
}

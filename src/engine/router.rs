//! Takes the merger's updates through the patch table into the buses' mailboxes, a frame at a time.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::gather::Gather;
use super::patterns::Test;
use super::running::Running;
use super::supplies::Supplies;
use crate::merge::Merger;
use crate::model::index::{BusIndex, FeedIndex, IndexVec};
use crate::output::direct;
use crate::output::mailbox::{BusConfig, Frame, Mailbox, RunningBus};
use crate::patch::Table;

/// With `on_start = "hold"`, how long a chip that has one of its universes waits for the others,
/// so that its other channels do not blink. Idle Art-Net senders repeat every 4 s.
const HOLD_GRACE: Duration = Duration::from_secs(4);

/// What the router keeps for one bus.
struct Outlet {
    bus: RunningBus,
    /// The patch is applied here, so that the mailbox's lock is held only for a copy.
    frame: Frame,
    /// The configuration, until it has gone to the worker with the first frame.
    unposted_config: Option<Arc<BusConfig>>,
    /// When the oldest change that is in `frame`, and not yet in the mailbox, reached the gateway.
    unposted_since: Option<Instant>,
    gather: Gather,
    /// The bus is in the router's list of buses to check.
    is_listed: bool,
    /// Some of the bus's chips still wait for their first levels.
    holding: bool,
    grace_until: Option<Instant>,
}

pub struct Router {
    table: Arc<Table>,
    outlets: IndexVec<BusIndex, Outlet>,
    /// The buses that have had updates, or that hold part of a frame.
    listed: Vec<BusIndex>,
    /// The buses that have an `unposted_since`.
    unposted: Vec<BusIndex>,
    supplies: Supplies,
    /// The rig has one bus, and it is quick. So a write by the frame thread keeps no other bus
    /// waiting.
    writes_directly: bool,
    /// Where several tests drive a channel, the last one shows.
    tests: Vec<Arc<Test>>,
    next_test_step: Option<Instant>,
    next_grace_end: Option<Instant>,
}

impl Router {
    pub fn new(running: &Running, tests: Vec<Arc<Test>>) -> Self {
        let Running { config, buses, .. } = running;
        let table = config.table.clone();
        let supplies = Supplies::new(config);
        let mut outlets = IndexVec::new();
        for (index, bus) in buses.iter_enumerated() {
            let holding = bus.config.timing.hold_at_start;
            let frame = Frame {
                levels: bus.config.bus.resting_levels(),
                held: vec![holding; bus.config.bus.chips.len()],
                since: None,
            };
            let universes = supplies.universes_for(index, config);
            let gather = Gather::new(table.feeds(index).len(), universes, config.timing.coalesce);
            outlets.push(Outlet {
                bus: bus.clone(),
                frame,
                unposted_config: Some(bus.config.clone()),
                unposted_since: None,
                gather,
                is_listed: false,
                holding,
                grace_until: None,
            });
        }
        Self {
            table,
            outlets,
            listed: Vec::with_capacity(buses.len()),
            unposted: Vec::with_capacity(buses.len()),
            supplies,
            writes_directly: matches!(&buses.raw[..], [lone] if direct::suits(&lone.config.bus)),
            tests,
            next_test_step: None,
            next_grace_end: None,
        }
    }

    /// Gives each worker its configuration, together with the levels already received.
    pub fn start(&mut self, merger: &Merger, now: Instant) {
        self.schedule_tests(now);
        for bus in self.outlets.indices() {
            self.paint_all_feeds(bus, merger, now);
        }
        self.post(Mailbox::wake);
    }

    /// Takes the merger's updates, and posts the frames that are whole or overdue.
    pub fn route(&mut self, merger: &mut Merger, now: Instant) {
        while let Some(update) = merger.next_update(now) {
            for &(bus, feed) in self.table.readers(update.universe) {
                let outlet = &mut self.outlets[bus];
                if outlet.gather.note(feed, &update) {
                    outlet.bus.mailbox.stats.torn_frames.add(1);
                }
                if !std::mem::replace(&mut outlet.is_listed, true) {
                    self.listed.push(bus);
                }
            }
        }
        let mut listed = std::mem::take(&mut self.listed);
        for &bus in &listed {
            self.paint_changes(bus, merger, now);
        }
        self.post(if self.writes_directly { Mailbox::write_or_wake } else { Mailbox::wake });
        listed.retain(|&bus| self.outlets[bus].is_listed);
        self.listed = listed;
    }

    fn paint_changes(&mut self, bus: BusIndex, merger: &Merger, now: Instant) {
        let Outlet { gather, frame, is_listed, .. } = &mut self.outlets[bus];
        let feeds = self.table.feeds(bus);
        gather.settle(merger, now);
        *is_listed = gather.due().is_some();
        let apply = |feed: FeedIndex| {
            feeds[feed].apply(|universe| merger.levels(universe), &mut frame.levels)
        };
        let Some(since) = gather.drain_ready(apply) else { return };
        self.overlay(bus, merger, now);
        self.mark_unposted(bus, since);
    }

    fn mark_unposted(&mut self, bus: BusIndex, since: Instant) {
        let outlet = &mut self.outlets[bus];
        if outlet.unposted_since.is_none() {
            outlet.unposted_since = Some(since);
            self.unposted.push(bus);
        }
    }

    /// Puts the frames that have changed into their mailboxes, dimmed to their supplies' budgets,
    /// and then calls `wake` for each mailbox.
    fn post(&mut self, wake: fn(&Mailbox)) {
        let Self { outlets, unposted, supplies, .. } = self;
        let changes = unposted.iter().filter_map(|&bus| outlets[bus].unposted_since);
        let Some(oldest) = changes.min() else { return };
        for &bus in unposted.iter() {
            supplies.measure(bus, &outlets[bus].frame.levels);
        }
        supplies.settle(|bus| {
            if outlets[bus].unposted_since.is_none() {
                outlets[bus].unposted_since = Some(oldest);
                unposted.push(bus);
            }
        });
        for &bus in unposted.iter() {
            let outlet = &mut outlets[bus];
            let since = outlet.unposted_since.take().unwrap_or(oldest);
            let frame = supplies.limit(bus, &outlet.frame);
            outlet.bus.mailbox.post(frame, since, outlet.unposted_config.take());
        }
        // All mailboxes are filled before any worker is woken, so that a synced frame goes as one.
        for bus in unposted.drain(..) {
            wake(&outlets[bus].bus.mailbox);
        }
    }

    /// What each supply's chips would draw undimmed.
    pub fn demands_ma(&self) -> impl Iterator<Item = f64> {
        self.supplies.demands_ma()
    }

    /// Works a bus's frame out from nothing.
    fn repaint(&mut self, bus: BusIndex, merger: &Merger, now: Instant) {
        let outlet = &mut self.outlets[bus];
        outlet.frame.levels.clear();
        for chip in &outlet.bus.config.bus.chips {
            outlet.frame.levels.extend(chip.resting_levels());
        }
        self.paint_all_feeds(bus, merger, now);
    }

    fn paint_all_feeds(&mut self, bus: BusIndex, merger: &Merger, now: Instant) {
        for feed in self.table.feeds(bus) {
            feed.apply(|n| merger.levels(n), &mut self.outlets[bus].frame.levels);
        }
        self.overlay(bus, merger, now);
        self.mark_unposted(bus, now);
    }

    /// Adds to a bus's frame what does not come from the console: which chips are held, and any test.
    fn overlay(&mut self, bus: BusIndex, merger: &Merger, now: Instant) {
        if self.outlets[bus].holding {
            self.hold_chips_without_levels(bus, merger, now);
        }
        let frame = &mut self.outlets[bus].frame;
        for test in &self.tests {
            for target in test.targets_on(bus) {
                test.paint(target, &mut frame.levels, now);
                frame.held[target.chip.index()] = false;
            }
        }
    }

    fn hold_chips_without_levels(&mut self, bus: BusIndex, merger: &Merger, now: Instant) {
        let outlet = &mut self.outlets[bus];
        let feeds = self.table.feeds(bus);
        let heard = || feeds.iter().filter(|feed| merger.levels(feed.universe).is_some());
        let silent = feeds.iter().filter(|feed| merger.levels(feed.universe).is_none());
        if outlet.grace_until.is_none() && heard().next().is_some() {
            outlet.grace_until = Some(now + HOLD_GRACE);
            self.next_grace_end.get_or_insert(now + HOLD_GRACE);
        }
        let Some(grace_until) = outlet.grace_until else { return };
        let held = &mut outlet.frame.held;
        held.fill(false);
        for chip in silent.flat_map(|feed| &feed.chips) {
            held[chip.index()] = true;
        }
        if grace_until <= now {
            for chip in heard().flat_map(|feed| &feed.chips) {
                held[chip.index()] = false;
            }
        }
        outlet.holding = held.contains(&true);
    }

    pub fn tests(&self) -> &[Arc<Test>] {
        &self.tests
    }

    /// Drops the tests whose time is up, and notes when the others next change.
    fn schedule_tests(&mut self, now: Instant) {
        self.tests.retain(|test| test.end > now);
        self.next_test_step = self.tests.iter().map(|test| test.next_change(now)).min();
    }

    pub fn set_tests(&mut self, tests: Vec<Arc<Test>>, merger: &Merger, now: Instant) {
        let old = std::mem::replace(&mut self.tests, tests);
        self.schedule_tests(now);
        for bus in self.outlets.indices() {
            if old.iter().chain(&self.tests).any(|test| !test.targets_on(bus).is_empty()) {
                self.repaint(bus, merger, now);
            }
        }
        self.post(Mailbox::wake);
    }

    pub fn next_tick(&self) -> Option<Instant> {
        let overdue = self.listed.iter().filter_map(|&bus| self.outlets[bus].gather.due());
        overdue.chain(self.next_test_step).chain(self.next_grace_end).min()
    }

    /// Runs the timers of the tests and of `on_start = "hold"`.
    pub fn tick(&mut self, merger: &Merger, now: Instant) {
        if self.next_test_step.is_some_and(|step| step <= now) {
            self.set_tests(self.tests.clone(), merger, now);
        }
        if self.next_grace_end.is_some_and(|end| end <= now) {
            let ends = self.outlets.iter().filter_map(|outlet| outlet.grace_until);
            self.next_grace_end = ends.filter(|&end| end > now).min();
            for bus in self.outlets.indices() {
                if self.outlets[bus].holding {
                    self.repaint(bus, merger, now);
                }
            }
            self.post(Mailbox::wake);
        }
    }
}

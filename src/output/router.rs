//! Takes the merger's updates through the patch table into the buses' mailboxes, a frame at a time.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::gather::Gather;
use super::mailbox::Frame;
use super::pattern::Test;
use super::{BusConfig, Mailbox};
use crate::index::{BusIndex, FeedIndex, IndexVec};
use crate::merge::Merger;
use crate::patch::Table;

/// With `on_start = "hold"`, how long a chip that has one of its universes waits for the others,
/// so that its other channels do not blink. Idle Art-Net senders repeat every 4 s.
const HOLD_GRACE: Duration = Duration::from_secs(4);

struct Route {
    config: Arc<BusConfig>,
    mailbox: Arc<Mailbox>,
    gather: Gather,
    /// Some of its chips still wait for their first levels.
    holding: bool,
    grace_until: Option<Instant>,
}

#[derive(Default)]
pub struct Router {
    table: Arc<Table>,
    routes: IndexVec<BusIndex, Route>,
    /// The buses that have a whole frame.
    complete: Vec<BusIndex>,
    /// The buses that have part of one.
    waiting: Vec<BusIndex>,
    test: Option<Test>,
    next_test_step: Option<Instant>,
    next_grace_end: Option<Instant>,
}

impl Router {
    /// Switches to a new patch. Each worker gets its configuration together with the levels already received.
    pub fn reconfigure(
        &mut self,
        table: Arc<Table>,
        buses: IndexVec<BusIndex, (Arc<BusConfig>, Arc<Mailbox>)>,
        merger: &Merger,
        now: Instant,
    ) {
        let route = |(bus, (config, mailbox)): (BusIndex, (Arc<BusConfig>, Arc<Mailbox>))| {
            let (gather, holding) =
                (Gather::new(table.feeds(bus).len()), config.timing.hold_at_start);
            Route { config, mailbox, gather, holding, grace_until: None }
        };
        let routes: IndexVec<_, _> = buses.into_iter_enumerated().map(route).collect();
        let (complete, waiting) =
            (Vec::with_capacity(routes.len()), Vec::with_capacity(routes.len()));
        *self = Self { table, routes, complete, waiting, ..Self::default() };
        self.routes.indices().for_each(|bus| self.repaint(bus, true, merger, now));
    }

    /// Routes the merger's updates. All mailboxes are filled before any worker is woken, so that a
    /// synced frame is released as one.
    pub fn route(&mut self, merger: &mut Merger, now: Instant) {
        while let Some(update) = merger.next_update() {
            for &(bus, feed) in self.table.readers(update.universe) {
                let gather = &mut self.routes[bus].gather;
                let was_waiting = gather.since().is_some();
                let expected =
                    |n: FeedIndex| merger.is_free_running(self.table.feeds(bus)[n].universe);
                if gather.arrive(feed, update.changed, expected, now) || update.at_once {
                    if !self.complete.contains(&bus) {
                        self.complete.push(bus);
                    }
                } else if !was_waiting {
                    self.waiting.push(bus);
                }
            }
        }
        self.release(merger, now);
    }

    fn release(&mut self, merger: &Merger, now: Instant) {
        let mut complete = std::mem::take(&mut self.complete);
        self.waiting.retain(|bus| !complete.contains(bus));
        complete.retain(|&bus| self.post(bus, merger, now));
        complete.drain(..).for_each(|bus| self.routes[bus].mailbox.wake());
        self.complete = complete;
    }

    /// Posts what has changed in a bus's frame, and returns whether anything has.
    fn post(&mut self, bus: BusIndex, merger: &Merger, now: Instant) -> bool {
        self.start_grace(bus, merger, now);
        let route = &self.routes[bus];
        let (any, mut holding) = (route.gather.changed().next().is_some(), route.holding);
        if any {
            route.mailbox.post(route.gather.since().unwrap_or(now), |inbox| {
                for feed in route.gather.changed() {
                    self.table.feeds(bus)[feed]
                        .apply(|n| merger.levels(n), &mut inbox.frame.levels);
                }
                holding = self.overlay(bus, &mut inbox.frame, merger, now);
            });
        }
        self.routes[bus].holding = holding;
        self.routes[bus].gather.clear();
        any
    }

    /// Posts a bus's whole frame, and wakes its worker.
    fn repaint(&mut self, bus: BusIndex, new_config: bool, merger: &Merger, now: Instant) {
        self.start_grace(bus, merger, now);
        let route = &self.routes[bus];
        let mut holding = route.holding;
        route.mailbox.post(now, |inbox| {
            let frame = &mut inbox.frame;
            if new_config {
                inbox.config = Some(route.config.clone());
                frame.held = vec![holding; route.config.bus.chips.len()];
            }
            frame.levels.clear();
            frame
                .levels
                .extend(route.config.bus.chips.iter().flat_map(|chip| chip.resting_levels()));
            for feed in self.table.feeds(bus) {
                feed.apply(|n| merger.levels(n), &mut frame.levels);
            }
            holding = self.overlay(bus, frame, merger, now);
        });
        route.mailbox.wake();
        self.routes[bus].holding = holding;
    }

    fn start_grace(&mut self, bus: BusIndex, merger: &Merger, now: Instant) {
        let route = &mut self.routes[bus];
        let has_data =
            || self.table.feeds(bus).iter().any(|feed| merger.levels(feed.universe).is_some());
        if route.holding && route.grace_until.is_none() && has_data() {
            route.grace_until = Some(now + HOLD_GRACE);
            self.next_grace_end.get_or_insert(now + HOLD_GRACE);
        }
    }

    /// Adds to a frame what does not come from the desk: which chips are held, and any test.
    /// Returns whether chips are still held.
    fn overlay(&self, bus: BusIndex, frame: &mut Frame, merger: &Merger, now: Instant) -> bool {
        let (route, mut holding) = (&self.routes[bus], self.routes[bus].holding);
        if let Some(grace_until) = route.grace_until.filter(|_| holding) {
            let feeds = |with_levels: bool| {
                let feeds = self.table.feeds(bus).iter();
                feeds.filter(move |feed| merger.levels(feed.universe).is_some() == with_levels)
            };
            frame.held.fill(false);
            feeds(false)
                .flat_map(|feed| &feed.chips)
                .for_each(|&chip| frame.held[chip.index()] = true);
            if grace_until <= now {
                feeds(true)
                    .flat_map(|feed| &feed.chips)
                    .for_each(|&chip| frame.held[chip.index()] = false);
            }
            holding = frame.held.contains(&true);
        }
        if let Some(test) = &self.test {
            for target in test.targets_on(bus) {
                test.paint(target, &mut frame.levels, now);
                frame.held[target.chip.index()] = false;
            }
        }
        holding
    }

    pub fn test(&self) -> Option<&Test> {
        self.test.as_ref()
    }

    /// Starts a test in place of any other, or ends it.
    pub fn set_test(&mut self, test: Option<Test>, merger: &Merger, now: Instant) {
        let old = std::mem::replace(&mut self.test, test);
        self.next_test_step = self.test.as_ref().map(|test| test.next_change(now));
        for bus in self.routes.indices() {
            if old.iter().chain(&self.test).any(|test| !test.targets_on(bus).is_empty()) {
                self.repaint(bus, false, merger, now);
            }
        }
    }

    fn coalesced_at(&self, bus: BusIndex) -> Option<Instant> {
        let route = &self.routes[bus];
        route.gather.since().map(|since| since + route.config.timing.coalesce)
    }

    pub fn next_tick(&self) -> Option<Instant> {
        // Buses start waiting in order, and all wait equally long.
        let coalesced = self.waiting.first().and_then(|&bus| self.coalesced_at(bus));
        [coalesced, self.next_test_step, self.next_grace_end].into_iter().flatten().min()
    }

    pub fn tick(&mut self, merger: &Merger, now: Instant) {
        let due = self.waiting.partition_point(|&bus| self.coalesced_at(bus) <= Some(now));
        self.complete.extend(self.waiting.drain(..due));
        self.release(merger, now);
        if self.next_test_step.is_some_and(|step| step <= now) {
            let test = self.test.clone().filter(|test| test.end > now);
            self.set_test(test, merger, now);
        }
        if self.next_grace_end.is_some_and(|end| end <= now) {
            let ends = self.routes.iter().filter_map(|route| route.grace_until);
            self.next_grace_end = ends.filter(|&end| end > now).min();
            for bus in self.routes.indices() {
                if self.routes[bus].holding {
                    self.repaint(bus, false, merger, now);
                }
            }
        }
    }
}

//! Runs one bus's schedule against a port: sends its batches, and recovers from its faults.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::clock_meter::ClockMeter;
use super::direct::LONGEST_WRITE;
use super::mailbox::{BusConfig, Frame, Mailbox, Stop};
use super::monitor::Monitor;
use super::schedule::{Retry, Schedule};
use super::view::Moment;
use crate::hardware::bus::{Device, Fault, Link, Port, Registers};
use crate::hardware::chip::Chip;
use crate::model::index::{ChipIndex, IndexVec};
use crate::model::words::Quoted;

/// A fault that comes and goes is logged this often at most.
const LOG_INTERVAL: Duration = Duration::from_secs(30);
/// A flush counts as stuck after twice its wire time and this much more.
const STUCK_AFTER: Duration = Duration::from_secs(2);

/// Keeps the log to one line when something fails and one when it works again.
#[derive(Clone, Copy, Default)]
struct FaultLog {
    logged_at: Option<Instant>,
    /// The last line in the log reported a failure.
    failing: bool,
}

impl FaultLog {
    fn failed(&mut self, bus: &str, fault: impl FnOnce() -> Fault, now: Instant) {
        if !self.failing && self.logged_at.is_none_or(|at| now - at >= LOG_INTERVAL) {
            *self = Self { logged_at: Some(now), failing: true };
            tracing::error!(bus, "{}", fault());
        }
    }

    /// Whether the failure was logged, so that its end should be too.
    fn recovered(&mut self) -> bool {
        std::mem::take(&mut self.failing)
    }
}

/// What to do with a chip that still shows what it did before start.
#[derive(PartialEq)]
enum IfUntouched {
    Leave,
    Darken,
}

pub struct Flusher {
    mailbox: Arc<Mailbox>,
    schedule: Schedule,
    link: Link,
    monitor: Option<Monitor>,
    clock_meter: ClockMeter,
    is_open: bool,
    /// Set while the whole bus is failing.
    retry: Option<Retry>,
    /// When the bus will have been idle for as long as its last flush took.
    rested_at: Instant,
    unanswered: Vec<usize>,
    bus_log: FaultLog,
    chip_logs: IndexVec<ChipIndex, FaultLog>,
}

impl Flusher {
    pub fn new(config: Arc<BusConfig>, mailbox: Arc<Mailbox>, now: Instant) -> Self {
        let mut flusher = Self {
            mailbox,
            link: Link::new(config.bus.wiring.clone(), !config.timing.lit_at_start),
            monitor: Monitor::new(&config, now),
            schedule: Schedule::new(config, None, now),
            clock_meter: ClockMeter::default(),
            is_open: false,
            retry: None,
            rested_at: now,
            unanswered: Vec::new(),
            bus_log: FaultLog::default(),
            chip_logs: IndexVec::new(),
        };
        flusher.make_room();
        flusher
    }

    pub fn config(&self) -> &Arc<BusConfig> {
        &self.schedule.config
    }

    fn make_room(&mut self) {
        let (bursts, bytes) = Schedule::largest_batch(self.config());
        self.link.reserve(bursts, bytes);
        self.unanswered.reserve(self.schedule.chips.len());
        self.chip_logs.resize(self.schedule.chips.len(), FaultLog::default());
    }

    /// Takes on a new configuration. Chips that it no longer has go dark; the others are not disturbed.
    pub fn reconfigure(&mut self, config: Arc<BusConfig>, port: &mut impl Port, now: Instant) {
        let old_config = self.config().clone();
        let find = |old: &Chip| config.bus.chips.position(|chip| chip.is_same_part(old));
        let new_indices: IndexVec<ChipIndex, _> = old_config.bus.chips.iter().map(find).collect();
        if new_indices.iter().any(Option::is_none) {
            self.darken(|n| new_indices[n].is_none(), IfUntouched::Leave);
            self.drain(port, now);
        }
        let fresh_logs = vec![FaultLog::default(); config.bus.chips.len()];
        let old_logs = std::mem::replace(&mut self.chip_logs, fresh_logs.into());
        for (old, new) in new_indices.into_iter_enumerated() {
            let Some(new) = new else {
                self.link.forget_chip(old_config.bus.chips[old].address);
                continue;
            };
            self.chip_logs[new] = old_logs[old];
            config.view.inherit(new, &old_config.view, old);
        }
        self.schedule = Schedule::new(config.clone(), Some(&self.schedule), now);
        self.monitor = Monitor::new(&config, now);
        if config.bus.wiring != *self.link.wiring() {
            port.rewire(&config.bus.wiring);
            self.link.rewire(config.bus.wiring.clone());
            self.forget_device();
            self.clock_meter = ClockMeter::default();
            self.mailbox.stats.set_slow_hz(None);
            // The new wiring is tried at once, and its first fault is logged at once.
            self.retry = None;
            self.bus_log.logged_at = None;
        }
        self.make_room();
    }

    /// The device will be opened again, and every chip rewritten.
    fn forget_device(&mut self) {
        self.is_open = false;
        self.schedule.mark_all_stale();
    }

    pub fn accept(&mut self, frame: &mut Frame) {
        let budget_factor = self.schedule.accept(frame);
        self.mailbox.stats.set_budget_factor(budget_factor);
    }

    /// Writes what is still waiting, and with [`Stop::Dark`] turns everything off.
    pub fn stop(&mut self, stop: Stop, port: &mut impl Port, now: Instant) {
        if stop == Stop::Dark {
            self.darken(|_| true, IfUntouched::Darken);
        }
        self.drain(port, now);
        if stop == Stop::Dark {
            // A line that cannot be set has been reported, and nothing more can be done about it.
            let _ = self.link.disable(port);
        }
    }

    fn darken(&mut self, is_chosen: impl Fn(ChipIndex) -> bool, held: IfUntouched) {
        let mut levels = self.schedule.levels.clone();
        for (n, chip) in self.config().bus.chips.iter_enumerated() {
            if is_chosen(n) {
                levels[chip.output_span()].fill(0);
            }
        }
        let held = vec![held == IfUntouched::Leave; self.schedule.chips.len()];
        self.schedule.accept(&mut Frame { levels, held, since: None });
        // A chip in back-off may be there again, and lit, and this is its last chance.
        for n in self.config().bus.chips.indices() {
            if is_chosen(n) {
                self.schedule.retry_now(n);
            }
        }
    }

    /// Flushes until no chip waits, giving a failing bus one more try.
    fn drain(&mut self, port: &mut impl Port, now: Instant) {
        while self.flush(port, now) {}
    }

    /// Does one flush if one is due. Returns whether it sent anything.
    pub fn step(&mut self, port: &mut impl Port, now: Instant) -> bool {
        self.mailbox.stats.unsent_since.set(self.schedule.oldest_unsent());
        if self.retry.is_some_and(|retry| retry.at > now) {
            return false;
        }
        self.schedule.tick(now);
        let sent = self.flush(port, now);
        if let Some(monitor) = &mut self.monitor {
            if sent {
                monitor.after_flush = true;
            } else if let Some(chip) = monitor.next_due_chip(now) {
                self.read_health(chip, port, now);
            }
        }
        sent
    }

    fn read_health(&mut self, index: ChipIndex, port: &mut impl Port, now: Instant) {
        let config = &self.schedule.config;
        let chip = &config.bus.chips[index];
        let Some(monitor) = &mut self.monitor else { return };
        let Some(self_test) = chip.driver.self_test() else { return };
        let Some(image) = self.schedule.trusted_image(index) else { return };
        let stats = &self.mailbox.stats;
        stats.stuck_at.set(Some(now + STUCK_AFTER));
        let earlier = config.view.health(index);
        let result = self_test.read(&mut Registers::new(port, chip.address), image, earlier);
        stats.stuck_at.set(None);
        match result {
            Ok(health) => monitor.record(config, health.without(chip.unpatched), now),
            // The write that follows says what is wrong, with the chip or with the bus.
            Err(_) => {
                self.link.forget_chip(chip.address);
                self.schedule.mark_stale(index);
            }
        }
    }

    /// Whether a chip answers at an I2C address. Call it after [`Self::step`], which opens the bus.
    pub fn probe(
        &mut self,
        address: u8,
        write_only: bool,
        port: &mut impl Port,
    ) -> Result<bool, Fault> {
        let stats = &self.mailbox.stats;
        if let Some(fault) = stats.fault(port.now()) {
            return Err(fault);
        }
        // On a bus that has had no write yet, the chips may be held in reset.
        self.link.release_reset(port)?;
        stats.stuck_at.set(Some(port.now() + STUCK_AFTER));
        let answered = Registers::new(port, address).answers(write_only);
        stats.stuck_at.set(None);
        answered.map_err(|error| Fault::of(Device::I2c, self.link.wiring(), &error))
    }

    /// When to step again if no frame comes first.
    pub fn next_step(&self, now: Instant) -> Option<Instant> {
        match self.retry {
            Some(retry) => Some(retry.at),
            None if self.schedule.is_busy() => Some(now),
            None => {
                let reading = self.monitor.as_ref().map(|monitor| monitor.at);
                self.schedule.next_tick().into_iter().chain(reading).min()
            }
        }
    }

    /// Whether the bus works, keeps up with ease, and has nothing left to do.
    pub fn is_at_rest(&self, now: Instant) -> bool {
        let works = self.is_open && self.retry.is_none() && self.schedule.is_set_up();
        let keeps_up = self.rested_at <= now && self.mailbox.stats.last_flush() <= LONGEST_WRITE;
        works && keeps_up && !self.schedule.is_busy()
    }

    /// The chips in the latest flush.
    pub fn flushed(&self) -> &[ChipIndex] {
        &self.schedule.planned_chips
    }

    fn flush(&mut self, port: &mut impl Port, now: Instant) -> bool {
        let started = port.now();
        let result = self.try_flush(port, now);
        self.mailbox.stats.stuck_at.set(None);
        self.mailbox.stats.flashes.add(self.link.take_flashes());
        let sent = match result {
            Ok(sent) => {
                self.bus_worked();
                sent
            }
            Err(fault) => {
                self.bus_failed(fault, now + (port.now() - started));
                false
            }
        };
        self.mailbox.stats.unsent_since.set(self.schedule.oldest_unsent());
        sent
    }

    fn bus_worked(&mut self) {
        if self.retry.take().is_none() {
            return;
        }
        self.mailbox.stats.set_fault(None);
        if self.bus_log.recovered() {
            tracing::info!(bus = self.config().bus.name, "the bus works again");
        }
    }

    fn bus_failed(&mut self, fault: Fault, now: Instant) {
        self.mailbox.stats.errors.add(1);
        self.mailbox.stats.set_fault(Some(fault.clone()));
        self.bus_log.failed(&self.schedule.config.bus.name, || fault, now);
        self.retry = Some(Retry::after(self.retry, now));
        self.forget_device();
    }

    fn try_flush(&mut self, port: &mut impl Port, now: Instant) -> Result<bool, Fault> {
        let stats = &self.mailbox.stats;
        if !self.is_open {
            stats.stuck_at.set(Some(now + STUCK_AFTER));
            port.open()?;
            self.is_open = true;
        }
        let Some(planned) = self.schedule.plan() else { return Ok(false) };
        stats.stuck_at.set(Some(now + 2 * planned + STUCK_AFTER));
        self.link.release_reset(port)?;
        self.unanswered.clear();
        let started = port.now();
        let bytes = self.link.send(port, &self.schedule.batch, &mut self.unanswered)?;
        let took = port.now() - started;
        let now = now + took;
        self.rested_at = now + took;
        let finished = self.schedule.finish(&self.unanswered, planned, took, now);
        if self.schedule.is_set_up() {
            self.link.enable(port)?;
        }
        stats.count_flush(self.schedule.batch.bursts().len(), bytes, took);
        if self.unanswered.is_empty() {
            let wiring = self.link.wiring();
            self.clock_meter.note(wiring, &self.schedule.batch, planned, took);
            stats.set_slow_hz(self.clock_meter.slow_hz(wiring));
        }
        stats.errors.add(self.unanswered.len() as u64);
        stats.deadline_misses.add(finished.missed_deadline.into());
        if let Some(since) = finished.since {
            stats.latency.record(now - since);
        }
        self.report(now);
        Ok(true)
    }

    /// Shows in the view, and in the log, what became of each chip of the latest flush.
    fn report(&mut self, now: Instant) {
        let BusConfig { bus, view, .. } = &*self.schedule.config;
        let at = Moment::new(now);
        for &n in &self.schedule.planned_chips {
            let chip = &bus.chips[n];
            let state = &self.schedule.chips[n];
            if state.retry.is_some() {
                view.unanswered(n);
                let fault = || Fault::no_answer(&chip.name, chip.address);
                self.chip_logs[n].failed(&bus.name, fault, now);
                continue;
            }
            if view.is_unanswered(n) && self.chip_logs[n].recovered() {
                tracing::info!(bus = bus.name, "chip {} answers again", Quoted(&chip.name));
            }
            view.written(n, &self.schedule.levels[state.span.clone()], &at);
        }
    }
}

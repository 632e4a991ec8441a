//! Decides what one bus writes next: deadline, fairness, refresh and retries. Time is an argument.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::budget::Budget;
use super::mailbox::{BusConfig, Frame};
use super::refresh::Refresh;
use crate::hardware::burst::{Batch, Cost};
use crate::hardware::chip::{Chip, Driver, Shadow};
use crate::model::index::{ChipIndex, IndexVec};

/// System calls add a little to the wire time, even where the clock is as configured.
const LEAST_SLOWDOWN: f64 = 1.05;
const MOST_SLOWDOWN: f64 = 40.0;

/// When to try again, at intervals that double up to a second.
#[derive(Debug, Clone, Copy)]
pub struct Retry {
    pub at: Instant,
    delay: Duration,
}

impl Retry {
    pub fn after(earlier: Option<Self>, now: Instant) -> Self {
        let delay = earlier.map_or(Duration::from_millis(20), |retry| 2 * retry.delay);
        let delay = delay.min(Duration::from_secs(1));
        Self { at: now + delay, delay }
    }
}

/// A worker wakes with a cold cache, so all that a flush needs of a chip is kept here, side by
/// side.
#[derive(Clone)]
pub struct ChipState {
    driver: Arc<dyn Driver>,
    address: u8,
    /// The chip's channels among the bus's levels.
    pub span: Range<usize>,
    /// The chip's registers in the bus's wanted and shadow images.
    image: Range<usize>,
    trust: Shadow,
    /// The chip is to be left alone, still showing what it did before start.
    held: bool,
    queued: bool,
    /// The number of the chip's latest turn on the bus.
    turn: u64,
    /// When the oldest level that the chip has not been sent reached the gateway.
    since: Option<Instant>,
    /// Set while the chip does not answer.
    pub retry: Option<Retry>,
}

/// What became of a flush.
pub struct Finished {
    /// When the oldest level in the flush reached the gateway.
    pub since: Option<Instant>,
    /// Levels had to wait for another flush, or this flush held the bus past the deadline.
    pub missed_deadline: bool,
}

pub struct Schedule {
    pub config: Arc<BusConfig>,
    cost: Cost,
    budget: Option<Budget>,
    /// The levels behind the wanted images.
    pub levels: Vec<u16>,
    /// Every chip's registers as they should be.
    wanted: Vec<u8>,
    /// The same registers as they were last written.
    shadow: Vec<u8>,
    /// Some chip may be waiting for a retry.
    retrying: bool,
    pub chips: IndexVec<ChipIndex, ChipState>,
    /// The chips that need writing, longest waiting first. Each is sent its newest levels.
    queue: VecDeque<ChipIndex>,
    turns: u64,
    /// The chips in `batch`.
    pub planned_chips: Vec<ChipIndex>,
    pub batch: Batch,
    refresh: Option<Refresh>,
    /// How many times longer than their wire time flushes have been taking.
    slowdown: f64,
}

impl Schedule {
    /// Chips that were in `old` keep their state, so that a new configuration rewrites nothing.
    pub fn new(config: Arc<BusConfig>, old: Option<&Self>, now: Instant) -> Self {
        let bus = &config.bus;
        let may_be_lit = config.timing.lit_at_start && old.is_none();
        let trust = if may_be_lit { Shadow::Stale } else { Shadow::Cold };
        let levels = bus.resting_levels();
        let mut wanted = Vec::new();
        let mut chips = IndexVec::new();
        for chip in &bus.chips {
            let image = wanted.len()..wanted.len() + chip.driver.image_len();
            wanted.resize(image.end, 0);
            chip.driver.render(&levels[chip.span()], &mut wanted[image.clone()]);
            chips.push(ChipState::new(chip, image, trust));
        }
        let (bursts, bytes) = Self::largest_batch(&config);
        let mut schedule = Self {
            cost: bus.wiring.cost(),
            budget: Budget::of(bus),
            queue: VecDeque::with_capacity(chips.len()),
            turns: 0,
            planned_chips: Vec::with_capacity(chips.len()),
            batch: Batch::with_capacity(bursts, bytes),
            slowdown: LEAST_SLOWDOWN,
            retrying: false,
            refresh: Refresh::new(&config, old.and_then(|old| old.refresh.as_ref()), now),
            shadow: wanted.clone(),
            levels,
            wanted,
            chips,
            config,
        };
        if let Some(old) = old {
            schedule.inherit(old);
        }
        schedule
    }

    /// Takes over what `old` knew of the bus, and of the chips that are still on it.
    fn inherit(&mut self, old: &Self) {
        self.turns = old.turns;
        self.slowdown = old.slowdown;
        self.retrying = old.retrying;
        let old_chips = &old.config.bus.chips;
        for (chip, state) in self.config.bus.chips.iter().zip(&mut self.chips) {
            let Some(n) = old_chips.position(|was| was.is_same_part(chip)) else { continue };
            let old_chip = &old_chips[n];
            let old_state = &old.chips[n];
            state.held = old_state.held;
            state.turn = old_state.turn;
            state.since = old_state.since;
            state.retry = old_state.retry;
            if state.image.len() != old_state.image.len() {
                // A frame's length can depend on the clock. The old image then says nothing.
                state.trust = Shadow::Cold;
                continue;
            }
            state.trust = if old_chip.driver.cold_settings() != chip.driver.cold_settings() {
                Shadow::Cold
            } else if old_chip.settings != chip.settings {
                // Settings need not be part of the image, so a change of them rewrites it all.
                old_state.trust.max(Shadow::Stale)
            } else {
                old_state.trust
            };
            self.shadow[state.image.clone()].copy_from_slice(&old.shadow[old_state.image.clone()]);
        }
    }

    /// Upper bounds on the bursts and data bytes of one flush.
    pub fn largest_batch(config: &BusConfig) -> (usize, usize) {
        // Room for a chip's set-up writes, and for registers that it writes twice.
        const SPARE_BURSTS: usize = 8;
        const SPARE_BYTES: usize = 48;
        // A longer image is a strip's frame, which is one burst.
        const MOST_REGISTERS: usize = 256;
        let mut bursts = 0;
        let mut bytes = 0;
        for chip in &config.bus.chips {
            let image_len = chip.driver.image_len();
            bursts += image_len.min(MOST_REGISTERS) / 3 + SPARE_BURSTS;
            bytes += image_len + SPARE_BYTES;
        }
        (bursts, bytes)
    }

    /// Takes a frame's levels, and leaves the frame with the older ones. Returns the factor by
    /// which the current budget scaled the levels.
    pub fn accept(&mut self, frame: &mut Frame) -> f32 {
        let factor = self.budget.as_ref().map_or(1.0, |budget| budget.apply(&mut frame.levels));
        let waiting = self.queue.len();
        for (n, state) in self.chips.iter_mut_enumerated() {
            let levels = &frame.levels[state.span.clone()];
            let wanted = &mut self.wanted[state.image.clone()];
            if *levels != self.levels[state.span.clone()] {
                state.driver.render(levels, wanted);
            }
            state.held &= frame.held[n.index()];
            let differs = !state.held && *wanted != self.shadow[state.image.clone()];
            state.since = if differs { state.since.or(frame.since) } else { None };
            if state.retry.is_none() && (differs || state.trust != Shadow::Trusted) {
                state.enqueue(n, &mut self.queue);
            }
        }
        if waiting > 0 {
            // Chips that one frame changes have waited equally long, so they keep their turns.
            self.queue.make_contiguous()[waiting..].sort_unstable_by_key(|&n| self.chips[n].turn);
        }
        std::mem::swap(&mut self.levels, &mut frame.levels);
        factor
    }

    /// After an error nothing is known about any chip, so all are rewritten.
    pub fn mark_all_stale(&mut self) {
        for (n, state) in self.chips.iter_mut_enumerated() {
            state.mark_stale(n, &mut self.queue);
        }
    }

    /// Queues a chip that does not answer, however long its next retry is away.
    pub fn retry_now(&mut self, n: ChipIndex) {
        if self.chips[n].retry.is_some() {
            self.chips[n].enqueue(n, &mut self.queue);
        }
    }

    /// The chip is rewritten, which shows whether it still answers.
    pub fn mark_stale(&mut self, chip: ChipIndex) {
        self.chips[chip].mark_stale(chip, &mut self.queue);
    }

    /// The registers that a chip holds, if it answers and they are known.
    pub fn trusted_image(&self, chip: ChipIndex) -> Option<&[u8]> {
        let state = &self.chips[chip];
        (state.trust == Shadow::Trusted).then(|| &self.shadow[state.image.clone()])
    }

    /// Queues the retries and refreshes that are due.
    pub fn tick(&mut self, now: Instant) {
        if std::mem::take(&mut self.retrying) {
            for (n, state) in self.chips.iter_mut_enumerated() {
                self.retrying |= state.retry.is_some();
                if state.retry.is_some_and(|retry| retry.at <= now) {
                    state.enqueue(n, &mut self.queue);
                }
            }
        }
        if let Some(refresh) = &mut self.refresh {
            let is_idle = self.queue.is_empty();
            refresh
                .for_each_due_chip(now, is_idle, |n| self.chips[n].mark_stale(n, &mut self.queue));
        }
    }

    /// Fills `batch` with as many waiting chips as fit the deadline, and at least one.
    /// Returns its wire time, unless there is nothing to write.
    pub fn plan(&mut self) -> Option<Duration> {
        self.batch.truncate(0);
        self.planned_chips.clear();
        if self.queue.is_empty() {
            return None;
        }
        let deadline_picos = self.config.timing.deadline.as_secs_f64() * 1e12;
        let allowed_picos = (deadline_picos / self.slowdown) as u64;
        let mut total_picos = 0;
        while let Some(&n) = self.queue.front() {
            let state = &mut self.chips[n];
            let first_burst = self.batch.bursts().len();
            let old = &self.shadow[state.image.clone()];
            let new = &self.wanted[state.image.clone()];
            self.batch.select(n.index(), state.address);
            state.driver.plan(old, new, state.trust, self.cost, &mut self.batch);
            let picos = self.batch.picoseconds(first_burst, self.cost);
            if first_burst > 0 && total_picos + picos > allowed_picos {
                self.batch.truncate(first_burst);
                break;
            }
            total_picos += picos;
            self.turns += 1;
            state.turn = self.turns;
            state.queued = false;
            self.queue.pop_front();
            if self.batch.bursts().len() > first_burst {
                self.planned_chips.push(n);
            }
        }
        (!self.planned_chips.is_empty()).then(|| Duration::from_nanos(total_picos / 1000))
    }

    /// Records that the planned batch was sent, in `took` against a wire time of `planned`.
    pub fn finish(
        &mut self,
        unanswered: &[usize],
        planned: Duration,
        took: Duration,
        now: Instant,
    ) -> Finished {
        let mut since: Option<Instant> = None;
        for &n in &self.planned_chips {
            let state = &mut self.chips[n];
            if unanswered.contains(&n.index()) {
                state.trust = state.trust.max(Shadow::Stale);
                state.retry = Some(Retry::after(state.retry, now));
                self.retrying = true;
                continue;
            }
            self.shadow[state.image.clone()].copy_from_slice(&self.wanted[state.image.clone()]);
            state.trust = Shadow::Trusted;
            // The wait of a chip that was dead says nothing about the bus.
            let was_dead = state.retry.take().is_some();
            if let Some(arrived) = state.since.take()
                && !was_dead
                && since.is_none_or(|oldest| arrived < oldest)
            {
                since = Some(arrived);
            }
        }
        self.learn_slowdown(planned, took);
        let carried_frame = since.is_some();
        if let Some(refresh) = &mut self.refresh {
            refresh.flushed(carried_frame, now);
        }
        let left_waiting = self.queue.iter().any(|&n| self.chips[n].since.is_some());
        let overran = carried_frame && took > self.config.timing.deadline;
        Finished { since, missed_deadline: left_waiting || overran }
    }

    /// Moves `slowdown` towards what a flush has shown: quickly upwards, and slowly back.
    fn learn_slowdown(&mut self, planned: Duration, took: Duration) {
        let deadline = self.config.timing.deadline;
        // Short flushes are mostly overhead, and would mislead about long ones.
        let was_long = planned > deadline / 4 || (took > deadline / 2 && planned > deadline / 100);
        if was_long {
            let seen = (1.02 * took.div_duration_f64(planned)).clamp(LEAST_SLOWDOWN, MOST_SLOWDOWN);
            let weight = if seen > self.slowdown { 0.5 } else { 0.1 };
            self.slowdown += (seen - self.slowdown) * weight;
        } else if !self.queue.is_empty() {
            // Chips were left waiting by a short flush, so the estimate is too cautious.
            self.slowdown = (0.9 * self.slowdown).max(LEAST_SLOWDOWN);
        }
    }

    /// Whether there is more to do without waiting: queued chips, or a refresh that may go early.
    pub fn is_busy(&self) -> bool {
        !self.queue.is_empty() || self.refresh.as_ref().is_some_and(|refresh| refresh.after_frame)
    }

    /// When [`Self::tick`] next has something to queue.
    pub fn next_tick(&self) -> Option<Instant> {
        let refresh_at = self.refresh.as_ref().map(|refresh| refresh.at);
        if !self.retrying {
            return refresh_at;
        }
        let retries = self.chips.iter().filter_map(|state| Some(state.retry?.at));
        retries.chain(refresh_at).min()
    }

    /// When the oldest level that has not been written reached the gateway.
    pub fn oldest_unsent(&self) -> Option<Instant> {
        // A chip with such a level is in the queue, unless it waits for a retry.
        if self.queue.is_empty() && !self.retrying {
            return None;
        }
        self.chips.iter().filter_map(|state| state.since).min()
    }

    /// Whether every chip that answers has had its registers written.
    pub fn is_set_up(&self) -> bool {
        self.queue.iter().all(|&n| self.chips[n].trust == Shadow::Trusted)
    }
}

impl ChipState {
    fn new(chip: &Chip, image: Range<usize>, trust: Shadow) -> Self {
        Self {
            driver: chip.driver.clone(),
            address: chip.address,
            span: chip.span(),
            image,
            trust,
            held: true,
            queued: false,
            turn: 0,
            since: None,
            retry: None,
        }
    }

    fn enqueue(&mut self, n: ChipIndex, queue: &mut VecDeque<ChipIndex>) {
        if !self.held && !self.queued {
            self.queued = true;
            queue.push_back(n);
        }
    }

    fn mark_stale(&mut self, n: ChipIndex, queue: &mut VecDeque<ChipIndex>) {
        self.trust = self.trust.max(Shadow::Stale);
        if self.retry.is_none() {
            self.enqueue(n, queue);
        }
    }
}

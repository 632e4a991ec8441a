//! Decides what one bus writes next: deadline, fairness, refresh and retries. Time is an argument.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::budget::Budget;
use super::mailbox::{BusConfig, Frame};
use crate::burst::{Batch, Cost};
use crate::chip::{Driver, Shadow};
use crate::index::{ChipIndex, IndexVec};

/// The wire time of one step of a refresh, which is the most that it can delay a frame.
const REFRESH_SLICE: Duration = Duration::from_millis(2);
/// A refresh this close is done straight after a frame, when the bus has longest to spare.
const REFRESH_LEAD: Duration = Duration::from_millis(30);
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
    /// Its places among the bus's levels, and among its registers.
    pub span: Range<usize>,
    image: Range<usize>,
    trust: Shadow,
    held: bool,
    queued: bool,
    /// The number of its latest turn on the bus.
    turn: u64,
    /// When the oldest level that it has not been sent reached the gateway.
    since: Option<Instant>,
    /// Set while it does not answer.
    pub retry: Option<Retry>,
}

/// Steps through the chips so that each is rewritten once in every period.
struct Refresh {
    at: Instant,
    interval: Duration,
    chips_per_step: usize,
    next_chip: usize,
    /// The last flush carried a frame.
    after_frame: bool,
}

/// What became of a flush.
pub struct Finished {
    /// When the oldest level in it reached the gateway.
    pub since: Option<Instant>,
    /// Levels had to wait for another flush, or it held the bus past the deadline.
    pub missed_deadline: bool,
}

pub struct Schedule {
    pub config: Arc<BusConfig>,
    cost: Cost,
    budget: Option<Budget>,
    /// The levels behind the wanted images.
    pub levels: Vec<u16>,
    /// Every chip's registers as they should be, and as they were last written.
    wanted: Vec<u8>,
    shadow: Vec<u8>,
    /// Some chip may be waiting for a retry.
    retrying: bool,
    pub chips: IndexVec<ChipIndex, ChipState>,
    /// The chips that need writing, longest waiting first. Each is sent its newest levels.
    queue: VecDeque<ChipIndex>,
    turns: u64,
    /// The chips in `batch`.
    pub flight: Vec<ChipIndex>,
    pub batch: Batch,
    refresh: Option<Refresh>,
    /// How many times longer than their wire time flushes have been taking.
    slowdown: f64,
}

impl Schedule {
    /// Chips that were in `old` keep their state, so that a new configuration rewrites nothing.
    pub fn new(config: Arc<BusConfig>, old: Option<&Self>, now: Instant) -> Self {
        let (bus, timing) = (&config.bus, config.timing);
        let levels = bus.resting_levels();
        let (mut wanted, mut shadow, mut chips) = (Vec::new(), Vec::new(), IndexVec::new());
        for chip in &bus.chips {
            let image = wanted.len()..wanted.len() + chip.driver.image_len();
            wanted.resize(image.end, 0);
            chip.driver.render(&levels[chip.span()], &mut wanted[image.clone()]);
            shadow.extend_from_slice(&wanted[image.clone()]);
            let may_be_lit = timing.hold_at_start && old.is_none();
            let mut state = ChipState {
                driver: chip.driver.clone(),
                address: chip.address,
                span: chip.span(),
                image,
                trust: if may_be_lit { Shadow::Stale } else { Shadow::Cold },
                held: true,
                queued: false,
                turn: 0,
                since: None,
                retry: None,
            };
            if let Some(old) = old
                && let Some(n) = old.config.bus.chips.iter().position(|was| was.is_same_part(chip))
            {
                let (was, earlier) = (&old.config.bus.chips[n], &old.chips[n]);
                let ChipState { held, turn, since, retry, .. } = *earlier;
                // Settings need not be part of the image, so a change of them rewrites it all.
                let trust = match was.settings == chip.settings {
                    _ if was.driver.cold_settings() != chip.driver.cold_settings() => Shadow::Cold,
                    false => earlier.trust.max(Shadow::Stale),
                    true => earlier.trust,
                };
                shadow[state.image.clone()].copy_from_slice(&old.shadow[earlier.image.clone()]);
                state = ChipState { trust, held, turn, since, retry, ..state };
            }
            chips.push(state);
        }
        let refresh = timing.refresh.filter(|_| !chips.is_empty()).map(|period| {
            let (count, pass) = (chips.len() as f64, bus.worst_rewrite());
            let slice = REFRESH_SLICE.min(timing.deadline / 4);
            let steps = pass.div_duration_f64(slice).ceil().clamp(1.0, count);
            let chips_per_step = (count / steps).ceil();
            // A refresh may take half of the bus's time at most.
            let interval = period.max(2 * pass).mul_f64(chips_per_step / count);
            let earlier = old.and_then(|old| old.refresh.as_ref());
            Refresh {
                at: earlier.map_or(now + interval, |earlier| earlier.at.min(now + interval)),
                interval,
                chips_per_step: chips_per_step as usize,
                next_chip: earlier.map_or(0, |earlier| earlier.next_chip % chips.len()),
                after_frame: false,
            }
        });
        let (bursts, bytes) = Self::largest_batch(&config);
        Self {
            cost: bus.wiring.cost(),
            budget: Budget::of(bus),
            queue: VecDeque::with_capacity(chips.len()),
            turns: old.map_or(0, |old| old.turns),
            flight: Vec::with_capacity(chips.len()),
            batch: Batch::with_capacity(bursts, bytes),
            slowdown: old.map_or(LEAST_SLOWDOWN, |old| old.slowdown),
            retrying: old.is_some_and(|old| old.retrying),
            levels,
            wanted,
            shadow,
            chips,
            refresh,
            config,
        }
    }

    /// Upper bounds on the bursts and data bytes of one flush.
    pub fn largest_batch(config: &BusConfig) -> (usize, usize) {
        let images = config.bus.chips.iter().map(|chip| chip.driver.image_len());
        images.fold((0, 0), |(bursts, bytes), len| (bursts + len.min(64) / 3 + 8, bytes + len + 48))
    }

    /// Takes a frame's levels, leaving it older ones, and returns the factor by which the current
    /// budget scaled them.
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
        let Some(refresh) = &mut self.refresh else { return };
        let early = std::mem::take(&mut refresh.after_frame) && self.queue.is_empty();
        let horizon = if early { now + REFRESH_LEAD.min(refresh.interval / 2) } else { now };
        // However long the bus was out of use, one round makes up for it.
        for _ in 0..self.chips.len().div_ceil(refresh.chips_per_step) {
            if refresh.at > horizon {
                return;
            }
            for _ in 0..refresh.chips_per_step {
                let n = ChipIndex::new(refresh.next_chip);
                refresh.next_chip = (n.index() + 1) % self.chips.len();
                self.chips[n].mark_stale(n, &mut self.queue);
            }
            refresh.at += refresh.interval;
        }
        if refresh.at <= now {
            refresh.at = now + refresh.interval;
        }
    }

    /// Fills `batch` with as many waiting chips as fit the deadline, and at least one.
    /// Returns its wire time, unless there is nothing to write.
    pub fn plan(&mut self) -> Option<Duration> {
        self.batch.truncate(0);
        self.flight.clear();
        self.queue.front()?;
        let allowed = (self.config.timing.deadline.as_secs_f64() * 1e12 / self.slowdown) as u64;
        let mut total = 0;
        while let Some(&n) = self.queue.front() {
            let (state, start) = (&mut self.chips[n], self.batch.bursts().len());
            let (old, new) = (&self.shadow[state.image.clone()], &self.wanted[state.image.clone()]);
            self.batch.select(n.index(), state.address);
            state.driver.plan(old, new, state.trust, self.cost, &mut self.batch);
            let time = self.batch.picoseconds(start, self.cost);
            if start > 0 && total + time > allowed {
                self.batch.truncate(start);
                break;
            }
            total += time;
            self.turns += 1;
            (state.queued, state.turn) = (false, self.turns);
            self.queue.pop_front();
            self.flight.extend((self.batch.bursts().len() > start).then_some(n));
        }
        (!self.flight.is_empty()).then(|| Duration::from_nanos(total / 1000))
    }

    /// Records that the planned batch was sent, in `took` against a wire time of `planned`.
    pub fn finish(
        &mut self,
        unanswered: &[usize],
        planned: Duration,
        took: Duration,
        now: Instant,
    ) -> Finished {
        let (deadline, mut since) = (self.config.timing.deadline, None);
        for &n in &self.flight {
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
            if let Some(at) = state.since.take().filter(|&at| !was_dead && since != Some(at)) {
                since = Some(since.map_or(at, |since: Instant| since.min(at)));
            }
        }
        // Short flushes are mostly overhead, and would mislead about long ones.
        if took > deadline / 2 && planned > deadline / 100 || planned > deadline / 4 {
            let seen = (1.02 * took.div_duration_f64(planned)).clamp(LEAST_SLOWDOWN, MOST_SLOWDOWN);
            let weight = if seen > self.slowdown { 0.5 } else { 0.1 };
            self.slowdown += (seen - self.slowdown) * weight;
        } else if !self.queue.is_empty() {
            self.slowdown = (0.9 * self.slowdown).max(LEAST_SLOWDOWN);
        }
        if let Some(refresh) = &mut self.refresh {
            refresh.after_frame = since.is_some();
        }
        let left_waiting = self.queue.iter().any(|&n| self.chips[n].since.is_some());
        Finished { since, missed_deadline: left_waiting || since.is_some() && took > deadline }
    }

    /// Whether there is more to do without waiting: queued chips, or a refresh that may go early.
    pub fn is_busy(&self) -> bool {
        !self.queue.is_empty() || self.refresh.as_ref().is_some_and(|refresh| refresh.after_frame)
    }

    /// When [`Self::tick`] next has something to queue.
    pub fn next_tick(&self) -> Option<Instant> {
        let chips = self.chips.iter().take_while(|_| self.retrying);
        let retries = chips.filter_map(|state| Some(state.retry?.at));
        retries.chain(self.refresh.as_ref().map(|refresh| refresh.at)).min()
    }

    /// When the oldest level that has not been written reached the gateway.
    pub fn oldest_unsent(&self) -> Option<Instant> {
        // A chip with such a level is in the queue, unless it waits for a retry.
        let any = self.retrying || !self.queue.is_empty();
        self.chips.iter().take_while(|_| any).filter_map(|state| state.since).min()
    }

    /// Whether every chip that answers has had its registers written.
    pub fn is_set_up(&self) -> bool {
        self.queue.iter().all(|&n| self.chips[n].trust == Shadow::Trusted)
    }
}

impl ChipState {
    fn enqueue(&mut self, n: ChipIndex, queue: &mut VecDeque<ChipIndex>) {
        if !self.held && !std::mem::replace(&mut self.queued, true) {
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

//! Steps through a bus's chips so that each is rewritten once in every period, in case it has lost
//! its registers.

use std::time::{Duration, Instant};

use super::mailbox::BusConfig;
use crate::hardware::bus::BusKind;
use crate::model::index::ChipIndex;

/// The wire time of one step, which is the most that it can delay a frame.
const STEP_TIME: Duration = Duration::from_millis(2);
/// A step that is due within this time is done straight after a frame, when the bus has longest to
/// spare.
const LEAD: Duration = Duration::from_millis(30);

pub struct Refresh {
    /// When the next step is due.
    pub at: Instant,
    /// The last flush carried a frame, and the next step is close enough to follow it.
    pub after_frame: bool,
    /// Every write covers all of the chip's data, as a write to a strip does.
    writes_are_whole: bool,
    interval: Duration,
    chips: usize,
    chips_per_step: usize,
    next_chip: usize,
}

impl Refresh {
    /// Goes on from where `earlier` was. `None` if there is nothing to refresh.
    pub fn new(config: &BusConfig, earlier: Option<&Self>, now: Instant) -> Option<Self> {
        let chips = config.bus.chips.len();
        let silences = config.bus.chips.iter().filter_map(|chip| chip.driver.longest_silence());
        let period = silences.chain(config.timing.refresh).min().filter(|_| chips > 0)?;
        let round_time = config.bus.worst_rewrite();
        let step_time = STEP_TIME.min(config.timing.deadline / 4);
        let steps = (round_time.div_duration_f64(step_time).ceil() as usize).clamp(1, chips);
        let chips_per_step = chips.div_ceil(steps);
        // A refresh may take half of the bus's time at most.
        let period = period.max(2 * round_time);
        let interval = period.mul_f64(chips_per_step as f64 / chips as f64);
        Some(Self {
            at: earlier.map_or(now + interval, |earlier| earlier.at.min(now + interval)),
            after_frame: false,
            writes_are_whole: config.bus.wiring.kind == BusKind::Spi,
            interval,
            chips,
            chips_per_step,
            next_chip: earlier.map_or(0, |earlier| earlier.next_chip % chips),
        })
    }

    /// Notes a flush that ended at `now`.
    pub fn flushed(&mut self, carried_frame: bool, now: Instant) {
        // A long strip has no time for a frame twice, and a show that moves needs no refresh.
        if carried_frame && self.writes_are_whole {
            self.at = now + self.interval;
        }
        self.after_frame = carried_frame && self.at <= now + self.lead();
    }

    fn lead(&self) -> Duration {
        LEAD.min(self.interval / 2)
    }

    /// Calls `rewrite` for each chip that is due. `is_idle` says that no other chip waits.
    pub fn for_each_due_chip(
        &mut self,
        now: Instant,
        is_idle: bool,
        mut rewrite: impl FnMut(ChipIndex),
    ) {
        let may_go_early = self.after_frame && is_idle;
        self.after_frame = false;
        let horizon = if may_go_early { now + self.lead() } else { now };
        // However long the bus was out of use, one round makes up for it.
        for _ in 0..self.chips.div_ceil(self.chips_per_step) {
            if self.at > horizon {
                return;
            }
            for _ in 0..self.chips_per_step {
                rewrite(ChipIndex::new(self.next_chip));
                self.next_chip = (self.next_chip + 1) % self.chips;
            }
            self.at += self.interval;
        }
        if self.at <= now {
            self.at = now + self.interval;
        }
    }
}

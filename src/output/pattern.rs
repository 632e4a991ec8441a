//! Test patterns, which override the desk on chosen outputs.

use std::ops::Range;
use std::time::{Duration, Instant};

use crate::chip::FULL;
use crate::index::{BusIndex, ChipIndex};

const BLINK: Duration = Duration::from_millis(400);
const CHASE_STEP: Duration = Duration::from_millis(250);
/// A chase lights one channel in this many, so that it shows everywhere on a long strip.
const CHASE_SPACING: usize = 24;
/// Half, because a whole strip at full is more than many supplies can give.
const IDENTIFY_LEVEL: u16 = FULL / 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pattern {
    Identify,
    Solid([u8; 3]),
    Chase,
    Blackout,
}

/// Outputs of one chip.
#[derive(Debug, Clone)]
pub struct Target {
    pub bus: BusIndex,
    pub chip: ChipIndex,
    /// Among the bus's levels.
    pub channels: Range<usize>,
    /// The colour of the first channel, from red at 0, if the outputs have colours.
    pub first_colour: Option<usize>,
}

#[derive(Debug, Clone)]
pub struct Test {
    pub pattern: Pattern,
    /// Sorted by bus.
    pub targets: Vec<Target>,
    pub start: Instant,
    pub end: Instant,
}

impl Test {
    fn period(&self) -> Option<Duration> {
        match self.pattern {
            Pattern::Identify => Some(BLINK),
            Pattern::Chase => Some(CHASE_STEP),
            Pattern::Solid(_) | Pattern::Blackout => None,
        }
    }

    fn step(&self, now: Instant) -> u32 {
        self.period().map_or(0, |period| (now - self.start).div_duration_f64(period) as u32)
    }

    pub(super) fn next_change(&self, now: Instant) -> Instant {
        self.period()
            .map_or(self.end, |period| self.end.min(self.start + period * (self.step(now) + 1)))
    }

    pub(super) fn targets_on(&self, bus: BusIndex) -> &[Target] {
        let first = self.targets.partition_point(|target| target.bus < bus);
        &self.targets[first..self.targets.partition_point(|target| target.bus <= bus)]
    }

    pub(super) fn paint(&self, target: &Target, levels: &mut [u16], now: Instant) {
        let step = self.step(now) as usize;
        // A lone output alternates with darkness, so that its chase moves too.
        let spacing = target.channels.len().clamp(2, CHASE_SPACING);
        for (n, level) in levels[target.channels.clone()].iter_mut().enumerate() {
            *level = match (self.pattern, target.first_colour) {
                (Pattern::Identify, _) if step.is_multiple_of(2) => IDENTIFY_LEVEL,
                (Pattern::Solid(rgb), Some(first)) => u16::from(rgb[(first + n) % 3]) * 257,
                (Pattern::Solid([r, g, b]), None) => u16::from(r.max(g).max(b)) * 257,
                (Pattern::Chase, _) if n % spacing == step % spacing => FULL,
                _ => 0,
            };
        }
    }
}

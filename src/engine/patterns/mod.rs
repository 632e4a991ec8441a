//! Tests, which override the console on chosen outputs. Whatever its pattern, a test is a level and a
//! turn for each output, so the frame thread only has to count the turns.

mod compile;
mod emitters;
pub mod request;
mod targets;

use std::ops::Range;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::index::{BusIndex, ChipIndex};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = PatternName)]
pub enum Pattern {
    /// Blink at half level.
    Identify,
    Solid,
    /// One channel after another.
    Chase,
    /// One pixel of each fixture after another, in the console's order: from a matrix's top left.
    Walk,
    Blackout,
}

impl Pattern {
    fn turn_length(self) -> Option<Duration> {
        match self {
            Self::Identify => Some(Duration::from_millis(400)),
            Self::Chase => Some(Duration::from_millis(250)),
            Self::Walk => Some(Duration::from_millis(150)),
            Self::Solid | Self::Blackout => None,
        }
    }
}

/// An output has this level on its turn, and is dark on the others.
#[derive(Debug, Clone, Copy)]
pub struct Cue {
    pub level: u16,
    pub turn: u32,
}

/// The outputs of one chip that a test drives.
#[derive(Debug)]
pub struct Target {
    pub bus: BusIndex,
    pub chip: ChipIndex,
    /// The outputs' places among the bus's levels.
    pub channels: Range<usize>,
    /// One cue for each of `channels`.
    pub cues: Vec<Cue>,
    /// The pattern starts again after this many turns.
    pub turns: u32,
}

/// What a test was asked for. Every field is empty for the whole rig.
#[derive(Debug, Default, Clone, Serialize, ToSchema)]
pub struct Subject {
    pub bus: Option<String>,
    /// Not set when fixtures, or more than one chip, are under test.
    pub chip: Option<String>,
    pub channel: Option<String>,
    /// The numbers of the fixtures under test.
    pub fixtures: Vec<u32>,
}

/// Who has started a test. Each owner has at most one, and a later owner's test shows over an
/// earlier one's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = TestOwner)]
pub enum Owner {
    /// A console, by Art-Net's Locate.
    Locate,
    /// A console, by RDM's Identify.
    Identify,
    /// Someone on the page, or a program through the API.
    Person,
}

#[derive(Debug)]
pub struct Test {
    pub owner: Owner,
    pub pattern: Pattern,
    pub subject: Subject,
    /// Sorted by bus.
    pub targets: Vec<Target>,
    pub start: Instant,
    pub end: Instant,
}

impl Test {
    fn turns_passed(&self, now: Instant) -> u32 {
        let turns = |length| (now - self.start).div_duration_f64(length) as u32;
        self.pattern.turn_length().map_or(0, turns)
    }

    pub(super) fn next_change(&self, now: Instant) -> Instant {
        let Some(length) = self.pattern.turn_length() else { return self.end };
        self.end.min(self.start + length * (self.turns_passed(now) + 1))
    }

    pub(super) fn targets_on(&self, bus: BusIndex) -> &[Target] {
        let first = self.targets.partition_point(|target| target.bus < bus);
        &self.targets[first..self.targets.partition_point(|target| target.bus <= bus)]
    }

    pub(super) fn paint(&self, target: &Target, levels: &mut [u16], now: Instant) {
        let turn = self.turns_passed(now) % target.turns;
        for (level, cue) in levels[target.channels.clone()].iter_mut().zip(&target.cues) {
            *level = if cue.turn == turn { cue.level } else { 0 };
        }
    }
}

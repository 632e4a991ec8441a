//! The levels part of the way through a fade.

use std::time::Duration;

use crate::model::dmx::{Levels, set_wide_level, wide_level};

/// How often a fade moves on.
pub const STEP: Duration = Duration::from_millis(20);

/// `part` runs from 0 to 1. Each coarse slot and the fine one after it fade as one number.
pub fn mix(from: &Levels, to: &Levels, part: f32, coarse_slots: &[usize]) -> Levels {
    let mut levels = *to;
    for (level, &from) in levels.iter_mut().zip(from) {
        *level = between(from.into(), (*level).into(), part) as u8;
    }
    for &coarse in coarse_slots {
        let level = between(wide_level(from, coarse), wide_level(to, coarse), part);
        set_wide_level(&mut levels, coarse, level);
    }
    levels
}

pub fn between(from: u16, to: u16, part: f32) -> u16 {
    let from = f32::from(from);
    (from + (f32::from(to) - from) * part + 0.5) as u16
}

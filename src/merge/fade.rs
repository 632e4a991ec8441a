//! The fade from a universe's last levels to what `on_loss` asks for.

use std::time::{Duration, Instant};

use super::settings::UniverseSettings;
use crate::model::dmx::{Levels, set_wide_level, wide_level};

const STEP: Duration = Duration::from_millis(20);

pub struct Fade {
    from: Levels,
    start: Instant,
    pub next_step: Instant,
}

pub enum FadeStep {
    /// The levels at this point of the fade.
    Partway(Levels),
    /// The final levels; `None` holds the last levels.
    Done(Option<Levels>),
}

impl Fade {
    pub fn new(from: Levels, now: Instant) -> Self {
        Self { from, start: now, next_step: now }
    }

    pub fn step(&mut self, settings: &UniverseSettings, now: Instant) -> FadeStep {
        let end = self.start + settings.fade;
        let target = settings.loss_levels().copied();
        let Some(target) = target.filter(|_| now < end) else { return FadeStep::Done(target) };
        let part = (now - self.start).div_duration_f32(settings.fade);
        let mut levels = target;
        for (level, from) in levels.iter_mut().zip(self.from) {
            *level = between(from.into(), (*level).into(), part) as u8;
        }
        for &coarse in &settings.coarse_slots {
            let from = wide_level(&self.from, coarse);
            let to = wide_level(&target, coarse);
            set_wide_level(&mut levels, coarse, between(from.into(), to.into(), part) as u16);
        }
        self.next_step = end.min(now + STEP);
        FadeStep::Partway(levels)
    }
}

fn between(from: f32, to: f32, part: f32) -> f32 {
    (from + (to - from) * part).round()
}

//! The slots that have lost their last source, and what `on_loss` makes of them.

use std::time::Instant;

use super::fade::{self, STEP};
use super::saved::{SavedFade, SavedLoss, to_levels};
use super::settings::UniverseSettings;
use crate::model::dmx::{Levels, SLOTS};
use crate::model::slot_set::SlotSet;

/// When sources leave so quickly that there would be more fades, the oldest fade jumps to its end.
const MAX_FADES: usize = 8;

/// Slots that were lost together, on their way to what `on_loss` asks for.
struct Fade {
    slots: SlotSet,
    from: Levels,
    start: Instant,
}

/// A lost slot stays lost until a source claims it again.
pub struct LostSlots {
    slots: SlotSet,
    /// What each lost slot shows. The levels of other slots mean nothing.
    levels: Levels,
    /// No slot is in two fades.
    fades: Vec<Fade>,
    /// Set while there are fades.
    next_step: Option<Instant>,
}

impl LostSlots {
    pub fn new() -> Self {
        // The room is taken now, so that a loss allocates nothing on the frame thread.
        let fades = Vec::with_capacity(MAX_FADES);
        Self { slots: SlotSet::default(), levels: [0; SLOTS], fades, next_step: None }
    }

    pub fn slots(&self) -> SlotSet {
        self.slots
    }

    pub fn next_step(&self) -> Option<Instant> {
        self.next_step
    }

    /// Starts these slots on their way from what is `shown`. A slot that is lost already carries on.
    pub fn add(
        &mut self,
        slots: SlotSet,
        shown: &Levels,
        settings: &UniverseSettings,
        now: Instant,
    ) {
        let slots = slots - self.slots;
        if slots.is_empty() {
            return;
        }
        self.slots = self.slots | slots;
        copy(slots, shown, &mut self.levels);
        let Some(target) = settings.loss_levels() else { return };
        if settings.fade.is_zero() {
            return copy(slots, target, &mut self.levels);
        }
        if self.fades.len() == MAX_FADES {
            copy(self.fades.remove(0).slots, target, &mut self.levels);
        }
        self.fades.push(Fade { slots, from: *shown, start: now });
        self.step(settings, now);
    }

    /// Fades every lost slot anew, because `on_loss` has changed.
    pub fn start_again(&mut self, settings: &UniverseSettings, now: Instant) {
        let shown = self.levels;
        let slots = std::mem::take(&mut self.slots);
        self.darken();
        self.add(slots, &shown, settings, now);
    }

    /// Gives back the slots that a source claims.
    pub fn remove(&mut self, claimed: SlotSet) {
        self.slots = self.slots - claimed;
        self.fades.retain_mut(|fade| {
            fade.slots = fade.slots - claimed;
            !fade.slots.is_empty()
        });
        if self.fades.is_empty() {
            self.next_step = None;
        }
    }

    /// Zeroes the lost slots, and ends their fades.
    pub fn darken(&mut self) {
        self.levels = [0; SLOTS];
        self.fades.clear();
        self.next_step = None;
    }

    pub fn paint(&self, levels: &mut Levels) {
        copy(self.slots, &self.levels, levels);
    }

    /// Moves the fades on.
    pub fn step(&mut self, settings: &UniverseSettings, now: Instant) {
        let Some(target) = settings.loss_levels() else {
            // The slots hold what they show.
            self.fades.clear();
            self.next_step = None;
            return;
        };
        for fade in &self.fades {
            copy(fade.slots, &fade.levels(target, settings, now), &mut self.levels);
        }
        self.fades.retain(|fade| now < fade.start + settings.fade);
        let first_end = self.fades.iter().map(|fade| fade.start + settings.fade).min();
        self.next_step = first_end.map(|end| end.min(now + STEP));
    }

    pub fn save(&self, now: Instant) -> SavedLoss {
        let save = |fade: &Fade| SavedFade {
            slots: fade.slots,
            from: fade.from.to_vec(),
            elapsed: now - fade.start,
        };
        SavedLoss { slots: self.slots, fades: self.fades.iter().map(save).collect() }
    }

    pub fn restore(saved: &SavedLoss, shown: &Levels, now: Instant) -> Self {
        let restore = |fade: &SavedFade| Fade {
            slots: fade.slots,
            from: to_levels(&fade.from),
            start: now.checked_sub(fade.elapsed).unwrap_or(now),
        };
        let mut fades = Vec::with_capacity(MAX_FADES);
        fades.extend(saved.fades.iter().take(MAX_FADES).map(restore));
        let next_step = (!fades.is_empty()).then_some(now);
        Self { slots: saved.slots, levels: *shown, fades, next_step }
    }
}

impl Fade {
    fn levels(&self, target: &Levels, settings: &UniverseSettings, now: Instant) -> Levels {
        if now >= self.start + settings.fade {
            return *target;
        }
        let part = (now - self.start).div_duration_f32(settings.fade);
        fade::mix(&self.from, target, part, &settings.coarse_slots)
    }
}

fn copy(slots: SlotSet, from: &Levels, to: &mut Levels) {
    for slot in slots.iter() {
        to[slot] = from[slot];
    }
}

//! The player's layer. It shows in each universe that has no live source, above `on_loss`.

use std::time::{Duration, Instant};

use super::fade::{self, STEP};
use super::program::{Content, Program};
use super::settings::Predecessors;
use super::universe::Universe;
use crate::model::dmx::{Levels, SLOTS, set_wide_level, wide_level};
use crate::model::index::{IndexVec, UniverseIndex};
use crate::model::slot_set::SlotSet;

const DARK: Levels = [0; SLOTS];

/// A change of what plays.
pub struct Cue {
    /// `None` hands the universes back to `on_loss`.
    pub program: Option<Program>,
    /// The fade to the program now, and whenever a console leaves.
    pub fade: Duration,
    /// The time that this one change takes, which may be shorter.
    pub first_fade: Duration,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// The universe's own levels show.
    Unused,
    /// A live source shows. The layer keeps a copy of its levels, to fade from when it leaves.
    Covered,
    Playing,
    /// The layer is fading to the universe's own levels, or is dark because there are none.
    Leaving,
}

#[derive(Clone, Copy)]
struct Timing {
    start: Instant,
    length: Duration,
}

impl Timing {
    /// How far the fade has come. `None` when it is over.
    fn part(self, now: Instant) -> Option<f32> {
        (now < self.start + self.length).then(|| (now - self.start).div_duration_f32(self.length))
    }
}

#[derive(Clone)]
struct Layer {
    state: State,
    levels: Levels,
    fade_from: Levels,
    fade: Option<Timing>,
    /// The next delivery is news, even if its levels are the same.
    is_new: bool,
}

impl Layer {
    fn shows(&self) -> bool {
        matches!(self.state, State::Playing | State::Leaving)
    }

    fn begin(&mut self, state: State, length: Duration, now: Instant) {
        self.state = state;
        self.fade_from = self.levels;
        self.fade = Some(Timing { start: now, length });
        self.is_new = true;
    }
}

pub struct Played {
    program: Option<Program>,
    fade: Duration,
    /// The master of this moment, which is the program's unless it is on its way there.
    master: f32,
    master_fade: Option<(f32, Timing)>,
    layers: IndexVec<UniverseIndex, Layer>,
    /// The show or the master has moved at the last step.
    has_moved: bool,
    next_step: Option<Instant>,
}

impl Played {
    pub fn new(universes: usize) -> Self {
        let unused = Layer {
            state: State::Unused,
            levels: DARK,
            fade_from: DARK,
            fade: None,
            is_new: false,
        };
        Self {
            program: None,
            fade: Duration::ZERO,
            master: 1.0,
            master_fade: None,
            layers: vec![unused; universes].into(),
            has_moved: false,
            next_step: None,
        }
    }

    /// Takes a cue. Call [`Self::step`] next.
    pub fn play(&mut self, cue: Cue, universes: &[Universe], now: Instant) {
        let Cue { program, fade, first_fade } = cue;
        let old = std::mem::replace(&mut self.program, program);
        self.fade = fade;
        if let Some((old, new)) = old.as_ref().zip(self.program.as_ref())
            && old.number == new.number
        {
            self.master_fade = Some((self.master, Timing { start: now, length: first_fade }));
            return;
        }
        self.master_fade = None;
        self.master = self.program.as_ref().map_or(1.0, |program| program.master);
        for (layer, universe) in self.layers.iter_mut().zip(universes) {
            if !layer.shows() {
                layer.levels = *universe.levels().unwrap_or(&DARK);
            }
            match (&self.program, layer.shows()) {
                (Some(_), false) if universe.is_live() => layer.state = State::Covered,
                (Some(_), _) => layer.begin(State::Playing, first_fade, now),
                (None, true) => layer.begin(State::Leaving, first_fade, now),
                (None, false) => layer.state = State::Unused,
            }
        }
    }

    /// Carries on from the last configuration. This layer has the same program, compiled anew.
    pub fn inherit(&mut self, old: &Self, predecessors: &Predecessors) {
        self.master = old.master;
        self.master_fade = old.master_fade;
        for (layer, predecessor) in self.layers.iter_mut().zip(predecessors) {
            match *predecessor {
                Some(predecessor) => *layer = old.layers[predecessor].clone(),
                None => layer.fade = None,
            }
        }
    }

    /// Shows the levels from before a restart, until the first cue comes.
    pub fn resume(&mut self, universe: UniverseIndex, levels: Levels) {
        self.layers[universe].state = State::Playing;
        self.layers[universe].levels = levels;
    }

    /// Moves the show and the master on.
    pub fn step(&mut self, now: Instant) {
        self.next_step = None;
        self.has_moved = false;
        let Some(program) = &self.program else { return };
        if let Content::Show { frames, .. } = &program.content {
            self.has_moved = frames.advance(now);
            self.next_step = frames.next_due(now);
        }
        if let Some((from, timing)) = self.master_fade {
            let part = timing.part(now);
            self.master = from + (program.master - from) * part.unwrap_or(1.0);
            self.has_moved = true;
            match part {
                Some(_) => self.step_soon(now),
                None => self.master_fade = None,
            }
        }
    }

    fn step_soon(&mut self, now: Instant) {
        self.next_step = Some(self.next_step.map_or(now + STEP, |step| step.min(now + STEP)));
    }

    pub fn next_step(&self) -> Option<Instant> {
        self.next_step
    }

    /// Whether a universe must be delivered after a step.
    pub fn has_news(&self, index: UniverseIndex, universe: &Universe) -> bool {
        let layer = &self.layers[index];
        match layer.state {
            State::Unused => false,
            State::Covered => !universe.is_live(),
            State::Playing => self.has_moved || layer.fade.is_some(),
            State::Leaving => layer.fade.is_some(),
        }
    }

    /// Works out what a universe shows, and returns whether that has changed. `own_changed` says
    /// whether the universe's own levels have.
    pub fn deliver(
        &mut self,
        index: UniverseIndex,
        universe: &Universe,
        own_changed: bool,
        now: Instant,
    ) -> bool {
        let layer = &mut self.layers[index];
        if layer.state == State::Unused {
            return own_changed;
        }
        let own = universe.levels();
        if universe.is_live() {
            let takes_over = layer.shows();
            layer.state = if self.program.is_some() { State::Covered } else { State::Unused };
            layer.levels = *own.unwrap_or(&DARK);
            return own_changed || takes_over;
        }
        if layer.state == State::Covered {
            layer.begin(State::Playing, self.fade, now);
        }
        let coarse_slots = &universe.settings.coarse_slots;
        let target = match &self.program {
            Some(program) => program
                .content
                .levels(index)
                .map(|levels| scale(levels, self.master, program.scaled[index], coarse_slots)),
            None => (layer.state == State::Leaving).then(|| *own.unwrap_or(&DARK)),
        };
        let Some(mut levels) = target else { return false };
        match layer.fade.and_then(|fade| fade.part(now)) {
            Some(part) => levels = fade::mix(&layer.fade_from, &levels, part, coarse_slots),
            None => layer.fade = None,
        }
        let changed = std::mem::take(&mut layer.is_new) || levels != layer.levels;
        layer.levels = levels;
        if layer.fade.is_some() {
            self.step_soon(now);
        } else if layer.state == State::Leaving && own.is_some() {
            layer.state = State::Unused;
        }
        changed
    }

    /// The levels that show in place of the universe's own.
    pub fn levels(&self, universe: UniverseIndex) -> Option<&Levels> {
        let layer = &self.layers[universe];
        layer.shows().then_some(&layer.levels)
    }

    pub fn is_playing(&self, universe: UniverseIndex) -> bool {
        self.layers[universe].state == State::Playing
    }
}

/// Applies the master. A pair of slots that is one 16-bit level is scaled as one number.
fn scale(full: Levels, master: f32, scaled: SlotSet, coarse_slots: &[usize]) -> Levels {
    let mut levels = full;
    if master < 1.0 {
        for slot in scaled.iter() {
            levels[slot] = fade::between(0, full[slot].into(), master) as u8;
        }
        for &coarse in coarse_slots.iter().filter(|&&coarse| scaled.contains(coarse)) {
            set_wide_level(
                &mut levels,
                coarse,
                fade::between(0, wide_level(&full, coarse), master),
            );
        }
    }
    levels
}

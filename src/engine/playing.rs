//! What the player plays, in terms that outlast a change of configuration, and how that is compiled
//! for one configuration.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::config::Config;
use crate::config::player::look::Look;
use crate::merge::played::Cue;
use crate::merge::program::{Content, Program, ShowFrames};
use crate::model::dmx::{Levels, SLOTS, Slot};
use crate::model::index::{IndexVec, UniverseIndex};
use crate::model::slot_set::SlotSet;
use crate::patch::Row;

#[derive(Clone, Default)]
pub struct Playing {
    /// `None` leaves the universes to `on_loss`.
    pub item: Option<Item>,
    /// Counts up with each new item.
    pub number: u64,
    /// From 0 to 1.
    pub master: f32,
    pub fade: Duration,
}

#[derive(Clone)]
pub enum Item {
    Look(Arc<Look>),
    Show(Arc<ShowFrames>, Placement),
}

/// How a show's channels lie over the universes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Placement {
    /// The ids of the universes that the show fills in turn. After these it goes on over any that
    /// have higher ids, so a new universe never moves the show.
    pub universes: Vec<u32>,
    /// How many channels each universe takes.
    pub slots: usize,
}

impl Placement {
    fn channels(&self, config: &Config) -> IndexVec<UniverseIndex, Range<usize>> {
        let slots = self.slots.min(SLOTS);
        let mut order = self.universes.clone();
        let last = order.last().copied();
        order.extend(config.universe_ids().into_iter().filter(|&id| Some(id) > last));
        let range = |id| match order.iter().position(|&listed| listed == id) {
            Some(place) => place * slots..(place + 1) * slots,
            None => 0..0,
        };
        config.universes.iter().map(|universe| range(universe.id)).collect()
    }
}

impl Playing {
    pub fn compile(&self, config: &Config, first_fade: Duration) -> Cue {
        let program = self.item.as_ref().map(|item| Program {
            number: self.number,
            content: match item {
                Item::Look(look) => Content::Still(levels_of(look, config)),
                Item::Show(frames, placement) => {
                    Content::Show { frames: frames.clone(), channels: placement.channels(config) }
                }
            },
            master: self.master,
            scaled: scaled_slots(config),
        });
        Cue { program, fade: self.fade, first_fade }
    }
}

fn slots_of(row: &Row) -> impl Iterator<Item = Slot> {
    (0..row.layout.slots()).map(|offset| row.slot_at(offset))
}

/// Where fixtures share a slot, the highest level wins.
fn levels_of(look: &Look, config: &Config) -> IndexVec<UniverseIndex, Levels> {
    let mut universes: IndexVec<UniverseIndex, _> = vec![[0; SLOTS]; config.universes.len()].into();
    let mut raise = |slot: Slot, level: u8| {
        let own = &mut universes[slot.universe][slot.index];
        *own = level.max(*own);
    };
    for row in &config.rows {
        let Some(levels) = look.fixtures.get(&row.number) else {
            // A chip's controls at 0 would put out the fixtures that the look does name.
            if row.controls && !look.fixtures.is_empty() {
                slots_of(row).chain(row.master).for_each(|slot| raise(slot, u8::MAX));
            }
            continue;
        };
        let per_cell = row.layout.slots_per_cell();
        for (offset, slot) in slots_of(row).enumerate() {
            raise(slot, *levels.pixel(offset / per_cell).get(offset % per_cell).unwrap_or(&0));
        }
        if let Some(master) = row.master {
            raise(master, levels.master);
        }
    }
    universes
}

/// The master scales each fixture once. So it leaves a chip's controls alone, and it leaves a
/// fixture's own slots alone if its master slot is scaled as another fixture's level.
fn scaled_slots(config: &Config) -> IndexVec<UniverseIndex, SlotSet> {
    let mut scaled: IndexVec<UniverseIndex, _> =
        vec![SlotSet::default(); config.universes.len()].into();
    let lights = || config.rows.iter().filter(|row| !row.controls);
    let without_master = lights().filter(|row| row.master.is_none());
    for row in without_master.chain(lights().filter(|row| row.master.is_some())) {
        if row.master.is_none_or(|master| !scaled[master.universe].contains(master.index)) {
            slots_of(row).for_each(|slot| scaled[slot.universe].insert(slot.index));
        }
    }
    scaled
}

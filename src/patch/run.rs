//! The flat runs that rows are compiled to, and that each frame is put through.

use std::ops::Range;
use std::sync::Arc;

use super::curve::Lookup;
use super::pixel::mix_white;
use crate::model::dmx::{Levels, Slot};
use crate::model::index::UniverseIndex;

/// Consecutive 8-bit slots on consecutive channels, unchanged. Most rigs are nothing else, so this
/// case is kept apart from [`Run`] and has no branches.
#[derive(Debug)]
pub(super) struct PlainRun {
    slots: Range<usize>,
    to: usize,
}

impl PlainRun {
    #[inline]
    pub fn apply(&self, slots: &Levels, levels: &mut [u16]) {
        widen(&slots[self.slots.clone()], &mut levels[self.to..][..self.slots.len()]);
    }
}

#[inline]
fn widen(slots: &[u8], levels: &mut [u16]) {
    levels.iter_mut().zip(slots).for_each(|(level, &slot)| *level = u16::from(slot) * 257);
}

/// A set of slots, the channels that they drive, and what is done to their levels on the way.
#[derive(Debug, Clone)]
pub(super) struct Run {
    pub shaper: Shaper,
    pub route: Route,
}

/// Slots count from 0 in their universe, and channels among their bus's levels.
#[derive(Debug, Clone)]
pub(super) enum Route {
    /// Consecutive slots on consecutive channels.
    Straight { from: Slot, to: usize, count: usize },
    /// Any slots of one universe on any channels.
    Scattered { universe: UniverseIndex, gain: Gain, taps: Vec<Tap> },
    /// Pixels whose white is made from red, green and blue. Where a row wraps in the middle of a
    /// pixel, those three are in different universes.
    White {
        universes: [UniverseIndex; 3],
        subtract: bool,
        gains: [Gain; 4],
        pixels: Vec<WhitePixel>,
    },
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Tap {
    pub slot: u16,
    pub channel: u32,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct WhitePixel {
    /// Red, green and blue.
    pub slots: [u16; 3],
    /// Red, green, blue and white, where they are fitted.
    pub channels: [Option<u32>; 4],
}

/// An emitter's balance.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Gain {
    /// The share of its level that the emitter gets, in 65536ths.
    factor: u32,
    /// The gain dims no level to below this, so that a lit emitter stays lit.
    floor: u16,
}

impl Gain {
    pub fn new(percent: f64, first_step: u16) -> Self {
        let floor = if percent > 0.0 { first_step } else { 0 };
        Self { factor: (percent * 655.36).round() as u32, floor }
    }

    fn apply(self, level: u16) -> u16 {
        let dimmed = ((u32::from(level) * self.factor + 0x8000) >> 16) as u16;
        dimmed.max(level.min(self.floor))
    }
}

/// Reads a level, inverts it, masters it and puts it through the curve.
#[derive(Debug, Clone)]
pub(super) struct Shaper {
    pub wide: bool,
    pub invert: bool,
    pub master: Option<Slot>,
    pub lookup: Arc<Lookup>,
}

/// A master above 0 leaves a level above 0.
fn mastered(level: u16, master: u8) -> u16 {
    let product = u32::from(level) * u32::from(master);
    ((product + 127) / 255).max(product.min(1)) as u16
}

impl Shaper {
    #[inline(always)]
    fn level(&self, slots: &Levels, slot: u16, master: Option<u8>) -> u16 {
        let slot = usize::from(slot);
        let flip = if self.invert { 0xFF } else { 0 };
        let coarse = slots[slot] ^ flip;
        if !self.wide && master.is_none() {
            return self.lookup.of_byte(coarse);
        }
        let fine = if self.wide { slots[slot + 1] ^ flip } else { coarse };
        let level = u16::from_be_bytes([coarse, fine]);
        self.lookup.get(master.map_or(level, |master| mastered(level, master)))
    }

    /// As [`Self::level`] for each of `levels`, in passes that vectorise.
    fn fill(&self, levels: &mut [u16], slots: &[u8], master: Option<u8>) {
        if self.wide {
            let pairs = slots.as_chunks().0;
            levels.iter_mut().zip(pairs).for_each(|(l, &pair)| *l = u16::from_be_bytes(pair));
        } else {
            widen(slots, levels);
        }
        if self.invert {
            levels.iter_mut().for_each(|level| *level = !*level);
        }
        if let Some(master) = master {
            levels.iter_mut().for_each(|level| *level = mastered(*level, master));
        }
        if self.wide || master.is_some() {
            self.lookup.apply(levels);
        } else {
            self.lookup.apply_to_bytes(levels);
        }
    }
}

impl Run {
    pub fn as_plain(&self) -> Option<PlainRun> {
        let Route::Straight { from, to, count } = self.route else { return None };
        let Shaper { wide, invert, master, lookup } = &self.shaper;
        let is_plain = !wide && !invert && master.is_none() && lookup.keeps_bytes();
        is_plain.then_some(PlainRun { slots: from.index..from.index + count, to })
    }

    /// The universes whose levels the run reads. A universe may be named more than once.
    pub fn universes(&self) -> Vec<UniverseIndex> {
        let mut universes = match self.route {
            Route::Straight { from: Slot { universe, .. }, .. }
            | Route::Scattered { universe, .. } => vec![universe],
            Route::White { universes, .. } => universes.to_vec(),
        };
        universes.extend(self.shaper.master.map(|master| master.universe));
        universes
    }

    /// Writes the run's channels of a bus's levels, unless a universe of its slots has no levels.
    #[inline]
    pub fn apply<'a>(
        &self,
        levels_of: &impl Fn(UniverseIndex) -> Option<&'a Levels>,
        levels: &mut [u16],
    ) {
        let shaper = &self.shaper;
        let master =
            shaper.master.map(|slot| levels_of(slot.universe).map_or(0, |slots| slots[slot.index]));
        match &self.route {
            Route::Straight { from, to, count } => {
                let Some(slots) = levels_of(from.universe) else { return };
                shaper.fill(&mut levels[*to..][..*count], &slots[from.index..], master);
            }
            Route::Scattered { universe, gain, taps } => {
                let Some(slots) = levels_of(*universe) else { return };
                for tap in taps {
                    levels[tap.channel as usize] =
                        gain.apply(shaper.level(slots, tap.slot, master));
                }
            }
            Route::White { universes, subtract, gains, pixels } => {
                let [Some(reds), Some(greens), Some(blues)] = universes.map(levels_of) else {
                    return;
                };
                for pixel in pixels {
                    let red = shaper.level(reds, pixel.slots[0], master);
                    let green = shaper.level(greens, pixel.slots[1], master);
                    let blue = shaper.level(blues, pixel.slots[2], master);
                    let mixed = mix_white([red, green, blue], *subtract);
                    for (n, channel) in pixel.channels.into_iter().enumerate() {
                        if let Some(channel) = channel {
                            levels[channel as usize] = gains[n].apply(mixed[n]);
                        }
                    }
                }
            }
        }
    }
}

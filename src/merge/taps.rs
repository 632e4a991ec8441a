//! Tells the player of the console's levels: a trigger's slot that rises, and every change while a
//! show is recorded. Nothing here waits.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::SyncSender;
use std::time::Instant;

use tokio::sync::mpsc;

use super::universe::Universe;
use crate::model::dmx::{Levels, Slot};
use crate::model::index::UniverseIndex;

/// A slot has risen when it passes 55 %, and can rise again once it has been under 45 %. So a fader
/// that rests in the middle does not fire again and again.
const HIGH: u8 = 141;
const LOW: u8 = 114;

/// A slot that has risen: its universe's id, and its place from 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Rise {
    pub universe: u32,
    pub index: usize,
}

/// One universe's levels, on their way to a recording.
pub struct Heard {
    pub at: Instant,
    /// The universe's id.
    pub universe: u32,
    pub levels: Levels,
}

pub struct RecordingTap {
    pub queue: SyncSender<Heard>,
    /// Counts the packets that found the queue full.
    pub lost: Arc<AtomicU64>,
}

struct WatchedSlot {
    slot: Slot,
    is_high: bool,
}

#[derive(Default)]
pub struct Taps {
    watched: Vec<WatchedSlot>,
    pub rises: Option<mpsc::Sender<Rise>>,
    pub recording: Option<RecordingTap>,
}

/// A slot without a live source counts as 0.
fn live_level(slot: Slot, universe: &Universe) -> u8 {
    universe.levels().filter(|_| universe.is_live()).map_or(0, |levels| levels[slot.index])
}

impl Taps {
    pub fn watch(&mut self, slots: impl Iterator<Item = Slot>) {
        self.watched = slots.map(|slot| WatchedSlot { slot, is_high: false }).collect();
    }

    /// Carries on from the last configuration.
    pub fn inherit(&mut self, old: &mut Self, universes: &[Universe]) {
        self.rises = old.rises.take();
        self.recording = old.recording.take();
        self.settle(universes);
    }

    /// Takes the slots as they are, so that one which is high at a restart or a change of
    /// configuration does not fire.
    pub fn settle(&mut self, universes: &[Universe]) {
        for WatchedSlot { slot, is_high } in &mut self.watched {
            *is_high = live_level(*slot, &universes[slot.universe.index()]) > LOW;
        }
    }

    pub fn check_slots(&mut self, index: UniverseIndex, universe: &Universe) {
        for watched in self.watched.iter_mut().filter(|each| each.slot.universe == index) {
            let level = live_level(watched.slot, universe);
            let was_high = watched.is_high;
            watched.is_high = if was_high { level > LOW } else { level >= HIGH };
            if let Some(rises) = self.rises.as_ref().filter(|_| watched.is_high && !was_high) {
                let _ = rises
                    .try_send(Rise { universe: universe.settings.id, index: watched.slot.index });
            }
        }
    }

    pub fn record(&self, universe: &Universe, at: Instant) {
        if let Some(tap) = &self.recording
            && let Some(&levels) = universe.levels()
            && tap.queue.try_send(Heard { at, universe: universe.settings.id, levels }).is_err()
        {
            tap.lost.fetch_add(1, Relaxed);
        }
    }
}

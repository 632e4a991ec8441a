//! What the player gives the frame thread: levels that are ready to use.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::model::dmx::{Levels, SLOTS};
use crate::model::index::{IndexVec, UniverseIndex};
use crate::model::slot_set::SlotSet;

/// How soon the frame thread looks again for a frame of a show that was not ready.
const LOOK_AGAIN: Duration = Duration::from_millis(5);

/// A look or a show, compiled for one configuration.
pub struct Program {
    /// Two programs with the same number differ in their master at most.
    pub number: u64,
    pub content: Content,
    /// From 0 to 1.
    pub master: f32,
    /// The slots that the master scales.
    pub scaled: IndexVec<UniverseIndex, SlotSet>,
}

pub enum Content {
    Still(IndexVec<UniverseIndex, Levels>),
    /// Each universe shows a range of the show's channels.
    Show {
        frames: Arc<ShowFrames>,
        channels: IndexVec<UniverseIndex, Range<usize>>,
    },
}

impl Content {
    /// A universe's levels at full master. `None` until a show has its first frame.
    pub(super) fn levels(&self, universe: UniverseIndex) -> Option<Levels> {
        match self {
            Self::Still(levels) => Some(levels[universe]),
            Self::Show { frames, channels } => {
                let queue = frames.queue();
                let frame = &queue.shown.as_ref()?.channels;
                let Range { start, end } = channels[universe];
                let part = frame.get(start..end.min(frame.len())).unwrap_or_default();
                let mut levels = [0; SLOTS];
                levels[..part.len()].copy_from_slice(part);
                Some(levels)
            }
        }
    }
}

pub struct ShowFrame {
    /// Counts from the start of playing, and on through every loop.
    pub number: u64,
    pub channels: Vec<u8>,
}

/// The frames of a show, on their way from the thread that decodes them. Frame `n` is due `n` steps
/// after the start, so delays never add up.
pub struct ShowFrames {
    pub start: Instant,
    pub step: Duration,
    /// The lock is held only to move a buffer, or to copy one universe.
    queue: Mutex<Queue>,
    /// The frames that were never shown, because they were decoded too late.
    skipped: Arc<AtomicU64>,
}

struct Queue {
    ready: VecDeque<ShowFrame>,
    shown: Option<ShowFrame>,
    /// The buffers that the decoder may fill. There is room for all of them, so that the frame
    /// thread neither allocates nor frees.
    free: Vec<Vec<u8>>,
    /// The decoder has failed, so no more frames will come.
    is_closed: bool,
}

impl ShowFrames {
    pub fn new(start: Instant, step: Duration, buffers: usize, skipped: Arc<AtomicU64>) -> Self {
        let ready = VecDeque::with_capacity(buffers);
        let free = vec![Vec::new(); buffers];
        let queue = Queue { ready, shown: None, free, is_closed: false };
        Self { start, step, queue: Mutex::new(queue), skipped }
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The number of the frame that should show.
    pub fn number_at(&self, now: Instant) -> u64 {
        ((now - self.start).as_nanos() / self.step.as_nanos()) as u64
    }

    fn due(&self, number: u64) -> Instant {
        self.start + Duration::from_nanos(self.step.as_nanos() as u64 * number)
    }

    /// `None` while the decoder is as far ahead as it may be.
    pub fn free_buffer(&self) -> Option<Vec<u8>> {
        self.queue().free.pop()
    }

    pub fn push(&self, frame: ShowFrame) {
        self.queue().ready.push_back(frame);
    }

    /// Says that no more frames will come, so that the frame thread stops looking for them.
    pub fn close(&self) {
        self.queue().is_closed = true;
    }

    /// Moves on to the newest frame that is due, and returns whether there was one.
    pub(super) fn advance(&self, now: Instant) -> bool {
        let mut queue = self.queue();
        let before = queue.shown.as_ref().map(|frame| frame.number);
        while queue.ready.front().is_some_and(|frame| self.due(frame.number) <= now) {
            let next = queue.ready.pop_front();
            let spent = std::mem::replace(&mut queue.shown, next);
            queue.free.extend(spent.map(|frame| frame.channels));
        }
        let after = queue.shown.as_ref().map(|frame| frame.number);
        if let Some((before, after)) = before.zip(after) {
            self.skipped.fetch_add((after - before).saturating_sub(1), Relaxed);
        }
        after != before
    }

    pub(super) fn next_due(&self, now: Instant) -> Option<Instant> {
        let queue = self.queue();
        match queue.ready.front() {
            Some(frame) => Some(self.due(frame.number)),
            None if queue.is_closed => None,
            None => Some(now + LOOK_AGAIN),
        }
    }
}

#[test]
fn a_show_that_has_failed_plays_what_was_decoded_and_then_needs_no_timer() {
    let (start, step) = (Instant::now(), Duration::from_millis(25));
    let frames = ShowFrames::new(start, step, 2, Arc::default());
    assert_eq!(frames.next_due(start), Some(start + LOOK_AGAIN));
    frames.push(ShowFrame { number: 1, channels: vec![9] });
    frames.close();
    assert_eq!(frames.next_due(start), Some(start + step));
    assert!(frames.advance(start + step));
    assert_eq!(frames.next_due(start + step), None);
}

//! The newest-wins hand-over from the frame thread to a bus's worker.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};
use std::thread::Thread;
use std::time::Instant;

use super::direct::Direct;
use super::search::{Search, SearchSlot};
use super::view::{Stats, View};
use crate::hardware::findings;
use crate::hardware::rig::{Bus, Timing};
use crate::model::words::{Quoted, kilohertz};

/// A worker's configuration, and the view in which the worker shows what it has done.
#[derive(Debug)]
pub struct BusConfig {
    pub bus: Arc<Bus>,
    pub timing: Timing,
    pub view: View,
    /// What the board's files say against the bus.
    pub board_notices: Vec<String>,
}

/// A bus of one configuration, and its worker's mailbox.
#[derive(Debug, Clone)]
pub struct RunningBus {
    pub config: Arc<BusConfig>,
    pub mailbox: Arc<Mailbox>,
}

impl RunningBus {
    pub fn new(bus: Arc<Bus>, timing: Timing, mailbox: Arc<Mailbox>) -> Self {
        let board_notices = findings::notices(&bus);
        let config = Arc::new(BusConfig { view: View::new(&bus), bus, timing, board_notices });
        Self { config, mailbox }
    }

    /// What deserves a look, though the bus has no fault.
    pub fn notices(&self) -> Vec<String> {
        let mut notices = self.config.board_notices.clone();
        if let Some(real_hz) = self.mailbox.stats.slow_hz() {
            let bus = &self.config.bus;
            notices.push(format!(
                "bus {} runs at about {}, not at its {}, so it carries fewer frames: run ledgate \
                 doctor, which checks the board's clocks",
                Quoted(&bus.name),
                kilohertz(real_hz.into()),
                kilohertz(bus.wiring.clock_hz.into())
            ));
        }
        notices
    }
}

/// The levels of a whole bus.
#[derive(Debug, Default)]
pub struct Frame {
    pub levels: Vec<u16>,
    /// For each chip, whether it is to be left alone, still showing what it did before start.
    pub held: Vec<bool>,
    /// When the oldest change in the frame reached the gateway.
    pub since: Option<Instant>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    Dark,
    Hold,
}

/// What a worker is told, beside levels.
#[derive(Debug, Default)]
pub struct Orders {
    /// A new configuration, to which the frame already belongs.
    pub config: Option<Arc<BusConfig>>,
    pub stop: Option<Stop>,
}

#[derive(Debug, Default)]
struct Inbox {
    frame: Frame,
    orders: Orders,
}

/// The lock is held only to copy a frame in or to take it out.
#[derive(Debug, Default)]
pub struct Mailbox {
    inbox: Mutex<Inbox>,
    /// Saves the worker the lock when there is nothing to collect.
    has_mail: AtomicBool,
    /// Set while the frame thread takes the worker's turn.
    in_direct_write: AtomicBool,
    is_paused: AtomicBool,
    pub(super) worker: OnceLock<Thread>,
    pub(super) direct: OnceLock<Weak<dyn Direct>>,
    pub(super) searches: SearchSlot,
    pub stats: Stats,
}

impl Mailbox {
    fn lock(&self) -> MutexGuard<'_, Inbox> {
        self.inbox.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Replaces the frame, whose oldest change came at `since`. The worker is not woken yet.
    pub fn post(&self, frame: &Frame, since: Instant, config: Option<Arc<BusConfig>>) {
        let mut inbox = self.lock();
        inbox.frame.levels.clone_from(&frame.levels);
        inbox.frame.held.clone_from(&frame.held);
        let oldest = *inbox.frame.since.get_or_insert(since);
        if config.is_some() {
            inbox.orders.config = config;
        }
        self.stats.posted_since.set(Some(oldest));
        self.has_mail.store(true, Release);
    }

    pub fn post_stop(&self, stop: Stop) {
        let mut inbox = self.lock();
        inbox.orders.stop = Some(stop);
        self.has_mail.store(true, Release);
    }

    /// While the bus is paused, no turn begins unless it is the one that stops the worker.
    pub fn set_paused(&self, is_paused: bool) {
        self.is_paused.store(is_paused, SeqCst);
        self.wake();
    }

    pub(super) fn is_paused(&self) -> bool {
        self.is_paused.load(SeqCst) && self.lock().orders.stop.is_none()
    }

    /// Whether any thread is taking the worker's turn.
    pub fn is_in_turn(&self) -> bool {
        self.direct.get().and_then(Weak::upgrade).is_some_and(|direct| direct.is_in_turn())
    }

    /// Hands the worker a search for chips. Returns false if another is still waiting.
    pub fn post_search(&self, search: Search) -> bool {
        let is_posted = self.searches.put(search);
        // The worker is woken either way, since it may have found the slot locked.
        self.wake();
        is_posted
    }

    /// Takes any orders, and the frame if it has news. If the frame has no news, `frame.since` is
    /// `None`.
    pub fn collect(&self, frame: &mut Frame) -> Orders {
        frame.since = None;
        if !self.has_mail.load(Acquire) {
            return Orders::default();
        }
        let mut inbox = self.lock();
        self.take_frame(&mut inbox, frame);
        std::mem::take(&mut inbox.orders)
    }

    /// Takes the frame if it has news and no orders go with it, and says whether it did.
    pub fn collect_frame_alone(&self, frame: &mut Frame) -> bool {
        let mut inbox = self.lock();
        if inbox.orders.config.is_some() || inbox.orders.stop.is_some() {
            return false;
        }
        self.take_frame(&mut inbox, frame);
        frame.since.is_some()
    }

    fn take_frame(&self, inbox: &mut Inbox, frame: &mut Frame) {
        self.has_mail.store(false, Relaxed);
        frame.since = inbox.frame.since.take();
        if frame.since.is_some() {
            // The inbox must keep a buffer of the right size, or the next post would allocate.
            frame.levels.resize(inbox.frame.levels.len(), 0);
            std::mem::swap(&mut frame.levels, &mut inbox.frame.levels);
            frame.held.clone_from(&inbox.frame.held);
            self.stats.posted_since.set(None);
        }
    }

    /// Writes the frame on this thread if the bus is ready, and wakes the worker for anything else.
    pub fn write_or_wake(&self) {
        let direct = self.direct.get().and_then(Weak::upgrade);
        self.in_direct_write.store(true, Relaxed);
        let is_done = direct.is_some_and(|direct| direct.write());
        self.in_direct_write.store(false, Relaxed);
        if !is_done {
            self.wake();
        }
    }

    /// Whether a write that has not returned holds the frame thread, and not just the worker.
    pub fn is_stuck_in_direct_write(&self, now: Instant) -> bool {
        self.in_direct_write.load(Relaxed) && self.stats.is_stuck(now)
    }

    pub fn wake(&self) {
        if let Some(worker) = self.worker.get() {
            worker.unpark();
        }
    }
}

//! The newest-wins hand-over from the frame thread to a bus's worker.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::Thread;
use std::time::Instant;

use super::view::{Stats, View};
use crate::rig::{Bus, Timing};

/// A worker's configuration, and where it shows what it has done under it.
#[derive(Debug)]
pub struct BusConfig {
    pub bus: Arc<Bus>,
    pub timing: Timing,
    pub view: View,
}

impl BusConfig {
    pub fn new(bus: Arc<Bus>, timing: Timing) -> Arc<Self> {
        Arc::new(Self { view: View::new(&bus), bus, timing })
    }
}

/// The levels of a whole bus.
#[derive(Debug, Default)]
pub struct Frame {
    pub levels: Vec<u16>,
    /// For each chip, whether it is to be left alone, still showing what it did before start.
    pub held: Vec<bool>,
    /// When the oldest change in it reached the gateway.
    pub since: Option<Instant>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    Dark,
    Hold,
}

#[derive(Debug, Default)]
pub struct Inbox {
    pub frame: Frame,
    /// A new configuration, to which `frame` already belongs.
    pub config: Option<Arc<BusConfig>>,
    pub stop: Option<Stop>,
}

/// The lock is held only to copy levels in or out, and the admin side never takes it.
#[derive(Debug, Default)]
pub struct Mailbox {
    inbox: Mutex<Inbox>,
    pub(super) worker: OnceLock<Thread>,
    pub stats: Stats,
}

impl Mailbox {
    pub(super) fn lock(&self) -> MutexGuard<'_, Inbox> {
        self.inbox.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes the frame, whose oldest change came at `since`. The worker is not woken yet.
    pub(super) fn post(&self, since: Instant, change: impl FnOnce(&mut Inbox)) {
        let mut inbox = self.lock();
        change(&mut inbox);
        self.stats.posted_since.set(Some(*inbox.frame.since.get_or_insert(since)));
    }

    /// Copies out the frame if it has news, and takes any orders.
    pub fn collect(&self, frame: &mut Frame) -> (Option<Arc<BusConfig>>, Option<Stop>) {
        let mut inbox = self.lock();
        frame.since = inbox.frame.since.take();
        if frame.since.is_some() {
            frame.levels.clone_from(&inbox.frame.levels);
            frame.held.clone_from(&inbox.frame.held);
            self.stats.posted_since.set(None);
        }
        (inbox.config.take(), inbox.stop)
    }

    pub(super) fn wake(&self) {
        if let Some(worker) = self.worker.get() {
            worker.unpark();
        }
    }
}

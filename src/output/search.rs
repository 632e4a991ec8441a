//! A search for chips on an I2C bus, which its worker does one address at a time between flushes.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Mutex, PoisonError};

use tokio::sync::oneshot;

use crate::hardware::bus::Fault;
use crate::hardware::chip::Attachment;
use crate::hardware::rig::Bus;

/// The addresses that answered, or why the bus could not be asked.
pub type Found = Result<Vec<u8>, Fault>;

#[derive(Debug)]
pub struct Search {
    /// The addresses that have not been tried yet, the lowest last.
    addresses: Vec<u8>,
    write_only: bool,
    found: Vec<u8>,
    reply: oneshot::Sender<Found>,
}

impl Search {
    /// Tries a model's addresses, except those that a configured chip answers and those for which
    /// `is_taken` is true.
    pub fn new(
        bus: &Bus,
        attachment: &Attachment,
        is_taken: impl Fn(u8) -> bool,
    ) -> (Self, oneshot::Receiver<Found>) {
        let mut addresses: Vec<u8> = attachment.usable_addresses().collect();
        addresses.retain(|&address| !is_taken(address));
        for chip in &bus.chips {
            let theirs = chip.model.on(attachment.kind);
            let is_shared = |address| theirs.is_some_and(|on| on.shared_as(address).is_some());
            addresses.retain(|&address| address != chip.address && !is_shared(address));
        }
        addresses.reverse();
        let found = Vec::with_capacity(addresses.len());
        let (reply, answer) = oneshot::channel();
        (Self { addresses, write_only: attachment.write_only, found, reply }, answer)
    }

    /// Tries one address with `answers`, and returns the search unless it is over.
    pub(super) fn step(
        mut self,
        answers: impl FnOnce(u8, bool) -> Result<bool, Fault>,
    ) -> Option<Self> {
        if self.reply.is_closed() {
            return None;
        }
        let result = match self.addresses.pop() {
            None => Ok(self.found),
            Some(address) => match answers(address, self.write_only) {
                Ok(answered) => {
                    self.found.extend(answered.then_some(address));
                    return Some(self);
                }
                Err(fault) => Err(fault),
            },
        };
        // Whoever asked may have given up just now.
        drop(self.reply.send(result));
        None
    }
}

/// Where a search waits for the worker. It is apart from the frames, and the worker never waits
/// for its lock, so that asking cannot hold up a flush.
#[derive(Debug, Default)]
pub struct SearchSlot {
    search: Mutex<Option<Search>>,
    is_full: AtomicBool,
}

impl SearchSlot {
    /// Returns false if another search is still waiting.
    pub(super) fn put(&self, search: Search) -> bool {
        let mut slot = self.search.lock().unwrap_or_else(PoisonError::into_inner);
        let is_free = slot.as_ref().is_none_or(|waiting| waiting.reply.is_closed());
        if is_free {
            *slot = Some(search);
            self.is_full.store(true, Release);
        }
        is_free
    }

    pub(super) fn take(&self) -> Option<Search> {
        if !self.is_full.load(Acquire) {
            return None;
        }
        let mut slot = self.search.try_lock().ok()?;
        self.is_full.store(false, Relaxed);
        slot.take()
    }
}

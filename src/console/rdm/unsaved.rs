//! The edits that have been accepted and are not saved yet. Later requests see the patch as it will
//! be, so a slow disk does not change the order in which commands take effect.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::net::Ipv4Addr;

use super::edit::Edits;
use crate::patch::Row;

/// Past this many batches, a console's edits join those of the console before it.
const MAX_BATCHES: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct BatchId(u64);

/// Edits that are saved as one change.
#[derive(Debug, Clone)]
pub struct Batch {
    pub id: BatchId,
    /// The console that History names as the author.
    pub console: Ipv4Addr,
    pub edits: Edits,
}

#[derive(Debug, Default)]
pub struct Unsaved {
    /// The batch that is on its way to the disk. It takes no more edits.
    saving: Option<Batch>,
    /// The oldest batch is first.
    waiting: VecDeque<Batch>,
    batches_so_far: u64,
}

impl Unsaved {
    /// Returns the batch that the edits have joined.
    pub fn add(&mut self, console: Ipv4Addr, edits: Edits) -> BatchId {
        let is_full = self.waiting.len() == MAX_BATCHES;
        if let Some(last) = self.waiting.back_mut().filter(|b| b.console == console || is_full) {
            for (number, edit) in edits {
                last.edits.entry(number).or_default().add(edit);
            }
            return last.id;
        }
        self.batches_so_far += 1;
        let id = BatchId(self.batches_so_far);
        self.waiting.push_back(Batch { id, console, edits });
        id
    }

    /// Whether a batch waits, and no other is being saved.
    pub fn is_ready(&self) -> bool {
        self.saving.is_none() && !self.waiting.is_empty()
    }

    pub fn is_saving(&self, id: BatchId) -> bool {
        self.saving.as_ref().is_some_and(|batch| batch.id == id)
    }

    /// The batch to save next. It counts as unsaved until [`Self::end_save`].
    pub fn begin_save(&mut self) -> Option<Batch> {
        self.saving = self.waiting.pop_front();
        self.saving.clone()
    }

    /// Forgets the batch that was being saved, whether it has been saved or refused.
    pub fn end_save(&mut self) -> Option<BatchId> {
        self.saving.take().map(|batch| batch.id)
    }

    /// A row as it will be once everything is saved.
    pub fn applied_to<'a>(&self, row: &'a Row) -> Cow<'a, Row> {
        let mut row = Cow::Borrowed(row);
        for batch in self.saving.iter().chain(&self.waiting) {
            if let Some(edit) = batch.edits.get(&row.number) {
                edit.apply_to_row(row.to_mut());
            }
        }
        row
    }
}

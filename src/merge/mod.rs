//! Sources, priorities, sync and loss, to one level for each slot. Time is an argument.

mod announced;
mod blend;
pub mod buffer_senders;
mod fade;
mod frame_end;
mod identity;
mod lost;
mod merger;
mod path;
pub mod played;
pub mod program;
mod rate;
pub mod rhythm;
mod saved;
mod sequence;
mod settings;
pub mod snapshot;
mod source;
mod sources;
pub mod status;
mod sync;
pub mod taps;
#[cfg(test)]
mod tests;
mod unheard;
mod universe;

pub use merger::{Merger, Update};
pub use saved::{SavedLevels, SavedUniverse};
pub use settings::{MergeMode, OnLoss, Predecessors, Rules, UniverseSettings, predecessors};

//! A universe's slots and their levels, whichever protocol carries them.

use crate::index::UniverseIndex;

/// The slots of one universe.
pub const SLOTS: usize = 512;

pub type Levels = [u8; SLOTS];

/// One slot of one universe.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Slot {
    pub universe: UniverseIndex,
    /// From 0.
    pub index: usize,
}

/// Levels as two hexadecimal digits each.
pub fn hex(levels: impl Iterator<Item = u8>) -> String {
    let digit = |nibble: u8| char::from(b"0123456789abcdef"[usize::from(nibble)]);
    levels.flat_map(|level| [digit(level >> 4), digit(level & 15)]).collect()
}

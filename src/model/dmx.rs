//! A universe's slots and their levels, whichever protocol carries them.

use super::index::UniverseIndex;

/// The slots of one universe.
pub const SLOTS: usize = 512;

pub type Levels = [u8; SLOTS];

/// One slot of one universe.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Slot {
    pub universe: UniverseIndex,
    /// The slot's place in its universe, from 0.
    pub index: usize,
}

/// Levels as two hexadecimal digits each.
pub fn hex(levels: impl Iterator<Item = u8>) -> String {
    let digit = |nibble: u8| char::from(b"0123456789abcdef"[usize::from(nibble)]);
    levels.flat_map(|level| [digit(level >> 4), digit(level & 15)]).collect()
}

/// The 16-bit level in a coarse slot and the fine one after it.
pub fn wide_level(levels: &Levels, coarse: usize) -> u16 {
    u16::from_be_bytes([levels[coarse], levels[coarse + 1]])
}

pub fn set_wide_level(levels: &mut Levels, coarse: usize, level: u16) {
    levels[coarse..coarse + 2].copy_from_slice(&level.to_be_bytes());
}

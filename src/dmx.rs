//! A universe's slots and their levels, whichever protocol carries them.

/// The slots of one universe.
pub const SLOTS: usize = 512;

pub type Levels = [u8; SLOTS];

/// One slot of one universe. Both count from 0; the universe is its place in the configuration.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Slot {
    pub universe: usize,
    pub index: usize,
}

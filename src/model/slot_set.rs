//! A set of one universe's slots.

use std::ops::{BitOr, Sub};

use serde::{Deserialize, Serialize};

use super::dmx::SLOTS;

const WORD: usize = u64::BITS as usize;

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct SlotSet([u64; SLOTS / WORD]);

impl SlotSet {
    pub const ALL: Self = Self([u64::MAX; SLOTS / WORD]);

    /// The slots, from 0, for which `has` is true.
    pub fn from_fn(has: impl Fn(usize) -> bool) -> Self {
        let mut set = Self::default();
        for slot in 0..SLOTS {
            set.0[slot / WORD] |= u64::from(has(slot)) << (slot % WORD);
        }
        set
    }

    pub fn insert(&mut self, slot: usize) {
        self.0[slot / WORD] |= 1 << (slot % WORD);
    }

    pub fn contains(&self, slot: usize) -> bool {
        self.0[slot / WORD] >> (slot % WORD) & 1 == 1
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub fn iter(self) -> impl Iterator<Item = usize> {
        (0..SLOTS).filter(move |&slot| self.contains(slot))
    }
}

impl BitOr for SlotSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|n| self.0[n] | other.0[n]))
    }
}

impl Sub for SlotSet {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(std::array::from_fn(|n| self.0[n] & !other.0[n]))
    }
}

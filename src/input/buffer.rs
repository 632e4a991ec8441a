//! How a protocol that has one buffer of bytes, and no universes, is laid over the universes.

/// The buffer fills the universes in the order of their ids.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct BufferMap {
    /// The id of the universe that the byte at `offset` lands on.
    pub first_id: u32,
    /// The configuration names that universe. Otherwise it is the lowest.
    pub names_first: bool,
    /// How many bytes each universe takes.
    pub slots: u32,
    pub offset: u32,
}

impl BufferMap {
    /// How many universes' worth of bytes come before a universe, if the buffer reaches it.
    pub fn place_of(self, id: u32) -> Option<u32> {
        id.checked_sub(self.first_id)
    }

    /// The byte that lands on a slot, as the sender counts it. Both count from 0.
    pub fn byte_of(self, id: u32, slot: usize) -> Option<u64> {
        let before = u64::from(self.place_of(id)?) * u64::from(self.slots);
        (slot < self.slots as usize).then(|| u64::from(self.offset) + before + slot as u64)
    }

    /// Whether the configuration says the same for both.
    pub fn has_same_keys_as(self, other: Self) -> bool {
        let keys = |map: Self| (map.names_first.then_some(map.first_id), map.slots, map.offset);
        keys(self) == keys(other)
    }
}

//! Positions in lists, from 0. Each kind has a type, so that it cannot be mistaken for another
//! kind, or for a universe's id.

pub use index_vec::IndexVec;
use index_vec::define_index_type;

define_index_type! {
    /// A universe, in the order of the file.
    pub struct UniverseIndex = usize;
}

define_index_type! {
    /// A bus, in the order of the file.
    pub struct BusIndex = usize;
}

define_index_type! {
    /// A supply, in the order of the file.
    pub struct SupplyIndex = usize;
}

define_index_type! {
    /// A chip among those of its bus.
    pub struct ChipIndex = usize;
}

define_index_type! {
    /// A universe among those that feed one bus.
    pub struct FeedIndex = usize;
}

define_index_type! {
    /// A host among those whose rhythm is being followed.
    pub struct SenderIndex = usize;
}

//! The edits that a person asks for, in lights and pixels.

use std::collections::BTreeMap;

use serde::Deserialize;
use utoipa::ToSchema;

use crate::config::record::Record;
use crate::model::setting::Value;

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Edit {
    Add(AddLights),
    Resize(ResizeFixture),
    Move(MoveFixture),
    /// Two fixtures, by number, take each other's addresses.
    #[schema(value_type = Vec<u32>)]
    Swap([u32; 2]),
    Set(SetKeys),
}

/// Adds fixtures, with the bus, the chips and the universes that they need.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct AddLights {
    /// The name for a new bus, for new chips, and for fixtures without a `label`.
    pub name: String,
    /// The `name` of an existing bus, or the keys of a new one. A bus that has the `device`
    /// already is used.
    #[schema(value_type = BTreeMap<String, Value>)]
    pub bus: Record,
    /// The `model`, and any other keys for new chips. The free outputs of the bus's chips of that
    /// model are used first, unless `address` names another chip.
    #[schema(value_type = BTreeMap<String, Value>)]
    pub chip: Record,
    /// Each fixture's `pixels` (1 by default) and any patch keys, in the order of the wire.
    #[schema(value_type = Vec<BTreeMap<String, Value>>)]
    pub fixtures: Vec<Record>,
    /// Where the first fixture starts; by default after everything that is patched.
    pub universe: Option<u32>,
    pub slot: Option<usize>,
}

/// Changes a fixture's length. On a strip, the strip's length and its later sections follow.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ResizeFixture {
    pub fixture: u32,
    pub pixels: usize,
    /// The new width of a matrix.
    pub columns: Option<usize>,
}

/// Gives a fixture another address; by default the one after everything else that is patched.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct MoveFixture {
    pub fixture: u32,
    /// Further fixtures, which get the addresses after it.
    #[serde(default)]
    pub with: Vec<u32>,
    pub universe: Option<u32>,
    pub slot: Option<usize>,
}

/// Sets keys of a `fixture`, or of the entry of a `table` that has this `name`.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SetKeys {
    pub fixture: Option<u32>,
    /// `bus`, `chip`, `universe` or `supply`. A supply that does not exist is made. Or a
    /// protocol's table, such as `ddp`, which needs no name.
    pub table: Option<String>,
    /// For a universe, its id.
    pub name: Option<String>,
    /// Null removes a key.
    pub keys: BTreeMap<String, Option<Value>>,
}

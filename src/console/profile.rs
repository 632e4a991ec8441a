//! The patch as a console needs it. A console's fixture has consecutive slots in one universe, and a
//! profile that says what each does. The exports and RDM both start from here.

use std::collections::HashMap;
use std::ops::Range;

use crate::model::dmx::Slot;
use crate::model::index::UniverseIndex;
use crate::model::stable_id::stable_id;
use crate::patch::{Function, Part, Place, Row};

/// The maker's name in every profile.
pub const MAKER: &str = "ledgate";
/// What one slot of a profile does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Role {
    pub function: Function,
    /// The slot's place among the profile's cells. A master has none.
    pub cell: Option<usize>,
    /// The slot is the low byte of the slot before it.
    pub fine: bool,
}

impl Role {
    const MASTER: Self = Self { function: Function::Master, cell: None, fine: false };
}

/// A type of fixture.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Profile {
    /// Profiles with the same name are the same. The name is ASCII, and fit for a file's name.
    pub name: String,
    pub slots: Vec<Role>,
    /// Where each cell is, from the top left of the box round them all.
    pub cells: Vec<Place>,
}

impl Profile {
    /// A master slot by itself.
    pub fn master() -> Self {
        Self { name: "Master".to_owned(), slots: vec![Role::MASTER], cells: Vec::new() }
    }

    /// The number that RDM gives the model, and by which GDTF names it.
    pub fn model_id(&self) -> u16 {
        stable_id(format!("model {}", self.name)).as_u128() as u16
    }

    pub fn columns(&self) -> usize {
        self.cells.iter().map(|place| place.column + 1).max().unwrap_or(1)
    }

    pub fn rows(&self) -> usize {
        self.cells.last().map_or(1, |place| place.row + 1)
    }

    /// As in "Red", or "Red 3 fine".
    pub fn slot_name(&self, role: Role) -> String {
        let mut name = role.function.name().to_owned();
        if let Some(cell) = role.cell.filter(|_| self.cells.len() > 1) {
            name += &format!(" {}", cell + 1);
        }
        if role.fine {
            name += " fine";
        }
        name
    }

    fn shape(&self) -> String {
        let cells = self.cells.len();
        let columns = self.columns();
        match self.rows() {
            1 if cells == 1 => String::new(),
            1 => format!(" x{cells}"),
            rows if rows * columns == cells => format!(" {columns}x{rows}"),
            _ => format!(" x{cells} in {columns} from {}", self.cells[0].column + 1),
        }
    }
}

/// A row, or its share of one universe, as a console patches it.
#[derive(Debug, Clone)]
pub struct ConsoleFixture {
    pub universe: UniverseIndex,
    /// The slots in that universe, from 0.
    pub slots: Range<usize>,
    pub profile: Profile,
    /// Where the profile's top left is in the row's picture.
    pub origin: Place,
}

impl ConsoleFixture {
    /// `own_master` is the row's master slot, if [`Masters::own`] makes it part of the profile.
    pub fn new(row: &Row, part: &Part, own_master: Option<Slot>) -> Self {
        let offsets = part.offset..part.offset + part.slots.len();
        let first_cell = row.slot_use(offsets.start).cell;
        let last_cell = row.slot_use(offsets.end - 1).cell;

        let mut cells: Vec<_> = (first_cell..=last_cell).map(|n| row.layout.place(n)).collect();
        let left = cells.iter().map(|place| place.column).min().unwrap_or(0);
        let origin = Place { column: left, row: cells[0].row };
        for place in &mut cells {
            place.column -= origin.column;
            place.row -= origin.row;
        }

        let mut slots = Vec::new();
        for offset in offsets.clone() {
            let slot = row.slot_use(offset);
            let function = Function::of(slot.colour, &row.layout.pixel);
            let fine = slot.fine && function != Function::Unused;
            slots.push(Role { function, cell: Some(slot.cell - first_cell), fine });
        }

        let mut profile = Profile { name: cell_name(row), slots, cells };
        profile.name += &profile.shape();
        let cell_slots = row.layout.slots_per_cell();
        if !offsets.start.is_multiple_of(cell_slots) || !offsets.end.is_multiple_of(cell_slots) {
            let skipped = offsets.start % cell_slots;
            profile.name += &format!(" slots {}-{}", skipped + 1, skipped + offsets.len());
        }

        let mut slots = part.slots.clone();
        match own_master {
            Some(master) if master.index < slots.start => {
                slots.start -= 1;
                profile.slots.insert(0, Role::MASTER);
                profile.name += " master first";
            }
            Some(_) => {
                slots.end += 1;
                profile.slots.push(Role::MASTER);
                profile.name += " master last";
            }
            None => {}
        }
        Self { universe: part.universe, slots, profile, origin }
    }
}

/// As in "Dimmer", or "GRBW 16-bit".
fn cell_name(row: &Row) -> String {
    let functions = Function::all_of(&row.layout.pixel);
    let name: String = match functions[..] {
        [Function::Dimmer] => "Dimmer".to_owned(),
        _ => functions.into_iter().map(Function::letters).collect(),
    };
    if row.layout.wide { name + " 16-bit" } else { name }
}

/// How many rows each master slot dims.
pub struct Masters(HashMap<(UniverseIndex, usize), usize>);

impl Masters {
    pub fn new<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Self {
        let mut counts = HashMap::new();
        for master in rows.into_iter().filter_map(|row| row.master) {
            *counts.entry((master.universe, master.index)).or_default() += 1;
        }
        Self(counts)
    }

    /// Moves a master that dims one row. Returns false, and moves nothing, if `to` is a master too.
    pub fn move_to_free(&mut self, from: Slot, to: Slot) -> bool {
        let is_free = !self.0.contains_key(&(to.universe, to.index));
        if is_free {
            self.0.remove(&(from.universe, from.index));
            self.0.insert((to.universe, to.index), 1);
        }
        is_free
    }

    /// A row's master slot, if it can be part of its profile: the row lies in one universe, the
    /// master is next to its slots, and no other row has it.
    pub fn own(&self, row: &Row) -> Option<Slot> {
        let master = row.master?;
        let [part] = &row.parts()[..] else { return None };
        let adjoins = master.index + 1 == part.slots.start || master.index == part.slots.end;
        let shared = self.0[&(master.universe, master.index)] > 1;
        (master.universe == part.universe && adjoins && !shared).then_some(master)
    }
}

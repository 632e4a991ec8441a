//! The rig as a console's show: numbered universes, and fixtures that each have one address. MVR and
//! QLC+ are both written from it.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::ops::Range;

use uuid::Uuid;

use super::Export;
use super::xml::is_unwritable;
use crate::console::profile::{ConsoleFixture, Masters, Profile};
use crate::input::Protocol;
use crate::model::dmx::{SLOTS, Slot};
use crate::model::index::UniverseIndex;
use crate::model::stable_id::stable_id;
use crate::model::words::{list, plural};
use crate::patch::{Place, Row};

/// The distance between cells. The patch knows no sizes, so this is made up.
pub const PITCH_MM: i64 = 50;
/// The gap between one row's picture and the next, in cells.
const GAP: usize = 4;
/// A row's later parts are numbered from its own number times this, and its master gets that
/// product itself.
const PART_NUMBERS: u64 = 1000;

/// One fixture on the console.
#[derive(Debug)]
pub struct Patched<'a> {
    /// The row that the fixture is, or is a part of. A master has none.
    pub row: Option<&'a Row>,
    pub number: u64,
    pub name: String,
    pub id: Uuid,
    pub universe: UniverseIndex,
    /// The fixture's slots, from 0.
    pub slots: Range<usize>,
    /// The name of the fixture's profile.
    pub profile: String,
    /// Where the profile's top left is in its row's picture.
    pub origin: Place,
    /// Where that picture starts on the stage, in cells from the left.
    pub left: usize,
    /// The number of an earlier fixture that has some of its slots.
    pub overlaps: Option<u64>,
}

#[derive(Debug)]
pub struct Show<'a> {
    pub export: Export<'a>,
    /// The console's number, from 1, for each universe that has a fixture.
    pub universes: BTreeMap<UniverseIndex, u32>,
    pub profiles: BTreeMap<String, Profile>,
    /// The parts of a row stand together.
    pub fixtures: Vec<Patched<'a>>,
    /// The warnings that apply to every format.
    pub warnings: Vec<String>,
    numbers: BTreeSet<u64>,
    /// How far the stage is filled, in cells.
    width: usize,
}

impl<'a> Show<'a> {
    pub fn new(export: Export<'a>) -> Self {
        let rows = &export.config.rows;
        let mut show = Self {
            export,
            universes: BTreeMap::new(),
            profiles: BTreeMap::new(),
            fixtures: Vec::new(),
            warnings: Vec::new(),
            numbers: rows.iter().map(|row| row.number.into()).collect(),
            width: 0,
        };
        if rows.is_empty() {
            show.warnings.push("the patch is empty, so the file has no fixtures".to_owned());
        }
        let masters = Masters::new(rows);
        let mut dimmed: BTreeMap<(UniverseIndex, usize), Vec<u32>> = BTreeMap::new();
        let mut by_number: Vec<_> = rows.iter().collect();
        by_number.sort_by_key(|row| row.number);
        for row in by_number {
            let own_master = masters.own(row);
            show.add_row(row, own_master);
            if let Some(master) = row.master.filter(|_| own_master.is_none()) {
                dimmed.entry((master.universe, master.index)).or_default().push(row.number);
            }
        }
        for ((universe, index), numbers) in dimmed {
            show.add_master(Slot { universe, index }, &numbers);
        }
        show.find_overlaps();
        show.number_universes();
        show
    }

    /// The number of each fixture that shares slots with an earlier one, and that one's number.
    pub fn overlaps(&self) -> impl Iterator<Item = (u64, u64)> {
        self.fixtures.iter().filter_map(|fixture| Some((fixture.number, fixture.overlaps?)))
    }

    pub fn profile(&self, fixture: &Patched) -> &Profile {
        &self.profiles[&fixture.profile]
    }

    fn keep(&mut self, profile: Profile) -> String {
        let name = profile.name.clone();
        self.profiles.entry(name.clone()).or_insert(profile);
        name
    }

    /// `wanted` if it is free, and otherwise one more than the highest.
    fn spare_number(&mut self, wanted: u64) -> u64 {
        let number = match self.numbers.last() {
            Some(highest) if self.numbers.contains(&wanted) => highest + 1,
            _ => wanted,
        };
        self.numbers.insert(number);
        number
    }

    fn add_row(&mut self, row: &'a Row, own_master: Option<Slot>) {
        let parts = row.parts();
        let row_number = u64::from(row.number);
        let mut numbers = Vec::new();
        for (n, part) in (1..).zip(&parts) {
            let fixture = ConsoleFixture::new(row, part, own_master);
            let mut name = title(row);
            if parts.len() > 1 {
                name += &format!(" ({n} of {})", parts.len());
            }
            let number = match n {
                1 => row_number,
                _ => self.spare_number(row_number * PART_NUMBERS + n),
            };
            numbers.push(number);
            let profile = self.keep(fixture.profile);
            self.fixtures.push(Patched {
                row: Some(row),
                number,
                name,
                id: stable_id(format!("fixture {row_number} part {n} of {}", self.export.name)),
                universe: fixture.universe,
                slots: fixture.slots,
                profile,
                origin: fixture.origin,
                left: self.width,
                overlaps: None,
            });
        }
        self.width += row.layout.columns() + GAP;

        if parts.len() > 1 {
            self.warnings.push(format!(
                "fixture {row_number} spans {} universes, so the console gets it as fixtures {}",
                parts.len(),
                list(&numbers)
            ));
        }
        let cell_slots = row.layout.slots_per_cell();
        if parts.iter().any(|part| !part.offset.is_multiple_of(cell_slots)) {
            self.warnings.push(format!(
                "fixture {row_number} wraps in the middle of a pixel, which the console sees as \
                 two: choose a first slot and a wrap that leave room for whole pixels of \
                 {cell_slots} slots"
            ));
        }
        if row.label.contains(is_unwritable) {
            self.warnings.push(format!(
                "the label of fixture {row_number} has control characters, which became spaces"
            ));
        }
    }

    /// A master slot that is no part of a profile becomes a dimmer. `dimmed` is in order.
    fn add_master(&mut self, slot: Slot, dimmed: &[u32]) {
        let number = self.spare_number(u64::from(dimmed[0]) * PART_NUMBERS);
        let fixtures = plural(dimmed.len(), "fixture");
        self.warnings.push(format!(
            "the master slot of {fixtures} {} is shared or stands apart, so the console gets \
             it as fixture {number}, a dimmer that must be up",
            list(dimmed)
        ));
        let profile = self.keep(Profile::master());
        self.fixtures.push(Patched {
            row: None,
            number,
            name: format!("Master of {}", list(dimmed)),
            id: stable_id(format!("master of fixture {} of {}", dimmed[0], self.export.name)),
            universe: slot.universe,
            slots: slot.index..slot.index + 1,
            profile,
            origin: Place { column: 0, row: 0 },
            left: self.width,
            overlaps: None,
        });
        self.width += 1 + GAP;
    }

    fn find_overlaps(&mut self) {
        let mut owners: HashMap<UniverseIndex, Vec<Option<u64>>> = HashMap::new();
        for fixture in &mut self.fixtures {
            let owners = owners.entry(fixture.universe).or_insert_with(|| vec![None; SLOTS]);
            let owners = &mut owners[fixture.slots.clone()];
            fixture.overlaps = owners.iter().find_map(|&owner| owner);
            if fixture.overlaps.is_none() {
                owners.fill(Some(fixture.number));
            }
        }
    }

    /// A universe keeps its sACN number, or else gets Art-Net + 1. If that is taken, or there is
    /// neither, it goes after all the others.
    fn number_universes(&mut self) {
        let settings = &self.export.config.universes;
        let mut used: Vec<_> = self.fixtures.iter().map(|fixture| fixture.universe).collect();
        used.sort_by_key(|&index| (settings[index].numbers.get(Protocol::Sacn).is_none(), index));
        used.dedup();
        let mut taken = HashSet::new();
        let mut homeless = Vec::new();
        for index in used {
            let from_artnet =
                settings[index].numbers.get(Protocol::ArtNet).map(|artnet| artnet + 1);
            match settings[index].numbers.get(Protocol::Sacn).or(from_artnet) {
                Some(number) if taken.insert(number) => drop(self.universes.insert(index, number)),
                _ => homeless.push(index),
            }
        }
        let after_all = taken.into_iter().max().unwrap_or(0) + 1;
        for (number, index) in (after_all..).zip(homeless) {
            self.universes.insert(index, number);
            let id = settings[index].id;
            self.warnings.push(match settings[index].numbers.get(Protocol::ArtNet) {
                Some(artnet) => format!(
                    "two universes would be number {} on the console, so the one with id {id} is \
                     number {number}: send that as Art-Net {artnet}",
                    artnet + 1
                ),
                None => format!(
                    "the universe with id {id} is number {number} on the console, which cannot \
                     reach it: give it an artnet or sacn number"
                ),
            });
        }
    }
}

/// What a console calls a row.
pub fn title(row: &Row) -> String {
    match row.label.trim() {
        "" => format!("Fixture {}", row.number),
        label => label.to_owned(),
    }
}

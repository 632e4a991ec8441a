//! Makes a look from what shows or from given levels, and saves it in the configuration.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::config::Config;
use crate::config::player::look::{self, FixtureLevels, Fixtures, Look};
use crate::config::record::Record;
use crate::config::setup::Setup;
use crate::engine::snapshot::Snapshot;
use crate::model::dmx::Slot;
use crate::model::setting::Value;
use crate::patch::{Colour, Row};

/// One fixture of a look. Give `levels` or `colour`.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct LookFixture {
    pub number: u32,
    /// One pixel, as the console would send it. It is repeated along the fixture.
    #[schema(value_type = Option<Vec<u32>>)]
    pub levels: Option<Vec<u8>>,
    /// Red, green and blue, 0 to 255. A white emitter shows the white in it, and a dimmer its
    /// highest level.
    #[schema(value_type = Option<Vec<u32>>)]
    pub colour: Option<[u8; 3]>,
}

/// The lit fixtures as they show now, without any test.
pub fn from_snapshot(snapshot: &Snapshot) -> Result<Fixtures, String> {
    let config = &snapshot.running.config;
    if config.universes.indices().all(|universe| snapshot.merge.levels(universe).is_none()) {
        return Err("there are no levels to record: send the look from the console first".into());
    }
    let level = |slot: Slot| snapshot.merge.levels(slot.universe).map_or(0, |all| all[slot.index]);
    let mut fixtures = Fixtures::new();
    for row in &config.rows {
        let slots = (0..row.layout.slots()).map(|offset| level(row.slot_at(offset))).collect();
        let master = row.master.map_or(u8::MAX, level);
        let levels = FixtureLevels::new(slots, row.layout.slots_per_cell(), master);
        // Controls that a look leaves out are at full, so dark ones must be named.
        if !levels.is_dark() || row.controls {
            fixtures.insert(row.number, levels);
        }
    }
    Ok(fixtures)
}

/// Lays the given fixtures over `base`. Fixtures that the patch no longer has are dropped.
pub fn from_levels(
    mut base: Fixtures,
    given: &[LookFixture],
    config: &Config,
) -> Result<Fixtures, String> {
    let rows: HashMap<_, _> = config.rows.iter().map(|row| (row.number, row)).collect();
    base.retain(|number, _| rows.contains_key(number));
    for fixture @ LookFixture { number, .. } in given {
        let row = rows.get(number).ok_or(format!("there is no fixture {number}"))?;
        // A master slot that other fixtures of the look share must stay where it is.
        let shares_master = |other: &u32| other != number && rows[other].master == row.master;
        let master = match row.master {
            Some(_) => {
                base.iter().find(|(other, _)| shares_master(other)).map(|(_, own)| own.master)
            }
            None => None,
        };
        let slots = pixel(fixture, row)?;
        let levels =
            FixtureLevels::new(slots, row.layout.slots_per_cell(), master.unwrap_or(u8::MAX));
        if levels.is_dark() && !row.controls {
            base.remove(number);
        } else {
            base.insert(*number, levels);
        }
    }
    Ok(base)
}

/// A 16-bit fixture takes a level for each slot, or one for each pair.
fn pixel(fixture: &LookFixture, row: &Row) -> Result<Vec<u8>, String> {
    let number = fixture.number;
    let order = &row.layout.pixel.order;
    let levels = match (&fixture.levels, fixture.colour) {
        (Some(slots), None) if slots.len() == row.layout.slots_per_cell() => {
            return Ok(slots.clone());
        }
        (Some(levels), None) if levels.len() == order.len() => levels.clone(),
        (Some(levels), None) => {
            let (takes, given) = (order.len(), levels.len());
            return Err(format!("fixture {number} takes {takes} levels for a pixel, not {given}"));
        }
        (None, Some(colour)) => levels_of_colour(colour, row),
        _ => return Err(format!("give fixture {number} either levels or a colour")),
    };
    Ok(levels.into_iter().flat_map(|level| vec![level; row.layout.width()]).collect())
}

fn levels_of_colour(rgb: [u8; 3], row: &Row) -> Vec<u8> {
    let pixel = &row.layout.pixel;
    let highest = rgb.into_iter().max().unwrap_or(0);
    let white = pixel.order.white().filter(|&white| pixel.uses(white));
    let shared = rgb.into_iter().min().filter(|_| white.is_some()).unwrap_or(0);
    let has_colours = Colour::RGB.iter().any(|&colour| pixel.order.has(colour));
    let level = |colour: Colour| match Colour::RGB.iter().position(|&each| each == colour) {
        Some(place) => rgb[place] - shared,
        None if !has_colours => highest,
        None if Some(colour) == white => shared,
        None => 0,
    };
    pixel.order.iter().map(|letter| letter.map_or(0, level)).collect()
}

/// Each lit fixture's first pixel, as its slots and as the nearest colour.
pub fn describe(look: &Look, config: &Config) -> Vec<LookFixture> {
    let mut fixtures = Vec::new();
    for row in config.rows.iter().filter(|row| !row.controls) {
        let Some(levels) = look.fixtures.get(&row.number) else { continue };
        let slots = levels.pixel(0);
        let level = |colour| {
            let place = row.layout.pixel.order.position(colour)?;
            slots.get(place * row.layout.width()).copied()
        };
        let white = [Colour::White, Colour::Cool].into_iter().filter_map(level).max().unwrap_or(0);
        let colour = Colour::RGB.map(|colour| level(colour).unwrap_or(0).saturating_add(white));
        let levels = Some(slots.to_vec());
        fixtures.push(LookFixture { number: row.number, levels, colour: Some(colour) });
    }
    fixtures
}

/// Adds a look to the tables, or replaces the one of that name. Its fade stays unless one is given.
pub fn put(setup: &mut Setup, name: &str, fade_ms: Option<u32>, fixtures: &Fixtures) {
    let looks = setup.look.get_or_insert_default();
    let place = looks.iter().position(|look| is_named(look, name)).unwrap_or_else(|| {
        looks.push([("name".to_owned(), name.into())].into());
        looks.len() - 1
    });
    looks[place].insert("fixtures".to_owned(), Value::Text(look::write(fixtures)));
    looks[place].extend(fade_ms.map(|fade| ("fade_ms".to_owned(), Value::Integer(fade.into()))));
}

pub fn remove(setup: &mut Setup, name: &str) {
    setup.look.get_or_insert_default().retain(|look| !is_named(look, name));
}

fn is_named(look: &Record, name: &str) -> bool {
    look.get("name") == Some(&name.into())
}

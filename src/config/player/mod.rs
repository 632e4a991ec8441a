//! Reads the player's tables: the looks, the timetable with its periods, and the triggers.

pub mod look;
pub mod periods;
pub mod triggers;

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;

use self::look::{Fixtures, Look, check_name};
use self::periods::Timetable;
use self::triggers::Trigger;
use super::Problems;
use super::player_keys as keys;
use super::reader::{Entry, Reader};
use crate::hardware::rig::Bus;
use crate::merge::UniverseSettings;
use crate::model::words;
use crate::patch::Row;

#[derive(Debug)]
pub struct PlayerSettings {
    pub looks: Vec<Arc<Look>>,
    pub timetable: Arc<Timetable>,
    pub triggers: Vec<Trigger>,
}

impl PlayerSettings {
    pub fn look(&self, name: &str) -> Option<&Arc<Look>> {
        self.looks.iter().find(|look| look.name == name)
    }

    /// Each name that the configuration plays, with the words for what plays it.
    pub fn uses(&self) -> impl Iterator<Item = (&str, String)> {
        let periods = self.timetable.periods.iter().zip(1..);
        let periods = periods.map(|(period, row)| (&*period.play, format!("period {row}")));
        let otherwise = self.timetable.otherwise.as_deref();
        let otherwise = otherwise.map(|play| (play, "the timetable".to_owned()));
        let triggers = self.triggers.iter().zip(1..);
        let triggers = triggers.map(|(trigger, row)| (&*trigger.play, format!("trigger {row}")));
        periods.chain(otherwise).chain(triggers)
    }
}

#[derive(Deserialize)]
struct LookKeys {
    name: Option<String>,
    fade_ms: u64,
    fixtures: Option<String>,
}

pub(super) fn read(
    reader: &Reader,
    universes: &[UniverseSettings],
    buses: &[&Bus],
    rows: &[Row],
) -> Result<PlayerSettings, Problems> {
    Ok(PlayerSettings {
        looks: looks(reader, rows),
        timetable: Arc::new(periods::read(reader)?),
        triggers: triggers::read(reader, universes, buses, rows),
    })
}

fn looks(reader: &Reader, rows: &[Row]) -> Vec<Arc<Look>> {
    let entries = reader.list("look");
    if entries.is_empty() {
        return Vec::new();
    }
    let rows: HashMap<_, _> = rows.iter().map(|row| (row.number, row)).collect();
    let mut lines_by_name = HashMap::new();
    let mut looks = Vec::new();
    for entry in entries {
        let Some(given) = entry.read::<LookKeys>(keys::LOOK) else { continue };
        let Some(name) = given.name else { continue };
        if let Err(mistake) = check_name(&name) {
            entry.error("name", mistake);
        }
        if let Some(line) = lines_by_name.insert(name.clone(), entry.line()) {
            entry.name_is_taken(&name, line);
        }
        let fixtures = look::parse(&given.fixtures.unwrap_or_default());
        let Ok(fixtures) = fixtures.map_err(|mistake| entry.error("fixtures", mistake)) else {
            continue;
        };
        warn_of_misfits(entry, &fixtures, &rows);
        looks.push(Arc::new(Look { name, fade: Duration::from_millis(given.fade_ms), fixtures }));
    }
    looks
}

/// Warns of the fixtures that the patch has lost or changed since a look was made.
fn warn_of_misfits(entry: Entry, fixtures: &Fixtures, rows: &HashMap<u32, &Row>) {
    let mut gone = BTreeSet::new();
    let mut changed = BTreeSet::new();
    for (&number, levels) in fixtures {
        match rows.get(&number) {
            None => gone.insert(number),
            Some(row) if row.layout.slots_per_cell() != levels.pixel(0).len() => {
                changed.insert(number)
            }
            Some(_) => continue,
        };
    }
    if !gone.is_empty() {
        let gone = words::ranges("fixture", &gone);
        entry.warn("fixtures", format!("this look lights {gone}, which the patch lacks"));
    }
    if !changed.is_empty() {
        let changed = words::ranges("fixture", &changed);
        let words =
            format!("this look has another kind of pixel for {changed}: set the colour again");
        entry.warn("fixtures", words);
    }
}

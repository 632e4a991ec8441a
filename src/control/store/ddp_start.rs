//! Keeps DDP on the same fixtures through a change of universes. DDP starts at the lowest id unless
//! the file names another, so a new or missing universe would move every byte.

use std::collections::{BTreeSet, HashMap};

use crate::config::file::ConfigText;
use crate::config::setup::Setup;
use crate::config::{Config, edit};
use crate::input::Protocol;
use crate::model::setting::Value;
use crate::patch::Row;

/// The new configuration with DDP's first universe written into it, if that keeps more fixtures
/// where they were in the buffer.
pub fn keep(old: &Config, new: &Config, text: &str) -> Option<(ConfigText, Config)> {
    let first_id = better_start(old, new)?;
    let mut setup = Setup::parse(text).ok()?;
    let ddp = setup.protocol_mut(Protocol::Ddp);
    ddp.insert("universe".to_owned(), Value::Integer(first_id.into()));
    let source = ConfigText::new(edit::apply(text, &setup).ok()?);
    // This fails for a new universe that only DDP could reach, so the move was asked for.
    let config = source.parse().ok()?;
    Some((source, config))
}

fn better_start(old: &Config, new: &Config) -> Option<u32> {
    let (old_map, new_map) = (old.ddp()?, new.ddp()?);
    let ids = |config: &Config| config.universes.iter().map(|u| u.id).collect::<BTreeSet<_>>();
    let new_ids = ids(new);
    if !old_map.has_same_keys_as(new_map) || ids(old) == new_ids {
        return None;
    }
    let id_of = |config: &Config, row: &Row| config.universes[row.universes[0]].id;
    let old_ids: HashMap<_, _> = old.rows.iter().map(|row| (row.number, id_of(old, row))).collect();
    // For each fixture, the start that keeps it in its place.
    let mut wishes = Vec::new();
    let mut start_after_renumbering = None;
    for row in &new.rows {
        let Some(&old_id) = old_ids.get(&row.number) else { continue };
        let wish = old_map.place_of(old_id).and_then(|place| id_of(new, row).checked_sub(place));
        wishes.extend(wish);
        if !new_ids.contains(&old_id) {
            start_after_renumbering = start_after_renumbering.or(wish);
        }
    }
    let kept_by = |start: &u32| wishes.iter().filter(|&wish| wish == start).count();
    let best = start_after_renumbering.into_iter().chain([old_map.first_id]).max_by_key(kept_by)?;
    (kept_by(&best) > kept_by(&new_map.first_id)).then_some(best)
}

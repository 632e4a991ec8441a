//! Records what universes show as their loss scene.

use std::sync::Arc;

use super::store::{Changed, Conditions, Refused, Store};
use crate::config::setup::Setup;
use crate::config::{Problem, Problems};
use crate::engine::frames::Frames;
use crate::model::dmx::hex;
use crate::model::setting::Value;

fn invalid(message: impl Into<String>) -> Refused {
    Problems::from(Problem::new(None, message.into())).into()
}

/// Saves what the chosen universes (by default all) show now as their loss scene. With `use_it`,
/// their `on_loss` becomes the scene too.
pub async fn record(
    frames: &Frames,
    store: &Arc<Store>,
    ids: Option<Vec<u32>>,
    use_it: bool,
    conditions: Conditions,
) -> Result<Changed, Refused> {
    let snapshot = frames.snapshot().await;
    let universes = &snapshot.running.config.universes;
    if let Some(id) = ids.iter().flatten().find(|&&id| universes.iter().all(|u| u.id != id)) {
        return Err(invalid(format!("universe {id} does not exist")));
    }
    let mut scenes = Vec::new();
    for (index, universe) in universes.iter_enumerated() {
        let is_chosen = ids.as_ref().is_none_or(|ids| ids.contains(&universe.id));
        if let Some(levels) = snapshot.merge.levels(index).filter(|_| is_chosen) {
            let used = levels.iter().rposition(|&level| level != 0).map_or(1, |last| last + 1);
            scenes.push((universe.id, hex(levels[..used].iter().copied())));
        }
    }
    if scenes.is_empty() {
        return Err(invalid("there are no levels to record: send the look from the console first"));
    }
    let record = move |setup: &mut Setup| {
        for (id, scene) in scenes {
            let Some(universe) = setup.universe_mut(id) else { continue };
            universe.insert("scene".into(), Value::Text(scene));
            if use_it {
                universe.insert("on_loss".into(), "scene".into());
            }
        }
    };
    store.change_setup(conditions, record).await
}

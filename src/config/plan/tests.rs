//! Random edits against the rules that hold after any of them.

use std::collections::HashMap;

use fastrand::Rng;
use serde_json::{Value, json};

use super::*;
use crate::config::Config;

fn edited(text: &str, edit: &Value) -> (String, Outcome) {
    let edits = vec![serde_json::from_str(&edit.to_string()).unwrap()];
    apply(text, edits).unwrap_or_else(|why| panic!("{edit}: {}\n{text}", why.in_file("rig")))
}

fn random_add(rng: &mut Rng) -> Value {
    let (model, most) =
        [("ws2812b", 250), ("sk6812w", 200), ("pca9685", 8), ("tlc59711", 9)][rng.usize(..4)];
    let fixture =
        |_| json!({"pixels": rng.usize(1..most), "bits": if rng.u8(..4) == 0 { 16 } else { 8 }});
    let fixtures: Vec<_> = (0..3).map(fixture).collect();
    json!({"add": {"name": "L", "bus": {"device": "sim"}, "chip": {"model": model}, "fixtures": fixtures}})
}

/// The fixtures that have a slot of another, each after that other one.
fn clashes(config: &Config) -> Vec<[u32; 2]> {
    let mut owners = HashMap::new();
    let mut clashes = Vec::new();
    for row in &config.rows {
        let slots = (0..row.layout.slots()).map(|offset| row.slot_at(offset));
        let others =
            slots.filter_map(|slot| owners.insert((slot.universe, slot.index), row.number));
        clashes.extend(others.map(|other| [other, row.number]));
    }
    clashes.dedup();
    clashes
}

#[test]
fn added_and_moved_fixtures_never_clash_and_a_strip_stays_filled() {
    for seed in 0..12 {
        let mut rng = Rng::with_seed(seed);
        let (mut text, mut outcome) = edited("version = 1\n", &random_add(&mut rng));
        for _ in 0..10 {
            let row = &outcome.new.rows[rng.usize(..outcome.new.rows.len())];
            let chip = &outcome.new.buses[row.bus].chips[row.spans[0].chip];
            let edit = match rng.u8(..4) {
                0 => random_add(&mut rng),
                1 | 2 if chip.driver.pixel().is_some() => {
                    json!({"resize": {"fixture": row.number, "pixels": rng.usize(1..300)}})
                }
                _ => json!({"move": {"fixture": row.number}}),
            };
            (text, outcome) = edited(&text, &edit);
            let found = clashes(&outcome.new);
            assert!(found.is_empty() || edit.get("resize").is_some(), "seed {seed}: {edit}");
            if let Some(parting) = outcome.parting(found.iter().map(|pair| &pair[..])) {
                (text, outcome) = edited(&text, &parting.edit);
                assert_eq!(clashes(&outcome.new), [[0; 2]; 0], "seed {seed}: {edit}");
            }
            for (bus, _, chip) in outcome.new.chips().filter(|(.., c)| c.driver.pixel().is_some()) {
                let rows = outcome.new.rows.iter().filter(|row| row.bus == bus);
                assert_eq!(rows.map(|row| row.layout.count).sum::<usize>(), chip.driver.outputs());
            }
        }
    }
}

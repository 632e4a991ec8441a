//! A change has an author, and a console's changes never cost a person theirs.

use std::fs;

use serde_json::{Value, json};

use crate::harness::{Ledgate, ONE_CHIP};
use crate::history::events;
use crate::packets::{ART_ADDRESS, ArtAddress};
use crate::protocols::Console;
use crate::pwm::PwmChip;
use crate::rdm::{ADDRESS, DONE, REMOTE, SET, rig};

fn rename(ledgate: &Ledgate, name: &str) {
    let reply = ledgate.send_json("PUT /api/v1/setup", json!({"node": {"name": name}}));
    assert_eq!(reply.status, 200, "{}", reply.body);
}

pub fn versions(ledgate: &Ledgate) -> Vec<Value> {
    ledgate.get("/api/v1/versions").json().as_array().unwrap().clone()
}

fn undo(ledgate: &Ledgate) {
    let reply = ledgate.send_json("POST /api/v1/undo", json!({}));
    assert_eq!(reply.status, 200, "{}", reply.body);
}

#[test]
fn many_names_from_a_console_are_one_version_and_history_says_who() {
    let ledgate = Ledgate::run(&format!("{REMOTE}{ONE_CHIP}"));
    rename(&ledgate, "By a person");
    let console = Console::new(&ledgate);
    for long_name in [b"one", b"two"].into_iter().cycle().take(22) {
        console.program(ArtAddress { long_name, ..ART_ADDRESS }, 1);
    }
    let by_console: Vec<_> = versions(&ledgate).iter().map(|v| v["by_console"] == true).collect();
    assert_eq!(by_console, [true, false, false]);
    let told = events(&ledgate).join("\n");
    assert!(
        told.contains("(by the page or the API)") && told.contains("by a console at"),
        "{told}"
    );
    undo(&ledgate);
    assert_eq!(ledgate.status()["name"], "By a person");
}

#[test]
fn a_console_does_not_fold_a_persons_undo_into_its_own_changes() {
    let ledgate = Ledgate::run(&rig(REMOTE));
    let console = Console::new(&ledgate);
    let [first, _] = console.discover();
    assert_eq!(console.rdm(first, SET, ADDRESS, &[0, 20]), DONE);
    let with_both = ledgate.file();
    let one_row = json!({"patch": [{"universe": 1, "slot": 20, "chip": "a", "count": 3}]});
    assert_eq!(ledgate.send_json("PUT /api/v1/setup", one_row).status, 200);
    undo(&ledgate);
    // The console is told of the tables, which another console need not read.
    assert_eq!(Console::new(&ledgate).rdm(first, SET, ADDRESS, &[0, 30]), DONE);
    undo(&ledgate);
    assert_eq!(ledgate.file(), with_both);
}

#[test]
fn undo_restores_a_link_that_the_file_had_named() {
    let (chip, links) = (PwmChip::new(), tempfile::tempdir().unwrap());
    let ledgate = Ledgate::run(&chip.rig_by_link(&links.path().join("wall-leds")));
    let empty = json!({"bus": [], "chip": [], "patch": []});
    assert_eq!(ledgate.send_json("PUT /api/v1/setup", empty).status, 200);
    undo(&ledgate);
    chip.light(&ledgate);
}

#[test]
fn undo_skips_no_change_while_the_folder_of_versions_cannot_be_written() {
    let ledgate = Ledgate::run(ONE_CHIP);
    let folder = ledgate.path("ledgate.toml.versions");
    rename(&ledgate, "first");
    fs::remove_dir_all(&folder).unwrap();
    fs::write(&folder, "a file is in the way").unwrap();
    for name in ["second", "third"] {
        rename(&ledgate, name);
    }
    assert!(ledgate.status()["notices"].to_string().contains("ledgate.toml.versions"));
    undo(&ledgate);
    assert_eq!(ledgate.status()["name"], "second");
}

#[test]
fn a_damaged_version_and_a_stranger_in_the_folder_are_told_in_words() {
    let ledgate = Ledgate::run(ONE_CHIP);
    rename(&ledgate, "first");
    fs::write(ledgate.path("ledgate.toml.versions/000001.toml"), "[[[").unwrap();
    fs::create_dir(ledgate.path("ledgate.toml.versions/notes")).unwrap();
    assert!(versions(&ledgate)[1]["damage"].is_string());
    let refused = ledgate.send_json("POST /api/v1/undo", json!({}));
    assert!(refused.body.contains("version 1 is damaged"), "{}", refused.body);
    assert_eq!(ledgate.status()["name"], "first");
    assert!(ledgate.status()["notices"].to_string().contains("notes"));
}

#[test]
fn a_change_that_moves_a_fixture_which_it_did_not_name_warns_by_that_name() {
    let chip = |name: &str, address: u8| json!({"name": name, "model": "lv52511", "bus": "wall", "address": address});
    let row = json!({"label": "Cove", "universe": 1, "slot": 1, "chip": "a", "count": 48, "run_on": true});
    let ledgate = Ledgate::run(ONE_CHIP);
    let three = json!({"chip": [chip("a", 0), chip("b", 1), chip("spare", 2)], "patch": [row]});
    assert_eq!(ledgate.send_json("PUT /api/v1/setup", three).json()["side_effects"], json!([]));
    let two = json!({"chip": [chip("a", 0), chip("spare", 2)]});
    let changed = ledgate.send_json("PUT /api/v1/setup", two).json();
    let warning = changed["side_effects"][0].as_str().unwrap();
    assert!(warning.contains("Cove") && warning.contains("spare"), "{warning}");
}

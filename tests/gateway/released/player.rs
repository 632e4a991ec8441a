//! What release 0.2.0 began to store: the player's files, a console's versions, and a fuller handover.

use serde_json::json;

use super::record::THIRD;
use super::{ask, items};

#[test]
fn the_released_choice_staff_password_and_shows_still_play() {
    let ledgate = THIRD.run();
    let staff = ["Authorization: Bearer behind the bar"];
    let player = ledgate.request("GET /api/v1/player", &staff, "").json();
    assert_eq!((&player["play"], &player["master"]), (&json!("Late"), &json!(50.0)));
    ledgate.expect("played", &[0, 0, 100, 0, 0, 100]);

    ask(&ledgate, "PUT /api/v1/player", r#"{"play": "Recorded", "master": 100}"#);
    ledgate.expect("played", &[11, 22, 33, 44, 55, 66]);
    // The first channel of this show is on the fixture's universe, and not on the lowest.
    ask(&ledgate, "PUT /api/v1/player", r#"{"play": "Uploaded"}"#);
    ledgate.expect("played", &[1, 2, 3, 4, 5, 6]);
}

#[test]
fn a_console_s_released_version_is_listed_and_can_be_restored() {
    let ledgate = THIRD.run();
    let listed = ask(&ledgate, "GET /api/v1/versions", "").json();
    let by_console: Vec<_> = items(&listed).map(|version| &version["by_console"]).collect();
    assert_eq!(by_console, [false, true, false], "{listed}");
    assert!(items(&listed).all(|version| version["damage"].is_null()), "{listed}");
    ask(&ledgate, "POST /api/v1/undo", "{}");
    assert_eq!(ledgate.file(), THIRD.read("versions/000002.console.toml"));
}

#[test]
fn the_released_handover_brings_its_source_and_its_test() {
    let ledgate = THIRD.run_after_restart();
    ledgate.expect("ws2814", &[40; 8]);
    let status = ledgate.status();
    assert_eq!(status["universes"][0]["sources"][0]["protocol"], "artnet");
    assert_eq!(status["test"]["chip"], "gs8208");
}

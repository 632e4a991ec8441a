//! What users stored with a release: files, sheets, saved versions, and shows in their consoles.

use super::record::{Lines, RELEASES, Release, SECOND, THIRD};
use super::{ask, expect_released_levels, items, members};
use crate::harness::{command, outcome};

#[test]
fn the_released_file_lights_the_same_and_is_left_as_it_is() {
    for release in RELEASES {
        let mut ledgate = release.run();
        expect_released_levels(release, &ledgate);
        assert_eq!(ask(&ledgate, "GET /api/v1/config", "").body, release.read("ledgate.toml"));
        assert!(ledgate.stop().success());
        assert_eq!(ledgate.file(), release.read("ledgate.toml"));
    }
}

#[test]
fn the_released_export_imports_as_the_same_patch() {
    for release in RELEASES {
        let ledgate = release.run();
        let patch = ask(&ledgate, "GET /api/v1/setup", "").json()["patch"].take();
        ask(&ledgate, "PUT /api/v1/setup", r#"{"patch": []}"#);
        ask(&ledgate, "PUT /api/v1/patch.csv", &release.read("patch.csv"));
        expect_released_levels(release, &ledgate);
        let imported = ask(&ledgate, "GET /api/v1/setup", "").json()["patch"].take();
        assert_eq!(items(&imported).count(), items(&patch).count());
        for (before, after) in items(&patch).zip(items(&imported)) {
            assert_eq!(before["label"], after["label"]);
        }
    }
}

#[test]
fn an_export_still_has_the_released_cells() {
    for release in RELEASES {
        let cells = |text: &str| {
            let mut sheet = csv::Reader::from_reader(text.as_bytes());
            let header = sheet.headers().unwrap().clone();
            let mut cells = Lines::new();
            for (row, record) in sheet.records().enumerate() {
                for (column, cell) in header.iter().zip(&record.unwrap()) {
                    cells.insert(format!("row {row}: {column} = {cell}"));
                }
            }
            cells
        };
        let (ok, exported, errors) = outcome(
            command().args(["patch", "export", "--config"]).arg(release.path("ledgate.toml")),
        );
        assert!(ok, "{errors}");
        assert!(exported.starts_with("universe,slot,chip,channel,count,label"));
        let gone = &cells(&release.read("patch.csv")) - &cells(&exported);
        assert!(gone.is_empty(), "{gone:#?}");
    }
}

/// Adds each key with its default, and each word that it may hold.
fn add_keys(table: &str, keys: &serde_json::Value, lines: &mut Lines) {
    for key in items(keys) {
        let name = format!("{table} {}", key["name"].as_str().unwrap());
        lines.insert(format!("{name}, by default {}", key["default"]));
        for option in items(&key["kind"]["options"]) {
            lines.insert(format!("{name} = {option}"));
        }
    }
}

#[test]
fn the_released_keys_keep_their_defaults_and_choices() {
    let catalog = SECOND.run().get("/api/v1/catalog").json();
    let mut lines = Lines::new();
    for (table, keys) in members(&catalog["tables"]) {
        add_keys(table, keys, &mut lines);
    }
    for entry in items(&catalog["bus_kinds"]).chain(items(&catalog["models"])) {
        add_keys(entry["name"].as_str().unwrap(), &entry["keys"], &mut lines);
    }
    SECOND.assert_still_has("keys.txt", &lines);
    THIRD.assert_still_has("keys.txt", &lines);
}

#[test]
fn the_released_saved_versions_are_listed_and_can_be_restored() {
    let ledgate = SECOND.run();
    let listed = ask(&ledgate, "GET /api/v1/versions", "").json();
    assert_eq!(items(&listed).map(|version| &version["number"]).collect::<Vec<_>>(), [8, 7]);
    assert!(listed[0]["changes"][0].as_str().unwrap().contains("Downlights"), "{listed}");
    ask(&ledgate, "POST /api/v1/undo", "{}");
    assert_eq!(ledgate.file(), SECOND.read("versions/000007.toml"));
    ask(&ledgate, "POST /api/v1/undo", r#"{"to": 8}"#);
    assert_eq!(ledgate.file(), SECOND.read("ledgate.toml"));
}

#[test]
fn the_released_handover_brings_its_levels_and_its_history() {
    let ledgate = SECOND.run_after_restart();
    ledgate.expect("ws2813", &[40; 18]);
    let events = ask(&ledgate, "GET /api/v1/events", "").json();
    assert!(events[0]["message"].as_str().unwrap().contains("failed 1 write"), "{events}");
}

#[test]
fn the_released_exports_keep_their_identifiers_and_addresses() {
    for release in [SECOND, THIRD] {
        release.assert_still_has("exports.txt", &exported_identifiers(release));
    }
}

/// A console knows the fixtures of a file that it has imported before by these parts of it.
fn exported_identifiers(release: Release) -> Lines {
    const KEPT_XML: [&str; 11] = [
        "<Fixture name=",
        "<Layer ",
        "<FixtureType ",
        "<FTRDM ",
        "<GDTFSpec>",
        "<FixtureID>",
        "<Address",
        "<Model>",
        "<ID>",
        "<Channels>",
        "<Channel Name=",
    ];
    let mut lines = Lines::new();
    for format in ["mvr", "qlcplus", "sheet"] {
        let mut export = command();
        export.args(["patch", "export", "--format", format, "--config"]);
        let file = export.arg(release.path("ledgate.toml")).output().unwrap().stdout;
        if format == "sheet" {
            let mut sheet = csv::Reader::from_reader(&file[..]);
            let header = sheet.headers().unwrap().clone();
            for (row, record) in sheet.records().enumerate() {
                for (column, cell) in header.iter().zip(&record.unwrap()) {
                    lines.insert(format!("sheet row {row}: {column} = {cell}"));
                }
            }
            continue;
        }
        // Nothing in the archives is compressed, so their XML can be read in place.
        for line in String::from_utf8_lossy(&file).lines().map(str::trim) {
            if KEPT_XML.iter().any(|start| line.starts_with(start)) {
                lines.insert(format!("{format} {line}"));
            }
        }
    }
    lines
}

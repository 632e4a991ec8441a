//! The exports, from the command line and the API.

use std::fs;

use crate::harness::{Ledgate, ONE_CHIP, command, outcome};

const OVERLAP: &str = "[[chip]]\nname = \"b\"\nmodel = \"lv52511\"\nbus = \"wall\"\naddress = \
                       1\n[[patch]]\nuniverse = 1\nslot = 1\nchip = \"b\"\ncount = 24\n";

fn export(ledgate: &Ledgate, arguments: &[&str]) -> (bool, String, String) {
    let mut command = command();
    command.current_dir(&ledgate.folder).args(["patch", "export", "--config", "ledgate.toml"]);
    outcome(command.args(arguments))
}

#[test]
fn the_command_and_the_api_give_the_same_sheets() {
    let ledgate = Ledgate::run(ONE_CHIP);
    for format in ["sheet", "html"] {
        let reply = ledgate.get(&format!("/api/v1/exports/{format}"));
        assert!(reply.body.contains(ledgate.status()["name"].as_str().unwrap()));
        assert!(reply.body.contains("127.0.0.1") && reply.body.contains("RGB × 8"));
        assert_eq!(export(&ledgate, &["--format", format]), (true, reply.body, String::new()));
    }
    assert!(export(&ledgate, &["--format", "sheet", "--output", "a.html"]).0);
    assert!(fs::read_to_string(ledgate.path("a.html")).unwrap().starts_with("<!DOCTYPE html>"));
    assert_eq!(ledgate.get("/api/v1/exports/pdf").status, 400);
}

#[test]
fn the_command_and_the_api_give_the_same_warnings() {
    let ledgate = Ledgate::run(&format!("{ONE_CHIP}{OVERLAP}"));
    let (done, _, said) = export(&ledgate, &["--format", "mvr", "--output", "rig.mvr"]);
    assert!(done && fs::read(ledgate.path("rig.mvr")).unwrap().starts_with(b"PK"));
    let listed = ledgate.get("/api/v1/exports").json();
    let mvr = listed.as_array().unwrap().iter().find(|each| each["format"] == "mvr").unwrap();
    assert_eq!(said, format!("warning: {}\n", mvr["warnings"][0].as_str().unwrap()));
    assert!(said.contains("shares slots"));
}

#[test]
fn an_export_never_replaces_the_configuration_and_says_why_it_cannot_write() {
    let ledgate = Ledgate::run(ONE_CHIP);
    let before = ledgate.file();
    let (done, _, said) = export(&ledgate, &["--output", "./ledgate.toml"]);
    assert!(!done && said.contains("is the configuration"), "{said}");
    assert_eq!(ledgate.file(), before);
    let (done, _, said) = export(&ledgate, &["--output", "nowhere/patch.csv"]);
    assert!(!done && said.contains("nowhere/patch.csv: cannot write it"), "{said}");
}

//! Changing the configuration of a running gateway.

use std::fs;

use nix::sys::signal::Signal;
use serde_json::json;

use crate::harness::{Ledgate, ONE_CHIP, Reply, eventually};
use crate::packets::art_dmx;

fn lit() -> Ledgate {
    let ledgate = Ledgate::run(&format!("# Do not unplug.{ONE_CHIP}"));
    ledgate.send("artnet", &art_dmx(0, &[1, 2, 3, 4]));
    ledgate.expect("a", &[1, 2, 3]);
    ledgate
}

fn put_config(ledgate: &Ledgate, based_on: Option<&Reply>, text: &str) -> Reply {
    let condition = based_on.map(|reply| format!("If-Match: {}", reply.header("etag").unwrap()));
    ledgate.request("PUT /api/v1/config", condition.as_deref().as_slice(), text)
}

#[test]
fn a_change_moves_received_levels_at_once_and_survives_a_restart() {
    let ledgate = lit();
    let before = ledgate.file();
    let reply =
        ledgate.request("PUT /api/v1/patch.csv", &[], "universe,slot,chip,count\n1,3,a,24\n");
    assert_eq!((reply.status, &reply.json()["saved"]), (200, &json!(true)));
    ledgate.expect("a", &[3, 4, 0]);
    assert_eq!(ledgate.file(), before.replace("slot = 1", "slot = 3") + "number = 1\n");
    assert_eq!(fs::read_to_string(ledgate.path("ledgate.toml.bak")).unwrap(), before);
    assert!(ledgate.restart().get("/api/v1/patch.csv").body.contains("\n1,3,a,1,24,"));
}

#[test]
fn a_refused_change_and_a_dry_run_alter_nothing() {
    let ledgate = lit();
    let before = ledgate.file();
    let rows =
        json!([{"universe": 1, "slot": 2, "chip": "a"}, {"universe": 1, "slot": 3, "chip": "a"}]);
    let refused = ledgate.send_json("PUT /api/v1/setup", json!({"patch": rows}));
    let problem = &refused.json()["problems"][0];
    assert_eq!(
        (refused.status, &problem["table"], &problem["row"]),
        (422, &json!("patch"), &json!(2))
    );
    let refused = ledgate.request("PUT /api/v1/patch.csv", &[], "universe,slot,chip\n\n1,513,a\n");
    assert!(
        refused.status == 422 && refused.body.contains("line 3: patch row 1: slot cannot be 513")
    );
    assert_eq!(put_config(&ledgate, None, "").status, 422);

    let preview = ledgate
        .request("PUT /api/v1/patch.csv?dry_run=true", &[], "universe,slot,chip\n1,4,a\n")
        .json();
    assert_eq!((&preview["saved"], &preview["rows"][0]["slot"]), (&json!(false), &json!(4)));
    assert_eq!(
        ledgate.request("PUT /api/v1/patch.csv?dryrun=true", &[], "universe,slot,chip\n").status,
        400
    );
    assert_eq!((ledgate.file(), &ledgate.shown("a")[..2]), (before, &[1, 2][..]));
}

#[test]
fn the_second_of_two_editors_is_told() {
    let ledgate = lit();
    let read = ledgate.get("/api/v1/config");
    let first = put_config(&ledgate, Some(&read), &read.body.replace("slot = 1", "slot = 2"));
    assert_eq!(first.status, 200);
    assert_eq!(
        put_config(&ledgate, Some(&read), &read.body.replace("slot = 1", "slot = 3")).status,
        412
    );
    assert_eq!(first.header("etag"), ledgate.get("/api/v1/setup").header("etag"));
    assert!(ledgate.file().contains("slot = 2"));
}

#[test]
fn a_hand_edit_is_never_overwritten_unseen() {
    let ledgate = lit();
    let read = ledgate.get("/api/v1/config");
    let by_hand = read.body.replace("slot = 1", "slot = 4");
    fs::write(ledgate.path("ledgate.toml"), &by_hand).unwrap();
    assert_eq!(put_config(&ledgate, Some(&read), &read.body).status, 412);
    assert_eq!(put_config(&ledgate, None, &read.body).status, 409);
    assert_eq!(ledgate.get("/api/v1/config").body, by_hand);
    eventually("the edit is noticed", || {
        (ledgate.status()["config"]["file_differs"] == true).then_some(())
    });
    assert_eq!(ledgate.request("POST /api/v1/reload", &[], "").status, 200);
    ledgate.expect("a", &[4, 0]);
    assert_eq!(ledgate.status()["config"]["file_differs"], false);
}

#[test]
fn sighup_reloads_and_a_bad_file_leaves_the_show_running() {
    let ledgate = lit();
    let good = ledgate.file();
    fs::write(ledgate.path("ledgate.toml"), good.replace("slot = 1", "slot = 600")).unwrap();
    ledgate.signal(Signal::SIGHUP);
    ledgate.expect_log("slot cannot be 600");
    ledgate.send("artnet", &art_dmx(0, &[7, 8]));
    ledgate.expect("a", &[7, 8]);
    assert_eq!(ledgate.metric("ledgate_config_reload_failed"), Some(1.0));

    fs::write(ledgate.path("ledgate.toml"), good.replace("slot = 1", "slot = 2")).unwrap();
    ledgate.signal(Signal::SIGHUP);
    ledgate.expect("a", &[8, 3]);
}

#[test]
fn buses_chips_and_universes_come_and_go_live() {
    let ledgate = Ledgate::run("");
    let setup = json!({
        "universe": [{"id": 7, "artnet": 3}],
        "bus": [{"name": "s", "kind": "spi", "device": "sim"}],
        "chip": [{"name": "strip", "model": "ws2801", "bus": "s", "pixels": 2}],
        "patch": [{"universe": 7, "slot": 1, "chip": "strip", "count": 6}],
    });
    assert_eq!(ledgate.send_json("PUT /api/v1/setup", setup).status, 200);
    ledgate.send("artnet", &art_dmx(3, &[9; 6]));
    ledgate.expect("strip", &[9; 6]);
    assert_eq!(
        ledgate.send_json("PUT /api/v1/setup", json!({"bus": [], "chip": [], "patch": []})).status,
        200
    );
    assert!(!ledgate.get("/metrics").body.contains("bus=\"s\""));
}

#[test]
fn a_setting_that_needs_a_restart_says_so() {
    let ledgate = lit();
    let reply =
        ledgate.send_json("PUT /api/v1/setup", json!({"artnet": {"listen": "127.0.0.2:0"}}));
    assert_eq!(reply.json()["restart_needed"], json!(["artnet.listen"]));
    assert_eq!(ledgate.status()["config"]["restart_needed"], json!(["artnet.listen"]));
}

#[test]
fn a_change_that_cannot_be_saved_is_not_applied() {
    let ledgate = lit();
    let before = ledgate.file();
    // A folder in the temporary file's place stops root too.
    fs::create_dir(ledgate.path("ledgate.toml.ledgate-tmp")).unwrap();
    let reply = put_config(&ledgate, None, &before.replace("slot = 1", "slot = 2"));
    assert!(reply.status == 507 && reply.body.contains("cannot save"), "{}", reply.body);
    assert_eq!((ledgate.file(), ledgate.shown("a")[0]), (before, 1));
}

#[test]
fn the_api_can_name_only_bus_devices() {
    let ledgate = lit();
    let victim = ledgate.path("log").display().to_string();
    for path in [&victim, "/dev/null", "/dev/spidev0.0/../null", "/dev/i2c-1", "/dev/spidev"] {
        let reply =
            put_config(&ledgate, None, &ledgate.file().replace("\"sim\"", &format!("{path:?}")));
        assert!(
            reply.status == 422 && reply.body.contains("is not a device for this bus"),
            "{path}"
        );
    }
    let lines = format!("\"/dev/spidev99.0\"\nreset_line = 1\ngpio = {victim:?}");
    assert_eq!(put_config(&ledgate, None, &ledgate.file().replace("\"sim\"", &lines)).status, 422);
    assert_eq!(
        put_config(&ledgate, None, &ledgate.file().replace("\"sim\"", "\"/dev/spidev99.0\""))
            .status,
        200
    );
}

#[test]
fn openapi_names_every_key_of_the_setup() {
    let ledgate = Ledgate::run(ONE_CHIP);
    let document = ledgate.get("/api/v1/openapi.json").json();
    let catalog = ledgate.get("/api/v1/catalog").json();
    let keys_of = |table: &str| {
        let table = &document["components"]["schemas"]["Setup"]["properties"][table]["oneOf"][0];
        let reference = table.get("items").unwrap_or(table)["$ref"].as_str().unwrap();
        &document.pointer(&reference[1..]).unwrap()["properties"]
    };
    for table in ledgate.get("/api/v1/setup").json().as_object().unwrap().keys() {
        let mut lists = vec![&catalog["tables"][table]];
        let owners = &catalog[if table == "bus" { "bus_kinds" } else { "models" }];
        if table == "bus" || table == "chip" {
            lists.extend(owners.as_array().unwrap().iter().map(|owner| &owner["keys"]));
        }
        for key in lists.into_iter().flat_map(|keys| keys.as_array().unwrap()) {
            assert!(keys_of(table)[key["name"].as_str().unwrap()].is_object(), "{table}: {key}");
        }
    }
    let max = &keys_of("patch")["max"];
    assert_eq!(
        [&max["type"], &max["maximum"], &max["default"]],
        [&json!("integer"), &json!(255), &json!(255)]
    );
    assert_eq!(keys_of("patch")["panel_start"]["enum"][3], "bottom_right");
    assert!(keys_of("chip")["pixels"]["description"].as_str().unwrap().contains("ws2812b"));
}

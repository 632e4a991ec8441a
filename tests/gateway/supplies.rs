//! A supply that feeds strips on two buses, through the API.

use serde_json::{Value, json};

use crate::harness::Ledgate;
use crate::packets::art_dmx;
use crate::verdicts::assert_words;

fn strips_on(supply: &str) -> Value {
    let strip = |name| json!({"name": name, "model": "ws2812b", "bus": name, "pixels": 10, "supply": supply});
    json!([strip("a"), strip("b")])
}

/// Two white strips that ask for 1,200 mA, on a supply of 600 mA.
fn overloaded() -> Ledgate {
    let ledgate = Ledgate::run("");
    let bus = |name| json!({"name": name, "kind": "spi", "device": "sim"});
    let row = |chip, slot| json!({"universe": 1, "slot": slot, "chip": chip, "count": 30});
    let setup = json!({
        "universe": [{"id": 1, "artnet": 0}],
        "supply": [{"name": "shelves", "budget_ma": 600}],
        "bus": [bus("a"), bus("b")],
        "chip": strips_on("shelves"),
        "patch": [row("a", 1), row("b", 31)],
    });
    assert_eq!(ledgate.send_json("PUT /api/v1/setup", setup).status, 200);
    ledgate.send("artnet", &art_dmx(0, &[255; 60]));
    ledgate.expect("a", &[127; 30]);
    ledgate.expect("b", &[127; 30]);
    ledgate
}

#[test]
fn the_status_and_the_metrics_say_what_a_supply_does() {
    let ledgate = overloaded();
    let status = ledgate.status();
    let supply =
        json!({"name": "shelves", "budget_ma": 600.0, "demand_ma": 1200.0, "budget_factor": 0.5});
    assert_eq!(status["supplies"], json!([supply]));
    let chip = &status["buses"][1]["chips"][0];
    assert_eq!((&chip["supply"], &chip["budget_factor"]), (&json!("shelves"), &json!(0.5)));
    assert_eq!(ledgate.metric("ledgate_supply_budget_ratio{supply=\"shelves\"}"), Some(0.5));
}

#[test]
#[cfg_attr(emulated, ignore = "under emulation, the binary cannot start itself")]
fn a_supply_holds_for_a_test_and_through_a_rename_and_a_restart() {
    let mut ledgate = overloaded();
    let renamed = json!({"supply": [{"name": "bar", "budget_ma": 600}], "chip": strips_on("bar")});
    assert_eq!(ledgate.send_json("PUT /api/v1/setup", renamed).status, 200);
    let versions = ledgate.get("/api/v1/versions").body;
    assert!(versions.contains(r#"Renamed supply \"shelves\" to \"bar\""#), "{versions}");
    assert_eq!(ledgate.send_json("PUT /api/v1/setup", json!({"supply": []})).status, 422);
    ledgate.restart_in_place();
    ledgate.expect("b", &[127; 30]);

    let test = json!({"pattern": "solid", "chip": "a", "colour": [85, 85, 85]});
    assert_eq!(ledgate.send_json("PUT /api/v1/test", test).status, 200);
    ledgate.expect("a", &[63; 30]);
    ledgate.expect("b", &[191; 30]);
}

#[test]
fn trace_blames_the_budget_that_dims_a_light_or_puts_it_out_and_no_other_darkness() {
    let ledgate = overloaded();
    let trace =
        |channel: u8| ledgate.get(&format!("/api/v1/trace?chip=a&channel={channel}")).json();
    let mut levels = [255; 60];
    levels[..2].copy_from_slice(&[0, 1]);
    ledgate.send("artnet", &art_dmx(0, &levels));
    ledgate.expect("a", &[0, 0, 131]);
    assert_eq!(trace(1)["code"], "level_zero");
    let (dark, dimmed) = (trace(2), trace(3));
    assert_eq!((&dark["code"], &dark["outcome"]), (&json!("budget_dark"), &json!("dark")));
    assert_words(&dark, "to 52 %, which puts it out");
    assert_eq!(dimmed["code"], "budget_dims");
    assert_words(&dimmed, "supply \"shelves\" within its budget of 600 mA");

    let bus = |name, budget_ma| json!({"name": name, "kind": "spi", "device": "sim", "budget_ma": budget_ma});
    let setup = json!({"bus": [bus("a", 100), bus("b", 1000)]});
    assert_eq!(ledgate.send_json("PUT /api/v1/setup", setup).status, 200);
    ledgate.expect("a", &[0, 0, 45]);
    assert_words(&trace(3), "and bus \"a\" within its budget of 100 mA");
}

#[test]
fn a_supply_holds_for_a_look_too_and_trace_names_the_budget_before_the_player() {
    let ledgate = Ledgate::run("");
    let setup = json!({
        "universe": [{"id": 1, "artnet": 0}],
        "supply": [{"name": "shelves", "budget_ma": 300}],
        "bus": [{"name": "a", "kind": "spi", "device": "sim"}],
        "chip": [strips_on("shelves")[0]],
        "patch": [{"universe": 1, "slot": 1, "chip": "a", "count": 30, "number": 1}],
    });
    assert_eq!(ledgate.send_json("PUT /api/v1/setup", setup).status, 200);
    // A fade would pass through the expected levels before the budget dims anything.
    let white = json!({"number": 1, "levels": [255, 255, 255]});
    let look = json!({"name": "White", "fade_ms": 0, "fixtures": [white]});
    ledgate.send_json("POST /api/v1/looks", look);
    assert_eq!(ledgate.send_json("PUT /api/v1/player", json!({"play": "White"})).status, 200);
    ledgate.expect("a", &[127; 30]);
    assert_eq!(ledgate.get("/api/v1/trace?fixture=1").json()["code"], "budget_dims");
}

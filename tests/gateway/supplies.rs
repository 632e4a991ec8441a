//! A supply that feeds strips on two buses, through the API.

use serde_json::{Value, json};

use crate::harness::Ledgate;
use crate::packets::art_dmx;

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

//! A chip that reports its LEDs, and finding chips, through the API.

use serde_json::json;

use crate::harness::{Ledgate, eventually};
use crate::packets::art_dmx;

const BUS: &str = r#"
[[universe]]
id = 1
artnet = 0
[[bus]]
name = "house"
kind = "i2c"
device = "sim"
[[bus]]
name = "strip"
kind = "spi"
device = "sim"
[[chip]]
name = "shelves"
model = "pca9955b"
bus = "house"
sim_open = 7
[[patch]]
universe = 1
slot = 1
chip = "shelves"
count = 16
"#;

#[test]
fn a_chip_that_is_on_the_bus_and_not_in_the_rig_is_found() {
    let spare = "[[chip]]\nname = 'spare'\nmodel = 'is31fl3731'\nbus = 'house'\naddress = 1\n";
    let ledgate = Ledgate::run(&format!("{BUS}{spare}"));
    let find = |bus: &str, model: &str| {
        ledgate.send_json("POST /api/v1/find-chips", json!({ "bus": bus, "model": model }))
    };
    assert_eq!(find("house", "is31fl3731").json(), json!({ "addresses": [], "offers": [] }));
    let without = ledgate.file().replace(spare, "");
    assert_eq!(ledgate.request("PUT /api/v1/config", &[], without).status, 200);
    eventually("the chip is found", || {
        (find("house", "is31fl3731").json() == json!({ "addresses": [0x75], "offers": [] }))
            .then_some(())
    });
    assert_eq!(find("house", "tlc59116").json(), json!({ "addresses": [], "offers": [] }));
    for (bus, model, words) in [
        ("hall", "pca9685", "no bus named"),
        ("strip", "pca9685", "is not I2C"),
        ("house", "ws2812b", "no model \"ws2812b\" for I2C"),
    ] {
        let reply = find(bus, model);
        assert_eq!(reply.status, 422);
        assert!(reply.json()["error"].as_str().unwrap().contains(words), "{}", reply.json());
    }
}

#[test]
fn an_open_led_shows_in_the_status_the_metrics_the_log_and_the_trace() {
    let ledgate = Ledgate::run(BUS);
    let trace =
        |channel: u8| ledgate.get(&format!("/api/v1/trace?chip=shelves&channel={channel}")).json();
    let last_step =
        |channel| trace(channel)["steps"].as_array().unwrap().last().unwrap()["text"].to_string();
    assert!(last_step(7).contains("only while it is lit"));

    ledgate.send("artnet", &art_dmx(0, &[100; 16]));
    let fault = eventually("the fault is read", || {
        ledgate.status()["buses"][0]["chips"][0]["led_faults"].get(0).cloned()
    });
    assert_eq!(fault["problem"], "the LED on output 7 is open");
    assert_eq!((&fault["kind"], &fault["output"]), (&json!("open"), &json!(7)));
    assert_eq!(ledgate.get("/healthz").status, 200);
    let series = r#"ledgate_led_fault{bus="house",chip="shelves",output="7",fault="open"}"#;
    assert_eq!(ledgate.metric(series), Some(1.0));
    assert_eq!(ledgate.metric(r#"ledgate_chip_overheated{bus="house",chip="shelves"}"#), Some(0.0));
    ledgate.expect_log("reports that the LED on output 7 is open");
    assert_eq!(trace(7)["outcome"], "broken");
    assert!(trace(7)["verdict"].as_str().unwrap().contains("the LED on output 7 is open"));
    assert!(last_step(6).contains("neither open nor shorted"));
}

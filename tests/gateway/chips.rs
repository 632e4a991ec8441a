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
    assert_eq!(
        find("house", "is31fl3731").json(),
        json!({ "addresses": [], "offers": [], "doubtful": [] })
    );
    let without = ledgate.file().replace(spare, "");
    assert_eq!(ledgate.request("PUT /api/v1/config", &[], without).status, 200);
    eventually("the chip is found", || {
        (find("house", "is31fl3731").json()
            == json!({ "addresses": [0x75], "offers": [], "doubtful": [] }))
        .then_some(())
    });
    assert_eq!(
        find("house", "tlc59116").json(),
        json!({ "addresses": [], "offers": [], "doubtful": [] })
    );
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

#[test]
fn an_address_that_another_model_shares_is_found_with_a_doubt() {
    let spare = "[[chip]]\nname = 'spare'\nmodel = 'pca9685'\nbus = 'house'\naddress = 0x68\n";
    let ledgate = Ledgate::run(&format!("{BUS}{spare}"));
    let without = ledgate.file().replace(spare, "");
    assert_eq!(ledgate.request("PUT /api/v1/config", &[], without).status, 200);
    let request = json!({ "bus": "house", "model": "pca9685" });
    let doubt = eventually("the chip is found", || {
        ledgate.send_json("POST /api/v1/find-chips", request.clone()).json()["doubtful"]
            .get(0)
            .cloned()
    });
    assert_eq!(doubt["address"], 0x68);
    assert!(doubt["reason"].as_str().unwrap().contains("every TLC59116 answers"), "{doubt}");
}

#[test]
fn the_catalog_has_the_page_ask_for_a_pca9955b_s_current_and_offer_an_ordinary_address() {
    let catalog = Ledgate::run("").get("/api/v1/catalog").json();
    let mut models = catalog["models"].as_array().unwrap().iter();
    let model = models.find(|model| model["name"] == "pca9955b").unwrap();
    assert_eq!(model["asks"], json!(["resistor_ohms", "current_ma"]));
    assert_eq!((&model["addresses"]["i2c"][0], &model["i2c_addresses"][0]), (&json!(8), &json!(8)));
}

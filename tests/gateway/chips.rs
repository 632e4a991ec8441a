//! A chip that reports its LEDs, and finding chips, through the API.

use serde_json::json;

use crate::harness::{Ledgate, eventually};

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
    assert_eq!(find("house", "is31fl3731").json(), json!({ "addresses": [] }));
    let without = ledgate.file().replace(spare, "");
    assert_eq!(ledgate.request("PUT /api/v1/config", &[], without).status, 200);
    eventually("the chip is found", || {
        (find("house", "is31fl3731").json() == json!({ "addresses": [0x75] })).then_some(())
    });
    assert_eq!(find("house", "tlc59116").json(), json!({ "addresses": [] }));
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

//! Edits in lights and pixels, for which the gateway works out chips, channels and slots.

use serde_json::{Value, json};

use crate::harness::{Ledgate, ONE_CHIP};
use crate::packets::art_dmx;
use crate::verdicts::{assert_words, press};

#[track_caller]
fn edit(ledgate: &Ledgate, edits: Value) -> Value {
    let reply = ledgate.send_json("POST /api/v1/edits", edits);
    assert_eq!(reply.status, 200, "{}", reply.body);
    reply.json()
}

fn add(name: &str, model: &str, fixtures: Value) -> Value {
    json!({"add": {"name": name, "bus": {"device": "sim"}, "chip": {"model": model}, "fixtures": fixtures}})
}

fn add_to(bus: &str, name: &str, model: &str, fixtures: Value) -> Value {
    let mut edit = add(name, model, fixtures);
    edit["add"]["bus"] = json!({ "name": bus });
    edit
}

fn sections(pixels: &[usize]) -> Value {
    pixels.iter().map(|pixels| json!({ "pixels": pixels })).collect()
}

fn dimmers(count: usize) -> Value {
    vec![json!({"emitters": "w"}); count].into()
}

/// For each entry of a table, the values of some keys with spaces between.
fn table(ledgate: &Ledgate, name: &str, keys: &[&str]) -> Vec<String> {
    let line = |entry: &Value| {
        let values = keys.iter().map(|&key| entry[key].to_string().replace('"', ""));
        values.filter(|value| value != "null").collect::<Vec<_>>().join(" ")
    };
    ledgate.get("/api/v1/setup").json()[name].as_array().unwrap().iter().map(line).collect()
}

fn addresses(ledgate: &Ledgate) -> Vec<String> {
    table(ledgate, "patch", &["universe", "slot", "wrap"])
}

#[test]
fn a_strip_in_sections_gets_its_bus_its_length_and_its_universes() {
    let ledgate = Ledgate::run("");
    let added = edit(&ledgate, json!([add("Shelf", "ws2812b", sections(&[60, 60, 60, 200]))]));
    assert_eq!(
        table(&ledgate, "patch", &["label", "channel", "count"]),
        ["Shelf 1 1 180", "Shelf 2 181 180", "Shelf 3 361 180", "Shelf 4 541 600"]
    );
    assert_eq!(addresses(&ledgate), ["1 1", "1 181", "2 1", "3 1 510"]);
    assert_eq!(table(&ledgate, "chip", &["name", "bus", "pixels"]), ["Shelf Shelf 380"]);
    assert_eq!(
        table(&ledgate, "universe", &["id", "artnet", "sacn"]),
        ["1 0 1", "2 1 2", "3 2 3", "4 3 4"]
    );
    assert_eq!(added["placed"][3]["last"], json!({"universe": 4, "slot": 90}));
    let summary = added["summary"].as_str().unwrap();
    assert!(
        summary.contains("\"Shelf 4\" take universe 1 slot 1 to universe 4 slot 90."),
        "{summary}"
    );
    assert!(
        summary.ends_with("Universes 1 to 4 are new, and listen from Art-Net 0 and sACN 1 on.")
    );
    ledgate.send("artnet", &art_dmx(1, &[7, 8, 9, 0]));
    ledgate.expect("Shelf", &[&[0; 360][..], &[7, 8, 9]].concat());

    let added = edit(&ledgate, json!([add_to("Shelf", "Shelf", "ws2812b", sections(&[5]))]));
    assert!(added["summary"].as_str().unwrap().contains("starts at pixel 381 of the strip"));
    assert_eq!(
        table(&ledgate, "patch", &["label", "channel", "universe", "slot"])[4],
        "Shelf 5 1141 4 91"
    );
    assert_eq!(table(&ledgate, "chip", &["pixels"]), ["385"]);
}

#[test]
fn free_outputs_are_used_first_and_chips_are_added_as_needed() {
    let ledgate = Ledgate::run(ONE_CHIP);
    let added = edit(&ledgate, json!([add("Dimmer", "pca9685", dimmers(14))]));
    assert!(added["summary"].as_str().unwrap().starts_with("Dimmers 1 to 14 take slots 25 to 38"));
    let more = json!([{"emitters": "rgbw", "label": "Lamp"}, {"emitters": "w"}]);
    let added = edit(&ledgate, json!([add_to("Dimmer", "Dimmer", "pca9685", more)]));
    assert!(added["summary"].as_str().unwrap().contains("is at I2C address 0x41"));
    assert_eq!(table(&ledgate, "patch", &["chip", "channel"])[15..], ["Dimmer 2 1", "Dimmer 15"]);

    edit(&ledgate, json!([add_to("wall", "Bar", "lv52511", sections(&[20]))]));
    assert_eq!(table(&ledgate, "chip", &["name", "address"])[3..], ["Bar 1", "Bar 2 2", "Bar 3 3"]);
    assert_eq!(table(&ledgate, "patch", &["chip", "count", "run_on"])[17], "Bar 60 true");
}

#[test]
fn every_model_can_be_added_with_nothing_but_its_name() {
    let ledgate = Ledgate::run("");
    for model in ledgate.get("/api/v1/catalog").json()["models"].as_array().unwrap() {
        let name = model["name"].as_str().unwrap();
        let fixtures = if model["outputs"].is_null() { sections(&[3, 2]) } else { dimmers(1) };
        let reply = ledgate
            .send_json("POST /api/v1/edits?dry_run=true", json!([add("New", name, fixtures)]));
        assert_eq!(reply.status, 200, "{name}: {}", reply.body);
    }
    assert!(addresses(&ledgate).is_empty());
}

#[test]
fn pixels_put_into_a_section_shift_the_later_ones_and_one_undo_takes_them_out() {
    let ledgate = Ledgate::run("");
    edit(&ledgate, json!([add("Shelf", "ws2812b", sections(&[30, 30, 30, 100]))]));
    let before = ledgate.file();
    edit(&ledgate, json!([{"resize": {"fixture": 2, "pixels": 40}}]));
    assert_eq!(
        table(&ledgate, "patch", &["channel", "count"]),
        ["1 90", "91 120", "211 90", "301 300"]
    );
    assert_eq!(addresses(&ledgate), ["1 1", "1 91", "1 211", "2 1"]);
    assert_eq!(table(&ledgate, "chip", &["pixels"]), ["200"]);
    ledgate.send_json("POST /api/v1/undo", json!({}));
    assert_eq!(ledgate.file(), before);

    // The third section no longer fits its universe, and pushes the fourth along.
    edit(&ledgate, json!([{"resize": {"fixture": 2, "pixels": 130}}]));
    assert_eq!(addresses(&ledgate), ["1 1", "1 91", "2 1", "2 91"]);
    edit(&ledgate, json!([{"resize": {"fixture": 1, "pixels": 1}}]));
    assert_eq!(addresses(&ledgate), ["1 1", "1 4", "2 1", "2 91"]);
    assert_eq!(table(&ledgate, "chip", &["pixels"]), ["261"]);
}

#[test]
fn a_clash_is_named_before_it_is_saved_and_its_fix_parts_the_fixtures() {
    let ledgate = Ledgate::run("");
    edit(
        &ledgate,
        json!([add("String", "ws2811", sections(&[50])), add("Dimmer", "pca9685", dimmers(6))]),
    );
    let before = ledgate.file();
    let clash_of = |edits: Value| {
        let tried = ledgate.send_json("POST /api/v1/edits?dry_run=true", edits).json();
        let mut warnings = tried["warnings"].as_array().unwrap().iter();
        warnings.find(|warning| warning["side_effect"] == true).unwrap().clone()
    };
    let clash = clash_of(json!([{"resize": {"fixture": 1, "pixels": 60}}]));
    assert_eq!(ledgate.file(), before);
    assert_eq!(clash["code"], "shared_slots");
    assert_words(&clash, "\"String\" runs over Dimmers 1 to 6 on slots 151 to 156 of universe 1");
    assert_eq!(clash["fix"]["label"], "Move Dimmers 1 to 6 along to slot 181");
    press(&ledgate, &clash);
    assert_eq!(addresses(&ledgate), ["1 1", "1 181", "1 182", "1 183", "1 184", "1 185", "1 186"]);

    // A fixture that is put onto others is the one to make way, even a new one.
    let mut new = add("Lamp", "pca9685", json!([{}]));
    new["add"]["universe"] = json!(1);
    press(&ledgate, &clash_of(json!([new])));
    assert_eq!(addresses(&ledgate)[7], "1 187");

    // Other dimmers have the slots after the string, so those that it covers go further.
    let clash = clash_of(json!([{"resize": {"fixture": 1, "pixels": 61}}]));
    assert_eq!(clash["fix"]["label"], "Move Dimmers 1 to 3 to free slots");
    press(&ledgate, &clash);
    assert_eq!(addresses(&ledgate)[1..5], ["1 190", "1 191", "1 192", "1 184"]);
    assert_eq!(ledgate.status()["config"]["warnings"], json!([]));
}

#[test]
fn fixtures_swap_and_move_and_a_master_stays() {
    let ledgate = Ledgate::run("");
    let fixtures = json!([{"pixels": 10}, {"pixels": 2}, {"pixels": 10, "master_slot": 100}]);
    edit(&ledgate, json!([add("Bar", "apa102", fixtures)]));
    edit(&ledgate, json!([{"swap": [1, 3]}]));
    assert_eq!(addresses(&ledgate), ["1 37", "1 31", "1 1"]);
    assert_eq!(edit(&ledgate, json!([{"swap": [2, 3]}]))["warnings"], json!([]));
    assert_eq!(addresses(&ledgate), ["1 37", "1 1", "1 7"]);
    edit(
        &ledgate,
        json!([{"move": {"fixture": 3, "universe": 5, "slot": 499}}, {"move": {"fixture": 2}}]),
    );
    assert_eq!(addresses(&ledgate), ["1 37", "6 19", "5 499 510"]);
    assert_eq!(table(&ledgate, "patch", &["master_universe", "master_slot"])[2], "1 100");
    assert_eq!(table(&ledgate, "universe", &["id", "artnet"]), ["1 0", "5 4", "6 5"]);
}

#[test]
fn keys_are_set_and_references_follow_a_new_name() {
    let ledgate = Ledgate::run(&format!("{ONE_CHIP}# By the door.\nmax = 9\n"));
    let mut strip = add("Cove", "ws2812b", sections(&[160]));
    strip["add"]["chip"]["supply"] = json!("PSU");
    edit(
        &ledgate,
        json!([
            {"set": {"table": "supply", "name": "PSU", "keys": {"budget_ma": 10000}}},
            strip,
            {"set": {"table": "chip", "name": "a", "keys": {"name": "b", "supply": null}}},
            {"set": {"fixture": 1, "keys": {"label": "Door", "max": null}}},
            {"set": {"fixture": 2, "keys": {"bits": 16}}},
        ]),
    );
    assert_eq!(
        table(&ledgate, "patch", &["label", "chip", "max", "wrap"]),
        ["Door b", "Cove Cove 510"]
    );
    assert_eq!(table(&ledgate, "chip", &["name", "supply"]), ["b", "Cove PSU"]);
    assert!(ledgate.file().contains("# By the door."));
}

#[test]
fn a_wrong_edit_is_refused_by_its_cause_and_changes_nothing() {
    let ledgate = Ledgate::run(ONE_CHIP);
    let on_spi = |name: &str| {
        let mut edit = add(name, "ws2812b", sections(&[10]));
        edit["add"]["bus"] = json!({"device": "/dev/spidev99.9"});
        edit
    };
    let before = ledgate.file();
    let rename = json!({"set": {"fixture": 1, "keys": {"label": "New"}}});
    for (edits, words) in [
        (json!([on_spi("First"), on_spi("Second")]), "\"First\" is plugged in there already"),
        (json!([rename, {"swap": [1, 9]}]), "There is no fixture 9"),
        (json!([{"swap": [1, 1]}]), "two different fixtures"),
        (json!([{"move": {"fixture": 1, "with": [1]}}]), "given twice"),
        (json!([{"move": {"fixture": 1, "universe": 1, "slot": 0}}]), "no slot 0"),
        (json!([{"move": {"fixture": 1, "universe": u32::MAX, "slot": 510}}]), "cannot be"),
        (json!([{"resize": {"fixture": 1, "pixels": 0}}]), "number of pixels"),
        (json!([{"resize": {"fixture": 1, "pixels": 9}}]), "run past B8"),
        (json!([{"resize": {"fixture": 1, "pixels": 1 << 20}}]), "cannot be"),
        (json!([add(" ", "ws2812b", sections(&[1]))]), "a name"),
        (json!([add("A", "ws2812", sections(&[1]))]), "did you mean"),
        (json!([add("A", "ws2812b", json!([]))]), "1 to 1024 fixtures"),
        (json!([add("A", "ws2812b", json!([{"slot": 5}]))]), "it is worked out"),
        (json!([add("A", "ws2812b", json!([{"pixels": -1}]))]), "number of pixels"),
        (json!([add("A", "ws2812b", sections(&[300_000]))]), "limit of 1024 universes"),
        (json!([add("A", "pca9685", sections(&[1000]))]), "put the rest on another bus"),
        (json!([add_to("wall", "A", "ws2812b", sections(&[1]))]), "does not work there"),
        (json!([{"set": {"table": "chip", "name": "z", "keys": {}}}]), "no chip \"z\""),
        (json!([{"set": {"fixture": 1, "keys": {"wrap": 0, "slot": 600}}}]), "cannot be 600"),
        (json!([{"set": {"keys": {}}}]), "give a fixture"),
        (vec![rename.clone(); 65].into(), "at most 64"),
    ] {
        let reply = ledgate.send_json("POST /api/v1/edits", edits);
        assert_eq!(reply.status, 422, "{words}: {}", reply.body);
        assert_words(&reply.json(), words);
    }
    assert_eq!(ledgate.file(), before);
}

#[test]
fn a_wall_of_two_panels_is_one_fixture_from_the_console_to_the_trace() {
    let ledgate = Ledgate::run("");
    let wall = json!([{"pixels": 512, "columns": 32, "panel": [16, 16], "serpentine": true}]);
    edit(&ledgate, json!([add("Wall", "ws2812b", wall)]));
    let fixture = &ledgate.get("/api/v1/fixtures").json()[0];
    assert_eq!(
        (&fixture["type_name"], &fixture["panel"]),
        (&json!("RGB matrix 32×16"), &json!([16, 16]))
    );
    // The second row starts at the far end of the first panel's second line.
    assert_eq!([15, 16, 32].map(|cell| fixture["pixels"][cell].as_u64().unwrap()), [15, 256, 31]);
    ledgate.send("artnet", &art_dmx(0, &[&[0; 48][..], &[7, 8, 9, 0]].concat()));
    ledgate.expect("Wall", &[&[0; 768][..], &[7, 8, 9]].concat());
    let trace = ledgate.get("/api/v1/trace?fixture=1&pixel=17").body;
    assert!(trace.contains("row 1, column 17 of fixture 1, on panel 2 along the wire"), "{trace}");
}

#[test]
fn new_fixtures_keep_clear_of_a_trigger_s_universe_and_one_that_is_moved_there_is_warned_of() {
    let rig =
        "[[universe]]\nid = 2\nartnet = 1\n[[trigger]]\nplay = 'off'\nuniverse = 2\nslot = 5\n";
    let ledgate = Ledgate::run(&format!("{ONE_CHIP}{rig}"));
    edit(
        &ledgate,
        json!([add("Near", "apa102", sections(&[10])), add("Far", "apa102", sections(&[160]))]),
    );
    assert_eq!(addresses(&ledgate), ["1 1", "1 25", "3 1"]);
    assert_eq!(ledgate.status()["config"]["warnings"], json!([]));
    let moved = edit(&ledgate, json!([{"move": {"fixture": 2, "universe": 2, "slot": 100}}]));
    let words = moved["warnings"][0]["words"].as_str().unwrap();
    assert!(words.contains("cannot light \"Near\" while universe 2 has a source"), "{moved}");
}

#[test]
fn a_universe_with_a_new_id_is_not_called_new() {
    let ledgate = Ledgate::run(ONE_CHIP);
    let set = json!([{"set": {"table": "universe", "name": "1", "keys": {"id": 5}}}]);
    assert_eq!(edit(&ledgate, set)["summary"], "Fixture 1 takes slots 1 to 24 of universe 5.");
}

#[test]
fn a_supply_is_not_dropped_when_the_lights_go_on_a_strip_that_is_there() {
    let rig = "[[supply]]\nname = 'PSU'\nbudget_ma = 900\n[[bus]]\nname = 'b'\nkind = 'spi'\ndevice = 'sim'\n\
               [[chip]]\nname = 'Cove'\nmodel = 'ws2812b'\nbus = 'b'\npixels = 9\n";
    let ledgate = Ledgate::run(rig);
    let with = |key: &str, value: &str| {
        let mut edit = add_to("b", "Cove", "ws2812b", sections(&[3]));
        edit["add"]["chip"][key] = json!(value);
        ledgate.send_json("POST /api/v1/edits", json!([edit]))
    };
    assert_eq!([with("model", "ws2812b").status, with("supply", "PSU").status], [200, 200]);
    assert_eq!(table(&ledgate, "chip", &["supply", "pixels"]), ["PSU 9"]);
    assert_eq!(with("wire_order", "grb").status, 200, "that is its default");
    assert_words(
        &with("wire_order", "brg").json(),
        "strip \"Cove\", whose Wire order is not this one",
    );
}

#[test]
fn sections_keep_their_pixels_when_a_strip_turns_out_to_have_a_white() {
    let ledgate = Ledgate::run("");
    edit(&ledgate, json!([add("Shelf", "ws2812b", sections(&[60, 60, 40]))]));
    let make_it = |name: &str, model: &str| {
        let keys = json!({"model": model, "name": "Cove"});
        edit(&ledgate, json!([{"set": {"table": "chip", "name": name, "keys": keys}}]));
        table(&ledgate, "patch", &["channel", "count", "emitters"])
    };
    assert_eq!(make_it("Shelf", "sk6812w"), ["1 240 rgbw", "241 240 rgbw", "481 160 rgbw"]);
    assert_eq!(addresses(&ledgate), ["1 1", "1 241", "2 1"]);
    assert_eq!(make_it("Cove", "ws2812b"), ["1 180 rgb", "181 180 rgb", "361 120 rgb"]);
    assert_eq!(addresses(&ledgate), ["1 1", "1 181", "2 1"]);
}

//! Fixtures through the real binary: their levels, their traces and their tests.

use serde_json::{Value, json};

use crate::harness::{Ledgate, eventually};
use crate::packets::art_dmx;

/// Two downlights and a tunable white on a PCA9685, a 3×2 matrix, and a bar across two chips.
const RIG: &str = r#"
[[universe]]
id = 1
artnet = 0

[[bus]]
name = "house"
kind = "i2c"
device = "sim"

[[bus]]
name = "wall"
kind = "spi3"
device = "sim"

[[chip]]
name = "lamps"
model = "pca9685"
bus = "house"

[[chip]]
name = "a"
model = "lv52511"
bus = "wall"

[[chip]]
name = "b"
model = "lv52511"
bus = "wall"
address = 1

[[patch]]
number = 101
label = "Door"
universe = 1
slot = 1
chip = "lamps"
count = 4
emitters = "rgbw"
order = "rgb"

[[patch]]
number = 102
universe = 1
slot = 4
chip = "lamps"
channel = 5
count = 6
emitters = "wbgrax"
order = "rgbw"

[[patch]]
number = 103
universe = 1
slot = 8
chip = "lamps"
channel = 11
count = 2
emitters = "wc"
bits = 16

[[patch]]
number = 201
universe = 1
slot = 21
chip = "a"
count = 6
emitters = "w"
columns = 3
start = "bottom_left"
serpentine = true

[[patch]]
number = 202
universe = 1
slot = 31
chip = "a"
channel = "R8"
count = 6
run_on = true
"#;

fn send(ledgate: &Ledgate, first_slot: usize, levels: &[u8]) {
    let mut slots = [0; 64];
    slots[first_slot - 1..][..levels.len()].copy_from_slice(levels);
    ledgate.send("artnet", &art_dmx(0, &slots));
}

fn trace(ledgate: &Ledgate, query: &str) -> Value {
    ledgate.get(&format!("/api/v1/trace?{query}")).json()
}

#[track_caller]
fn assert_has(value: &Value, words: &str) {
    assert!(value.to_string().contains(words), "no {words:?} in {value:#}");
}

#[test]
fn a_trace_follows_an_emitter_of_a_fixture() {
    let ledgate = Ledgate::run(RIG);
    send(&ledgate, 1, &[255, 51, 102]);
    ledgate.expect("lamps", &[3277, 0, 819, 819]);
    let white = trace(&ledgate, "fixture=101&emitter=w");
    assert_eq!((&white["channel"], &white["level"]), (&"4".into(), &51.into()));
    assert_has(&white, "slot 2 of universe 1 to this channel, the white of fixture 101");
    let green = trace(&ledgate, "fixture=101&emitter=g");
    assert_has(&green["verdict"], "less what the white emitter takes over, makes that 0.0 %");
    assert_has(&trace(&ledgate, "fixture=102&emitter=a")["verdict"], "sends nothing for it");
    assert_has(&trace(&ledgate, "chip=lamps&channel=10")["verdict"], "has an x for this channel");

    let corner = trace(&ledgate, "fixture=201");
    assert_eq!(corner["channel"], "B2");
    assert_has(&corner, "slot 21 of universe 1 to this channel, row 1, column 1 of fixture 201");
    let beyond = trace(&ledgate, "fixture=202&pixel=2&emitter=g");
    assert_eq!((&beyond["chip"], &beyond["channel"]), (&"b".into(), &"G1".into()));
    assert_has(&beyond, "slot 35 of universe 1");

    for query in
        ["fixture=9", "fixture=201&pixel=7", "fixture=201&pixel=0", "fixture=103&emitter=r"]
    {
        assert_eq!(ledgate.get(&format!("/api/v1/trace?{query}")).status, 404, "{query}");
    }
    assert_eq!(ledgate.get("/api/v1/trace?chip=a").status, 400);
}

#[test]
fn a_trace_does_not_call_a_12_bit_output_at_duty_7_dark() {
    let ledgate = Ledgate::run(RIG);
    send(&ledgate, 8, &[0, 112]);
    eventually("duty 7", || (ledgate.shown("lamps")[10] == 7).then_some(()));
    let found = trace(&ledgate, "fixture=103");
    assert_eq!((&found["outcome"], &found["level"]), (&"ok".into(), &1.into()), "{found:#}");
    assert!(!found.to_string().contains("\"dark\""), "{found:#}");
}

#[track_caller]
fn start_test(ledgate: &Ledgate, request: Value) -> Value {
    let reply = ledgate.send_json("PUT /api/v1/test", request);
    assert_eq!(reply.status, 200, "{}", reply.body);
    reply.json()
}

#[test]
fn a_colour_test_lights_only_the_right_emitters() {
    const F: u16 = 4096;
    let ledgate = Ledgate::run(RIG);
    // The outputs are r g b w, w b g r a x, w c, and then one that no row has.
    for (look, lit) in [
        (json!({"colour": [255, 0, 0]}), [F, 0, 0, 0, 0, 0, 0, F, 0, 0, 0, 0, F]),
        (json!({"colour": [255, 255, 255]}), [0, 0, 0, F, F, 0, 0, 0, 0, 0, F, F, F]),
        (json!({"emitter": "a"}), [0, 0, 0, 0, 0, 0, 0, 0, F, 0, 0, 0, 0]),
        (json!({"emitter": "c"}), [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, F, 0]),
        (json!({"chip": "lamps", "channel": 1}), [F, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]),
    ] {
        let mut request = look;
        request["pattern"] = "solid".into();
        start_test(&ledgate, request);
        ledgate.expect("lamps", &lit);
    }
}

#[test]
fn a_test_takes_fixtures_or_one_bus_and_leaves_the_rest_to_the_desk() {
    let ledgate = Ledgate::run(RIG);
    send(&ledgate, 1, &[255, 0, 0]);
    let green = |subject: &str, name: Value| json!({"pattern": "solid", "colour": [0, 9, 0], subject: name});
    let status = start_test(&ledgate, green("fixtures", json!([202, 202])));
    assert_eq!((&status["fixtures"], &status["chip"]), (&json!([202]), &Value::Null));
    ledgate.expect("b", &[0, 9, 0, 0, 0, 0]);
    assert_eq!(ledgate.shown("a")[18..], [0, 0, 0, 0, 9, 0]);

    start_test(&ledgate, green("bus", json!("wall")));
    ledgate.expect("b", &[0, 9, 0, 0, 9, 0]);
    assert_eq!(ledgate.status()["test"]["bus"], "wall");
    ledgate.expect("lamps", &[4096, 0, 0, 0, 0]);

    for (request, words) in [
        (green("fixtures", json!([101, 7])), "the number 7"),
        (green("fixtures", json!([])), "is empty"),
        (green("bus", json!("roof")), "roof"),
        (green("emitter", json!("x")), "one of r, g, b"),
        (json!({"pattern": "chase", "bus": "wall", "chip": "a"}), "only one of them"),
    ] {
        let reply = ledgate.send_json("PUT /api/v1/test", request);
        assert!(reply.status == 422 && reply.body.contains(words), "{}", reply.body);
    }
}

#[test]
fn the_page_is_told_how_fixtures_are_laid_out() {
    let ledgate = Ledgate::run(RIG);
    let fixtures = ledgate.get("/api/v1/fixtures").json();
    assert_eq!(fixtures[0]["type_name"], "RGBW");
    assert_eq!(fixtures[3]["pixels"], json!([5, 4, 3, 0, 1, 2]));
    let spans =
        json!([{"chip": "a", "channel": 22, "count": 3}, {"chip": "b", "channel": 1, "count": 3}]);
    assert_eq!(fixtures[4]["spans"], spans);

    let slots = ledgate.get("/api/v1/slots?universe=1").json();
    let fed = |slot: usize| -> Vec<_> {
        slots[slot - 1]["fed"].as_array().unwrap().iter().map(|to| to["channel"].clone()).collect()
    };
    assert_eq!([fed(2), fed(9), fed(12)], [vec!["2", "4"], vec!["11"], vec![]]);
    assert_eq!(ledgate.get("/api/v1/slots?universe=2").status, 404);

    let rows = json!({"patch": [
        {"universe": 7, "slot": 500, "chip": "a", "count": 24, "group": 2, "bits": 16, "wrap": 510},
        {"universe": 1, "slot": 1, "chip": "a", "count": 5, "emitters": "rgbw"},
        {"slot": "one"},
    ]});
    let extent = json!({"slots": 24, "slots_per_cell": 6, "shares": [],
        "last": {"universe": 8, "slot": 13}, "next": {"universe": 8, "slot": 14}});
    assert_eq!(ledgate.send_json("POST /api/v1/layout", rows).json(), json!([extent, null, null]));
}

#[test]
fn a_layout_says_which_rows_share_slots() {
    let ledgate = Ledgate::run(RIG);
    let shares = |rows: &[(u32, usize, usize)]| -> Vec<Value> {
        let row = |&(universe, slot, count): &(u32, usize, usize)| {
            let wrap = if count > 9 { 510 } else { 512 };
            json!({"universe": universe, "slot": slot, "chip": "a", "count": count, "wrap": wrap})
        };
        let patch = json!({"patch": rows.iter().map(row).collect::<Vec<_>>()});
        let extents = ledgate.send_json("POST /api/v1/layout", patch).json();
        extents.as_array().unwrap().iter().map(|extent| extent["shares"].clone()).collect()
    };
    // The third row lies in the slots that the second leaves out by wrapping.
    let found =
        shares(&[(2, 9, 1), (1, 499, 21), (1, 511, 2), (2, 10, 3), (2, 10, 1), (1, 510, 1)]);
    assert_eq!(json!(found), json!([[1], [0, 5], [], [4], [3], [1]]));
    let followers = shares(&[(1, 1, 3); 200]);
    assert!(followers.iter().all(|shares| shares.as_array().unwrap().len() == 6));
}

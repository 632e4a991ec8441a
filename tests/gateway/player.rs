//! Looks, the timetable, triggers and the staff password, through the API and a console.

use std::fs;
use std::time::{Duration, SystemTime};

use serde_json::{Value, json};

use crate::harness::{HEAD, Ledgate, Reply, command, eventually, outcome};
use crate::history::events;
use crate::packets::{SACN, Sacn, art_dmx};

/// An RGB pair on slots 1 to 6, a dimmer on 7 with its master on 8, and a 16-bit dimmer on 9.
pub const BAR: &str = r#"
[[universe]]
id = 1
artnet = 0
sacn = 1

[[universe]]
id = 9
artnet = 9

[[bus]]
name = "wall"
kind = "spi3"
device = "sim"

[[chip]]
name = "a"
model = "lv52511"
bus = "wall"

[[patch]]
label = "Pair"
universe = 1
slot = 1
chip = "a"
count = 6
order = "rgb"

[[patch]]
universe = 1
slot = 7
master_slot = 8
chip = "a"
channel = 7

[[patch]]
universe = 1
slot = 9
bits = 16
chip = "a"
channel = 8

[timetable]
zone = "UTC"
fade_ms = 0
"#;

const LOOKS: &str = "[[look]]\nname = 'Red'\nfade_ms = 0\nfixtures = '1=c80000 2=64'\n\
                     [[look]]\nname = 'Blue'\nfade_ms = 0\nfixtures = '1=0000c8'\n";
const RED: &[u16] = &[200, 0, 0, 200, 0, 0, 100, 0];
const BLUE: &[u16] = &[0, 0, 200, 0, 0, 200, 0, 0];
const DARK: &[u16] = &[0; 8];

#[track_caller]
pub fn ok(reply: Reply) -> Value {
    assert_eq!(reply.status, 200, "{}", reply.body);
    reply.json()
}

#[track_caller]
pub fn play(ledgate: &Ledgate, choice: Value) -> Value {
    ok(ledgate.send_json("PUT /api/v1/player", choice))
}

fn all_day(play: &str) -> Value {
    json!({"period": [{"play": play, "from": "00:00", "to": "00:00"}]})
}

/// Sends levels from an sACN console, which then says goodbye if `leaves`.
fn console(ledgate: &Ledgate, sequence: u8, levels: &[u8], leaves: bool) {
    let options = if leaves { 0x40 } else { 0 };
    ledgate.send("sacn", &Sacn { sequence, options, ..SACN }.with(levels));
}

#[test]
fn a_recorded_look_plays_when_the_console_has_left_and_follows_a_new_address() {
    let ledgate = Ledgate::run(BAR);
    let refused = ledgate.send_json("POST /api/v1/looks", json!({"name": "Evening"}));
    assert!(refused.body.contains("no levels to record"));
    let sent = [10, 20, 30, 40, 50, 60, 200, 128, 100, 100];
    let shown = [10, 20, 30, 40, 50, 60, 100, 100];
    console(&ledgate, 1, &sent, false);
    ledgate.expect("a", &shown);
    ok(ledgate.send_json("POST /api/v1/looks", json!({"name": "Evening", "fade_ms": 0})));
    assert!(ledgate.file().contains("1=0a141e,28323c 2=c8/80 3=6464"), "{}", ledgate.file());

    play(&ledgate, json!({"play": "Evening"}));
    console(&ledgate, 2, &[1; 10], false);
    ledgate.expect("a", &[1; 6]);
    assert_eq!(ledgate.status()["universes"][0]["played"], false);
    console(&ledgate, 3, &[], true);
    ledgate.expect("a", &shown);
    assert_eq!(ledgate.metric("ledgate_universe_played{universe=\"1\"}"), Some(1.0));
    assert_eq!(ledgate.metric("ledgate_universe_lost{universe=\"1\"}"), Some(0.0));
    let trace = ledgate.get("/api/v1/trace?fixture=1").json();
    assert!(trace["words"].as_str().unwrap().contains("\"Evening\", chosen by hand"), "{trace}");
    assert!(trace["words"].as_str().unwrap().contains("this LED of \"Pair\""), "{trace}");
    assert_ne!(trace["outcome"], "broken");

    let mut patch = ledgate.get("/api/v1/setup").json()["patch"].clone();
    patch[0]["universe"] = 9.into();
    patch[0]["slot"] = 100.into();
    ok(ledgate.send_json("PUT /api/v1/setup", json!({"patch": patch})));
    assert_eq!(ledgate.status()["universes"][1]["levels"][100], 20);
    ledgate.expect("a", &shown);

    // Without the player, on_loss holds what the console last sent.
    ok(ledgate.send_json("POST /api/v1/undo", json!({})));
    ok(ledgate.request("DELETE /api/v1/player", &[], ""));
    ledgate.expect("a", &[1; 6]);
}

#[test]
fn the_master_scales_each_fixture_once_and_a_test_still_wins() {
    let ledgate = Ledgate::run(BAR);
    let fixtures = json!([
        {"number": 1, "colour": [200, 100, 0]},
        {"number": 2, "levels": [200]},
        {"number": 3, "levels": [1, 0]},
    ]);
    let look = json!({"name": "Given", "fade_ms": 0, "fixtures": fixtures});
    ok(ledgate.send_json("POST /api/v1/looks", look));
    play(&ledgate, json!({"play": "Given"}));
    ledgate.expect("a", &[200, 100, 0, 200, 100, 0, 200]);
    assert_eq!(play(&ledgate, json!({"master": 50}))["play"], "Given");
    ledgate.expect("a", &[100, 50, 0, 100, 50, 0, 100]);
    let levels = ledgate.status()["universes"][0]["levels"].clone();
    assert_eq!(levels.as_array().unwrap()[6..10], [100, 255, 0, 128]);

    ok(ledgate.send_json("PUT /api/v1/test", json!({"pattern": "blackout", "fixtures": [2]})));
    ledgate.expect("a", &[100, 50, 0, 100, 50, 0, 0]);
}

#[test]
fn a_look_fades_from_what_shows_and_a_console_takes_over_at_once() {
    let ledgate = Ledgate::run(&format!("{BAR}{LOOKS}"));
    let slow = json!({"name": "Slow", "fade_ms": 20_000, "from": "Blue"});
    ok(ledgate.send_json("POST /api/v1/looks", slow));
    play(&ledgate, json!({"play": "Red"}));
    ledgate.expect("a", RED);
    play(&ledgate, json!({"play": "Slow"}));
    let between = eventually("it fades", || Some(ledgate.shown("a")).filter(|shown| shown[2] > 1));
    assert!((199..=201).contains(&(between[0] + between[2])), "{between:?}");
    ledgate.send("artnet", &art_dmx(0, &[7, 7, 7, 7]));
    ledgate.expect("a", &[7, 7, 7, 7, 0, 0]);
}

#[test]
fn changing_one_fixture_of_a_look_leaves_another_on_its_master_slot_as_it_was() {
    let shared = BAR.replace("bits = 16", "master_slot = 8");
    let look = "[[look]]\nname = 'Low'\nfade_ms = 0\nfixtures = '2=c8/80 3=c8/80'\n";
    let ledgate = Ledgate::run(&format!("{shared}otherwise = 'Low'\n{look}"));
    let change = json!({"name": "Low", "from": "Low", "fixtures": [{"number": 3, "levels": [20]}]});
    ok(ledgate.send_json("POST /api/v1/looks", change));
    ledgate.expect("a", &[0, 0, 0, 0, 0, 0, 100, 10]);

    let wider = ledgate.file().replace("slot = 9", "slot = 9\nbits = 16");
    let changed = ledgate.request("PUT /api/v1/config", &[], wider);
    assert!(changed.body.contains("another kind of pixel"), "{}", changed.body);
}

#[test]
fn a_preview_shows_until_it_is_ended_and_saves_nothing() {
    let ledgate = Ledgate::run(&format!("{BAR}otherwise = 'Red'\n{LOOKS}"));
    ledgate.expect("a", RED);
    let file = ledgate.file();
    let green = json!({"from": "Red", "fixtures": [{"number": 1, "colour": [0, 9, 0]}]});
    assert_eq!(ledgate.send_json("PUT /api/v1/preview?dry_run=true", green.clone()).status, 204);
    assert_eq!(ledgate.status()["player"]["reason"], "timetable");
    assert_eq!(ledgate.send_json("PUT /api/v1/preview", green).status, 204);
    assert_eq!(ledgate.request("DELETE /api/v1/preview?dry_run=true", &[], "").status, 204);
    assert_eq!(ledgate.status()["player"]["reason"], "preview");
    ledgate.expect("a", &[0, 9, 0, 0, 9, 0, 100]);
    assert_eq!(ledgate.request("DELETE /api/v1/preview", &[], "").status, 204);
    ledgate.expect("a", RED);
    assert_eq!(ledgate.file(), file);
}

#[test]
fn a_choice_outlasts_a_power_cut_and_ends_when_the_timetable_changes() {
    let ledgate = Ledgate::run(&format!("{BAR}{LOOKS}"));
    ok(ledgate.send_json("PUT /api/v1/setup", all_day("Red")));
    ledgate.expect("a", RED);
    assert_eq!(play(&ledgate, json!({"play": "Blue"}))["reason"], "hand");
    let ledgate = ledgate.after_power_cut();
    ledgate.expect("a", BLUE);

    // A change that leaves the timetable as it is ends nothing.
    ok(ledgate.send_json("PUT /api/v1/setup", json!({"node": {"name": "Bar"}})));
    assert_eq!(ledgate.get("/api/v1/player").json()["play"], "Blue");
    ok(ledgate.send_json("PUT /api/v1/setup", all_day("off")));
    ledgate.expect("a", DARK);
    let told = events(&ledgate).join("\n");
    assert!(told.contains("keeps the lights off, by the timetable"), "{told}");
    ok(ledgate.send_json("POST /api/v1/undo", json!({})));
    ledgate.expect("a", RED);
    eventually("the choice's file goes", || {
        (!ledgate.path("ledgate.toml.choice").exists()).then_some(())
    });
}

#[test]
#[cfg_attr(emulated, ignore = "under emulation, the binary cannot start itself")]
fn under_on_start_hold_a_start_waits_for_a_console_and_a_restart_does_not() {
    let rig = format!("{BAR}otherwise = 'Red'\n{LOOKS}[output]\non_start = 'hold'\n");
    let mut ledgate = Ledgate::run(&rig);
    let status = ledgate.status();
    // A slow machine may have used the wait up.
    if status["uptime_seconds"].as_f64().unwrap() < 9.0 {
        assert_eq!(status["player"]["reason"], "waiting");
        assert!(status["buses"][0]["chips"][0]["written_seconds_ago"].is_null());
    }
    play(&ledgate, json!({"play": "Blue"}));
    ledgate.expect("a", BLUE);
    ledgate.restart_in_place();
    let status = ledgate.status();
    assert_eq!(status["player"]["play"], "Blue");
    assert_eq!(status["universes"][0]["levels"][2], 200);
}

#[test]
fn the_coming_week_is_listed_in_the_zone_and_a_missing_look_is_named() {
    let ledgate = Ledgate::run(&format!("{BAR}{LOOKS}"));
    let period =
        json!({"play": "Red", "from": "17:00", "to": "02:00", "days": "sat", "master": 40});
    let setup = json!({"timetable": {"zone": "Europe/Berlin"}, "period": [period]});
    ok(ledgate.send_json("PUT /api/v1/setup", setup));
    assert_eq!(
        ledgate.get("/api/v1/timetable?from=2027-03-22T00:00:00+01:00&days=7").json(),
        json!([{
            "from": "2027-03-27T17:00:00+01:00",
            "to": "2027-03-28T03:00:00+02:00",
            "play": "Red",
            "master": 40.0,
        }])
    );
    let refused = ledgate.request("DELETE /api/v1/looks/Red", &[], "");
    assert!(refused.status == 409 && refused.body.contains("period 1 plays"), "{}", refused.body);

    // A chosen look that is removed leaves the timetable in charge.
    ok(ledgate.send_json("PUT /api/v1/setup", all_day("Red")));
    play(&ledgate, json!({"play": "Blue"}));
    ok(ledgate.request("DELETE /api/v1/looks/Blue", &[], ""));
    ledgate.expect("a", RED);

    ok(ledgate.send_json("PUT /api/v1/setup", all_day("Gone")));
    eventually("it is a fault", || (ledgate.get("/healthz").status == 503).then_some(()));
    assert_eq!(ledgate.status()["faults"][0]["place"], "player");
    let file = ledgate.path("ledgate.toml");
    let (_, report, _) = outcome(command().args(["check", "--config"]).arg(file));
    assert!(report.contains("period 1 plays \"Gone\", and there is no look"), "{report}");
}

#[test]
fn each_mistake_is_refused_with_its_cause() {
    let ledgate = Ledgate::run(&format!("{BAR}{LOOKS}"));
    let period = |from: &str, days: &str| json!({"period": [{"play": "Red", "from": from, "to": "02:00", "days": days}]});
    let look = |fixture: Value| json!({"name": "New", "fixtures": [fixture]});
    let setup = "PUT /api/v1/setup";
    for (line, body, cause) in [
        ("PUT /api/v1/player", json!({"play": "Redd"}), "use one of Red, Blue, off"),
        ("PUT /api/v1/player", json!({"master": 101}), "0 to 100"),
        ("PUT /api/v1/player", json!({}), "give play"),
        ("POST /api/v1/looks", json!({"name": "Off"}), "reserved"),
        ("POST /api/v1/looks", json!({"name": "../up"}), "no slash"),
        ("POST /api/v1/looks", look(json!({"number": 7, "levels": [1]})), "no fixture 7"),
        ("POST /api/v1/looks", look(json!({"number": 1, "levels": []})), "takes 3 levels"),
        (setup, period("25:00", "mon"), "is not a time"),
        (setup, period("sunset", "mon"), "latitude and longitude"),
        (setup, period("17:00", "mon-fry"), "is not a day"),
        (setup, json!({"timetable": {"zone": "../../etc/passwd"}}), "is not a time zone"),
        (setup, json!({"trigger": [{"play": "Red", "slot": 1}]}), "a universe and a slot"),
        (setup, json!({"trigger": [{"play": "Red", "line": 1, "gpio": "/x"}]}), "not a GPIO chip"),
    ] {
        let reply = ledgate.send_json(line, body);
        assert!(reply.status == 422 && reply.body.contains(cause), "{cause}: {}", reply.body);
    }
}

#[test]
fn a_slot_fires_its_trigger_when_it_rises_and_not_while_it_stays_up() {
    let trigger = |play: &str, slot: u8| {
        format!("[[trigger]]\nplay = '{play}'\nuniverse = 9\nslot = {slot}\n")
    };
    let triggers = trigger("Blue", 1) + &trigger("timetable", 2);
    let ledgate = Ledgate::run(&format!("{BAR}otherwise = 'Red'\n{LOOKS}{triggers}"));
    let send = |levels: [u8; 2]| {
        ledgate.send("artnet", &art_dmx(9, &levels));
        eventually("it arrives", || {
            (ledgate.status()["universes"][1]["levels"][0] == levels[0]).then_some(())
        });
    };
    send([255, 0]);
    ledgate.expect("a", BLUE);
    assert_eq!(ledgate.status()["player"]["reason"], "trigger");
    send([254, 255]);
    ledgate.expect("a", RED);

    // Neither a dip to the middle nor a change of configuration is a new rise.
    let hold_off_ends = SystemTime::now() + Duration::from_millis(300);
    while SystemTime::now() < hold_off_ends {
        send([128, 0]);
        send([255, 0]);
    }
    ok(ledgate.send_json("PUT /api/v1/setup", json!({"node": {"name": "Bar"}})));
    send([253, 0]);
    assert_eq!(ledgate.status()["player"]["play"], "Red");
    send([0, 0]);
    send([200, 0]);
    ledgate.expect("a", BLUE);
}

#[test]
fn the_staff_password_opens_the_player_and_the_names_and_nothing_else() {
    let locked = HEAD.replace("[http]", "[http]\nrequire_password = true");
    let ledgate = Ledgate::run_file(&format!("{locked}{BAR}{LOOKS}"), &[]);
    let admin = fs::read_to_string(ledgate.path("admin-password")).unwrap().trim().to_owned();
    let ask = |ledgate: &Ledgate, password: &str, line: &str, body: Value| {
        let headers =
            ["Content-Type: application/json", &format!("Authorization: Bearer {password}")];
        ledgate.request(line, &headers, body.to_string()).status
    };
    let set = "PUT /api/v1/staff-password";
    assert_eq!(ask(&ledgate, &admin, set, json!({"password": admin})), 422);
    assert_eq!(ask(&ledgate, &admin, set, json!({"password": "behind the bar"})), 204);
    let same = json!({"password": "behind the bar"});
    assert_eq!(ask(&ledgate, &admin, "PUT /api/v1/password", same), 422);
    let ledgate = ledgate.restart();

    let staff = |line: &str| ask(&ledgate, "behind the bar", line, json!({"play": "Blue"}));
    for line in ["GET /api/v1/looks", "GET /api/v1/shows", "PUT /api/v1/player"] {
        assert_eq!(staff(line), 200, "{line}");
    }
    ledgate.expect("a", BLUE);
    for line in ["POST /api/v1/looks", "GET /api/v1/looks/Red", "PUT /api/v1/shows/x", set] {
        assert_eq!(staff(line), 401, "{line}");
    }
    assert_eq!(ask(&ledgate, &admin, "DELETE /api/v1/staff-password", json!({})), 204);
    assert_eq!(staff("GET /api/v1/player"), 401);
    assert_eq!(ask(&ledgate, "", "GET /api/v1/player", json!({})), 401);
    assert_eq!(ledgate.get("/staff").status, 200);

    let variables = [("LEDGATE_STAFF_PASSWORD", "from outside")];
    let by_variable = Ledgate::run_file(&locked, &variables);
    assert_eq!(ask(&by_variable, "from outside", "GET /api/v1/player", json!({})), 200);
}

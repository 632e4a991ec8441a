//! Trace's verdicts and the faults as data: the cause, the lights, and a fix that works.

use serde_json::{Value, json};

use crate::harness::{Ledgate, ONE_CHIP, eventually};
use crate::packets::{SACN, Sacn, art_dmx};

fn bar(keys: &str) -> String {
    format!("{ONE_CHIP}label = 'Bar'\nnumber = 7\n{keys}\n")
}

/// Waits for the verdict on fixture 7 to have this code. `send` keeps the sources alive.
#[track_caller]
fn verdict(ledgate: &Ledgate, code: &str, mut send: impl FnMut()) -> Value {
    eventually(code, || {
        send();
        Some(ledgate.get("/api/v1/trace?fixture=7").json()).filter(|trace| trace["code"] == code)
    })
}

#[track_caller]
pub fn assert_words(message: &Value, part: &str) {
    assert!(message["words"].as_str().unwrap().contains(part), "{message:#}");
}

/// Does what the page's button does.
#[track_caller]
pub fn press(ledgate: &Ledgate, message: &Value) {
    let fix = &message["fix"];
    let line =
        format!("{} /api/v1/{}", fix["method"].as_str().unwrap(), fix["path"].as_str().unwrap());
    let reply = ledgate.send_json(&line, fix["body"].clone());
    assert!((200..300).contains(&reply.status), "{}", reply.body);
}

/// Sends a console's levels by Art-Net, and a laptop's by sACN.
fn two_sources(ledgate: &Ledgate, console: &[u8], laptop: &[u8], priority: u8) -> impl FnMut() {
    let mut sequence = 0u8;
    move || {
        sequence = sequence.wrapping_add(1);
        ledgate.send("artnet", &art_dmx(0, console));
        ledgate.send("sacn", &Sacn { priority, sequence, ..SACN }.with(laptop));
    }
}

#[test]
fn a_source_of_higher_priority_is_named_in_place_of_the_console() {
    let ledgate = Ledgate::run(&bar(""));
    let trace = verdict(&ledgate, "outranked", two_sources(&ledgate, &[200, 0], &[0, 0], 150));
    assert_eq!(trace["outcome"], "dark");
    assert_eq!(trace["subject"], json!({"fixtures": [7], "chip": "a", "bus": "wall", "key": null}));
    assert_words(&trace, "at 127.0.0.1 holds \"Bar\" at 0 with priority 150, so Art-Net source");
    assert_words(&trace, "sends 200 with priority 100");
    assert_eq!(trace["verdict"], trace["words"]);

    // A backup that sends what the console does is no news.
    verdict(&ledgate, "sent", two_sources(&ledgate, &[200, 0], &[200, 0], 150));
    verdict(&ledgate, "level_zero", two_sources(&ledgate, &[0, 0], &[0, 0], 150));
}

#[test]
fn a_master_that_is_outranked_is_not_blamed_on_the_console() {
    let ledgate = Ledgate::run(&bar("master_slot = 25"));
    let mut laptop = [9; 26];
    laptop[24] = 0;
    let trace = verdict(&ledgate, "outranked", two_sources(&ledgate, &[9; 26], &laptop, 150));
    assert_words(&trace, "slot 25 of universe 1");
}

#[test]
fn a_max_of_0_is_named_whatever_the_console_sends() {
    let ledgate = Ledgate::run(&bar("max = 0"));
    for level in [0, 200] {
        let trace =
            verdict(&ledgate, "max_zero", || ledgate.send("artnet", &art_dmx(0, &[level, 0])));
        assert_eq!(trace["words"], "\"Bar\" is dark at every level, because its Max is 0.");
        assert_eq!(trace["subject"]["key"], "max");
        assert!(trace["verdict"].as_str().unwrap().contains("max is 0"));
    }
    press(&ledgate, &verdict(&ledgate, "max_zero", || ()));
    ledgate.expect("a", &[200, 0]);
}

#[test]
fn a_lone_universe_can_listen_to_what_arrives() {
    let ledgate = Ledgate::run(&bar(""));
    let trace = eventually("the offer", || {
        let trace =
            verdict(&ledgate, "nothing_received", || ledgate.send("artnet", &art_dmx(1, &[9, 0])));
        Some(trace).filter(|trace| trace["fix"]["label"] == "Listen to Art-Net 1")
    });
    press(&ledgate, &trace);
    verdict(&ledgate, "sent", || ledgate.send("artnet", &art_dmx(1, &[9, 0])));
}

#[test]
fn the_source_that_changed_a_slot_last_is_named() {
    let ledgate = Ledgate::run(&bar("").replace("sacn = 1", "sacn = 1\nmerge = 'ltp'"));
    let mut both = two_sources(&ledgate, &[200, 0], &[9, 0], 100);
    eventually("both are heard", || {
        both();
        ledgate.status()["universes"][0]["sources"].get(1).map(drop)
    });
    let trace = verdict(&ledgate, "latest_wins", two_sources(&ledgate, &[200, 0], &[0, 0], 100));
    press(&ledgate, &trace);
    assert_eq!(
        verdict(&ledgate, "sent", two_sources(&ledgate, &[200, 0], &[0, 0], 100))["level"],
        200
    );
}

#[test]
fn the_verdict_of_a_test_ends_it() {
    let ledgate = Ledgate::run(&bar(""));
    ledgate.send_json("PUT /api/v1/test", json!({"pattern": "blackout"}));
    press(&ledgate, &verdict(&ledgate, "under_test", || ()));
    verdict(&ledgate, "nothing_received", || ());
}

#[test]
fn a_fault_names_the_lights_that_it_darkens() {
    let mut rig = bar("");
    rig += "[[bus]]\nname = 'house'\nkind = 'i2c'\ndevice = 'missing'\n";
    rig += "[[chip]]\nname = 'board'\nmodel = 'pca9685'\nbus = 'house'\n";
    let labels = ["Dimmer 1", "Dimmer 2", "Dimmer 3", "Shelf 1", "Shelf 2", "Shelf 3", ""];
    for (label, n) in labels.iter().zip(1..) {
        rig += &format!("[[patch]]\nuniverse = 1\nslot = {}\nchip = 'board'\n", 100 + n);
        rig += &format!("channel = {n}\nlabel = '{label}'\nnumber = {}\n", 10 + n);
    }
    let ledgate = Ledgate::run(&rig);
    let fault = eventually("the fault", || ledgate.status()["faults"].get(0).cloned());
    assert_eq!(fault["code"], "bus_fault");
    assert_eq!(fault["fixtures"], json!([11, 12, 13, 14, 15, 16, 17]));
    let names = "Dimmers 1 to 3, \"Shelf 1\" through \"Shelf 3\" and fixture 17 cannot be reached";
    assert_words(&fault, names);
    eventually("History names them", || {
        let events = ledgate.get("/api/v1/events").json();
        events
            .as_array()
            .unwrap()
            .iter()
            .any(|event| event["message"].as_str().unwrap().contains(names))
            .then_some(())
    });
    let trace = ledgate.get("/api/v1/trace?fixture=12").json();
    assert_eq!((&trace["words"], &trace["subject"]), (&fault["words"], &fault["subject"]));
}

#[test]
fn mistakes_have_codes_and_speak_in_titles_while_the_file_keeps_its_keys() {
    let ledgate = Ledgate::run(&bar(""));
    let text = ledgate.file().replace("kind = \"spi3\"", "kind = \"spi3\"\nclock_hz = 9000000");
    let text = text.replace("slot = 1\n", "slot = 500\n")
        + "[[bus]]\nname = 'cove'\nkind = 'spi'\ndevice = 'sim'\n\
           [[chip]]\nname = 'Cove'\nmodel = 'apa102'\nbus = 'cove'\npixels = 2\nchannel_ma = 0\n\
           [[patch]]\nuniverse = 1\nslot = 1\nchip = 'Cove'\ncount = 9\n";
    let refused = ledgate.request("PUT /api/v1/config", &[], text).json();
    let [clock, slot, current, count] = &refused["problems"].as_array().unwrap()[..] else {
        panic!("{refused:#}")
    };
    assert_words(clock, "too fast for LV52511 on 3-wire SPI");
    assert!(clock["message"].as_str().unwrap().contains("lv52511 on spi3"));
    assert_eq!(
        clock["subject"],
        json!({"fixtures": [], "chip": null, "bus": "wall", "key": "clock_hz"})
    );
    assert_words(slot, "or set Wrap to 510");
    assert!(slot["message"].as_str().unwrap().contains("add wrap = 510"));
    assert_eq!((&slot["place"], &slot["subject"]["fixtures"]), (&json!("\"Bar\""), &json!([7])));
    assert_eq!(
        (&current["code"], &current["place"]),
        (&json!("bad_value"), &json!("Strip \"Cove\""))
    );
    assert_words(current, "Channel (mA) cannot be 0");
    assert_words(count, "the last of strip \"Cove\"");
    assert_words(&refused, "Bus \"wall\": A clock of 9000000 Hz");
}

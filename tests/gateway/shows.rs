//! Shows: uploading, playing, recording and downloading them.

use std::collections::BTreeSet;
use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::{Value, json};

use crate::harness::{Ledgate, Reply, eventually};
use crate::history::events;
use crate::packets::art_dmx;
use crate::player::{BAR, ok, play};

/// Channel c of its frame f is (c + 7f) mod 251.
const SAMPLE: &[u8] = include_bytes!("../shows/v2-zstd.fseq");

fn upload(ledgate: &Ledgate, name_and_query: &str, bytes: &[u8]) -> Reply {
    ledgate.request(&format!("PUT /api/v1/shows/{name_and_query}"), &[], bytes)
}

fn download(ledgate: &Ledgate, name: &str) -> Vec<u8> {
    let mut stream = TcpStream::connect(ledgate.page).unwrap();
    write!(stream, "GET /api/v1/shows/{name} HTTP/1.0\r\n\r\n").unwrap();
    let mut answer = Vec::new();
    stream.read_to_end(&mut answer).unwrap();
    let body = answer.windows(4).position(|bytes| bytes == b"\r\n\r\n").unwrap() + 4;
    answer.split_off(body)
}

/// One slot of each universe, from one moment.
fn levels(ledgate: &Ledgate, slot: usize) -> Vec<Option<u64>> {
    let status = ledgate.status();
    let universes = status["universes"].as_array().unwrap();
    universes.iter().map(|universe| universe["levels"][slot].as_u64()).collect()
}

fn files(ledgate: &Ledgate) -> BTreeSet<String> {
    let folder = fs::read_dir(ledgate.path("ledgate.toml.shows")).unwrap();
    folder.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

/// A plain version 1 file with one channel, whose level is the number of the frame.
fn counting(frames: u8, step_ms: u8) -> Vec<u8> {
    let mut file = b"PSEQ\x1C\0\0\x01\x1C\0\x01\0\0\0".to_vec();
    file.extend([frames, 0, 0, 0, step_ms]);
    file.resize(28, 0);
    file.extend(1..=frames);
    file
}

#[test]
fn an_uploaded_show_loops_over_the_universes_and_a_new_universe_does_not_move_it() {
    let ledgate = Ledgate::run(BAR);
    let show = ok(upload(&ledgate, "Wave?universe=1&slots=510", SAMPLE));
    assert_eq!((&show["seconds"], &show["channels"]), (&json!(1.0), &json!(600)));
    assert_eq!(download(&ledgate, "Wave"), SAMPLE);
    play(&ledgate, json!({"play": "Wave"}));
    eventually("it begins", || levels(&ledgate, 1)[0].filter(|&level| level > 1));

    let universes = json!([{"id": 1, "artnet": 0}, {"id": 9, "artnet": 9}, {"id": 5, "artnet": 5}]);
    ok(ledgate.send_json("PUT /api/v1/setup", json!({"universe": universes})));
    let mut last_frame = 0;
    let mut loops = 0;
    eventually("it has looped twice", || {
        let [Some(first), Some(second), Some(0)] = levels(&ledgate, 1)[..] else { panic!() };
        let frame = (0..40).find(|frame| (1 + 7 * frame) % 251 == first).expect("a blank");
        assert_eq!(second, (511 + 7 * frame) % 251);
        loops += usize::from(frame < std::mem::replace(&mut last_frame, frame));
        (loops == 2).then_some(())
    });

    ledgate.send("artnet", &art_dmx(0, &[1, 2, 3, 4]));
    ledgate.expect("a", &[1, 2, 3, 4]);
    assert_eq!(ledgate.status()["universes"][1]["played"], true);
}

#[test]
fn a_bad_upload_is_refused_with_its_cause_and_replaces_nothing() {
    let ledgate = Ledgate::run(BAR);
    ok(upload(&ledgate, "Wave", SAMPLE));
    let mut damaged = SAMPLE.to_vec();
    damaged[700..].fill(0xFF);
    for (name, bytes, cause) in [
        ("Wave", &SAMPLE[..900], "cut off"),
        ("Wave", &damaged, "damaged at frame"),
        ("Wave", b"", "not an FSEQ file"),
        ("Wave?universe=4", SAMPLE, "no universe 4"),
        ("Wave?slots=0", SAMPLE, "use 1 to 512"),
        ("..%2Fup", SAMPLE, "no slash"),
        ("timetable", SAMPLE, "reserved"),
    ] {
        let reply = upload(&ledgate, name, bytes);
        assert!(reply.status == 422 && reply.body.contains(cause), "{cause}: {}", reply.body);
    }
    let mut stream = TcpStream::connect(ledgate.page).unwrap();
    write!(stream, "PUT /api/v1/shows/Wave HTTP/1.0\r\nContent-Length: 9000\r\n\r\nPSEQ").unwrap();
    eventually("it has begun", || (files(&ledgate).len() == 3).then_some(()));
    assert_eq!(upload(&ledgate, "Wave", SAMPLE).status, 409);
    drop(stream);
    eventually("nothing is left", || (files(&ledgate).len() == 2).then_some(()));
    assert_eq!(download(&ledgate, "Wave"), SAMPLE);

    let look = |name: &str| json!({"name": name, "fixtures": []});
    assert_eq!(ledgate.send_json("POST /api/v1/looks", look("Wave")).status, 409);
    ok(ledgate.send_json("POST /api/v1/looks", look("Still")));
    assert_eq!(upload(&ledgate, "Still", SAMPLE).status, 409);
    assert_eq!(ledgate.request("DELETE /api/v1/shows/Wave", &[], "").status, 204);
    assert!(files(&ledgate).is_empty());
}

#[test]
fn a_file_that_is_copied_into_the_folder_plays_and_a_damaged_one_says_why() {
    let ledgate = Ledgate::run(BAR);
    fs::create_dir(ledgate.path("ledgate.toml.shows")).unwrap();
    let file = ledgate.path("ledgate.toml.shows/By hand.fseq");
    fs::write(&file, counting(1, 25)).unwrap();
    play(&ledgate, json!({"play": "By hand"}));
    ledgate.expect("a", &[1, 0]);

    // The choice outlasts a folder that is away for a while.
    fs::remove_file(&file).unwrap();
    eventually("it is missed", || (ledgate.get("/healthz").status == 503).then_some(()));
    fs::write(&file, counting(1, 25)).unwrap();
    ledgate.send_json("PUT /api/v1/player?dry_run=true", json!({"play": "By hand"}));
    assert_eq!(ledgate.get("/api/v1/player").json()["play"], "By hand");
    fs::write(&file, "not a show").unwrap();
    let said = || Some(ledgate.get("/healthz").body).filter(|body| body.contains("FSEQ"));
    assert!(eventually("it is a fault", said).contains("show \"By hand\" cannot be played"));
}

#[test]
#[cfg_attr(emulated, ignore = "under emulation, the binary cannot start itself")]
fn a_show_goes_on_from_where_it_was_after_a_restart() {
    let mut ledgate = Ledgate::run(BAR);
    ok(upload(&ledgate, "Count", &counting(255, 255)));
    play(&ledgate, json!({"play": "Count"}));
    let before = eventually("it counts", || levels(&ledgate, 0)[0].filter(|&level| level >= 4));
    ledgate.restart_in_place();
    eventually("it counts on", || {
        let level = levels(&ledgate, 0)[0].unwrap();
        assert!(level >= before);
        (level > before + 2).then_some(())
    });
}

fn recorded_seconds(ledgate: &Ledgate) -> Option<f64> {
    ledgate.status()["player"]["recording"]["seconds"].as_f64()
}

#[test]
fn a_recording_has_every_universe_in_order_of_id_and_plays_back() {
    let ledgate = Ledgate::run(BAR);
    let start = || ledgate.send_json("POST /api/v1/recording", json!({"name": "Ramp"}));
    ledgate.send("artnet", &art_dmx(9, &[99, 0]));
    ledgate.send("artnet", &art_dmx(0, &[1, 0]));
    ledgate.expect("a", &[1]);
    ok(start());
    assert_eq!(start().status, 409);
    assert!(ledgate.request("POST /api/v1/restart", &[], "").body.contains("being recorded"));
    for level in 2..=4 {
        let at = recorded_seconds(&ledgate).unwrap();
        eventually("time passes", || recorded_seconds(&ledgate).filter(|&now| now > at + 0.3));
        ledgate.send("artnet", &art_dmx(0, &[level, 0]));
        ledgate.expect("a", &[level.into()]);
        ok(ledgate.send_json("PUT /api/v1/setup", json!({"node": {"name": level.to_string()}})));
    }
    let recorded = ok(ledgate.request("DELETE /api/v1/recording", &[], ""));
    assert_eq!((&recorded["lost_packets"], &recorded["error"]), (&json!(0), &Value::Null));

    let ledgate = ledgate.restart();
    let show = &ledgate.get("/api/v1/shows").json()[0];
    assert_eq!((&show["channels"], &show["seconds"]), (&json!(1024), &recorded["seconds"]));
    play(&ledgate, json!({"play": "Ramp"}));
    let mut seen = BTreeSet::new();
    eventually("every level comes back", || {
        if let [Some(level @ 1..), second] = levels(&ledgate, 0)[..] {
            assert_eq!(second, Some(99));
            seen.insert(level);
        }
        (seen == BTreeSet::from([1, 2, 3, 4])).then_some(())
    });
}

#[test]
fn a_recording_of_nothing_replaces_no_show_and_a_universe_that_is_gone_is_named() {
    let ledgate = Ledgate::run(BAR);
    ok(upload(&ledgate, "Wave", SAMPLE));
    ok(ledgate.send_json("POST /api/v1/recording", json!({"name": "Wave"})));
    eventually("time passes", || recorded_seconds(&ledgate).filter(|&seconds| seconds > 0.1));
    let recorded = ok(ledgate.request("DELETE /api/v1/recording", &[], ""));
    assert_eq!(recorded["name"], "Wave (unfinished)");
    assert_eq!(download(&ledgate, "Wave"), SAMPLE);

    ok(ledgate.send_json("PUT /api/v1/setup", json!({"universe": [{"id": 1, "artnet": 0}]})));
    assert!(ledgate.status()["notices"].to_string().contains("universe 9, which is gone"));
}

#[test]
fn a_recording_that_a_stop_cuts_off_replaces_no_show_nor_an_earlier_such_recording() {
    let mut ledgate = Ledgate::run(BAR);
    ok(upload(&ledgate, "Wave", SAMPLE));
    for _ in 0..2 {
        ledgate.send("artnet", &art_dmx(0, &[7, 8]));
        ledgate.expect("a", &[7, 8]);
        ok(ledgate.send_json("POST /api/v1/recording", json!({"name": "Wave"})));
        ok(ledgate.request("DELETE /api/v1/recording?dry_run=true", &[], ""));
        eventually("time passes", || recorded_seconds(&ledgate).filter(|&seconds| seconds > 0.1));
        ledgate = ledgate.restart();
    }
    assert_eq!(download(&ledgate, "Wave"), SAMPLE);
    let shows = ledgate.get("/api/v1/shows").json();
    let names: Vec<_> = shows.as_array().unwrap().iter().map(|show| &show["name"]).collect();
    assert_eq!(names, ["Wave", "Wave (unfinished 2)", "Wave (unfinished)"]);
}

#[test]
fn a_recording_that_a_power_cut_ends_keeps_what_it_had() {
    let ledgate = Ledgate::run(BAR);
    ledgate.send("artnet", &art_dmx(0, &[7, 8]));
    ledgate.expect("a", &[7, 8]);
    ok(ledgate.send_json("POST /api/v1/recording", json!({"name": "Cut"})));
    let file = ledgate.path("ledgate.toml.shows/Cut.fseq.recording");
    eventually("a second is on the disk", || fs::read(&file).ok().filter(|bytes| bytes[14] > 0));

    let ledgate = ledgate.after_power_cut();
    assert!(events(&ledgate).join("\n").contains("\"Cut\" was cut off"));
    assert_eq!(files(&ledgate), ["Cut.fseq", "Cut.json"].map(String::from).into());
    play(&ledgate, json!({"play": "Cut"}));
    ledgate.expect("a", &[7, 8]);
}

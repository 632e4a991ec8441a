//! The history, the kept versions, undo and the report.

use std::fs;
use std::net::UdpSocket;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::harness::{HEAD, Ledgate, ONE_CHIP, command, eventually};
use crate::packets::{SACN, Sacn};

const GONE: &str = "\n[[bus]]\nname = 'gone'\nkind = 'spi3'\ndevice = '/dev/spidev99.9'\n[[chip]]\nname = \
                    'b'\nmodel = 'lv52511'\nbus = 'gone'\n";
const TERMINATED: u8 = 0x40;

/// Each as its level and its message. Warnings about the host are left out, because they depend on
/// where the tests run.
pub fn events(ledgate: &Ledgate) -> Vec<String> {
    let line = |event: &Value| {
        format!("{} {}", event["level"].as_str().unwrap(), event["message"].as_str().unwrap())
    };
    let is_of_host = |event: &&Value| event["kind"] == "gateway" && event["level"] == "warning";
    let all = ledgate.get("/api/v1/events").json();
    all.as_array().unwrap().iter().filter(|event| !is_of_host(event)).map(line).collect()
}

#[track_caller]
fn expect_event(ledgate: &Ledgate, start: &str) {
    eventually(start, || {
        events(ledgate).iter().any(|event| event.starts_with(start)).then_some(())
    });
}

#[test]
fn sources_tests_changes_and_faults_are_told_in_order_and_written_nowhere() {
    let ledgate = Ledgate::run(&format!("{ONE_CHIP}{GONE}"));
    expect_event(&ledgate, "error Bus \"gone\": /dev/spidev99.9 does not exist");
    let mended = ledgate.file().replace("/dev/spidev99.9", "sim");
    assert_eq!(ledgate.request("PUT /api/v1/config", &[], mended).status, 200);
    expect_event(&ledgate, "info Bus \"gone\" works again");
    let files = || fs::read_dir(&ledgate.folder).unwrap().count();
    let files_before = files();

    let desk = Sacn { name: b"Front of house", ..SACN };
    eventually("the console is noticed", || {
        ledgate.send("sacn", &desk.with(&[1]));
        events(&ledgate).last()?.contains("Front of house").then_some(())
    });
    ledgate.send("sacn", &Sacn { options: TERMINATED, sequence: 1, ..desk }.with(&[1]));
    expect_event(&ledgate, "warning sACN source");
    ledgate.send_json("PUT /api/v1/test", json!({"pattern": "chase", "chip": "a"}));
    ledgate.request("DELETE /api/v1/test", &[], "");

    let told = events(&ledgate);
    assert!(told[0].starts_with("info ledgate "), "{told:#?}");
    assert_eq!(
        told[2..],
        [
            r#"info Changed device of bus "gone" from "/dev/spidev99.9" to "sim" (by the page or the API)"#,
            r#"info Bus "gone" works again"#,
            r#"info sACN source "Front of house" at 127.0.0.1 is sending to universe 1"#,
            r#"warning sACN source "Front of house" at 127.0.0.1 is gone from universe 1, and no other source is there"#,
            r#"info A test overrides the console: chase on chip "a""#,
            "info The test has ended",
        ]
    );
    let time = ledgate.get("/api/v1/events").json()[0]["time"].clone();
    assert!(humantime::parse_rfc3339(time.as_str().unwrap()).is_ok(), "{time}");
    assert_eq!(files(), files_before);
}

#[test]
fn a_flood_of_senders_is_bounded_and_leaves_the_faults() {
    let ledgate = Ledgate::run(&format!("{ONE_CHIP}{GONE}"));
    expect_event(&ledgate, "error Bus");
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.connect(ledgate.port("sacn")).unwrap();
    for round in 0..50u8 {
        for n in 0..8 {
            let sender = Sacn { cid: round.wrapping_mul(8) + n, ..SACN };
            let earlier =
                Sacn { cid: sender.cid.wrapping_sub(8), options: TERMINATED, sequence: 1, ..SACN };
            socket.send(&earlier.with(&[0])).unwrap();
            socket.send(&sender.with(&[0])).unwrap();
        }
        events(&ledgate);
    }
    let told = events(&ledgate);
    assert_eq!(told.len(), 252);
    assert!(told[1].starts_with("error Bus \"gone\""), "{}", told[1]);
}

#[test]
fn under_systemd_the_history_outlasts_a_crash() {
    let memory = tempfile::tempdir().unwrap();
    let variables = [("RUNTIME_DIRECTORY", memory.path().to_str().unwrap())];
    let text = format!("{HEAD}{ONE_CHIP}{GONE}");
    let first = Ledgate::run_file(&text, &variables);
    eventually("the fault is kept", || {
        let kept = fs::read_to_string(memory.path().join("ledgate-history.json")).ok()?;
        kept.contains("does not exist").then_some(())
    });
    first.signal(Signal::SIGKILL);

    let mut second = Ledgate::run_file(&text, &variables);
    assert!(events(&second)[2].contains("after it ended unexpectedly"), "{:#?}", events(&second));
    assert!(second.stop().success());
    let told = events(&Ledgate::run_file(&text, &variables));
    assert!(told.iter().any(|event| event == "info ledgate was stopped"), "{told:#?}");
    assert_eq!(told.iter().filter(|event| event.contains("unexpectedly")).count(), 1);
}

#[test]
fn undo_goes_back_to_a_kept_version_and_loses_no_newer_edit() {
    let ledgate = Ledgate::run(ONE_CHIP);
    let undo = |body| ledgate.send_json("POST /api/v1/undo", body);
    assert_eq!(undo(json!({})).status, 422);
    let first = ledgate.file();
    let stale = format!("If-Match: {}", ledgate.get("/api/v1/versions").header("etag").unwrap());
    ledgate.send_json("PUT /api/v1/setup", json!({"node": {"name": "Bar"}}));
    let second = ledgate.file();
    ledgate.send_json("PUT /api/v1/setup", json!({"universe": [], "patch": []}));

    let versions = ledgate.get("/api/v1/versions").json();
    assert_eq!(versions[0]["changes"], json!(["Removed universe 1", "Removed fixture \"a\""]));
    assert_eq!(versions[1]["changes"], json!(["Changed Node › Name to \"Bar\""]));
    assert_eq!(versions[2]["changes"], json!([]));

    let headers = ["Content-Type: application/json", &stale];
    assert_eq!(ledgate.request("POST /api/v1/undo", &headers, "{}").status, 412);
    assert_eq!(undo(json!({"to": 99})).status, 422);
    assert_eq!((undo(json!({})).status, ledgate.file()), (200, second));
    assert_eq!(ledgate.status()["universes"][0]["id"], 1);
    assert_eq!(
        (undo(json!({"to": versions[2]["number"]})).status, ledgate.file()),
        (200, first.clone())
    );

    fs::write(ledgate.path("ledgate.toml"), first + "# By hand\n").unwrap();
    assert_eq!(undo(json!({})).status, 409);
}

#[test]
fn the_report_has_every_part_and_not_the_password() {
    let password = r#"a "secret" one"#;
    let head = HEAD.replace("[http]", "[http]\nrequire_password = true");
    let text = format!("{head}{ONE_CHIP}{GONE}# {password}\n[node]\nname = '{password}'\n");
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("ledgate.toml"), text).unwrap();
    fs::write(folder.path().join("admin-password"), password).unwrap();
    let ledgate = Ledgate::start(folder, command().args(["run", "--config", "ledgate.toml"]));

    assert_eq!(ledgate.get("/api/v1/report").status, 401);
    let login = format!("Authorization: Bearer {password}");
    let report = ledgate.request("GET /api/v1/report", &[&login], "").body;
    let mut parts = vec!["has started", "[[patch]]", "\"uptime_seconds\""];
    // Under emulation, the binary cannot start itself.
    if cfg!(not(emulated)) {
        parts.push("PROBLEM ");
    }
    for part in parts {
        assert!(report.contains(part), "{part} is not in:\n{report}");
    }
    assert!(!report.contains("secret"), "{report}");
}

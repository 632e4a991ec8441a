//! Restarting, and changing the password.

use std::fs;
use std::net::UdpSocket;
use std::os::unix::fs::PermissionsExt;

use serde_json::json;

use crate::harness::{HEAD, Ledgate, ONE_CHIP, eventually, page_in};
use crate::history::events;
use crate::packets::art_dmx;

#[test]
fn a_restart_applies_settings_and_keeps_the_process_the_look_and_the_history() {
    // Under emulation, the binary cannot start itself.
    if std::env::var_os("LEDGATE_TEST_RUNNER").is_some() {
        return;
    }
    let mut ledgate = Ledgate::run(ONE_CHIP);
    ledgate.send("artnet", &art_dmx(0, &[1, 2, 3, 4]));
    ledgate.expect("a", &[1, 2, 3]);
    let changed = ledgate.send_json("PUT /api/v1/setup", json!({"artnet": {"enabled": false}}));
    assert_eq!(changed.json()["restart_needed"], json!(["artnet.enabled"]));

    assert_eq!(ledgate.request("POST /api/v1/restart", &[], "").status, 202);
    ledgate.page =
        eventually("it runs again", || page_in(ledgate.log().split_once("restarting")?.1));
    assert_eq!(ledgate.status()["config"]["restart_needed"], json!([]));
    ledgate.expect("a", &[1, 2, 3]);
    let told = events(&ledgate).join("\n");
    assert!(told.contains("Changed artnet.enabled") && told.contains("asked to restart"), "{told}");
    assert!(ledgate.stop().success());
}

#[test]
fn a_restart_that_would_not_come_up_is_refused() {
    let ledgate = Ledgate::run(ONE_CHIP);
    let refusal = || {
        let reply = ledgate.request("POST /api/v1/restart", &[], "");
        assert_eq!(reply.status, 409);
        reply.body
    };
    let holder = UdpSocket::bind("127.0.0.1:0").unwrap();
    let taken = holder.local_addr().unwrap().to_string();
    ledgate.send_json("PUT /api/v1/setup", json!({"artnet": {"listen": taken}}));
    assert!(refusal().contains("cannot receive Art-Net"));
    fs::write(ledgate.path("ledgate.toml"), "[[[").unwrap();
    assert!(refusal().contains("the file is not what is running"));
}

#[test]
fn a_new_password_is_in_force_at_once_and_after_the_next_start() {
    let locked = HEAD.replace("[http]", "[http]\nrequire_password = true");
    let change = |ledgate: &Ledgate, old: &str, new: &str| {
        let headers = ["Content-Type: application/json", &format!("Authorization: Bearer {old}")];
        ledgate
            .request("PUT /api/v1/password", &headers, json!({"password": new}).to_string())
            .status
    };
    let ledgate = Ledgate::run_file(&locked, &[]);
    let file = ledgate.path("admin-password");
    let made = fs::read_to_string(&file).unwrap().trim().to_owned();
    for unfit in ["short", " padded one ", "two\nlines here", &"x".repeat(129)] {
        assert_eq!(change(&ledgate, &made, unfit), 422, "{unfit}");
    }
    assert_eq!(change(&ledgate, &made, "Bühne frei"), 204);
    assert_eq!(change(&ledgate, &made, "the old one is wrong"), 401);
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert!(!ledgate.log().contains("Bühne"));
    assert_eq!(change(&ledgate.restart(), "Bühne frei", "a third one"), 204);

    let by_variable = Ledgate::run_file(&locked, &[("LEDGATE_ADMIN_PASSWORD", "from outside")]);
    assert_eq!(change(&by_variable, "from outside", "it cannot be"), 409);
    assert_eq!(change(&Ledgate::run(""), "", "none is needed"), 409);
}

//! Restarting, and changing the password.

use std::fs;
use std::net::{TcpListener, UdpSocket};
use std::os::unix::fs::PermissionsExt;

use serde_json::json;

use crate::harness::{HEAD, Ledgate, ONE_CHIP, command, eventually};
use crate::history::events;
use crate::packets::art_dmx;
use crate::pwm::PwmChip;

#[test]
#[cfg_attr(emulated, ignore = "under emulation, the binary cannot start itself")]
fn a_restart_applies_settings_and_keeps_the_process_the_levels_and_the_history() {
    let mut ledgate = Ledgate::run(ONE_CHIP);
    ledgate.send("artnet", &art_dmx(0, &[1, 2, 3, 4]));
    ledgate.expect("a", &[1, 2, 3]);
    let changed = ledgate.send_json("PUT /api/v1/setup", json!({"artnet": {"enabled": false}}));
    assert_eq!(changed.json()["restart_needed"], json!(["artnet.enabled"]));

    ledgate.restart_in_place();
    assert_eq!(ledgate.status()["config"]["restart_needed"], json!([]));
    ledgate.expect("a", &[1, 2, 3]);
    let told = events(&ledgate).join("\n");
    assert!(
        told.contains("Changed Art-Net › Enabled") && told.contains("asked to restart"),
        "{told}"
    );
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
    drop(holder);

    let holder = TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = holder.local_addr().unwrap().to_string();
    ledgate.send_json("PUT /api/v1/setup", json!({"http": {"listen": taken}}));
    assert!(refusal().contains("cannot serve the page"));

    fs::write(ledgate.path("admin-password"), "").unwrap();
    let locked = json!({"http": {"listen": "127.0.0.1:0", "require_password": true}});
    ledgate.send_json("PUT /api/v1/setup", locked);
    assert!(refusal().contains("holds no password"));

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

#[test]
#[cfg_attr(emulated, ignore = "under emulation, the binary cannot start itself")]
fn a_restart_into_a_broken_program_is_refused_and_the_show_goes_on() {
    // A link, and not a copy, because no program can run while a thread here has it open to write.
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let program = folder.path().join("ledgate");
    fs::hard_link(env!("CARGO_BIN_EXE_ledgate"), &program).unwrap();
    fs::write(folder.path().join("ledgate.toml"), format!("{HEAD}{ONE_CHIP}")).unwrap();
    let mut run = std::process::Command::new(&program);
    run.args(["run", "--config", "ledgate.toml"]).env("LEDGATE_MDNS", "off");
    let mut ledgate = Ledgate::start(folder, &mut run);

    let whole = fs::read(&program).unwrap();
    let mut for_another_processor = whole[..4096].to_vec();
    for_another_processor[18] = 0x2B;
    let broken = [
        (&whole[..100_000], 0o755),
        (&whole[..4096], 0o644),
        (&for_another_processor, 0o755),
        (&[], 0o755),
    ];
    for (level, (bytes, mode)) in (1..).zip(broken) {
        fs::remove_file(&program).unwrap();
        fs::write(&program, bytes).unwrap();
        fs::set_permissions(&program, fs::Permissions::from_mode(mode)).unwrap();
        let reply = ledgate.request("POST /api/v1/restart", &[], "");
        assert!(reply.status == 409 && reply.body.contains("installed program"), "{}", reply.body);
        ledgate.send("artnet", &art_dmx(0, &[level, 0]));
        ledgate.expect("a", &[level.into()]);
    }
    fs::remove_file(&program).unwrap();
    fs::hard_link(env!("CARGO_BIN_EXE_ledgate"), &program).unwrap();
    ledgate.restart_in_place();
    ledgate.expect("a", &[4]);
}

#[test]
#[cfg_attr(emulated, ignore = "under emulation, the binary cannot start itself")]
fn a_sigterm_at_any_point_of_a_restart_ends_the_gateway_with_the_lights_off() {
    let chip = PwmChip::new();
    for microseconds in [0, 300, 1_000, 3_000, 6_000, 12_000, 25_000] {
        let mut ledgate = Ledgate::run(&chip.rig());
        chip.light(&ledgate);
        assert_eq!(ledgate.request("POST /api/v1/restart", &[], "").status, 202);
        let give_up = std::time::Instant::now() + std::time::Duration::from_secs(60);
        while !ledgate.log().contains("restarting") && std::time::Instant::now() < give_up {
            std::thread::yield_now();
        }
        std::thread::sleep(std::time::Duration::from_micros(microseconds));
        assert!(ledgate.stop().success());
        assert_eq!(chip.read("duty_cycle"), "0", "{microseconds} µs into the restart");
    }
}

#[test]
fn without_a_usable_password_the_rig_lights_and_nobody_logs_in_until_it_is_mended() {
    let folder = tempfile::tempdir().unwrap();
    let locked = HEAD.replace("[http]", "[http]\nrequire_password = true");
    fs::write(folder.path().join("ledgate.toml"), locked + ONE_CHIP).unwrap();
    fs::write(folder.path().join("admin-password"), "").unwrap();
    let ledgate = Ledgate::start(folder, command().args(["run", "--config", "ledgate.toml"]));
    ledgate.send("artnet", &art_dmx(0, &[9, 8]));
    ledgate.expect("a", &[9, 8]);
    assert_eq!(ledgate.status()["faults"][0]["place"], "password");
    assert_eq!(ledgate.get("/healthz").status, 503);
    let read = |password: &str| {
        ledgate.request("GET /api/v1/config", &[&format!("Authorization: Bearer {password}")], "")
    };
    let refused = read("");
    assert!(refused.status == 401 && refused.body.contains("holds no password"));

    fs::write(ledgate.path("admin-password"), "mended by hand\n").unwrap();
    eventually("the password works", || (read("mended by hand").status == 200).then_some(()));
    assert_eq!(ledgate.get("/healthz").status, 200);
}

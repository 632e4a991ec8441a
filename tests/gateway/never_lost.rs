//! Whatever happens to the file, the rig is not lost.

use std::fs;
use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, chown};

use serde_json::{Value, json};

use crate::harness::{HEAD, Ledgate, ONE_CHIP, command, outcome};
use crate::packets::art_dmx;

const RUN: [&str; 3] = ["run", "--config", "ledgate.toml"];
/// One line of UTF-8 and one of Windows-1252.
const MIXED: &[u8] = b"version = 1\n# B\xC3\xBChne S\xC3\xBCd\n# f\xFCr\n";

fn rename(ledgate: &Ledgate, name: &str) -> u16 {
    ledgate.send_json("PUT /api/v1/setup", json!({"node": {"name": name}})).status
}

/// Stops a gateway named "last", harms its file, and returns the folder.
fn harmed(contents: Option<&[u8]>) -> tempfile::TempDir {
    let mut ledgate = Ledgate::run(ONE_CHIP);
    assert_eq!(rename(&ledgate, "last"), 200);
    assert!(ledgate.stop().success());
    match contents {
        Some(bytes) => fs::write(ledgate.path("ledgate.toml"), bytes).unwrap(),
        None => fs::remove_file(ledgate.path("ledgate.toml")).unwrap(),
    }
    std::mem::replace(&mut ledgate.folder, tempfile::tempdir().unwrap())
}

#[test]
fn under_init_the_last_good_version_runs_and_the_file_is_left_until_it_is_rewritten() {
    let harms: [Option<&[u8]>; 5] =
        [None, Some(b""), Some(&[0; 512]), Some(MIXED), Some(b"version = 1\n[[chip]]\n")];
    for contents in harms {
        let ledgate =
            Ledgate::start(harmed(contents), command().args(RUN).args(["--init", "127.0.0.1:0"]));
        ledgate.send("artnet", &art_dmx(0, &[7, 8]));
        ledgate.expect("a", &[7, 8]);
        let status = ledgate.status();
        assert_eq!((&status["name"], &status["healthy"]), (&json!("last"), &json!(false)));
        assert!(status["faults"][0]["problem"].as_str().unwrap().contains("last good version"));
        let health = ledgate.get("/healthz");
        assert!(health.status == 503 && health.body.starts_with("file: ledgate.toml "));
        assert_eq!(ledgate.request("POST /api/v1/rewrite?dry_run=true", &[], "").status, 200);
        assert_eq!(fs::read(ledgate.path("ledgate.toml")).ok().as_deref(), contents);

        assert_eq!(ledgate.request("POST /api/v1/rewrite", &[], "").status, 200);
        assert_eq!(ledgate.get("/healthz").status, 200);
        assert_eq!(fs::read(ledgate.path("ledgate.toml.refused")).ok().as_deref(), contents);
        assert_eq!(ledgate.restart().status()["name"], "last");
    }
}

#[test]
fn without_init_the_error_names_the_last_good_version() {
    for contents in [None, Some(MIXED)] {
        let folder = harmed(contents);
        let (ok, _, error) = outcome(command().args(RUN).current_dir(&folder));
        assert!(!ok && error.contains("ledgate.toml.versions/000002.toml"), "{error}");
    }
}

#[test]
fn a_deleted_file_is_noticed_and_the_next_save_brings_it_back() {
    let ledgate = Ledgate::run(ONE_CHIP);
    fs::remove_file(ledgate.path("ledgate.toml")).unwrap();
    ledgate.expect_log("ledgate.toml is missing");
    assert_eq!(ledgate.status()["config"]["file_differs"], true);
    assert_eq!(ledgate.get("/healthz").status, 503);
    assert_eq!(rename(&ledgate, "back"), 200);
    assert!(ledgate.file().contains(ONE_CHIP));
    assert_eq!(ledgate.get("/healthz").status, 200);
}

#[test]
fn a_hand_edit_that_cannot_be_decoded_is_not_overwritten() {
    let ledgate = Ledgate::run(ONE_CHIP);
    fs::write(ledgate.path("ledgate.toml"), MIXED).unwrap();
    assert_eq!(rename(&ledgate, "x"), 409);
    let read = ledgate.get("/api/v1/config");
    let condition = format!("If-Match: {}", read.header("etag").unwrap());
    let refused = ledgate.request("PUT /api/v1/config", &[&condition], &read.body);
    assert!(refused.status == 409 && refused.body.contains("line 3 is not UTF-8"));
    assert_eq!(fs::read(ledgate.path("ledgate.toml")).unwrap(), MIXED);
}

#[test]
fn a_reload_is_kept_as_a_version_and_heeds_its_conditions() {
    let ledgate = Ledgate::run(ONE_CHIP);
    let etag = || format!("If-Match: {}", ledgate.get("/api/v1/config").header("etag").unwrap());
    let old_etag = etag();
    let edited = ledgate.file() + "[node]\nname = 'edited'\n";
    fs::write(ledgate.path("ledgate.toml"), &edited).unwrap();
    assert_eq!(ledgate.request("POST /api/v1/reload?dry_run=true", &[], "").json()["saved"], false);
    assert_eq!(ledgate.request("POST /api/v1/reload", &[&old_etag], "").status, 412);
    let status = ledgate.status();
    assert!(status["name"] != "edited" && status["config"]["reload_error"].is_null());

    assert_eq!(ledgate.request("POST /api/v1/reload", &[&etag()], "").status, 200);
    assert_eq!(ledgate.status()["name"], "edited");
    let kept = ledgate.path("ledgate.toml.versions/000002.toml");
    assert_eq!(fs::read_to_string(kept).unwrap(), edited);
}

#[test]
fn a_save_keeps_the_file_s_group() {
    let ledgate = Ledgate::run(ONE_CHIP);
    let file = ledgate.path("ledgate.toml");
    // Root may give any group; anyone else, one of their own.
    let own = nix::unistd::getgroups().unwrap().into_iter().map(|group| group.as_raw());
    let first = file.metadata().unwrap().gid();
    let mut others = own.chain([4242]).filter(|&group| group != first);
    let group = others.find(|&group| chown(&file, None, Some(group)).is_ok()).unwrap_or(first);
    assert_eq!(rename(&ledgate, "x"), 200);
    for name in ["ledgate.toml", "ledgate.toml.bak", "ledgate.toml.versions/000002.toml"] {
        assert_eq!(ledgate.path(name).metadata().unwrap().gid(), group, "{name}");
    }
}

#[test]
fn a_password_that_is_not_asked_for_is_warned_of() {
    let ledgate = Ledgate::run_file(HEAD, &[("LEDGATE_ADMIN_PASSWORD", "house lights")]);
    ledgate.expect_log("set require_password = true");
    assert!(!Ledgate::run("").log().contains("require_password"));
}

#[test]
fn an_address_that_cannot_be_bound_or_reached_is_saved_with_a_warning() {
    let ledgate = Ledgate::run(ONE_CHIP);
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let warnings = |query: &str, change: Value| {
        let reply = ledgate.send_json(&format!("PUT /api/v1/setup{query}"), change);
        assert_eq!(reply.status, 200, "{}", reply.body);
        reply.json()["warnings"].to_string()
    };
    let page = |listen: String| json!({"http": {"listen": listen}});
    for (change, expected) in [
        (page(taken.local_addr().unwrap().to_string()), "another program holds that port"),
        (page("192.0.2.99:8080".into()), "this host has no such address"),
        (page(format!("127.0.0.2:{}", ledgate.page.port())), "you are locked out unless"),
        (json!({"http": {"require_password": true, "listen": "127.0.0.1:0"}}), "admin password"),
        (json!({"artnet": {"listen": "192.0.2.99:6454"}}), "cannot receive Art-Net"),
    ] {
        let found = warnings("?dry_run=true", change);
        assert!(found.contains(expected), "{found}");
    }
    assert_eq!(warnings("?dry_run=true", page(ledgate.page.to_string())), "[]");
    assert!(warnings("", page("192.0.2.99:8080".into())).contains("no such address"));
    assert!(ledgate.file().contains("192.0.2.99:8080"));
}

#[test]
fn giving_up_the_password_behind_a_proxy_is_warned_of() {
    let guarded = HEAD.replace("[http]", "[http]\nrequire_password = true");
    let ledgate = Ledgate::run_file(&guarded, &[("LEDGATE_ADMIN_PASSWORD", "x")]);
    let warns = |host: &str| {
        let headers = ["Authorization: Bearer x", host];
        ledgate.request("PUT /api/v1/config?dry_run=true", &headers, HEAD).body.contains("proxy")
    };
    assert!(warns("Host: lights.example") && !warns("Host: localhost"));
}

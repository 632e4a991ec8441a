//! What programs use of a release: its flags, routes, answers and metrics.

use serde_json::{Value, json};

use super::record::{FIRST, Lines, RELEASES, SECOND};
use super::{ask, expect_released_levels, items, members, send_frames};
use crate::harness::{command, outcome};
use crate::packets::art_dmx;

/// Adds the flags and variables in a command's help, and those of its subcommands.
fn add_flags(words: &[&str], lines: &mut Lines) {
    let (ok, help, errors) = outcome(command().args(words).arg("--help"));
    assert!(ok, "{errors}");
    let name = [&["ledgate"], words].concat().join(" ");
    for line in help.lines() {
        for flag in line.split_whitespace().take_while(|word| word.starts_with('-')) {
            lines.insert(format!("{name} {}", flag.trim_end_matches(',')));
        }
        if let Some((_, variable)) = line.split_once("[env: ") {
            lines.insert(format!("{name} ${}", variable.split('=').next().unwrap()));
        }
    }
    let commands = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    for line in commands.take_while(|line| !line.is_empty()) {
        let subcommand = line.split_whitespace().next().unwrap();
        if subcommand != "help" {
            add_flags(&[words, &[subcommand]].concat(), lines);
        }
    }
}

#[test]
fn the_released_flags_and_variables_are_there() {
    for release in RELEASES {
        let mut flags = Lines::new();
        add_flags(&[], &mut flags);
        release.assert_still_has("flags.txt", &flags);
    }
}

/// Adds each field of a schema with its type, and each word that it may hold.
fn add_schema(document: &Value, at: &str, schema: &Value, lines: &mut Lines) {
    if let Some(reference) = schema["$ref"].as_str() {
        add_schema(document, at, document.pointer(&reference[1..]).unwrap(), lines);
    }
    for part in items(&schema["oneOf"]).chain(items(&schema["allOf"])) {
        add_schema(document, at, part, lines);
    }
    for kind in items(&schema["type"]).chain([&schema["type"]]).filter_map(Value::as_str) {
        if !["null", "object", "array"].contains(&kind) {
            lines.insert(format!("{at}: {kind}"));
        }
    }
    for word in items(&schema["enum"]) {
        lines.insert(format!("{at} = {word}"));
    }
    for (name, field) in members(&schema["properties"]) {
        add_schema(document, &format!("{at}.{name}"), field, lines);
    }
    if schema["items"].is_object() {
        add_schema(document, &format!("{at}[]"), &schema["items"], lines);
    }
}

#[test]
fn the_released_routes_are_still_described() {
    for release in RELEASES {
        let document = release.run().get("/api/v1/openapi.json").json();
        let mut lines = Lines::new();
        for (path, methods) in members(&document["paths"]) {
            for (method, route) in members(methods) {
                let name = format!("{} {path}", method.to_uppercase());
                for parameter in items(&route["parameters"]) {
                    lines.insert(format!("{name} takes {}", parameter["name"]));
                }
                let body = &route["requestBody"]["content"]["application/json"]["schema"];
                add_schema(&document, &format!("{name} body "), body, &mut lines);
                for (status, response) in members(&route["responses"]) {
                    lines.insert(format!("{name} answers {status}"));
                    if status == "200" {
                        let answer = &response["content"]["application/json"]["schema"];
                        add_schema(&document, &format!("{name} 200 "), answer, &mut lines);
                    }
                }
            }
        }
        for name in ["ApiError", "LiveLevels"] {
            add_schema(&document, name, &document["components"]["schemas"][name], &mut lines);
        }
        release.assert_still_has("api.txt", &lines);
    }
}

/// Adds each field of a JSON value, with its type.
fn add_fields(at: &str, value: &Value, lines: &mut Lines) {
    let kind = match value {
        Value::Bool(_) => "boolean",
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Null | Value::Array(_) | Value::Object(_) => {
            items(value).for_each(|item| add_fields(&format!("{at}[]"), item, lines));
            for (name, field) in members(value) {
                add_fields(&format!("{at}.{name}"), field, lines);
            }
            return;
        }
    };
    lines.insert(format!("{at}: {kind}"));
}

/// Each is a method and a path, and a body.
type Requests = Vec<(&'static str, String)>;

fn first_requests() -> Requests {
    vec![
        ("GET /api/v1/trace?chip=wall-1&channel=G3", String::new()),
        ("PUT /api/v1/test", json!({"pattern": "identify", "chip": "bar-1"}).to_string()),
    ]
}

fn second_requests() -> Requests {
    let row = json!({"universe": 1, "slot": 1, "chip": "ws2811", "count": 6});
    let test = json!({"pattern": "solid", "fixtures": [102], "colour": [9, 9, 9], "emitter": "w"});
    vec![
        ("GET /api/v1/fixtures", String::new()),
        ("GET /api/v1/exports", String::new()),
        ("GET /api/v1/slots?universe=1", String::new()),
        ("GET /api/v1/events", String::new()),
        ("GET /api/v1/versions", String::new()),
        ("GET /api/v1/trace?fixture=101&pixel=2&emitter=w", String::new()),
        ("POST /api/v1/layout", json!({"patch": [row]}).to_string()),
        ("POST /api/v1/find-chips", json!({"bus": "i2c", "model": "pca9685"}).to_string()),
        ("POST /api/v1/rewrite?dry_run=true", String::new()),
        ("PUT /api/v1/test", test.to_string()),
    ]
}

fn third_requests() -> Requests {
    let swap = json!([{"swap": [1, 2]}]);
    let rows = json!([{"universe": 1, "slot": 1, "chip": "ws2814"}]);
    vec![
        ("GET /api/v1/fixtures", String::new()),
        ("GET /api/v1/player", String::new()),
        ("GET /api/v1/looks", String::new()),
        ("GET /api/v1/looks/Late", String::new()),
        ("GET /api/v1/shows", String::new()),
        ("GET /api/v1/timetable", String::new()),
        ("GET /api/v1/versions", String::new()),
        ("GET /api/v1/trace?fixture=20", String::new()),
        ("POST /api/v1/edits?dry_run=true", swap.to_string()),
        ("POST /api/v1/looks?dry_run=true", json!({"name": "New"}).to_string()),
        ("POST /api/v1/merge", json!({"base": rows, "mine": rows, "theirs": rows}).to_string()),
    ]
}

#[test]
fn the_released_routes_still_answer() {
    for release in RELEASES {
        let ledgate = release.run();
        expect_released_levels(release, &ledgate);
        if release == SECOND {
            ledgate.expect_log("the LED on output 2 is open");
        }
        assert_eq!(ledgate.get("/healthz").body, "ok\n");
        assert_eq!(ledgate.get("/api/v1/config").status, 401);
        assert!(ask(&ledgate, "GET /api/v1/patch.csv?bom=true", "").body.starts_with('\u{FEFF}'));
        ask(&ledgate, "GET /api/v1/devices", "");
        let setup = ask(&ledgate, "GET /api/v1/setup", "").body;
        let mut requests = vec![
            ("PUT /api/v1/config?dry_run=true", release.read("ledgate.toml")),
            ("PUT /api/v1/setup?dry_run=true", setup),
            ("PUT /api/v1/patch.csv?dry_run=true", release.read("patch.csv")),
            ("POST /api/v1/scene?dry_run=true", json!({"use_on_loss": true}).to_string()),
            ("POST /api/v1/reload", String::new()),
            ("GET /api/v1/access", String::new()),
            ("GET /api/v1/catalog", String::new()),
            ("GET /api/v1/setup", String::new()),
        ];
        requests.extend(match release {
            FIRST => first_requests(),
            SECOND => second_requests(),
            _ => third_requests(),
        });
        requests.push(("GET /api/v1/status", String::new()));
        release.expect_lines("answers.txt", || {
            send_frames(release, &ledgate);
            ledgate.send("artnet", &art_dmx(99, &[1, 2]));
            let mut fields = Lines::new();
            for (line, body) in &requests {
                add_fields(&format!("{line} "), &ask(&ledgate, line, body).json(), &mut fields);
            }
            assert_eq!(ask(&ledgate, "DELETE /api/v1/test", "").status, 204);
            fields
        });
    }
}

#[test]
fn the_released_metrics_keep_their_types_and_labels() {
    for release in RELEASES {
        let ledgate = release.run();
        expect_released_levels(release, &ledgate);
        release.expect_lines("metrics.txt", || {
            send_frames(release, &ledgate);
            let mut lines = Lines::new();
            for line in ledgate.get("/metrics").body.lines() {
                if let Some(name_and_type) = line.strip_prefix("# TYPE ") {
                    lines.insert(name_and_type.to_owned());
                }
                let Some((name, labels)) = line.split_once('{') else { continue };
                for pair in labels.split('}').next().unwrap().split(',') {
                    // The values of the other labels come from the rig, or from the build.
                    let is_fixed = pair.starts_with("reason=") || pair.starts_with("protocol=");
                    let label = if is_fixed { pair } else { pair.split('=').next().unwrap() };
                    lines.insert(format!("{name}{{{label}}}"));
                }
            }
            lines
        });
    }
}

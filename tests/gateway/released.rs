//! What was written for the first release keeps working. `tests/released/` has the record.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::harness::{Ledgate, Reply, command, eventually, outcome};
use crate::packets::art_dmx;

const AUTHORIZATION: &str = "Authorization: Bearer released-password";

type Lines = BTreeSet<String>;

fn path(file: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/08f1c8d").join(file)
}

fn recorded(file: &str) -> String {
    fs::read_to_string(path(file)).unwrap()
}

/// Wrong results of the release, and what they are now.
const CORRECTIONS: &[(&str, &str)] = &[
    // The square curve made level 8 dark, and any level above 0 must light.
    ("\"cove-1\" [26,8,0,", "\"cove-1\" [26,8,1,"),
];

fn missing(file: &str, present: &Lines) -> Vec<String> {
    let mut expected = recorded(file);
    for (wrong, right) in CORRECTIONS {
        expected = expected.replace(wrong, right);
    }
    expected.lines().filter(|line| !present.contains(*line)).map(str::to_owned).collect()
}

#[track_caller]
fn assert_still_has(file: &str, present: &Lines) {
    let missing = missing(file, present);
    assert!(missing.is_empty(), "gone from {file}: {missing:#?}");
}

/// Waits until `look` finds every line of the file.
#[track_caller]
fn expect_lines(file: &str, look: impl Fn() -> Lines) {
    let mut reported = Vec::new();
    eventually(&format!("all of {file} is there"), || {
        let missing = missing(file, &look());
        if missing != reported {
            eprintln!("not there yet: {missing:#?}");
            reported = missing;
        }
        reported.is_empty().then_some(())
    });
}

/// The released rig, started through its environment variables.
fn released_rig() -> Ledgate {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("ledgate.toml"), recorded("ledgate.toml")).unwrap();
    fs::write(folder.path().join("secret"), "released-password\n").unwrap();
    let mut run = command();
    run.arg("run").env("LEDGATE_CONFIG", "ledgate.toml");
    run.env("LEDGATE_ADMIN_PASSWORD_FILE", "secret");
    Ledgate::start(folder, &mut run)
}

#[track_caller]
fn ask(ledgate: &Ledgate, line: &str, body: &str) -> Reply {
    let reply = ledgate.request(line, &[AUTHORIZATION, "Content-Type: application/json"], body);
    assert!(matches!(reply.status, 200 | 204), "{line}: {} {}", reply.status, reply.body);
    reply
}

fn send_frames(ledgate: &Ledgate) {
    let levels: Vec<u8> = (0..512).map(|slot| (slot * 37 + 90) as u8).collect();
    ledgate.send("artnet", &art_dmx(0, &levels));
    ledgate.send("artnet", &art_dmx(0x12, &levels[3..]));
}

fn expect_released_levels(ledgate: &Ledgate) {
    expect_lines("levels.txt", || {
        send_frames(ledgate);
        let mut shown = Lines::new();
        for bus in items(&ledgate.status()["buses"]) {
            for chip in items(&bus["chips"]) {
                shown.insert(format!("{} {}", chip["name"], chip["sim_levels"]));
            }
        }
        shown
    });
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn members(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

#[test]
fn the_released_file_lights_the_same_and_is_left_as_it_is() {
    let mut ledgate = released_rig();
    expect_released_levels(&ledgate);
    assert_eq!(ask(&ledgate, "GET /api/v1/config", "").body, recorded("ledgate.toml"));
    assert!(ledgate.stop().success());
    assert_eq!(ledgate.file(), recorded("ledgate.toml"));
}

#[test]
fn the_released_export_imports_as_the_same_patch() {
    let ledgate = released_rig();
    let patch = ask(&ledgate, "GET /api/v1/setup", "").json()["patch"].take();
    ask(&ledgate, "PUT /api/v1/setup", r#"{"patch": []}"#);
    ask(&ledgate, "PUT /api/v1/patch.csv", &recorded("patch.csv"));
    expect_released_levels(&ledgate);
    let imported = ask(&ledgate, "GET /api/v1/setup", "").json()["patch"].take();
    assert_eq!(items(&imported).count(), items(&patch).count());
    for (before, after) in items(&patch).zip(items(&imported)) {
        assert_eq!(before["label"], after["label"]);
    }
}

#[test]
fn an_export_still_has_the_released_cells() {
    let cells = |text: &str| {
        let mut sheet = csv::Reader::from_reader(text.as_bytes());
        let header = sheet.headers().unwrap().clone();
        let mut cells = Lines::new();
        for (row, record) in sheet.records().enumerate() {
            for (column, cell) in header.iter().zip(&record.unwrap()) {
                cells.insert(format!("row {row}: {column} = {cell}"));
            }
        }
        cells
    };
    let (ok, exported, errors) =
        outcome(command().args(["patch", "export", "--config"]).arg(path("ledgate.toml")));
    assert!(ok, "{errors}");
    assert!(exported.starts_with("universe,slot,chip,channel,count,label"));
    let gone = &cells(&recorded("patch.csv")) - &cells(&exported);
    assert!(gone.is_empty(), "{gone:#?}");
}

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
    let mut flags = Lines::new();
    add_flags(&[], &mut flags);
    assert_still_has("flags.txt", &flags);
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
    let document = released_rig().get("/api/v1/openapi.json").json();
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
    assert_still_has("api.txt", &lines);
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

#[test]
fn the_released_routes_still_answer() {
    let ledgate = released_rig();
    expect_released_levels(&ledgate);
    assert_eq!(ledgate.get("/healthz").body, "ok\n");
    assert_eq!(ledgate.get("/api/v1/config").status, 401);
    assert!(ask(&ledgate, "GET /api/v1/patch.csv?bom=true", "").body.starts_with('\u{FEFF}'));
    ask(&ledgate, "GET /api/v1/devices", "");
    let setup = ask(&ledgate, "GET /api/v1/setup", "").body;
    let requests = [
        ("PUT /api/v1/config?dry_run=true", recorded("ledgate.toml")),
        ("PUT /api/v1/setup?dry_run=true", setup),
        ("PUT /api/v1/patch.csv?dry_run=true", recorded("patch.csv")),
        ("POST /api/v1/scene?dry_run=true", json!({"use_on_loss": true}).to_string()),
        ("POST /api/v1/reload", String::new()),
        ("GET /api/v1/access", String::new()),
        ("GET /api/v1/catalog", String::new()),
        ("GET /api/v1/setup", String::new()),
        ("GET /api/v1/trace?chip=wall-1&channel=G3", String::new()),
        ("PUT /api/v1/test", json!({"pattern": "identify", "chip": "bar-1"}).to_string()),
        ("GET /api/v1/status", String::new()),
    ];
    expect_lines("answers.txt", || {
        send_frames(&ledgate);
        ledgate.send("artnet", &art_dmx(99, &[1, 2]));
        let mut fields = Lines::new();
        for (line, body) in &requests {
            add_fields(&format!("{line} "), &ask(&ledgate, line, body).json(), &mut fields);
        }
        assert_eq!(ask(&ledgate, "DELETE /api/v1/test", "").status, 204);
        fields
    });
}

#[test]
fn the_released_metrics_keep_their_types_and_labels() {
    let ledgate = released_rig();
    expect_released_levels(&ledgate);
    expect_lines("metrics.txt", || {
        send_frames(&ledgate);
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

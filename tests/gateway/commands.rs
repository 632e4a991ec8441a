//! The command line.

use std::fs;
use std::path::Path;

use crate::harness::{HEAD, Ledgate, ONE_CHIP, command, eventually, outcome};
use crate::packets::art_dmx;

/// Runs ledgate in a folder that has these files.
fn in_folder(
    files: &[(&str, &str)],
    arguments: &str,
) -> (tempfile::TempDir, (bool, String, String)) {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    let outcome = outcome(command().current_dir(&folder).args(arguments.split(' ')));
    (folder, outcome)
}

#[test]
fn every_example_is_valid_without_a_warning_and_every_model_and_bus_has_one() {
    let mut examples = String::new();
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("config")).unwrap() {
        let path = entry.unwrap().path();
        // Running an example leaves a folder of its versions.
        if path.is_dir() {
            continue;
        }
        let (ok, report, errors) = outcome(command().args(["check", "--config"]).arg(&path));
        assert!(ok && !report.contains("warning"), "{report}{errors}");
        examples += &format!("{}\0", fs::read_to_string(path).unwrap());
    }
    for model in Ledgate::run("").get("/api/v1/catalog").json()["models"].as_array().unwrap() {
        for kind in model["addresses"].as_object().unwrap().keys() {
            let wanted = [format!("model = {}", model["name"]), format!("kind = \"{kind}\"")];
            assert!(
                examples.split('\0').any(|text| wanted.iter().all(|line| text.contains(line))),
                "{wanted:?}"
            );
        }
    }
}

#[test]
fn check_prints_each_bus_and_warns_of_a_missed_deadline() {
    let chips: String = (0..48)
        .map(|n| format!("[[chip]]\nname = 'c{n}'\nmodel = 'lv52511'\nbus = 'i'\naddress = {n}\n"))
        .collect();
    let text =
        format!("version = 1\n[[bus]]\nname = 'i'\nkind = 'i2c'\ndevice = '/dev/i2c-99'\n{chips}");
    let (_, (ok, report, _)) = in_folder(&[("f.toml", &text)], "check --config f.toml");
    assert!(
        ok && report.contains("48 chips, worst-case flush 113.28 ms, 8.8 frames a second"),
        "{report}"
    );
    assert!(report.contains("warning: f.toml:2: bus \"i\" manages 8.8 frames"), "{report}");
}

#[test]
fn check_and_run_list_every_mistake_on_standard_error() {
    let text = format!(
        "version = 1{}",
        ONE_CHIP.replace("slot = 1", "slot = 500").replace("sacn", "sacm")
    );
    for verb in ["check", "run"] {
        let (_, (ok, report, errors)) =
            in_folder(&[("f.toml", &text)], &format!("{verb} --config f.toml"));
        let lines: Vec<_> = errors.lines().collect();
        assert!(!ok && report.is_empty() && lines.len() == 2, "{errors}");
        assert_eq!(lines[0], "f.toml:5: unknown universe key \"sacm\": did you mean \"sacn\"?");
        assert!(lines[1].starts_with("f.toml:19: slot 500 with 24 channels ends at 523, past 512"));
    }
}

#[test]
fn an_endless_or_missing_file_is_refused() {
    assert!(in_folder(&[], "check --config /dev/zero").1.2.contains("4 MiB"));
    assert!(
        in_folder(&[], "run --config nowhere.toml").1.2.starts_with("nowhere.toml: cannot read it")
    );
}

#[test]
fn patch_import_previews_saves_and_refuses() {
    let text = format!("version = 1 # mine{ONE_CHIP}");
    let files = [
        ("f.toml", text.as_str()),
        ("good.csv", "Slot;Universe;Chip;Label\n9;1;a;=cue\n"),
        ("empty.csv", "universe,slot,chip\n"),
        ("bad.csv", "universe,slot,chip\n\n1,1,b\n"),
    ];
    let read =
        |folder: &tempfile::TempDir| fs::read_to_string(folder.path().join("f.toml")).unwrap();

    let (folder, (ok, preview, _)) =
        in_folder(&files, "patch import good.csv --config f.toml --dry-run");
    assert!(ok && preview.starts_with("universe,slot,chip,channel,count,label,"));
    assert!(preview.contains("\n1,9,a,1,1,'=cue,"), "{preview}");
    assert_eq!(read(&folder), text);

    let (folder, (ok, ..)) = in_folder(&files, "patch import good.csv --config f.toml");
    assert!(ok && read(&folder).starts_with("version = 1 # mine"));
    assert_eq!(
        in_folder(&[("f.toml", &read(&folder))], "patch export --config f.toml").1.1,
        preview
    );

    let (_, (ok, _, warning)) = in_folder(&files, "patch import empty.csv --config f.toml");
    assert!(ok && warning.contains("empties the patch"), "{warning}");

    let (folder, (ok, _, errors)) = in_folder(&files, "patch import bad.csv --config f.toml");
    assert!(!ok && errors.starts_with("bad.csv:3: unknown chip \"b\""), "{errors}");
    assert_eq!(read(&folder), text);
}

#[test]
fn a_new_rig_needs_its_folder_and_no_port() {
    let (_, (ok, _, error)) = in_folder(&[], "run --config no/f.toml --init 127.0.0.1");
    assert!(!ok && error.contains("make its folder first"), "{error}");
}

#[test]
fn it_tells_its_version_and_completes_its_commands() {
    assert_eq!(in_folder(&[], "--version").1.1, format!("ledgate {}\n", env!("CARGO_PKG_VERSION")));
    assert!(in_folder(&[], "completions bash").1.1.contains("--dry-run"));
}

#[test]
fn logs_can_be_json_lines() {
    let mut ledgate = Ledgate::run_file(
        &format!("{HEAD}{}", ONE_CHIP.replace("\"sim\"", "\"/dev/spidev99.0\"")),
        &[("LEDGATE_LOG_FORMAT", "json")],
    );
    ledgate.expect_log("does not exist");
    assert!(ledgate.stop().success());
    let lines: Vec<serde_json::Value> =
        ledgate.log().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(
        lines.iter().filter(|line| line["level"] == "ERROR" && line["bus"] == "wall").count(),
        1
    );
}

#[test]
fn the_demo_lights_itself_and_gives_way_to_a_console() {
    // Its UDP ports are the standard ones, so it gets a loopback address of its own.
    let [.., high, low] = std::process::id().to_be_bytes();
    let listen = format!("127.77.{high}.{}:0", low.max(1));
    let demo =
        Ledgate::start(tempfile::tempdir().unwrap(), command().args(["demo", "--listen", &listen]));
    demo.expect_log(&format!("open http://{}/", demo.page));
    let first = eventually("the console lights the wall", || {
        Some(demo.shown("wall-1")).filter(|levels| levels != &[0; 24])
    });
    eventually("the look moves", || (demo.shown("wall-1") != first).then_some(()));
    demo.expect_log("chip \"shelves\" reports that the LED on output 7 is open");
    demo.send("artnet", &art_dmx(0, &[1, 2, 3, 0]));
    demo.expect("wall-1", &[1, 2, 3, 0]);
    demo.expect_log("the built-in console has stopped");
    assert_eq!(demo.status()["healthy"], true);
}

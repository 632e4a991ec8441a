//! The files that were recorded from each release, and how the present program is held to them.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::harness::{Ledgate, command, eventually};

pub type Lines = BTreeSet<String>;

/// A release, by the name of its folder in `tests/released/`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Release(&'static str);

pub const FIRST: Release = Release("08f1c8d");
pub const SECOND: Release = Release("74df5eb");
pub const THIRD: Release = Release("0.2.0");
pub const RELEASES: [Release; 3] = [FIRST, SECOND, THIRD];

/// Wrong results of a release, and what they are now.
const CORRECTIONS: &[(&str, &str)] = &[
    // The square curve made level 8 dark, and any level above 0 must light.
    ("\"cove-1\" [26,8,0,", "\"cove-1\" [26,8,1,"),
];

/// Each file or folder of a record, and its name beside the configuration.
const FILES_BESIDE: [(&str, &str); 4] = [
    ("versions", "ledgate.toml.versions"),
    ("shows", "ledgate.toml.shows"),
    ("choice.json", "ledgate.toml.choice"),
    ("staff-password", "staff-password"),
];

fn copy_if_there(from: &Path, to: &Path) {
    if from.is_dir() {
        fs::create_dir(to).unwrap();
        for name in fs::read_dir(from).unwrap().map(|entry| entry.unwrap().file_name()) {
            copy_if_there(&from.join(&name), &to.join(&name));
        }
    } else if from.exists() {
        fs::copy(from, to).unwrap();
    }
}

impl Release {
    pub fn path(self, file: &str) -> PathBuf {
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released").join(self.0).join(file)
    }

    pub fn read(self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap()
    }

    /// The recorded lines that are not `present`. A file that does not exist yet is written, if
    /// `RECORD_RELEASE` names this release.
    fn missing(self, file: &str, present: &Lines) -> Vec<String> {
        let may_record = std::env::var("RECORD_RELEASE").is_ok_and(|name| name == self.0);
        if may_record && !self.path(file).exists() {
            let text: String = present.iter().map(|line| format!("{line}\n")).collect();
            fs::write(self.path(file), text).unwrap();
        }
        let mut expected = self.read(file);
        for (wrong, right) in CORRECTIONS {
            expected = expected.replace(wrong, right);
        }
        expected.lines().filter(|line| !present.contains(*line)).map(str::to_owned).collect()
    }

    #[track_caller]
    pub fn assert_still_has(self, file: &str, present: &Lines) {
        let missing = self.missing(file, present);
        assert!(missing.is_empty(), "gone from {}/{file}: {missing:#?}", self.0);
    }

    /// Waits until `gather` finds every line of the file.
    #[track_caller]
    pub fn expect_lines(self, file: &str, gather: impl Fn() -> Lines) {
        // A record is taken from a rig that has settled.
        while !self.path(file).exists() && !has_settled(&gather) {}
        let mut reported = Vec::new();
        eventually(&format!("all of {}/{file} is there", self.0), || {
            let missing = self.missing(file, &gather());
            if missing != reported {
                eprintln!("not there yet: {missing:#?}");
                reported = missing;
            }
            reported.is_empty().then_some(())
        });
    }

    /// A folder with the release's configuration file, its password, and all else that the release
    /// keeps beside them.
    fn folder(self) -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("ledgate.toml"), self.read("ledgate.toml")).unwrap();
        fs::write(folder.path().join("secret"), "released-password\n").unwrap();
        for (recorded, name) in FILES_BESIDE {
            copy_if_there(&self.path(recorded), &folder.path().join(name));
        }
        folder
    }

    /// Starts ledgate through its environment variables.
    pub fn run(self) -> Ledgate {
        let mut run = command();
        run.arg("run").env("LEDGATE_CONFIG", "ledgate.toml");
        run.env("LEDGATE_ADMIN_PASSWORD_FILE", "secret");
        Ledgate::start(self.folder(), &mut run)
    }

    /// Starts ledgate as Restart does after an upgrade, with what the old program wrote.
    pub fn run_after_restart(self) -> Ledgate {
        let ledgate = command();
        let mut shell = Command::new("sh");
        shell.args(["-c", "LEDGATE_RESTARTED=$$ exec \"$@\"", "sh"]);
        shell.arg(ledgate.get_program()).args(ledgate.get_args());
        shell.args(["run", "--config", "ledgate.toml", "--password-file", "secret"]);
        shell.stdin(File::open(self.path("handover.json")).unwrap());
        Ledgate::start(self.folder(), &mut shell)
    }
}

fn has_settled(gather: impl Fn() -> Lines) -> bool {
    let before = gather();
    std::thread::sleep(std::time::Duration::from_secs(2));
    gather() == before
}

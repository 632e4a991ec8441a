//! The kept versions as people see them: what each changed, and which one an undo goes back to.

use std::collections::HashMap;
use std::time::{Duration, Instant, SystemTime};

use serde::Serialize;
use utoipa::ToSchema;

use super::change::Author;
use crate::config::file::ConfigText;
use crate::config::file::versions::{KEPT, KeptVersion, Origin, Versions};
use crate::config::setup::difference;
use crate::config::{Problem, Problems};
use crate::control::history::timestamp;

/// A console's changes this close together are one run, which is kept as one version.
const ONE_RUN: Duration = Duration::from_secs(60);

#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct Version {
    /// Counts up with each change.
    pub number: u64,
    /// When the version was saved or first loaded: RFC 3339, in UTC.
    pub time: String,
    /// A console made it, by ArtAddress or RDM.
    pub by_console: bool,
    /// Why it cannot be restored.
    pub damage: Option<String>,
    /// How this version differs from the last sound one before it. Empty for the oldest.
    pub changes: Vec<String>,
}

/// A version and the sound one before it, each by its number and time. The time is part of the key,
/// because a file may be damaged later, and numbers begin again if someone deletes the versions.
type Pair = [Option<(u64, SystemTime)>; 2];

/// Every method may wait for the disk.
pub(super) struct VersionBook {
    versions: Versions,
    /// When a console last saved, if nobody else has since.
    last_console_save: Option<Instant>,
    /// Describing a version parses two texts, so the descriptions are kept.
    described: HashMap<Pair, Version>,
}

impl VersionBook {
    pub fn new(versions: Versions) -> Self {
        Self { versions, last_console_save: None, described: HashMap::new() }
    }

    pub fn notices(&self) -> Vec<String> {
        self.versions.notices()
    }

    /// Keeps the text that has begun to run.
    pub fn keep(&mut self, text: &str, author: Author) {
        let continues_run = self.last_console_save.take().is_some_and(|at| at.elapsed() < ONE_RUN);
        let origin = match author {
            Author::Console(_) if continues_run => Origin::ConsoleContinuesRun,
            Author::Console(_) => Origin::ConsoleStartsRun,
            _ => Origin::Own,
        };
        self.versions.keep(text, origin);
        self.last_console_save = (origin != Origin::Own).then(Instant::now);
    }

    /// The kept versions, newest first. The newest is the one that is running.
    pub fn describe(&mut self) -> Vec<Version> {
        let mut known = std::mem::take(&mut self.described);
        let mut sound: Option<&KeptVersion> = None;
        let mut list = Vec::new();
        let kept = self.versions.list();
        for version in kept.iter().rev() {
            let pair = [sound, Some(version)].map(|each| each.map(|each| (each.number, each.time)));
            let described = known.remove(&pair).unwrap_or_else(|| describe(version, sound));
            if described.damage.is_none() {
                sound = Some(version);
            }
            list.push(described.clone());
            self.described.insert(pair, described);
        }
        list.reverse();
        list
    }

    /// The text of version `to`, or else of the newest version that differs from `now`.
    pub fn choose(&self, to: Option<u64>, now: &str) -> Result<ConfigText, Problems> {
        let refuse = |message: String| Problems::from(Problem::new(None, message));
        for version in self.versions.list() {
            let number = version.number;
            if to.is_some_and(|to| to != number) {
                continue;
            }
            let source = read_sound(&version).map_err(|damage| {
                refuse(format!(
                    "version {number} is damaged ({damage}), so nothing was changed: restore an \
                     earlier one from History"
                ))
            })?;
            if to.is_some() || source.text != now {
                return Ok(source);
            }
        }
        Err(refuse(match to {
            Some(number) => format!("there is no version {number}: only the last {KEPT} are kept"),
            None => "there is no earlier version to go back to".to_owned(),
        }))
    }
}

/// A version's text, or its first mistake.
fn read_sound(version: &KeptVersion) -> Result<ConfigText, String> {
    let checked = version.read().and_then(|source| source.parse().map(|_| source));
    checked
        .map_err(|Problems(problems)| problems.first().map(Problem::to_string).unwrap_or_default())
}

fn describe(version: &KeptVersion, before: Option<&KeptVersion>) -> Version {
    let mut damage = None;
    let changes = match (read_sound(version), before.map(KeptVersion::read)) {
        (Ok(new), Some(Ok(old))) => difference::between(&old.text, &new.text),
        (Ok(_), _) => Vec::new(),
        (Err(mistake), _) => {
            damage = Some(mistake);
            vec!["This version is damaged, and cannot be restored".to_owned()]
        }
    };
    let KeptVersion { number, time, by_console, .. } = *version;
    Version { number, time: timestamp(time), by_console, damage, changes }
}

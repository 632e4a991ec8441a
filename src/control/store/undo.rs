//! The kept versions, what each changed, and going back to one.

use std::collections::{HashMap, VecDeque};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use serde::Serialize;
use tokio::sync::Mutex;
use utoipa::ToSchema;

use super::{Changed, Conditions, Refused, Store, blocking};
use crate::config::file::{ConfigText, versions};
use crate::config::setup::difference;
use crate::config::{Problem, Problems};
use crate::control::history::timestamp;

#[derive(Debug, Serialize, ToSchema)]
pub struct Version {
    /// Counts up with each change.
    pub number: u64,
    /// When the version was saved or first loaded: RFC 3339, in UTC.
    pub time: String,
    /// How this version differs from the one before. Empty for the oldest.
    pub changes: Vec<String>,
}

#[derive(Clone)]
struct KeptVersion {
    number: u64,
    time: SystemTime,
    text: Text,
}

#[derive(Clone)]
enum Text {
    InFile(PathBuf),
    InMemory(Arc<str>),
}

/// Two consecutive versions, by their numbers.
#[derive(PartialEq, Eq, Hash)]
struct VersionPair {
    from: u64,
    to: u64,
    /// The time is part of the key, because numbers begin again if someone deletes the versions.
    time: SystemTime,
}

#[derive(Default)]
pub(super) struct Versions {
    /// The versions of a gateway without a file, newest first.
    in_memory: Mutex<VecDeque<KeptVersion>>,
    /// The description of each change. Making one parses two versions, so it is kept.
    words: Mutex<HashMap<VersionPair, Vec<String>>>,
}

impl Text {
    fn read(&self) -> Result<ConfigText, Problems> {
        match self {
            Self::InFile(path) => ConfigText::read(path),
            Self::InMemory(text) => Ok(ConfigText::new(text.to_string())),
        }
    }
}

fn in_memory(number: u64, text: &str) -> KeptVersion {
    KeptVersion { number, time: SystemTime::now(), text: Text::InMemory(text.into()) }
}

impl Versions {
    pub(super) fn without_file(first: &str) -> Self {
        Self { in_memory: Mutex::new([in_memory(1, first)].into()), ..Self::default() }
    }
}

impl Store {
    /// Keeps the text that has begun to run.
    pub(super) async fn keep_version(&self, text: String) {
        if let Some(path) = self.path.clone() {
            return blocking(move || versions::keep(&path, &text)).await;
        }
        let mut kept = self.versions.in_memory.lock().await;
        let number = kept.front().map_or(1, |newest| newest.number + 1);
        kept.push_front(in_memory(number, &text));
        kept.truncate(versions::KEPT);
    }

    /// Drops the version before the newest if it has this `revision`, so that a run of changes
    /// counts as one.
    pub async fn forget_previous_version(&self, revision: String) {
        self.with_file(move |path| versions::forget_previous(path, &revision)).await;
    }

    /// The kept versions, newest first.
    async fn kept(&self) -> Vec<KeptVersion> {
        let Some(files) = self.with_file(versions::list).await else {
            return self.versions.in_memory.lock().await.iter().cloned().collect();
        };
        let kept = |file: versions::VersionFile| KeptVersion {
            number: file.number,
            time: file.time,
            text: Text::InFile(file.path),
        };
        files.into_iter().map(kept).collect()
    }

    /// The kept versions, newest first. The newest is the one that is running.
    pub async fn versions(&self) -> Vec<Version> {
        let mut words = self.versions.words.lock().await;
        let kept = self.kept().await;
        words.retain(|step, _| kept.iter().any(|version| version.number == step.to));
        let mut list = Vec::new();
        for (place, version) in kept.iter().enumerate() {
            let mut changes = Vec::new();
            if let Some(before) = kept.get(place + 1) {
                let step =
                    VersionPair { from: before.number, to: version.number, time: version.time };
                changes = match words.get(&step) {
                    Some(known) => known.clone(),
                    None => changes_between(before.text.clone(), version.text.clone()).await,
                };
                words.insert(step, changes.clone());
            }
            list.push(Version { number: version.number, time: timestamp(version.time), changes });
        }
        list
    }

    /// Saves and runs an earlier version: by default the one before the running one. That is a
    /// change like any other, so it can be undone too.
    pub async fn undo(
        self: &Arc<Self>,
        to: Option<u64>,
        conditions: Conditions,
    ) -> Result<Changed, Refused> {
        let kept = self.kept().await;
        self.change(conditions, move |now| choose(&kept, to, now)).await
    }
}

async fn changes_between(old: Text, new: Text) -> Vec<String> {
    blocking(move || match (old.read(), new.read()) {
        (Ok(old), Ok(new)) => difference::between(&old.text, &new.text),
        _ => vec![difference::UNREADABLE.to_owned()],
    })
    .await
}

fn choose(kept: &[KeptVersion], to: Option<u64>, now: &str) -> Result<ConfigText, Problems> {
    for version in kept.iter().filter(|version| to.is_none_or(|to| version.number == to)) {
        let source = version.text.read()?;
        if to.is_some() || source.text != now {
            return Ok(source);
        }
    }
    let message = match to {
        Some(number) => {
            format!("there is no version {number}: only the last {} are kept", versions::KEPT)
        }
        None => "there is no earlier version to go back to".to_owned(),
    };
    Err(Problem::new(None, message).into())
}

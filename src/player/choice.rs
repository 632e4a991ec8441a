//! A choice by hand or by trigger, and the file in which it outlasts a power cut.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{fs, io};

use serde::{Deserialize, Serialize};

use super::status::Chooser;
use super::timetable::Entry;
use crate::config::file::{save_without_copy, with_suffix};
use crate::model::text;

/// What a choice leaves out is left to the timetable.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Choice {
    pub play: Option<String>,
    pub master: Option<f64>,
    pub by: Chooser,
    /// In seconds since 1970.
    pub made_at: i64,
    /// What the timetable asked for then.
    pub instead_of: Option<Entry>,
}

pub struct ChoiceFile {
    path: Option<PathBuf>,
    /// The lock is never held while the disk is waited for.
    contents: Mutex<Contents>,
}

#[derive(Default)]
struct Contents {
    choice: Option<Choice>,
    /// Why the last save failed.
    error: Option<String>,
}

impl ChoiceFile {
    pub fn beside(configuration: Option<&Path>) -> Self {
        let path = configuration.map(|file| with_suffix(file, ".choice"));
        Self { path, contents: Mutex::default() }
    }

    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A file that cannot be read is no choice, which leaves the timetable in charge.
    pub fn load(&self) -> Option<Choice> {
        let mut choice: Choice =
            serde_json::from_slice(&text::read(self.path.as_ref()?).ok()?).ok()?;
        choice.master = choice.master.map(|master| master.clamp(0.0, 100.0));
        self.contents().choice = Some(choice.clone());
        Some(choice)
    }

    pub fn holds(&self, choice: &Option<Choice>) -> bool {
        let mut contents = self.contents();
        let holds = contents.choice == *choice;
        if holds {
            contents.error = None;
        }
        holds
    }

    pub fn save(&self, choice: Option<Choice>) {
        let saved = match (&self.path, &choice) {
            (None, _) => Ok(()),
            (Some(path), None) => fs::remove_file(path).or_else(|error| match error.kind() {
                io::ErrorKind::NotFound => Ok(()),
                _ => Err(error),
            }),
            (Some(path), Some(choice)) => {
                save_without_copy(path, &serde_json::to_string(choice).unwrap_or_default())
            }
        };
        match saved {
            Ok(()) => *self.contents() = Contents { choice, error: None },
            Err(error) => self.contents().error = Some(error.to_string()),
        }
    }

    pub fn notice(&self) -> Option<String> {
        Some(format!(
            "the player's choice cannot be saved in {} ({}), so a restart would lose it: let \
             ledgate's user write there",
            self.path.as_ref()?.display(),
            self.contents().error.as_ref()?
        ))
    }
}

//! Lets the history outlast the process. systemd gives a service a folder in memory, which lasts
//! until the host reboots.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{EventKind, History, KeptEvent, Level, since_boot};

const SAVE_EVERY: Duration = Duration::from_secs(2);
/// A start this soon after the host has booted is most likely a start of the whole board.
const JUST_BOOTED: Duration = Duration::from_secs(180);

/// The history that one run of ledgate leaves for the next.
#[derive(Default, Serialize, Deserialize)]
pub struct SavedHistory {
    entries: Vec<KeptEvent>,
    /// The run had not been asked to stop when it saved this, so its end was unexpected.
    was_running: bool,
}

fn path() -> Option<PathBuf> {
    let folders = std::env::var_os("RUNTIME_DIRECTORY")?;
    Some(std::env::split_paths(&folders).next()?.join("ledgate-history.json"))
}

impl SavedHistory {
    /// Reads the last run's history. It is empty if there is none or it cannot be read, since the
    /// show needs no history.
    pub fn load() -> Self {
        let read = || serde_json::from_slice(&crate::model::text::read(&path()?).ok()?).ok();
        let is_of_this_boot =
            |left: &Self| left.entries.iter().all(|e| e.since_boot <= since_boot());
        read().filter(is_of_this_boot).unwrap_or_default()
    }

    fn save(&self) {
        let Some(path) = path() else { return };
        let new = path.with_extension("new");
        let text = serde_json::to_vec(self).unwrap_or_default();
        drop(fs::write(&new, text).and_then(|()| fs::rename(new, path)));
    }

    /// Continues the saved history, and records this start in it.
    pub fn resume(self) -> History {
        let is_first = self.entries.is_empty();
        let history = History::new(self.entries);
        let started = concat!("ledgate ", env!("CARGO_PKG_VERSION"), " has started");
        if self.was_running {
            let message = format!("{started}, after it ended unexpectedly: its log may say why");
            history.record(EventKind::Gateway, Level::Error, &message);
        } else if is_first && since_boot() < JUST_BOOTED {
            let message = format!("{started}, after the board was rebooted or switched on");
            history.record(EventKind::Gateway, Level::Info, &message);
        } else {
            history.record(EventKind::Gateway, Level::Info, started);
        }
        history
    }
}

/// Records why ledgate is about to end.
pub fn close(history: &History, why: &str) -> SavedHistory {
    history.record(EventKind::Gateway, Level::Info, why);
    let left = SavedHistory { entries: history.entries(), was_running: false };
    left.save();
    left
}

pub async fn save_regularly(history: Arc<History>) {
    if path().is_none() {
        return std::future::pending().await;
    }
    let mut saved = 0;
    loop {
        if history.recorded() != saved {
            saved = history.recorded();
            SavedHistory { entries: history.entries(), was_running: true }.save();
        }
        tokio::time::sleep(SAVE_EVERY).await;
    }
}

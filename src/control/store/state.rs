//! How the file compares with the configuration that is running.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::SystemTime;

use crate::config::Problems;
use crate::config::file::{ConfigText, OnDisk};
use crate::engine::running::{FaultPlace, PlacedFault};
use crate::hardware::bus::Fault;

#[derive(Debug, Default, Clone)]
pub struct FileState {
    /// The revision of the running configuration.
    pub revision: String,
    /// The file no longer says what is running.
    pub differs: bool,
    pub reload_error: Option<String>,
    pub fault: Option<FileFault>,
}

/// The rig runs, but not from its file.
#[derive(Debug, Clone, PartialEq)]
pub enum FileFault {
    Missing,
    /// The file could not be used at start.
    Refused(Problems),
}

impl FileState {
    /// The state in which the file holds the running configuration.
    pub fn in_step(running: &ConfigText) -> Self {
        Self { revision: running.revision(), ..Self::default() }
    }

    pub fn compare(&mut self, on_disk: &OnDisk, running: &ConfigText) {
        self.differs = !matches!(on_disk, OnDisk::Text(file) if file.text == running.text);
        if matches!(on_disk, OnDisk::Missing) {
            self.fault = Some(FileFault::Missing);
        } else if !self.differs || self.fault == Some(FileFault::Missing) {
            self.fault = None;
        }
    }
}

impl FileFault {
    pub fn describe(&self, path: &Path) -> PlacedFault {
        let path = path.display();
        let (problem, remedy) = match self {
            Self::Missing => (
                format!("{path} is missing, and its last good version is running"),
                "put the file back and reload it, or save the running rig on the page",
            ),
            Self::Refused(Problems(mistakes)) => (
                format!(
                    "{path} cannot be used, so its last good version is running ({})",
                    mistakes.first().map(ToString::to_string).unwrap_or_default()
                ),
                "mend the file and reload it, or save the running rig on the page",
            ),
        };
        PlacedFault::new(FaultPlace::File, Fault::new(problem, remedy))
    }
}

/// The metadata that changes when a file is written or replaced. It shows a change without reading
/// the file.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stamp {
    inode: u64,
    length: u64,
    modified: Option<SystemTime>,
}

impl Stamp {
    pub fn of(path: &Path) -> Option<Self> {
        let file = path.metadata().ok()?;
        Some(Self { inode: file.ino(), length: file.len(), modified: file.modified().ok() })
    }
}

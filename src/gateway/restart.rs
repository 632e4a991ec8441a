//! Restart: ledgate replaces itself with a new run of its program. The process stays the same, so
//! it needs no supervisor, and no supervisor notices. The lights stay as they are.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

use nix::sys::memfd::{MFdFlags, memfd_create};
use serde::{Deserialize, Serialize};

use super::Gateway;
use crate::control::history::saved::{self, SavedHistory};
use crate::control::overrides::SavedOverride;
use crate::hardware::rig::Timing;
use crate::input::sockets;
use crate::merge::{SavedLevels, SavedUniverse};

/// This variable holds the process ID in a run whose standard input is a [`Handover`].
const VARIABLE: &str = "LEDGATE_RESTARTED";

/// What a run passes to the next one at a restart.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Handover {
    #[serde(skip)]
    is_restart: bool,
    /// The last run's levels could not be read.
    #[serde(skip)]
    is_lost: bool,
    pub history: SavedHistory,
    pub universes: Vec<SavedUniverse>,
    pub overrides: Vec<SavedOverride>,
    /// Release 0.1 gives these in place of `universes`.
    #[serde(skip_serializing)]
    looks: Vec<SavedLevels>,
}

impl Handover {
    /// Reads what the last run has left. If that cannot be read, as it may come from another
    /// version of ledgate, this run starts without it.
    pub fn receive() -> Self {
        if std::env::var(VARIABLE).ok() != Some(std::process::id().to_string()) {
            return Self { history: SavedHistory::load(), ..Self::default() };
        }
        let lost = |_| Self { is_lost: true, ..Self::default() };
        let mut handover: Self = serde_json::from_reader(io::stdin().lock()).unwrap_or_else(lost);
        handover.universes.extend(handover.looks.drain(..).map(SavedUniverse::from));
        Self { is_restart: true, ..handover }
    }

    /// After a restart, the chips are written the levels that they already show. If those levels
    /// were lost, no chip is written until new levels come.
    pub fn keep_lit(&self, timing: &mut Timing) {
        timing.lit_at_start |= self.is_restart;
        timing.hold_at_start |= self.is_lost;
    }

    /// Returns only if the program cannot be run.
    pub fn run_again(&self) -> io::Error {
        let stdin = match self.in_memory() {
            Ok(file) => file,
            Err(error) => return error,
        };
        let mut words = std::env::args_os();
        let mut command = Command::new(own_program());
        command.arg0(words.next().unwrap_or_default()).args(words);
        command.env(VARIABLE, std::process::id().to_string()).stdin(stdin);
        crate::host::log::flush();
        command.exec()
    }

    fn in_memory(&self) -> io::Result<File> {
        let mut file = File::from(memfd_create("handover", MFdFlags::MFD_CLOEXEC)?);
        file.write_all(&serde_json::to_vec(self)?)?;
        file.rewind()?;
        Ok(file)
    }
}

/// The installed program, which after an upgrade is the new one; or else the running one.
pub fn own_program() -> PathBuf {
    let running = std::env::current_exe().unwrap_or_default();
    let installed = running.to_str().and_then(|path| path.strip_suffix(" (deleted)"));
    let installed = installed.map_or(running.clone(), PathBuf::from);
    if installed.is_file() { installed } else { "/proc/self/exe".into() }
}

/// Fails with the reason if a new run would not come up. Without a supervisor, nothing would start
/// ledgate again.
pub async fn check(gateway: &Gateway) -> Result<(), String> {
    if gateway.store.path().is_none() {
        return Err("the demo has no file, so a restart would lose its rig".to_owned());
    }
    if !gateway.store.file_is_running(&*gateway.store.pause().await).await {
        return Err("the file is not what is running: mend or reload it first".to_owned());
    }
    let config = &gateway.frames.running().config;
    if config.listen != gateway.startup.listen {
        sockets::bind(&config.listen)?;
    }
    Ok(())
}

/// Waits until a restart is asked for. Then it stops the buses with their chips lit, and gathers
/// what the next run needs.
pub async fn when_wanted(gateway: &Gateway) -> Handover {
    gateway.restart_wanted.notified().await;
    std::mem::forget(gateway.store.pause().await);
    gateway.watcher.catch_up().await;
    gateway.workers.hold_at_exit();
    gateway.workers.stop();
    let universes = gateway.frames.save().await.unwrap_or_default();
    let overrides = gateway.overrides.save(std::time::Instant::now());
    let history = saved::close(&gateway.history, "ledgate was asked to restart");
    Handover { history, universes, overrides, ..Handover::default() }
}

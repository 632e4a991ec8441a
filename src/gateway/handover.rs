//! What one run of ledgate passes to the next at a restart, through standard input.

use std::convert::Infallible;
use std::fs::File;
use std::io::{self, Seek, Write};

use nix::sys::memfd::{MFdFlags, memfd_create};
use serde::{Deserialize, Serialize};

use crate::control::history::saved::SavedHistory;
use crate::control::overrides::SavedOverride;
use crate::hardware::rig::Timing;
use crate::host::program;
use crate::merge::{SavedLevels, SavedUniverse};
use crate::player::{Beginning, SavedShow};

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
    show: Option<SavedShow>,
    /// Release 0.1 gives these in place of `universes`.
    #[serde(skip_serializing)]
    looks: Vec<SavedLevels>,
}

/// Whether this run has replaced another in the same process.
pub fn is_restarted() -> bool {
    std::env::var(VARIABLE).is_ok_and(|id| id == std::process::id().to_string())
}

impl Handover {
    pub fn new(
        history: SavedHistory,
        universes: Vec<SavedUniverse>,
        overrides: Vec<SavedOverride>,
        show: Option<SavedShow>,
    ) -> Self {
        Self { history, universes, overrides, show, ..Self::default() }
    }

    /// Reads what the last run has left. If that cannot be read, as it may come from another
    /// version of ledgate, this run starts without it.
    pub fn receive() -> Self {
        if !is_restarted() {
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

    pub fn beginning(&mut self) -> Beginning {
        if self.is_restart { Beginning::Restart(self.show.take()) } else { Beginning::Start }
    }

    /// Starts the next run. This returns only if the program cannot be run.
    pub fn pass_on(&self) -> io::Result<Infallible> {
        let mut file = File::from(memfd_create("handover", MFdFlags::MFD_CLOEXEC)?);
        file.write_all(&serde_json::to_vec(self)?)?;
        file.rewind()?;
        program::replace(&file, VARIABLE, &std::process::id().to_string())
    }
}

//! What a bus takes from the host, and no other bus or program may use.

use std::path::{Path, PathBuf};
use std::{fmt, fs};

use super::board::Board;
use super::fault::Fault;
use super::kind::Device;
use super::wiring::Wiring;
use crate::host::lock::{Lock, Taken};

/// A device, or one part of it. Two claims are equal if they are spelt alike.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Claim {
    path: PathBuf,
    part: Portion,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Portion {
    Whole,
    Line(u32),
    Channel(u32),
}

impl Claim {
    /// Everything that a bus claims, its main device first. A virtual bus claims nothing.
    pub fn all_of(wiring: &Wiring) -> Vec<Self> {
        let mut claims = Vec::new();
        if wiring.is_sim() {
            return claims;
        }
        let mut add = |path: &str, part| {
            if !path.is_empty() {
                claims.push(Self { path: path.into(), part });
            }
        };
        if wiring.kind.is_clocked() {
            add(&wiring.device, Portion::Whole);
        }
        for &line in wiring.lines.iter().flatten() {
            add(&wiring.gpio, Portion::Line(line));
        }
        if let Some(pwm) = &wiring.pwm {
            add(&pwm.device, Portion::Channel(pwm.channel));
        }
        claims
    }

    /// The same claim, by the path that its links lead to now.
    pub fn resolved(&self) -> Self {
        Self { path: resolve(&self.path), part: self.part }
    }

    fn lock(&self) -> Result<Lock, Fault> {
        let part = match self.part {
            Portion::Whole => 0,
            Portion::Line(number) | Portion::Channel(number) => number,
        };
        Lock::on_part(&self.path, part).map_err(|Taken| {
            Fault::new(
                format!("another ledgate is using {self}"),
                "stop that one, or give this bus another device",
            )
        })
    }
}

impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = self.path.to_string_lossy();
        let path = path.escape_debug();
        match self.part {
            Portion::Whole => write!(f, "{path}"),
            Portion::Line(line) => write!(f, "line {line} of {path}"),
            Portion::Channel(channel) => write!(f, "channel {channel} of {path}"),
        }
    }
}

/// Where a path's links lead, or the path itself while they lead nowhere.
pub fn resolve(path: impl AsRef<Path>) -> PathBuf {
    fs::canonicalize(&path).unwrap_or_else(|_| path.as_ref().to_owned())
}

/// Fails if any device of a bus is the board's boot flash. Asking does not open the device.
pub fn refuse_flash(wiring: &Wiring) -> Result<(), Fault> {
    for (_, path) in wiring.devices() {
        if let Some(fault) = Board::here().controller(Device::Spi, path).flash_fault() {
            return Err(fault);
        }
    }
    Ok(())
}

/// Keeps other ledgates off all that a bus claims, for as long as the locks are kept. Every
/// use of a bus begins here, so this is also what keeps ledgate off the boot flash.
pub fn lock_claims(wiring: &Wiring) -> Result<Vec<Lock>, Fault> {
    refuse_flash(wiring)?;
    Claim::all_of(wiring).iter().map(Claim::lock).collect()
}

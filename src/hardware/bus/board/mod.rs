//! What the board's files say of its bus controllers: sysfs, the device tree, and a Raspberry Pi's
//! `config.txt`. Nothing here opens a device.

mod controller;
mod core_clock;
mod devices;
#[cfg(test)]
pub mod made_up;
mod pi;

use std::path::{Path, PathBuf};

pub use controller::{Controller, Dma};
pub use core_clock::{CoreClock, Steadiness};
pub use devices::HostDevice;

use self::pi::Pi;
use super::kind::Device;

/// The computer that ledgate runs on.
pub struct Board {
    /// The root of the file system.
    root: PathBuf,
    /// `None` if the board is no Raspberry Pi, or does not say so.
    pi: Option<Pi>,
}

impl Board {
    pub fn here() -> Self {
        Self::at(Path::new("/"))
    }

    fn at(root: &Path) -> Self {
        Self { root: root.to_owned(), pi: Pi::under(root) }
    }

    /// The controller behind a device, whatever links lead to the device.
    pub fn controller(&self, device: Device, path: &str) -> Controller {
        Controller::under(&self.root, self.pi, device, path)
    }

    /// The clock that a controller divides, if that is a Raspberry Pi's core clock.
    pub fn core_clock(&self, controller: &Controller) -> Option<CoreClock> {
        let pi = self.pi.filter(|_| controller.follows_core_clock())?;
        CoreClock::under(&self.root, pi)
    }

    /// The bus devices that exist now and may drive LEDs.
    pub fn devices(&self) -> Vec<HostDevice> {
        devices::under(&self.root, self.pi)
    }
}

#[cfg(test)]
mod tests;

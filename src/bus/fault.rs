//! Says what went wrong with a device, and what to do about it.

use std::{fmt, io};

use nix::errno::Errno;
use serde::Serialize;
use utoipa::ToSchema;

use super::kind::{BusKind, Device};
use super::wiring::Wiring;
use crate::setting::Quoted;

impl Device {
    /// The path of this device in `wiring`.
    fn path(self, wiring: &Wiring) -> &str {
        match (self, &wiring.pwm) {
            (Self::Gpio, _) => &wiring.gpio,
            (Self::Pwm, Some(pwm)) => &pwm.device,
            _ => &wiring.device,
        }
    }

    /// The user group that owns such devices on Raspberry Pi OS.
    fn group(self) -> &'static str {
        match self {
            Self::Spi => "spi",
            Self::I2c => "i2c",
            Self::Gpio | Self::Pwm => "gpio",
        }
    }

    fn how_to_enable(self, wiring: &Wiring) -> &'static str {
        match self {
            Self::Spi if wiring.kind == BusKind::Spi3 && !wiring.select_inverter => {
                "on a Raspberry Pi, add dtparam=spi=on and dtoverlay=spi0-1cs-inverted to \
                 config.txt and reboot"
            }
            Self::Spi => "on a Raspberry Pi, add dtparam=spi=on to config.txt and reboot",
            Self::I2c => "on a Raspberry Pi, add dtparam=i2c_arm=on to config.txt and load i2c-dev",
            Self::Gpio => "list the host's GPIO chips with gpiodetect",
            Self::Pwm => "on a Raspberry Pi, add dtoverlay=pwm to config.txt and reboot",
        }
    }
}

/// Something that keeps light from coming out.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, ToSchema)]
pub struct Fault {
    pub problem: String,
    pub remedy: String,
}

impl Fault {
    pub fn new(problem: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { problem: problem.into(), remedy: remedy.into() }
    }

    /// Explains an error from one of a bus's devices.
    pub fn of(device: Device, wiring: &Wiring, error: &io::Error) -> Self {
        let path = device.path(wiring).escape_debug();
        let (problem, remedy) = match error.raw_os_error().map(Errno::from_raw) {
            Some(Errno::ENOENT) => (
                "does not exist".to_owned(),
                format!("{}; in a container, pass the device in", device.how_to_enable(wiring)),
            ),
            Some(Errno::EACCES | Errno::EPERM | Errno::EROFS) => (
                format!("may not be opened ({error})"),
                format!("add ledgate's user to the device's group, usually {}", device.group()),
            ),
            Some(Errno::EBUSY) => {
                ("is in use".to_owned(), "stop the program or overlay that holds it".to_owned())
            }
            Some(Errno::ENOTTY | Errno::EISDIR | Errno::ENOTDIR) => (
                format!("is not the right kind of device for a {} bus", wiring.kind),
                "correct the bus's device or its kind".to_owned(),
            ),
            Some(Errno::ENODEV | Errno::ESHUTDOWN) => {
                ("has gone away".to_owned(), "plug the adapter in again".to_owned())
            }
            Some(Errno::EINVAL | Errno::EOPNOTSUPP) => (
                format!("refuses the bus's settings ({error})"),
                "check clock_hz, select_inverter and line numbers against the board".to_owned(),
            ),
            _ => (
                format!("failed ({error})"),
                "check the wiring, pull-ups and power, and the kernel's log (dmesg)".to_owned(),
            ),
        };
        Self { problem: format!("{path} {problem}"), remedy }
    }

    /// A chip that does not acknowledge on a bus that otherwise works.
    pub fn no_answer(chip: &str, address: u8) -> Self {
        Self::new(
            format!("chip {} does not answer at address {address:#04x}", Quoted(chip)),
            "check its power, its address pins and its cable",
        )
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.problem, self.remedy)
    }
}

//! Says what went wrong with a device, and what to do about it.

use std::{fmt, io};

use nix::errno::Errno;
use serde::Serialize;
use utoipa::ToSchema;

use super::kind::{BusKind, Device};
use super::wiring::Wiring;
use crate::model::words::Quoted;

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
        match error.raw_os_error().map(Errno::from_raw) {
            Some(Errno::ENOENT) => Self::new(
                format!("{path} does not exist"),
                format!("{}; in a container, pass the device in", device.how_to_enable(wiring)),
            ),
            Some(Errno::EACCES | Errno::EPERM | Errno::EROFS) => Self::new(
                format!("{path} may not be opened ({error})"),
                format!("add ledgate's user to the device's group, usually {}", device.group()),
            ),
            Some(Errno::EBUSY) => {
                Self::new(format!("{path} is in use"), "stop the program or overlay that holds it")
            }
            Some(Errno::ENOTTY | Errno::EISDIR | Errno::ENOTDIR) => Self::new(
                format!("{path} is not the right kind of device for this bus"),
                "correct the bus's device or its kind",
            ),
            Some(Errno::ENODEV | Errno::ESHUTDOWN) => {
                Self::new(format!("{path} has gone away"), "plug the adapter in again")
            }
            Some(Errno::EINVAL | Errno::EOPNOTSUPP) => Self::new(
                format!("{path} refuses the bus's settings ({error})"),
                "check its clock, select inverter and line numbers against the board",
            ),
            _ => Self::new(
                format!("{path} failed ({error})"),
                "check the wiring, pull-ups and power, and the kernel's log (dmesg)",
            ),
        }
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

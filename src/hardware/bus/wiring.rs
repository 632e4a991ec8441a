//! How a bus is connected to the host: its device, control lines and PWM output.

use std::time::Duration;

use super::kind::{BusKind, Device};
use crate::hardware::burst::Cost;

/// The device name that stands for virtual chips.
pub const SIM: &str = "sim";

/// A chip pin that a GPIO line drives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Line {
    /// The 1-wire signal.
    Data,
    /// Low holds the chips in reset.
    Reset,
    /// Raised once the registers are written.
    Standby,
    /// Raised after `Standby`.
    LedOn,
}

impl Line {
    pub const ALL: [Self; 4] = [Self::Data, Self::Reset, Self::Standby, Self::LedOn];

    /// The bus key that gives the line's number.
    pub fn key(self) -> &'static str {
        match self {
            Self::Data => "line",
            Self::Reset => "reset_line",
            Self::Standby => "stby_line",
            Self::LedOn => "ledon_line",
        }
    }
}

/// One output of the kernel's PWM class.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Pwm {
    pub device: String,
    pub channel: u32,
    pub hz: u32,
}

/// How a bus is connected to the host.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Wiring {
    pub kind: BusKind,
    pub device: String,
    pub clock_hz: u32,
    /// An inverter makes the select active high, so the host drives it active low.
    pub select_inverter: bool,
    /// The GPIO chip that the lines are on.
    pub gpio: String,
    /// The number of each [`Line`] that is wired.
    pub lines: [Option<u32>; 4],
    /// The longest that any chip on the bus needs after a reset.
    pub reset_wait: Duration,
    /// Ask for, and read, the 1-wire acknowledge.
    pub acknowledge: bool,
    pub pwm: Option<Pwm>,
}

impl Wiring {
    pub fn is_sim(&self) -> bool {
        self.device == SIM
    }

    pub fn cost(&self) -> Cost {
        self.kind.cost(self.clock_hz)
    }

    pub fn line(&self, line: Line) -> Option<u32> {
        self.lines[line as usize]
    }

    /// The real-time priority that the bus's worker asks for where the configuration names none.
    /// 1-wire is timed by the worker itself, and the lowest priority already outranks every normal
    /// thread.
    pub fn default_priority(&self) -> Option<u8> {
        (self.kind == BusKind::OneWire && !self.is_sim()).then_some(1)
    }

    pub fn has_lines(&self) -> bool {
        self.lines.iter().any(Option::is_some)
    }

    /// The Linux devices that the bus opens.
    pub fn devices(&self) -> Vec<(Device, &str)> {
        if self.is_sim() {
            return Vec::new();
        }
        let mut devices = vec![(self.kind.device(), self.device.as_str())];
        if self.has_lines() {
            devices.push((Device::Gpio, &self.gpio));
        }
        if let Some(pwm) = &self.pwm {
            devices.push((Device::Pwm, &pwm.device));
        }
        // A 1-wire or PWM bus's own device has now been named twice.
        devices.dedup();
        devices
    }
}

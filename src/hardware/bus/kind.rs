//! The kinds of bus, the Linux device that carries each, and what a write costs on it.

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::hardware::burst::Cost;

/// About how long a 1-wire frame holds the line.
const ONE_WIRE_FRAME_MICROSECONDS: u64 = 1500;

/// A kind of Linux device.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Device {
    Spi,
    I2c,
    Gpio,
    Pwm,
}

impl Device {
    pub const ALL: [Self; 4] = [Self::Spi, Self::I2c, Self::Gpio, Self::Pwm];
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum BusKind {
    /// Clock, data and an active-high select.
    Spi3,
    /// Clock and data, with a start pattern in place of the select.
    Spi2,
    I2c,
    /// Clock and data, unaddressed: one strip.
    Spi,
    OneWire,
    Pwm,
}

impl BusKind {
    pub const ALL: [Self; 6] =
        [Self::Spi3, Self::Spi2, Self::I2c, Self::Spi, Self::OneWire, Self::Pwm];
    pub const NAMES: [&'static str; 6] = ["spi3", "spi2", "i2c", "spi", "onewire", "pwm"];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    /// The kind of Linux device that carries the bus.
    pub fn device(self) -> Device {
        match self {
            Self::Spi3 | Self::Spi2 | Self::Spi => Device::Spi,
            Self::I2c => Device::I2c,
            Self::OneWire => Device::Gpio,
            Self::Pwm => Device::Pwm,
        }
    }

    pub fn is_clocked(self) -> bool {
        matches!(self.device(), Device::Spi | Device::I2c)
    }

    /// Whether the bus can tell that a chip is there.
    pub fn carries_answers(self) -> bool {
        matches!(self, Self::I2c | Self::OneWire)
    }

    pub fn cost(self, clock_hz: u32) -> Cost {
        // Costs are in picoseconds.
        const MICROSECOND: u64 = 1_000_000;
        let clock = 1_000_000 * MICROSECOND / u64::from(clock_hz.max(1));
        match self {
            // The kernel holds chip select off for 10 µs between transfers.
            Self::Spi3 => Cost { burst: 16 * clock + 10 * MICROSECOND, byte: 8 * clock },
            Self::Spi2 => Cost { burst: 28 * clock, byte: 9 * clock },
            Self::I2c => Cost { burst: 20 * clock, byte: 9 * clock },
            Self::Spi => Cost { burst: 0, byte: 8 * clock },
            Self::OneWire => Cost { burst: ONE_WIRE_FRAME_MICROSECONDS * MICROSECOND, byte: 0 },
            Self::Pwm => Cost { burst: 50 * MICROSECOND, byte: 0 },
        }
    }
}

impl fmt::Display for BusKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

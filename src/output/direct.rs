//! Lets the frame thread take a lone bus's turn itself, which saves waking the worker.

use std::time::Duration;

use crate::hardware::bus::Device;
use crate::hardware::rig::Bus;

/// No datagram is read during a direct write, so only a bus that is always this quick gets one.
pub const LONGEST_WRITE: Duration = Duration::from_millis(3);

/// An I2C chip can hold the clock for as long as it likes, and 1-wire sleeps between its edges.
/// Nothing on an SPI bus can delay a transfer.
pub fn suits(bus: &Bus) -> bool {
    let is_spi = bus.wiring.kind.device() == Device::Spi;
    is_spi && bus.worst_flush().max(bus.worst_rewrite()) <= LONGEST_WRITE
}

/// A worker's work, whatever its backend.
pub trait Direct: Send + Sync {
    /// Writes the frame in the mailbox if the worker is asleep and the bus is ready for it.
    /// Returns whether the worker may sleep on.
    fn write(&self) -> bool;
}

//! Lets the frame thread take a lone bus's turn itself, which saves waking the worker.

use std::time::Duration;

use crate::hardware::bus::Device;
use crate::hardware::rig::Bus;

/// No datagram is read during a direct write, so a bus is written directly only if it is always
/// this quick.
pub const LONGEST_WRITE: Duration = Duration::from_millis(3);

/// Only an SPI bus suits, because nothing on it can delay a transfer. An I2C chip can hold the
/// clock for as long as it likes, and 1-wire sleeps between its edges.
pub fn suits(bus: &Bus) -> bool {
    let is_spi = bus.wiring.kind.device() == Device::Spi;
    is_spi && bus.worst_flush().max(bus.worst_rewrite()) <= LONGEST_WRITE
}

/// A worker's turn, as the frame thread may take it.
pub trait Direct: Send + Sync {
    /// Writes the frame in the mailbox if the worker is asleep and the bus is ready for it.
    /// Returns whether the worker may sleep on.
    fn write(&self) -> bool;

    fn is_in_turn(&self) -> bool;
}

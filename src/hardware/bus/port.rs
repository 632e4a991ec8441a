//! What a bus asks of the host. Linux devices and virtual chips both provide it.

use std::io;
use std::time::Instant;

use super::fault::Fault;
use super::wiring::{Line, Wiring};

/// The host, as one bus sees it: Linux devices, or virtual chips.
pub trait Port {
    /// Takes on new wiring, and lets go of whatever the old one held and the new one does not.
    fn rewire(&mut self, wiring: &Wiring);

    /// Opens the bus's device without touching any chip.
    fn open(&mut self) -> Result<(), Fault>;

    /// The most bytes that one SPI message may hold.
    fn spi_buffer(&self) -> usize;

    /// Sends one SPI message of `bytes`, deselecting at each of `ends`.
    fn spi(&mut self, bytes: &[u8], ends: &[usize]) -> io::Result<()>;

    /// Writes `bytes` to one chip as messages that finish at `ends`, with a single STOP.
    fn i2c(&mut self, address: u8, bytes: &[u8], ends: &[usize]) -> io::Result<()>;

    /// Reads one byte from a chip, in a call of its own.
    fn i2c_read(&mut self, _address: u8) -> io::Result<u8> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn set_line(&mut self, line: Line, high: bool) -> io::Result<()>;

    fn read_line(&mut self, line: Line) -> io::Result<bool>;

    /// Sets the PWM duty, out of 65535.
    fn set_pwm(&mut self, duty: u16) -> io::Result<()>;

    fn now(&self) -> Instant;

    /// Returns at `when` or later, and gives up the processor meanwhile.
    fn sleep_until(&mut self, when: Instant);

    /// Returns as close to `when` as it can: only for the phases of a 1-wire frame.
    fn spin_until(&mut self, when: Instant);
}

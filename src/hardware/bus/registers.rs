//! Asks things of an I2C chip between flushes.
//!
//! Each call is one message, since a longer one to an absent chip can hold the bus for a second.

use std::io;

use nix::errno::Errno;

use super::port::Port;

/// The registers of one chip, a byte at a time.
pub struct Registers<'a> {
    port: &'a mut dyn Port,
    address: u8,
}

impl<'a> Registers<'a> {
    pub fn new(port: &'a mut dyn Port, address: u8) -> Self {
        Self { port, address }
    }

    pub fn read(&mut self, register: u8) -> io::Result<u8> {
        self.port.i2c(self.address, &[register], &[1])?;
        self.port.i2c_read(self.address)
    }

    pub fn write(&mut self, register: u8, value: u8) -> io::Result<()> {
        self.port.i2c(self.address, &[register, value], &[2])
    }

    /// Whether anything answers at the address. No register is written.
    ///
    /// A read comes first: multiplexers and port expanders take a lone byte for a command, but they
    /// answer reads, and so are never sent one.
    pub fn answers(&mut self, may_be_write_only: bool) -> io::Result<bool> {
        if acknowledged(self.port.i2c_read(self.address).map(drop))? {
            return Ok(true);
        }
        // This names register 0, and stops. Not every controller can send an empty message.
        Ok(may_be_write_only && acknowledged(self.port.i2c(self.address, &[0], &[1]))?)
    }
}

/// Tells a NACK, however the driver reports it, from a fault of the bus.
fn acknowledged(result: io::Result<()>) -> io::Result<bool> {
    let Err(error) = result else { return Ok(true) };
    match error.raw_os_error().map(Errno::from_raw) {
        Some(Errno::EREMOTEIO | Errno::ENXIO | Errno::EIO) => Ok(false),
        _ => Err(error),
    }
}

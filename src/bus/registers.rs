//! Asks things of an I2C chip between flushes.
//!
//! Each call is one message, since a longer one to an absent chip can hold the bus for a second.

use std::io;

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
}

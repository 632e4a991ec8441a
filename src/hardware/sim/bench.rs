//! A virtual bus for tests: it fails on demand, enforces the kernel's limits, and remembers every
//! call and every level shown.

use std::io;
use std::time::{Duration, Instant};

use nix::errno::Errno;

use super::{VirtualBus, pieces};
use crate::hardware::bus::{Device, Fault, Line, Port, Wiring};

impl VirtualBus {
    pub(super) fn changed(&mut self, chip: usize) {
        if !self.recording {
            return;
        }
        let levels = self.shown(chip);
        self.history.resize(self.chips.len(), Vec::new());
        if self.history[chip].last() != Some(&levels) {
            self.history[chip].push(levels);
        }
    }

    pub fn shown(&self, chip: usize) -> Vec<u16> {
        let mut levels = vec![0; self.chips[chip].part.outputs];
        self.levels(chip, &mut levels);
        levels
    }

    /// Every set of levels that a chip has shown since the last call, starting with the last then.
    pub fn take_history(&mut self, chip: usize) -> Vec<Vec<u16>> {
        self.changed(chip);
        let present = vec![self.shown(chip)];
        std::mem::replace(&mut self.history[chip], present)
    }

    pub fn brown_out(&mut self, chip: usize) {
        self.chips[chip].chip = self.chips[chip].part.power_up(&self.wiring, self.now);
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Call {
    /// One message, as its transfers.
    Spi(Vec<Vec<u8>>),
    I2c(u8, Vec<Vec<u8>>),
    I2cRead(u8),
    Line(Line, bool),
    Pwm(u16),
}

/// The thread is held up around a change of a line.
pub struct Stall {
    /// Which change, counted from now.
    pub edge: usize,
    /// The stall comes before the change takes effect, or else after it.
    pub before: bool,
    pub time: Duration,
}

pub struct Bench {
    pub rig: VirtualBus,
    pub calls: Vec<(Instant, Call)>,
    pub missing: bool,
    /// What every write fails with.
    pub error: Option<Errno>,
    /// Addresses that do not answer, and how the driver says so.
    pub silent: Vec<(u8, Errno)>,
    pub stalls: Vec<Stall>,
    /// The 1-wire acknowledge never comes.
    pub no_acknowledge: bool,
    /// Each I2C call takes this many times its wire time.
    pub i2c_slowdown: u32,
    pub spi_buffer: usize,
}

fn split(bytes: &[u8], ends: &[usize]) -> Vec<Vec<u8>> {
    pieces(bytes, ends).map(<[u8]>::to_vec).collect()
}

impl Bench {
    pub fn new(rig: VirtualBus) -> Self {
        Self {
            rig,
            calls: Vec::new(),
            missing: false,
            error: None,
            silent: Vec::new(),
            stalls: Vec::new(),
            no_acknowledge: false,
            i2c_slowdown: 1,
            spi_buffer: 4096,
        }
    }

    /// From now on the bench remembers nothing, and so allocates nothing.
    pub fn stop_recording(&mut self) {
        self.rig.recording = false;
    }

    fn call(&mut self, call: impl FnOnce() -> Call) -> io::Result<()> {
        if self.rig.recording {
            self.calls.push((self.now(), call()));
        }
        match self.error {
            Some(errno) => Err(errno.into()),
            None if self.missing => Err(Errno::ENODEV.into()),
            None => Ok(()),
        }
    }

    fn acknowledge(&self, address: u8) -> io::Result<()> {
        let silent = self.silent.iter().find(|(silent, _)| *silent == address);
        silent.map_or(Ok(()), |&(_, errno)| Err(errno.into()))
    }

    fn stall(&mut self, before: bool) {
        let due = self.stalls.iter().filter(|stall| stall.edge == 0 && stall.before == before);
        let time: Duration = due.map(|stall| stall.time).sum();
        self.sleep_until(self.now() + time + Duration::from_micros(1));
    }
}

impl Port for Bench {
    fn rewire(&mut self, wiring: &Wiring) {
        self.rig.rewire(wiring);
    }

    fn open(&mut self) -> Result<(), Fault> {
        let missing = || Fault::of(Device::Spi, &self.rig.wiring, &Errno::ENOENT.into());
        if self.missing { Err(missing()) } else { Ok(()) }
    }

    fn spi_buffer(&self) -> usize {
        self.spi_buffer
    }

    fn spi(&mut self, bytes: &[u8], ends: &[usize]) -> io::Result<()> {
        let bounce: usize =
            pieces(bytes, ends).map(|piece| piece.len().next_multiple_of(128)).sum();
        assert!(bounce <= self.spi_buffer(), "a message that spidev would refuse");
        self.call(|| Call::Spi(split(bytes, ends)))?;
        self.rig.spi(bytes, ends)
    }

    fn i2c(&mut self, address: u8, bytes: &[u8], ends: &[usize]) -> io::Result<()> {
        assert!(ends.len() <= 42, "a call that i2c-dev would refuse");
        self.call(|| Call::I2c(address, split(bytes, ends)))?;
        self.acknowledge(address)?;
        let start = self.now();
        self.rig.i2c(address, bytes, ends)?;
        self.sleep_until(start + (self.now() - start) * self.i2c_slowdown);
        Ok(())
    }

    fn i2c_read(&mut self, address: u8) -> io::Result<u8> {
        self.call(|| Call::I2cRead(address))?;
        self.acknowledge(address)?;
        self.rig.i2c_read(address)
    }

    fn set_line(&mut self, line: Line, high: bool) -> io::Result<()> {
        self.stall(true);
        self.call(|| Call::Line(line, high))?;
        self.rig.set_line(line, high)?;
        self.stall(false);
        self.stalls.retain(|stall| stall.edge > 0);
        for stall in &mut self.stalls {
            stall.edge -= 1;
        }
        Ok(())
    }

    fn read_line(&mut self, line: Line) -> io::Result<bool> {
        Ok(self.no_acknowledge || self.rig.read_line(line)?)
    }

    fn set_pwm(&mut self, duty: u16) -> io::Result<()> {
        self.call(|| Call::Pwm(duty))?;
        self.rig.set_pwm(duty)
    }

    fn now(&self) -> Instant {
        self.rig.now()
    }

    fn sleep_until(&mut self, when: Instant) {
        self.rig.sleep_until(when);
    }

    fn spin_until(&mut self, when: Instant) {
        self.rig.spin_until(when);
    }
}

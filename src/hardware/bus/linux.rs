//! A bus's Linux devices: spidev, i2c-dev, the GPIO character device and the PWM class.

use std::time::Instant;
use std::{array, io};

use gpiocdev::line::{Drive, Value};
use linux_embedded_hal::i2cdev::core::{I2CMessage, I2CTransfer};
use linux_embedded_hal::i2cdev::linux::{LinuxI2CBus, LinuxI2CMessage};
use linux_embedded_hal::spidev::{SpiModeFlags, Spidev, SpidevOptions, SpidevTransfer};
use nix::errno::Errno;

use super::claim::{lock_claims, resolve};
use super::fault::Fault;
use super::i2c::MAX_MESSAGES;
use super::kind::{BusKind, Device};
use super::port::Port;
use super::pwm::PwmOutput;
use super::spi::MAX_TRANSFERS;
use super::sysfs;
use super::wiring::{Line, Wiring};
use crate::host::lock::Lock;

pub struct Linux {
    wiring: Wiring,
    spi: Option<Spidev>,
    spi_buffer: usize,
    i2c: Option<LinuxI2CBus>,
    /// A line is requested when it is first set, so that it never shows a level of the kernel's
    /// choice.
    lines: [Option<gpiocdev::Request>; 4],
    pwm: Option<PwmOutput>,
    /// The locks are kept while the devices are opened again.
    locks: Vec<Lock>,
}

impl Linux {
    pub fn new(wiring: &Wiring) -> Self {
        Self {
            wiring: wiring.clone(),
            spi: None,
            spi_buffer: sysfs::spi_buffer(),
            i2c: None,
            lines: Default::default(),
            pwm: None,
            locks: Vec::new(),
        }
    }

    /// Closes everything but the GPIO lines, which would lose their levels.
    fn close(&mut self) {
        self.spi = None;
        self.i2c = None;
        self.pwm = None;
    }

    fn open_devices(&mut self) -> Result<(), Fault> {
        let wiring = &self.wiring;
        let failed = |device| move |error: io::Error| Fault::of(device, wiring, &error);
        match wiring.kind.device() {
            Device::Spi => self.spi = Some(self.open_spi().map_err(failed(Device::Spi))?),
            Device::I2c => {
                let bus = LinuxI2CBus::new(&wiring.device).map_err(io::Error::from);
                self.i2c = Some(bus.map_err(failed(Device::I2c))?);
            }
            Device::Gpio | Device::Pwm => {}
        }
        if wiring.has_lines() {
            let chip = gpiocdev::Chip::from_path(&wiring.gpio).map_err(gpio_error);
            chip.map_err(failed(Device::Gpio))?;
        }
        if let Some(pwm) = &wiring.pwm {
            let output = PwmOutput::export(pwm).map_err(failed(Device::Pwm))?;
            output.ensure_normal_polarity()?;
            self.pwm = Some(output);
        }
        Ok(())
    }

    fn open_spi(&self) -> io::Result<Spidev> {
        let mut mode = SpiModeFlags::SPI_MODE_0;
        if self.wiring.kind == BusKind::Spi3 && !self.wiring.select_inverter {
            mode |= SpiModeFlags::SPI_CS_HIGH;
        }
        let mut spi = Spidev::open(&self.wiring.device)?;
        spi.configure(
            SpidevOptions::new().bits_per_word(8).max_speed_hz(self.wiring.clock_hz).mode(mode),
        )?;
        Ok(spi)
    }

    fn i2c_call<'a>(&mut self, messages: &'a mut [LinuxI2CMessage<'a>]) -> io::Result<()> {
        let count = messages.len();
        let done = self.i2c.as_mut().ok_or(Errno::EBADF)?.transfer(messages)?;
        // Some drivers report a NACK as a short count.
        if done as usize == count { Ok(()) } else { Err(Errno::EREMOTEIO.into()) }
    }

    /// The transfers borrow `bytes`, so they live on the stack; `N` keeps the usual case small.
    fn transfer<const N: usize>(&self, bytes: &[u8], ends: &[usize]) -> io::Result<()> {
        let mut transfers: [SpidevTransfer; N] = array::from_fn(|_| SpidevTransfer::default());
        for (n, (transfer, part)) in transfers.iter_mut().zip(parts(bytes, ends)).enumerate() {
            *transfer = SpidevTransfer::write(part);
            transfer.speed_hz = self.wiring.clock_hz;
            // SDEN must be held for 200 ns past the last clock.
            transfer.delay_usecs = u16::from(self.wiring.kind == BusKind::Spi3);
            // On the last transfer, cs_change would mean "stay selected".
            transfer.cs_change = u8::from(n + 1 < ends.len());
        }
        let spi = self.spi.as_ref().ok_or(Errno::EBADF)?;
        spi.transfer_multiple(&mut transfers[..ends.len()])
    }
}

/// Cuts `bytes` at each of `ends`.
fn parts<'a>(bytes: &'a [u8], ends: &'a [usize]) -> impl Iterator<Item = &'a [u8]> {
    let mut start = 0;
    ends.iter().map(move |&end| {
        let part = &bytes[start..end];
        start = end;
        part
    })
}

fn gpio_error(error: gpiocdev::Error) -> io::Error {
    use gpiocdev::Error::{GpioChip, Os, Uapi};
    match error {
        Os(errno) | Uapi(_, gpiocdev_uapi::Error::Os(errno)) => {
            io::Error::from_raw_os_error(errno.0)
        }
        GpioChip(..) => Errno::ENOTTY.into(),
        other => io::Error::other(other),
    }
}

impl Port for Linux {
    fn rewire(&mut self, wiring: &Wiring) {
        let old = std::mem::replace(&mut self.wiring, wiring.clone());
        let same_chip =
            resolve(&old.gpio) == resolve(&wiring.gpio) && old.acknowledge == wiring.acknowledge;
        for (n, request) in self.lines.iter_mut().enumerate() {
            if !same_chip || old.lines[n] != wiring.lines[n] {
                *request = None;
            }
        }
        self.close();
    }

    fn open(&mut self) -> Result<(), Fault> {
        self.close();
        // The locks come first, because opening a device sets its mode and polarity.
        self.locks = lock_claims(&self.wiring)?;
        self.open_devices().inspect_err(|_| self.locks.clear())
    }

    fn spi_buffer(&self) -> usize {
        self.spi_buffer
    }

    fn spi(&mut self, bytes: &[u8], ends: &[usize]) -> io::Result<()> {
        match ends.len() {
            ..=32 => self.transfer::<32>(bytes, ends),
            _ => self.transfer::<MAX_TRANSFERS>(bytes, ends),
        }
    }

    fn i2c(&mut self, address: u8, bytes: &[u8], ends: &[usize]) -> io::Result<()> {
        let mut parts = parts(bytes, ends);
        let mut messages: [LinuxI2CMessage; MAX_MESSAGES] = array::from_fn(|_| {
            LinuxI2CMessage::write(parts.next().unwrap_or_default()).with_address(address.into())
        });
        self.i2c_call(&mut messages[..ends.len()])
    }

    fn i2c_read(&mut self, address: u8) -> io::Result<u8> {
        let mut byte = [0];
        self.i2c_call(&mut [LinuxI2CMessage::read(&mut byte).with_address(address.into())])?;
        Ok(byte[0])
    }

    fn set_line(&mut self, line: Line, high: bool) -> io::Result<()> {
        let value = if high { Value::Active } else { Value::Inactive };
        let held = &mut self.lines[line as usize];
        if let Some(request) = held {
            let result = request.set_lone_value(value).map_err(gpio_error);
            if result.is_err() {
                *held = None;
            }
            return result;
        }
        let mut builder = gpiocdev::Request::builder();
        builder.on_chip(&self.wiring.gpio).with_consumer("ledgate");
        builder.with_line(self.wiring.line(line).ok_or(Errno::EINVAL)?).as_output(value);
        if line == Line::Data && self.wiring.acknowledge {
            builder.with_drive(Drive::OpenDrain);
        }
        *held = Some(builder.request().map_err(gpio_error)?);
        Ok(())
    }

    fn read_line(&mut self, line: Line) -> io::Result<bool> {
        let request = self.lines[line as usize].as_ref().ok_or(Errno::EBADF)?;
        Ok(request.lone_value().map_err(gpio_error)? == Value::Active)
    }

    fn set_pwm(&mut self, duty: u16) -> io::Result<()> {
        self.pwm.as_mut().ok_or(Errno::EBADF)?.set(duty)
    }

    fn now(&self) -> Instant {
        Instant::now()
    }

    fn sleep_until(&mut self, when: Instant) {
        std::thread::sleep(when.saturating_duration_since(Instant::now()));
    }

    fn spin_until(&mut self, when: Instant) {
        while Instant::now() < when {
            std::hint::spin_loop();
        }
    }
}

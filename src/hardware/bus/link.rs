//! Carries a batch of bursts over one bus, and sequences the bus's control lines.

use std::time::{Duration, Instant};

use super::fault::Fault;
use super::i2c::I2c;
use super::kind::{BusKind, Device};
use super::message::Message;
use super::onewire::{Brightness, OneWire};
use super::port::Port;
use super::spi;
use super::wiring::{Line, Wiring};
use crate::hardware::burst::Batch;

/// The datasheets give no least width for RESET.
const RESET_PULSE: Duration = Duration::from_millis(1);
/// The LV5217 needs 2 µs between its registers being written and STBY rising.
const BEFORE_ENABLE: Duration = Duration::from_micros(2);

#[derive(Debug)]
pub struct Link {
    wiring: Wiring,
    message: Message,
    i2c: I2c,
    one_wire: OneWire,
    /// The chips may be blanked to bring them to a known state.
    cold: bool,
    reset_released: bool,
    enabled: bool,
    /// A strip is latching until then.
    quiet_until: Option<Instant>,
}

impl Link {
    pub fn new(wiring: Wiring, cold: bool) -> Self {
        Self {
            wiring,
            message: Message::default(),
            i2c: I2c::new(),
            one_wire: OneWire::new(cold),
            cold,
            reset_released: false,
            enabled: false,
            quiet_until: None,
        }
    }

    pub fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    /// Takes on new wiring without blanking chips that are running.
    pub fn rewire(&mut self, wiring: Wiring) {
        *self = Self::new(wiring, self.cold && !self.reset_released);
    }

    /// The chip at this address has left the configuration.
    pub fn forget_chip(&mut self, address: u8) {
        self.i2c.forget(address);
    }

    /// Makes room for the largest batch, so that sending never allocates.
    pub fn reserve(&mut self, bursts: usize, bytes: usize) {
        self.message.clear();
        self.message.bytes.reserve(2 * bytes + 4 * bursts);
        self.message.ends.reserve(bursts);
    }

    /// Sends a batch and returns the bytes put on the wire. Chips that do not acknowledge are
    /// added to `unanswered`; an error means that the whole bus failed.
    pub fn send(
        &mut self,
        port: &mut impl Port,
        batch: &Batch,
        unanswered: &mut Vec<usize>,
    ) -> Result<usize, Fault> {
        let Self { wiring, message, .. } = self;
        let failed = |error| Fault::of(wiring.kind.device(), wiring, &error);
        message.sent = 0;
        match wiring.kind {
            BusKind::Spi3 => spi::send_3_wire(port, batch, message).map_err(failed)?,
            BusKind::Spi2 => spi::send_2_wire(port, batch, message).map_err(failed)?,
            BusKind::I2c => self.i2c.send(port, batch, message, unanswered).map_err(failed)?,
            BusKind::Spi => spi::send_frames(port, wiring, batch, message, &mut self.quiet_until)?,
            BusKind::OneWire => {
                for burst in batch.bursts() {
                    let Some(brightness) = Brightness::from_image(batch.data(burst)) else {
                        continue;
                    };
                    if !self.one_wire.show(port, wiring, burst.address, brightness)? {
                        unanswered.push(burst.chip.into());
                    }
                    message.sent += batch.data(burst).len();
                }
            }
            BusKind::Pwm => {
                for burst in batch.bursts() {
                    let Some(brightness) = Brightness::from_image(batch.data(burst)) else {
                        continue;
                    };
                    port.set_pwm(brightness.duty).map_err(failed)?;
                    message.sent += batch.data(burst).len();
                }
            }
        }
        Ok(message.sent)
    }

    /// How often since the last call a 1-wire chip may have lit at full while it woke.
    pub fn take_flashes(&mut self) -> u64 {
        self.one_wire.take_flashes()
    }

    /// Raises STBY and then LEDON. Call it once the chips' registers have been written.
    pub fn enable(&mut self, port: &mut impl Port) -> Result<(), Fault> {
        if self.enabled {
            return Ok(());
        }
        for line in [Line::Standby, Line::LedOn] {
            if self.wiring.line(line).is_some() {
                port.sleep_until(port.now() + BEFORE_ENABLE);
                self.set(port, line, true)?;
            }
        }
        self.enabled = true;
        Ok(())
    }

    /// Lowers LEDON and then STBY.
    pub fn disable(&mut self, port: &mut impl Port) -> Result<(), Fault> {
        self.enabled = false;
        self.set(port, Line::LedOn, false)?;
        self.set(port, Line::Standby, false)
    }

    /// Call it before each write. Only a cold start pulses RESET, since that blanks every chip.
    pub fn release_reset(&mut self, port: &mut impl Port) -> Result<(), Fault> {
        if self.reset_released {
            return Ok(());
        }
        if self.cold {
            self.disable(port)?;
        }
        if self.wiring.line(Line::Reset).is_some() {
            if self.cold {
                self.set(port, Line::Reset, false)?;
                port.sleep_until(port.now() + RESET_PULSE);
            }
            self.set(port, Line::Reset, true)?;
            port.sleep_until(port.now() + self.wiring.reset_wait);
        }
        self.reset_released = true;
        Ok(())
    }

    fn set(&self, port: &mut impl Port, line: Line, high: bool) -> Result<(), Fault> {
        if self.wiring.line(line).is_none() {
            return Ok(());
        }
        port.set_line(line, high).map_err(|error| Fault::of(Device::Gpio, &self.wiring, &error))
    }
}

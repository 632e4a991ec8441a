//! The LV52207's EN and PWM pins, with the time of every edge.

use std::time::{Duration, Instant};

use crate::bus::fault::Fault;
use crate::bus::kind::Device;
use crate::bus::port::Port;
use crate::bus::wiring::{Line, Wiring};

/// After a low this long, the chip may or may not have shut down.
const MAYBE_SHUTDOWN: Duration = Duration::from_micros(2000);

/// The times between which an edge happened.
#[derive(Debug, Clone, Copy)]
pub struct Edge {
    pub earliest: Instant,
    pub latest: Instant,
}

pub struct Pin<'a, P> {
    pub port: &'a mut P,
    pub wiring: &'a Wiring,
}

impl<P: Port> Pin<'_, P> {
    pub fn set(&mut self, high: bool) -> Result<Edge, Fault> {
        let earliest = self.port.now();
        self.port
            .set_line(Line::Data, high)
            .map_err(|e| Fault::of(Device::Gpio, self.wiring, &e))?;
        Ok(Edge { earliest, latest: self.port.now() })
    }

    pub fn set_after(&mut self, from: Edge, phase: Duration, high: bool) -> Result<Edge, Fault> {
        self.port.spin_until(from.latest + phase);
        self.set(high)
    }

    /// Ends a low phase, unless it is so late that the rise could wake a chip that has shut down.
    pub fn rise_after(&mut self, fall: Edge, phase: Duration) -> Result<Option<Edge>, Fault> {
        self.port.spin_until(fall.latest + phase);
        if self.port.now() - fall.earliest >= MAYBE_SHUTDOWN {
            return Ok(None);
        }
        let rise = self.set(true)?;
        Ok((rise.latest - fall.earliest < MAYBE_SHUTDOWN).then_some(rise))
    }

    pub fn set_pwm(&mut self, duty: u16) -> Result<(), Fault> {
        if self.wiring.pwm.is_none() {
            return Ok(());
        }
        self.port.set_pwm(duty).map_err(|error| Fault::of(Device::Pwm, self.wiring, &error))
    }
}

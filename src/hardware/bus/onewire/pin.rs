//! The LV52207's EN and PWM pins, with the time of every edge.

use std::time::{Duration, Instant};

use crate::hardware::bus::fault::Fault;
use crate::hardware::bus::kind::Device;
use crate::hardware::bus::port::Port;
use crate::hardware::bus::wiring::{Line, Wiring};

/// After a low this long, the chip may or may not have shut down.
const MAYBE_SHUTDOWN: Duration = Duration::from_micros(2000);

/// Toffen.
const SHUTS_DOWN_AFTER: Duration = Duration::from_micros(2500);
/// Tdel: this long after waking the LEDs light, at full unless a level has arrived.
const LIGHTS_AFTER: Duration = Duration::from_micros(5000);

/// Counts the wakes in which the LEDs may have lit at full.
#[derive(Debug, Default)]
pub struct Flashes {
    /// Set while a chip is waking with nothing to keep it from full.
    lights_at: Option<Instant>,
    /// Set while EN is low.
    low_since: Option<Instant>,
    pub count: u64,
}

impl Flashes {
    pub fn woke(&mut self, at: Instant) {
        self.lights_at.get_or_insert(at + LIGHTS_AFTER);
    }

    /// How long until a waking chip lights, unless it has lit already.
    pub fn time_left(&self, now: Instant) -> Option<Duration> {
        self.lights_at?.checked_duration_since(now)
    }

    /// Notes that from `at` on, the chip has its level or cannot light.
    pub fn safe_from(&mut self, at: Instant) {
        if self.lights_at.take().is_some_and(|lights_at| lights_at < at) {
            self.count += 1;
        }
    }

    /// Notes that EN is low, and will stay low.
    pub fn shutting_down(&mut self) {
        if let Some(since) = self.low_since {
            self.safe_from(since + SHUTS_DOWN_AFTER);
        }
    }
}

/// The times between which an edge happened.
#[derive(Debug, Clone, Copy)]
pub struct Edge {
    pub earliest: Instant,
    pub latest: Instant,
}

pub struct Pin<'a, P> {
    pub port: &'a mut P,
    pub wiring: &'a Wiring,
    pub flashes: &'a mut Flashes,
}

impl<P: Port> Pin<'_, P> {
    pub fn set(&mut self, high: bool) -> Result<Edge, Fault> {
        let earliest = self.port.now();
        self.port
            .set_line(Line::Data, high)
            .map_err(|e| Fault::of(Device::Gpio, self.wiring, &e))?;
        let latest = self.port.now();
        self.flashes.low_since = if high { None } else { self.flashes.low_since.or(Some(latest)) };
        Ok(Edge { earliest, latest })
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
        if rise.latest - fall.earliest >= MAYBE_SHUTDOWN {
            self.flashes.woke(rise.earliest);
            return Ok(None);
        }
        Ok(Some(rise))
    }

    pub fn read(&mut self) -> Result<bool, Fault> {
        self.port
            .read_line(Line::Data)
            .map_err(|error| Fault::of(Device::Gpio, self.wiring, &error))
    }

    /// How long a new duty may take to show, where a PWM output is wired.
    pub fn pwm_period(&self) -> Option<Duration> {
        self.wiring.pwm.as_ref().map(|pwm| Duration::from_secs(1) / pwm.hz)
    }

    pub fn set_pwm(&mut self, duty: u16) -> Result<(), Fault> {
        if self.wiring.pwm.is_none() {
            return Ok(());
        }
        self.port.set_pwm(duty).map_err(|error| Fault::of(Device::Pwm, self.wiring, &error))
    }
}

//! Reads a contact between a GPIO line and ground, and debounces it.

use std::time::{Duration, Instant};

use gpiocdev::line::{Bias, Value};

use crate::config::player::triggers::Contact;
use crate::hardware::bus::Fault;

pub const READ_EVERY: Duration = Duration::from_millis(10);
/// A contact has closed or opened once it has read the same this many times in a row.
const STEADY_READINGS: u8 = 5;
const RETRY_EVERY: Duration = Duration::from_secs(2);

#[derive(Default)]
struct Debouncer {
    /// `None` at first, so that a switch which is closed already does not fire.
    is_closed: Option<bool>,
    last_reading: bool,
    readings_alike: u8,
}

impl Debouncer {
    /// Returns whether the contact has just closed.
    fn read(&mut self, is_closed: bool) -> bool {
        if std::mem::replace(&mut self.last_reading, is_closed) != is_closed {
            self.readings_alike = 0;
        }
        self.readings_alike = self.readings_alike.saturating_add(1);
        self.readings_alike >= STEADY_READINGS
            && self.is_closed.replace(is_closed) == Some(false)
            && is_closed
    }
}

pub struct WatchedContact {
    pub contact: Contact,
    line: Option<gpiocdev::Request>,
    debouncer: Debouncer,
    failure: Option<(Instant, Fault)>,
}

impl WatchedContact {
    pub fn new(contact: Contact) -> Self {
        Self { contact, line: None, debouncer: Debouncer::default(), failure: None }
    }

    pub fn fault(&self) -> Option<Fault> {
        self.failure.as_ref().map(|(_, fault)| fault.clone())
    }

    /// Reads the line, and returns whether the contact has just closed.
    pub fn poll(&mut self, now: Instant) -> bool {
        if self.failure.as_ref().is_some_and(|(at, _)| now < *at + RETRY_EVERY) {
            return false;
        }
        match self.read() {
            Ok(level) => {
                self.failure = None;
                self.debouncer.read(level == Value::Inactive)
            }
            Err(error) => {
                let Contact { gpio, line } = &self.contact;
                let fault = Fault::new(
                    format!("a trigger's contact on line {line} of {gpio} cannot be read: {error}"),
                    "check the line, and that ledgate's user may use the GPIO chip",
                );
                self.failure = Some((now, fault));
                false
            }
        }
    }

    fn read(&mut self) -> gpiocdev::Result<Value> {
        let line = match self.line.take() {
            Some(line) => line,
            None => gpiocdev::Request::builder()
                .on_chip(&self.contact.gpio)
                .with_consumer("ledgate")
                .with_line(self.contact.line)
                .as_input()
                .with_bias(Bias::PullUp)
                .request()?,
        };
        let level = line.lone_value()?;
        self.line = Some(line);
        Ok(level)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn presses(readings: &str) -> usize {
        let mut debouncer = Debouncer::default();
        readings.chars().filter(|&reading| debouncer.read(reading == 'x')).count()
    }

    #[test]
    fn a_bouncing_press_fires_once_and_a_glitch_or_a_held_switch_never() {
        assert_eq!(presses("......x.x.xxxxxxxx.xxxxxxx.x.x......"), 1);
        assert_eq!(presses("......xxxxx.....xxxxx"), 2);
        assert_eq!(presses("......xxxx......x......"), 0);
        assert_eq!(presses("xxxxxxxxxxxx"), 0);
    }
}

//! The LV52207, from the times of the edges on EN. Its level is the brightness code, 0 to 255,
//! multiplied by the duty on its PWM pin.

use std::time::{Duration, Instant};

use super::VirtualChip;
use crate::hardware::bus::{Line, Wiring};

const fn us(microseconds: u64) -> Duration {
    Duration::from_micros(microseconds)
}

/// What holds from waking until shutdown.
struct Awake {
    since: Instant,
    digital: bool,
    boosting: bool,
    code: u8,
}

pub struct Lv52207 {
    en: bool,
    last_edge: Instant,
    /// The length of the phase before the present one.
    last_phase: Duration,
    duty: u16,
    duty_since: Instant,
    awake: Option<Awake>,
    /// The bits of the frame so far, and how many there are.
    word: u32,
    bits: u32,
    acknowledges_until: Option<Instant>,
}

impl Lv52207 {
    /// EN is tied high on a PWM bus, and PWM where no PWM output is wired.
    pub fn new(wiring: &Wiring, at: Instant) -> Self {
        Self {
            en: wiring.line(Line::Data).is_none(),
            last_edge: at,
            last_phase: Duration::ZERO,
            duty: if wiring.pwm.is_some() { 0 } else { u16::MAX },
            duty_since: at,
            awake: None,
            word: 0,
            bits: 0,
            acknowledges_until: None,
        }
    }

    fn wake_if_enabled(&mut self, at: Instant) -> bool {
        let wakes = self.awake.is_none() && self.en && self.duty != 0;
        if wakes {
            self.awake = Some(Awake { since: at, digital: false, boosting: false, code: 255 });
            self.bits = 0;
        }
        wakes
    }

    fn rise(&mut self, low: Duration, at: Instant) {
        let Some(awake) = &mut self.awake else { return };
        if at - awake.since <= us(1000) {
            awake.digital |= self.last_phase >= us(100) && low >= us(260) && self.duty == u16::MAX;
        } else if self.bits == 24 {
            self.bits = 0;
            if (us(2)..=us(360)).contains(&low) && self.word >> 16 == 0b1000_1111 {
                awake.code = (self.word >> 1) as u8;
                self.acknowledges_until = (self.word & 1 << 10 != 0).then(|| at + us(512));
            }
        }
    }

    /// A bit is a low phase and the high phase that ends here. Anything else starts a new frame.
    fn fall(&mut self, high: Duration, at: Instant) {
        let listening = self.awake.as_ref().is_some_and(|a| a.digital && at - a.since > us(2200));
        let fits = |short, long| {
            (us(2)..=us(180)).contains(&short) && (2 * short..=us(360)).contains(&long)
        };
        let one = fits(self.last_phase, high);
        let zero = fits(high, self.last_phase);
        if listening && (one || zero) {
            self.word = self.word >> 1 | u32::from(one) << 23;
            self.bits += 1;
        } else {
            self.bits = 0;
        }
    }
}

impl VirtualChip for Lv52207 {
    fn levels(&self, levels: &mut [u16]) {
        let code = self.awake.as_ref().filter(|awake| awake.boosting).map_or(0, |awake| awake.code);
        levels[0] = ((u32::from(code) * u32::from(self.duty) + 32_767) / 65_535) as u16;
    }

    fn line(&mut self, line: Line, high: bool, at: Instant) {
        if line != Line::Data || high == self.en {
            return;
        }
        let phase = at - self.last_edge;
        self.en = high;
        if !high {
            self.fall(phase, at);
        } else if !self.wake_if_enabled(at) {
            self.rise(phase, at);
        }
        self.last_edge = at;
        self.last_phase = phase;
    }

    fn pwm(&mut self, duty: u16, at: Instant) {
        if duty != self.duty {
            self.duty = duty;
            self.duty_since = at;
            self.wake_if_enabled(at);
        }
    }

    fn pulls_low(&self, at: Instant) -> bool {
        self.acknowledges_until.is_some_and(|until| at < until)
    }

    fn advance(&mut self, now: Instant) -> bool {
        let Some(awake) = &mut self.awake else { return false };
        let by_en = (!self.en).then(|| self.last_edge + us(2500));
        let by_pwm = (self.duty == 0).then(|| self.duty_since + us(20_000));
        let shutdown = by_en.into_iter().chain(by_pwm).min().filter(|&at| at <= now);
        if !awake.boosting && awake.since + us(5000) <= shutdown.unwrap_or(now) {
            awake.boosting = true;
            return true;
        }
        self.awake.take_if(|_| shutdown.is_some()).is_some()
    }
}

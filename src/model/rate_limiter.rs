//! Paces an action: a burst goes at once, and further ones are evenly spaced. Time is an argument.

use std::time::{Duration, Instant};

pub struct RateLimiter {
    interval: Duration,
    burst: u32,
    /// When the actions so far would have ended, had all of them been evenly spaced.
    evenly_done_at: Instant,
}

impl RateLimiter {
    pub fn new(interval: Duration, burst: u32, now: Instant) -> Self {
        Self { interval, burst, evenly_done_at: now }
    }

    /// Books one action, and returns when it may happen.
    pub fn book(&mut self, now: Instant) -> Instant {
        self.evenly_done_at = self.evenly_done_at.max(now) + self.interval;
        self.evenly_done_at
            .checked_sub(self.interval * self.burst)
            .map_or(now, |turn| turn.max(now))
    }
}

#[test]
fn a_burst_goes_at_once_and_the_rest_is_spaced() {
    let now = Instant::now();
    let mut limiter = RateLimiter::new(Duration::from_secs(1), 2, now);
    assert_eq!([0; 4].map(|_| (limiter.book(now) - now).as_secs()), [0, 0, 1, 2]);
    let later = now + Duration::from_secs(60);
    assert_eq!([0; 3].map(|_| (limiter.book(later) - later).as_secs()), [0, 0, 1]);
}

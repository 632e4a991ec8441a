//! Packets a second, over about the last second.

use std::time::{Duration, Instant};

#[derive(Clone, Copy)]
pub struct Rate {
    since: Instant,
    packets: u32,
    last: Option<f32>,
}

impl Rate {
    pub fn new(now: Instant) -> Self {
        Self { since: now, packets: 0, last: None }
    }

    pub fn count(&mut self, now: Instant) {
        if now - self.since >= Duration::from_secs(1) {
            *self = Self { since: now, packets: 0, last: Some(self.so_far(now)) };
        }
        self.packets = self.packets.saturating_add(1);
    }

    fn so_far(&self, now: Instant) -> f32 {
        self.packets as f32 / (now - self.since).as_secs_f32().max(0.25)
    }

    /// The rate that the source had before it fell silent, if it has.
    pub fn usual(&self, now: Instant) -> f32 {
        self.last.unwrap_or_else(|| self.so_far(now))
    }

    pub fn hertz(&self, now: Instant) -> f32 {
        let fresh = now - self.since < Duration::from_secs(2);
        self.last.filter(|_| fresh).unwrap_or_else(|| self.so_far(now))
    }
}

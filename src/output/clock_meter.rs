//! Finds out from the time that flushes take whether a bus runs well under its stated clock.

use std::time::Duration;

use crate::hardware::burst::Batch;
use crate::hardware::bus::{BusKind, Wiring};

/// The rate is the median of this many flushes, so a few that were held up do not count.
const SAMPLES: usize = 9;
/// A bus is slow under this share of its clock. An idle Raspberry Pi 3 gives 0.625.
const SLOW_UNDER: f64 = 0.75;
/// A slow bus must get back to this share, so that one near the limit does not come and go.
const WELL_FROM: f64 = 0.85;
/// The reported rate stays until the real one is this far from it, so that History has few entries.
const NEWS: f64 = 0.1;

/// What the kernel adds to the wire time, roughly. A flush whose wire time is under twice that says
/// nothing about the clock.
const FOR_EACH_CALL: Duration = Duration::from_micros(80);
const FOR_EACH_BURST: Duration = Duration::from_micros(10);

#[derive(Default)]
pub struct ClockMeter {
    /// The share of the stated clock that each of the latest flushes ran at.
    shares: [f64; SAMPLES],
    /// How many flushes have been measured.
    measured: usize,
    /// The share that is reported, while the bus is slow.
    slow_share: Option<f64>,
}

impl ClockMeter {
    /// Notes that a batch, which every chip answered, was sent in `took`.
    pub fn note(&mut self, wiring: &Wiring, batch: &Batch, planned: Duration, took: Duration) {
        if !wiring.kind.is_clocked() {
            return;
        }
        let bursts = batch.bursts();
        let pauses: Duration = bursts.iter().map(|burst| burst.pause()).sum();
        let on_wire = planned.saturating_sub(pauses);
        let calls = match wiring.kind {
            BusKind::I2c => bursts.chunk_by(|a, b| a.chip == b.chip).count(),
            _ => 1,
        };
        let overhead = FOR_EACH_CALL * calls as u32 + FOR_EACH_BURST * bursts.len() as u32;
        // A strip's pause falls between flushes, unless the next one follows at once.
        let (waited, may_have_waited) = match wiring.kind {
            BusKind::Spi => (Duration::ZERO, pauses),
            _ => (pauses, Duration::ZERO),
        };
        let overhead = overhead + may_have_waited;
        if on_wire < 2 * overhead {
            return;
        }
        // An overhead of up to a quarter cannot make a good bus look slow. Any more is taken off.
        let excused = waited + overhead.saturating_sub(on_wire / 4);
        self.add(on_wire.div_duration_f64(took.saturating_sub(excused)).min(1.0));
    }

    fn add(&mut self, share: f64) {
        self.shares[self.measured % SAMPLES] = share;
        self.measured = self.measured.wrapping_add(1);
        if self.measured < SAMPLES {
            return;
        }
        let mut sorted = self.shares;
        sorted.sort_unstable_by(f64::total_cmp);
        let median = sorted[SAMPLES / 2];
        self.slow_share = match self.slow_share {
            None if median >= SLOW_UNDER => None,
            Some(_) if median >= WELL_FROM => None,
            Some(reported) if (median - reported).abs() < NEWS * reported => Some(reported),
            _ => Some(median),
        };
    }

    /// The rate at which the bus really runs, if that is well under its stated clock.
    pub fn slow_hz(&self, wiring: &Wiring) -> Option<u32> {
        self.slow_share.map(|share| (share * f64::from(wiring.clock_hz)).ceil() as u32)
    }
}

#[test]
fn a_few_late_flushes_are_no_slow_bus_and_jitter_is_no_news() {
    let mut meter = ClockMeter::default();
    for share in [0.95, 0.1, 0.9].repeat(10) {
        meter.add(share);
        assert_eq!(meter.slow_share, None);
    }
    (0..SAMPLES).for_each(|_| meter.add(0.4));
    for share in [0.38, 0.42].repeat(10) {
        meter.add(share);
        assert_eq!(meter.slow_share, Some(0.4));
    }
}

//! The pulses that clockless pixels read, and the SPI clocks that can make them.
//!
//! Each bit is four equal ticks: a zero is high for one, and a one for two or three. A tick is one
//! SPI bit or two, so every SPI byte ends low, and a controller that pauses between bytes only
//! lengthens a low.

use std::ops::RangeInclusive;

use serde::Deserialize;

const TICKS: u32 = 4;
/// The SPI bits that a tick may take, cheapest first.
const BITS_PER_TICK: [u32; 2] = [1, 2];

/// How a one is sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Symbol {
    /// `1100`
    Short,
    /// `1110`
    Long,
}

/// A datasheet's limits on each phase in nanoseconds, and the symbol that suits them.
#[derive(Debug)]
pub struct Windows {
    pub symbol: Symbol,
    pub zero_high: RangeInclusive<u32>,
    pub zero_low: RangeInclusive<u32>,
    pub one_high: RangeInclusive<u32>,
    pub one_low: RangeInclusive<u32>,
}

/// One of the four phases.
struct Phase<'a> {
    name: &'static str,
    ticks: u32,
    nanos: &'a RangeInclusive<u32>,
}

impl Phase<'_> {
    /// The SPI clocks that keep the phase within its window.
    fn clocks(&self, bits_per_tick: u32) -> RangeInclusive<u32> {
        let nanos_at_1_hz = u64::from(self.ticks * bits_per_tick) * 1_000_000_000;
        let least = nanos_at_1_hz.div_ceil((*self.nanos.end()).into());
        let most = nanos_at_1_hz / u64::from(*self.nanos.start());
        least as u32..=most as u32
    }
}

impl Windows {
    fn high_ticks(&self, is_one: bool) -> u32 {
        match (is_one, self.symbol) {
            (false, _) => 1,
            (true, Symbol::Short) => 2,
            (true, Symbol::Long) => 3,
        }
    }

    fn phases(&self) -> [Phase<'_>; 4] {
        let [zero, one] = [false, true].map(|is_one| self.high_ticks(is_one));
        [
            Phase { name: "a zero's high", ticks: zero, nanos: &self.zero_high },
            Phase { name: "a one's high", ticks: one, nanos: &self.one_high },
            Phase { name: "a zero's low", ticks: TICKS - zero, nanos: &self.zero_low },
            Phase { name: "a one's low", ticks: TICKS - one, nanos: &self.one_low },
        ]
    }

    /// The SPI clocks that keep every phase within its window.
    fn clocks(&self, bits_per_tick: u32) -> RangeInclusive<u32> {
        let mut least = 0;
        let mut most = u32::MAX;
        for phase in self.phases() {
            let clocks = phase.clocks(bits_per_tick);
            least = least.max(*clocks.start());
            most = most.min(*clocks.end());
        }
        least..=most
    }

    /// The SPI bits in a tick at this clock, or why no number of them will do.
    pub fn bits_per_tick(&self, clock_hz: u32) -> Result<u32, String> {
        let fits = |&bits: &u32| self.clocks(bits).contains(&clock_hz);
        BITS_PER_TICK.into_iter().find(fits).ok_or_else(|| self.explain(clock_hz))
    }

    fn explain(&self, clock_hz: u32) -> String {
        let [slow, fast] = BITS_PER_TICK.map(|bits| self.clocks(bits));
        let is_nearer_fast = clock_hz > slow.end().midpoint(*fast.start());
        let tick_hz = f64::from(clock_hz) / if is_nearer_fast { 2.0 } else { 1.0 };
        let mut why = String::new();
        for Phase { name, ticks, nanos } in self.phases() {
            let lasts = f64::from(ticks) * 1e9 / tick_hz;
            let [least, most] = [*nanos.start(), *nanos.end()];
            if lasts < least.into() || lasts > most.into() {
                why = format!("{name} lasts {lasts:.0} ns, outside {least} to {most} ns");
                break;
            }
        }
        format!(
            "at {clock_hz} Hz {why}: leave the clock out, or use {} to {}, or {} to {}",
            slow.start(),
            slow.end(),
            fast.start(),
            fast.end()
        )
    }

    /// The SPI bytes that carry one byte of data, of which there are four for each bit in a tick.
    pub fn encode(&self, data: u8, bits_per_tick: u32) -> [u8; 8] {
        let mut wire: u64 = 0;
        for bit in (0..8).rev() {
            let high = self.high_ticks(data >> bit & 1 == 1) * bits_per_tick;
            let low = TICKS * bits_per_tick - high;
            wire = (wire << high | ((1 << high) - 1)) << low;
        }
        (wire << (u64::BITS - 8 * TICKS * bits_per_tick)).to_be_bytes()
    }
}

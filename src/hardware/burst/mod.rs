//! From a shadow image, a wanted image and a bus's cost to the cheapest writes.

mod groups;
mod plain;
mod plan;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::time::Duration;

pub use plan::plan;

/// What a bus charges, in picoseconds of wire time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cost {
    /// For each burst, before its first data byte.
    pub burst: u64,
    /// For each data byte.
    pub byte: u64,
}

/// A run of registers that may all be written. Bit n of a mask is its nth register, so groups and
/// gates lie among the first 64.
#[derive(Debug)]
pub struct RegisterMap {
    /// The address of the first register.
    pub first: u8,
    /// Whether the address steps on after each data byte.
    pub increments: bool,
    /// The address of the first group register; the others follow it.
    pub first_group: u8,
    /// The registers, two or more, that each group register overwrites.
    pub groups: &'static [u64],
    /// Levels span several registers, so groups serve only where one burst does the whole change.
    pub wide_levels: bool,
    pub gates: &'static [Gate],
}

impl RegisterMap {
    /// Registers from `first` on, with no groups or gates.
    pub const fn plain(first: u8) -> Self {
        Self {
            first,
            increments: true,
            first_group: 0xFF,
            groups: &[],
            wide_levels: false,
            gates: &[],
        }
    }
}

/// A register whose bits each override one later register while they are set.
#[derive(Debug)]
pub struct Gate {
    pub register: usize,
    pub overrides: [usize; 8],
}

/// One addressed write, kept small because a flush reads it four times.
#[derive(Debug, Clone)]
pub struct Burst {
    /// The chip's index on its bus.
    pub chip: u16,
    pub address: u8,
    pub register: u8,
    /// A gap in the middle of the burst would latch a strip.
    pub is_unbroken: bool,
    data: Range<u32>,
    pause_nanos: u32,
}

impl Burst {
    /// How long the bus must stay quiet afterwards.
    pub fn pause(&self) -> Duration {
        Duration::from_nanos(self.pause_nanos.into())
    }
}

/// The bursts of one flush, in order. Its buffers are reused from flush to flush.
#[derive(Debug, Default)]
pub struct Batch {
    bursts: Vec<Burst>,
    bytes: Vec<u8>,
    chip: u16,
    address: u8,
}

impl Batch {
    pub fn with_capacity(bursts: usize, bytes: usize) -> Self {
        Self {
            bursts: Vec::with_capacity(bursts),
            bytes: Vec::with_capacity(bytes),
            ..Self::default()
        }
    }

    /// Names the chip that the following bursts are for.
    pub fn select(&mut self, chip: usize, address: u8) {
        self.chip = chip as u16;
        self.address = address;
    }

    pub fn push(&mut self, register: u8, data: &[u8]) {
        let start = self.bytes.len() as u32;
        self.bytes.extend_from_slice(data);
        self.bursts.push(Burst {
            chip: self.chip,
            address: self.address,
            register,
            is_unbroken: false,
            data: start..self.bytes.len() as u32,
            pause_nanos: 0,
        });
    }

    /// Adds a strip's frame that must go in one transfer.
    pub fn push_unbroken(&mut self, frame: &[u8]) {
        self.push(0, frame);
        if let Some(burst) = self.bursts.last_mut() {
            burst.is_unbroken = true;
        }
    }

    /// Keeps the bus quiet after the latest burst.
    pub fn pause(&mut self, pause: Duration) {
        if let Some(burst) = self.bursts.last_mut() {
            burst.pause_nanos = pause.as_nanos() as u32;
        }
    }

    /// Keeps the first `bursts` bursts.
    pub fn truncate(&mut self, bursts: usize) {
        self.bursts.truncate(bursts);
        self.bytes.truncate(self.bursts.last().map_or(0, |burst| burst.data.end as usize));
    }

    pub fn bursts(&self) -> &[Burst] {
        &self.bursts
    }

    pub fn data(&self, burst: &Burst) -> &[u8] {
        &self.bytes[burst.data.start as usize..burst.data.end as usize]
    }

    pub fn time(&self, cost: Cost) -> Duration {
        Duration::from_nanos(self.picoseconds(0, cost) / 1000)
    }

    /// The wire time of the bursts from number `first` on.
    pub fn picoseconds(&self, first: usize, cost: Cost) -> u64 {
        let time = |burst: &Burst| {
            cost.burst + cost.byte * burst.data.len() as u64 + u64::from(burst.pause_nanos) * 1000
        };
        self.bursts[first..].iter().map(time).sum()
    }
}

/// The numbers of a mask's set bits, rising.
fn bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        bit
    })
}

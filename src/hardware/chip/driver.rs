//! What every model does once it has its settings.

use std::fmt::Debug;
use std::io;
use std::time::Duration;

use super::{FULL, Health};
use crate::hardware::burst::{Batch, Cost};
use crate::hardware::bus::Registers;
use crate::model::message::Words;

/// How far the shadow image can be trusted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shadow {
    /// The chip holds the shadow image: write only what differs.
    Trusted,
    /// The chip may have lost the image: write everything, without disturbing a chip that still has
    /// it.
    Stale,
    /// Write everything, with set-up steps that may blank the outputs.
    Cold,
}

/// What a chip asks of the SPI controller's timing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pacing {
    Any,
    /// A stall of microseconds within a frame spoils it, so the controller needs DMA.
    NoStalls,
    /// The widths of the pulses are the data, so the clock must also stay as it was set.
    Exact,
}

/// What a virtual chip cannot tell from its model and address.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct VirtualSetup {
    /// The chip is strapped to take its data at half the usual speed.
    pub half_speed: bool,
    /// What is wrong with the chip and its LEDs.
    pub faults: Health,
}

/// A setting that is allowed and may do harm, and the key to blame.
#[derive(Debug, Clone)]
pub struct Doubt {
    pub key: &'static str,
    pub words: Words,
}

/// The part of a driver whose chip tests its LEDs while they are lit.
pub trait SelfTest: Debug + Send + Sync {
    /// Asks a chip that holds `image` what it has found since `earlier`. Asking must not change the
    /// light.
    fn read(&self, registers: &mut Registers, image: &[u8], earlier: Health) -> io::Result<Health>;

    /// When the chip can test an output, in words that follow "only".
    fn condition(&self) -> &'static str;
}

/// A model with its settings applied. Its channels are its outputs followed by its controls.
pub trait Driver: Debug + Send + Sync {
    fn outputs(&self) -> usize;

    /// Channels that scale outputs instead of being one. They are at full unless patched.
    fn controls(&self) -> &'static [&'static str] {
        &[]
    }

    /// The colours of one pixel of a strip, as letters in the order of its channels.
    fn pixel(&self) -> Option<&'static str> {
        None
    }

    /// The level of a channel's first step above dark. The default is that of an 8-bit chip.
    fn first_step(&self, _channel: usize) -> u16 {
        FULL / 255
    }

    fn image_len(&self) -> usize;

    /// Fills `image` from one level for each channel.
    fn render(&self, levels: &[u16], image: &mut [u8]);

    /// Adds the bursts that take the chip from `old` to `new`.
    fn plan(&self, old: &[u8], new: &[u8], shadow: Shadow, cost: Cost, batch: &mut Batch);

    /// Where a channel's level is kept and what `image` has there, in words.
    fn register(&self, channel: usize, image: &[u8]) -> String;

    /// The current of an output at full level in mA, if the settings give it or the model has a
    /// usual one.
    fn full_ma(&self, _output: usize) -> Option<f64> {
        None
    }

    /// How many neighbouring outputs have their LEDs in series. They draw what the brightest draws.
    fn outputs_in_series(&self) -> usize {
        1
    }

    /// A digest of the settings that only a [`Shadow::Cold`] write can change.
    fn cold_settings(&self) -> u32 {
        0
    }

    /// How long the chip may go without a write, if it then does something of its own.
    fn longest_silence(&self) -> Option<Duration> {
        None
    }

    fn pacing(&self) -> Pacing {
        Pacing::Any
    }

    /// Why the chip cannot work at its bus's clock, and what to set.
    fn clock_problem(&self) -> Option<&str> {
        None
    }

    fn doubt(&self) -> Option<Doubt> {
        None
    }

    fn self_test(&self) -> Option<&dyn SelfTest> {
        None
    }

    fn virtual_setup(&self) -> VirtualSetup {
        VirtualSetup::default()
    }
}

//! What a bus is connected to: Linux devices, or virtual chips.

use std::time::Instant;

use super::flusher::Flusher;
use crate::hardware::bus::{Linux, Port};
use crate::hardware::rig::Bus;
use crate::hardware::sim::{SolderedChip, VirtualBus};

pub trait Backend {
    fn port(&mut self) -> &mut impl Port;

    /// The bus has these chips from now on.
    fn fit(&mut self, _bus: &Bus) {}

    /// A flush has ended.
    fn flushed(&mut self, _flusher: &Flusher) {}
}

impl Backend for Linux {
    fn port(&mut self) -> &mut impl Port {
        self
    }
}

/// Virtual chips, whose levels are shown in the bus's view.
pub struct Virtual {
    bus: VirtualBus,
    levels: Vec<u16>,
}

impl Virtual {
    pub fn new(bus: &Bus) -> Self {
        Self { bus: VirtualBus::new(&bus.wiring, Instant::now()), levels: Vec::new() }
    }
}

impl Backend for Virtual {
    fn port(&mut self) -> &mut impl Port {
        &mut self.bus
    }

    fn fit(&mut self, bus: &Bus) {
        self.bus.fit(bus.parts());
        self.levels = vec![0; bus.parts().map(|part| part.outputs).max().unwrap_or(0)];
    }

    fn flushed(&mut self, flusher: &Flusher) {
        let view = &flusher.config().view;
        self.bus.settle();
        for &chip in flusher.flushed() {
            let levels = &mut self.levels[..view.outputs(chip)];
            self.bus.levels(chip.index(), levels);
            view.shown(chip, levels);
        }
        if let Some(rule) = self.bus.broken() {
            view.broken.get_or_init(|| rule);
        }
    }
}

impl Bus {
    /// The bus's chips, as a virtual bus needs to know them.
    pub fn parts(&self) -> impl Iterator<Item = SolderedChip> {
        self.chips.iter().map(|chip| SolderedChip {
            model: chip.model.name,
            address: chip.address,
            outputs: chip.driver.outputs(),
            setup: chip.driver.virtual_setup(),
        })
    }
}

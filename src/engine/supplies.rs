//! Keeps the chips of each supply within its budget, across their buses.

use crate::config::Config;
use crate::hardware::power::{Load, budget_factor};
use crate::model::index::{BusIndex, IndexVec, SupplyIndex, UniverseIndex};
use crate::output::mailbox::Frame;

/// The chips that one supply feeds on one bus.
struct Share {
    supply: SupplyIndex,
    loads: Vec<Load>,
    /// What they would draw at the bus's latest levels.
    demand_ma: f64,
}

struct SupplyState {
    budget_ma: f64,
    /// The buses on which the supply has a share.
    buses: Vec<BusIndex>,
    /// The sum of its shares' demands, as of the last [`Supplies::settle`].
    demand_ma: f64,
    /// The factor that goes with `demand_ma`.
    factor: f32,
}

pub struct Supplies {
    supplies: IndexVec<SupplyIndex, SupplyState>,
    shares: IndexVec<BusIndex, Vec<Share>>,
    /// Room for a dimmed copy of any bus's frame.
    dimmed: Frame,
}

impl Supplies {
    pub fn new(config: &Config) -> Self {
        let mut supplies = IndexVec::<SupplyIndex, _>::new();
        for supply in &config.supplies {
            let budget_ma = supply.budget_ma;
            supplies.push(SupplyState { budget_ma, buses: vec![], demand_ma: 0.0, factor: 1.0 });
        }
        let mut shares: IndexVec<BusIndex, Vec<Share>> =
            config.buses.iter().map(|_| Vec::new()).collect();
        let mut dimmed = Frame::default();
        for (bus, _, chip) in config.chips() {
            let Some(supply) = chip.supply else { continue };
            match shares[bus].iter_mut().find(|share| share.supply == supply) {
                Some(share) => share.loads.push(Load::of(chip)),
                None => {
                    shares[bus].push(Share { supply, loads: vec![Load::of(chip)], demand_ma: 0.0 });
                    supplies[supply].buses.push(bus);
                    let chips = &config.buses[bus].chips;
                    dimmed.levels.reserve(chips.last().map_or(0, |last| last.span().end));
                    dimmed.held.reserve(chips.len());
                }
            }
        }
        Self { supplies, shares, dimmed }
    }

    /// The universes that a bus's frame depends on: its own, and those of the buses with which it
    /// shares a supply. A factor that came from half of a frame would make the light flicker.
    pub fn universes_for(&self, bus: BusIndex, config: &Config) -> Vec<UniverseIndex> {
        let mut buses = vec![bus];
        for share in &self.shares[bus] {
            buses.extend(&self.supplies[share.supply].buses);
        }
        buses.sort_unstable();
        buses.dedup();
        let feeds = buses.into_iter().flat_map(|bus| config.table.feeds(bus));
        let mut universes: Vec<_> = feeds.map(|feed| feed.universe).collect();
        universes.sort_unstable();
        universes.dedup();
        universes
    }

    /// Notes what a bus's new levels would draw.
    pub fn measure(&mut self, bus: BusIndex, levels: &[u16]) {
        for share in &mut self.shares[bus] {
            share.demand_ma = share.loads.iter().map(|load| load.demand_ma(levels)).sum();
        }
    }

    /// Works out each supply's factor, and calls `resend` for each bus that a new factor changes.
    pub fn settle(&mut self, mut resend: impl FnMut(BusIndex)) {
        if self.supplies.is_empty() {
            return;
        }
        for supply in &mut self.supplies {
            supply.demand_ma = 0.0;
        }
        for share in self.shares.iter().flatten() {
            self.supplies[share.supply].demand_ma += share.demand_ma;
        }
        for supply in &mut self.supplies {
            let factor = budget_factor(supply.budget_ma, supply.demand_ma);
            if factor != supply.factor {
                supply.factor = factor;
                supply.buses.iter().copied().for_each(&mut resend);
            }
        }
    }

    /// A bus's frame as its supplies allow it.
    pub fn limit<'a>(&'a mut self, bus: BusIndex, frame: &'a Frame) -> &'a Frame {
        let factor = |share: &Share| self.supplies[share.supply].factor;
        if self.shares[bus].iter().all(|share| factor(share) >= 1.0) {
            return frame;
        }
        self.dimmed.levels.clone_from(&frame.levels);
        self.dimmed.held.clone_from(&frame.held);
        for share in &self.shares[bus] {
            for load in &share.loads {
                load.dim(&mut self.dimmed.levels, factor(share));
            }
        }
        &self.dimmed
    }

    /// What each supply's chips would draw undimmed.
    pub fn demands_ma(&self) -> impl Iterator<Item = f64> {
        self.supplies.iter().map(|supply| supply.demand_ma)
    }
}

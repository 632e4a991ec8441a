//! Keeps a bus's current within its budget.

use crate::hardware::power::{Load, budget_factor};
use crate::hardware::rig::Bus;

pub struct Budget {
    budget_ma: f64,
    loads: Vec<Load>,
}

impl Budget {
    pub fn of(bus: &Bus) -> Option<Self> {
        Some(Self { budget_ma: bus.budget_ma?, loads: bus.chips.iter().map(Load::of).collect() })
    }

    /// Scales all outputs by one factor if they would pass the budget, and returns that factor.
    pub fn apply(&self, levels: &mut [u16]) -> f32 {
        let demand_ma = self.loads.iter().map(|load| load.demand_ma(levels)).sum();
        let factor = budget_factor(self.budget_ma, demand_ma);
        for load in &self.loads {
            load.dim(levels, factor);
        }
        factor
    }
}

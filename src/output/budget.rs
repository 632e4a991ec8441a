//! Keeps a bus's current within its budget.

use crate::chip::FULL;
use crate::rig::Bus;

pub struct Budget {
    limit_ma: f32,
    /// The current of each channel at full; 0 for controls.
    full_ma: Vec<f32>,
}

impl Budget {
    pub fn of(bus: &Bus) -> Option<Self> {
        let full_ma = bus.chips.iter().flat_map(|chip| {
            let outputs = chip.driver.outputs();
            (0..chip.channels()).map(move |n| if n < outputs { chip.full_ma(n) } else { None })
        });
        let full_ma = full_ma.map(|ma| ma.unwrap_or(0.0) as f32);
        Some(Self { limit_ma: bus.budget_ma? as f32, full_ma: full_ma.collect() })
    }

    /// Scales all outputs by one factor if they would pass the budget, and returns that factor.
    pub fn apply(&self, levels: &mut [u16]) -> f32 {
        let demand: f64 =
            levels.iter().zip(&self.full_ma).map(|(&l, ma)| f64::from(f32::from(l) * ma)).sum();
        let factor = self.limit_ma / (demand / f64::from(FULL)) as f32;
        if factor >= 1.0 {
            return 1.0;
        }
        for (level, _) in levels.iter_mut().zip(&self.full_ma).filter(|(_, ma)| **ma > 0.0) {
            // Half an 8-bit step less, so that a chip's rounding cannot pass the budget again.
            *level = (f32::from(*level) * factor - 128.0) as u16;
        }
        factor
    }
}

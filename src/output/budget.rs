//! Keeps a bus's current within its budget.

use crate::hardware::chip::FULL;
use crate::hardware::rig::Bus;

pub struct Budget {
    limit_ma: f32,
    /// The current of each channel at full; 0 for controls.
    full_ma: Vec<f32>,
    /// Half a step of each channel, which is the most that its chip rounds a level up by.
    rounding: Vec<f32>,
}

impl Budget {
    pub fn of(bus: &Bus) -> Option<Self> {
        let limit_ma = bus.budget_ma? as f32;
        let mut full_ma = Vec::new();
        let mut rounding = Vec::new();
        for chip in &bus.chips {
            for output in 0..chip.driver.outputs() {
                full_ma.push(chip.full_ma(output).unwrap_or(0.0) as f32);
            }
            full_ma.resize(chip.span().end, 0.0);
            rounding.extend((0..chip.channels()).map(|n| f32::from(chip.driver.first_step(n) / 2)));
        }
        Some(Self { limit_ma, full_ma, rounding })
    }

    /// Scales all outputs by one factor if they would pass the budget, and returns that factor.
    pub fn apply(&self, levels: &mut [u16]) -> f32 {
        let mut demand = 0.0;
        for (&level, full_ma) in levels.iter().zip(&self.full_ma) {
            demand += f64::from(f32::from(level) * full_ma);
        }
        let demand_ma = (demand / f64::from(FULL)) as f32;
        let factor = self.limit_ma / demand_ma;
        if factor >= 1.0 {
            return 1.0;
        }
        for ((level, &full_ma), rounding) in
            levels.iter_mut().zip(&self.full_ma).zip(&self.rounding)
        {
            if full_ma > 0.0 {
                *level = (f32::from(*level) * factor - rounding) as u16;
            }
        }
        factor
    }
}

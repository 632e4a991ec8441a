//! The current that chips draw, and how to dim them so that they draw no more than a budget.

use std::ops::Range;

use super::chip::{Chip, FULL};

/// A power supply that feeds chips on any buses.
#[derive(Debug, Clone)]
pub struct Supply {
    pub name: String,
    pub budget_ma: f64,
}

/// The factor that brings a demand down to a budget. It is 1 for a demand within the budget.
pub fn budget_factor(budget_ma: f64, demand_ma: f64) -> f32 {
    // Dividing in 32 bits keeps a rounding error from dimming a demand that just fits.
    (budget_ma as f32 / demand_ma as f32).min(1.0)
}

/// One chip, as a load on its supply.
pub struct Load {
    /// The chip's outputs among its bus's levels.
    outputs: Range<usize>,
    /// The current of each output at full.
    full_ma: Vec<f32>,
    /// How many neighbouring outputs share one current.
    in_series: usize,
    /// Half a step, which is the most that the chip rounds a level up by.
    rounding: f32,
}

impl Load {
    pub fn of(chip: &Chip) -> Self {
        let outputs = 0..chip.driver.outputs();
        Self {
            outputs: chip.output_span(),
            full_ma: outputs.map(|output| chip.full_ma(output).unwrap_or(0.0) as f32).collect(),
            in_series: chip.driver.outputs_in_series(),
            rounding: f32::from(chip.driver.first_step(0) / 2),
        }
    }

    /// What the chip would draw at these levels of its bus.
    pub fn demand_ma(&self, levels: &[u16]) -> f64 {
        let levels = &levels[self.outputs.clone()];
        let draw = |(&level, full_ma): (&u16, &f32)| f32::from(level) * full_ma;
        let mut demand = 0.0;
        if self.in_series == 1 {
            for output in levels.iter().zip(&self.full_ma) {
                demand += f64::from(draw(output));
            }
        } else {
            let pixels = levels.chunks(self.in_series).zip(self.full_ma.chunks(self.in_series));
            for (levels, full_ma) in pixels {
                demand += f64::from(levels.iter().zip(full_ma).map(draw).fold(0.0, f32::max));
            }
        }
        demand / f64::from(FULL)
    }

    /// Scales the chip's part of its bus's levels, so that no output ends above its share.
    pub fn dim(&self, levels: &mut [u16], factor: f32) {
        if factor >= 1.0 {
            return;
        }
        for level in &mut levels[self.outputs.clone()] {
            *level = (f32::from(*level) * factor - self.rounding) as u16;
        }
    }
}

//! Finds outputs on one bus for new fixtures, and the chips that it takes to have enough.

use std::ops::Range;
use std::sync::Arc;

use super::draft::{number_in, set_number};
use crate::config::buses::no_wiring;
use crate::config::record::Record;
use crate::config::rows::extent::values_of;
use crate::hardware::chip::{Driver, Model};
use crate::model::setting::Values;

/// The keys that say how many units long a strip or a chain is.
const LENGTH_KEYS: [&str; 2] = ["pixels", "chain"];

/// The key by which a chip of this model grows, if it is a strip or a chain.
pub fn length_key(model: &Model) -> Option<&'static str> {
    model.keys.iter().map(|key| key.name).find(|name| LENGTH_KEYS.contains(name))
}

/// The driver of one chip, or of one pixel of a strip, with the settings in `keys` that are sound.
pub fn one_unit(model: &'static Model, keys: &Record) -> Option<Arc<dyn Driver>> {
    let mut keys = keys.clone();
    if let Some(key) = length_key(model) {
        set_number(&mut keys, key, 1);
    }
    let values = values_of(&keys, model.keys);
    let build = |values: &Values| (model.build)(values, &no_wiring()).ok();
    build(&values).or_else(|| build(&values.required_only()))
}

/// Makes a strip or a chain long enough for so many outputs.
pub fn lengthen(chip: &mut Record, key: &str, outputs: usize, outputs_per_unit: usize) {
    let length = outputs.div_ceil(outputs_per_unit).max(number_in(chip, key).unwrap_or(0));
    set_number(chip, key, length);
}

/// Where a new fixture starts.
pub struct Wired {
    pub chip: String,
    /// From 0.
    pub output: usize,
    pub runs_on: bool,
}

/// One chip of the bus, in the order of the wire.
struct ChipOutputs {
    name: String,
    is_free: Vec<bool>,
}

/// The outputs of a bus whose chips have a fixed size.
#[derive(Default)]
pub struct FreeOutputs(Vec<ChipOutputs>);

impl FreeOutputs {
    pub fn add_chip(
        &mut self,
        name: String,
        outputs: usize,
        taken: impl IntoIterator<Item = Range<usize>>,
    ) {
        let mut is_free = vec![true; outputs];
        taken.into_iter().for_each(|range| is_free[range].fill(false));
        self.0.push(ChipOutputs { name, is_free });
    }

    /// Takes the first `count` free outputs in a row. A fixture that fits a chip is not split.
    pub fn take(&mut self, count: usize) -> Option<Wired> {
        let mut run = Vec::new();
        for (n, chip) in self.0.iter().enumerate() {
            if count <= chip.is_free.len() {
                run.clear();
            }
            for (output, &is_free) in chip.is_free.iter().enumerate() {
                if is_free {
                    run.push((n, output))
                } else {
                    run.clear()
                }
                if run.len() == count {
                    return Some(self.take_run(&run));
                }
            }
        }
        None
    }

    fn take_run(&mut self, run: &[(usize, usize)]) -> Wired {
        for &(chip, output) in run {
            self.0[chip].is_free[output] = false;
        }
        let (chip, output) = run[0];
        Wired { chip: self.0[chip].name.clone(), output, runs_on: run[run.len() - 1].0 != chip }
    }
}

//! Reads the supplies, and what the chips draw from them.

use std::collections::HashMap;

use serde::Deserialize;

use super::keys;
use super::reader::{Entry, Reader, unknown};
use crate::hardware::chip::Chip;
use crate::hardware::power::Supply;
use crate::hardware::rig::Bus;
use crate::model::index::{IndexVec, SupplyIndex};
use crate::model::message::Words;
use crate::model::titles::Voice;
use crate::model::words::Quoted;

#[derive(Deserialize)]
struct SupplyKeys {
    name: Option<String>,
    budget_ma: Option<f64>,
}

/// The value of `channel_ma`.
#[derive(Deserialize)]
#[serde(untagged)]
pub enum ChannelMa {
    All(f64),
    Each(Vec<f64>),
}

pub fn read_supplies<'a>(reader: &'a Reader<'a>) -> IndexVec<SupplyIndex, Supply> {
    let mut supplies = IndexVec::new();
    let mut line_of_name = HashMap::new();
    for entry in reader.list("supply") {
        let Some(SupplyKeys { name: Some(name), budget_ma }) = entry.read(keys::SUPPLY) else {
            continue;
        };
        entry.check_name(&name);
        if let Some(&line) = line_of_name.get(&name) {
            entry.name_is_taken(&name, line);
            continue;
        }
        line_of_name.insert(name.clone(), entry.line());
        // A missing budget has been reported, and the supply's chips are not to blame for it.
        supplies.push(Supply { name, budget_ma: budget_ma.unwrap_or_default() });
    }
    supplies
}

/// The supply that a chip names.
pub fn find_supply(
    entry: Entry,
    name: &str,
    supplies: &IndexVec<SupplyIndex, Supply>,
) -> Option<SupplyIndex> {
    let found = supplies.position(|supply| supply.name == name);
    if found.is_none() {
        let names: Vec<_> = supplies.iter().map(|supply| supply.name.as_str()).collect();
        entry.error("supply", unknown("supply", name, &names));
    }
    found
}

/// The currents that a chip's outputs take in turn. `chip` has none of its own yet.
pub fn channel_currents(entry: Entry, given: &ChannelMa, chip: &Chip) -> Vec<f64> {
    match given {
        ChannelMa::All(ma) => vec![ma * series_factor(entry, *ma, chip)],
        ChannelMa::Each(each) => {
            let colours = chip.colours();
            if !colours.is_empty() && colours.len() != each.len() {
                let message = Words::new(|say| {
                    format!(
                        "{} has {} numbers, and {} has {} colours ({colours}): give one number, or \
                         one for each colour",
                        say.name("channel_ma"),
                        each.len(),
                        say.model(chip.model.name),
                        colours.len()
                    )
                });
                entry.error("channel_ma", message);
            }
            let factor = series_factor(entry, each.iter().copied().fold(0.0, f64::max), chip);
            each.iter().map(|ma| ma * factor).collect()
        }
    }
}

/// Where a pixel's LEDs are in series, one colour draws the whole pixel's current. A figure that is
/// far too low for that has been divided among the colours, and would overload the supply. Returns
/// the factor that puts the figure right.
fn series_factor(entry: Entry, given_ma: f64, chip: &Chip) -> f64 {
    let in_series = chip.driver.outputs_in_series();
    let is_divided = chip.driver.full_ma(0).is_some_and(|usual| given_ma < usual / 2.0);
    if in_series == 1 || !is_divided {
        return 1.0;
    }
    let whole_ma = given_ma * in_series as f64;
    let message = Words::new(|say| {
        format!(
            "a {} pixel draws as much for one colour as for white, so {given_ma} mA is taken as \
             {whole_ma:.1} mA for each pixel: give the whole pixel's current, or leave {} out",
            say.model(chip.model.name),
            say.name("channel_ma")
        )
    });
    entry.warn("channel_ma", message);
    in_series as f64
}

/// Reports a chip that is under a budget, if its current is not known.
pub fn require_current(entry: Entry, chip: &Chip, bus: &Bus, supply: Option<&str>) {
    let owner = match supply {
        _ if chip.full_ma(0).is_some() => return,
        Some(supply) => format!("supply {}", Quoted(supply)),
        None if bus.budget_ma.is_some() => format!("bus {}", Quoted(&bus.name)),
        None => return,
    };
    let takes_resistor = chip.model.keys.iter().any(|key| key.name == "resistor_ohms");
    let words = |say: Voice| {
        let (budget, mut keys) = (say.name("budget_ma"), say.name("channel_ma"));
        if takes_resistor {
            keys = format!("{} or {keys}", say.name("resistor_ohms"));
        }
        format!(
            "{owner} has a {budget}, which needs this {}'s current: add {keys}",
            chip.model.noun()
        )
    };
    entry.error("channel_ma", Words::new(words));
}

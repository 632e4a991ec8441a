//! Warnings about a rig that is valid and may still disappoint.

use std::time::Duration;

use super::buses::BusDraft;
use super::reader::Entry;
use crate::bus::{frame_too_long, host};
use crate::chip::Chip;
use crate::rig::Timing;
use crate::setting::Quoted;

pub fn on_chip(entry: Entry, chip: &Chip, output_volts: Option<f64>) {
    if let Some(limit) = chip.model.max_ma {
        let currents = (0..chip.driver.outputs()).filter_map(|n| chip.full_ma(n));
        if let Some(ma) = currents.reduce(f64::max).filter(|&ma| ma > limit) {
            let name = Quoted(&chip.name);
            let problem = format!("an output of chip {name} carries {ma:.1} mA at full");
            let remedy = "lower current_percent, or fit a larger resistor";
            entry.warn("", format!("{problem}, past its limit of {limit} mA: {remedy}"));
        }
    }
    let (Some(volts), Some(limit)) = (output_volts, chip.model.max_watts) else { return };
    let milliamps: Option<f64> = (0..chip.driver.outputs()).map(|n| chip.full_ma(n)).sum();
    match milliamps.map(|ma| ma * volts / 1000.0) {
        None => entry.warn(
            "output_volts",
            "to check this chip's dissipation, add resistor_ohms or channel_ma",
        ),
        Some(watts) if watts > limit => entry.warn(
            "output_volts",
            format!(
                "with every output at full, chip {} dissipates {watts:.2} W, past its limit of \
                 {limit} W: lower the current or the LED supply, or put more LEDs in series",
                Quoted(&chip.name)
            ),
        ),
        Some(_) => {}
    }
}

/// Returns the bus's worst-case flush time.
pub fn on_bus(BusDraft { entry, bus }: &BusDraft, timing: Timing) -> Duration {
    let (worst, name) = (bus.worst_flush(), Quoted(&bus.name));
    let ms = |time: Duration| time.as_secs_f64() * 1000.0;
    let (kind, path) = (bus.wiring.kind, &bus.wiring.device);
    if host::kind_of(path).is_some_and(|device| device != kind.device()) {
        let example = host::example(kind.device());
        let remedy = format!("use one like {example}, or change the bus's kind");
        entry.warn("device", format!("{path} is no device for a bus of kind {kind}: {remedy}"));
    }
    if worst > timing.deadline {
        let effect = match bus.chips.len() {
            1 => "so it cannot follow every frame",
            _ => "so busy frames reach its chips in turns",
        };
        let (worst, deadline) = (ms(worst), ms(timing.deadline));
        entry.warn(
            "",
            format!(
                "bus {name} needs {worst:.1} ms when everything changes and misses the deadline \
                 of {deadline} ms, {effect}: raise its clock, or split it"
            ),
        );
    }
    if let Some(period) = timing.refresh.filter(|&period| period < 4 * worst) {
        let least = 2 * bus.worst_rewrite();
        if period < least {
            entry.warn(
                "",
                format!(
                    "bus {name} is refreshed every {:.0} ms, not every {} ms, to leave half of \
                     its time for frames",
                    ms(least),
                    ms(period)
                ),
            );
        }
    }
    if let Some(frame) = bus.longest_unbroken_frame().filter(|&frame| frame > host::spi_buffer()) {
        entry.warn("", frame_too_long(frame, host::spi_buffer()).to_string());
    }
    worst
}

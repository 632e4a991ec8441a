//! `ledgate check`.

use std::fmt::Write;
use std::path::Path;

use super::{CommandResult, load, print};
use crate::model::words::count;
use crate::player::shows::Shows;

pub fn run(path: &Path) -> CommandResult {
    let (_, config) = load(path)?;
    let patched: usize = config.rows.iter().map(|row| row.layout.count).sum();
    let mut report = format!(
        "{} is valid: {}, {}, {}, {}\n",
        path.display(),
        count(config.universes.len(), "universe"),
        count(config.buses.len(), "bus"),
        count(config.chips().count(), "chip"),
        count(patched, "patched channel"),
    );
    for (bus, worst) in config.buses.iter().zip(&config.worst_flush) {
        let wiring = &bus.wiring;
        let seconds = worst.as_secs_f64();
        let clock = if wiring.kind.is_clocked() {
            format!(" at {} Hz", wiring.clock_hz)
        } else {
            String::new()
        };
        let timing = match bus.chips.len() {
            0 => "no chips".to_owned(),
            n => format!(
                "{}, worst-case flush {:.2} ms, {:.1} frames a second",
                count(n, "chip"),
                seconds * 1000.0,
                1.0 / seconds
            ),
        };
        let _ = writeln!(report, "bus {:?} ({}{clock}): {timing}", bus.name, wiring.kind);
    }
    for warning in &config.warnings {
        let _ = writeln!(report, "warning: {}", warning.in_file(path.display()));
    }
    for notice in Shows::read(Some(path)).notices(&config) {
        let _ = writeln!(report, "warning: {notice}");
    }
    print(&report)
}

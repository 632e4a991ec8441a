//! Which device paths a change may name.

use crate::config::{Config, Problem, Problems};
use crate::hardware::bus::sysfs;
use crate::model::words::Quoted;

/// A change from the network must not make ledgate open other files. A path that the file on the
/// host already gives, such as a udev link, may stay.
pub fn only_bus_devices(config: &Config, running: &Config) -> Result<(), Problems> {
    let trusted: Vec<_> = running.buses.iter().flat_map(|bus| bus.wiring.devices()).collect();
    let mut problems = Vec::new();
    for (bus, row) in config.buses.iter().zip(1..) {
        for named @ (device, path) in bus.wiring.devices() {
            if !sysfs::is_device_path(device, path) && !trusted.contains(&named) {
                let path = Quoted(path);
                let example = sysfs::example(device);
                let message = format!(
                    "{path} is not a device for this bus: use a path like {example}, or \"sim\"; \
                     other paths can be set only in the file"
                );
                problems.push(Problem::new(None, message).at("bus", Some(row), "device"));
            }
        }
    }
    if problems.is_empty() { Ok(()) } else { Err(Problems(problems)) }
}

//! The devices that a person may choose for a bus, and which of them is a safe first choice.

use std::path::Path;

use serde::Serialize;
use utoipa::ToSchema;

use super::controller::Controller;
use super::pi::{Generation, Pi};
use crate::hardware::bus::kind::Device;
use crate::hardware::bus::sysfs;

#[derive(Debug, Serialize, ToSchema)]
pub struct HostDevice {
    pub device: Device,
    pub path: String,
    /// Where the device comes out, if the board is known.
    pub label: Option<String>,
    /// The device may be chosen without asking. That is never so for a monitor's I2C bus, and on a
    /// Raspberry Pi only for the header's devices.
    pub preselect: bool,
}

pub fn under(root: &Path, pi: Option<Pi>) -> Vec<HostDevice> {
    let mut devices = Vec::new();
    for (device, path) in sysfs::devices_under(root) {
        let controller = Controller::under(root, pi, device, &path);
        if controller.flash_fault().is_some() {
            continue;
        }
        let (label, preselect) = match pi {
            _ if controller.is_display_port() => (Some("an HDMI port".to_owned()), false),
            _ if controller.is_smbus() => (Some("the computer's own SMBus".to_owned()), false),
            Some(pi) => match on_header(pi.generation, device, &controller) {
                Some(place) => (Some(place.label), place.is_usual),
                None => (None, false),
            },
            None => (None, true),
        };
        devices.push(HostDevice { device, path, label, preselect });
    }
    devices
}

/// Where a device is on a Raspberry Pi's header.
struct Place {
    label: String,
    /// The pins are neither reserved nor shared with another device.
    is_usual: bool,
}

fn on_header(generation: Generation, device: Device, controller: &Controller) -> Option<Place> {
    let place = |label: &str, is_usual| Some(Place { label: label.to_owned(), is_usual });
    let name = controller.name();
    let is_pi_5 = generation == Generation::Five;
    match device {
        Device::Spi => spi_on_header(generation, name),
        Device::I2c if name == "i2c-1" => place("SDA on pin 3, SCL on pin 5", true),
        Device::I2c if name == "i2c-0" => place("pins 27 and 28, kept for a HAT's memory", false),
        // The other I2C buses' pins are parameters of their overlays.
        Device::I2c => None,
        // A Pi 5's devices are numbered differently from kernel to kernel, so their addresses tell.
        Device::Gpio if is_pi_5 && !controller.lies_under("d0000.gpio") => None,
        Device::Pwm if is_pi_5 && !controller.lies_under("98000.pwm") => None,
        Device::Gpio | Device::Pwm if !is_pi_5 && !name.ends_with("chip0") => None,
        Device::Gpio => place("the header's GPIO lines", true),
        Device::Pwm => place("the header's PWM outputs", true),
    }
}

fn spi_on_header(generation: Generation, name: &str) -> Option<Place> {
    use Generation::{Five, Four};
    let (controller, select) = name.strip_prefix("spidev")?.split_once('.')?;
    let (data, clock) = match (controller, generation) {
        ("0", _) => (19, 23),
        ("1", _) | ("6", Four) => (38, 40),
        ("2", Five) | ("3", Four) => (3, 5),
        ("3", Five) | ("4", Four) => (31, 26),
        ("5", Four | Five) => (8, 10),
        _ => return None,
    };
    // A strip has no select, so it would show the frames of both of a controller's devices.
    let is_usual = select == "0";
    let shared = if is_usual { String::new() } else { format!(", as spidev{controller}.0") };
    Some(Place { label: format!("data on pin {data}, clock on pin {clock}{shared}"), is_usual })
}

//! What the host says about its bus devices. Nothing here opens one.

use std::fs;
use std::path::Path;

use super::kind::Device;

/// Where each kind of device lives, and how its name starts.
const PLACES: [(Device, &str, &str); 4] = [
    (Device::Spi, "/dev", "spidev"),
    (Device::I2c, "/dev", "i2c-"),
    (Device::Gpio, "/dev", "gpiochip"),
    (Device::Pwm, "/sys/class/pwm", "pwmchip"),
];

/// The size of spidev's buffer.
pub fn spi_buffer() -> usize {
    let text = fs::read_to_string("/sys/module/spidev/parameters/bufsiz");
    text.ok().and_then(|text| text.trim().parse().ok()).unwrap_or(4096)
}

/// The clock that the device tree gives an I2C bus, or the bus behind a multiplexer.
pub fn i2c_clock(device: &str) -> Option<u32> {
    let name = fs::canonicalize(device).ok()?.file_name()?.to_owned();
    let adapter = fs::canonicalize(Path::new("/sys/bus/i2c/devices").join(name)).ok()?;
    let clock = adapter.ancestors().take(4).find_map(|folder| {
        let bytes = fs::read(folder.join("of_node/clock-frequency")).ok()?;
        Some(u32::from_be_bytes(bytes.try_into().ok()?))
    });
    clock.filter(|&hz| hz >= 1000)
}

/// Whether the device tree makes an SPI device's chip select active high, if there is a device
/// tree.
pub fn spi_select_is_high(device: &str) -> Option<bool> {
    let name = fs::canonicalize(device).ok()?.file_name()?.to_owned();
    let node = Path::new("/sys/class/spidev").join(name).join("device/of_node");
    node.exists().then(|| node.join("spi-cs-high").exists())
}

/// Whether `path` is spelt as the kernel names a device of this kind.
pub fn is_device_path(device: Device, path: &str) -> bool {
    PLACES.iter().filter(|place| place.0 == device).any(|(_, folder, prefix)| {
        let number = path.strip_prefix(&format!("{folder}/{prefix}")).unwrap_or_default();
        number.split('.').all(|part| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit()))
    })
}

/// The kind of device that `path` is spelt as.
pub fn kind_of(path: &str) -> Option<Device> {
    PLACES.iter().map(|place| place.0).find(|&device| is_device_path(device, path))
}

/// The bus devices that exist now.
pub fn devices() -> Vec<(Device, String)> {
    let mut found = Vec::new();
    for (device, folder, _) in PLACES {
        let entries = fs::read_dir(folder).into_iter().flatten().flatten();
        let mut paths: Vec<_> = entries.map(|entry| entry.path().display().to_string()).collect();
        paths.retain(|path| is_device_path(device, path));
        paths.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
        found.extend(paths.into_iter().map(|path| (device, path)));
    }
    found
}

/// A typical path of such a device.
pub fn example(device: Device) -> &'static str {
    ["/dev/spidev0.0", "/dev/i2c-1", "/dev/gpiochip0", "/sys/class/pwm/pwmchip0"][device as usize]
}

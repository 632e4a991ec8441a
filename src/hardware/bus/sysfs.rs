//! What the host says about its bus devices. Nothing here opens one.

use std::ffi::OsString;
use std::fs;
use std::path::Path;

use super::kind::Device;

const DEFAULT_SPI_BUFFER: usize = 4096;

/// The kernel's path for such a device, up to its number.
fn prefix(device: Device) -> &'static str {
    match device {
        Device::Spi => "/dev/spidev",
        Device::I2c => "/dev/i2c-",
        Device::Gpio => "/dev/gpiochip",
        Device::Pwm => "/sys/class/pwm/pwmchip",
    }
}

/// A typical path of such a device.
pub fn example(device: Device) -> &'static str {
    match device {
        Device::Spi => "/dev/spidev0.0",
        Device::I2c => "/dev/i2c-1",
        Device::Gpio => "/dev/gpiochip0",
        Device::Pwm => "/sys/class/pwm/pwmchip0",
    }
}

/// The kernel's name for a device, such as `spidev0.0`, whatever links lead to it.
fn kernel_name(device: &str) -> Option<OsString> {
    let path = fs::canonicalize(device).ok()?;
    path.file_name().map(OsString::from)
}

/// The size of spidev's buffer.
pub fn spi_buffer() -> usize {
    let text = fs::read_to_string("/sys/module/spidev/parameters/bufsiz").unwrap_or_default();
    text.trim().parse().unwrap_or(DEFAULT_SPI_BUFFER)
}

/// The clock that the device tree gives an I2C bus, or the bus behind a multiplexer.
pub fn i2c_clock(device: &str) -> Option<u32> {
    let link = Path::new("/sys/bus/i2c/devices").join(kernel_name(device)?);
    let adapter = fs::canonicalize(link).ok()?;
    let clock = adapter.ancestors().take(4).find_map(|folder| {
        let bytes = fs::read(folder.join("of_node/clock-frequency")).ok()?;
        Some(u32::from_be_bytes(bytes.try_into().ok()?))
    });
    clock.filter(|&hz| hz >= 1000)
}

/// Whether a kernel driver has the chip at this address of an I2C bus.
pub fn i2c_address_has_driver(device: &str, address: u8) -> bool {
    let name = kernel_name(device).unwrap_or_default();
    let Some(number) = name.to_str().and_then(|name| name.strip_prefix("i2c-")) else {
        return false;
    };
    Path::new(&format!("/sys/bus/i2c/devices/{number}-{address:04x}/driver")).exists()
}

/// Whether the device tree makes an SPI device's chip select active high, if there is a device
/// tree.
pub fn spi_select_is_high(device: &str) -> Option<bool> {
    let node = Path::new("/sys/class/spidev").join(kernel_name(device)?).join("device/of_node");
    node.exists().then(|| node.join("spi-cs-high").exists())
}

/// Whether `path` is spelt as the kernel names a device of this kind.
pub fn is_device_path(device: Device, path: &str) -> bool {
    let Some(number) = path.strip_prefix(prefix(device)) else { return false };
    number.split('.').all(|part| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit()))
}

/// The kind of device that `path` is spelt as.
pub fn kind_of(path: &str) -> Option<Device> {
    Device::ALL.into_iter().find(|&device| is_device_path(device, path))
}

/// The bus devices that exist now, in a file system with this root.
pub(super) fn devices_under(root: &Path) -> Vec<(Device, String)> {
    let mut found = Vec::new();
    for device in Device::ALL {
        let Some(folder) = Path::new(prefix(device)).parent() else { continue };
        let Ok(entries) = fs::read_dir(root.join(folder.strip_prefix("/").unwrap_or(folder)))
        else {
            continue;
        };
        let mut paths = Vec::new();
        for entry in entries.flatten() {
            let path = folder.join(entry.file_name()).display().to_string();
            if is_device_path(device, &path) {
                paths.push(path);
            }
        }
        // Shorter first, so that i2c-2 comes before i2c-10.
        paths.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
        found.extend(paths.into_iter().map(|path| (device, path)));
    }
    found
}

//! The controller behind one bus device: what it is wired to, and whether it has DMA.

use std::fs;
use std::path::{Path, PathBuf};

use super::pi::{Generation, Pi};
use crate::hardware::bus::fault::Fault;
use crate::hardware::bus::kind::Device;

/// The folder of the BCM2712's own SPI controller, which reaches only the boot flash.
const PI_5_FLASH_CONTROLLER: &str = "107d004000.spi";
/// Words in the names that display drivers give their I2C adapters, in lower case.
const DISPLAY_ADAPTERS: [&str; 4] = ["hdmi", "ddc", "gmbus", "amdgpu"];

/// Whether an SPI controller can send a frame while the processor is busy.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dma {
    /// The driver holds a channel for sending.
    Granted,
    /// The device tree lists channels, but the driver has not got one.
    NotGranted,
    NotListed,
    /// The hardware has none.
    Impossible,
    Unknown,
}

pub struct Controller {
    pi: Option<Pi>,
    device: Device,
    /// The kernel's name for the device, such as `spidev0.0`.
    name: String,
    /// The device's folder in sysfs. The controller's own folder is that one or a parent.
    folder: Option<PathBuf>,
    /// The controller's node in the device tree.
    node: Option<PathBuf>,
}

impl Controller {
    pub(super) fn under(root: &Path, pi: Option<Pi>, device: Device, path: &str) -> Self {
        let resolved = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        let name = resolved.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let (folder, node) = match device {
            // An SPI device has a node of its own, under its controller's.
            Device::Spi => (format!("sys/class/spidev/{name}/device"), "of_node/.."),
            Device::I2c => (format!("sys/bus/i2c/devices/{name}"), "of_node"),
            Device::Gpio => (format!("sys/bus/gpio/devices/{name}"), "of_node"),
            Device::Pwm => (format!("sys/class/pwm/{name}"), "device/of_node"),
        };
        let folder = fs::canonicalize(root.join(folder)).ok();
        let node = folder.as_ref().and_then(|folder| fs::canonicalize(folder.join(node)).ok());
        Self { pi, device, name, folder, node }
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    /// The drivers that the device tree names for the controller, if there is a device tree.
    fn compatible(&self) -> Option<String> {
        fs::read_to_string(self.node.as_ref()?.join("compatible")).ok()
    }

    fn is(&self, driver: &str) -> bool {
        self.compatible().is_some_and(|names| names.split('\0').any(|name| name == driver))
    }

    /// Whether the name of the device's folder, or of a folder above it, ends like this.
    pub(super) fn lies_under(&self, name_end: &str) -> bool {
        let mut folders = self.folder.iter().flat_map(|folder| folder.iter());
        folders.any(|folder| folder.to_string_lossy().ends_with(name_end))
    }

    fn is_on(&self, generation: Generation) -> bool {
        self.pi.is_some_and(|pi| pi.generation == generation)
    }

    /// The fault of a device that is the board's boot flash, which must never be opened.
    pub fn flash_fault(&self) -> Option<Fault> {
        let is_on_the_processor = self.is("brcm,bcm2835-spi") || self.name.starts_with("spidev10.");
        let is_flash = self.lies_under(PI_5_FLASH_CONTROLLER)
            || (self.is_on(Generation::Five) && is_on_the_processor);
        (self.device == Device::Spi && is_flash).then(|| {
            Fault::new(
                format!("/dev/{} is the board's boot flash, so ledgate leaves it alone", self.name),
                "add dtparam=spi=on to config.txt, reboot, and use /dev/spidev0.0",
            )
        })
    }

    /// The adapter's own description of an I2C bus, in lower case.
    fn adapter_name(&self) -> String {
        let read = |folder: &PathBuf| fs::read_to_string(folder.join("name")).ok();
        self.folder.as_ref().and_then(read).unwrap_or_default().to_lowercase()
    }

    /// Whether an I2C bus goes to a monitor, whose EDID memory answers at 0x50.
    pub fn is_display_port(&self) -> bool {
        let adapter = self.adapter_name();
        let by_number = match self.name.as_str() {
            "i2c-2" => self.is_on(Generation::Early),
            "i2c-20" | "i2c-21" => self.is_on(Generation::Four),
            _ => false,
        };
        let is_display = by_number
            || self.is("brcm,bcm2711-hdmi-i2c")
            || (self.is_on(Generation::Five) && self.is("brcm,brcmstb-i2c"))
            || ["7d508200.i2c", "7d508280.i2c"].iter().any(|port| self.lies_under(port))
            || DISPLAY_ADAPTERS.iter().any(|words| adapter.contains(words));
        self.device == Device::I2c && is_display
    }

    /// Whether an I2C bus is a PC's own, where its memory modules answer from 0x50.
    pub(super) fn is_smbus(&self) -> bool {
        self.device == Device::I2c && self.adapter_name().starts_with("smbus")
    }

    /// A Raspberry Pi before the 5 clocks all its own SPI and I2C controllers from its core.
    pub(super) fn follows_core_clock(&self) -> bool {
        let is_on_usb = (1..=4).any(|host| self.lies_under(&format!("usb{host}")));
        let is_bit_banged = self.is("spi-gpio") || self.is("i2c-gpio");
        let is_clocked = matches!(self.device, Device::Spi | Device::I2c);
        is_clocked && !is_on_usb && !is_bit_banged && !self.is_display_port()
    }

    pub fn dma(&self) -> Dma {
        // The kernel links each channel that a driver takes into its controller's folder, which is
        // three above the SPI device's. The device tree says only what a driver may ask for.
        let folders = self.folder.iter().flat_map(|folder| folder.ancestors().take(4));
        let mut entries = folders.flat_map(fs::read_dir).flatten().flatten();
        if entries.any(|entry| entry.file_name().to_string_lossy().starts_with("dma:tx")) {
            return Dma::Granted;
        }
        match &self.node {
            None => Dma::Unknown,
            Some(_) if self.is("brcm,bcm2835-aux-spi") || self.is("spi-gpio") => Dma::Impossible,
            Some(node) if node.join("dmas").exists() => Dma::NotGranted,
            Some(_) => Dma::NotListed,
        }
    }
}

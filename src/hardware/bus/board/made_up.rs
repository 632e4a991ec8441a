//! A made-up board for tests, with its files laid out as the kernel lays them out.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::PathBuf;

use tempfile::TempDir;

use super::Board;

pub const PI_3: &str = "Raspberry Pi 3 Model B Plus Rev 1.3";
pub const PI_4: &str = "Raspberry Pi 4 Model B Rev 1.4";
pub const PI_5: &str = "Raspberry Pi 5 Model B Rev 1.0";
pub const PI_SPI: &str = "brcm,bcm2835-spi";
pub const RP1_SPI: &str = "snps,dw-apb-ssi";

pub struct MadeUp(TempDir);

impl MadeUp {
    pub fn new(model: &str) -> Self {
        Self(tempfile::tempdir().unwrap()).file("TREE/model", &format!("{model}\0"))
    }

    /// `TREE` stands for the device tree's folder, and `SOC` for that of the controllers.
    fn path(&self, path: &str) -> PathBuf {
        let path = path.replace("TREE", "sys/firmware/devicetree/base");
        let path = self.0.path().join(path.replace("SOC", "sys/devices/platform/soc"));
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        path
    }

    pub fn file(self, path: &str, text: &str) -> Self {
        fs::write(self.path(path), text).unwrap();
        self
    }

    pub fn link(self, path: &str, target: &str) -> Self {
        fs::create_dir_all(self.path(target)).unwrap();
        symlink(self.path(target), self.path(path)).unwrap();
        self
    }

    pub fn config_txt(self, text: &str) -> Self {
        self.file("boot/firmware/config.txt", text)
    }

    /// Adds `/dev/spidevNUMBERS`, on the controller whose folder is `SOC/controller`.
    pub fn spi(self, numbers: &str, controller: &str, compatible: &str) -> Self {
        let folder = format!("SOC/{controller}/spi_master/spi/spi{numbers}");
        self.file(&format!("dev/spidev{numbers}"), "")
            .file(&format!("TREE/{controller}/compatible"), &format!("{compatible}\0"))
            .link(&format!("{folder}/of_node"), &format!("TREE/{controller}/spidev@0"))
            .link(&format!("sys/class/spidev/spidev{numbers}/device"), &folder)
    }

    pub fn i2c(self, number: u32, compatible: &str, adapter_name: &str) -> Self {
        let folder = format!("SOC/{number}.i2c/i2c-{number}");
        self.file(&format!("dev/i2c-{number}"), "")
            .file(&format!("TREE/i2c{number}/compatible"), &format!("{compatible}\0"))
            .file(&format!("{folder}/name"), adapter_name)
            .link(&format!("{folder}/of_node"), &format!("TREE/i2c{number}"))
            .link(&format!("sys/bus/i2c/devices/i2c-{number}"), &folder)
    }

    /// Hides the device tree, as Docker does.
    pub fn in_a_container(self) -> Self {
        let model = fs::read_to_string(self.path("TREE/model")).unwrap();
        fs::remove_dir_all(self.path("sys/firmware")).unwrap();
        self.file("proc/cpuinfo", &format!("processor\t: 0\nModel\t\t: {model}\n"))
    }

    pub fn board(&self) -> Board {
        Board::at(self.0.path())
    }
}

//! Whether the host's SPI controller can keep the time that a chip needs, from the device tree and
//! a Raspberry Pi's `config.txt`.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::fault::Fault;

const CONFIG_FILES: [&str; 2] = ["boot/firmware/config.txt", "boot/config.txt"];

/// What the host's files say of one matter.
#[derive(Debug)]
pub enum Finding {
    Good(String),
    Doubtful(Fault),
    Bad(Fault),
}

/// The controller behind a spidev device.
pub struct SpiController {
    /// The root of the file system.
    root: PathBuf,
    /// The controller's node in the device tree, if the host has one.
    node: Option<PathBuf>,
}

impl SpiController {
    pub fn of(device: &str) -> Self {
        let path = fs::canonicalize(device).unwrap_or_else(|_| device.into());
        Self::under(Path::new("/"), Path::new(path.file_name().unwrap_or_default()))
    }

    fn under(root: &Path, kernel_name: &Path) -> Self {
        let link = root.join("sys/class/spidev").join(kernel_name).join("device/of_node/..");
        Self { root: root.to_owned(), node: fs::canonicalize(link).ok() }
    }

    fn is(&self, driver: &str) -> bool {
        let Some(node) = &self.node else { return false };
        let compatible = fs::read_to_string(node.join("compatible")).unwrap_or_default();
        compatible.split('\0').any(|name| name == driver)
    }

    /// Without DMA, a frame stalls whenever the processor is busy.
    pub fn dma(&self) -> Finding {
        const STALLS: &str = "so frames stall and pixels flicker";
        const USE_SPI0: &str = "use a controller with DMA: on a Raspberry Pi, /dev/spidev0.0";
        match &self.node {
            None => Finding::Doubtful(Fault::new(
                "the host does not say whether its SPI controller has DMA",
                "if pixels flicker, use one that has",
            )),
            Some(_) if self.is("brcm,bcm2835-aux-spi") || self.is("spi-gpio") => Finding::Bad(
                Fault::new(format!("its SPI controller cannot use DMA, {STALLS}"), USE_SPI0),
            ),
            Some(node) if node.join("dmas").exists() => {
                Finding::Good("its SPI controller has DMA".to_owned())
            }
            Some(_) => Finding::Doubtful(Fault::new(
                format!("the device tree gives its SPI controller no DMA, {STALLS}"),
                USE_SPI0,
            )),
        }
    }

    /// Before the Raspberry Pi 5, SPI divides the core's clock, and its driver reads that only
    /// once. `None` on other boards.
    pub fn core_clock(&self) -> Option<Finding> {
        if !self.is("brcm,bcm2835-spi") {
            return None;
        }
        let model = fs::read_to_string(self.root.join("sys/firmware/devicetree/base/model"));
        let board = Board::named(&model.unwrap_or_default());
        let remedy = |file: &str| format!("put {} in {file}, and reboot", board.steady_lines);
        let effect = "which turns a strip full white whenever the processor idles";
        let Some(file) = CONFIG_FILES.into_iter().find(|file| self.root.join(file).exists()) else {
            let problem =
                format!("config.txt is out of sight, so the core clock may scale, {effect}");
            return Some(Finding::Doubtful(Fault::new(problem, remedy("config.txt"))));
        };
        let settings = board.settings(&self.root.join(file));
        let setting = |name: &str| settings.get(name).copied();
        let highest = setting("core_freq").or(setting("gpu_freq")).unwrap_or(board.core_mhz);
        let lowest = setting("core_freq_min").or(setting("gpu_freq_min")).unwrap_or(board.idle_mhz);
        if setting("force_turbo") == Some(1) || lowest >= highest {
            return Some(Finding::Good(format!("/{file} holds the core clock at {highest} MHz")));
        }
        let problem = format!("the core clock scales from {highest} to {lowest} MHz, {effect}");
        let fault = Fault::new(problem, remedy(&format!("/{file}")));
        // The mini UART holds the clock too, but only while it is the primary one.
        let may_be_held = setting("enable_uart") == Some(1);
        Some(if may_be_held { Finding::Doubtful(fault) } else { Finding::Bad(fault) })
    }
}

/// A Raspberry Pi, as its firmware treats it.
struct Board {
    /// The sections of `config.txt` that apply to the board, beside `[all]`.
    sections: &'static [&'static str],
    core_mhz: u32,
    idle_mhz: u32,
    steady_lines: &'static str,
}

impl Board {
    fn named(model: &str) -> Self {
        let pi4 = |sections| Self {
            sections,
            core_mhz: 500,
            idle_mhz: 200,
            steady_lines: "core_freq=500 and core_freq_min=500",
        };
        let older = |sections, core_mhz| Self {
            sections,
            core_mhz,
            idle_mhz: 250,
            steady_lines: "core_freq=250",
        };
        let is = |words: &str| model.contains(words);
        if is("Pi 400") {
            pi4(&["pi4", "pi400"])
        } else if is("Compute Module 4") {
            pi4(&["pi4", "cm4"])
        } else if is("Pi 4") {
            pi4(&["pi4"])
        } else if is("Zero 2") {
            older(&["pi0", "pi0w", "pi02"], 400)
        } else if is("Zero W") {
            older(&["pi0", "pi0w"], 400)
        } else if is("Zero") {
            older(&["pi0"], 400)
        } else if is("Pi 3") && is("Plus") {
            older(&["pi3", "pi3+"], 400)
        } else if is("Pi 3") || is("Compute Module 3") {
            older(&["pi3"], 400)
        } else if is("Pi 2") {
            older(&["pi2"], 250)
        } else {
            older(&["pi1"], 250)
        }
    }

    /// The numbers that a `config.txt`, and the files that it includes, set for this board.
    fn settings(&self, file: &Path) -> HashMap<String, u32> {
        let read =
            |file: &Path| String::from_utf8_lossy(&fs::read(file).unwrap_or_default()).into_owned();
        let mut text = String::new();
        for line in read(file).lines() {
            match line.trim().strip_prefix("include ") {
                Some(name) => text += &read(&file.with_file_name(name.trim())),
                None => text += line,
            }
            text.push('\n');
        }
        let mut settings = HashMap::new();
        let mut applies = true;
        for line in text.lines() {
            let line = line.split('#').next().unwrap_or_default().trim();
            if let Some(section) = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
                applies = section == "all" || self.sections.contains(&section);
            } else if applies
                && let Some((name, value)) = line.split_once('=')
                && let Ok(number) = value.parse()
            {
                settings.insert(name.to_owned(), number);
            }
        }
        settings
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    const PI_SPI0: &str = "brcm,bcm2835-spi\0";
    const PI_4: &str = "Raspberry Pi 4 Model B Rev 1.4\0";

    /// What is found of DMA and of the core clock, on a host with these files.
    fn findings(compatible: &str, files: &[(&str, &str)]) -> [String; 2] {
        let root = tempfile::tempdir().unwrap();
        let at = |path: &str| root.path().join(path.replace("DT", "sys/firmware/devicetree/base"));
        for (path, text) in files.iter().chain([&("DT/spi/compatible", compatible)]) {
            fs::create_dir_all(at(path).parent().unwrap()).unwrap();
            fs::write(at(path), text).unwrap();
        }
        fs::create_dir_all(at("DT/spi/spidev@0")).unwrap();
        fs::create_dir_all(at("sys/class/spidev/spidev0.0/device")).unwrap();
        symlink(at("DT/spi/spidev@0"), at("sys/class/spidev/spidev0.0/device/of_node")).unwrap();
        let controller = SpiController::under(root.path(), Path::new("spidev0.0"));
        [format!("{:?}", controller.dma()), format!("{:?}", controller.core_clock())]
    }

    #[test]
    fn a_core_clock_that_scales_comes_with_the_lines_that_hold_it() {
        let pi_3 = "Raspberry Pi 3 Model B Plus Rev 1.3\0";
        for (model, config, verdict, words) in [
            (PI_4, "dtparam=spi=on", "Bad", "core_freq=500 and core_freq_min=500 in /boot/"),
            (PI_4, "core_freq=500", "Bad", "from 500 to 200 MHz"),
            (PI_4, "#core_freq_min=500\n[pi3]\ncore_freq_min=500", "Bad", "full white"),
            (PI_4, "[pi5]\na=1\n[pi4]\r\ncore_freq_min=500 # strip\r\n", "Good", "at 500 MHz"),
            (PI_4, "force_turbo=1", "Good", "at 500 MHz"),
            (PI_4, "include more.txt", "Good", "at 500 MHz"),
            (pi_3, "", "Bad", "put core_freq=250 in"),
            (pi_3, "[cm4]\n[all]\ncore_freq=250", "Good", "at 250 MHz"),
            (pi_3, "enable_uart=1", "Doubtful", "from 400 to 250 MHz"),
            ("Raspberry Pi 2 Model B\0", "", "Good", "at 250 MHz"),
        ] {
            let files = [
                ("DT/model", model),
                ("boot/firmware/config.txt", config),
                ("boot/firmware/more.txt", "core_freq_min=500"),
            ];
            let [_, clock] = findings(PI_SPI0, &files);
            assert!(clock.contains(verdict) && clock.contains(words), "{config}: {clock}");
        }
        let [_, in_a_container] = findings(PI_SPI0, &[("DT/model", PI_4)]);
        assert!(in_a_container.contains("Doubtful") && in_a_container.contains("out of sight"));
    }

    #[test]
    fn a_controller_without_dma_is_named_and_a_pi_5_has_its_own_clock() {
        let dma = [("DT/spi/dmas", "")];
        assert!(findings("brcm,bcm2835-aux-spi\0", &[])[0].starts_with("Bad"));
        assert!(findings(PI_SPI0, &[])[0].starts_with("Doubtful"));
        assert!(findings(PI_SPI0, &dma)[0].starts_with("Good"));
        let [pi_5_dma, pi_5_clock] = findings("snps,dw-apb-ssi\0", &dma);
        assert!(pi_5_dma.starts_with("Good"));
        assert_eq!(pi_5_clock, "None");
    }
}

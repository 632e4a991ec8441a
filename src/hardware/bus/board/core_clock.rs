//! Whether `config.txt` keeps the core clock of a Raspberry Pi before the 5 steady. Its SPI and I2C
//! drivers work out their dividers once, for the highest rate, so their buses slow down with it.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use super::pi::{Generation, Pi};

const CONFIG_FILES: [&str; 2] = ["boot/firmware/config.txt", "boot/config.txt"];
/// What a Pi 4's core reaches with `hdmi_enable_4kp60=1`.
const MHZ_FOR_4K: u32 = 550;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Steadiness {
    Held,
    /// The clock falls whenever the processor idles.
    Scales,
    /// `enable_uart=1` holds the clock, but only while the mini UART is the primary one.
    ScalesUnlessUart,
    /// `force_turbo=1` holds the clock, but not on a board that is too hot or short of power.
    ScalesUnderStress,
    /// The lowest rate is set above the highest, and the firmware may follow either.
    Contradictory,
    /// `config.txt` cannot be seen, as from a container.
    Unknown,
}

#[derive(Debug)]
pub struct CoreClock {
    pub steadiness: Steadiness,
    pub highest_mhz: u32,
    pub lowest_mhz: u32,
    /// What to do to hold the clock.
    pub remedy: String,
}

impl CoreClock {
    /// `None` on a Pi 5, whose header's controllers have a clock of their own.
    pub(super) fn under(root: &Path, pi: Pi) -> Option<Self> {
        let idle_mhz = match pi.generation {
            Generation::Early => 250,
            Generation::Four => 200,
            Generation::Five => return None,
        };
        let file = CONFIG_FILES.into_iter().find(|file| root.join(file).exists());
        let settings = file.map(|file| read_settings(&root.join(file), pi)).unwrap_or_default();
        let setting = |name: &str| settings.get(name).copied();
        let is_on = |name: &str| setting(name) == Some(1);

        let is_4k = pi.generation == Generation::Four && is_on("hdmi_enable_4kp60");
        let least_highest = if is_4k { MHZ_FOR_4K } else { 0 };
        let given_highest = setting("core_freq").or(setting("gpu_freq"));
        let highest_mhz = given_highest.unwrap_or(pi.core_mhz).max(least_highest);
        let given_lowest = setting("core_freq_min").or(setting("gpu_freq_min"));
        let lowest_mhz = given_lowest.unwrap_or(idle_mhz.min(highest_mhz));
        let steadiness = match file {
            None => Steadiness::Unknown,
            _ if lowest_mhz > highest_mhz => Steadiness::Contradictory,
            _ if lowest_mhz == highest_mhz => Steadiness::Held,
            _ if is_on("force_turbo") => Steadiness::ScalesUnderStress,
            _ if is_on("enable_uart") => Steadiness::ScalesUnlessUart,
            _ => Steadiness::Scales,
        };

        let mhz = pi.core_mhz.max(least_highest);
        let lines = match pi.generation {
            Generation::Four => format!("core_freq={mhz} and core_freq_min={mhz}"),
            _ => format!("core_freq={idle_mhz}"),
        };
        let file = file.map_or("config.txt".to_owned(), |file| format!("/{file}"));
        let has_other_lines = given_highest.or(given_lowest).is_some();
        let instead = if has_other_lines { " in place of its other core_freq lines" } else { "" };
        let remedy = format!("put {lines} in {file}{instead}, and reboot");
        Some(Self { steadiness, highest_mhz, lowest_mhz, remedy })
    }
}

/// The numbers that a `config.txt`, and the files that it includes, set for this board.
fn read_settings(file: &Path, pi: Pi) -> HashMap<String, u32> {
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
            applies = section == "all" || pi.sections.contains(&section);
        } else if applies
            && let Some((name, value)) = line.split_once('=')
            && let Ok(number) = value.parse()
        {
            settings.insert(name.to_owned(), number);
        }
    }
    settings
}

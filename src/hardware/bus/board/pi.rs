//! The Raspberry Pi's models, as their firmware treats them.

use std::fs;
use std::path::Path;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Generation {
    /// The Pi 1, 2 and 3, and the Zeros.
    Early,
    Four,
    /// The header is on a chip of its own, the RP1, whose clock is fixed.
    Five,
}

#[derive(Debug, Clone, Copy)]
pub struct Pi {
    pub generation: Generation,
    /// The sections of `config.txt` that apply to the board, beside `[all]`.
    pub sections: &'static [&'static str],
    /// The core clock under load, unless `config.txt` sets it.
    pub core_mhz: u32,
}

/// A board is the first of these whose words are in its model's name.
const MODELS: &[(&str, Generation, &[&str], u32)] = &[
    ("Pi 5", Generation::Five, &[], 910),
    ("Compute Module 5", Generation::Five, &[], 910),
    ("Pi 400", Generation::Four, &["pi4", "pi400"], 500),
    ("Compute Module 4", Generation::Four, &["pi4", "cm4"], 500),
    ("Pi 4", Generation::Four, &["pi4"], 500),
    ("Zero 2", Generation::Early, &["pi0", "pi0w", "pi02"], 400),
    ("Zero W", Generation::Early, &["pi0", "pi0w"], 400),
    ("Zero", Generation::Early, &["pi0"], 400),
    ("Pi 3 Model A Plus", Generation::Early, &["pi3", "pi3+"], 400),
    ("Pi 3 Model B Plus", Generation::Early, &["pi3", "pi3+"], 400),
    ("Pi 3", Generation::Early, &["pi3"], 400),
    ("Compute Module 3", Generation::Early, &["pi3"], 400),
    ("Pi 2", Generation::Early, &["pi2"], 250),
    ("Pi Model", Generation::Early, &["pi1"], 250),
    ("Compute Module Rev", Generation::Early, &["pi1"], 250),
];

impl Pi {
    pub fn under(root: &Path) -> Option<Self> {
        let read = |file| fs::read_to_string(root.join(file)).unwrap_or_default();
        if read("sys/firmware/devicetree/base/compatible").contains("brcm,bcm2712") {
            return Self::named("Raspberry Pi 5");
        }
        // A container cannot see the device tree, but the processor's description ends in the model.
        Self::named(&read("sys/firmware/devicetree/base/model"))
            .or_else(|| read("proc/cpuinfo").lines().find_map(Self::named))
    }

    fn named(model: &str) -> Option<Self> {
        if !model.contains("Raspberry Pi") {
            return None;
        }
        let &(_, generation, sections, core_mhz) =
            MODELS.iter().find(|(words, ..)| model.contains(words))?;
        Some(Self { generation, sections, core_mhz })
    }
}

//! A PWM output, as a folder of plain files in place of the kernel's.

use std::fs;
use std::path::{Path, PathBuf};

use crate::harness::{Ledgate, eventually};
use crate::packets::art_dmx;

/// Channel 0 of a PWM chip, as the kernel exports it.
pub struct PwmChip {
    folder: tempfile::TempDir,
}

impl PwmChip {
    pub fn new() -> Self {
        let chip = Self { folder: tempfile::tempdir().unwrap() };
        fs::create_dir(chip.path().join("pwm0")).unwrap();
        for name in ["period", "duty_cycle", "enable"] {
            fs::write(chip.file(name), "0\n").unwrap();
        }
        fs::write(chip.file("polarity"), "normal\n").unwrap();
        chip
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path().join("pwm0").join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.file(name)).unwrap().trim().to_owned()
    }

    /// An LV52207 on it, on slot 1 of Art-Net 0. Its period is 50,000 ns.
    pub fn rig(&self) -> String {
        format!(
            "[[universe]]\nid = 1\nartnet = 0\n\
             [[bus]]\nname = 'sign'\nkind = 'pwm'\ndevice = {:?}\n\
             [[chip]]\nname = 'a'\nmodel = 'lv52207'\nbus = 'sign'\n\
             [[patch]]\nuniverse = 1\nslot = 1\nchip = 'a'\n",
            self.path()
        )
    }

    /// The same, by way of a new link.
    pub fn rig_by_link(&self, link: &Path) -> String {
        std::os::unix::fs::symlink(self.path(), link).unwrap();
        self.rig().replace(self.path().to_str().unwrap(), link.to_str().unwrap())
    }

    #[track_caller]
    pub fn expect(&self, name: &str, value: &str) {
        eventually(&format!("{name} is {value}"), || (self.read(name) == value).then_some(()));
    }

    #[track_caller]
    pub fn light(&self, ledgate: &Ledgate) {
        ledgate.send("artnet", &art_dmx(0, &[255, 0]));
        self.expect("duty_cycle", "50000");
    }
}

#[test]
fn an_output_that_starts_inverted_is_set_to_normal_before_it_is_enabled() {
    let chip = PwmChip::new();
    fs::write(chip.file("polarity"), "inversed\n").unwrap();
    let ledgate = Ledgate::run(&chip.rig());
    chip.expect("enable", "1");
    assert_eq!(chip.read("polarity"), "normal");
    chip.light(&ledgate);
}

#[test]
fn an_output_whose_polarity_cannot_be_set_is_refused_until_it_can() {
    let chip = PwmChip::new();
    fs::remove_file(chip.file("polarity")).unwrap();
    // Unlike a file's mode, this stops root too.
    fs::create_dir(chip.file("polarity")).unwrap();
    let ledgate = Ledgate::run(&chip.rig());
    ledgate.expect_log("polarity cannot be set to normal");
    assert_eq!(ledgate.get("/healthz").status, 503);
    assert_eq!(chip.read("enable"), "0");

    fs::remove_dir(chip.file("polarity")).unwrap();
    chip.light(&ledgate);
}

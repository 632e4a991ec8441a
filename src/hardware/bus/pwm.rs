//! One output of the kernel's PWM class, driven through sysfs.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::fault::Fault;
use super::wiring::Pwm;

/// One `pwmN` folder of the PWM class.
pub(super) struct PwmOutput {
    folder: PathBuf,
    duty_cycle: PathBuf,
    period_ns: u64,
    running: bool,
}

impl PwmOutput {
    pub fn export(pwm: &Pwm) -> io::Result<Self> {
        let chip = Path::new(&pwm.device);
        let folder = chip.join(format!("pwm{}", pwm.channel));
        if !folder.is_dir() {
            write_number(&chip.join("export"), pwm.channel.into())?;
        }
        Ok(Self {
            duty_cycle: folder.join("duty_cycle"),
            folder,
            period_ns: 1_000_000_000 / u64::from(pwm.hz),
            running: false,
        })
    }

    /// Rockchip and Allwinner outputs can start inverted, and there a duty of 0 is full brightness.
    /// An output that is right is left running.
    pub fn ensure_normal_polarity(&self) -> Result<(), Fault> {
        let polarity = self.folder.join("polarity");
        let outcome = match fs::read_to_string(&polarity) {
            Ok(text) if text.trim() == "normal" => Ok(()),
            Ok(_) => self.set_normal_polarity(&polarity),
            // An output without the setting cannot be inverted.
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            Err(error) => Err(error),
        };
        outcome.map_err(|error| {
            let path = polarity.to_string_lossy();
            Fault::new(
                format!("{} cannot be set to normal ({error}), and an inverted output would make blackout full brightness", path.escape_debug()),
                "let ledgate's user write that file, as the package's udev rule does, or use another PWM output",
            )
        })
    }

    fn set_normal_polarity(&self, polarity: &Path) -> io::Result<()> {
        // The file is opened first, so that an output that may not be changed is left as it is.
        let mut polarity = open_attribute(polarity)?;
        // The kernel refuses any change while the period is 0, and some drivers refuse this one
        // while the output runs.
        self.set_period()?;
        write_number(&self.folder.join("enable"), 0)?;
        polarity.write_all(b"normal\n")
    }

    pub fn set(&mut self, duty: u16) -> io::Result<()> {
        let duty_ns = (self.period_ns * u64::from(duty)).div_ceil(u16::MAX.into());
        if self.running {
            return write_number(&self.duty_cycle, duty_ns);
        }
        self.set_period()?;
        write_number(&self.duty_cycle, duty_ns)?;
        write_number(&self.folder.join("enable"), 1)?;
        self.running = true;
        Ok(())
    }

    /// Sets the period. If it is right already, the output is not disturbed.
    fn set_period(&self) -> io::Result<()> {
        let period = self.folder.join("period");
        let old_ns = fs::read_to_string(&period)?.trim().parse().unwrap_or(0);
        // The kernel refuses a period below the duty.
        if old_ns > self.period_ns {
            write_number(&self.duty_cycle, 0)?;
        }
        if old_ns != self.period_ns {
            write_number(&period, self.period_ns)?;
        }
        Ok(())
    }
}

/// Writes a sysfs attribute in one call, without allocating.
fn write_number(path: &Path, number: u64) -> io::Result<()> {
    let mut text = io::Cursor::new([0; 24]);
    writeln!(text, "{number}")?;
    open_attribute(path)?.write_all(&text.get_ref()[..text.position() as usize])
}

fn open_attribute(path: &Path) -> io::Result<fs::File> {
    fs::OpenOptions::new().write(true).truncate(true).open(path)
}

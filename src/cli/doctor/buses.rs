//! Checks a bus's devices, lines and clock.

use std::os::unix::fs::FileTypeExt;
use std::path::Path;
use std::{fs, io};

use linux_embedded_hal::i2cdev::linux::LinuxI2CDevice;
use linux_embedded_hal::spidev::Spidev;
use nix::errno::Errno;
use nix::unistd::{AccessFlags, access};

use super::Report;
use crate::hardware::bus::{
    Board, Device, Fault, Line, Pwm, Wiring, refuse_flash, refuse_long_frame, sysfs,
};
use crate::hardware::findings::{self, Finding};
use crate::hardware::rig::Bus;
use crate::model::words::Quoted;

/// Opens a device, which tests the device cgroup as well as the file's mode. Then it makes a
/// request that only the right kind of device answers, and that puts nothing on the wire.
fn usable(device: Device, path: &str) -> io::Result<()> {
    let kind = fs::metadata(path)?.file_type();
    match device {
        Device::Pwm => Ok(access(&Path::new(path).join("export"), AccessFlags::W_OK)?),
        _ if !kind.is_char_device() => Err(Errno::ENOTTY.into()),
        Device::Spi => Spidev::open(path)?.query_configuration().map(drop).map_err(wrong_kind),
        // No kernel driver can hold the general call address.
        Device::I2c => LinuxI2CDevice::new(path, 0).map(drop).map_err(|e| wrong_kind(e.into())),
        Device::Gpio => {
            fs::File::open(path)?;
            gpiocdev::Chip::from_path(path).map(drop).map_err(|_| Errno::ENOTTY.into())
        }
    }
}

/// Some drivers refuse another driver's question with EINVAL, and emulators with ENOSYS.
fn wrong_kind(error: io::Error) -> io::Error {
    match error.kind() {
        io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported => Errno::ENOTTY.into(),
        _ => error,
    }
}

/// What is wrong with a bus's GPIO line, as far as the kernel says.
fn line_problem(wiring: &Wiring, line: Line) -> Option<String> {
    let number = wiring.line(line)?;
    let key = line.key();
    let path = wiring.gpio.escape_debug();
    let chip = gpiocdev::Chip::from_path(&wiring.gpio).ok()?;
    let last = chip.info().ok()?.num_lines.checked_sub(1)?;
    if number > last {
        return Some(format!("{path} has lines 0 to {last}, and {key} is {number}: correct it"));
    }
    let held = chip.line_info(number).ok().filter(|l| l.used && l.consumer != "ledgate")?;
    let holder = if held.consumer.is_empty() { "kernel" } else { &held.consumer };
    Some(format!(
        "line {number} of {path} is held by {holder:?}: stop that program or overlay, or change \
         {key}"
    ))
}

fn channel_problem(Pwm { device, channel, .. }: &Pwm) -> Option<String> {
    let count = fs::read_to_string(Path::new(device).join("npwm")).ok()?;
    let last = count.trim().parse::<u32>().ok()?.checked_sub(1)?;
    let device = device.escape_debug();
    (*channel > last).then(|| {
        format!("{device} has channels 0 to {last}, and pwm_channel is {channel}: correct it")
    })
}

pub fn check_bus(bus: &Bus, report: &mut Report) {
    let wiring = &bus.wiring;
    let name = format!("bus {}", Quoted(&bus.name));
    if let Err(fault) = refuse_flash(wiring) {
        return report.fail(format!("{name}: {fault}"));
    }
    let problems_before = report.problems;
    for (device, path) in wiring.devices() {
        match usable(device, path) {
            Ok(()) => report.ok(format!("{name}: {} can be used", path.escape_debug())),
            Err(error) => report.fail(format!("{name}: {}", Fault::of(device, wiring, &error))),
        }
    }
    let lines = Line::ALL.into_iter().filter_map(|line| line_problem(wiring, line));
    for problem in lines.chain(wiring.pwm.as_ref().and_then(channel_problem)) {
        report.fail(format!("{name}: {problem}"));
    }
    if wiring.kind.device() == Device::Spi {
        let buffer = sysfs::spi_buffer();
        match refuse_long_frame(bus.longest_unbroken_frame().unwrap_or(0), buffer) {
            Err(fault) => report.fail(format!("{name}: {fault}")),
            Ok(()) => report.ok(format!("{name}: spidev's buffer of {buffer} bytes is enough")),
        }
    }
    if report.problems > problems_before {
        return;
    }
    for finding in findings::of_bus(&Board::here(), bus) {
        let line = format!("{name}: {finding}");
        match finding {
            Finding::Good(_) => report.ok(line),
            Finding::Unknown(_) | Finding::Doubtful(_) => report.warn(line),
            Finding::Bad(_) => report.fail(line),
        }
    }
}

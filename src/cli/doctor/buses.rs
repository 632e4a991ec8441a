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
    BusKind, Device, Fault, Finding, Line, Pwm, SpiController, Wiring, frame_too_long, sysfs,
};
use crate::hardware::chip::Pacing;
use crate::hardware::rig::Bus;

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
    let name = format!("bus {:?}", bus.name);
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
        match bus.longest_unbroken_frame().filter(|&frame| frame > buffer) {
            Some(frame) => report.fail(format!("{name}: {}", frame_too_long(frame, buffer))),
            None => report.ok(format!("{name}: spidev's buffer of {buffer} bytes is enough")),
        }
    }
    if report.problems > problems_before {
        return;
    }
    check_pacing(bus, &name, report);
    match wiring.kind {
        BusKind::Spi3 => check_select(wiring, &name, report),
        BusKind::I2c => check_i2c_clock(bus, &name, report),
        _ => {}
    }
}

fn check_select(wiring: &Wiring, name: &str, report: &mut Report) {
    if sysfs::spi_select_is_high(&wiring.device) == Some(wiring.select_inverter) {
        report.warn(match wiring.select_inverter {
            false => format!(
                "{name}: the device tree has chip select active low, and SDEN is active high: on \
                 a Raspberry Pi add dtoverlay=spi0-1cs-inverted, or fit an inverter and set \
                 select_inverter"
            ),
            true => format!(
                "{name}: both the device tree and select_inverter invert chip select: remove one"
            ),
        });
    }
}

fn check_i2c_clock(bus: &Bus, name: &str, report: &mut Report) {
    let attachments = bus.chips.iter().filter_map(|chip| chip.model.on(BusKind::I2c));
    let limit = attachments.map(|attachment| attachment.max_hz).min().unwrap_or(u32::MAX);
    let planned = bus.wiring.clock_hz;
    match sysfs::i2c_clock(&bus.wiring.device) {
        Some(hz) if hz > limit => report.fail(format!(
            "{name}: the host clocks it at {hz} Hz, too fast for its chips: on a Raspberry Pi set \
             dtparam=i2c_arm_baudrate={limit}"
        )),
        Some(hz) if hz != planned => report.warn(format!(
            "{name}: the host clocks it at {hz} Hz, and clock_hz cannot change that: on a \
             Raspberry Pi set dtparam=i2c_arm_baudrate={planned}, or remove clock_hz"
        )),
        Some(hz) => report.ok(format!("{name}: the host clocks it at {hz} Hz")),
        None => report.warn(format!(
            "{name}: the host does not say what its I2C clock is, so {planned} Hz is assumed: set \
             clock_hz if you know better"
        )),
    }
}

/// Whether the SPI controller can keep the time that the bus's chips need.
fn check_pacing(bus: &Bus, name: &str, report: &mut Report) {
    let pacing = bus.chips.iter().map(|chip| chip.driver.pacing()).max();
    let controller = SpiController::of(&bus.wiring.device);
    let mut findings = Vec::new();
    if pacing >= Some(Pacing::NoStalls) {
        findings.push(controller.dma());
    }
    if pacing == Some(Pacing::Exact) {
        findings.extend(controller.core_clock());
    }
    for finding in findings {
        match finding {
            Finding::Good(words) => report.ok(format!("{name}: {words}")),
            Finding::Doubtful(fault) => report.warn(format!("{name}: {fault}")),
            Finding::Bad(fault) => report.fail(format!("{name}: {fault}")),
        }
    }
}

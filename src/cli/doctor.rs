//! `ledgate doctor`: checks the host against a configuration. It writes to no device, so it is
//! safe beside a running gateway.

use std::net::UdpSocket;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;
use std::{fs, io};

use linux_embedded_hal::i2cdev::linux::LinuxI2CDevice;
use linux_embedded_hal::spidev::Spidev;
use nix::errno::Errno;
use nix::unistd::{AccessFlags, access, geteuid};

use super::{Outcome, health, load, print, run};
use crate::admin::password;
use crate::bus::{BusKind, Device, Fault, Finding, Line, Pwm, SpiController, Wiring, host};
use crate::chip::Pacing;
use crate::config::Config;
use crate::gateway::startup::buffer_advice;
use crate::input::network::{self, BRIDGE_WARNING};
use crate::input::sockets::{self, Bound};
use crate::input::{Protocol, shared_ports};
use crate::lock::Lock;
use crate::output::priority::Priority;
use crate::rig::Bus;

#[derive(Default)]
struct Report {
    text: String,
    problems: usize,
}

impl Report {
    fn ok(&mut self, text: impl AsRef<str>) {
        self.text += &format!("ok       {}\n", text.as_ref());
    }

    fn warn(&mut self, text: impl AsRef<str>) {
        self.text += &format!("warning  {}\n", text.as_ref());
    }

    fn fail(&mut self, text: impl AsRef<str>) {
        self.text += &format!("PROBLEM  {}\n", text.as_ref());
        self.problems += 1;
    }
}

pub fn run(path: &Path) -> Outcome {
    let (_, config) = load(path)?;
    let report = &mut Report::default();
    report.ok(format!("{} is valid", path.display()));
    config.warnings.iter().for_each(|warning| report.warn(warning.in_file(path.display())));
    check_folder(path, &config, report);
    for bus in config.buses.iter().filter(|bus| !bus.wiring.is_sim()) {
        check_bus(bus, report);
    }
    check_priority(&config, report);
    check_ports(path, &config, report);
    check_interfaces(&config, report);
    print(&report.text)?;
    match report.problems {
        0 => Ok(()),
        1 => Err("1 problem keeps this host from running the configuration".to_owned()),
        n => Err(format!("{n} problems keep this host from running the configuration")),
    }
}

fn check_folder(path: &Path, config: &Config, report: &mut Report) {
    let file = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let folder = file.parent().unwrap_or(&file);
    let owner = fs::metadata(&file).map_or(0, |file| file.uid());
    if geteuid().is_root() && owner != 0 {
        report.warn(format!(
            "root may use every device, so this proves little about the file's owner: run it \
             again with sudo -u '#{owner}'"
        ));
    }
    let writable = access(folder, AccessFlags::W_OK);
    match writable {
        Ok(()) => report.ok(format!("{} is writable, so changes can be saved", folder.display())),
        Err(error) => report.warn(format!(
            "{} is not writable ({}), so the page cannot save: give it to ledgate's user",
            folder.display(),
            error.desc()
        )),
    }
    let kept = std::env::var_os("LEDGATE_ADMIN_PASSWORD_FILE")
        .map_or_else(|| path.with_file_name(password::FILE_NAME), Into::into);
    let without_making_one = || match kept.exists() {
        true => password::from_file(&kept),
        false if writable.is_ok() => Ok(String::new()),
        false => Err(format!(
            "the page needs a password, and none can be saved: write one in {}, or set {}",
            kept.display(),
            password::VARIABLE
        )),
    };
    if let Err(error) = run::find_password(config.http, password::Home::Memory, without_making_one)
    {
        report.fail(error);
    }
}

/// Opens a device, which tries the device cgroup as well as the file's mode, and asks it a question
/// that only the right kind answers and that puts nothing on the wire.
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
    let (number, key, path) = (wiring.line(line)?, line.key(), wiring.gpio.escape_debug());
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
    let (last, device) = (count.trim().parse::<u32>().ok()?.checked_sub(1)?, device.escape_debug());
    (*channel > last).then(|| {
        format!("{device} has channels 0 to {last}, and pwm_channel is {channel}: correct it")
    })
}

fn check_bus(bus: &Bus, report: &mut Report) {
    let (wiring, name) = (&bus.wiring, format!("bus {:?}", bus.name));
    let problems = report.problems;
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
        let buffer = host::spi_buffer();
        match bus.longest_unbroken_frame().filter(|&frame| frame > buffer) {
            Some(frame) => {
                report.fail(format!("{name}: {}", crate::bus::frame_too_long(frame, buffer)))
            }
            None => report.ok(format!("{name}: spidev's buffer of {buffer} bytes is enough")),
        }
    }
    if report.problems > problems {
        return;
    }
    check_pacing(bus, &name, report);
    if wiring.kind == BusKind::Spi3
        && host::spi_select_is_high(&wiring.device) == Some(wiring.select_inverter)
    {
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
    if wiring.kind == BusKind::I2c {
        let limits =
            bus.chips.iter().flat_map(|chip| chip.model.buses).filter(|on| on.kind == BusKind::I2c);
        let (limit, planned) =
            (limits.map(|on| on.max_hz).min().unwrap_or(u32::MAX), wiring.clock_hz);
        match host::i2c_clock(&wiring.device) {
            Some(hz) if hz > limit => report.fail(format!(
                "{name}: the host clocks it at {hz} Hz, too fast for its chips: on a Raspberry Pi \
                 set dtparam=i2c_arm_baudrate={limit}"
            )),
            Some(hz) if hz != planned => report.warn(format!(
                "{name}: the host clocks it at {hz} Hz, and clock_hz cannot change that: on a \
                 Raspberry Pi set dtparam=i2c_arm_baudrate={planned}, or remove clock_hz"
            )),
            Some(hz) => report.ok(format!("{name}: the host clocks it at {hz} Hz")),
            None => report.warn(format!(
                "{name}: the host does not say what its I2C clock is, so {planned} Hz is assumed: \
                 set clock_hz if you know better"
            )),
        }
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

fn check_priority(config: &Config, report: &mut Report) {
    let by_default = config.buses.iter().filter_map(|bus| bus.wiring.default_priority()).max();
    let Some(priority) = config.timing.realtime_priority.or(by_default) else { return };
    // Root in a container may lack it too, so only trying tells.
    if Priority::is_permitted(priority) {
        return report.ok(format!("real-time priority {priority} is allowed"));
    }
    let effect =
        if by_default.is_some() { ", so a 1-wire chip may flash when it wakes" } else { "" };
    report.warn(format!(
        "real-time priority {priority} is not allowed in this session{effect}: a service needs \
     LimitRTPRIO, which the packaged unit has, and a container --ulimit rtprio={priority}"
    ));
}

fn check_ports(path: &Path, config: &Config, report: &mut Report) {
    let page = config.http.listen;
    let (bound, answers) = (super::page::bind(page).map(drop), || health::ask(page).is_ok());
    let running = bound.is_err() && answers();
    match bound {
        _ if running => report.ok(format!("a ledgate is already serving {page}")),
        Ok(()) => report.ok(format!("{page} is free for the page")),
        Err(error) => report.fail(error),
    }
    // A second socket on a shared port would take unicast packets away from the running show.
    if !running && !Lock::is_on_file(path) {
        check_receivers(config, report);
    }
    if let Ok(probe) = Bound::new(Protocol::ALL[0], ([127, 0, 0, 1], 0).into(), None) {
        match buffer_advice(config, probe.capacity()) {
            Some(advice) => report.warn(advice),
            None => {
                report.ok(format!("a socket's buffer holds about {} packets", probe.capacity()))
            }
        }
    }
}

fn check_receivers(config: &Config, report: &mut Report) {
    // ledgate's sockets share their ports, so only one that does not share can see company.
    let listens = config.listen.addresses().map(|(_, address)| address);
    let shared: Vec<_> = listens
        .filter(|address| {
            UdpSocket::bind(address).is_err_and(|error| error.kind() == io::ErrorKind::AddrInUse)
        })
        .collect();
    let sockets = match sockets::bind(&config.listen) {
        Ok(sockets) => sockets,
        Err(error) => return report.fail(error),
    };
    for Bound { protocol, socket, .. } in sockets {
        let (Ok(address), title) = (socket.local_addr(), protocol.title) else { continue };
        match shared.contains(&address) {
            true => report.warn(shared_ports::notice(protocol, address)),
            false => report.ok(format!("{title} can be received on {address}")),
        }
    }
}

fn check_interfaces(config: &Config, report: &mut Report) {
    let interfaces = match network::interfaces() {
        Ok(interfaces) => interfaces,
        Err(error) => return report.fail(format!("cannot list the network interfaces: {error}")),
    };
    config.listen.missing(&interfaces).into_iter().for_each(|missing| report.fail(missing));
    // The page's socket binds to any address, in case its interface comes up later.
    let page = config.http.listen.ip();
    let mut own = interfaces.iter().flat_map(|interface| &interface.addresses);
    if !page.is_unspecified() && !page.is_loopback() && !own.any(|(ip, _)| *ip == page) {
        report.fail(format!(
            "no interface has the page's address {page}: check listen under [http], or use 0.0.0.0"
        ));
    }
    let links: Vec<_> =
        interfaces.iter().filter(|interface| interface.running && !interface.loopback).collect();
    if links.is_empty() {
        report.warn("no network interface is up, so only this host can send: check the cable");
    }
    for link in links {
        let addresses: Vec<_> = link
            .addresses
            .iter()
            .filter(|(ip, _)| ip.is_ipv4())
            .map(|(ip, _)| ip.to_string())
            .collect();
        if !addresses.is_empty() {
            report.ok(format!("{} is up, as {}", link.name, addresses.join(" and ")));
        }
        let filter = |name: &str| {
            fs::read_to_string(format!("/proc/sys/net/ipv4/conf/{name}/rp_filter"))
                .ok()?
                .trim()
                .parse::<u8>()
                .ok()
        };
        if !addresses.is_empty() && filter("all").max(filter(&link.name)) == Some(1) {
            report.warn(format!(
                "{0} drops packets from consoles in other subnets: run sysctl -w \
                 net.ipv4.conf.all.rp_filter=0 net.ipv4.conf.{0}.rp_filter=0",
                link.name
            ));
        }
    }
    if network::is_behind_container_bridge(&interfaces) {
        report.warn(BRIDGE_WARNING);
    }
}

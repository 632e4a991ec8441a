//! `ledgate doctor`: checks the host against a configuration. It writes to no device, so it is
//! safe beside a running gateway.

mod buses;
mod network;

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use nix::unistd::{AccessFlags, access, geteuid};

use self::buses::check_bus;
use self::network::{check_buffer, check_interfaces, check_receivers};
use super::{CommandResult, health, load, print};
use crate::config::Config;
use crate::control::password::{self, Home};
use crate::gateway::preflight::{self, InUse};
use crate::host::lock::Lock;
use crate::host::page_port;
use crate::host::priority::Priority;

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
        let line = format!("PROBLEM  {}\n", text.as_ref());
        // A bus's own check and the questions of start-up can find the same problem.
        if !self.text.contains(&line) {
            self.text += &line;
            self.problems += 1;
        }
    }
}

pub fn run(path: &Path) -> CommandResult {
    let (_, config) = load(path)?;
    let report = &mut Report::default();
    report.ok(format!("{} is valid", path.display()));
    config.warnings.iter().for_each(|warning| report.warn(warning.in_file(path.display())));
    check_folder(path, report);
    for bus in config.buses.iter().filter(|bus| !bus.wiring.is_sim()) {
        check_bus(bus, report);
    }
    check_priority(&config, report);
    check_start(path, &config, report);
    check_buffer(&config, report);
    check_interfaces(&config, report);
    print(&report.text)?;
    match report.problems {
        0 => Ok(()),
        1 => Err("1 problem keeps this host from running the configuration".to_owned()),
        n => Err(format!("{n} problems keep this host from running the configuration")),
    }
}

fn check_folder(path: &Path, report: &mut Report) {
    let file = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let folder = file.parent().unwrap_or(&file);
    let owner = fs::metadata(&file).map_or(0, |file| file.uid());
    if geteuid().is_root() && owner != 0 {
        report.warn(format!(
            "root may use every device, so this proves little about the file's owner: run it \
             again with sudo -u '#{owner}'"
        ));
    }
    match access(folder, AccessFlags::W_OK) {
        Ok(()) => report.ok(format!("{} is writable, so changes can be saved", folder.display())),
        Err(error) => report.warn(format!(
            "{} is not writable ({}), so the page cannot save: give it to ledgate's user",
            folder.display(),
            error.desc()
        )),
    }
}

/// Asks what start-up asks. What a running ledgate holds is not tried, if it runs this file or serves
/// this file's page. So a draft of its configuration can be checked beside it.
fn check_start(path: &Path, config: &Config, report: &mut Report) {
    let password_file = std::env::var_os("LEDGATE_ADMIN_PASSWORD_FILE")
        .map_or_else(|| path.with_file_name(password::FILE_NAME), Into::into);
    let page = config.http.listen;
    let is_serving = page_port::bind(page).is_err() && health::ask(page).is_ok();
    // A second socket on a shared port would take unicast packets away from the running show.
    let is_running = is_serving || Lock::is_on_file(path);
    let in_use = InUse { page_port: is_serving, input_ports: is_running, devices: is_running };
    for obstacle in preflight::obstacles(config, &Home::choose(Some(password_file)), in_use) {
        report.fail(obstacle.words);
    }
    if is_serving {
        report.ok(format!("a ledgate is already serving {page}"));
    } else if page_port::bind(page).is_ok() {
        report.ok(format!("{page} is free for the page"));
    }
    if !is_running {
        check_receivers(config, report);
    }
}

fn check_priority(config: &Config, report: &mut Report) {
    let by_default = config.buses.iter().filter_map(|bus| bus.wiring.default_priority()).max();
    let Some(priority) = config.timing.realtime_priority.or(by_default) else { return };
    // Root in a container may lack the right too, so only trying tells.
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

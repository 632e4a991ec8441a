//! The questions that decide whether ledgate can start. Start-up, Restart and `doctor` all ask
//! them here, so they cannot disagree.

use crate::config::Config;
use crate::control::password::Home;
use crate::hardware::bus::lock_claims;
use crate::host::page_port;
use crate::input::sockets;
use crate::model::words::Quoted;

/// What an obstacle does to a gateway that starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    NoStart,
    /// The rig lights, but nobody can use the page until the obstacle is gone.
    NoPage,
    /// One bus has a fault until the obstacle is gone.
    DarkBus,
}

pub struct Obstacle {
    pub effect: Effect,
    /// What is wrong, and what to do.
    pub words: String,
}

/// What the running gateway holds already. That is free for its next run, and is not tried.
#[derive(Default, Clone, Copy)]
pub struct InUse {
    pub page_port: bool,
    pub input_ports: bool,
    pub devices: bool,
}

/// Everything that would hinder a start with this configuration. Asking changes nothing.
pub fn obstacles(config: &Config, password: &Home, in_use: InUse) -> Vec<Obstacle> {
    let mut found = Vec::new();
    let mut add = |effect, words| found.push(Obstacle { effect, words });
    if !in_use.input_ports
        && let Err(words) = sockets::bind(&config.listen)
    {
        add(Effect::NoStart, words);
    }
    if !in_use.page_port
        && let Err(words) = page_port::bind(config.http.listen)
    {
        add(Effect::NoPage, words);
    }
    if config.http.needs_password()
        && let Err(fault) = password.probe()
    {
        add(Effect::NoPage, fault.to_string());
    }
    for bus in config.buses.iter().filter(|_| !in_use.devices) {
        if let Err(fault) = lock_claims(&bus.wiring) {
            add(Effect::DarkBus, format!("bus {}: {fault}", Quoted(&bus.name)));
        }
    }
    found
}

//! What is settled when ledgate starts, and only a restart changes.

use std::net::SocketAddr;
use std::time::Instant;

use crate::config::{Config, Http};
use crate::hardware::findings;
use crate::input::sockets::{BYTES_PER_PACKET, Bound};
use crate::input::{Listen, Protocol};

/// More warnings than this would bury the rest of the log. `ledgate check` prints them all.
const MAX_LOGGED_WARNINGS: usize = 20;

pub struct Startup {
    pub at: Instant,
    pub http: Http,
    pub listen: Listen,
    /// The addresses that the receiving sockets are bound to.
    pub listening: Vec<(Protocol, SocketAddr)>,
    /// The address that the page is bound to.
    pub page: SocketAddr,
    /// How many packets the smallest socket buffer holds.
    socket_capacity: usize,
    pub default_name: String,
}

impl Startup {
    pub fn new(config: &Config, sockets: &[Bound], page: SocketAddr) -> Self {
        let address = |bound: &Bound| Some((bound.protocol, bound.socket.local_addr().ok()?));
        Self {
            at: Instant::now(),
            http: config.http,
            listen: config.listen.clone(),
            listening: sockets.iter().filter_map(address).collect(),
            page,
            socket_capacity: sockets.iter().map(Bound::capacity).min().unwrap_or(usize::MAX),
            default_name: crate::host::identity::default_name(),
        }
    }

    /// The gateway's name under a configuration.
    pub fn name<'a>(&'a self, config: &'a Config) -> &'a str {
        config.node_name.as_ref().unwrap_or(&self.default_name)
    }

    pub fn needs_restart(&self, config: &Config) -> Vec<&'static str> {
        config.needs_restart((&self.http, &self.listen))
    }

    pub fn buffer_advice(&self, config: &Config) -> Option<String> {
        buffer_advice(config, self.socket_capacity)
    }

    pub fn log_advice(&self, config: &Config) {
        for warning in config.warnings.iter().take(MAX_LOGGED_WARNINGS) {
            tracing::warn!("{warning}");
        }
        for notice in config.buses.iter().flat_map(|bus| findings::notices(bus)) {
            tracing::warn!("{notice}");
        }
        if let Some(advice) = self.buffer_advice(config) {
            tracing::warn!("{advice}");
        }
        for setting in self.needs_restart(config) {
            tracing::warn!("{setting} has changed, and takes effect when ledgate is restarted");
        }
    }
}

/// Advice on the kernel's limit, if one frame of every universe would not fit a socket's buffer at
/// once.
pub fn buffer_advice(config: &Config, capacity: usize) -> Option<String> {
    let universes = config.universes.len();
    let bytes = (universes * BYTES_PER_PACKET).next_power_of_two();
    (universes > capacity).then(|| {
        format!(
            "the socket buffer holds about {capacity} packets, and a frame has {universes}: run \
             sysctl -w net.core.rmem_max={bytes} on the host, and restart ledgate"
        )
    })
}

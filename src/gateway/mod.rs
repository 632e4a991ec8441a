//! The wiring of the parts: the frame thread, the bus workers, and the tasks that look after them.

pub mod change;
mod frames;
pub mod metrics;
mod network;
mod node;
pub mod pipeline;
pub mod status;
pub mod testing;
pub mod trace;
mod watch;
mod workers;

use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use tokio::sync::mpsc;
use tokio::task::JoinSet;

use self::change::Store;
use self::frames::Frames;
use self::metrics::Histograms;
use self::pipeline::{Pipeline, Running};
use self::workers::{PanicReporter, Workers};
use crate::address;
use crate::config::file::ConfigText;
use crate::config::{Config, Http};
use crate::input::artnet::Indicators;
use crate::input::network::{Interface, interfaces};
use crate::input::sockets::{self, BYTES_PER_PACKET};
use crate::input::{Listen, Protocol};

/// The running gateway, as the admin side sees it.
pub struct Gateway {
    frames: Frames,
    /// Held for the whole of a change, so that changes happen one at a time.
    store: tokio::sync::Mutex<Store>,
    state: Mutex<State>,
    histograms: Mutex<Histograms>,
    /// The settings that only a restart changes, as they were at start.
    fixed: (Http, Listen),
    /// The addresses that the receiving sockets are bound to.
    pub listening: Vec<(Protocol, SocketAddr)>,
    /// The address that the page is bound to.
    page: SocketAddr,
    /// How many packets the smallest socket buffer holds.
    socket_capacity: usize,
    default_name: String,
    started: Instant,
}

/// What the admin side's tasks tell each other.
struct State {
    running: Arc<Running>,
    revision: String,
    /// The file no longer says what is running.
    file_differs: bool,
    reload_error: Option<String>,
    programming_error: Option<String>,
    indicators: Indicators,
    network_notices: Vec<String>,
    multicast_interfaces: Vec<String>,
    interfaces: Vec<Interface>,
}

/// Waits for the end of anything that the gateway cannot do without.
pub struct Supervisor {
    pub tasks: JoinSet<()>,
    deaths: mpsc::UnboundedReceiver<String>,
}

impl Supervisor {
    /// Names what has died.
    pub async fn death(&mut self) -> String {
        tokio::select! {
            Some(thread) = self.deaths.recv() => thread,
            _ = self.tasks.join_next() => "a background task".to_owned(),
        }
    }
}

impl Gateway {
    /// Starts everything but the HTTP server. Without a `path`, changes live in memory only.
    pub fn start(
        path: Option<PathBuf>,
        source: ConfigText,
        config: Config,
        page: SocketAddr,
    ) -> Result<(Arc<Self>, Supervisor), String> {
        let no_thread = |error| format!("cannot start a thread: {error}");
        let (config, started) = (Arc::new(config), Instant::now());
        let sockets = sockets::bind(&config.listen)?;
        let listening = sockets
            .iter()
            .filter_map(|s| Some((s.protocol, s.socket.local_addr().ok()?)))
            .collect();
        let socket_capacity =
            sockets.iter().map(sockets::Bound::capacity).min().unwrap_or(usize::MAX);
        let artnet = sockets.iter().find(|bound| bound.protocol == Protocol::ArtNet);
        let artnet = artnet.map(|bound| bound.socket.try_clone()).transpose().map_err(no_thread)?;

        let ((died, deaths), (requests, asked)) = (mpsc::unbounded_channel(), mpsc::channel(64));
        let mut workers = Workers::new(died.clone());
        let running = workers.assign(config.clone()).map_err(no_thread)?;
        let (pipeline, reporter) = (
            Pipeline::new(running.clone(), started),
            PanicReporter { thread: "the frame thread".into(), deaths: died },
        );
        let state = State {
            running,
            revision: source.revision(),
            file_differs: false,
            reload_error: None,
            programming_error: None,
            indicators: Indicators::Normal,
            network_notices: Vec::new(),
            multicast_interfaces: Vec::new(),
            interfaces: interfaces().unwrap_or_default(),
        };
        let gateway = Arc::new(Self {
            frames: Frames::spawn(pipeline, sockets, requests, reporter).map_err(no_thread)?,
            store: Store { path, source, workers }.into(),
            state: state.into(),
            histograms: Mutex::default(),
            fixed: (config.http, config.listen.clone()),
            listening,
            page,
            socket_capacity,
            default_name: node::default_name(),
            started,
        });
        gateway.log_advice(&config);
        let mut tasks = JoinSet::new();
        tasks.spawn(network::keep(gateway.clone()));
        tasks.spawn(watch::keep(gateway.clone()));
        if let Some(socket) = artnet {
            tasks.spawn(node::serve(gateway.clone(), socket, asked));
        }
        Ok((gateway, Supervisor { tasks, deaths }))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn running(&self) -> Arc<Running> {
        self.state().running.clone()
    }

    fn name<'a>(&'a self, config: &'a Config) -> &'a str {
        config.node_name.as_ref().unwrap_or(&self.default_name)
    }

    /// Where a console can send.
    pub fn addresses(&self) -> Vec<IpAddr> {
        let inputs = self.listening.iter().map(|(_, address)| address.ip());
        address::for_consoles(inputs, &self.state().interfaces)
    }

    /// Where a browser can open the page.
    pub fn page_urls(&self) -> Vec<String> {
        address::page_urls(self.page, &self.state().interfaces)
    }

    fn needs_restart(&self, config: &Config) -> Vec<&'static str> {
        config.needs_restart((&self.fixed.0, &self.fixed.1))
    }

    fn log_advice(&self, config: &Config) {
        for warning in config.warnings.iter().take(20) {
            tracing::warn!("{warning}");
        }
        if let Some(advice) = buffer_advice(config, self.socket_capacity) {
            tracing::warn!("{advice}");
        }
        for setting in self.needs_restart(config) {
            tracing::warn!("{setting} has changed, and takes effect when ledgate is restarted");
        }
    }

    /// Stops the buses, as `on_exit` says. No change is made after this.
    pub async fn stop(&self) {
        let mut store = self.store.lock().await;
        let hold = self.running().config.timing.hold_at_exit;
        store.workers.dismiss(&[], hold).await;
        std::mem::forget(store);
    }
}

/// What to raise if one frame of every universe, sent at once, would not fit a socket's buffer.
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

//! Starts the parts of a gateway, restarts them, and feeds the watchdog.

pub mod handover;
pub mod preflight;
pub mod restart;
mod watchdog;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use tokio::sync::Notify;

use self::handover::Handover;
use crate::config::Config;
use crate::console::answers::{Answerer, RequestQueue, request_queues};
use crate::console::node::ArtNetNode;
use crate::control::history::{History, saved};
use crate::control::overrides::{Layers, Overrides};
use crate::control::password::Password;
use crate::control::store::{Parts, Store, Stored};
use crate::engine::frames::Frames;
use crate::engine::network::Network;
use crate::engine::startup::Startup;
use crate::engine::workers::Workers;
use crate::host::identity;
use crate::host::supervisor::Supervisor;
use crate::input::{Protocol, sockets};
use crate::observe::Observer;
use crate::observe::metrics::Metrics;
use crate::observe::watcher::Watcher;
use crate::player::Player;

/// The parts of the running gateway, as the admin side sees them.
pub struct Gateway {
    pub startup: Arc<Startup>,
    pub frames: Arc<Frames>,
    pub workers: Arc<Workers>,
    pub store: Arc<Store>,
    pub password: Arc<Password>,
    pub staff_password: Arc<Password>,
    pub player: Arc<Player>,
    pub overrides: Arc<Overrides>,
    pub network: Arc<Network>,
    pub observer: Arc<Observer>,
    pub metrics: Arc<Metrics>,
    pub history: Arc<History>,
    pub watcher: Arc<Watcher>,
    pub restart_wanted: Notify,
}

impl Gateway {
    /// Starts everything but the HTTP server.
    pub fn start(
        stored: Stored,
        mut config: Config,
        page: SocketAddr,
        password: Arc<Password>,
        mut handover: Handover,
    ) -> Result<(Arc<Self>, Supervisor), String> {
        let no_thread = |error| format!("cannot start a thread: {error}");
        handover.keep_lit(&mut config.timing);
        let config = Arc::new(config);
        let sockets = sockets::bind(&config.listen)?;
        let startup = Arc::new(Startup::new(&config, &sockets, page));
        let (requests, answering) = request_queues(&sockets).map_err(no_thread)?;

        let beginning = handover.beginning();
        let history = Arc::new(handover.history.resume());
        let mut supervisor = Supervisor::default();
        supervisor.watch_every_task();
        let (workers, running) =
            Workers::start(config.clone(), supervisor.threads()).map_err(no_thread)?;
        let workers = Arc::new(workers);
        let layers = Layers::restore(handover.overrides, &config, Instant::now());
        let frames = Frames::spawn(
            running,
            &handover.universes,
            layers.tests(),
            sockets,
            requests,
            &supervisor.threads(),
        );
        let frames = Arc::new(frames.map_err(no_thread)?);
        let overrides = Arc::new(Overrides::new(frames.clone(), layers));
        let uid_base = identity::uid_base(stored.path.as_deref());
        let parts = Parts {
            startup: startup.clone(),
            frames: frames.clone(),
            workers: workers.clone(),
            overrides: overrides.clone(),
            history: history.clone(),
        };
        let store = Arc::new(Store::new(stored, parts));
        let player =
            Arc::new(Player::start(store.path(), frames.clone(), history.clone(), beginning));
        let staff_password = Arc::new(Password::for_staff(store.path()));
        let network = Arc::new(Network::new(startup.clone()));
        let node = Arc::new(ArtNetNode::new(
            startup.clone(),
            frames.clone(),
            store.clone(),
            overrides.clone(),
            uid_base,
        ));
        let metrics = Arc::new(Metrics::default());
        startup.log_advice(&config);

        let tasks = &mut supervisor.tasks;
        tasks.spawn(network.clone().follow(frames.clone()));
        tasks.spawn(watchdog::run(frames.clone(), metrics.clone()));
        tasks.spawn(watchdog::look_for_hand_edits(store.clone(), password.clone()));
        for RequestQueue { protocol, socket, asked } in answering {
            if protocol == Protocol::ArtNet {
                tasks.spawn(node.clone().serve(socket, asked));
                continue;
            }
            let answerer = Answerer {
                protocol,
                socket,
                startup: startup.clone(),
                frames: frames.clone(),
                network: network.clone(),
            };
            tasks.spawn(answerer.serve(asked));
        }
        tasks.spawn(player.clone().run());
        tasks.spawn(player.clone().follow_triggers());
        tasks.spawn(player.clone().keep_files());
        tasks.spawn(saved::save_regularly(history.clone()));
        let observer = Arc::new(Observer {
            startup: startup.clone(),
            frames: frames.clone(),
            store: store.clone(),
            password: password.clone(),
            player: player.clone(),
            network: network.clone(),
            node,
        });
        let watcher = Arc::new(Watcher::new(observer.clone(), history.clone()));
        tasks.spawn(watcher.clone().run());
        let restart_wanted = Notify::new();
        let gateway = Arc::new(Self {
            startup,
            frames,
            workers,
            store,
            password,
            staff_password,
            player,
            overrides,
            network,
            observer,
            metrics,
            history,
            watcher,
            restart_wanted,
        });
        Ok((gateway, supervisor))
    }
}

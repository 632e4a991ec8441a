//! The parts that only read: the status, Trace, the metrics, and the watcher that fills the history.

pub mod metrics;
pub mod status;
pub mod trace;
pub mod watcher;

use std::sync::Arc;

use crate::console::node::ArtNetNode;
use crate::control::password::Password;
use crate::control::store::Store;
use crate::engine::frames::Frames;
use crate::engine::network::Network;
use crate::engine::startup::Startup;
use crate::player::Player;

/// The parts of the gateway that the status is read from.
pub struct Observer {
    pub startup: Arc<Startup>,
    pub frames: Arc<Frames>,
    pub store: Arc<Store>,
    pub password: Arc<Password>,
    pub player: Arc<Player>,
    pub network: Arc<Network>,
    pub node: Arc<ArtNetNode>,
}

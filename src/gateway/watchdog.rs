//! Housekeeping: the service manager's watchdog, stuck buses, hand edits and the histograms.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use sd_notify::NotifyState;

use crate::control::password::Password;
use crate::control::store::Store;
use crate::engine::frames::Frames;
use crate::engine::running::Running;
use crate::observe::metrics::Metrics;

const CHECK_EVERY: Duration = Duration::from_secs(2);

/// Nothing here may wait for a disk: a restart would not cure one, and would interrupt the show.
pub(super) async fn run(frames: Arc<Frames>, metrics: Arc<Metrics>) {
    let watchdog = sd_notify::watchdog_enabled();
    let pause = watchdog.map_or(CHECK_EVERY, |period| CHECK_EVERY.min(period / 3));
    let mut stuck = HashSet::new();
    loop {
        stuck = stuck_buses(&frames.running(), &stuck);
        // The watchdog is fed only while the frame thread answers and no worker is stuck.
        if watchdog.is_some() && stuck.is_empty() && frames.ping().await.is_ok() {
            drop(sd_notify::notify(&[NotifyState::Watchdog]));
        }
        metrics.collect_histograms(&frames.running());
        tokio::time::sleep(pause).await;
    }
}

pub(super) async fn look_for_hand_edits(store: Arc<Store>, password: Arc<Password>) {
    loop {
        store.look_for_hand_edit().await;
        password.recover().await;
        tokio::time::sleep(CHECK_EVERY).await;
    }
}

/// The names of the buses that are stuck. A stuck bus that is not in `known` is logged.
fn stuck_buses(running: &Running, known: &HashSet<String>) -> HashSet<String> {
    let now = Instant::now();
    let mut stuck = HashSet::new();
    for bus in running.buses.iter().filter(|bus| bus.mailbox.stats.is_stuck(now)) {
        let name = &bus.config.bus.name;
        if let Some(fault) = bus.mailbox.stats.fault(now).filter(|_| !known.contains(name)) {
            tracing::error!(bus = name, "{fault}");
        }
        stuck.insert(name.clone());
    }
    stuck
}

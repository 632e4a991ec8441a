//! Housekeeping: the service manager's watchdog, stuck buses, hand edits and the histograms.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use sd_notify::NotifyState;

use super::Gateway;

const LOOK_EVERY: Duration = Duration::from_secs(2);

pub(super) async fn keep(gateway: Arc<Gateway>) {
    let watchdog = sd_notify::watchdog_enabled();
    let (mut stuck, mut file_stamp) = (HashSet::new(), None);
    loop {
        let (running, now) = (gateway.running(), Instant::now());
        let was_stuck = std::mem::take(&mut stuck);
        for (bus_config, mailbox) in
            running.buses.iter().filter(|(_, mailbox)| mailbox.stats.is_stuck(now))
        {
            if let Some(fault) =
                mailbox.stats.fault(now).filter(|_| !was_stuck.contains(&bus_config.bus.name))
            {
                tracing::error!(bus = bus_config.bus.name, "{fault}");
            }
            stuck.insert(bus_config.bus.name.clone());
        }
        // The watchdog is fed only while the frame thread answers and every worker gets on.
        if watchdog.is_some() && stuck.is_empty() {
            gateway.frames.ask(|_, _| ()).await;
            drop(sd_notify::notify(&[NotifyState::Watchdog]));
        }
        gateway.collect_histograms();

        // A change under way holds the store, and leaves the file and the rig alike.
        if let Ok(store) = gateway.store.try_lock() {
            let metadata = store.path.as_ref().and_then(|path| path.metadata().ok());
            let stamp = metadata.map(|metadata| (metadata.len(), metadata.modified().ok()));
            if std::mem::replace(&mut file_stamp, stamp).is_none_or(|old| Some(old) != stamp)
                && stamp.is_some()
            {
                let differs =
                    store.on_disk().await.is_none_or(|file| file.text != store.source.text);
                gateway.state().file_differs = differs;
            }
        }
        tokio::time::sleep(watchdog.map_or(LOOK_EVERY, |period| LOOK_EVERY.min(period / 3))).await;
    }
}

//! Keeps one worker for each bus, across changes of configuration.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::running::Running;
use super::supervisor::Threads;
use crate::config::Config;
use crate::index::IndexVec;
use crate::output::{RunningBus, Worker};
use crate::rig::Bus;

/// A stuck bus must not keep the gateway from stopping.
const STOP_TIMEOUT: Duration = Duration::from_secs(3);

pub struct Workers {
    /// By the device that each holds, so that renaming a bus disturbs nothing.
    by_device: HashMap<String, Worker>,
    threads: Threads,
}

fn identity(bus: &Bus) -> String {
    match crate::bus::Claim::all_of(&bus.wiring).first() {
        Some(device) => format!("device {device}"),
        None => format!("virtual {}", bus.name),
    }
}

impl Workers {
    pub fn new(threads: Threads) -> Self {
        Self { by_device: HashMap::new(), threads }
    }

    /// Finds or starts a worker for each bus. None changes what it does until it is posted its configuration.
    pub fn assign(&mut self, config: Arc<Config>) -> io::Result<Arc<Running>> {
        let mut buses = IndexVec::new();
        for bus in &config.buses {
            let identity = identity(bus);
            if !self.by_device.contains_key(&identity) {
                let reporter = self.threads.reporter(format!("the worker of bus {:?}", bus.name));
                self.by_device.insert(identity.clone(), Worker::spawn(bus, reporter)?);
            }
            let mailbox = self.by_device[&identity].mailbox.clone();
            buses.push(RunningBus::new(bus.clone(), config.timing, mailbox));
        }
        Ok(Arc::new(Running { config, buses }))
    }

    /// Stops the workers that `keep` has no bus for, with their chips lit or dark.
    pub async fn dismiss(&mut self, keep: &[Arc<Bus>], hold: bool) {
        let keep: Vec<_> = keep.iter().map(|bus| identity(bus)).collect();
        let leaving: Vec<_> =
            self.by_device.extract_if(|identity, _| !keep.contains(identity)).collect();
        leaving.iter().for_each(|(_, worker)| worker.stop(hold));
        let give_up = Instant::now() + STOP_TIMEOUT;
        while let Some((identity, _)) = leaving.iter().find(|(_, worker)| !worker.has_stopped()) {
            if Instant::now() > give_up {
                tracing::error!("{identity} is stuck, so its chips stay as they are");
                return;
            }
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gateway::pipeline::Pipeline;
    use crate::gateway::supervisor::Supervisor;

    #[tokio::test]
    async fn a_worker_that_panics_is_reported_to_the_supervisor() {
        let text = "version = 1\n[[bus]]\nname = 'b'\nkind = 'spi3'\ndevice = \
                    'sim'\n[[chip]]\nname = 'c'\nmodel = 'lv5239'\nbus = 'b'";
        let mut config = Config::parse(text).unwrap();
        // No valid configuration gives a chip channels that its bus does not have.
        Arc::make_mut(&mut config.buses[0]).chips[0].first = 1000;
        let mut supervisor = Supervisor::default();
        supervisor.tasks.spawn(std::future::pending());
        let running = Workers::new(supervisor.threads()).assign(config.into()).unwrap();
        let _pipeline = Pipeline::start(running, Instant::now());
        assert_eq!(supervisor.death().await, "the worker of bus \"b\"");
    }
}

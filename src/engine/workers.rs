//! Keeps one worker for each bus, across changes of configuration.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::running::Running;
use crate::config::Config;
use crate::hardware::bus::Claim;
use crate::hardware::rig::Bus;
use crate::host::supervisor::Threads;
use crate::model::index::{BusIndex, IndexVec};
use crate::model::words::Quoted;
use crate::output::{RunningBus, Worker};

/// A stuck bus must not keep the gateway from stopping.
const STOP_TIMEOUT: Duration = Duration::from_secs(3);
const CHECK_EVERY: Duration = Duration::from_millis(2);

pub struct Workers {
    /// The lock is never held during a wait, so that the buses can be stopped at any moment.
    state: Mutex<Pool>,
    threads: Threads,
}

#[derive(Default)]
struct Pool {
    workers: Vec<Arc<NamedWorker>>,
    hold_at_exit: bool,
    has_stopped: bool,
}

struct NamedWorker {
    worker: Worker,
    /// The device or the virtual bus that the worker serves, for the log.
    name: String,
}

/// What makes a bus of one configuration the same as a bus of the next.
#[derive(PartialEq, Eq, Hash)]
enum BusIdentity {
    /// A real bus is known by its device and not by its name, so that renaming it disturbs nothing.
    Device(Claim),
    Virtual(String),
}

impl BusIdentity {
    fn as_spelt(bus: &Bus) -> Self {
        match Claim::all_of(&bus.wiring).into_iter().next() {
            Some(claim) => Self::Device(claim),
            None => Self::Virtual(bus.name.clone()),
        }
    }

    fn resolved(bus: &Bus) -> Self {
        match Self::as_spelt(bus) {
            Self::Device(claim) => Self::Device(claim.resolved()),
            virtual_bus => virtual_bus,
        }
    }
}

/// For each bus of `config`, the bus of `old` whose worker it takes over.
fn predecessors(config: &Config, old: &Config) -> IndexVec<BusIndex, Option<BusIndex>> {
    let mut found: IndexVec<BusIndex, _> = config.buses.iter().map(|_| None).collect();
    // Spelling comes first, because two buses may reach one device by different links.
    for identity in [BusIdentity::as_spelt, BusIdentity::resolved] {
        let mut free = HashMap::new();
        for (index, bus) in old.buses.iter_enumerated() {
            if !found.contains(&Some(index)) {
                free.insert(identity(bus), index);
            }
        }
        for (index, bus) in config.buses.iter_enumerated() {
            if found[index].is_none() {
                found[index] = free.remove(&identity(bus));
            }
        }
    }
    found
}

impl Workers {
    /// Starts a worker for each bus. A worker does nothing until it is posted its configuration.
    pub fn start(config: Arc<Config>, threads: Threads) -> io::Result<(Self, Arc<Running>)> {
        let state = Pool { hold_at_exit: config.timing.hold_at_exit, ..Pool::default() };
        let workers = Self { state: Mutex::new(state), threads };
        let mut buses = IndexVec::new();
        for bus in &config.buses {
            buses.push(workers.spawn(bus, &config)?);
        }
        Ok((workers, Arc::new(Running { config, buses })))
    }

    fn state(&self) -> MutexGuard<'_, Pool> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Finds each bus's worker among those of `old`, or starts one. A worker carries on as before
    /// until it is posted its configuration. This follows links, and so may wait for a disk.
    pub fn assign(&self, config: Arc<Config>, old: &Running) -> io::Result<Arc<Running>> {
        let mut buses = IndexVec::new();
        for (bus, predecessor) in config.buses.iter().zip(predecessors(&config, &old.config)) {
            buses.push(match predecessor {
                Some(index) => {
                    RunningBus::new(bus.clone(), config.timing, old.buses[index].mailbox.clone())
                }
                None => self.spawn(bus, &config)?,
            });
        }
        Ok(Arc::new(Running { config, buses }))
    }

    fn spawn(&self, bus: &Arc<Bus>, config: &Config) -> io::Result<RunningBus> {
        let reporter = self.threads.reporter(format!("the worker of bus {:?}", bus.name));
        let worker = Worker::spawn(bus, reporter)?;
        let mailbox = worker.mailbox.clone();
        let name = match BusIdentity::as_spelt(bus) {
            BusIdentity::Device(claim) => claim.to_string(),
            BusIdentity::Virtual(name) => format!("virtual bus {}", Quoted(&name)),
        };
        let mut state = self.state();
        // A change that was under way must not light anything after the end.
        if state.has_stopped {
            worker.stop(state.hold_at_exit);
        }
        state.workers.push(Arc::new(NamedWorker { worker, name }));
        Ok(RunningBus::new(bus.clone(), config.timing, mailbox))
    }

    /// Darkens and stops the workers that `next` has no bus for. Call it before `next` runs, since
    /// a worker that leaves may share a line, a PWM output or chips with a bus of `next`.
    pub async fn make_way_for(&self, next: &Running) {
        let stays = |named: &NamedWorker| {
            next.buses.iter().any(|bus| Arc::ptr_eq(&bus.mailbox, &named.worker.mailbox))
        };
        let mut leavers = self.state().workers.clone();
        leavers.retain(|named| !stays(named));
        for leaver in &leavers {
            leaver.worker.stop(false);
        }
        let give_up = Instant::now() + STOP_TIMEOUT;
        while must_wait(&leavers, give_up) {
            tokio::time::sleep(CHECK_EVERY).await;
        }
        let mut state = self.state();
        state.workers.retain(|named| stays(named));
        state.hold_at_exit = next.config.timing.hold_at_exit;
    }

    /// Lets each bus finish its write, and keeps it from beginning another until it is resumed or
    /// stopped. The chips stay as they are.
    pub async fn pause(&self) -> Result<(), String> {
        let workers = self.state().workers.clone();
        for named in &workers {
            named.worker.mailbox.set_paused(true);
        }
        let give_up = Instant::now() + STOP_TIMEOUT;
        while let Some(busy) = workers.iter().find(|named| named.worker.mailbox.is_in_turn()) {
            if Instant::now() >= give_up {
                return Err(format!("{} is stuck in a write", busy.name));
            }
            tokio::time::sleep(CHECK_EVERY).await;
        }
        Ok(())
    }

    pub fn resume(&self) {
        for named in &self.state().workers {
            named.worker.mailbox.set_paused(false);
        }
    }

    /// Stops every bus for good, lit or dark as `on_exit` says. This waits for the workers, and for
    /// nothing else.
    pub fn stop(&self) {
        let mut state = self.state();
        state.has_stopped = true;
        for named in &state.workers {
            named.worker.stop(state.hold_at_exit);
        }
        let workers = state.workers.clone();
        drop(state);
        let give_up = Instant::now() + STOP_TIMEOUT;
        while must_wait(&workers, give_up) {
            std::thread::sleep(CHECK_EVERY);
        }
    }
}

/// Whether any of the workers is still running and has time left. A worker whose time is up is
/// logged.
fn must_wait(stopping: &[Arc<NamedWorker>], give_up: Instant) -> bool {
    for named in stopping.iter().filter(|named| !named.worker.has_stopped()) {
        if Instant::now() < give_up {
            return true;
        }
        tracing::error!("{} is stuck, so its chips stay as they are", named.name);
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::pipeline::Pipeline;
    use crate::host::supervisor::Supervisor;

    #[tokio::test]
    async fn a_worker_that_panics_is_reported_to_the_supervisor() {
        let text = "version = 1\n[[bus]]\nname = 'b'\nkind = 'spi3'\ndevice = \
                    'sim'\n[[chip]]\nname = 'c'\nmodel = 'lv5239'\nbus = 'b'";
        let mut config = Config::parse(text).unwrap();
        // No valid configuration gives a chip channels that its bus does not have.
        Arc::make_mut(&mut config.buses[0]).chips[0].first = 1000;
        let mut supervisor = Supervisor::default();
        supervisor.tasks.spawn(std::future::pending());
        let (_workers, running) = Workers::start(config.into(), supervisor.threads()).unwrap();
        let _pipeline = Pipeline::start(running, Instant::now());
        assert_eq!(supervisor.death().await, "the worker of bus \"b\"");
    }
}

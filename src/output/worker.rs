//! The thread that serves one bus.

use std::io;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Instant;

use thread_priority::{
    NormalThreadSchedulePolicy, RealtimeThreadSchedulePolicy, ThreadPriority, ThreadSchedulePolicy,
};

use super::flusher::Flusher;
use super::mailbox::{BusConfig, Frame, Mailbox, Stop};
use crate::bus::{Linux, Port};
use crate::sim::{Part, VirtualBus};

const STACK_BYTES: usize = 512 << 10;

#[derive(Debug)]
pub struct Worker {
    pub mailbox: Arc<Mailbox>,
    thread: JoinHandle<()>,
}

impl Worker {
    /// The worker does nothing until a configuration is posted to it. It keeps `guard` until its thread ends.
    pub fn spawn(is_sim: bool, guard: impl Send + 'static) -> io::Result<Self> {
        let mailbox = Arc::new(Mailbox::default());
        let inbox = mailbox.clone();
        let thread =
            thread::Builder::new().name("bus".into()).stack_size(STACK_BYTES).spawn(move || {
                let _guard = guard;
                if is_sim { serve::<Virtual>(&inbox) } else { serve::<Linux>(&inbox) }
            })?;
        mailbox.worker.get_or_init(|| thread.thread().clone());
        Ok(Self { mailbox, thread })
    }

    /// Asks it to finish, leaving its chips lit or dark.
    pub fn stop(&self, hold: bool) {
        self.mailbox.lock().stop = Some(if hold { Stop::Hold } else { Stop::Dark });
        self.mailbox.wake();
    }

    pub fn has_stopped(&self) -> bool {
        self.thread.is_finished()
    }
}

/// What a bus is connected to.
trait Host {
    fn new(config: &BusConfig) -> Self;
    fn port(&mut self) -> &mut impl Port;
    fn fit(&mut self, _job: &BusConfig) {}
    fn flushed(&mut self, _flusher: &Flusher) {}
}

impl Host for Linux {
    fn new(config: &BusConfig) -> Self {
        Self::new(&config.bus.wiring)
    }

    fn port(&mut self) -> &mut impl Port {
        self
    }
}

struct Virtual {
    rig: VirtualBus,
    levels: Vec<u16>,
}

impl Host for Virtual {
    fn new(config: &BusConfig) -> Self {
        Self { rig: VirtualBus::new(&config.bus.wiring, Instant::now()), levels: Vec::new() }
    }

    fn port(&mut self) -> &mut impl Port {
        &mut self.rig
    }

    fn fit(&mut self, config: &BusConfig) {
        self.rig.fit(config.bus.parts());
        self.levels = vec![0; config.bus.parts().map(|part| part.outputs).max().unwrap_or(0)];
    }

    fn flushed(&mut self, flusher: &Flusher) {
        let view = &flusher.config().view;
        self.rig.settle();
        for &chip in flusher.flushed() {
            let levels = &mut self.levels[..view.outputs(chip)];
            self.rig.levels(chip.index(), levels);
            view.shown(chip, levels);
        }
        if let Some(rule) = self.rig.broken() {
            view.broken.get_or_init(|| rule);
        }
    }
}

impl crate::rig::Bus {
    /// Its chips, as a virtual rig needs to know them.
    pub fn parts(&self) -> impl Iterator<Item = Part> {
        let chips = self.chips.iter();
        chips.map(|c| Part { model: c.model.name, address: c.address, outputs: c.driver.outputs() })
    }
}

fn serve<H: Host>(mailbox: &Arc<Mailbox>) {
    let mut frame = Frame::default();
    let mut running: Option<(Flusher, H)> = None;
    let mut priority = None;
    loop {
        let (config, stop) = mailbox.collect(&mut frame);
        let now = Instant::now();
        if let Some(config) = config {
            if std::mem::replace(&mut priority, config.timing.realtime_priority) != priority {
                set_priority(&config.bus.name, priority);
            }
            if let Some((flusher, host)) = &mut running {
                flusher.reconfigure(config.clone(), host.port(), now);
            }
            let start = || (Flusher::new(config.clone(), mailbox.clone(), now), H::new(&config));
            running.get_or_insert_with(start).1.fit(&config);
        }
        let mut wake_at = None;
        if let Some((flusher, host)) = &mut running {
            if frame.since.is_some() {
                flusher.accept(&mut frame);
            }
            if let Some(stop) = stop {
                flusher.stop(stop, host.port(), now);
            } else if flusher.step(host.port(), now) {
                host.flushed(flusher);
                continue;
            }
            wake_at = flusher.next_step(now);
        }
        match wake_at {
            _ if stop.is_some() => return,
            Some(at) => thread::park_timeout(at.saturating_duration_since(now)),
            None => thread::park(),
        }
    }
}

fn set_priority(bus: &str, priority: Option<u8>) {
    let (value, policy) = match priority.and_then(|priority| priority.try_into().ok()) {
        Some(value) => (
            ThreadPriority::Crossplatform(value),
            ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo),
        ),
        // On the crate's scale, this is a niceness of 0.
        None => (
            ThreadPriority::Crossplatform(48.try_into().unwrap_or_default()),
            ThreadSchedulePolicy::Normal(NormalThreadSchedulePolicy::Other),
        ),
    };
    let thread = thread_priority::thread_native_id();
    let result = thread_priority::set_thread_priority_and_policy(thread, value, policy);
    if let (Err(error), Some(priority)) = (result, priority) {
        tracing::warn!(
            bus,
            "real-time priority {priority} is not permitted ({error}), so the bus runs at normal \
             priority: set LimitRTPRIO={priority} in the systemd unit, or run the container with \
             --ulimit rtprio={priority}"
        );
    }
}

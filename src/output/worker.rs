//! The thread that serves one bus.

use std::io;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use super::backend::{Backend, Virtual};
use super::direct::Direct;
use super::flusher::Flusher;
use super::mailbox::{BusConfig, Frame, Mailbox, Stop};
use super::search::Search;
use crate::hardware::bus::Linux;
use crate::hardware::rig::Bus;
use crate::host::priority::Priority;
use crate::model::words::Quoted;

const STACK_BYTES: usize = 512 << 10;

#[derive(Debug)]
pub struct Worker {
    pub mailbox: Arc<Mailbox>,
    thread: JoinHandle<()>,
}

impl Worker {
    /// Starts a worker, which does nothing until a configuration is posted to it. Its thread keeps
    /// `guard` until it ends.
    pub fn spawn(bus: &Bus, guard: impl Send + 'static) -> io::Result<Self> {
        if bus.wiring.is_sim() {
            Self::spawn_on(Virtual::new(bus), guard)
        } else {
            Self::spawn_on(Linux::new(&bus.wiring), guard)
        }
    }

    pub(super) fn spawn_on(
        backend: impl Backend + Send + 'static,
        guard: impl Send + 'static,
    ) -> io::Result<Self> {
        let mailbox = Arc::new(Mailbox::default());
        let work = Arc::new(Mutex::new(Work::new(mailbox.clone(), backend)));
        // The mailbox outlives the thread, and must not keep the device open.
        let direct: Arc<dyn Direct> = work.clone();
        mailbox.direct.get_or_init(|| Arc::downgrade(&direct));
        let builder = thread::Builder::new().name("bus".into()).stack_size(STACK_BYTES);
        let thread = builder.spawn(move || {
            let _guard = guard;
            loop {
                let mut held = work.lock().unwrap_or_else(PoisonError::into_inner);
                let now = Instant::now();
                let next = held.turn(now);
                drop(held);
                match next {
                    Next::AtOnce => {}
                    Next::At(at) => thread::park_timeout(at.saturating_duration_since(now)),
                    Next::OnMail => thread::park(),
                    Next::Never => return,
                }
            }
        })?;
        mailbox.worker.get_or_init(|| thread.thread().clone());
        Ok(Self { mailbox, thread })
    }

    /// Asks the worker to finish, leaving its chips lit or dark.
    pub fn stop(&self, hold: bool) {
        self.mailbox.post_stop(if hold { Stop::Hold } else { Stop::Dark });
        self.mailbox.wake();
    }

    pub fn has_stopped(&self) -> bool {
        self.thread.is_finished()
    }
}

/// When a worker's next turn is, unless mail comes first.
pub(super) enum Next {
    AtOnce,
    At(Instant),
    OnMail,
    Never,
}

/// A worker's state, and everything that it does between two sleeps.
pub(super) struct Work<H> {
    mailbox: Arc<Mailbox>,
    pub backend: H,
    /// Set from the first configuration until the stop.
    flusher: Option<Flusher>,
    frame: Frame,
    priority: Priority,
    search: Option<Search>,
    /// When the worker wakes if no mail comes.
    alarm: Option<Instant>,
}

impl<H: Backend> Work<H> {
    pub fn new(mailbox: Arc<Mailbox>, backend: H) -> Self {
        Self {
            mailbox,
            backend,
            flusher: None,
            frame: Frame::default(),
            priority: Priority::default(),
            search: None,
            alarm: None,
        }
    }

    /// Empties the mailbox, does one flush if one is due, and tries one address of a search.
    pub fn turn(&mut self, now: Instant) -> Next {
        if self.mailbox.is_paused() {
            return Next::OnMail;
        }
        let orders = self.mailbox.collect(&mut self.frame);
        if let Some(config) = orders.config {
            self.configure(config, now);
        }
        let Some(flusher) = &mut self.flusher else {
            return if orders.stop.is_some() { Next::Never } else { Next::OnMail };
        };
        if self.frame.since.is_some() {
            flusher.accept(&mut self.frame);
        }
        if let Some(stop) = orders.stop {
            flusher.stop(stop, self.backend.port(), now);
            self.flusher = None;
            return Next::Never;
        }
        let has_flushed = step(flusher, &mut self.backend, now);
        if let Some(search) = self.search.take().or_else(|| self.mailbox.searches.take()) {
            let port = self.backend.port();
            self.search =
                search.step(|address, write_only| flusher.probe(address, write_only, port));
            return Next::AtOnce;
        }
        if has_flushed {
            return Next::AtOnce;
        }
        self.alarm = flusher.next_step(now);
        self.alarm.map_or(Next::OnMail, Next::At)
    }

    /// The part of a turn that the frame thread may take: one frame, to a bus that is at rest.
    /// Returns whether that left the worker nothing to do before its alarm.
    pub fn direct_turn(&mut self, now: Instant) -> bool {
        let Some(flusher) = &mut self.flusher else { return false };
        if self.mailbox.is_paused() {
            return false;
        }
        if !flusher.is_at_rest(now) || !self.mailbox.collect_frame_alone(&mut self.frame) {
            return false;
        }
        flusher.accept(&mut self.frame);
        step(flusher, &mut self.backend, now);
        let Some(next) = flusher.next_step(now) else { return true };
        self.alarm.is_some_and(|alarm| alarm <= next)
    }

    fn configure(&mut self, config: Arc<BusConfig>, now: Instant) {
        let name = Quoted(&config.bus.name);
        let priority = config.timing.realtime_priority.or(config.bus.wiring.default_priority());
        self.priority.set(priority, format_args!("bus {name}"));
        match &mut self.flusher {
            Some(flusher) => flusher.reconfigure(config.clone(), self.backend.port(), now),
            None => self.flusher = Some(Flusher::new(config.clone(), self.mailbox.clone(), now)),
        }
        self.backend.fit(&config.bus);
    }
}

impl<H: Backend + Send> Direct for Mutex<Work<H>> {
    fn write(&self) -> bool {
        self.try_lock().is_ok_and(|mut work| work.direct_turn(Instant::now()))
    }

    fn is_in_turn(&self) -> bool {
        self.try_lock().is_err()
    }
}

/// Does one flush if one is due. Returns whether it sent anything.
fn step(flusher: &mut Flusher, backend: &mut impl Backend, now: Instant) -> bool {
    let has_flushed = flusher.step(backend.port(), now);
    if has_flushed {
        backend.flushed(flusher);
    }
    has_flushed
}

//! The gateway's signals. A thread of their own receives them, so that SIGTERM darkens the rig even
//! while the admin thread waits for a disk.

use std::os::fd::AsFd;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};
use std::{io, process, thread};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use tokio::sync::Notify;

use crate::engine::workers::Workers;
use crate::gateway::handover::is_restarted;
use crate::host::log;
use crate::host::program::SIGNAL_OR_EXEC;

/// How long the admin thread has to finish a save, once the buses have stopped.
const GRACE: Duration = Duration::from_secs(2);
/// How long a signal waits for a restarted gateway to get as far as its buses.
const START_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct Signals {
    /// SIGHUP has come. A SIGHUP that came during start-up is kept.
    pub reload: Notify,
    /// SIGTERM or SIGINT has come, and the buses have stopped.
    pub stopped: Notify,
    workers: OnceLock<Arc<Workers>>,
}

impl Signals {
    /// Call it before any other thread is started, so that every thread inherits the blocked
    /// signals.
    pub fn start(self: &Arc<Self>) -> io::Result<()> {
        let taken = SigSet::from_iter([Signal::SIGHUP, Signal::SIGINT, Signal::SIGTERM]);
        taken.thread_block()?;
        let pending = SignalFd::with_flags(&taken, SfdFlags::SFD_NONBLOCK | SfdFlags::SFD_CLOEXEC)?;
        let shared = self.clone();
        thread::Builder::new().name("signals".into()).spawn(move || {
            loop {
                shared.act_on_next(&pending);
            }
        })?;
        Ok(())
    }

    /// A signal is left pending until the lock is held, so that a restart cannot lose it.
    fn act_on_next(&self, pending: &SignalFd) {
        let _ = poll(&mut [PollFd::new(pending.as_fd(), PollFlags::POLLIN)], PollTimeout::NONE);
        let _no_restart = SIGNAL_OR_EXEC.blocking_lock();
        match pending.read_signal() {
            Ok(Some(signal)) if signal.ssi_signo == Signal::SIGHUP as u32 => {
                self.reload.notify_one();
            }
            Ok(Some(_)) => self.end(),
            Ok(None) | Err(_) => {}
        }
    }

    /// Names the workers that SIGTERM must stop. Before this is called, SIGTERM only ends the
    /// process.
    pub fn guard(&self, workers: Arc<Workers>) {
        self.workers.get_or_init(|| workers);
    }

    fn end(&self) -> ! {
        // After a restart the chips are lit from the start, and only the workers can darken them.
        let give_up = Instant::now() + START_TIMEOUT;
        while is_restarted() && self.workers.get().is_none() && Instant::now() < give_up {
            thread::sleep(Duration::from_millis(5));
        }
        if let Some(workers) = self.workers.get() {
            workers.stop();
            self.stopped.notify_one();
            // The process ends meanwhile, unless the admin thread is held up.
            thread::sleep(GRACE);
            tracing::warn!("stopped without waiting any longer for the disk");
        }
        log::flush();
        process::exit(0)
    }
}

//! The gateway's signals. A thread of their own receives them, so that SIGTERM darkens the rig even
//! while the admin thread waits for a disk.

use std::sync::{Arc, OnceLock};
use std::time::Duration;
use std::{io, process, thread};

use nix::sys::signal::{SigSet, Signal};
use tokio::sync::Notify;

use crate::engine::workers::Workers;
use crate::host::log;

/// How long the admin thread has to finish a save, once the buses have stopped.
const GRACE: Duration = Duration::from_secs(2);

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
        let shared = self.clone();
        thread::Builder::new().name("signals".into()).spawn(move || {
            loop {
                match taken.wait() {
                    Ok(Signal::SIGHUP) => shared.reload.notify_one(),
                    Ok(_) => shared.end(),
                    Err(_) => {}
                }
            }
        })?;
        Ok(())
    }

    /// Names the workers that SIGTERM must stop. Before this is called, SIGTERM only ends the
    /// process.
    pub fn guard(&self, workers: Arc<Workers>) {
        self.workers.get_or_init(|| workers);
    }

    fn end(&self) -> ! {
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

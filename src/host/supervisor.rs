//! Notices the end of any thread or task that the gateway cannot do without.

use tokio::sync::mpsc;
use tokio::task::JoinSet;

pub struct Supervisor {
    pub tasks: JoinSet<()>,
    deaths: mpsc::UnboundedReceiver<String>,
    threads: Threads,
}

/// Puts threads under a supervisor.
#[derive(Clone)]
pub struct Threads(mpsc::UnboundedSender<String>);

/// A thread keeps one of these, which reports to the supervisor if the thread panics.
pub struct PanicReporter {
    thread: String,
    deaths: mpsc::UnboundedSender<String>,
}

impl Default for Supervisor {
    fn default() -> Self {
        let (sender, deaths) = mpsc::unbounded_channel();
        Self { tasks: JoinSet::new(), deaths, threads: Threads(sender) }
    }
}

impl Supervisor {
    pub fn threads(&self) -> Threads {
        self.threads.clone()
    }

    /// Waits until a thread or a task has died, and names it.
    pub async fn death(&mut self) -> String {
        tokio::select! {
            Some(thread) = self.deaths.recv() => thread,
            _ = self.tasks.join_next() => "a background task".to_owned(),
        }
    }
}

impl Threads {
    pub fn reporter(&self, thread: impl Into<String>) -> PanicReporter {
        PanicReporter { thread: thread.into(), deaths: self.0.clone() }
    }
}

impl Drop for PanicReporter {
    fn drop(&mut self) {
        if std::thread::panicking() {
            drop(self.deaths.send(std::mem::take(&mut self.thread)));
        }
    }
}

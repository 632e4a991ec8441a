//! Notices the end of any thread or task that the gateway cannot do without.

use std::pin::Pin;

use tokio::sync::mpsc;
use tokio::task::JoinSet;

pub struct Supervisor {
    pub tasks: Tasks,
    deaths: mpsc::UnboundedReceiver<String>,
    threads: Threads,
}

/// The tasks that must never end.
pub struct Tasks(JoinSet<()>);

impl Tasks {
    /// The task is boxed, so that the runtime's code for a task is compiled only once.
    pub fn spawn(&mut self, task: impl Future<Output = ()> + Send + 'static) {
        let boxed: Pin<Box<dyn Future<Output = ()> + Send>> = Box::pin(task);
        self.0.spawn(boxed);
    }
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
        Self { tasks: Tasks(JoinSet::new()), deaths, threads: Threads(sender) }
    }
}

impl Supervisor {
    pub fn threads(&self) -> Threads {
        self.threads.clone()
    }

    /// Makes the panic of any task a death, also of one that is not in `tasks`. The runtime would
    /// otherwise drop such a task in silence.
    pub fn watch_every_task(&self) {
        let deaths = self.threads.0.clone();
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            report(panic);
            if tokio::task::try_id().is_some() {
                drop(deaths.send("a task".to_owned()));
            }
        }));
    }

    /// Waits until a thread or a task has died, and names it.
    pub async fn death(&mut self) -> String {
        tokio::select! {
            Some(thread) = self.deaths.recv() => thread,
            _ = self.tasks.0.join_next() => "a background task".to_owned(),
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

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn the_panic_of_a_task_that_nobody_joins_is_a_death() {
        let mut supervisor = Supervisor::default();
        supervisor.watch_every_task();
        supervisor.tasks.spawn(std::future::pending());
        tokio::spawn(async { panic!("on purpose") });
        assert_eq!(supervisor.death().await, "a task");
    }
}

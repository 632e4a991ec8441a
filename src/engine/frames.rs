//! The other threads' handle on the frame thread: configurations and tests go in, and snapshots
//! come out.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::{Mutex, Notify, oneshot, watch};

use super::frame_thread::{self, Command, Commands, Requests};
use super::patterns::Test;
use super::pipeline::Pipeline;
use super::running::Running;
use super::snapshot::Snapshot;
use crate::host::supervisor::Threads;
use crate::input::dropped_senders::DroppedPacket;
use crate::input::sockets::Bound;
use crate::merge::SavedUniverse;

/// The frame thread fills a snapshot at most this often, however many readers there are.
const BETWEEN_SNAPSHOTS: Duration = Duration::from_millis(10);
/// How often a reader that waits for a snapshot checks whether a bus is stuck.
const CHECK_EVERY: Duration = Duration::from_millis(100);

#[derive(Default)]
struct Snapshots {
    latest: Option<Arc<Snapshot>>,
    /// The snapshot before the latest, whose memory is used again.
    spare: Option<Arc<Snapshot>>,
}

pub struct Frames {
    commands: Commands,
    running: watch::Sender<Arc<Running>>,
    snapshots: Mutex<Snapshots>,
    /// Notified when there are new multicast groups to join.
    pub groups_changed: Arc<Notify>,
}

impl Frames {
    pub fn spawn(
        running: Arc<Running>,
        saved: &[SavedUniverse],
        sockets: Vec<Bound>,
        requests: Requests,
        threads: &Threads,
    ) -> io::Result<Self> {
        let pipeline = Pipeline::resume(running.clone(), saved, Instant::now());
        let groups_changed = Arc::new(Notify::new());
        let reporter = threads.reporter("the frame thread");
        let commands =
            frame_thread::spawn(pipeline, sockets, requests, groups_changed.clone(), reporter)?;
        let running = watch::Sender::new(running);
        Ok(Self { commands, running, snapshots: Mutex::default(), groups_changed })
    }

    pub fn running(&self) -> Arc<Running> {
        self.running.borrow().clone()
    }

    /// A receiver that wakes at each new configuration.
    pub fn changes(&self) -> watch::Receiver<Arc<Running>> {
        self.running.subscribe()
    }

    /// The frame thread's state, from no earlier than this call. Readers that ask at the same time
    /// share one snapshot. While a stuck bus holds the frame thread, the last known state is
    /// returned, so that the status can report the bus.
    pub async fn snapshot(&self) -> Arc<Snapshot> {
        let asked_at = Instant::now();
        let mut kept = self.snapshots.lock().await;
        if let Some(last) = &kept.latest {
            if last.at >= asked_at {
                return last.clone();
            }
            tokio::time::sleep_until((last.at + BETWEEN_SNAPSHOTS).into()).await;
        }
        let running = self.running();
        let new_blank = || Snapshot::blank(running.clone(), asked_at);
        let unread = kept.spare.take().and_then(Arc::into_inner);
        let reusable = unread.filter(|old| Arc::ptr_eq(&old.running, &running));
        let blank = Box::new(reusable.unwrap_or_else(new_blank));
        tokio::select! {
            filled = self.ask(|filled| Command::Snapshot { blank, filled }) => {
                let filled: Arc<Snapshot> = filled.into();
                kept.spare = kept.latest.replace(filled.clone());
                filled
            }
            () = until_stuck(&running) => kept.latest.clone().unwrap_or_else(|| new_blank().into()),
        }
    }

    /// Swaps a configuration in. Only one call may be under way at a time.
    pub async fn run(&self, running: Arc<Running>) {
        let successor = Pipeline::successor(&self.running(), running.clone(), Instant::now());
        // The old pipeline comes back, so that the frame thread need not free it.
        let _old = self.ask(|old| Command::Run { successor: successor.into(), old }).await;
        self.running.send_replace(running);
        // The snapshots would keep the old configuration in memory.
        *self.snapshots.lock().await = Snapshots::default();
    }

    /// Starts a test in place of any other. The test was compiled for `running`, and ends when that
    /// configuration does.
    pub async fn start_test(&self, test: Arc<Test>, running: Arc<Running>) {
        self.commands.send(Command::StartTest { test, running }).await;
    }

    pub async fn save(&self) -> Vec<SavedUniverse> {
        self.ask(Command::Save).await
    }

    pub async fn end_test(&self) {
        self.commands.send(Command::EndTest).await;
    }

    /// Replaces the sockets that are there for broadcast and multicast.
    pub async fn set_companions(&self, sockets: Vec<Bound>) {
        self.commands.send(Command::Companions(sockets)).await;
    }

    /// Counts a request that the admin side has had to drop.
    pub async fn count_dropped(&self, packet: DroppedPacket) {
        self.commands.send(Command::CountDropped(packet)).await;
    }

    /// If the frame thread has died, the process is ending and this never returns.
    async fn ask<T>(&self, command: impl FnOnce(oneshot::Sender<T>) -> Command) -> T {
        let (answer, answered) = oneshot::channel();
        self.commands.send(command(answer)).await;
        match answered.await {
            Ok(answer) => answer,
            Err(_) => std::future::pending().await,
        }
    }
}

/// Returns once the rig's only bus is stuck. The frame thread writes to a bus only if there is no
/// other.
async fn until_stuck(running: &Running) {
    let [lone] = &running.buses.raw[..] else { return std::future::pending().await };
    loop {
        tokio::time::sleep(CHECK_EVERY).await;
        if lone.mailbox.stats.is_stuck(Instant::now()) {
            return;
        }
    }
}

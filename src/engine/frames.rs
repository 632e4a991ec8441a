//! The other threads' handle on the frame thread: configurations and tests go in, and snapshots
//! come out.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::{Mutex, Notify, mpsc, oneshot, watch};

use super::frame_thread::{self, Command, Commands, Requests};
use super::patterns::Test;
use super::pipeline::Pipeline;
use super::playing::Playing;
use super::running::Running;
use super::snapshot::Snapshot;
use crate::host::supervisor::Threads;
use crate::input::dropped_senders::DroppedPacket;
use crate::input::sockets::Bound;
use crate::merge::SavedUniverse;
use crate::merge::taps::{RecordingTap, Rise};
use crate::model::words::Quoted;

/// The frame thread fills a snapshot at most this often, however many readers there are.
const BETWEEN_SNAPSHOTS: Duration = Duration::from_millis(10);
/// How often a caller that waits for the frame thread checks whether a bus is stuck.
const CHECK_EVERY: Duration = Duration::from_millis(100);

/// The longest that anyone waits for the frame thread, even if no bus is to blame.
const LONGEST_WAIT: Duration = Duration::from_secs(5);

/// The frame thread does not answer.
#[derive(Debug, thiserror::Error)]
pub enum Stalled {
    #[error(
        "a write to bus {} has not returned, so nothing was changed: read the kernel's log (dmesg), \
         and reboot the board if it stays so",
        Quoted(.0)
    )]
    InWrite(String),
    #[error("the frame thread does not answer, so nothing was changed: try again")]
    Silent,
}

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
    /// What the player plays, which each new configuration goes on with.
    playing: watch::Sender<Playing>,
    /// Notified when there are new multicast groups to join.
    pub groups_changed: Arc<Notify>,
}

impl Frames {
    pub fn spawn(
        running: Arc<Running>,
        saved: &[SavedUniverse],
        tests: Vec<Arc<Test>>,
        sockets: Vec<Bound>,
        requests: Requests,
        threads: &Threads,
    ) -> io::Result<Self> {
        let pipeline = Pipeline::resume(running.clone(), saved, tests, Instant::now());
        let groups_changed = Arc::new(Notify::new());
        let reporter = threads.reporter("the frame thread");
        let commands =
            frame_thread::spawn(pipeline, sockets, requests, groups_changed.clone(), reporter)?;
        let running = watch::Sender::new(running);
        Ok(Self {
            commands,
            running,
            snapshots: Mutex::default(),
            playing: watch::Sender::default(),
            groups_changed,
        })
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
        match self.ask(|filled| Command::Snapshot { blank, filled }).await {
            Ok(filled) => {
                let filled: Arc<Snapshot> = filled.into();
                kept.spare = kept.latest.replace(filled.clone());
                filled
            }
            Err(_) => kept.latest.clone().unwrap_or_else(|| new_blank().into()),
        }
    }

    /// Whether the frame thread is answering. Ask this before a change that must not be left half
    /// done.
    pub async fn ping(&self) -> Result<(), Stalled> {
        self.ask(Command::Ping).await
    }

    /// Makes `running` the configuration in force, with tests that were compiled for it. The future
    /// waits for the frame thread. If that is held up, it makes the swap as soon as it is back.
    pub fn switch_to(
        &self,
        running: Arc<Running>,
        tests: Vec<Arc<Test>>,
    ) -> impl Future<Output = Result<(), Stalled>> {
        let playing = self.playing.borrow().clone();
        let successor =
            Pipeline::successor(&self.running(), running.clone(), tests, &playing, Instant::now());
        // The old pipeline comes back, so that the frame thread need not free it.
        let (old, returned) = oneshot::channel();
        self.commands.send(Command::Run { successor: successor.into(), old });
        let before = self.running.send_replace(running);
        async move {
            let swapped = answer(returned, &before).await.map(drop);
            // The snapshots would keep the old configuration in memory.
            *self.snapshots.lock().await = Snapshots::default();
            swapped
        }
    }

    /// Replaces the tests. They were compiled for the configuration in force, and the last is on top.
    pub fn set_tests(&self, tests: Vec<Arc<Test>>) {
        self.commands.send(Command::SetTests(tests));
    }

    /// Changes what the player shows, over the time of `fade`.
    pub fn play(&self, playing: Playing, fade: Duration) {
        self.commands.send(Command::Play(playing.compile(&self.running().config, fade)));
        self.playing.send_replace(playing);
    }

    /// Names the queue for the triggers' slots that rise.
    pub fn report_rises(&self, rises: mpsc::Sender<Rise>) {
        self.commands.send(Command::ReportRises(rises));
    }

    /// Starts or stops passing the console's levels to a recording.
    pub fn record(&self, tap: Option<RecordingTap>) {
        self.commands.send(Command::Record(tap));
    }

    /// The universes' sources and levels, for a restart.
    pub async fn save(&self) -> Result<Vec<SavedUniverse>, Stalled> {
        self.ask(Command::Save).await
    }

    /// Replaces the sockets that are there for broadcast and multicast.
    pub fn set_companions(&self, sockets: Vec<Bound>) {
        self.commands.send(Command::Companions(sockets));
    }

    /// Counts a request that the admin side has had to drop.
    pub fn count_dropped(&self, packet: DroppedPacket) {
        self.commands.send(Command::CountDropped(packet));
    }

    async fn ask<T>(
        &self,
        command: impl FnOnce(oneshot::Sender<T>) -> Command,
    ) -> Result<T, Stalled> {
        let running = self.running();
        check_lone_bus(&running)?;
        let (sender, answered) = oneshot::channel();
        self.commands.send(command(sender));
        answer(answered, &running).await
    }
}

/// Waits for the frame thread's answer, but not for ever.
async fn answer<T>(mut answered: oneshot::Receiver<T>, running: &Running) -> Result<T, Stalled> {
    let give_up = Instant::now() + LONGEST_WAIT;
    while Instant::now() < give_up {
        match tokio::time::timeout(CHECK_EVERY, &mut answered).await {
            Ok(answer) => return answer.or(Err(Stalled::Silent)),
            Err(_) => check_lone_bus(running)?,
        }
    }
    Err(Stalled::Silent)
}

/// Fails if the frame thread is stuck in a write. It writes to a bus only if there is no other.
fn check_lone_bus(running: &Running) -> Result<(), Stalled> {
    match &running.buses.raw[..] {
        [lone] if lone.mailbox.is_stuck_in_direct_write(Instant::now()) => {
            Err(Stalled::InWrite(lone.config.bus.name.clone()))
        }
        _ => Ok(()),
    }
}

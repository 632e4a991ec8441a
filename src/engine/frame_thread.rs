//! The frame thread. It owns the sockets and the pipeline, and waits for nothing but a datagram, a
//! command or its next timer.

use std::sync::Arc;
use std::time::Instant;
use std::{io, thread};

use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};
use nix::sys::eventfd::{EfdFlags, EventFd};
use tokio::sync::{Notify, mpsc, oneshot};

use super::patterns::Test;
use super::pipeline::{Pipeline, Reception, Successor};
use super::snapshot::Snapshot;
use crate::host::priority::Priority;
use crate::host::supervisor::PanicReporter;
use crate::input::arrival::Arrival;
use crate::input::dropped_senders::DroppedPacket;
use crate::input::receiver::{DatagramBatch, Receiver};
use crate::input::sockets::Bound;
use crate::input::{Dropped, PerProtocol};
use crate::merge::SavedUniverse;
use crate::merge::played::Cue;
use crate::merge::taps::{RecordingTap, Rise};

/// A flood on one socket gives way to the others, and to the timers, after this many batches.
const BATCHES_IN_A_TURN: usize = 4;
/// The doorbell's token in epoll. A socket's token is its index.
const DOORBELL: u64 = u64::MAX;

/// A datagram that wants an answer.
pub struct Asked {
    pub datagram: Vec<u8>,
    pub arrival: Arrival,
}

/// For each protocol, the queue of the task that answers its requests.
pub type Requests = PerProtocol<Option<mpsc::Sender<Asked>>>;

/// Everything that the frame thread accepts from other threads. Each command is data that is ready
/// to use.
pub enum Command {
    Run {
        successor: Box<Successor>,
        old: oneshot::Sender<Box<Successor>>,
    },
    /// The tests were compiled for the configuration of the last `Run`.
    SetTests(Vec<Arc<Test>>),
    /// The cue was compiled for the configuration of the last `Run`.
    Play(Cue),
    ReportRises(mpsc::Sender<Rise>),
    Record(Option<RecordingTap>),
    Ping(oneshot::Sender<()>),
    Save(oneshot::Sender<Vec<SavedUniverse>>),
    Snapshot {
        blank: Box<Snapshot>,
        filled: oneshot::Sender<Box<Snapshot>>,
    },
    Companions(Vec<Bound>),
    CountDropped(DroppedPacket),
}

/// The sending end of the frame thread's commands. Sending never waits. The queue stays short all
/// the same, because `Frames` asks nothing more of a frame thread that is held up.
pub struct Commands {
    queue: mpsc::UnboundedSender<Command>,
    doorbell: Arc<EventFd>,
}

impl Commands {
    /// Sending fails only if the frame thread has died, and the supervisor reports that.
    pub fn send(&self, command: Command) {
        drop(self.queue.send(command));
        let _ = self.doorbell.write(1);
    }
}

struct FrameThread {
    pipeline: Pipeline,
    epoll: Epoll,
    receivers: Vec<Receiver>,
    batch: DatagramBatch,
    commands: mpsc::UnboundedReceiver<Command>,
    doorbell: Arc<EventFd>,
    requests: Requests,
    groups_changed: Arc<Notify>,
    priority: Priority,
}

pub fn spawn(
    pipeline: Pipeline,
    sockets: Vec<Bound>,
    requests: Requests,
    groups_changed: Arc<Notify>,
    reporter: PanicReporter,
) -> io::Result<Commands> {
    let epoll = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?;
    let doorbell = Arc::new(EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)?);
    epoll.add(&doorbell, EpollEvent::new(EpollFlags::EPOLLIN, DOORBELL))?;
    let (queue, commands) = mpsc::unbounded_channel();
    let sender = Commands { queue, doorbell: doorbell.clone() };
    thread::Builder::new().name("frames".into()).spawn(move || {
        let _reporter = reporter;
        let mut thread = FrameThread {
            pipeline,
            epoll,
            receivers: Vec::new(),
            batch: DatagramBatch::default(),
            commands,
            doorbell,
            requests,
            groups_changed,
            priority: Priority::default(),
        };
        thread.listen(sockets);
        thread.set_priority();
        thread.run()
    })?;
    Ok(sender)
}

/// Epoll counts whole milliseconds. Rounding down would wake the thread with nothing to do yet.
fn timeout(until: Option<Instant>, now: Instant) -> EpollTimeout {
    let Some(until) = until else { return EpollTimeout::NONE };
    let milliseconds = until.saturating_duration_since(now).as_nanos().div_ceil(1_000_000);
    EpollTimeout::try_from(milliseconds).unwrap_or(EpollTimeout::MAX)
}

impl FrameThread {
    fn run(mut self) -> ! {
        let mut events = [EpollEvent::empty(); 8];
        let mut wait = EpollTimeout::ZERO;
        loop {
            // Only a signal can make the wait fail.
            let ready = self.epoll.wait(&mut events, wait).unwrap_or(0);
            let mut now = None;
            let mut doorbell_rang = false;
            for event in &events[..ready] {
                match event.data() {
                    DOORBELL => doorbell_rang = true,
                    socket => now = Some(self.receive(socket as usize)),
                }
            }
            let mut now = now.unwrap_or_else(Instant::now);
            let mut next_tick = self.pipeline.tick(now);
            // The frames are on their way before any command is looked at.
            if doorbell_rang {
                now = self.obey_commands();
                next_tick = self.pipeline.tick(now);
            }
            if self.pipeline.merger.take_groups_changed() {
                self.groups_changed.notify_one();
            }
            wait = timeout(next_tick, now);
        }
    }

    /// Gives one socket its turn, and returns the time of its last batch.
    fn receive(&mut self, socket: usize) -> Instant {
        let receiver = &mut self.receivers[socket];
        let protocol = receiver.protocol;
        let mut batches = 0;
        loop {
            let received = receiver.receive(&mut self.batch);
            let mut lost = received.lost;
            for (bytes, arrival) in self.batch.datagrams() {
                let dropped = |reason| DroppedPacket::unread(reason, protocol, arrival.from);
                if lost > 0 {
                    // The kernel does not say whose datagrams it dropped. The next sender is the
                    // likeliest cause.
                    let count = std::mem::take(&mut lost);
                    self.pipeline.count_dropped(
                        &dropped(Dropped::ReceiveBuffer),
                        count,
                        received.now,
                    );
                }
                if self.pipeline.receive(protocol, bytes, arrival, received.now) == Reception::Done
                {
                    continue;
                }
                match self.requests[protocol].as_ref().map(mpsc::Sender::try_reserve) {
                    Some(Ok(room)) => {
                        room.send(Asked { datagram: bytes.into(), arrival: *arrival })
                    }
                    _ => self.pipeline.count_dropped(&dropped(Dropped::Busy), 1, received.now),
                }
            }
            batches += 1;
            if !received.may_have_more || batches == BATCHES_IN_A_TURN {
                return received.now;
            }
        }
    }

    /// Obeys every command that waits, and returns the time at which that was finished.
    fn obey_commands(&mut self) -> Instant {
        let _ = self.doorbell.read();
        while let Ok(command) = self.commands.try_recv() {
            self.obey(command, Instant::now());
        }
        Instant::now()
    }

    fn obey(&mut self, command: Command, now: Instant) {
        match command {
            Command::Run { mut successor, old } => {
                self.pipeline.hand_over(&mut successor, now);
                self.set_priority();
                drop(old.send(successor));
            }
            Command::SetTests(tests) => self.pipeline.set_tests(tests, now),
            Command::Play(cue) => {
                self.pipeline.merger.play(cue, now);
                // A snapshot that was asked for after the cue must show it.
                self.pipeline.tick(now);
            }
            Command::ReportRises(rises) => self.pipeline.merger.taps.rises = Some(rises),
            Command::Record(tap) => self.pipeline.merger.record(tap, now),
            Command::Ping(answer) => {
                let _ = answer.send(());
            }
            Command::Snapshot { mut blank, filled } => {
                self.pipeline.fill(&mut blank, now);
                drop(filled.send(blank));
            }
            Command::Save(saved) => drop(saved.send(self.pipeline.merger.save(now))),
            Command::Companions(sockets) => {
                // Companion sockets come last, so the sockets of the listen addresses keep their
                // indices.
                self.receivers.retain(|receiver| !receiver.groups_only);
                self.listen(sockets);
            }
            Command::CountDropped(packet) => self.pipeline.count_dropped(&packet, 1, now),
        }
    }

    fn listen(&mut self, sockets: Vec<Bound>) {
        for bound in sockets {
            let event = EpollEvent::new(EpollFlags::EPOLLIN, self.receivers.len() as u64);
            match self.epoll.add(&bound.socket, event) {
                Ok(()) => self.receivers.push(Receiver::new(bound)),
                Err(error) => tracing::error!("cannot receive {}: {error}", bound.protocol.title),
            }
        }
    }

    /// A real-time worker waits for its mailbox's lock, which the frame thread holds at times. So
    /// the frame thread must be real-time too.
    fn set_priority(&mut self) {
        let wanted = self.pipeline.running.config.timing.realtime_priority;
        self.priority.set(wanted, "the frame thread");
    }
}

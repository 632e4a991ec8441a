//! Records the console's levels as a show. A thread of its own compresses and writes them, and a
//! queue from the frame thread rides out a slow disk.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::mpsc::{Receiver, TryRecvError, sync_channel};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};
use std::{io, thread};

use serde::Serialize;
use tokio::sync::watch;
use utoipa::ToSchema;

use super::fseq::Writer;
use super::sampler::{Packet, Sampler};
use super::shows::{Draft, Making, Shows};
use super::status::RecordingStatus;
use crate::control::history::{EventKind, History, Level};
use crate::engine::frames::Frames;
use crate::engine::playing::Placement;
use crate::host::tasks::{blocking, to_the_end};
use crate::merge::taps::{Heard, RecordingTap};
use crate::model::dmx::SLOTS;
use crate::model::words::{Quoted, count};

/// The queue holds this many packets for each universe, which is 5 s at 40 Hz.
const QUEUED_FOR_EACH: usize = 200;
const MOST_QUEUED: usize = 32_768;
/// The thread looks for packets this often, so that the frame thread need not wake it.
const POLL_EVERY: Duration = Duration::from_millis(10);
/// A console that is no faster than this is recorded at 40 Hz.
const USUAL_RATE_HZ: f32 = 42.0;

#[derive(Debug, thiserror::Error)]
pub enum NotRecording {
    #[error("{0}")]
    Conflict(String),
    #[error("the show cannot be saved: {0}")]
    NotSaved(#[from] io::Error),
}

/// A recording that has ended.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct Recorded {
    pub name: String,
    /// The length of the show that was kept. With 0, none was.
    pub seconds: f64,
    pub lost_packets: u64,
    /// Why it ended before it was told to, or could not be kept.
    pub error: Option<String>,
}

struct Active {
    name: String,
    start: Instant,
    end: Arc<OnceLock<Instant>>,
    lost: Arc<AtomicU64>,
    is_cut_off: Arc<AtomicBool>,
    outcome: watch::Receiver<Option<Recorded>>,
}

pub struct Recorder {
    frames: Arc<Frames>,
    shows: Arc<Shows>,
    history: Arc<History>,
    active: Arc<Mutex<Option<Active>>>,
    /// Held while a recording is being started.
    starting: Arc<tokio::sync::Mutex<()>>,
}

impl Recorder {
    pub fn new(frames: Arc<Frames>, shows: Arc<Shows>, history: Arc<History>) -> Self {
        Self { frames, shows, history, active: Arc::default(), starting: Arc::default() }
    }

    fn active(&self) -> MutexGuard<'_, Option<Active>> {
        self.active.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn status(&self) -> Option<RecordingStatus> {
        self.active().as_ref().map(|active| RecordingStatus {
            name: active.name.clone(),
            seconds: active.start.elapsed().as_millis() as f64 / 1000.0,
            lost_packets: active.lost.load(Relaxed),
        })
    }

    /// Starts to record every universe, in the order of their ids.
    pub async fn start(&self, name: String) -> Result<(), NotRecording> {
        let turn = self.starting.clone().lock_owned().await;
        if let Some(running) = self.status() {
            let name = Quoted(&running.name);
            return Err(NotRecording::Conflict(format!(
                "{name} is being recorded: end that first"
            )));
        }
        let snapshot = self.frames.snapshot().await;
        let universes = snapshot.running.config.universe_ids();
        if universes.is_empty() {
            return Err(NotRecording::Conflict("there is no universe to record".to_owned()));
        }
        let statuses = snapshot.merge.universe_status(false);
        let sources = statuses.iter().flat_map(|universe| &universe.sources);
        let rate = sources.map(|source| source.rate_hz).fold(0.0, f32::max);
        let step_ms = if rate > USUAL_RATE_HZ { ((1000.0 / rate) as u8).max(10) } else { 25 };
        let draft = self.shows.draft(&name, Making::Recording).map_err(NotRecording::Conflict)?;
        let (frames, history, active) =
            (self.frames.clone(), self.history.clone(), self.active.clone());
        to_the_end(async move {
            let job = blocking(move || Job::prepare(name, draft, universes, step_ms)).await?;
            let started = job.spawn(&frames, history)?;
            *active.lock().unwrap_or_else(PoisonError::into_inner) = Some(started);
            drop(turn);
            Ok(())
        })
        .await
    }

    /// Ends the recording, and waits until its show is in place. `None` if there is none.
    pub async fn stop(&self) -> Option<Recorded> {
        let mut outcome = {
            let active = self.active();
            active.as_ref()?.end.get_or_init(Instant::now);
            active.as_ref()?.outcome.clone()
        };
        let recorded = outcome.wait_for(Option::is_some).await.ok().and_then(|done| done.clone());
        self.forget_if_ended();
        self.shows.scan_soon().await;
        recorded
    }

    /// Ends the recording because ledgate is stopping. Nobody has said that it is complete, so it
    /// replaces no show.
    pub async fn cut_off(&self) {
        if let Some(active) = self.active().as_ref().filter(|active| active.end.get().is_none()) {
            active.is_cut_off.store(true, Relaxed);
        }
        self.stop().await;
    }

    /// Returns whether a recording has ended since the last call.
    pub(super) fn forget_if_ended(&self) -> bool {
        let has_ended = |active: &mut Active| {
            active.outcome.borrow().is_some() || active.outcome.has_changed().is_err()
        };
        let ended = self.active().take_if(has_ended).is_some();
        if ended {
            self.frames.record(None);
        }
        ended
    }
}

/// A recording whose file is ready.
struct Job {
    name: String,
    draft: Draft,
    writer: Writer,
    universes: Vec<u32>,
    step: Duration,
    is_cut_off: Arc<AtomicBool>,
}

impl Job {
    fn prepare(name: String, draft: Draft, universes: Vec<u32>, step_ms: u8) -> io::Result<Self> {
        let writer = Writer::create(draft.create()?, universes.len() * SLOTS, step_ms)?;
        draft.check_room(0, 0)?;
        draft.set_placement(&Placement { universes: universes.clone(), slots: SLOTS })?;
        let step = Duration::from_millis(step_ms.into());
        Ok(Self { name, draft, writer, universes, step, is_cut_off: Arc::default() })
    }

    fn spawn(self, frames: &Frames, history: Arc<History>) -> io::Result<Active> {
        let (queue, heard) =
            sync_channel((self.universes.len() * QUEUED_FOR_EACH).min(MOST_QUEUED));
        let (done, outcome) = watch::channel(None);
        let active = Active {
            name: self.name.clone(),
            start: Instant::now(),
            end: Arc::default(),
            lost: Arc::default(),
            is_cut_off: self.is_cut_off.clone(),
            outcome,
        };
        frames.record(Some(RecordingTap { queue, lost: active.lost.clone() }));
        let (start, end, lost) = (active.start, active.end.clone(), active.lost.clone());
        thread::Builder::new().name("recording".into()).spawn(move || {
            let began = format!("Recording {} has begun", Quoted(&self.name));
            history.record(EventKind::Player, Level::Info, &began);
            let recorded = self.run(start, || receive(&heard, &end), &lost);
            recorded.tell(&history);
            done.send_replace(Some(recorded));
        })?;
        Ok(active)
    }

    fn run(self, start: Instant, receive: impl Fn() -> Packet, lost: &AtomicU64) -> Recorded {
        let Self { mut name, draft, mut writer, universes, step, is_cut_off } = self;
        let mut sampler = Sampler::new(universes, step, start);
        let mut has_light = false;
        let next_frame = |frame: &mut [u8]| {
            let Some(levels) = sampler.next_frame(&receive) else { return false };
            frame.copy_from_slice(levels);
            has_light = has_light || levels.iter().any(|&level| level > 0);
            true
        };
        let written = writer.write_all(next_frame, |length| draft.check_room(length, 0));
        let is_sound = written.is_ok() && has_light && !is_cut_off.load(Relaxed);
        let placed = if is_sound { draft.put_in_place() } else { draft.put_beside() };
        let placed = placed.map(|kept_as| name = kept_as);
        let frames = if placed.is_ok() { writer.frames() } else { 0 };
        Recorded {
            name,
            seconds: (step * frames).as_secs_f64(),
            lost_packets: lost.load(Relaxed),
            error: written.and(placed).err().map(|error| error.to_string()),
        }
    }
}

fn receive(heard: &Receiver<Heard>, end: &OnceLock<Instant>) -> Packet {
    let ended = end.get().copied();
    let now = Instant::now();
    match (heard.try_recv(), ended) {
        (Ok(heard), _) if ended.is_none_or(|end| heard.at < end) => Packet::Heard(heard),
        (_, Some(end)) => Packet::End(end),
        (Err(TryRecvError::Disconnected), None) => Packet::End(*end.get_or_init(|| now)),
        _ => {
            thread::sleep(POLL_EVERY);
            Packet::NoneUntil(now)
        }
    }
}

/// What a recording would come to, if it ended now.
impl From<RecordingStatus> for Recorded {
    fn from(RecordingStatus { name, seconds, lost_packets }: RecordingStatus) -> Self {
        Self { name, seconds, lost_packets, error: None }
    }
}

impl Recorded {
    fn tell(&self, history: &History) {
        let mut words = format!("Recorded {:.1} s of {}", self.seconds, Quoted(&self.name));
        if let Some(error) = &self.error {
            words += &format!(", and no more, because {error}");
        }
        if self.lost_packets > 0 {
            let packets = count(self.lost_packets as usize, "packet");
            words += &format!(". The disk was too slow for {packets}");
        }
        let is_sound = self.error.is_none() && self.lost_packets == 0;
        history.record(
            EventKind::Player,
            if is_sound { Level::Info } else { Level::Error },
            &words,
        );
    }
}

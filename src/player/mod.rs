//! The player: looks and shows for the universes that have no live source, by the timetable or by
//! choice. It decides here what plays. The frame thread does the fades, and other threads read and
//! write the files.

mod choice;
mod contacts;
mod decision;
pub mod fseq;
pub mod looks;
mod output;
mod playback;
pub mod recording;
mod sampler;
pub mod shows;
pub mod status;
mod sun;
pub mod timetable;
mod triggers;
pub mod upload;

use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use jiff::Timestamp;

use self::choice::ChoiceFile;
use self::decision::{Decider, Decision};
pub use self::output::SavedShow;
use self::output::{Material, Output};
use self::recording::Recorder;
use self::shows::{Show, Shows};
pub use self::status::Chooser;
use self::status::{PlayerStatus, Reason};
use self::triggers::Triggers;
use crate::config::Config;
use crate::config::player::look::{Look, OFF, TIMETABLE};
use crate::config::unknown;
use crate::control::history::{EventKind, History, Level};
use crate::engine::frames::Frames;
use crate::hardware::bus::Fault;
use crate::host::tasks::blocking;
use crate::model::words::Quoted;

/// The folder of shows is read this often, to find files that were copied there by hand.
const SECONDS_BETWEEN_SCANS: u32 = 5;
/// A choice is in force at once. Its answer waits this long at most for the disk.
const SAVE_TIMEOUT: Duration = Duration::from_secs(2);
/// A slider must feel direct.
const FADE_BY_HAND: Duration = Duration::from_millis(200);
/// Under `on_start = "hold"`, a console has this long to be heard before the player begins.
const HOLD_AT_START: Duration = Duration::from_secs(10);

/// How this run of ledgate began.
pub enum Beginning {
    Start,
    /// The player carries on at once, and a show from where it was.
    Restart(Option<SavedShow>),
}

pub struct Player {
    frames: Arc<Frames>,
    history: Arc<History>,
    pub shows: Arc<Shows>,
    pub recorder: Recorder,
    choice_file: Arc<ChoiceFile>,
    state: Mutex<State>,
}

struct State {
    decider: Decider,
    decision: Decision,
    output: Output,
    contact_faults: Vec<Fault>,
}

fn wall_clock() -> i64 {
    Timestamp::now().as_second()
}

impl Player {
    /// Reads the player's files beside the configuration `file`, and begins to play.
    pub fn start(
        file: Option<&Path>,
        frames: Arc<Frames>,
        history: Arc<History>,
        beginning: Beginning,
    ) -> Self {
        let shows = Arc::new(Shows::open(file, &history));
        let choice_file = Arc::new(ChoiceFile::beside(file));
        let holds = frames.running().config.timing.hold_at_start;
        let waits = holds && matches!(beginning, Beginning::Start);
        let wait_until = waits.then(|| Instant::now() + HOLD_AT_START);
        let state = State {
            decider: Decider::new(choice_file.load(), wait_until),
            decision: Decision::NOTHING,
            output: Output::new(frames.clone()),
            contact_faults: Vec::new(),
        };
        let recorder = Recorder::new(frames.clone(), shows.clone(), history.clone());
        let player = Self { frames, history, shows, recorder, choice_file, state: state.into() };
        match beginning {
            Beginning::Start => player.decide(Some(Duration::ZERO)),
            Beginning::Restart(show) => {
                player.state().output.resume(show);
                player.decide(None);
            }
        }
        player
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn config(&self) -> Arc<Config> {
        self.frames.running().config.clone()
    }

    /// Asks what should play now, and plays it.
    pub fn refresh(&self) {
        self.decide(None);
    }

    /// With `fade`, a change takes that long in place of its own time.
    fn decide(&self, fade: Option<Duration>) {
        let config = self.config();
        let timetable = &config.player.timetable;
        let mut state = self.state();
        if let Some(look) =
            state.output.look().filter(|look| config.player.look(&look.name).is_none())
        {
            state.decider.forget(&look.name);
        }
        let decision = state.decider.decide(timetable, wall_clock(), Instant::now());
        let material = match (state.decider.preview(), &decision.play) {
            (Some(preview), _) => Material::Look(preview),
            (None, Some(name)) => self.find(&config, name).unwrap_or(Material::Nothing),
            (None, None) => Material::Nothing,
        };
        state.output.play(material, decision.master, timetable.fade, fade);
        if decision.is_news_after(&state.decision) {
            let words = decision.words();
            tracing::info!("{words}");
            self.history.record_about("player", EventKind::Player, Level::Info, &words);
        }
        state.decision = decision;
    }

    /// A look comes before a show of the same name.
    fn find(&self, config: &Config, name: &str) -> Option<Material> {
        if name == OFF {
            let fade = config.player.timetable.fade;
            return Some(Material::Look(Arc::new(Look { fade, ..Look::default() })));
        }
        let look = config.player.look(name).cloned().map(Material::Look);
        look.or_else(|| self.shows.get(name).map(Material::Show))
    }

    /// Fails with the nearest name if nothing has this one.
    pub async fn check_name(&self, name: &str) -> Result<(), String> {
        if name != TIMETABLE && self.find(&self.config(), name).is_none() {
            self.shows.scan_soon().await;
        }
        let config = self.config();
        match self.find(&config, name) {
            Some(Material::Show(show)) => show
                .header
                .as_ref()
                .map(drop)
                .map_err(|cause| format!("show {} cannot be played: {cause}", Quoted(name))),
            Some(_) => Ok(()),
            None if name == TIMETABLE => Ok(()),
            None => {
                let shows = self.shows.list();
                let looks = config.player.looks.iter().map(|look| look.name.as_str());
                let names = looks.chain(shows.iter().map(|show| show.name.as_str()));
                Err(unknown("look or show", name, &names.chain([OFF]).collect::<Vec<_>>()))
            }
        }
    }

    /// Plays something else than the timetable, or at another master, until the timetable next
    /// changes. To play `timetable` ends the choice.
    pub fn choose(&self, play: Option<String>, master: Option<f64>, by: Chooser) {
        let fade = play.is_none().then_some(FADE_BY_HAND);
        let config = self.config();
        self.state().decider.choose(play, master, by, &config.player.timetable, wall_clock());
        self.decide(fade);
    }

    /// Removes a show's files, and ends the choice if that was this show.
    pub async fn remove_show(&self, show: Arc<Show>) -> io::Result<()> {
        self.shows.remove(show.clone()).await?;
        self.state().decider.forget(&show.name);
        self.refresh();
        Ok(())
    }

    /// Shows a look that is being made, or ends that.
    pub fn preview(&self, look: Option<Look>) {
        let look = look.map(|look| Arc::new(Look { fade: FADE_BY_HAND, ..look }));
        self.state().decider.set_preview(look, Instant::now());
        self.refresh();
    }

    /// Brings the file of the choice up to date, so that the choice outlasts a power cut.
    pub async fn save_choice(&self) {
        let choice = self.state().decider.choice().cloned();
        if !self.choice_file.holds(&choice) {
            let file = self.choice_file.clone();
            drop(tokio::time::timeout(SAVE_TIMEOUT, blocking(move || file.save(choice))).await);
        }
    }

    /// The show that plays, for the run after a restart.
    pub fn saved_show(&self) -> Option<SavedShow> {
        self.state().output.save()
    }

    pub fn status(&self) -> PlayerStatus {
        let config = self.config();
        let timetable = &config.player.timetable;
        let state = self.state();
        let Decision { play, master, reason } = state.decision.clone();
        let now = wall_clock();
        let until = state.decider.next_change().filter(|_| reason != Reason::Preview);
        PlayerStatus {
            words: state.decision.words(),
            play,
            master,
            reason,
            is_chosen: state.decider.choice().is_some(),
            until: until.map(|time| timetable::in_words(timetable, time)),
            time: timetable::in_words(timetable, now),
            skipped_frames: state.output.skipped_frames(),
            recording: self.recorder.status(),
        }
    }

    /// What keeps the player from showing what it should now.
    pub fn faults(&self) -> Vec<Fault> {
        let state = self.state();
        let mut faults = state.contact_faults.clone();
        if let Some(name) = &state.decision.play {
            faults.extend(state.output.fault(name));
        }
        faults
    }

    /// What will go wrong later.
    pub fn notices(&self) -> Vec<String> {
        let config = self.config();
        let mut notices = self.shows.notices(&config);
        notices.extend(self.choice_file.notice());
        notices
    }

    /// Follows the timetable and the configuration. Nothing here waits for a disk.
    pub async fn run(self: Arc<Self>) {
        let mut changes = self.frames.changes();
        loop {
            let into_second = Timestamp::now().subsec_millisecond().unsigned_abs();
            let next_second = Duration::from_millis((1001 - into_second).into());
            drop(tokio::time::timeout(next_second, changes.changed()).await);
            self.refresh();
        }
    }

    pub async fn follow_triggers(self: Arc<Self>) {
        let mut changes = self.frames.changes();
        changes.mark_changed();
        let mut triggers = Triggers::new(&self.frames);
        loop {
            tokio::select! {
                _ = changes.changed() => triggers.follow(&self.config()),
                causes = triggers.next_causes() => for cause in causes {
                    if let Some(trigger) = triggers.fire(cause, &self.config()) {
                        self.choose(Some(trigger.play.clone()), None, Chooser::Trigger);
                    }
                },
            }
            self.state().contact_faults = triggers.faults();
        }
    }

    /// Looks after the player's files. A choice that a trigger makes is saved from here, so no
    /// trigger can wear out a memory card with more than one write a second.
    pub async fn keep_files(self: Arc<Self>) {
        for second in (0..SECONDS_BETWEEN_SCANS).cycle() {
            tokio::time::sleep(Duration::from_secs(1)).await;
            self.save_choice().await;
            if self.recorder.forget_if_ended() || second == 0 {
                self.shows.scan_soon().await;
            }
        }
    }
}

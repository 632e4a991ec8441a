//! Keeps the frame thread playing what has been decided, and tells it only of changes.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::playback::Playback;
use super::shows::Show;
use crate::config::player::look::Look;
use crate::control::history::since_boot;
use crate::engine::frames::Frames;
use crate::engine::playing::{Item, Playing};
use crate::hardware::bus::Fault;
use crate::model::words::Quoted;

/// A show begins this long after it is chosen, so that its first frames are decoded in time.
const HEAD_START: Duration = Duration::from_millis(100);
/// A show that has failed is begun again this often, since its disk may be back.
const RETRY_EVERY: Duration = Duration::from_secs(60);

#[derive(PartialEq)]
pub enum Material {
    Nothing,
    Look(Arc<Look>),
    Show(Arc<Show>),
}

/// A show that was playing at a restart.
#[derive(Serialize, Deserialize)]
pub struct SavedShow {
    name: String,
    /// When its first loop began, as the time since the host booted.
    began: Duration,
}

pub struct Output {
    frames: Arc<Frames>,
    /// `None` until the frame thread has been told anything.
    material: Option<Material>,
    playing: Playing,
    playback: Option<Playback>,
    resumed: Option<SavedShow>,
    skipped_frames: Arc<AtomicU64>,
}

impl Output {
    pub fn new(frames: Arc<Frames>) -> Self {
        Self {
            frames,
            material: None,
            playing: Playing::default(),
            playback: None,
            resumed: None,
            skipped_frames: Arc::default(),
        }
    }

    pub fn resume(&mut self, show: Option<SavedShow>) {
        self.resumed = show;
    }

    pub fn save(&self) -> Option<SavedShow> {
        let Some(Material::Show(show)) = &self.material else { return None };
        let played = self.playback.as_ref()?.frames.start.elapsed();
        Some(SavedShow { name: show.name.clone(), began: since_boot().saturating_sub(played) })
    }

    /// `master` is in percent. `usual_fade` serves anything but a look, and `first_fade` replaces
    /// the fade for this one change.
    pub fn play(
        &mut self,
        material: Material,
        master: f64,
        usual_fade: Duration,
        first_fade: Option<Duration>,
    ) {
        let master = (master / 100.0) as f32;
        let fade = if let Material::Look(look) = &material { look.fade } else { usual_fade };
        let is_retry_due = self.playback.as_ref().is_some_and(|playback| {
            playback.failure().is_some() && playback.frames.start.elapsed() > RETRY_EVERY
        });
        if self.material.as_ref() != Some(&material) || is_retry_due {
            self.playing.item = self.begin(&material);
            self.playing.number += 1;
            self.material = Some(material);
        } else if self.playing.master == master && self.playing.fade == fade {
            return;
        }
        self.playing.master = master;
        self.playing.fade = fade;
        self.frames.play(self.playing.clone(), first_fade.unwrap_or(fade));
    }

    fn begin(&mut self, material: &Material) -> Option<Item> {
        self.playback = None;
        let resumed = self.resumed.take();
        match material {
            Material::Nothing => None,
            Material::Look(look) => Some(Item::Look(look.clone())),
            Material::Show(show) => {
                let now = Instant::now();
                let resumed = resumed.filter(|saved| saved.name == show.name);
                let start = resumed
                    .and_then(|saved| now.checked_sub(since_boot().saturating_sub(saved.began)))
                    .unwrap_or(now + HEAD_START);
                let header = show.header.as_ref().ok()?;
                let playback = Playback::start(&show.path, header, start, &self.skipped_frames);
                let frames = self.playback.insert(playback).frames.clone();
                Some(Item::Show(frames, show.placement.clone()))
            }
        }
    }

    /// The look that plays.
    pub fn look(&self) -> Option<Arc<Look>> {
        if let Some(Material::Look(look)) = &self.material { Some(look.clone()) } else { None }
    }

    pub fn skipped_frames(&self) -> u64 {
        self.skipped_frames.load(Relaxed)
    }

    /// Why `name`, which should play, does not.
    pub fn fault(&self, name: &str) -> Option<Fault> {
        let name = Quoted(name);
        match self.material.as_ref()? {
            Material::Nothing => Some(Fault::new(
                format!("the player should play {name}, and there is no look or show of that name"),
                "make one, or choose another",
            )),
            Material::Look(_) => None,
            Material::Show(show) => {
                let failure = self.playback.as_ref().and_then(Playback::failure);
                let cause = failure.or(show.header.as_ref().err())?;
                Some(Fault::new(
                    format!("show {name} cannot be played: {cause}"),
                    "upload it again",
                ))
            }
        }
    }
}

//! Changes the running configuration. Every change takes one way, whoever its author is: it is
//! validated whole, saved, applied live, told to History, and kept as a version.

mod addresses;
mod change;
mod ddp_start;
mod devices;
mod side_effects;
mod state;
mod versions;

use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError};

pub use addresses::Client;
pub use change::{Author, Changed, Conditions, Refused};
pub use state::{FileFault, FileState, Stamp};
use tokio::sync::{Mutex, MutexGuard, watch};
pub use versions::Version;

use self::devices::only_bus_devices;
use self::versions::VersionBook;
use super::history::{EventKind, History, Level};
use super::overrides::Overrides;
use crate::config::file::versions::Versions;
use crate::config::file::{self, ConfigText, OnDisk};
use crate::config::setup::{Setup, difference};
use crate::config::{Config, Problem, Problems, edit};
use crate::engine::frames::Frames;
use crate::engine::running::PlacedFault;
use crate::engine::startup::Startup;
use crate::engine::workers::Workers;
use crate::host::tasks::{blocking, to_the_end};

/// A change to a larger file is not described in the history, because that would delay it and take
/// much memory.
const MAX_DESCRIBED_BYTES: usize = 256 << 10;

/// The configuration that a gateway starts with.
pub struct Stored {
    /// The configuration file. Without a file, changes live in memory only.
    pub path: Option<PathBuf>,
    pub source: ConfigText,
    pub versions: Versions,
    /// Why a kept version stands in for the file.
    pub fault: Option<FileFault>,
}

/// The parts that a change acts on.
pub struct Parts {
    pub startup: Arc<Startup>,
    pub frames: Arc<Frames>,
    pub workers: Arc<Workers>,
    pub overrides: Arc<Overrides>,
    pub history: Arc<History>,
}

/// Keeps the file and the running rig alike.
pub struct Store {
    path: Option<PathBuf>,
    /// Held for the whole of a change, so that changes happen one at a time.
    current: Mutex<InForce>,
    state: watch::Sender<FileState>,
    /// Only the thread for slow work takes this lock.
    versions: Arc<std::sync::Mutex<VersionBook>>,
    version_notices: watch::Sender<Vec<String>>,
    parts: Parts,
}

pub struct InForce {
    /// The text of the running configuration.
    source: ConfigText,
    /// The file's stamp when it was last compared with that text.
    stamp: Option<Stamp>,
}

/// A change that has passed validation.
struct Checked {
    source: ConfigText,
    config: Arc<Config>,
    /// The revision that the change is based on.
    base_revision: String,
    saving: Saving,
}

enum Saving {
    /// The file holds the text already.
    NotNeeded,
    /// The text replaces this file, or is a new file.
    Over(Option<ConfigText>),
}

impl Store {
    pub fn new(Stored { path, source, versions, fault }: Stored, parts: Parts) -> Self {
        let state = FileState::in_step(&source);
        let store = Self {
            path,
            current: Mutex::new(InForce { source, stamp: None }),
            state: watch::Sender::new(state),
            version_notices: watch::Sender::default(),
            versions: Arc::new(VersionBook::new(versions).into()),
            parts,
        };
        store.update_state(|state| {
            state.differs = fault.is_some();
            state.fault = fault;
        });
        store
    }

    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    pub fn state(&self) -> FileState {
        self.state.borrow().clone()
    }

    /// What is wrong with the folder of versions.
    pub fn notices(&self) -> Vec<String> {
        self.version_notices.borrow().clone()
    }

    /// What is wrong, if the rig does not run from its file.
    pub fn fault(&self) -> Option<PlacedFault> {
        Some(self.state.borrow().fault.as_ref()?.describe(self.path.as_ref()?))
    }

    /// Updates the state, and logs a fault if that is new.
    fn update_state(&self, update: impl FnOnce(&mut FileState)) {
        let had_fault = self.fault().is_some();
        self.state.send_modify(update);
        if let Some(fault) = self.fault().filter(|_| !had_fault) {
            tracing::error!("{}: {}", fault.problem, fault.remedy);
        }
    }

    /// Does something with the file, if there is one, off the admin thread.
    async fn with_file<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Path) -> T + Send + 'static,
    ) -> Option<T> {
        let path = self.path.clone()?;
        Some(blocking(move || work(&path)).await)
    }

    /// Does something with the versions off the admin thread, and notes the state of their folder.
    async fn with_versions<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut VersionBook) -> T + Send + 'static,
    ) -> T {
        let versions = self.versions.clone();
        let (result, notices) = blocking(move || {
            let mut versions = versions.lock().unwrap_or_else(PoisonError::into_inner);
            (work(&mut versions), versions.notices())
        })
        .await;
        let known = self.version_notices.send_replace(notices.clone());
        for notice in notices.iter().filter(|notice| !known.contains(notice)) {
            tracing::warn!("{notice}");
        }
        result
    }

    async fn on_disk(&self) -> OnDisk {
        self.with_file(OnDisk::read).await.unwrap_or(OnDisk::Missing)
    }

    /// The configuration that a change would start from: the file's, even if it has been edited.
    pub async fn source(&self) -> ConfigText {
        let current = self.current.lock().await;
        match self.on_disk().await {
            OnDisk::Text(file) => file,
            OnDisk::Missing | OnDisk::Unreadable(_) => current.source.clone(),
        }
    }

    /// The kept versions, newest first.
    pub async fn versions(&self) -> Vec<Version> {
        self.with_versions(VersionBook::describe).await
    }

    pub async fn look_for_hand_edit(&self) {
        let Some(stamp) = self.with_file(Stamp::of).await else { return };
        // A change that is under way will leave the file and the rig alike.
        let Ok(mut current) = self.current.try_lock() else { return };
        if stamp.is_none() || stamp != current.stamp {
            current.stamp = stamp;
            let on_disk = self.on_disk().await;
            self.update_state(|state| state.compare(&on_disk, &current.source));
            self.with_versions(|_| ()).await;
        }
    }

    /// Waits for a change that is under way. No change is made while the guard is kept.
    pub async fn pause(&self) -> MutexGuard<'_, InForce> {
        self.current.lock().await
    }

    /// Whether a start from the file would run what runs now.
    pub async fn file_is_running(&self, paused: &InForce) -> bool {
        matches!(self.on_disk().await, OnDisk::Text(file) if file.text == paused.source.text)
    }

    /// Replaces the text with what `edit` makes of it. Once it has begun, the change runs to its end
    /// even if the caller goes away, so that the file and the rig never differ.
    pub async fn change(
        self: &Arc<Self>,
        conditions: Conditions,
        edit: impl FnOnce(&str) -> Result<ConfigText, Problems> + Send + 'static,
    ) -> Result<Changed, Refused> {
        let store = self.clone();
        to_the_end(async move {
            let mut current = store.current.lock().await;
            let checked = store.check_edit(&current, &conditions, edit).await?;
            store.commit(&mut current, checked, &conditions).await
        })
        .await
    }

    /// Changes some of the tables, and leaves the rest of the text as it is.
    pub async fn change_setup(
        self: &Arc<Self>,
        conditions: Conditions,
        change: impl FnOnce(&mut Setup) + Send + 'static,
    ) -> Result<Changed, Refused> {
        let edit = |text: &str| {
            let mut setup = Setup::parse(text)?;
            change(&mut setup);
            edit::apply(text, &setup).map(ConfigText::new)
        };
        self.change(conditions, edit).await
    }

    /// Saves and runs an earlier version: by default the one before the running one. That is a
    /// change like any other, so it can be undone too.
    pub async fn undo(
        self: &Arc<Self>,
        to: Option<u64>,
        conditions: Conditions,
    ) -> Result<Changed, Refused> {
        let versions = self.versions.clone();
        let choose = move |now: &str| {
            versions.lock().unwrap_or_else(PoisonError::into_inner).choose(to, now)
        };
        self.change(conditions, choose).await
    }

    /// Reads the file again. A file with mistakes leaves the running rig as it is.
    pub async fn reload(self: &Arc<Self>, conditions: Conditions) -> Result<Changed, Refused> {
        let store = self.clone();
        to_the_end(async move {
            let mut current = store.current.lock().await;
            let result = match store.check_file(&current, &conditions).await {
                Ok(checked) => store.commit(&mut current, checked, &conditions).await,
                Err(refused) => Err(refused),
            };
            match &result {
                Err(Refused::Stale) | Ok(_) => {}
                Err(_) if conditions.dry_run => {}
                Err(refused) => store.note_refused_reload(refused),
            }
            result
        })
        .await
    }

    fn note_refused_reload(&self, refused: &Refused) {
        tracing::error!("the file was not reloaded, and the rig runs on as it was: {refused}");
        let message = format!("The file was not loaded: {refused}");
        self.parts.history.record(EventKind::Change, Level::Error, &message);
        self.state.send_modify(|state| state.reload_error = Some(refused.to_string()));
    }

    /// Saves the running configuration in place of a file that is missing, damaged or edited.
    pub async fn rewrite(self: &Arc<Self>, dry_run: bool) -> Result<Changed, Refused> {
        let store = self.clone();
        to_the_end(async move {
            let current = store.current.lock().await;
            if !dry_run {
                let text = current.source.text.clone();
                store.with_file(move |path| file::save_over(path, &text)).await.transpose()?;
                store.state.send_replace(FileState::in_step(&current.source));
            }
            let config = &store.parts.frames.running().config;
            Ok(store.changed(current.source.revision(), !dry_run, config, Vec::new()))
        })
        .await
    }

    async fn check_edit(
        &self,
        current: &InForce,
        conditions: &Conditions,
        edit: impl FnOnce(&str) -> Result<ConfigText, Problems> + Send + 'static,
    ) -> Result<Checked, Refused> {
        let on_disk = match self.on_disk().await {
            OnDisk::Text(file) => Some(file),
            OnDisk::Missing => None,
            OnDisk::Unreadable(problems) => return Err(Refused::Unreadable(problems)),
        };
        let base = on_disk.clone().unwrap_or_else(|| current.source.clone());
        let base_revision = base.revision();
        conditions.refuse_stale(&base_revision)?;
        if conditions.based_on.is_none() && base.text != current.source.text {
            return Err(Refused::EditedByHand);
        }
        let old = self.parts.frames.running();
        let author = conditions.author;
        let check = move || {
            let mut source = edit(&base.text)?;
            let mut config = source.parse()?;
            if !author.is_from_host() {
                only_bus_devices(&config, &old.config)?;
                if let Some(kept) = ddp_start::keep(&old.config, &config, &source.text) {
                    (source, config) = kept;
                }
            }
            let config = Arc::new(config);
            let is_saved = on_disk.as_ref().is_some_and(|file| file.text == source.text);
            let saving = if is_saved { Saving::NotNeeded } else { Saving::Over(on_disk) };
            // The text is saved as UTF-8, whatever encoding it came in.
            Ok(Checked { source: ConfigText::new(source.text), config, base_revision, saving })
        };
        blocking(check).await
    }

    async fn check_file(
        &self,
        current: &InForce,
        conditions: &Conditions,
    ) -> Result<Checked, Refused> {
        let file = self.with_file(ConfigText::read).await.transpose()?;
        let source = file.unwrap_or_else(|| current.source.clone());
        let base_revision = source.revision();
        conditions.refuse_stale(&base_revision)?;
        let check = move || {
            let config = Arc::new(source.parse()?);
            Ok(Checked { source, config, base_revision, saving: Saving::NotNeeded })
        };
        blocking(check).await
    }

    /// Saves a change and runs it, unless it is a dry run.
    async fn commit(
        &self,
        current: &mut InForce,
        Checked { source, config, base_revision, saving }: Checked,
        conditions: &Conditions,
    ) -> Result<Changed, Refused> {
        let Parts { startup, frames, workers, overrides, .. } = &self.parts;
        let old = frames.running();
        let (old_config, new_config) = (old.config.clone(), config.clone());
        let side_effects = blocking(move || side_effects::warnings(&old_config, &new_config)).await;
        let mut warnings = addresses::warnings(&config, &old.config, startup, conditions.client);
        warnings.extend_from_slice(&side_effects);
        let side_effects: Vec<_> = side_effects.into_iter().map(|each| each.message).collect();
        if conditions.dry_run {
            return Ok(Changed {
                side_effects,
                ..self.changed(base_revision, false, &config, warnings)
            });
        }
        // The file must not get ahead of a rig that cannot follow it.
        frames.ping().await?;
        let prepared = async {
            let (workers, old) = (workers.clone(), old.clone());
            let running = blocking(move || workers.assign(config, &old)).await?;
            self.save(saving, &source).await?;
            Ok::<_, Refused>(running)
        };
        let prepared = prepared.await;
        // After a failure, this stops the workers that were started for nothing.
        workers.make_way_for(prepared.as_ref().unwrap_or(&old)).await;
        let running = prepared?;
        drop(old);

        self.record(&current.source, &source, conditions.author, &side_effects).await;
        match overrides.switch_to(running.clone()).await {
            Ok(()) => tracing::info!("a new configuration is running"),
            Err(_) => {
                tracing::error!("a new configuration runs as soon as the frame thread is back")
            }
        }
        for warning in &warnings {
            tracing::warn!("{warning}");
        }
        startup.log_advice(&running.config);
        self.state.send_replace(FileState::in_step(&source));
        current.source = source;
        let (text, author) = (current.source.text.clone(), conditions.author);
        self.with_versions(move |versions| versions.keep(&text, author)).await;
        let changed = self.changed(current.source.revision(), true, &running.config, warnings);
        Ok(Changed { side_effects, ..changed })
    }

    async fn save(&self, saving: Saving, source: &ConfigText) -> Result<(), Refused> {
        let Saving::Over(on_disk) = saving else { return Ok(()) };
        let text = source.text.clone();
        self.with_file(move |path| file::save(path, on_disk.as_ref(), &text)).await.transpose()?;
        Ok(())
    }

    /// `warnings` are about the change itself, and come before those of its configuration.
    fn changed(
        &self,
        revision: String,
        is_real: bool,
        config: &Config,
        mut warnings: Vec<Problem>,
    ) -> Changed {
        warnings.extend_from_slice(&config.warnings);
        let restart_needed = self.parts.startup.needs_restart(config);
        Changed {
            revision,
            saved: is_real && self.path.is_some(),
            restart_needed,
            warnings,
            side_effects: Vec::new(),
        }
    }

    /// Tells History of a change.
    async fn record(
        &self,
        old: &ConfigText,
        new: &ConfigText,
        author: Author,
        side_effects: &[String],
    ) {
        let what = if old.text == new.text {
            "The same configuration was loaded again".to_owned()
        } else if old.text.len().max(new.text.len()) > MAX_DESCRIBED_BYTES {
            "The configuration was changed".to_owned()
        } else {
            let (old, new) = (old.text.clone(), new.text.clone());
            blocking(move || difference::between(&old, &new).join(". ")).await
        };
        // As a subject, a busy console loses its own old events first.
        let subject = if matches!(author, Author::Console(_)) { "console" } else { "" };
        let history = &self.parts.history;
        history.record_with_ending(subject, EventKind::Change, &what, &format!(" ({author})"));
        if let Some(first) = side_effects.first() {
            let message = format!("After that change, {first}");
            history.record_about(subject, EventKind::Change, Level::Warning, &message);
        }
    }
}

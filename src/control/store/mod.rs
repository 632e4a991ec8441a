//! Changes the running configuration: validated whole, saved, and then applied live.

mod addresses;
mod change;
mod devices;
mod state;
mod undo;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use addresses::Client;
pub use change::{Changed, Conditions, Refused};
pub use state::{FileFault, FileState};
use tokio::sync::{Mutex, watch};
use tokio::task::spawn_blocking;
pub use undo::Version;

use self::devices::only_bus_devices;
use self::state::Stamp;
use self::undo::Versions;
use super::history::{EventKind, History, Level};
use crate::config::file::{self, ConfigText, OnDisk};
use crate::config::setup::{Setup, difference};
use crate::config::{Config, Problem, Problems, edit};
use crate::control::overrides::Overrides;
use crate::engine::frames::Frames;
use crate::engine::running::{PlacedFault, Running};
use crate::engine::startup::Startup;
use crate::engine::workers::Workers;

/// A change to a larger file is not described in the history, because that would delay it and take
/// much memory.
const MAX_DESCRIBED_BYTES: usize = 256 << 10;

/// Keeps the file and the running rig alike.
pub struct Store {
    /// The configuration file. Without a file, changes live in memory only.
    path: Option<PathBuf>,
    /// Held for the whole of a change, so that changes happen one at a time.
    current: Mutex<InForce>,
    state: watch::Sender<FileState>,
    workers: Arc<Workers>,
    frames: Arc<Frames>,
    overrides: Arc<Overrides>,
    startup: Arc<Startup>,
    history: Arc<History>,
    versions: Versions,
}

struct InForce {
    /// The text of the running configuration.
    source: ConfigText,
    /// The file's stamp when it was last compared with that text.
    stamp: Option<Stamp>,
}

/// Runs slow work off the admin thread. A panic in the work is passed on.
pub async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    joined(spawn_blocking(work).await).await
}

async fn joined<T>(result: Result<T, tokio::task::JoinError>) -> T {
    match result.map_err(tokio::task::JoinError::try_into_panic) {
        Ok(value) => value,
        Err(Ok(panic)) => std::panic::resume_unwind(panic),
        // The task was cancelled, so the runtime is shutting down.
        Err(Err(_)) => std::future::pending().await,
    }
}

impl Store {
    pub fn new(
        path: Option<PathBuf>,
        source: ConfigText,
        workers: Arc<Workers>,
        frames: Arc<Frames>,
        overrides: Arc<Overrides>,
        startup: Arc<Startup>,
        history: Arc<History>,
    ) -> Self {
        let state = FileState::in_step(&source);
        let versions = match path {
            Some(_) => Versions::default(),
            None => Versions::without_file(&source.text),
        };
        let current = Mutex::new(InForce { source, stamp: None });
        Self {
            path,
            current,
            state: watch::Sender::new(state),
            workers,
            frames,
            overrides,
            startup,
            history,
            versions,
        }
    }

    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// Whether a start from the file would run what runs now.
    pub async fn file_is_running(&self) -> bool {
        let current = self.current.lock().await;
        matches!(self.on_disk().await, OnDisk::Text(file) if file.text == current.source.text)
    }

    pub fn state(&self) -> FileState {
        self.state.borrow().clone()
    }

    /// What is wrong, if the rig does not run from its file.
    pub fn fault(&self) -> Option<PlacedFault> {
        Some(self.state.borrow().fault.as_ref()?.describe(self.path.as_ref()?))
    }

    /// Notes that a kept version was started in the file's place.
    pub fn started_without_file(&self, fault: FileFault) {
        self.update_state(|state| {
            state.differs = true;
            state.fault = Some(fault);
        });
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

    pub async fn look_for_hand_edit(&self) {
        let Some(stamp) = self.with_file(Stamp::of).await else { return };
        // A change that is under way will leave the file and the rig alike.
        let Ok(mut current) = self.current.try_lock() else { return };
        if stamp.is_none() || stamp != current.stamp {
            current.stamp = stamp;
            let on_disk = self.on_disk().await;
            self.update_state(|state| state.compare(&on_disk, &current.source));
        }
    }

    /// Waits for a change that is under way. No change is made after this.
    pub async fn close(&self) {
        std::mem::forget(self.current.lock().await);
    }

    /// Replaces the text with what `edit` makes of it. Once it has begun, the change runs to its
    /// end even if the caller goes away, so that the file and the rig never differ.
    pub async fn change(
        self: &Arc<Self>,
        conditions: Conditions,
        edit: impl FnOnce(&str) -> Result<ConfigText, Problems> + Send + 'static,
    ) -> Result<Changed, Refused> {
        let store = self.clone();
        joined(tokio::spawn(async move { store.change_now(conditions, edit).await }).await).await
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

    async fn change_now(
        &self,
        conditions: Conditions,
        edit: impl FnOnce(&str) -> Result<ConfigText, Problems> + Send + 'static,
    ) -> Result<Changed, Refused> {
        let mut current = self.current.lock().await;
        let on_disk = match self.on_disk().await {
            OnDisk::Text(file) => Some(file),
            OnDisk::Missing => None,
            OnDisk::Unreadable(problems) => return Err(Refused::Unreadable(problems)),
        };
        let base = on_disk.clone().unwrap_or_else(|| current.source.clone());
        let base_revision = base.revision();
        match &conditions.based_on {
            Some(revisions) if !revisions.contains(&base_revision) => return Err(Refused::Stale),
            None if base.text != current.source.text => return Err(Refused::EditedByHand),
            _ => {}
        }
        let old = self.frames.running();
        let (source, config) = blocking(move || {
            let source = edit(&base.text)?;
            let config = source.parse()?;
            only_bus_devices(&config, &old.config)?;
            // The text is saved as UTF-8, whatever encoding it came in.
            Ok::<_, Problems>((ConfigText::new(source.text), Arc::new(config)))
        })
        .await?;
        let warnings = self.address_warnings(&config, &conditions);
        if conditions.dry_run {
            return Ok(self.changed(base_revision, false, &config).warned_of(warnings));
        }
        let running = match self.assign_workers(config).await {
            Ok(running) => self.save(on_disk, &source).await.map(|()| running),
            Err(refused) => Err(refused),
        };
        Ok(self.finish(&mut current, running, source).await?.warned_of(warnings))
    }

    /// The warnings are logged too, unless the change is a dry run.
    fn address_warnings(&self, new: &Config, conditions: &Conditions) -> Vec<Problem> {
        let old = &self.frames.running().config;
        let warnings = addresses::warnings(new, old, &self.startup, conditions.client);
        for warning in warnings.iter().filter(|_| !conditions.dry_run) {
            tracing::warn!("{warning}");
        }
        warnings
    }

    async fn assign_workers(&self, config: Arc<Config>) -> Result<Arc<Running>, Refused> {
        // The file must not get ahead of a rig that cannot follow it.
        self.frames.ping().await?;
        let workers = self.workers.clone();
        let old = self.frames.running();
        Ok(blocking(move || workers.assign(config, &old)).await?)
    }

    async fn save(&self, on_disk: Option<ConfigText>, source: &ConfigText) -> Result<(), Refused> {
        if on_disk.as_ref().is_some_and(|on_disk| on_disk.text == source.text) {
            return Ok(());
        }
        let text = source.text.clone();
        self.with_file(move |path| file::save(path, on_disk.as_ref(), &text)).await.transpose()?;
        Ok(())
    }

    /// Saves the running configuration in place of a file that is missing, damaged or edited.
    pub async fn rewrite(self: &Arc<Self>, dry_run: bool) -> Result<Changed, Refused> {
        let store = self.clone();
        joined(tokio::spawn(async move { store.rewrite_now(dry_run).await }).await).await
    }

    async fn rewrite_now(&self, dry_run: bool) -> Result<Changed, Refused> {
        let current = self.current.lock().await;
        let source = &current.source;
        if !dry_run {
            let text = source.text.clone();
            self.with_file(move |path| file::save_over(path, &text)).await.transpose()?;
            self.state.send_replace(FileState::in_step(source));
        }
        let saved = !dry_run && self.path.is_some();
        Ok(self.changed(source.revision(), saved, &self.frames.running().config))
    }

    fn changed(&self, revision: String, saved: bool, config: &Config) -> Changed {
        let restart_needed = self.startup.needs_restart(config);
        Changed { revision, saved, restart_needed, warnings: config.warnings.clone() }
    }

    /// Applies a configuration that is ready to run, and lets go of the workers that are not
    /// needed.
    async fn finish(
        &self,
        current: &mut InForce,
        running: Result<Arc<Running>, Refused>,
        source: ConfigText,
    ) -> Result<Changed, Refused> {
        let revision = source.revision();
        let old = self.frames.running();
        self.workers.make_way_for(running.as_ref().unwrap_or(&old)).await;
        let running = running?;
        self.record_change(&current.source, &source).await;
        if let Err(stalled) = self.overrides.switch_to(running.clone()).await {
            tracing::error!(
                "the new configuration runs as soon as the frame thread is back ({stalled:?})"
            );
        }
        tracing::info!("a new configuration is running");
        self.startup.log_advice(&running.config);
        self.state.send_replace(FileState::in_step(&source));
        current.source = source;
        self.keep_version(current.source.text.clone()).await;
        Ok(self.changed(revision, self.path.is_some(), &running.config))
    }

    async fn record_change(&self, old: &ConfigText, new: &ConfigText) {
        let message = if old.text == new.text {
            "The same configuration was loaded again".to_owned()
        } else if old.text.len().max(new.text.len()) > MAX_DESCRIBED_BYTES {
            "The configuration was changed".to_owned()
        } else {
            let old = old.text.clone();
            let new = new.text.clone();
            blocking(move || difference::between(&old, &new).join(". ")).await
        };
        self.history.record(EventKind::Change, Level::Info, &message);
    }

    /// Reads the file again. A file with mistakes leaves the running rig as it is.
    pub async fn reload(self: &Arc<Self>, conditions: Conditions) -> Result<Changed, Refused> {
        let store = self.clone();
        let is_real = !conditions.dry_run;
        let result =
            joined(tokio::spawn(async move { store.reload_now(conditions).await }).await).await;
        match &result {
            Err(Refused::Stale) => {}
            Err(refused) if is_real => {
                tracing::error!(
                    "the file was not reloaded, and the rig runs on as it was: {refused}"
                );
                let message = format!("The file was not loaded: {refused}");
                self.history.record(EventKind::Change, Level::Error, &message);
                self.state.send_modify(|state| state.reload_error = Some(refused.to_string()));
            }
            _ => {}
        }
        result
    }

    async fn reload_now(&self, conditions: Conditions) -> Result<Changed, Refused> {
        let mut current = self.current.lock().await;
        let file = self.with_file(ConfigText::read).await.transpose()?;
        let source = file.unwrap_or_else(|| current.source.clone());
        let revision = source.revision();
        if conditions.based_on.as_ref().is_some_and(|revisions| !revisions.contains(&revision)) {
            return Err(Refused::Stale);
        }
        let (source, config) =
            blocking(move || source.parse().map(|config| (source, config))).await?;
        let warnings = self.address_warnings(&config, &conditions);
        if conditions.dry_run {
            return Ok(self.changed(revision, false, &config).warned_of(warnings));
        }
        let running = self.assign_workers(Arc::new(config)).await;
        Ok(self.finish(&mut current, running, source).await?.warned_of(warnings))
    }
}

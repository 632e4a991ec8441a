//! Changes the running configuration: validated whole, saved, and then applied live.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use serde::Serialize;
use tokio::sync::{Mutex, watch};
use tokio::task::spawn_blocking;
use utoipa::ToSchema;

use super::frames::Frames;
use super::running::Running;
use super::startup::Startup;
use super::workers::Workers;
use crate::bus::host;
use crate::config::file::{self, ConfigText, SaveError};
use crate::config::setup::Setup;
use crate::config::{Config, Problem, Problems, edit};
use crate::setting::Quoted;

/// Keeps the file and the running rig alike.
pub struct Store {
    /// Without one, changes live in memory only.
    path: Option<PathBuf>,
    /// Held for the whole of a change, so that changes happen one at a time.
    current: Mutex<Current>,
    state: watch::Sender<FileState>,
    frames: Arc<Frames>,
    startup: Arc<Startup>,
}

struct Current {
    /// The text of the running configuration.
    source: ConfigText,
    workers: Workers,
    /// The file's length and time when it was last compared with that text.
    stamp: Option<(u64, Option<SystemTime>)>,
}

/// How the file stands to what is running.
#[derive(Debug, Default, Clone)]
pub struct FileState {
    /// Of the running configuration.
    pub revision: String,
    /// The file no longer says what is running.
    pub differs: bool,
    pub reload_error: Option<String>,
}

#[derive(Debug, Default, Clone)]
pub struct Conditions {
    /// The revisions that the change is based on, as `If-Match` lists them.
    pub based_on: Option<Vec<String>>,
    /// Check the change, and neither save nor apply it.
    pub dry_run: bool,
}

/// A change that was accepted.
#[derive(Debug, Serialize, ToSchema)]
pub struct Changed {
    /// The revision that is now saved; after a dry run, still the old one.
    pub revision: String,
    /// False after a dry run, and in the demo, which has no file.
    pub saved: bool,
    /// Settings that take effect only when ledgate is restarted.
    #[schema(value_type = Vec<String>)]
    pub restart_needed: Vec<&'static str>,
    pub warnings: Vec<Problem>,
}

#[derive(Debug, thiserror::Error)]
pub enum Refused {
    #[error("{}", .0.0.iter().take(5).map(Problem::to_string).collect::<Vec<_>>().join("; "))]
    Invalid(Problems),
    #[error("the configuration has changed since you read it: read it again, and redo your change")]
    Stale,
    #[error(
        "the file has been edited by hand since it was loaded: reload it, or read it and send its \
         ETag as If-Match"
    )]
    EditedByHand,
    #[error(transparent)]
    NotSaved(#[from] SaveError),
    #[error("cannot start a thread for a new bus: {0}")]
    NoThread(#[from] std::io::Error),
}

impl Refused {
    pub fn map_problems(self, map: impl FnOnce(Problems) -> Problems) -> Self {
        if let Self::Invalid(problems) = self { Self::Invalid(map(problems)) } else { self }
    }
}

impl From<Problems> for Refused {
    fn from(problems: Problems) -> Self {
        Self::Invalid(problems)
    }
}

/// Runs slow work off the admin thread. A panic in it is passed on.
pub async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    joined(spawn_blocking(work).await).await
}

async fn joined<T>(result: Result<T, tokio::task::JoinError>) -> T {
    match result.map_err(tokio::task::JoinError::try_into_panic) {
        Ok(value) => value,
        Err(Ok(panic)) => std::panic::resume_unwind(panic),
        // It was cancelled, so the runtime is shutting down.
        Err(Err(_)) => std::future::pending().await,
    }
}

impl Store {
    pub(super) fn new(
        path: Option<PathBuf>,
        source: ConfigText,
        workers: Workers,
        frames: Arc<Frames>,
        startup: Arc<Startup>,
    ) -> Self {
        let state = FileState { revision: source.revision(), ..FileState::default() };
        let current = Mutex::new(Current { source, workers, stamp: None });
        Self { path, current, state: watch::Sender::new(state), frames, startup }
    }

    pub fn state(&self) -> FileState {
        self.state.borrow().clone()
    }

    /// What the file holds now, unless there is none or it cannot be read.
    async fn on_disk(&self) -> Option<ConfigText> {
        let path = self.path.clone()?;
        blocking(move || ConfigText::read(&path).ok()).await
    }

    /// The configuration that a change would start from: the file's, even if it has been edited.
    pub async fn source(&self) -> ConfigText {
        let current = self.current.lock().await;
        self.on_disk().await.unwrap_or_else(|| current.source.clone())
    }

    pub(super) async fn look_for_hand_edit(&self) {
        // A change under way leaves the file and the rig alike.
        let Ok(mut current) = self.current.try_lock() else { return };
        let metadata = self.path.as_ref().and_then(|path| path.metadata().ok());
        let stamp = metadata.map(|metadata| (metadata.len(), metadata.modified().ok()));
        let is_new = stamp.is_some() && stamp != current.stamp;
        current.stamp = stamp;
        if is_new {
            let differs = self.on_disk().await.is_none_or(|file| file.text != current.source.text);
            self.state.send_modify(|state| state.differs = differs);
        }
    }

    /// Stops the buses, as `on_exit` says. No change is made after this.
    pub async fn stop(&self) {
        let mut current = self.current.lock().await;
        let hold = self.frames.running().config.timing.hold_at_exit;
        current.workers.dismiss(&[], hold).await;
        std::mem::forget(current);
    }

    /// Replaces the text with what `edit` makes of it. Once begun, it runs to its end even if the
    /// caller goes away, so that the file and the rig never differ.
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
        let on_disk = self.on_disk().await;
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
            // It is saved as UTF-8, however it came.
            Ok::<_, Problems>((ConfigText::new(source.text), Arc::new(config)))
        })
        .await?;
        if conditions.dry_run {
            return Ok(self.changed(base_revision, false, &config));
        }
        let running = match current.workers.assign(config) {
            Ok(running) => self.save(on_disk, &source).await.map(|()| running),
            Err(error) => Err(error.into()),
        };
        self.finish(&mut current, running, source).await
    }

    async fn save(&self, on_disk: Option<ConfigText>, source: &ConfigText) -> Result<(), Refused> {
        let Some(path) = self.path.clone() else { return Ok(()) };
        if on_disk.as_ref().is_some_and(|on_disk| on_disk.text == source.text) {
            return Ok(());
        }
        let text = source.text.clone();
        Ok(blocking(move || file::save(&path, on_disk.as_ref(), &text)).await?)
    }

    fn changed(&self, revision: String, saved: bool, config: &Config) -> Changed {
        let restart_needed = self.startup.needs_restart(config);
        Changed { revision, saved, restart_needed, warnings: config.warnings.clone() }
    }

    /// Applies a configuration that is ready to run, and lets go of the workers that are not
    /// needed.
    async fn finish(
        &self,
        current: &mut Current,
        running: Result<Arc<Running>, Refused>,
        source: ConfigText,
    ) -> Result<Changed, Refused> {
        let revision = source.revision();
        if let Ok(running) = &running {
            self.frames.run(running.clone()).await;
            tracing::info!("a new configuration is running");
            self.startup.log_advice(&running.config);
            self.state.send_replace(FileState { revision: revision.clone(), ..Default::default() });
            current.source = source;
        }
        current.workers.dismiss(&self.frames.running().config.buses.raw, false).await;
        Ok(self.changed(revision, self.path.is_some(), &running?.config))
    }

    /// Reads the file again. A bad one leaves the running rig as it is.
    pub async fn reload(self: &Arc<Self>) -> Result<Changed, Refused> {
        let store = self.clone();
        let result = joined(tokio::spawn(async move { store.reload_now().await }).await).await;
        if let Err(refused) = &result {
            tracing::error!("the file was not reloaded, and the rig runs on as it was: {refused}");
            self.state.send_modify(|state| state.reload_error = Some(refused.to_string()));
        }
        result
    }

    async fn reload_now(&self) -> Result<Changed, Refused> {
        let mut current = self.current.lock().await;
        let path = self.path.clone();
        let in_memory = current.source.clone();
        let (source, config) = blocking(move || {
            let source = path.map_or(Ok(in_memory), |path| ConfigText::read(&path))?;
            source.parse().map(|config| (source, Arc::new(config)))
        })
        .await?;
        let running = current.workers.assign(config).map_err(Refused::from);
        self.finish(&mut current, running, source).await
    }
}

/// A change from the network must not make ledgate open other files. A path that the file on the
/// host already gives, such as a udev link, may stay.
fn only_bus_devices(config: &Config, running: &Config) -> Result<(), Problems> {
    let trusted: Vec<_> = running.buses.iter().flat_map(|bus| bus.wiring.devices()).collect();
    let mut problems = Vec::new();
    for (bus, row) in config.buses.iter().zip(1..) {
        for named @ (device, path) in bus.wiring.devices() {
            if !host::is_device_path(device, path) && !trusted.contains(&named) {
                let (path, example) = (Quoted(path), host::example(device));
                let message = format!(
                    "{path} is not a device for this bus: use a path like {example}, or \"sim\"; \
                     other paths can be set only in the file"
                );
                problems.push(Problem {
                    table: Some("bus"),
                    row: Some(row),
                    key: Some("device".into()),
                    ..Problem::new(None, message)
                });
            }
        }
    }
    if problems.is_empty() { Ok(()) } else { Err(Problems(problems)) }
}

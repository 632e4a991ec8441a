//! Changes the running configuration: validated whole, saved, and then applied live.

use std::path::PathBuf;
use std::sync::Arc;

use serde::Serialize;
use tokio::task::spawn_blocking;
use utoipa::ToSchema;

use super::Gateway;
use super::pipeline::Running;
use super::workers::Workers;
use crate::bus::host;
use crate::config::file::{self, ConfigText, SaveError};
use crate::config::setup::Setup;
use crate::config::{Config, Problem, Problems, edit};
use crate::setting::{Quoted, Value};

pub(super) struct Store {
    pub path: Option<PathBuf>,
    /// The text of the running configuration.
    pub source: ConfigText,
    pub workers: Workers,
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
    /// What the file holds now, unless there is none or it cannot be read.
    pub async fn on_disk(&self) -> Option<ConfigText> {
        let path = self.path.clone()?;
        blocking(move || ConfigText::read(&path).ok()).await
    }
}

impl Gateway {
    /// The configuration that a change would start from: the file's, even if it has been edited.
    pub async fn source(&self) -> ConfigText {
        let store = self.store.lock().await;
        store.on_disk().await.unwrap_or_else(|| store.source.clone())
    }

    /// Replaces the text with what `edit` makes of it. Once begun, it runs to its end even if the
    /// caller goes away, so that the file and the rig never differ.
    pub async fn change(
        self: &Arc<Self>,
        conditions: Conditions,
        edit: impl FnOnce(&str) -> Result<ConfigText, Problems> + Send + 'static,
    ) -> Result<Changed, Refused> {
        let gateway = self.clone();
        joined(tokio::spawn(async move { gateway.change_now(conditions, edit).await }).await).await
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
        let mut store = self.store.lock().await;
        let on_disk = store.on_disk().await;
        let base = on_disk.clone().unwrap_or_else(|| store.source.clone());
        let mut revision = base.revision();
        match &conditions.based_on {
            Some(revisions) if !revisions.contains(&revision) => return Err(Refused::Stale),
            None if base.text != store.source.text => return Err(Refused::EditedByHand),
            _ => {}
        }
        let old = self.running();
        let (source, config) = blocking(move || {
            let source = edit(&base.text)?;
            let config = source.parse()?;
            only_bus_devices(&config, &old.config)?;
            // It is saved as UTF-8, however it came.
            Ok::<_, Problems>((ConfigText::new(source.text), Arc::new(config)))
        })
        .await?;
        let saved = !conditions.dry_run && store.path.is_some();
        if !conditions.dry_run {
            let running = store.workers.assign(config.clone());
            let (path, text) = (store.path.clone(), source.text.clone());
            let differs = on_disk.as_ref().is_none_or(|on_disk| on_disk.text != text);
            let saving = match (&running, path) {
                (Ok(_), Some(path)) if differs => {
                    blocking(move || file::save(&path, on_disk.as_ref(), &text)).await
                }
                _ => Ok(()),
            };
            revision = source.revision();
            let running = saving.map_err(Refused::from).and_then(|()| Ok(running?));
            self.finish(&mut store, running, source).await?;
        }
        Ok(Changed {
            revision,
            saved,
            restart_needed: self.needs_restart(&config),
            warnings: config.warnings.clone(),
        })
    }

    /// Applies a configuration that is ready to run, and lets go of the workers that are not
    /// needed.
    async fn finish(
        &self,
        store: &mut Store,
        running: Result<Arc<Running>, Refused>,
        source: ConfigText,
    ) -> Result<(), Refused> {
        let result = match running {
            Ok(running) => {
                let new = running.clone();
                let _old = self.frames.ask(|pipeline, now| pipeline.reconfigure(new, now)).await;
                tracing::info!("a new configuration is running");
                self.log_advice(&running.config);
                let mut state = self.state();
                (state.running, state.revision) = (running, source.revision());
                (state.file_differs, state.reload_error, store.source) = (false, None, source);
                Ok(())
            }
            Err(refused) => Err(refused),
        };
        store.workers.dismiss(&self.running().config.buses.raw, false).await;
        result
    }

    /// Reads the file again. A bad one leaves the running rig as it is.
    pub async fn reload(self: &Arc<Self>) -> Result<Changed, Refused> {
        let gateway = self.clone();
        let result = joined(tokio::spawn(async move { gateway.reload_now().await }).await).await;
        if let Err(refused) = &result {
            tracing::error!("the file was not reloaded, and the rig runs on as it was: {refused}");
            self.state().reload_error = Some(refused.to_string());
        }
        result
    }

    async fn reload_now(&self) -> Result<Changed, Refused> {
        let mut store = self.store.lock().await;
        let (path, running) = (store.path.clone(), store.source.clone());
        let saved = path.is_some();
        let (source, config) = blocking(move || {
            let source = path.map_or(Ok(running), |path| ConfigText::read(&path))?;
            source.parse().map(|config| (source, Arc::new(config)))
        })
        .await?;
        let (running, revision) =
            (store.workers.assign(config.clone()).map_err(Refused::from), source.revision());
        self.finish(&mut store, running, source).await?;
        Ok(Changed {
            revision,
            saved,
            restart_needed: self.needs_restart(&config),
            warnings: config.warnings.clone(),
        })
    }

    /// Saves what the chosen universes, or all, show now as their loss scene. With `use_it`, their
    /// `on_loss` becomes the scene too.
    pub async fn record_scene(
        self: &Arc<Self>,
        ids: Option<Vec<u32>>,
        use_it: bool,
        conditions: Conditions,
    ) -> Result<Changed, Refused> {
        let universes =
            self.frames.ask(|pipeline, now| pipeline.merger.universe_status(true, now)).await;
        if let Some(id) = ids.iter().flatten().find(|&&id| universes.iter().all(|u| u.id != id)) {
            return Err(Problems::from(Problem::new(
                None,
                format!("universe {id} does not exist"),
            ))
            .into());
        }
        let chosen =
            universes.into_iter().filter(|u| ids.as_ref().is_none_or(|ids| ids.contains(&u.id)));
        let scenes: Vec<_> =
            chosen.filter_map(|universe| Some((universe.id, universe.levels?))).collect();
        if scenes.is_empty() {
            let message = "there are no levels to record: send the look from the console first";
            return Err(Problems::from(Problem::new(None, message)).into());
        }
        let record = move |setup: &mut Setup| {
            for (id, levels) in scenes {
                let Some(universe) = setup.universe_mut(id) else { continue };
                let used = levels.iter().rposition(|&level| level != 0).map_or(1, |last| last + 1);
                universe.insert(
                    "scene".into(),
                    Value::Text(super::status::hex(levels[..used].iter().copied())),
                );
                universe.extend(use_it.then(|| ("on_loss".into(), "scene".into())));
            }
        };
        self.change_setup(conditions, record).await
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

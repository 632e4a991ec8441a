//! Restart: ledgate replaces itself with a new run of its program. The process stays the same, so
//! it needs no supervisor, and no supervisor notices. The lights stay as they are.

use std::convert::Infallible;
use std::path::Path;
use std::time::{Duration, Instant};

use super::Gateway;
use super::handover::Handover;
use super::preflight::{self, Effect, InUse};
use crate::control::history::{EventKind, Level, saved};
use crate::control::store::InForce;
use crate::host::program;
use crate::host::tasks::blocking;
use crate::model::words::Quoted;

/// The restart closes every connection, so the answer to its request gets a head start.
const TIME_TO_ANSWER: Duration = Duration::from_millis(200);
const CHECK_TIMEOUT: Duration = Duration::from_secs(30);

/// Fails with the reason if a new run would not come up, or could not be reached. Without a
/// supervisor, nothing would start ledgate again.
pub async fn check(gateway: &Gateway) -> Result<(), String> {
    check_while_paused(gateway, &*gateway.store.pause().await).await
}

async fn check_while_paused(gateway: &Gateway, paused: &InForce) -> Result<(), String> {
    let Some(file) = gateway.store.path() else {
        return Err("the demo has no file, so a restart would lose its rig".to_owned());
    };
    if !gateway.store.file_is_running(paused).await {
        return Err("the file is not what is running: mend or reload it first".to_owned());
    }
    if let Some(recording) = gateway.player.recorder.status() {
        return Err(format!("{} is being recorded: end that first", Quoted(&recording.name)));
    }
    let running = gateway.frames.running();
    if let Some(bus) = running.buses.iter().find(|bus| bus.mailbox.stats.is_stuck(Instant::now())) {
        return Err(format!(
            "a write to bus {} has not returned, and a restart would wait for it too: reboot the \
             board",
            Quoted(&bus.config.bus.name)
        ));
    }
    let config = running.config.clone();
    let startup = &gateway.startup;
    let in_use = InUse {
        page_port: config.http.listen.port() == startup.page.port(),
        input_ports: config.listen == startup.listen,
        devices: true,
    };
    let home = gateway.password.home.clone();
    let obstacles = blocking(move || preflight::obstacles(&config, &home, in_use)).await;
    if let Some(obstacle) = obstacles.into_iter().find(|each| each.effect != Effect::DarkBus) {
        return Err(obstacle.words);
    }
    check_program(file).await
}

/// Has the installed program read the file. That shows that it runs on this host, and that it
/// understands the configuration.
async fn check_program(file: &Path) -> Result<(), String> {
    let cause = match program::ask("check", file, CHECK_TIMEOUT).await {
        Ok(answer) if answer.status.success() && answer.text.contains(" is valid: ") => {
            return Ok(());
        }
        Ok(answer) => match answer.text.lines().next() {
            Some(line) => line.chars().take(300).collect(),
            None => format!("it said nothing, and ended with {}", answer.status),
        },
        Err(error) => error.to_string(),
    };
    Err(format!(
        "the installed program, {}, does not run this configuration ({cause}): install it again",
        program::installed().display()
    ))
}

/// Restarts whenever that is asked for. If a restart fails, this run goes on and says why.
pub async fn when_wanted(gateway: &Gateway) -> Infallible {
    loop {
        gateway.restart_wanted.notified().await;
        tokio::time::sleep(TIME_TO_ANSWER).await;
        let Err(why) = restart(gateway).await;
        gateway.workers.resume();
        let message = format!("ledgate was not restarted, and runs on: {why}");
        tracing::error!("{message}");
        gateway.history.record(EventKind::Gateway, Level::Error, &message);
    }
}

async fn restart(gateway: &Gateway) -> Result<Infallible, String> {
    let paused = gateway.store.pause().await;
    // The file or the program may have changed since the request was answered.
    check_while_paused(gateway, &paused).await?;
    gateway.player.save_choice().await;
    gateway.watcher.catch_up().await;
    tracing::info!("restarting");
    gateway.workers.pause().await?;
    let universes = gateway.frames.save().await.map_err(|stalled| stalled.to_string())?;
    let _no_signal_is_taken = program::SIGNAL_OR_EXEC.lock().await;
    let overrides = gateway.overrides.save(Instant::now());
    let history = saved::close(&gateway.history, "ledgate was asked to restart");
    let failed = |error| format!("cannot run {}: {error}", program::installed().display());
    Handover::new(history, universes, overrides, gateway.player.saved_show())
        .pass_on()
        .map_err(failed)
}

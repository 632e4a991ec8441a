//! `ledgate run`, and the life of the process that it shares with `ledgate demo`.

use std::io;
use std::net::{SocketAddr, TcpListener};
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use nix::sys::resource::{Resource, getrlimit, setrlimit};
use sd_notify::NotifyState;
use tokio::runtime::Runtime;

use super::open::{Opened, open};
use super::signals::Signals;
use super::{CommandResult, page};
use crate::admin::mdns;
use crate::config::Config;
use crate::control::history::saved;
use crate::control::password::{self, Home, Password};
use crate::control::store::{Author, Conditions, Stored};
use crate::gateway::Gateway;
use crate::gateway::handover::Handover;
use crate::gateway::preflight::{self, Effect, InUse};
use crate::gateway::restart;
use crate::host::lock::{Lock, Taken};
use crate::host::page_port;
use crate::host::tasks::blocking;

/// The runtime is never dropped, since that would wait for any file operation that hangs.
///
/// One lasting thread does all slow work, the first reading of the file included. The C library
/// keeps what a thread frees for that thread, so each new thread would add a save's worth of memory
/// for good.
fn runtime() -> Result<&'static Runtime, String> {
    const A_CENTURY: Duration = Duration::from_secs(100 * 365 * 24 * 3600);
    static RUNTIME: LazyLock<io::Result<Runtime>> = LazyLock::new(|| {
        let mut builder = tokio::runtime::Builder::new_current_thread();
        builder.enable_all().max_blocking_threads(1).thread_keep_alive(A_CENTURY).build()
    });
    RUNTIME.as_ref().map_err(|error| format!("cannot start: {error}"))
}

pub fn run(
    path: &Path,
    init: Option<SocketAddr>,
    password_file: Option<PathBuf>,
    signals: Arc<Signals>,
) -> CommandResult {
    let _lock = Lock::on_file(path).map_err(|Taken| {
        format!("another ledgate is running {}: stop that one first", path.display())
    })?;
    let file = path.to_owned();
    let Opened { stored, config } = runtime()?.block_on(blocking(move || open(&file, init)))?;
    let is_password_given = password_file.is_some() || password::from_environment().is_some();
    let password_file = password_file.unwrap_or_else(|| path.with_file_name(password::FILE_NAME));
    let home = Home::choose(Some(password_file));
    // The gateway reports the other obstacles as faults, and waits for them to go.
    let obstacles = preflight::obstacles(&config, &home, InUse::default());
    if let Some(obstacle) = obstacles.into_iter().find(|each| each.effect == Effect::NoStart) {
        return Err(obstacle.words);
    }
    let listener = page_port::bind(config.http.listen);
    let password = Password::new(config.http, home);
    if is_password_given && !password.is_needed() {
        tracing::warn!(
            "the admin password is not asked for, because the page listens on loopback: set \
             require_password = true under [http] to use it"
        );
    }
    serve(stored, config, listener, password, signals, |_| {})
}

/// Runs the gateway until a signal ends it or a part of it dies.
pub fn serve(
    stored: Stored,
    config: Config,
    listener: Result<TcpListener, String>,
    password: Password,
    signals: Arc<Signals>,
    started: impl FnOnce(&Arc<Gateway>),
) -> CommandResult {
    // Each twenty multicast groups take a socket on each interface.
    if let Ok((_, hard)) = getrlimit(Resource::RLIMIT_NOFILE) {
        let _ = setrlimit(Resource::RLIMIT_NOFILE, hard, hard);
    }
    let failed = |error| format!("cannot start: {error}");
    runtime()?.block_on(async {
        let page = match &listener {
            Ok(listener) => listener.local_addr().map_err(failed)?,
            Err(_) => config.http.listen,
        };
        let (gateway, mut supervisor) =
            Gateway::start(stored, config, page, password.into(), Handover::receive())?;
        signals.guard(gateway.workers.clone());
        supervisor.tasks.spawn(page::serve(listener, gateway.clone()));
        supervisor.tasks.spawn(reload_on_signal(gateway.clone(), signals.clone()));
        let mdns = Arc::new(mdns::Service::new());
        supervisor.tasks.spawn(mdns.clone().run(gateway.clone()));
        log_inputs(&gateway);
        started(&gateway);
        drop(sd_notify::notify(&[NotifyState::Ready]));
        tokio::select! {
            () = signals.stopped.notified() => {}
            never = restart::when_wanted(&gateway) => match never {},
            // The lights stay as they are, since a supervisor is about to start ledgate again.
            dead = supervisor.death() => {
                return Err(format!("{dead} has died, so ledgate ends to be restarted"));
            }
        }
        drop(sd_notify::notify(&[NotifyState::Stopping]));
        let _no_more_changes = gateway.store.pause().await;
        gateway.player.save_choice().await;
        gateway.player.recorder.cut_off().await;
        saved::close(&gateway.history, "ledgate was stopped");
        mdns.withdraw();
        tracing::info!("stopped");
        Ok(())
    })
}

fn log_inputs(gateway: &Gateway) {
    let interfaces = gateway.network.state().interfaces;
    for (protocol, socket) in &gateway.startup.listening {
        let mut addresses = Vec::new();
        for ip in crate::host::address::reaching(socket.ip(), &interfaces) {
            // Unlike the page's socket, an input's socket has one IP version.
            if ip.is_ipv4() == socket.is_ipv4() {
                addresses.push(SocketAddr::new(ip, socket.port()).to_string());
            }
        }
        if !addresses.is_empty() {
            tracing::info!("receiving {} on {}", protocol.title, addresses.join(" and "));
        }
    }
}

async fn reload_on_signal(gateway: Arc<Gateway>, signals: Arc<Signals>) {
    loop {
        signals.reload.notified().await;
        // A reload logs its own outcome.
        drop(gateway.store.reload(Conditions::by(Author::File)).await);
    }
}

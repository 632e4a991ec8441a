//! One text for a bug report: the configuration, the status, the history and `doctor`'s findings.

use std::path::Path;
use std::time::{Duration, SystemTime};

use super::AdminState;
use crate::control::history::{HistoryEvent, timestamp};
use crate::host::program;

const DOCTOR_TIMEOUT: Duration = Duration::from_secs(20);
const HIDDEN: &str = "(the password)";

/// The configuration, status, history and `doctor`'s report, without the password.
#[utoipa::path(get, path = "/api/v1/report", security(("password" = [])), responses(
    (status = 200, description = "The report", body = String),
))]
pub async fn report(admin: AdminState) -> String {
    let gateway = &admin.gateway;
    let doctor = match gateway.store.path() {
        Some(path) => doctor(path).await,
        None => "The demo has no file to check.".to_owned(),
    };
    gateway.watcher.catch_up().await;
    let history: String = gateway.history.events().iter().map(line).collect();
    let status = gateway.observer.status(false).await;
    let sections = [
        ("Host", host()),
        ("Doctor", doctor),
        ("History", history),
        ("Configuration", gateway.store.source().await.text),
        ("Status", serde_json::to_string_pretty(&status).unwrap_or_default()),
    ];
    let mut text = format!("ledgate {}, {}\n", status.version, timestamp(SystemTime::now()));
    for (title, body) in sections {
        text += &format!("\n==== {title} ====\n{}\n", body.trim_end());
    }
    let passwords = [&gateway.password, &gateway.staff_password];
    for password in passwords.into_iter().filter_map(|password| password.text()) {
        text = without(&password, &text);
    }
    text
}

fn line(event: &HistoryEvent) -> String {
    let level = format!("{:?}", event.level).to_lowercase();
    format!("{} {level:7} {}\n", event.time, event.message)
}

fn host() -> String {
    let kernel =
        nix::sys::utsname::uname().map(|name| name.release().to_owned()).unwrap_or_default();
    let board = std::fs::read_to_string("/sys/firmware/devicetree/base/model").unwrap_or_default();
    format!("Linux {} on {} {}", kernel.display(), std::env::consts::ARCH, board.trim_matches('\0'))
}

/// Hides the password, which someone may have noted in a comment or a label. In JSON its quotes are
/// escaped.
fn without(password: &str, text: &str) -> String {
    let in_json = serde_json::to_string(password).unwrap_or_default();
    text.replace(password, HIDDEN).replace(&in_json[1..in_json.len() - 1], HIDDEN)
}

/// `doctor` tries devices, ports and priorities, so it gets a process of its own.
async fn doctor(file: &Path) -> String {
    match program::ask("doctor", file, DOCTOR_TIMEOUT).await {
        Ok(answer) => answer.text,
        Err(error) => format!("ledgate doctor could not be run: {error}"),
    }
}

//! ledgate's own program: running one of its commands, and replacing the process with it.

use std::convert::Infallible;
use std::ffi::{CString, OsString};
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use nix::unistd::{dup2_stdin, execve};
use tokio::sync::{Mutex, oneshot};

/// Held from taking a signal until it has been acted on, and while the program is replaced. So a
/// signal is either acted on by this run, or is still pending for the next.
pub static SIGNAL_OR_EXEC: Mutex<()> = Mutex::const_new(());

/// The installed program, which after an upgrade is the new one; or else the running one.
pub fn installed() -> PathBuf {
    let running = std::env::current_exe().unwrap_or_default();
    let installed = running.to_str().and_then(|path| path.strip_suffix(" (deleted)"));
    let installed = installed.map_or(running.clone(), PathBuf::from);
    if installed.is_file() { installed } else { "/proc/self/exe".into() }
}

pub struct Answer {
    pub status: ExitStatus,
    /// The standard output and the standard error, together.
    pub text: String,
}

/// Runs a command of the installed program on a configuration file. Commands run one at a time.
pub async fn ask(command: &'static str, file: &Path, limit: Duration) -> io::Result<Answer> {
    static ONE_AT_A_TIME: Mutex<()> = Mutex::const_new(());
    let turn = ONE_AT_A_TIME.lock().await;
    let (send, answer) = oneshot::channel();
    let file = file.to_owned();
    // The command gets a thread of its own, since a device that hangs must not keep a change from
    // being saved.
    thread::Builder::new().name(command.into()).spawn(move || {
        drop(send.send(run(command, &file, limit)));
        drop(turn);
    })?;
    answer.await.map_err(io::Error::other)?
}

fn run(command: &str, file: &Path, limit: Duration) -> io::Result<Answer> {
    let (mut reader, writer) = io::pipe()?;
    let mut child = Command::new(installed())
        .args([command, "--log-format", "text", "--config"])
        .arg(file)
        .stdin(Stdio::null())
        .stdout(writer.try_clone()?)
        .stderr(writer)
        .spawn()?;
    let (send, output) = mpsc::channel();
    let reading = thread::Builder::new().name(command.into()).spawn(move || {
        let mut bytes = Vec::new();
        drop(send.send(reader.read_to_end(&mut bytes).map(|_| bytes)));
    });
    let too_slow = |_| io::Error::other(format!("it did not end within {} s", limit.as_secs()));
    let output = reading.and_then(|_| output.recv_timeout(limit).map_err(too_slow)?);
    if output.is_err() {
        drop(child.kill());
    }
    let status = child.wait()?;
    Ok(Answer { status, text: String::from_utf8_lossy(&output?).into_owned() })
}

/// Replaces the process's program with the installed one, with the same arguments, another standard
/// input and one more variable. The caller holds [`SIGNAL_OR_EXEC`].
///
/// The standard library's `exec` is not used, because it resets the handling of signals first, and
/// this program must be able to go on after a failure.
pub fn replace(stdin: &File, variable: &str, value: &str) -> io::Result<Infallible> {
    let c_string = |text: OsString| CString::new(text.into_vec());
    let arguments: Vec<_> = std::env::args_os().map(c_string).collect::<Result<_, _>>()?;
    let mut environment = vec![CString::new(format!("{variable}={value}"))?];
    for (name, value) in std::env::vars_os().filter(|(name, _)| name != variable) {
        environment.push(c_string([name, value].join("=".as_ref()))?);
    }
    dup2_stdin(stdin)?;
    super::log::flush();
    Ok(execve(&c_string(installed().into())?, &arguments, &environment)?)
}

//! The admin password and the staff's: where they come from, and how they are made and changed.
//!
//! The show does not need the admin password. So a gateway that cannot get one runs on with a fault,
//! refuses every login, and keeps trying.

use std::io;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use nix::unistd::{AccessFlags, access};
use tokio::sync::{Mutex, watch};

use crate::config::Http;
use crate::config::file::save_without_copy;
use crate::engine::running::{FaultPlace, PlacedFault};
use crate::hardware::bus::Fault;
use crate::host::tasks::{blocking, to_the_end};
use crate::model::text;

pub const VARIABLE: &str = "LEDGATE_ADMIN_PASSWORD";
/// The file's name beside the configuration, unless another path is given.
pub const FILE_NAME: &str = "admin-password";

pub const STAFF_VARIABLE: &str = "LEDGATE_STAFF_PASSWORD";
const STAFF_FILE_NAME: &str = "staff-password";

const CHARACTERS: RangeInclusive<usize> = 8..=128;

/// Where a password comes from, and so where a new password must be saved.
#[derive(Clone)]
pub enum Home {
    Environment,
    File(PathBuf),
    Memory,
}

#[derive(Clone, PartialEq)]
pub enum Login {
    NotNeeded,
    With(String),
    /// No staff password has been set.
    Closed,
    /// A password is needed, and there is none.
    Impossible(Fault),
}

pub struct Password {
    pub home: Home,
    login: watch::Sender<Login>,
    /// Held while the file is read or written, so that it holds the password in force.
    file_turn: Mutex<()>,
}

impl Home {
    /// The environment comes before a file.
    pub fn choose(file: Option<PathBuf>) -> Self {
        match from_environment() {
            Some(_) => Self::Environment,
            None => file.map_or(Self::Memory, Self::File),
        }
    }

    /// Gets the password, and makes one if there has never been one.
    fn load(&self) -> Login {
        let found = match self {
            Self::Environment => Ok(from_environment().unwrap_or_default()),
            Self::Memory => generate(),
            Self::File(path) => read(path).transpose().unwrap_or_else(|| create(path)),
        };
        found.map_or_else(Login::Impossible, Login::With)
    }

    /// Whether a start would get a password from here. It changes nothing.
    pub fn probe(&self) -> Result<(), Fault> {
        let Self::File(path) = self else { return Ok(()) };
        if read(path)?.is_some() {
            return Ok(());
        }
        let writable = || {
            let path = std::path::absolute(path)?;
            Ok(access(path.parent().unwrap_or(&path), AccessFlags::W_OK)?)
        };
        writable().map_err(|error| cannot_keep(path, &error))
    }
}

impl Password {
    pub fn new(http: Http, home: Home) -> Self {
        let login = if http.needs_password() { home.load() } else { Login::NotNeeded };
        if let Login::Impossible(fault) = &login {
            tracing::error!("{fault}");
        }
        Self { home, login: watch::Sender::new(login), file_turn: Mutex::new(()) }
    }

    /// The staff's password, which is never made up. Its file is beside the `configuration`.
    pub fn for_staff(configuration: Option<&Path>) -> Self {
        let file = configuration.map(|file| file.with_file_name(STAFF_FILE_NAME));
        let (home, text) = match (from_variable(STAFF_VARIABLE), file) {
            (Some(text), _) => (Home::Environment, Some(text)),
            (None, Some(file)) => (Home::File(file.clone()), read(&file).ok().flatten()),
            (None, None) => (Home::Memory, None),
        };
        let login = watch::Sender::new(text.map_or(Login::Closed, Login::With));
        Self { home, login, file_turn: Mutex::new(()) }
    }

    pub fn text(&self) -> Option<String> {
        if let Login::With(text) = self.login() { Some(text) } else { None }
    }

    pub fn login(&self) -> Login {
        self.login.borrow().clone()
    }

    pub fn is_needed(&self) -> bool {
        *self.login.borrow() != Login::NotNeeded
    }

    pub fn fault(&self) -> Option<PlacedFault> {
        let Login::Impossible(fault) = self.login() else { return None };
        Some(PlacedFault::new(FaultPlace::Password, fault))
    }

    /// Tries the file again, if it has given no password so far.
    pub async fn recover(&self) {
        let _turn = self.file_turn.lock().await;
        if self.fault().is_some() {
            let home = self.home.clone();
            self.login.send_replace(blocking(move || home.load()).await);
        }
    }

    /// Saves a new password and puts it in force, even if the caller goes away meanwhile. `None`
    /// closes the login.
    pub async fn change(self: Arc<Self>, new: Option<String>) -> Result<(), Fault> {
        to_the_end(async move {
            let _turn = self.file_turn.lock().await;
            if let Home::File(path) = self.home.clone() {
                let new = new.clone().unwrap_or_default();
                blocking(move || save(&path, &new)).await?;
            }
            self.login.send_replace(new.map_or(Login::Closed, Login::With));
            Ok(())
        })
        .await
    }
}

/// Whether a new password would survive its file and an HTTP header.
pub fn check(password: &str) -> Result<(), String> {
    if !CHARACTERS.contains(&password.chars().count()) {
        let (least, most) = (CHARACTERS.start(), CHARACTERS.end());
        return Err(format!("a password has at least {least} characters, and at most {most}"));
    }
    let is_invisible = |c: char| c.is_control() || c == '\u{FEFF}';
    if password.trim() != password || password.contains(is_invisible) {
        return Err("a password is one line, and neither starts nor ends with a space".to_owned());
    }
    Ok(())
}

/// The password from the environment. An empty variable counts as none.
pub fn from_environment() -> Option<String> {
    from_variable(VARIABLE)
}

fn from_variable(name: &str) -> Option<String> {
    let password = std::env::var(name).ok()?.trim().to_owned();
    (!password.is_empty()).then_some(password)
}

/// Eighty random bits, in letters and digits that are hard to confuse on a phone.
fn generate() -> Result<String, Fault> {
    const ALPHABET: &[u8; 32] = b"abcdefghijkmnpqrstuvwxyz23456789";
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|error| {
        Fault::new(format!("cannot make a password: {error}"), format!("set {VARIABLE}"))
    })?;
    let word = |bytes: &[u8]| {
        bytes.iter().map(|byte| char::from(ALPHABET[usize::from(byte % 32)])).collect()
    };
    Ok(bytes.chunks(4).map(word).collect::<Vec<String>>().join("-"))
}

fn cannot_keep(path: &Path, error: &io::Error) -> Fault {
    Fault::new(
        format!("cannot keep the password in {}: {error}", path.display()),
        "let ledgate's user read and write there, or set it in the environment",
    )
}

/// The file's first line, or `None` if there is no file.
fn read(path: &Path) -> Result<Option<String>, Fault> {
    let bytes = match text::read(path) {
        Ok(bytes) => bytes,
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        Err(error) => return Err(cannot_keep(path, &error)),
    };
    let text = text::decode(&bytes).map(|decoded| decoded.text).unwrap_or_default();
    match text.lines().next().unwrap_or_default().trim() {
        "" => Err(Fault::new(
            format!("{} holds no password, so nobody can log in", path.display()),
            "write one in it, or delete it to have one made",
        )),
        password => Ok(Some(password.to_owned())),
    }
}

fn create(path: &Path) -> Result<String, Fault> {
    let password = generate()?;
    save(path, &password)?;
    tracing::info!("made an admin password, and saved it in {}", path.display());
    Ok(password)
}

/// Replaces the file whole, so that a power cut or a full disk leaves the old password or the new.
fn save(path: &Path, password: &str) -> Result<(), Fault> {
    save_without_copy(path, &format!("{password}\n")).map_err(|error| cannot_keep(path, &error))
}

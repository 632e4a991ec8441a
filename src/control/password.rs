//! Finds the admin password, makes one, or saves a new one.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::ops::RangeInclusive;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

pub const VARIABLE: &str = "LEDGATE_ADMIN_PASSWORD";
/// The file's name beside the configuration, unless another path is given.
pub const FILE_NAME: &str = "admin-password";

const CHARACTERS: RangeInclusive<usize> = 8..=128;

#[derive(Clone)]
pub struct Password {
    pub text: String,
    pub home: Home,
}

/// Where a password comes from, and so where a new password must be saved.
#[derive(Clone)]
pub enum Home {
    Environment,
    File(PathBuf),
    Memory,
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

/// Replaces the file whole, so that a power cut leaves the old password or the new.
pub fn save(path: &Path, password: &str) -> Result<(), String> {
    crate::config::file::save_secret(path, &format!("{password}\n")).map_err(|error| {
        let path = path.display();
        format!("cannot save the password in {path}: {error}: let ledgate's user write there")
    })
}

/// The password from the environment. An empty variable counts as none.
pub fn from_environment() -> Option<String> {
    std::env::var(VARIABLE)
        .ok()
        .map(|password| password.trim().to_owned())
        .filter(|password| !password.is_empty())
}

/// Eighty random bits, in letters and digits that are hard to confuse on a phone.
pub fn generate() -> Result<String, String> {
    const ALPHABET: &[u8; 32] = b"abcdefghijkmnpqrstuvwxyz23456789";
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|error| format!("cannot make a password: {error}"))?;
    let word = |bytes: &[u8]| {
        bytes.iter().map(|byte| char::from(ALPHABET[usize::from(byte % 32)])).collect()
    };
    Ok(bytes.chunks(4).map(word).collect::<Vec<String>>().join("-"))
}

/// Reads the file, or creates it with a new password that only its owner can read.
pub fn from_file(path: &Path) -> Result<String, String> {
    let failed = |error: io::Error| {
        format!(
            "cannot keep the admin password in {}: {error}: let ledgate's user write there, or \
             set {VARIABLE}",
            path.display()
        )
    };
    match crate::model::text::read(path) {
        Ok(bytes) => {
            let text =
                crate::model::text::decode(&bytes).map(|decoded| decoded.text).unwrap_or_default();
            let password =
                text.lines().next().map(str::trim).filter(|password| !password.is_empty());
            let empty = || {
                format!(
                    "{} holds no password: write one in it, or delete it to have one made",
                    path.display()
                )
            };
            password.map(str::to_owned).ok_or_else(empty)
        }
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            let password = generate()?;
            let mut file = OpenOptions::new()
                .write(true)
                .create_new(true)
                .mode(0o600)
                .open(path)
                .map_err(failed)?;
            let written =
                file.write_all(format!("{password}\n").as_bytes()).and_then(|()| file.sync_all());
            written.inspect_err(|_| drop(fs::remove_file(path))).map_err(failed)?;
            tracing::info!("made an admin password, and saved it in {}", path.display());
            Ok(password)
        }
        Err(error) => Err(failed(error)),
    }
}

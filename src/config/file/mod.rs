//! Reads the configuration file, and replaces it without ever leaving half of one.

mod replace;
#[cfg(test)]
mod tests;
pub mod versions;

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hasher};
use std::io::{self};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use nix::errno::Errno;
use nix::fcntl::{Flock, FlockArg};

use self::replace::{Replacement, temporary_name};
use super::{Config, Problem, Problems};
use crate::model::text;

/// The suffix of the copy of the version before the last save.
const BACKUP: &str = ".bak";
/// The suffix under which a file is kept that could not be used, and was replaced on purpose.
const SET_ASIDE: &str = ".refused";
/// The most symbolic links to follow, which is as many as the kernel does.
const MAX_LINKS: usize = 40;

/// A configuration's text.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ConfigText {
    pub text: String,
    guessed_at: Option<usize>,
}

impl ConfigText {
    pub fn new(text: String) -> Self {
        Self { text, guessed_at: None }
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, Problems> {
        let text::Decoded { text, guessed_at } =
            text::decode(bytes).map_err(|why| Problem::new(None, why))?;
        Ok(Self { text: without_lone_returns(text), guessed_at })
    }

    pub fn read(path: &Path) -> Result<Self, Problems> {
        let bytes = text::read(path).map_err(|error| {
            let remedy = match error.kind() {
                io::ErrorKind::NotFound => {
                    ": check the path, or start an empty rig with ledgate run --init"
                }
                io::ErrorKind::PermissionDenied => ": let ledgate's user read it",
                _ => "",
            };
            Problem::new(None, format!("cannot read it: {error}{remedy}"))
        })?;
        Self::decode(&bytes)
    }

    /// A digest of the text, which `ETag` and `If-Match` carry.
    pub fn revision(&self) -> String {
        let mut hasher = DefaultHasher::new();
        hasher.write(self.text.as_bytes());
        format!("{:016x}", hasher.finish())
    }

    /// The warning that the text's encoding had to be guessed.
    pub fn guess(&self) -> Option<Problem> {
        let guess =
            "this line is not UTF-8, so the file was read as Windows-1252: save it as UTF-8";
        self.guessed_at.map(|line| Problem::warning(Some(line), guess))
    }

    pub fn parse(&self) -> Result<Config, Problems> {
        let mut config = Config::parse(&self.text)?;
        config.warnings.extend(self.guess());
        Ok(config)
    }
}

/// TOML allows a carriage return only before a line feed, so any other is an old Mac's line end.
fn without_lone_returns(text: String) -> String {
    if !text.contains('\r') {
        return text;
    }
    let mut mended = String::with_capacity(text.len());
    let mut characters = text.chars().peekable();
    while let Some(character) = characters.next() {
        let is_lone = character == '\r' && characters.peek() != Some(&'\n');
        mended.push(if is_lone { '\n' } else { character });
    }
    mended
}

/// What is at the file's path.
#[derive(Debug, Clone)]
pub enum OnDisk {
    Missing,
    /// The file cannot be opened, or is not text.
    Unreadable(Problems),
    Text(ConfigText),
}

impl OnDisk {
    pub fn read(path: &Path) -> Self {
        match ConfigText::read(path) {
            Ok(text) => Self::Text(text),
            Err(_) if matches!(path.try_exists(), Ok(false)) => Self::Missing,
            Err(problems) => Self::Unreadable(problems),
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum SaveError {
    #[error(
        "the file was changed by someone else meanwhile, so nothing was saved: look at it again"
    )]
    Changed,
    #[error("cannot save {}: {error}: {}; the file and the running rig are as they were", path.display(), remedy(error))]
    Io { path: PathBuf, error: io::Error },
}

fn remedy(error: &io::Error) -> &'static str {
    match error.raw_os_error().map(Errno::from_raw) {
        Some(Errno::ENOSPC | Errno::EDQUOT | Errno::EFBIG) => {
            "the disk is full, so free some space"
        }
        Some(Errno::EROFS) => "the disk is read-only, so mount it writable",
        Some(Errno::EACCES | Errno::EPERM) => "let ledgate's user write to the file's folder",
        Some(Errno::EBUSY) => {
            "saving renames the file, so mount its folder and not the file itself"
        }
        Some(Errno::EEXIST | Errno::ENOTDIR) => {
            "a file has the folder's name, so move that file away"
        }
        Some(Errno::ENOENT) => "make its folder first",
        _ => "check the disk",
    }
}

pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
}

/// Follows links, even to a file that does not exist, so that a save leaves a link a link.
fn resolve(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path = folder_of(&path).join(target);
    }
    path
}

/// Keeps other ledgate processes from writing beside the file.
fn lock_folder(path: &Path) -> io::Result<Flock<File>> {
    let folder = File::open(folder_of(path))?;
    Flock::lock(folder, FlockArg::LockExclusive).map_err(|(_, errno)| errno.into())
}

/// Removes what a kill or a power cut in the middle of a save may have left.
pub fn remove_leftovers(path: &Path) {
    let path = resolve(path);
    let Ok(_lock) = lock_folder(&path) else { return };
    for target in [with_suffix(&path, BACKUP), path] {
        drop(fs::remove_file(temporary_name(&target)));
    }
}

/// Replaces the file, if it still holds `expected`, and keeps that version beside it as `.bak`.
/// With no `expected`, there must be no file.
pub fn save(path: &Path, expected: Option<&ConfigText>, text: &str) -> Result<(), SaveError> {
    let path = &resolve(path);
    let failed = |error| SaveError::Io { path: path.clone(), error };
    let folder = lock_folder(path).map_err(failed)?;
    let old = fs::metadata(path).ok();
    let new = Replacement::write(path, text.as_bytes(), old.as_ref()).map_err(failed)?;
    let backup_path = with_suffix(path, BACKUP);
    let old_bytes = text::read(path).ok();
    let backup = old_bytes
        .as_ref()
        .map(|old_bytes| Replacement::write(&backup_path, old_bytes, old.as_ref()));
    let backup = backup.transpose().map_err(failed)?;
    // An editor takes no lock, so this comes after the slow steps.
    match (OnDisk::read(path), expected) {
        (OnDisk::Missing, None) => {}
        (OnDisk::Text(found), Some(expected)) if found == *expected => {}
        _ => return Err(SaveError::Changed),
    }
    if let Some(backup) = backup {
        backup.put_in_place().map_err(failed)?;
    }
    new.put_in_place().map_err(failed)?;
    warn_of_lost_group(path, old.as_ref());
    sync_after_saving(&folder, path);
    Ok(())
}

/// Replaces a file of which no copy may be left. If there was no file, only its owner can read the
/// new one.
pub fn save_without_copy(path: &Path, text: &str) -> io::Result<()> {
    let path = &resolve(path);
    let folder = lock_folder(path)?;
    let old = fs::metadata(path).ok();
    Replacement::write_secret(path, text.as_bytes(), old.as_ref())?.put_in_place()?;
    sync_after_saving(&folder, path);
    Ok(())
}

/// Replaces whatever is there, and keeps that beside it under [`SET_ASIDE`].
pub fn save_over(path: &Path, text: &str) -> Result<(), SaveError> {
    let path = &resolve(path);
    let failed = |error| SaveError::Io { path: path.clone(), error };
    let folder = lock_folder(path).map_err(failed)?;
    if ConfigText::read(path).is_ok_and(|file| file.text == text) {
        return Ok(());
    }
    let old = fs::metadata(path).ok();
    let like = old.as_ref().filter(|old| old.is_file());
    let new = Replacement::write(path, text.as_bytes(), like).map_err(failed)?;
    let aside = with_suffix(path, SET_ASIDE);
    if old.is_some() {
        // The old file is moved and not copied, since it may be unreadable.
        fs::rename(path, &aside).map_err(failed)?;
    }
    if let Err(error) = new.put_in_place() {
        if old.is_some() {
            drop(fs::rename(&aside, path));
        }
        return Err(failed(error));
    }
    sync_after_saving(&folder, path);
    Ok(())
}

fn warn_of_lost_group(path: &Path, old: Option<&fs::Metadata>) {
    let (Some(old), Ok(new)) = (old, path.metadata()) else { return };
    if old.gid() != new.gid() {
        let group = old.gid();
        let remedy = "add ledgate's user to that group, and give the file back with chgrp";
        tracing::warn!("{} is saved, but has lost its group {group}: {remedy}", path.display());
    }
}

/// The new file is in place, so the change must go ahead even if this fails.
fn sync_after_saving(folder: &File, path: &Path) {
    if let Err(error) = folder.sync_all() {
        tracing::warn!("{} is saved, but may not survive a power cut: {error}", path.display());
    }
}

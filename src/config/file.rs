//! Reads the configuration file, and replaces it without ever leaving half of one.

use std::fs::{self, File, OpenOptions};
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
use std::path::{Path, PathBuf};

use nix::errno::Errno;
use nix::fcntl::{Flock, FlockArg};

use super::{Config, Problem, Problems};
use crate::text;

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
        Ok(Self { text, guessed_at })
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

    /// Changes with the text, and is what `ETag` and `If-Match` carry.
    pub fn revision(&self) -> String {
        let mut hasher = DefaultHasher::new();
        hasher.write(self.text.as_bytes());
        format!("{:016x}", hasher.finish())
    }

    pub fn parse(&self) -> Result<Config, Problems> {
        let mut config = Config::parse(&self.text)?;
        let guess =
            "this line is not UTF-8, so the file was read as Windows-1252: save it as UTF-8";
        config.warnings.extend(self.guessed_at.map(|line| Problem::new(Some(line), guess)));
        Ok(config)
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
        Some(Errno::ENOENT) => "make its folder first",
        _ => "check the disk",
    }
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Replaces the file, if it still holds `expected`, and keeps that version beside it as `.bak`.
/// With no `expected`, there must be no readable file.
pub fn save(path: &Path, expected: Option<&ConfigText>, text: &str) -> Result<(), SaveError> {
    // A link is followed, so that it stays a link.
    let path = &fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let failed = |error| SaveError::Io { path: path.clone(), error };
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let folder = File::open(folder).map_err(failed)?;
    // The lock keeps out other ledgate processes. An editor is caught by the comparison.
    let folder =
        Flock::lock(folder, FlockArg::LockExclusive).map_err(|(_, errno)| failed(errno.into()))?;
    let old = fs::metadata(path).ok();
    let (new, backup) = (with_suffix(path, ".new"), with_suffix(path, ".bak.new"));
    let replace = || {
        write_synced(&new, text.as_bytes(), old.as_ref()).map_err(failed)?;
        if old.is_some() {
            let bytes = text::read(path).map_err(failed)?;
            write_synced(&backup, &bytes, old.as_ref()).map_err(failed)?;
        }
        if ConfigText::read(path).ok().as_ref() != expected {
            return Err(SaveError::Changed);
        }
        if old.is_some() {
            fs::rename(&backup, with_suffix(path, ".bak")).map_err(failed)?;
        }
        fs::rename(&new, path).map_err(failed)
    };
    replace().inspect_err(|_| {
        [&new, &backup].into_iter().for_each(|file| drop(fs::remove_file(file)))
    })?;
    // The new file is in place, so the change must go ahead even if this fails.
    if let Err(error) = folder.sync_all() {
        tracing::warn!("{} is saved, but may not survive a power cut: {error}", path.display());
    }
    Ok(())
}

/// Writes a new file with the owner and mode of the one that it is to replace.
fn write_synced(path: &Path, bytes: &[u8], like: Option<&fs::Metadata>) -> io::Result<()> {
    // One may be left from a power cut.
    drop(fs::remove_file(path));
    let mut file = OpenOptions::new()
        .write(true)
        .create_new(true)
        .mode(like.map_or(0o644, |_| 0o600))
        .open(path)?;
    if let Some(like) = like {
        // Only root may give a file away; for anyone else it is theirs, which also works.
        drop(fchown(&file, Some(like.uid()), Some(like.gid())));
        drop(file.set_permissions(like.permissions()));
    }
    file.write_all(bytes)?;
    file.sync_all()
}

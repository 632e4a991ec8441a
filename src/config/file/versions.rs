//! The last versions of the configuration that were good, as numbered files in `FILE.versions/`.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::replace::{Replacement, copy_owners};
use super::{BACKUP, ConfigText, folder_of, lock_folder, resolve, with_suffix};
use crate::config::Config;

pub const KEPT: usize = 20;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct VersionFile {
    /// The number counts up from 1. It gives the order, since a board's clock may be wrong.
    pub number: u64,
    /// When the version was saved, or first loaded.
    pub time: SystemTime,
    pub path: PathBuf,
}

fn folder(file: &Path) -> PathBuf {
    with_suffix(&resolve(file), ".versions")
}

/// The kept versions, newest first. The newest is the running one, unless that could not be kept.
pub fn list(file: &Path) -> Vec<VersionFile> {
    let version = |path: PathBuf| {
        let number = path.file_name()?.to_str()?.strip_suffix(".toml")?.parse().ok()?;
        let time = path.metadata().ok()?.modified().ok()?;
        Some(VersionFile { number, time, path })
    };
    let entries = fs::read_dir(folder(file)).into_iter().flatten().flatten();
    let mut versions: Vec<_> = entries.filter_map(|entry| version(entry.path())).collect();
    versions.sort_by_key(|version| std::cmp::Reverse(version.number));
    versions
}

/// A kept version that passes every check.
pub struct LastGood {
    pub path: PathBuf,
    pub source: ConfigText,
    pub config: Config,
}

/// The newest version that is valid. `FILE.bak` is tried last, because it is all there is of a rig
/// whose versions were never kept.
pub fn last_good(file: &Path) -> Option<LastGood> {
    let versions = list(file).into_iter().map(|version| version.path);
    versions.chain([with_suffix(&resolve(file), BACKUP)]).find_map(|path| {
        let source = ConfigText::read(&path).ok()?;
        let config = source.parse().ok()?;
        Some(LastGood { path, source, config })
    })
}

/// Keeps a valid text as the newest version, unless it is that already. A failure is only logged,
/// since the show needs no versions.
pub fn keep(file: &Path, text: &str) {
    if let Err(error) = try_to_keep(&resolve(file), text) {
        let folder = folder(file);
        let remedy = super::remedy(&error);
        tracing::warn!("cannot keep this version in {}: {error}: {remedy}", folder.display());
    }
}

/// Drops the version before the newest, if it has this revision. If that fails, it merely stays.
pub fn forget_previous(file: &Path, revision: &str) {
    let Ok(_lock) = lock_folder(&resolve(file)) else { return };
    if let Some(previous) = list(file).get(1)
        && ConfigText::read(&previous.path).is_ok_and(|source| source.revision() == revision)
    {
        drop(fs::remove_file(&previous.path));
    }
}

fn try_to_keep(file: &Path, text: &str) -> io::Result<()> {
    let _lock = lock_folder(file)?;
    let versions = list(file);
    let newest = versions.first();
    if newest.is_some_and(|newest| ConfigText::read(&newest.path).is_ok_and(|t| t.text == text)) {
        return Ok(());
    }
    let folder = folder(file);
    if !folder.is_dir() {
        make_folder(&folder)?;
    }
    let number = newest.map_or(1, |newest| newest.number.saturating_add(1));
    let path = folder.join(format!("{number:06}.toml"));
    // The versions are as private as the file.
    let like = file.metadata().ok().or_else(|| newest?.path.metadata().ok());
    Replacement::write(&path, text.as_bytes(), like.as_ref())?.put_in_place()?;
    File::open(&folder)?.sync_all()?;
    versions.iter().skip(KEPT - 1).try_for_each(|old| fs::remove_file(&old.path))
}

/// Makes the folder with its parent's owner and mode, even if root makes it. The folder is never
/// writable by everybody.
fn make_folder(folder: &Path) -> io::Result<()> {
    let parent = File::open(folder_of(folder))?;
    let like = parent.metadata()?;
    fs::create_dir(folder)?;
    let made = File::open(folder)?;
    copy_owners(&made, &like);
    drop(made.set_permissions(Permissions::from_mode(like.mode() & 0o2775)));
    parent.sync_all()
}

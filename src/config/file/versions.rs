//! The last versions of the configuration that were good, as numbered files in `FILE.versions/`.
//! A version that cannot be written there is kept in memory, so that Undo skips no change.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::replace::{Replacement, copy_owners, is_temporary};
use super::{BACKUP, ConfigText, folder_of, lock_folder, resolve, with_suffix};
use crate::config::{Config, Problems};
use crate::model::words::{Quoted, list};

/// How many versions are kept, apart from those that consoles made.
pub const KEPT: usize = 20;
/// Consoles' versions have room of their own, so that they never push out a person's.
const KEPT_OF_CONSOLES: usize = 10;
/// No rig has had this many changes, so a file with a higher number is not ledgate's.
const HIGHEST_NUMBER: u64 = 1 << 48;

#[derive(Debug, Clone)]
pub struct KeptVersion {
    /// The number counts up from 1. It gives the order, since a board's clock may be wrong.
    pub number: u64,
    /// When the version was saved, or first loaded.
    pub time: SystemTime,
    pub by_console: bool,
    text: Text,
}

#[derive(Debug, Clone)]
enum Text {
    InFile(PathBuf),
    InMemory(Arc<str>),
}

impl KeptVersion {
    pub fn read(&self) -> Result<ConfigText, Problems> {
        match &self.text {
            Text::InFile(path) => ConfigText::read(path),
            Text::InMemory(text) => Ok(ConfigText::new(text.to_string())),
        }
    }

    fn holds(&self, text: &str) -> bool {
        self.read().is_ok_and(|kept| kept.text == text)
    }
}

/// How a new version relates to the newest one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Origin {
    /// A person, a program or the file has made it.
    Own,
    ConsoleStartsRun,
    /// It replaces the newest version, if a console made that too.
    ConsoleContinuesRun,
}

fn folder(file: &Path) -> PathBuf {
    with_suffix(&resolve(file), ".versions")
}

fn file_name(number: u64, by_console: bool) -> String {
    format!("{number:06}{}.toml", if by_console { ".console" } else { "" })
}

/// The version at a path, if that is a plain file which is named as ledgate names them.
fn version_at(path: &Path) -> Option<KeptVersion> {
    let name = path.file_name()?.to_str()?;
    let number = name.split('.').next()?.parse().ok().filter(|&number| number < HIGHEST_NUMBER)?;
    let by_console = [false, true].into_iter().find(|&by| name == file_name(number, by))?;
    let time = path.metadata().ok().filter(|file| file.is_file())?.modified().ok()?;
    Some(KeptVersion { number, time, by_console, text: Text::InFile(path.to_owned()) })
}

fn entries(file: &Path) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(folder(file)).into_iter().flatten().flatten().map(|entry| entry.path())
}

pub struct Versions {
    /// The configuration file. Without one, every version is in memory.
    file: Option<PathBuf>,
    /// The versions that are not in the folder, oldest first.
    in_memory: Vec<KeptVersion>,
    /// Why the last of those could not be written.
    failure: Option<io::Error>,
}

impl Versions {
    pub fn new(file: Option<&Path>) -> Self {
        Self { file: file.map(resolve), in_memory: Vec::new(), failure: None }
    }

    /// The kept versions, newest first.
    pub fn list(&self) -> Vec<KeptVersion> {
        let mut versions = self.in_memory.clone();
        if let Some(file) = &self.file {
            versions.extend(entries(file).filter_map(|path| version_at(&path)));
        }
        versions.sort_by_key(|version| std::cmp::Reverse((version.number, version.time)));
        versions.dedup_by_key(|version| version.number);
        versions
    }

    /// Keeps the text that the file has at start. If the last run could not keep its versions,
    /// `FILE.bak` is the one before this text, and is kept first.
    pub fn keep_at_start(&mut self, text: &str) {
        let newest = self.list().into_iter().next();
        if let Some(file) = &self.file
            && let Some(newest) = newest.filter(|newest| !newest.holds(text))
        {
            let backup = with_suffix(file, BACKUP);
            let saved = backup.metadata().and_then(|backup| backup.modified());
            if saved.is_ok_and(|saved| saved > newest.time)
                && let Ok(before) = ConfigText::read(&backup)
                && before.parse().is_ok()
            {
                self.keep(&before.text, Origin::Own);
            }
        }
        self.keep(text, Origin::Own);
    }

    /// Keeps a valid text as the newest version, unless it is that already.
    pub fn keep(&mut self, text: &str, origin: Origin) {
        let _lock = self.file.as_deref().map(lock_folder);
        let versions = self.list();
        let mut earlier = &versions[..];
        let mut replaced = None;
        if let [newest, rest @ ..] = earlier
            && origin == Origin::ConsoleContinuesRun
            && newest.by_console
            && !newest.holds(text)
        {
            replaced = Some(newest);
            earlier = rest;
        }
        if !earlier.first().is_some_and(|before| before.holds(text)) {
            self.in_memory.push(KeptVersion {
                number: self.free_number(versions.first().map_or(1, |newest| newest.number + 1)),
                time: SystemTime::now(),
                by_console: origin != Origin::Own,
                text: Text::InMemory(text.into()),
            });
        }
        self.write_out();
        if let Some(replaced) = replaced {
            self.remove(replaced);
        }
        self.remove_oldest();
    }

    /// The lowest number from `lowest` on whose names nothing in the folder has.
    fn free_number(&self, lowest: u64) -> u64 {
        let Some(folder) = self.file.as_deref().map(folder) else { return lowest };
        let is_taken = |number, by| folder.join(file_name(number, by)).symlink_metadata().is_ok();
        let mut number = lowest;
        while is_taken(number, false) || is_taken(number, true) {
            number += 1;
        }
        number
    }

    /// Moves the versions in memory into the folder, as far as that works.
    fn write_out(&mut self) {
        let Some(file) = &self.file else { return };
        self.failure = None;
        while let Some(oldest) = self.in_memory.first() {
            if let Err(error) = write(file, oldest) {
                self.failure = Some(error);
                return;
            }
            self.in_memory.remove(0);
        }
    }

    /// A version that cannot be removed merely stays.
    fn remove(&mut self, version: &KeptVersion) {
        self.in_memory.retain(|kept| kept.number != version.number);
        if let Some(file) = &self.file {
            drop(fs::remove_file(folder(file).join(file_name(version.number, version.by_console))));
        }
    }

    fn remove_oldest(&mut self) {
        let versions = self.list();
        let own: Vec<_> = versions.iter().filter(|version| !version.by_console).collect();
        let of_consoles = versions.iter().filter(|version| version.by_console);
        let lowest_kept = own.get(KEPT - 1).map_or(0, |oldest| oldest.number);
        for version in of_consoles.skip(KEPT_OF_CONSOLES) {
            self.remove(version);
        }
        for version in versions.iter().filter(|version| version.number < lowest_kept) {
            self.remove(version);
        }
    }

    /// What is wrong with the folder, each with its remedy.
    pub fn notices(&self) -> Vec<String> {
        let Some(file) = &self.file else { return Vec::new() };
        let folder = folder(file);
        let folder = folder.display();
        let mut notices = Vec::new();
        if let Some(error) = &self.failure {
            notices.push(format!(
                "cannot keep versions in {folder} ({error}), so the latest can be undone only until \
                 ledgate stops: {}",
                super::remedy(error)
            ));
        }
        let mut others = Vec::new();
        for path in entries(file).filter(|path| !is_temporary(path) && version_at(path).is_none()) {
            others
                .push(Quoted(&path.file_name().unwrap_or_default().to_string_lossy()).to_string());
        }
        if !others.is_empty() {
            others.sort_unstable();
            let others = list(&others);
            notices.push(format!(
                "{folder} holds {others}, which ledgate leaves alone and cannot restore: keep only \
                 its numbered versions there"
            ));
        }
        notices
    }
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
    let path = |kept: KeptVersion| folder(file).join(file_name(kept.number, kept.by_console));
    let versions = Versions::new(Some(file)).list().into_iter().map(path);
    versions.chain([with_suffix(&resolve(file), BACKUP)]).find_map(|path| {
        let source = ConfigText::read(&path).ok()?;
        let config = source.parse().ok()?;
        Some(LastGood { path, source, config })
    })
}

fn write(file: &Path, version: &KeptVersion) -> io::Result<()> {
    let Text::InMemory(text) = &version.text else { return Ok(()) };
    let folder = folder(file);
    if !folder.is_dir() {
        make_folder(&folder)?;
    }
    let path = folder.join(file_name(version.number, version.by_console));
    // The versions are as private as the file, or else as the other versions.
    let other_version = || entries(file).find(|path| version_at(path).is_some())?.metadata().ok();
    let like = file.metadata().ok().or_else(other_version);
    Replacement::write(&path, text.as_bytes(), like.as_ref())?.put_in_place()?;
    File::open(&folder)?.sync_all()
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

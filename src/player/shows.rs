//! The folder of shows, beside the configuration.
//!
//! A show is `NAME.fseq`, and `NAME.json` says how it lies over the universes. While they are being
//! made, both files have a further suffix.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use nix::sys::statvfs::statvfs;

use super::fseq::Header;
use crate::config::Config;
use crate::config::file::with_suffix;
use crate::config::player::look::{MAX_NAME_CHARACTERS, OFF, TIMETABLE, check_name};
use crate::control::history::{EventKind, History, Level};
use crate::control::store::Stamp;
use crate::engine::playing::Placement;
use crate::host::tasks::blocking;
use crate::model::text;
use crate::model::words::Quoted;

pub const MAX_SHOWS: usize = 200;
pub const MAX_BYTES: u64 = 2 << 30;
/// Shows leave this much of the disk free, or a tenth of a small disk, so that the configuration
/// can always be saved.
const RESERVE_BYTES: u64 = 100 << 20;
/// As DDP's default, and xLights'.
pub const USUAL_SLOTS: usize = 510;
const MAX_NOTICES: usize = 4;

const SHOW: &str = ".fseq";
const PLACEMENT: &str = ".json";
/// This many unfinished recordings are kept beside one show. A further one replaces the last.
const MOST_UNFINISHED: usize = 9;

#[derive(Debug, PartialEq)]
pub struct Show {
    pub name: String,
    pub path: PathBuf,
    pub placement: Placement,
    /// The header, or why the file cannot be played.
    pub header: Result<Header, String>,
    /// The stamps of its two files.
    stamp: (Stamp, Option<Stamp>),
}

/// How a show that is not yet in place is being made.
#[derive(Clone, Copy)]
pub enum Making {
    Upload,
    Recording,
}

impl Making {
    fn suffix(self) -> &'static str {
        match self {
            Self::Upload => ".upload",
            Self::Recording => ".recording",
        }
    }
}

pub struct Shows {
    /// The demo has none.
    folder: Option<PathBuf>,
    known: Mutex<BTreeMap<String, Arc<Show>>>,
}

/// The files of a show that is being made. They are removed unless they are put in place.
pub struct Draft {
    folder: PathBuf,
    name: String,
    making: Making,
}

impl Shows {
    /// Reads the folder as it is, and changes nothing.
    pub fn read(configuration: Option<&Path>) -> Self {
        let folder = configuration.map(|file| with_suffix(file, ".shows"));
        let shows = Self { folder, known: Mutex::default() };
        shows.scan();
        shows
    }

    /// Reads the folder at the start of a run. A recording that the last run left is kept.
    pub fn open(configuration: Option<&Path>, history: &History) -> Self {
        let shows = Self::read(configuration);
        for making in [Making::Upload, Making::Recording] {
            for name in shows.names_with(&format!("{SHOW}{}", making.suffix())) {
                let Ok(draft) = shows.draft(&name, making) else { continue };
                if matches!(making, Making::Recording)
                    && let Ok(name) = draft.put_beside()
                {
                    let name = Quoted(&name);
                    let words =
                        format!("The recording of {name} was cut off, and is kept that far");
                    history.record(EventKind::Player, Level::Warning, &words);
                }
            }
        }
        shows.scan();
        shows
    }

    fn known(&self) -> MutexGuard<'_, BTreeMap<String, Arc<Show>>> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get(&self, name: &str) -> Option<Arc<Show>> {
        self.known().get(name).cloned()
    }

    pub fn list(&self) -> Vec<Arc<Show>> {
        self.known().values().cloned().collect()
    }

    fn names_with(&self, suffix: &str) -> Vec<String> {
        let entries = self.folder.iter().flat_map(fs::read_dir).flatten().flatten();
        let name = |entry: fs::DirEntry| {
            let name = entry.file_name().to_str()?.strip_suffix(suffix)?.to_owned();
            check_name(&name).is_ok().then_some(name)
        };
        entries.filter_map(name).take(2 * MAX_SHOWS).collect()
    }

    /// Reads the folder again, on the thread for slow work.
    pub async fn scan_soon(self: &Arc<Self>) {
        let shows = self.clone();
        blocking(move || shows.scan()).await;
    }

    fn scan(&self) {
        let Some(folder) = &self.folder else { return };
        let mut found = BTreeMap::new();
        for name in self.names_with(SHOW) {
            let path = folder.join(format!("{name}{SHOW}"));
            let Some(stamp) = Stamp::of(&path).filter(|_| path.is_file()) else { continue };
            let placement_path = folder.join(format!("{name}{PLACEMENT}"));
            let stamp = (stamp, Stamp::of(&placement_path));
            let unchanged =
                self.get(&name).filter(|show| show.stamp == stamp && show.header.is_ok());
            let show = unchanged.unwrap_or_else(|| {
                let placement = read_placement(&placement_path);
                let header = read_header(&path);
                Arc::new(Show { name: name.clone(), path, placement, header, stamp })
            });
            found.insert(name, show);
        }
        *self.known() = found;
    }

    /// Begins a show. One that has this name already stays until the new one is put in place.
    pub fn draft(&self, name: &str, making: Making) -> Result<Draft, String> {
        let Some(folder) = self.folder.clone() else {
            return Err("the demo saves nothing, so it cannot keep a show".to_owned());
        };
        if self.known().len() >= MAX_SHOWS && self.get(name).is_none() {
            return Err(format!("there are {MAX_SHOWS} shows, which is the limit: remove one"));
        }
        Ok(Draft { folder, name: name.to_owned(), making })
    }

    pub async fn remove(self: &Arc<Self>, show: Arc<Show>) -> io::Result<()> {
        let shows = self.clone();
        blocking(move || {
            fs::remove_file(&show.path)?;
            drop(fs::remove_file(show.path.with_file_name(format!("{}{PLACEMENT}", show.name))));
            shows.scan();
            Ok(())
        })
        .await
    }

    /// The names in the configuration that will not play what was meant.
    pub fn notices(&self, config: &Config) -> Vec<String> {
        let mut notices = Vec::new();
        for (name, user) in config.player.uses() {
            let exists = config.player.look(name).is_some() || self.get(name).is_some();
            if !exists && ![OFF, TIMETABLE].contains(&name) {
                let name = Quoted(name);
                notices.push(format!(
                    "{user} plays {name}, and there is no look or show of that name: make one, or \
                     choose another"
                ));
            }
        }
        for look in config.player.looks.iter().filter(|look| self.get(&look.name).is_some()) {
            let name = Quoted(&look.name);
            notices.push(format!("a look and a show are both named {name}: only the look plays"));
        }
        let ids = config.universe_ids();
        for show in self.list() {
            let is_gone = |id: &&u32| ids.binary_search(id).is_err();
            if let Some(id) = show.placement.universes.iter().find(is_gone) {
                notices.push(format!(
                    "show {} has levels for universe {id}, which is gone: give a universe that \
                     number, or upload the show again",
                    Quoted(&show.name)
                ));
            }
        }
        notices.truncate(MAX_NOTICES);
        notices
    }
}

fn read_header(path: &Path) -> Result<Header, String> {
    Header::read(&mut File::open(path).map_err(|error| format!("it cannot be opened: {error}"))?)
}

/// A show that was copied into the folder by hand starts at the lowest universe.
fn read_placement(path: &Path) -> Placement {
    let read = || serde_json::from_slice(&text::read(path).ok()?).ok();
    read().unwrap_or(Placement { universes: Vec::new(), slots: USUAL_SLOTS })
}

impl Draft {
    fn path(&self, kind: &str) -> PathBuf {
        self.folder.join(format!("{}{kind}{}", self.name, self.making.suffix()))
    }

    pub fn create(&self) -> io::Result<File> {
        fs::create_dir_all(&self.folder)?;
        let mut options = File::options();
        options.read(true).write(true).create(true).truncate(true).open(self.path(SHOW))
    }

    pub fn set_placement(&self, placement: &Placement) -> io::Result<()> {
        let mut file = File::create(self.path(PLACEMENT))?;
        file.write_all(&serde_json::to_vec(placement)?)?;
        file.sync_all()?;
        File::open(&self.folder)?.sync_all()
    }

    /// Fails if the show may not grow to `length` by `more` bytes.
    pub fn check_room(&self, length: u64, more: u64) -> io::Result<()> {
        if length > MAX_BYTES {
            let limit = format!("a show may take {} GiB at most", MAX_BYTES >> 30);
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, limit));
        }
        let disk = statvfs(&self.folder)?;
        // These numbers have 32 bits on some boards.
        let bytes = |blocks| u128::from(blocks) * u128::from(disk.fragment_size());
        let reserve = (bytes(disk.blocks()) / 10).min(RESERVE_BYTES.into());
        if bytes(disk.blocks_available()) < reserve + u128::from(more) {
            return Err(io::Error::new(io::ErrorKind::StorageFull, "the disk is nearly full"));
        }
        Ok(())
    }

    /// Replaces any show of the same name, if the draft has a sound header.
    pub fn put_in_place(self) -> io::Result<String> {
        let name = self.name.clone();
        self.put_as(name)
    }

    /// Keeps a recording that went wrong, and any show that it was to replace. Returns its name.
    pub fn put_beside(self) -> io::Result<String> {
        let mut name = self.name.clone();
        for number in 1..=MOST_UNFINISHED {
            if !self.folder.join(format!("{name}{SHOW}")).exists() {
                break;
            }
            let ending = match number {
                1 => " (unfinished)".to_owned(),
                _ => format!(" (unfinished {number})"),
            };
            name = self.name.chars().take(MAX_NAME_CHARACTERS - ending.len()).collect();
            name += &ending;
        }
        self.put_as(name)
    }

    fn put_as(self, name: String) -> io::Result<String> {
        read_header(&self.path(SHOW)).map_err(io::Error::other)?;
        for kind in [PLACEMENT, SHOW] {
            let placed = fs::rename(self.path(kind), self.folder.join(format!("{name}{kind}")));
            // A power cut may have come between the two.
            if kind == SHOW {
                placed?;
            }
        }
        File::open(&self.folder)?.sync_all()?;
        Ok(name)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        for kind in [PLACEMENT, SHOW] {
            drop(fs::remove_file(self.path(kind)));
        }
    }
}

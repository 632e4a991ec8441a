//! Keeps a second ledgate off a configuration file or a device.
//!
//! A lock is a read lock on one byte of a file, a folder or a device node. So it needs no right to
//! write, leaves nothing behind, and ends with the process. Read locks do not exclude each other:
//! whoever has taken one then asks the kernel whether there is a second.

use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use nix::fcntl::{FcntlArg, fcntl};
use nix::libc;

/// The locks of this process, which its threads share.
static HELD: Mutex<Vec<Weak<LockedByte>>> = Mutex::new(Vec::new());

/// A lock is held until it is dropped. Where nothing can be locked, as on a path that does not
/// exist, the lock is empty, because that must not stop a show.
#[derive(Debug, Default)]
pub struct Lock {
    _held: Option<Arc<LockedByte>>,
}

/// Another process has the lock.
#[derive(Debug)]
pub struct Taken;

#[derive(Debug)]
struct LockedByte {
    byte: Byte,
    _file: File,
}

#[derive(Debug, PartialEq)]
struct Byte {
    filesystem: u64,
    inode: u64,
    offset: i32,
}

impl Lock {
    /// Locks one numbered part of what `path` leads to, such as a line of a GPIO chip.
    pub fn on_part(path: &Path, part: u32) -> Result<Self, Taken> {
        let Some((file, byte)) = open(path, part) else { return Ok(Self::default()) };
        let mut all = HELD.lock().unwrap_or_else(PoisonError::into_inner);
        all.retain(|held| held.strong_count() > 0);
        if let Some(held) = all.iter().filter_map(Weak::upgrade).find(|held| held.byte == byte) {
            return Ok(Self { _held: Some(held) });
        }
        let locked = fcntl(&file, FcntlArg::F_OFD_SETLK(&range(libc::F_RDLCK, byte.offset)));
        if locked.is_ok() && is_locked_elsewhere(&file, byte.offset) {
            return Err(Taken);
        }
        let held = Arc::new(LockedByte { byte, _file: file });
        all.push(Arc::downgrade(&held));
        Ok(Self { _held: Some(held) })
    }

    /// Locks a file by its name in its folder, since the file itself is replaced at each save.
    pub fn on_file(path: &Path) -> Result<Self, Taken> {
        match place_of_file(path) {
            Some((folder, part)) => Self::on_part(&folder, part),
            None => Ok(Self::default()),
        }
    }

    /// Whether a file is locked. Asking takes no lock, and so keeps no ledgate from starting.
    pub fn is_on_file(path: &Path) -> bool {
        let opened = place_of_file(path).and_then(|(folder, part)| open(&folder, part));
        opened.is_some_and(|(folder, byte)| is_locked_elsewhere(&folder, byte.offset))
    }
}

/// A file's folder, and the numbered part of that folder that stands for the file.
fn place_of_file(path: &Path) -> Option<(PathBuf, u32)> {
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path)).ok()?;
    Some((path.parent()?.to_owned(), hash(path.file_name()?.as_bytes())))
}

fn open(path: &Path, part: u32) -> Option<(File, Byte)> {
    let flags = libc::O_NONBLOCK | libc::O_NOCTTY;
    let file = File::options().read(true).custom_flags(flags).open(path).ok()?;
    let metadata = file.metadata().ok()?;
    // A 32-bit system's offsets are signed.
    let offset = (part % i32::MAX as u32) as i32;
    Some((file, Byte { filesystem: metadata.dev(), inode: metadata.ino(), offset }))
}

fn range(kind: libc::c_int, offset: i32) -> libc::flock {
    libc::flock {
        l_type: kind as libc::c_short,
        l_whence: libc::SEEK_SET as libc::c_short,
        l_start: libc::off_t::from(offset),
        l_len: 1,
        l_pid: 0,
    }
}

fn is_locked_elsewhere(file: &File, offset: i32) -> bool {
    let mut in_the_way = range(libc::F_WRLCK, offset);
    let asked = fcntl(file, FcntlArg::F_OFD_GETLK(&mut in_the_way));
    asked.is_ok() && libc::c_int::from(in_the_way.l_type) != libc::F_UNLCK
}

/// FNV-1a, which unlike the standard library's is the same in every build.
fn hash(bytes: &[u8]) -> u32 {
    let mut hash: u32 = 0x811C_9DC5;
    for &byte in bytes {
        hash = (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    }
    hash
}

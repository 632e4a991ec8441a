//! Replaces one file in a single step, so that no kill or power cut leaves half of it.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
use std::path::{Path, PathBuf};

use nix::fcntl::{AT_FDCWD, AtFlags, OFlag};
use nix::unistd::linkat;

use super::{folder_of, with_suffix};

const TEMPORARY: &str = ".ledgate-tmp";
const PRIVATE: u32 = 0o600;

/// The name that a new file has for a moment. No person would give it to a draft of their own.
pub fn temporary_name(target: &Path) -> PathBuf {
    with_suffix(target, TEMPORARY)
}

pub fn is_temporary(path: &Path) -> bool {
    path.as_os_str().as_encoded_bytes().ends_with(TEMPORARY.as_bytes())
}

/// New contents that are safely on the disk, and not yet in place.
pub struct Replacement<'a> {
    target: &'a Path,
    bytes: &'a [u8],
    /// The file whose owner, group and mode the new file gets.
    like: Option<&'a Metadata>,
    /// Where the file system allows, the new file has no name yet, so that a kill leaves nothing
    /// behind.
    unnamed: Option<File>,
    /// The new file's mode until it gets that of `like`.
    mode: u32,
}

impl<'a> Replacement<'a> {
    /// The caller holds the folder's lock.
    pub fn write(
        target: &'a Path,
        bytes: &'a [u8],
        like: Option<&'a Metadata>,
    ) -> io::Result<Self> {
        Self::with_mode(target, bytes, like, if like.is_some() { PRIVATE } else { 0o644 })
    }

    /// Without a file to be like, only its owner can read the new file.
    pub fn write_secret(
        target: &'a Path,
        bytes: &'a [u8],
        like: Option<&'a Metadata>,
    ) -> io::Result<Self> {
        Self::with_mode(target, bytes, like, PRIVATE)
    }

    fn with_mode(
        target: &'a Path,
        bytes: &'a [u8],
        like: Option<&'a Metadata>,
        mode: u32,
    ) -> io::Result<Self> {
        let mut new = Self { target, bytes, like, unnamed: None, mode };
        drop(fs::remove_file(temporary_name(target)));
        match new.options().custom_flags(OFlag::O_TMPFILE.bits()).open(folder_of(target)) {
            Ok(file) => new.unnamed = Some(new.fill(file)?),
            Err(_) => new.write_named()?,
        }
        Ok(new)
    }

    pub fn put_in_place(self) -> io::Result<()> {
        let temporary = temporary_name(self.target);
        if let Some(file) = &self.unnamed {
            let from = format!("/proc/self/fd/{}", file.as_raw_fd());
            let follow = AtFlags::AT_SYMLINK_FOLLOW;
            if linkat(AT_FDCWD, from.as_str(), AT_FDCWD, &temporary, follow).is_err() {
                self.write_named()?;
            }
        }
        fs::rename(temporary, self.target)
    }

    fn options(&self) -> OpenOptions {
        let mut options = OpenOptions::new();
        options.write(true).mode(self.mode);
        options
    }

    fn write_named(&self) -> io::Result<()> {
        let file = self.options().create_new(true).open(temporary_name(self.target))?;
        self.fill(file).map(drop)
    }

    fn fill(&self, mut file: File) -> io::Result<File> {
        if let Some(like) = self.like {
            copy_owners(&file, like);
            drop(file.set_permissions(like.permissions()));
        }
        file.write_all(self.bytes)?;
        file.sync_all()?;
        Ok(file)
    }
}

impl Drop for Replacement<'_> {
    fn drop(&mut self) {
        drop(fs::remove_file(temporary_name(self.target)));
    }
}

/// Only root may give a file away, but any member of a group may give it that group. So the owner
/// and the group are set in two calls.
pub fn copy_owners(file: &File, like: &Metadata) {
    drop(fchown(file, None, Some(like.gid())));
    drop(fchown(file, Some(like.uid()), None));
}

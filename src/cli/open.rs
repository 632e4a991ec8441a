//! Decides what `ledgate run` starts with: the file, its last good version, or an empty rig.

use std::net::SocketAddr;
use std::path::Path;

use crate::config::file::versions::{self, Versions};
use crate::config::file::{self, ConfigText, OnDisk};
use crate::config::{Config, Problems, VERSION};
use crate::control::store::{FileFault, Stored};

pub struct Opened {
    pub stored: Stored,
    pub config: Config,
}

/// With `init`, nobody is there to read an error, so the rig must light if it can. The file is
/// written only if there has never been one.
pub fn open(path: &Path, init: Option<SocketAddr>) -> Result<Opened, String> {
    file::remove_leftovers(path);
    let problems = match read(path) {
        Ok(opened) => return Ok(opened),
        Err(problems) => problems,
    };
    let is_missing = matches!(OnDisk::read(path), OnDisk::Missing);
    let mistakes = problems.in_file(path.display());
    match (versions::last_good(path), init) {
        (Some(good), Some(_)) => {
            tracing::warn!("running the last good version, {}", good.path.display());
            let fault = if is_missing { FileFault::Missing } else { FileFault::Refused(problems) };
            let stored = Stored {
                path: Some(path.to_owned()),
                source: good.source,
                versions: Versions::new(Some(path)),
                fault: Some(fault),
            };
            Ok(Opened { stored, config: good.config })
        }
        (Some(good), None) => Err(format!(
            "{mistakes}\nthe last good version is {}: copy it back, or add --init to run it",
            good.path.display()
        )),
        (None, Some(listen)) if is_missing => create(path, listen),
        (None, _) => Err(mistakes),
    }
}

fn read(path: &Path) -> Result<Opened, Problems> {
    let source = ConfigText::read(path)?;
    let config = source.parse()?;
    let mut versions = Versions::new(Some(path));
    versions.keep_at_start(&source.text);
    let stored = Stored { path: Some(path.to_owned()), source, versions, fault: None };
    Ok(Opened { stored, config })
}

fn create(path: &Path, listen: SocketAddr) -> Result<Opened, String> {
    let text = format!(
        "# An empty rig. Set it up on the page, or here.\nversion = {VERSION}\n\n[http]\nlisten = \
         \"{listen}\"\n"
    );
    file::save(path, None, &text).map_err(|error| error.to_string())?;
    tracing::info!("created {}", path.display());
    read(path).map_err(|problems| problems.in_file(path.display()))
}

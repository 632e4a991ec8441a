//! Decides what `ledgate run` starts with: the file, its last good version, or an empty rig.

use std::net::SocketAddr;
use std::path::Path;

use crate::config::file::{self, ConfigText, OnDisk, versions};
use crate::config::{Config, Problems, VERSION};
use crate::control::store::FileFault;

pub struct Opened {
    pub source: ConfigText,
    pub config: Config,
    /// Why a kept version stands in for the file.
    pub fault: Option<FileFault>,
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
            Ok(Opened { source: good.source, config: good.config, fault: Some(fault) })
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
    versions::keep(path, &source.text);
    Ok(Opened { source, config, fault: None })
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

//! `ledgate patch export`.

use std::fs;
use std::io::{self, IsTerminal};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use clap::ValueEnum;

use super::{CommandResult, load, note, patch, print};
use crate::config::Config;
use crate::console::export::{Export, Format};
use crate::host::identity::default_name;
use crate::host::{address, interfaces};

#[derive(Clone, Copy, ValueEnum)]
pub enum ExportChoice {
    /// The patch table, which import reads back
    Csv,
    /// The patch sheet, as CSV; as a page if the file's name ends in .html
    Sheet,
    /// The patch sheet, as a page to print
    Html,
    /// An MVR file with GDTF profiles
    Mvr,
    /// A zip of a QLC+ workspace and its fixture definitions
    Qlcplus,
}

pub fn run(path: &Path, choice: ExportChoice, output: Option<&Path>) -> CommandResult {
    let (source, config) = load(path)?;
    patch::warn_of_guess(&source, path);
    let to_page = output.and_then(Path::extension).is_some_and(|ending| ending == "html");
    let bytes = match choice {
        ExportChoice::Csv => patch::table(&source.text, path)?.into_bytes(),
        ExportChoice::Sheet if !to_page => make(&config, Format::Sheet),
        ExportChoice::Sheet | ExportChoice::Html => make(&config, Format::Html),
        ExportChoice::Mvr | ExportChoice::Qlcplus
            if output.is_none() && io::stdout().is_terminal() =>
        {
            return Err("this format is not text: name a file with --output".to_owned());
        }
        ExportChoice::Mvr => make(&config, Format::Mvr),
        ExportChoice::Qlcplus => make(&config, Format::Qlcplus),
    };
    let Some(output) = output else { return print(&bytes) };
    let identity = |path: &Path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
    if identity(output) == identity(path) {
        return Err(format!("{} is the configuration: name another file", output.display()));
    }
    fs::write(output, bytes)
        .map_err(|error| format!("{}: cannot write it: {error}", output.display()))
}

/// Makes an export, with this host's name and addresses as the gateway's.
fn make(config: &Config, format: Format) -> Vec<u8> {
    let name = config.node_name.clone().unwrap_or_else(default_name);
    let inputs = config.listen.addresses();
    let interfaces = interfaces::list().unwrap_or_default();
    let addresses = address::for_consoles(inputs.map(|(_, listen)| listen.ip()), &interfaces);
    let export = Export { config, name: &name, addresses: &addresses };
    for warning in export.warnings(format) {
        note(&format!("warning: {warning}"));
    }
    export.file(format)
}

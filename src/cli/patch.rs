//! `ledgate patch import`.

use std::path::Path;

use super::{CommandResult, note, print};
use crate::config::csv::{self, Sheet};
use crate::config::file::versions::{Origin, Versions};
use crate::config::file::{self, ConfigText};
use crate::config::setup::Setup;
use crate::config::{Config, Problem, Problems};
use crate::model::text;
use crate::model::words::count;

/// The patch table of the configuration `text`, as CSV.
pub fn table(text: &str, path: &Path) -> Result<String, String> {
    let setup = Setup::parse(text).map_err(|problems| problems.in_file(path.display()))?;
    Ok(csv::export(&setup.patch.unwrap_or_default()))
}

/// Warns if the file's encoding had to be guessed, since labels may then come out garbled.
pub fn warn_of_guess(source: &ConfigText, path: &Path) {
    if let Some(guess) = source.guess() {
        note(&format!("warning: {}", guess.in_file(path.display())));
    }
}

/// The old patch may have mistakes, since it is being replaced; the rest of the file may not.
pub fn import(csv: &Path, path: &Path, dry_run: bool) -> CommandResult {
    let in_config = |problems: Problems| problems.in_file(path.display());
    let bytes =
        text::read(csv).map_err(|error| format!("{}: cannot read it: {error}", csv.display()))?;
    let sheet = Sheet::read(&bytes).map_err(|problems| problems.in_file(csv.display()))?;
    let source = ConfigText::read(path).map_err(in_config)?;
    warn_of_guess(&source, path);
    let text = sheet.apply(&source.text).map_err(in_config)?;
    if let Err(problems) = Config::parse(&text) {
        let place = |problem: &Problem| {
            problem.in_file(if problem.table == Some("patch") { csv } else { path }.display())
        };
        return Err(sheet.locate(problems).0.iter().map(place).collect::<Vec<_>>().join("\n"));
    }
    for warning in &sheet.warnings {
        note(&format!("warning: {}", warning.in_file(csv.display())));
    }
    if dry_run {
        return print(&table(&text, path)?);
    }
    if text != source.text {
        let mut versions = Versions::new(Some(path));
        if source.parse().is_ok() {
            versions.keep_at_start(&source.text);
        }
        file::save(path, Some(&source), &text).map_err(|error| error.to_string())?;
        versions.keep(&text, Origin::Own);
        for notice in versions.notices() {
            note(&format!("warning: {notice}"));
        }
    }
    let rows = count(sheet.rows.len(), "patch row");
    let path = path.display();
    print(&format!(
        "{path} now has {rows}. A running gateway takes the change on SIGHUP, \
         or on Reload on its page.\n"
    ))
}

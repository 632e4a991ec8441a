//! What a change asks for, and how it ends.

use std::fmt;
use std::net::IpAddr;

use serde::Serialize;
use utoipa::ToSchema;

use super::addresses::Client;
use crate::config::file::SaveError;
use crate::config::{Problem, Problems};
use crate::engine::frames::Stalled;

/// Who has made a change.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Author {
    /// Someone on the page, or a program through the API.
    Person,
    /// A console at this address, by ArtAddress or RDM.
    Console(IpAddr),
    /// Someone has edited the file on the host, and reloaded it.
    File,
    Import,
    Undo,
}

impl Author {
    /// Whether the text has been in the file on the host, which may name any device.
    pub(super) fn is_from_host(self) -> bool {
        matches!(self, Self::File | Self::Undo)
    }
}

/// As History says it.
impl fmt::Display for Author {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Person => f.write_str("by the page or the API"),
            Self::Console(address) => write!(f, "by a console at {address}"),
            Self::File => f.write_str("from the file"),
            Self::Import => f.write_str("by an import"),
            Self::Undo => f.write_str("by an undo"),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Conditions {
    pub author: Author,
    /// The revisions that the change is based on, as `If-Match` lists them.
    pub based_on: Option<Vec<String>>,
    /// Check the change, and neither save nor apply it.
    pub dry_run: bool,
    /// Set if the change comes over HTTP.
    pub client: Option<Client>,
}

impl Conditions {
    pub fn by(author: Author) -> Self {
        Self { author, based_on: None, dry_run: false, client: None }
    }

    pub(super) fn refuse_stale(&self, revision: &str) -> Result<(), Refused> {
        match &self.based_on {
            Some(revisions) if revisions.iter().all(|known| known != revision) => {
                Err(Refused::Stale)
            }
            _ => Ok(()),
        }
    }
}

/// A change that was accepted.
#[derive(Debug, Serialize, ToSchema)]
pub struct Changed {
    /// The revision that is now saved; after a dry run, still the old one.
    pub revision: String,
    /// False after a dry run, and in the demo, which has no file.
    pub saved: bool,
    /// Settings that take effect only when ledgate is restarted.
    #[schema(value_type = Vec<String>)]
    pub restart_needed: Vec<&'static str>,
    pub warnings: Vec<Problem>,
    /// Those of the warnings that are about fixtures which the change did not name.
    pub side_effects: Vec<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum Refused {
    #[error("{}", first_few(.0))]
    Invalid(Problems),
    #[error("the configuration has changed since you read it: read it again, and redo your change")]
    Stale,
    #[error(
        "the file has been edited by hand since it was loaded: reload it, or read it and send its \
         ETag as If-Match"
    )]
    EditedByHand,
    #[error(
        "the file cannot be read, so it is left as it is: mend it, or replace it with the running \
         rig ({})", first_few(.0)
    )]
    Unreadable(Problems),
    #[error(transparent)]
    NotSaved(#[from] SaveError),
    #[error("cannot start a thread for a new bus: {0}")]
    NoThread(#[from] std::io::Error),
    #[error(transparent)]
    Stalled(#[from] Stalled),
}

fn first_few(problems: &Problems) -> String {
    let messages: Vec<_> = problems.0.iter().take(5).map(Problem::to_string).collect();
    messages.join("; ")
}

impl Refused {
    pub fn map_problems(self, map: impl FnOnce(Problems) -> Problems) -> Self {
        if let Self::Invalid(problems) = self { Self::Invalid(map(problems)) } else { self }
    }
}

impl From<Problems> for Refused {
    fn from(problems: Problems) -> Self {
        Self::Invalid(problems)
    }
}

//! What a change asks for, and how it ends.

use serde::Serialize;
use utoipa::ToSchema;

use super::addresses::Client;
use crate::config::file::SaveError;
use crate::config::{Problem, Problems};
use crate::engine::frames::Stalled;

#[derive(Debug, Default, Clone)]
pub struct Conditions {
    /// The revisions that the change is based on, as `If-Match` lists them.
    pub based_on: Option<Vec<String>>,
    /// Check the change, and neither save nor apply it.
    pub dry_run: bool,
    /// Set if the change comes over HTTP.
    pub client: Option<Client>,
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
}

impl Changed {
    /// Puts warnings about the change itself before those of its configuration.
    pub(super) fn warned_of(mut self, warnings: Vec<Problem>) -> Self {
        self.warnings.splice(..0, warnings);
        self
    }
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

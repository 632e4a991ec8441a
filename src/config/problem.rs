//! Mistakes and warnings, with where they are.

use std::fmt;

use serde::Serialize;
use utoipa::ToSchema;

/// One mistake or warning. Its message says what is wrong and what to do.
#[derive(Debug, Default, Clone, PartialEq, Eq, Serialize, ToSchema)]
pub struct Problem {
    /// The line of the text that was read, from 1.
    pub line: Option<usize>,
    /// The table that the problem is in, such as `patch`.
    pub table: Option<&'static str>,
    /// Which of the double-bracket tables of that name, from 1.
    pub row: Option<usize>,
    /// The name of that bus or chip, or the id of that universe.
    pub name: Option<Box<str>>,
    pub key: Option<Box<str>>,
    pub message: String,
    /// The message for someone who fills in a form, where it speaks of lines or of TOML.
    #[serde(skip)]
    pub for_form: Option<Box<str>>,
}

impl Problem {
    pub fn new(line: Option<usize>, message: impl Into<String>) -> Self {
        Self { line, message: message.into(), ..Self::default() }
    }

    /// As `file:line: message`.
    pub fn in_file(&self, file: impl fmt::Display) -> String {
        match self.line {
            Some(line) => format!("{file}:{line}: {}", self.message),
            None => format!("{file}: {}", self.message),
        }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        if let (Some(table), Some(row)) = (self.table, self.row) {
            write!(f, "{table} row {row}: ")?;
        }
        f.write_str(&self.message)
    }
}

/// Why a text was refused: at least one mistake, in the order of its lines.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Problems(pub Vec<Problem>);

impl Problems {
    /// Past this many, looking for more only wastes time.
    pub const MAX: usize = 1000;

    /// For a client that has never seen the file's text.
    pub fn without_lines(mut self) -> Self {
        for problem in &mut self.0 {
            problem.line = None;
            if let Some(message) = problem.for_form.take() {
                problem.message = message.into();
            }
        }
        self
    }

    /// One line for each problem.
    pub fn in_file(&self, file: impl fmt::Display) -> String {
        self.0.iter().map(|problem| problem.in_file(&file)).collect::<Vec<_>>().join("\n")
    }
}

impl From<Problem> for Problems {
    fn from(problem: Problem) -> Self {
        Self(vec![problem])
    }
}

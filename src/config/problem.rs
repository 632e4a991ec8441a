//! Mistakes and warnings, with where they are.

use std::fmt;

use serde::Serialize;
use utoipa::ToSchema;

use crate::model::message::{Code, Message, Words};

/// One mistake or warning. Its message says what is wrong and what to do.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, ToSchema)]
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
    /// In the file's terms, unless the change came as JSON.
    pub message: String,
    #[serde(flatten)]
    pub told: Box<Told>,
}

/// A problem as the page shows it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, ToSchema)]
pub struct Told {
    #[serde(flatten)]
    pub message: Message,
    /// What the problem is in, as in `Strip "Cove"`, to stand before its words in a list.
    pub place: Option<String>,
    /// The warning is about fixtures that the change did not name.
    pub side_effect: bool,
    /// The words before they were made a sentence.
    #[serde(skip)]
    for_form: String,
}

impl Problem {
    pub fn new(line: Option<usize>, words: impl Into<Words>) -> Self {
        Self::with_usual_code(Code::Invalid, line, words.into())
    }

    pub fn warning(line: Option<usize>, words: impl Into<Words>) -> Self {
        Self::with_usual_code(Code::Advice, line, words.into())
    }

    fn with_usual_code(usual: Code, line: Option<usize>, words: Words) -> Self {
        let Words { for_file, for_form, code } = words;
        let message = Message::new(code.unwrap_or(usual), &for_form);
        let told = Box::new(Told { message, place: None, side_effect: false, for_form });
        Self { line, table: None, row: None, name: None, key: None, message: for_file, told }
    }

    /// Puts the problem in a table. An empty `key` stands for the whole table.
    pub fn at(mut self, table: &'static str, row: Option<usize>, key: &str) -> Self {
        let key = (!key.is_empty()).then(|| key.chars().take(80).collect::<String>());
        self.told.message.subject.key.clone_from(&key);
        Self { table: Some(table), row, key: key.map(Into::into), ..self }
    }

    /// The words, after their place.
    pub fn placed_words(&self) -> String {
        match &self.told.place {
            Some(place) => format!("{place}: {}", self.told.message.words),
            None => self.told.message.words.clone(),
        }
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
            problem.message.clone_from(&problem.told.for_form);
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

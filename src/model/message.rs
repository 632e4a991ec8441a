//! A message as data: a code, its subject, its words, and perhaps a fix.
//!
//! A program acts on the code and the subject. The page shows the words as they are, and the fix as
//! a button.

use serde::Serialize;
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::titles::Voice;
use super::words::sentence;

/// What kind of thing a message says. Later releases may add codes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Code {
    // Trace's verdicts, in the order of a level's way.
    NothingReceived,
    SourceLost,
    Played,
    SlotNotSent,
    DdpOffset,
    DdpPixelType,
    PacketsDropped,
    SyncFrozen,
    Outranked,
    LatestWins,
    LevelZero,
    NotPatched,
    ColourNotSent,
    MasterZero,
    MaxZero,
    BalanceZero,
    CurveDark,
    UnderTest,
    BudgetDims,
    BudgetDark,
    ControlZero,
    LedFault,
    Sent,

    // Faults, which are verdicts too where they darken a light.
    BusFault,
    NoAnswer,
    BoardFound,
    FileFault,
    PasswordFault,
    PlayerFault,

    // Mistakes in a configuration. `Invalid` is any that has no code of its own.
    Invalid,
    MissingKey,
    UnknownKey,
    BadValue,
    NameTaken,
    DeviceTaken,
    AddressTaken,
    ChannelTaken,

    // Warnings. `Advice` is any that has no code of its own.
    Advice,
    SlowBus,
    SharedSlots,
    Rewired,
    Resized,
    Rewrapped,
    DdpSlots,
    DdpMoved,
    ListenAddress,
}

/// A mistake or a warning, as it is told beside the file's text and as it is told in a form.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Words {
    pub for_file: String,
    pub for_form: String,
    pub code: Option<Code>,
}

impl Words {
    /// For a text that names keys, models or kinds of bus.
    pub fn new(say: impl Fn(Voice) -> String) -> Self {
        Self::two_ways(say(Voice::File), say(Voice::Form))
    }

    /// For a text that speaks of lines or of TOML, which a form does not have.
    pub fn two_ways(for_file: String, for_form: String) -> Self {
        Self { for_file, for_form, code: None }
    }

    pub fn coded(self, code: Code) -> Self {
        Self { code: Some(code), ..self }
    }

    pub fn said(&self, voice: Voice) -> &str {
        if voice == Voice::File { &self.for_file } else { &self.for_form }
    }
}

impl From<String> for Words {
    fn from(text: String) -> Self {
        Self::two_ways(text.clone(), text)
    }
}

impl From<&String> for Words {
    fn from(text: &String) -> Self {
        text.clone().into()
    }
}

impl From<&str> for Words {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

/// What a message is about.
#[derive(Debug, Default, Clone, PartialEq, Eq, Serialize, ToSchema)]
#[schema(as = MessageSubject)]
pub struct Subject {
    /// The fixtures' numbers.
    pub fixtures: Vec<u32>,
    pub chip: Option<String>,
    pub bus: Option<String>,
    /// The key of the configuration that is the cause.
    pub key: Option<String>,
}

/// A request that mends what a message tells of.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, ToSchema)]
pub struct Fix {
    /// The words for a button.
    pub label: String,
    pub method: &'static str,
    /// The route, under `/api/v1/`.
    pub path: &'static str,
    /// The JSON to send, if the route takes any.
    pub body: Option<Value>,
}

impl Fix {
    pub fn delete(label: impl Into<String>, path: &'static str) -> Self {
        Self { label: label.into(), method: "DELETE", path, body: None }
    }

    /// `edits` is a list, as the route of that name takes it.
    pub fn edits(label: impl Into<String>, edits: Value) -> Self {
        Self { label: label.into(), method: "POST", path: "edits", body: Some(edits) }
    }

    /// Sets one key of a fixture. Null removes the key.
    pub fn set_in_fixture(label: impl Into<String>, number: u32, key: &str, value: Value) -> Self {
        Self::edits(label, json!([{ "set": { "fixture": number, "keys": { key: value } } }]))
    }

    /// Sets one key of the bus, chip or universe that has this name or id.
    pub fn set(label: impl Into<String>, table: &str, name: &str, key: &str, value: Value) -> Self {
        let set = json!({ "table": table, "name": name, "keys": { key: value } });
        Self::edits(label, json!([{ "set": set }]))
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, ToSchema)]
pub struct Message {
    pub code: Code,
    pub subject: Subject,
    /// Whole sentences that name the lights, and the keys by their titles.
    pub words: String,
    pub fix: Option<Fix>,
}

impl Message {
    /// The words get their capital and their full stop here.
    pub fn new(code: Code, words: impl AsRef<str>) -> Self {
        Self { code, subject: Subject::default(), words: sentence(words.as_ref()), fix: None }
    }

    pub fn about(self, subject: Subject) -> Self {
        Self { subject, ..self }
    }

    pub fn about_key(mut self, key: &str) -> Self {
        self.subject.key = Some(key.to_owned());
        self
    }

    pub fn with_fix(self, fix: Fix) -> Self {
        Self { fix: Some(fix), ..self }
    }
}

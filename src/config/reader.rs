//! Reads TOML tables against their keys, and collects every mistake with its line.

use std::cell::RefCell;

use serde::de::DeserializeOwned;

use super::syntax::{Node, Table, slips};
use super::{Problem, Problems, VERSION, keys};
use crate::hardware::chip::MODELS;
use crate::model::message::{Code, Words};
use crate::model::setting::{Given, Key, Kind, MAX_TEXT, Refusal, Value, Values, nearest};
use crate::model::titles::{Voice, title};
use crate::model::words::Quoted;

pub struct Reader<'a> {
    text: &'a str,
    root: &'a Table<'a>,
    line_starts: Vec<usize>,
    errors: RefCell<Vec<Problem>>,
    warnings: RefCell<Vec<Problem>>,
}

/// One table of the file.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    reader: &'a Reader<'a>,
    name: &'static str,
    pub row: Option<usize>,
    table: Option<&'a Table<'a>>,
    start: Option<usize>,
}

impl<'a> Reader<'a> {
    /// Refuses a newer format at once: more findings would mislead.
    pub fn new(text: &'a str, root: &'a Table<'a>) -> Result<Self, Problems> {
        let line_starts = text.match_indices('\n').map(|(at, _)| at + 1).collect();
        let reader = Self {
            text,
            root,
            line_starts,
            errors: RefCell::default(),
            warnings: RefCell::default(),
        };
        let version = root.get("version");
        let line = version.map(|version| reader.line(version.span.start));
        match version.and_then(Node::to_value) {
            Some(Value::Integer(VERSION)) => {}
            Some(Value::Integer(newer)) if newer > VERSION => {
                let message = format!(
                    "format version {newer} is newer than this ledgate, which reads version \
                     {VERSION}: upgrade ledgate"
                );
                return Err(Problem::new(line, message).into());
            }
            _ => reader.fail(Problem::new(
                line.or(Some(1)),
                format!("the file must start with version = {VERSION}"),
            )),
        }
        let known: Vec<_> = keys::tables().map(|(name, _)| name).chain(["version"]).collect();
        for pair in root.pairs.iter().filter(|pair| !known.contains(&pair.key.as_ref())) {
            let line = reader.line(pair.node.span.start);
            reader.fail(Problem::new(Some(line), unknown("table or key", &pair.key, &known)));
        }
        Ok(reader)
    }

    fn line(&self, offset: usize) -> usize {
        1 + self.line_starts.partition_point(|&start| start <= offset)
    }

    fn fail(&self, problem: Problem) {
        if !self.has_enough_errors() {
            self.errors.borrow_mut().push(problem);
        }
    }

    pub fn has_enough_errors(&self) -> bool {
        self.errors.borrow().len() >= Problems::MAX
    }

    fn entry(
        &'a self,
        name: &'static str,
        row: Option<usize>,
        value: Option<&'a Node<'a>>,
    ) -> Entry<'a> {
        let table = value.and_then(Node::as_table);
        Entry { reader: self, name, row, table, start: value.map(|value| value.span.start) }
    }

    /// A single-bracket table and its values, which are all defaults if it is left out.
    pub fn section<T: DeserializeOwned>(
        &'a self,
        name: &'static str,
    ) -> Result<(Entry<'a>, T), Problems> {
        let entry = self.table(name);
        let values = entry.read(keys::of_table(name));
        Ok((entry, values.ok_or_else(|| self.give_up())?))
    }

    /// A single-bracket table, which may be left out.
    pub fn table(&'a self, name: &'static str) -> Entry<'a> {
        let entry = self.entry(name, None, self.root.get(name));
        if entry.start.is_some() && entry.table.is_none() {
            entry.error("", format!("{name} must be one table: write it as [{name}]"));
        }
        entry
    }

    /// Ends the reading where nothing more can be judged, and returns the mistakes so far.
    pub fn give_up(&self) -> Problems {
        Problems(self.errors.take())
    }

    /// The double-bracket tables of one name.
    pub fn list(&'a self, name: &'static str) -> Vec<Entry<'a>> {
        let Some(value) = self.root.get(name) else { return Vec::new() };
        let list = value.as_list().filter(|list| list.iter().all(|row| row.as_table().is_some()));
        if list.is_none() {
            self.entry(name, None, Some(value))
                .error("", format!("write each {name} as [[{name}]], in double brackets"));
        }
        let tables = list.unwrap_or_default().iter().zip(1..);
        tables.map(|(value, row)| self.entry(name, Some(row), Some(value))).collect()
    }

    /// The warnings, or else the errors.
    pub fn finish(&self) -> Result<Vec<Problem>, Problems> {
        let may_be_more = self.has_enough_errors();
        let mut errors = self.errors.take();
        let mut warnings = self.warnings.take();
        errors.sort_by_key(|problem| problem.line);
        warnings.sort_by_key(|problem| problem.line);
        if may_be_more {
            errors.push(Problem::new(None, "there may be more mistakes: mend these first"));
        }
        if errors.is_empty() { Ok(warnings) } else { Err(Problems(errors)) }
    }
}

/// What a form calls a key.
fn in_form(key: &str) -> String {
    if key == "id" { "number".to_owned() } else { Voice::Form.name(key) }
}

/// A described value as it is typed into a form, where a list has no brackets.
fn without_brackets(described: &str) -> &str {
    match described.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        Some("") => "empty",
        Some(items) => items,
        None => described,
    }
}

/// What a key takes, as it is typed into a form: without the file's quotes and brackets.
fn typed_as(kind: Kind) -> String {
    match kind {
        Kind::Text | Kind::IntegerOrText => format!("at most {MAX_TEXT} characters"),
        Kind::Hex => "pairs of hexadecimal digits".to_owned(),
        Kind::NumberList { min, max } => format!("numbers from {min} to {max}"),
        Kind::TextList => "names with commas between".to_owned(),
        Kind::PerColour { min, max, most: 3 } => {
            format!("a number from {min} to {max}, or three of them for red, green and blue")
        }
        Kind::PerColour { min, max, .. } => {
            format!("a number from {min} to {max}, or one of them for each colour")
        }
        other => other.to_string(),
    }
}

/// Says that `typed` is none of `known`, and what it might have been.
pub fn unknown(what: &str, typed: &str, known: &[&str]) -> String {
    let remedy = match nearest(typed, known.iter().copied()) {
        Some(nearest) => format!("did you mean {}?", Quoted(nearest)),
        None if known.is_empty() => "none is defined, so add it first".to_owned(),
        None if known.len() > 24 => "check its spelling".to_owned(),
        None => format!("use one of {}", known.join(", ")),
    };
    format!("unknown {what} {}: {remedy}", Quoted(typed))
}

impl<'a> Entry<'a> {
    fn raw(&self, key: &str) -> Option<&'a Node<'a>> {
        self.table?.get(key)
    }

    pub fn line(&self) -> usize {
        self.start.map_or(1, |start| self.reader.line(start))
    }

    /// Puts a problem at a key of this table, and says what the table stands for.
    fn locate(&self, key: &str, problem: Problem) -> Problem {
        let start = self.raw(key).map(|value| value.span.start).or(self.start);
        let mut problem = problem.at(self.name, self.row, key);
        problem.line = start.map(|start| self.reader.line(start));
        problem.name = self.own_name();
        problem.told.place = Some(self.place());
        let subject = &mut problem.told.message.subject;
        match (self.name, self.given("number")) {
            ("bus", _) => subject.bus = problem.name.as_deref().map(str::to_owned),
            ("chip", _) => subject.chip = problem.name.as_deref().map(str::to_owned),
            ("patch", Some(Value::Integer(number))) if subject.fixtures.is_empty() => {
                subject.fixtures.extend(u32::try_from(number));
            }
            _ => {}
        }
        problem
    }

    fn given(&self, key: &str) -> Option<Value> {
        self.raw(key)?.to_value()
    }

    /// What a person calls this kind of table.
    fn noun(&self) -> &'static str {
        let model = MODELS.iter().find(|model| self.given("model") == Some(model.name.into()));
        model.filter(|_| self.name == "chip").map_or(self.name, |model| model.noun())
    }

    /// As in `Universe 7`, `Strip "Cove"`, or a fixture's label.
    fn place(&self) -> String {
        let title = title(self.noun());
        let Some(row) = self.row else { return title };
        let label = self.given("label").filter(|label| *label != Value::from(""));
        match (label.filter(|_| self.name == "patch"), self.given("name").or(self.given("id"))) {
            (Some(label), _) => label.to_string(),
            (None, Some(name)) => format!("{title} {name}"),
            (None, None) => format!("{title} row {row}"),
        }
    }

    fn own_name(&self) -> Option<Box<str>> {
        match self.raw("name").or(self.raw("id"))?.to_value()? {
            Value::Text(name) if self.row.is_some() => Some(name.chars().take(80).collect()),
            Value::Integer(id) => Some(id.to_string().into()),
            _ => None,
        }
    }

    /// Reports a name that the table at `line` has already.
    pub fn name_is_taken(&self, name: &str, line: usize) {
        let taken = format!("is already named {}: rename one of them", Quoted(name));
        let for_file = format!("the {} at line {line} {taken}", self.name);
        let words = Words::two_ways(for_file, format!("another {} {taken}", self.noun()));
        self.error("name", words.coded(Code::NameTaken));
    }

    pub fn error(&self, key: &str, words: impl Into<Words>) {
        self.reader.fail(self.locate(key, Problem::new(None, words)));
    }

    pub fn warn(&self, key: &str, words: impl Into<Words>) {
        self.warn_with(key, Problem::warning(None, words));
    }

    /// For a warning that has more of a subject than this table.
    pub fn warn_with(&self, key: &str, warning: Problem) {
        let mut warnings = self.reader.warnings.borrow_mut();
        // The number of warnings is limited, because every status carries them all.
        if warnings.len() < Problems::MAX {
            warnings.push(self.locate(key, warning));
        }
    }

    /// Reports a refusal, and goes on without the value.
    pub fn accept<T>(&self, result: Result<T, Refusal>) -> Option<T> {
        result.map_err(|refusal| self.error(refusal.key, refusal.message)).ok()
    }

    /// Checks the table against all of its keys, and fills their struct.
    pub fn read<T: DeserializeOwned>(&self, keys: &'static [Key]) -> Option<T> {
        let values = self.read_some(keys);
        self.refuse_keys_other_than(&[keys]);
        values
    }

    /// Fills the struct of some keys, in a table whose further keys depend on these.
    pub fn read_some<T: DeserializeOwned>(&self, keys: &'static [Key]) -> Option<T> {
        self.accept(self.values(keys).read())
    }

    /// Checks the values of these keys, and looks at no other.
    pub fn values(&self, keys: &'static [Key]) -> Values {
        Values::collect(keys, |key| self.value(key))
    }

    fn value(&self, key: &Key) -> Given<Value> {
        let Key { name, kind, .. } = *key;
        let Some(raw) = self.raw(name) else {
            if key.required {
                let for_file = format!("this {} has no {name}: add it, as {kind}", self.name);
                let for_form = format!("fill in its {}", in_form(name));
                self.error(name, Words::two_ways(for_file, for_form).coded(Code::MissingKey));
            }
            return Given::LeftOut;
        };
        let meant = match raw.to_value() {
            Some(value) if kind.accepts(&value) => return Given::Value(value),
            Some(Value::Text(text)) => slips::meant(key, &text),
            _ => None,
        };
        if let Some(value @ (Value::Integer(_) | Value::Number(_))) = raw.to_value() {
            self.refuse_number(key, &self.reader.text[raw.span.clone()], &value);
            return Given::Refused;
        }
        let given = raw.describe();
        let bare = match meant.filter(|meant| kind.accepts(&kind.parse(meant))) {
            Some(meant) if given == Quoted(&meant).to_string() => ", without quotes".to_owned(),
            Some(meant) => format!(", such as {meant}, without quotes"),
            None => String::new(),
        };
        let for_file = format!("{name} cannot be {given}: use {kind}{bare}");
        let typed = without_brackets(&given);
        let for_form = format!("{} cannot be {typed}: use {}", in_form(name), typed_as(kind));
        self.error(name, Words::two_ways(for_file, for_form).coded(Code::BadValue));
        Given::Refused
    }

    /// A number is shown as it was typed, since TOML has several ways to spell one.
    fn refuse_number(&self, key: &Key, typed: &str, value: &Value) {
        let Key { name, kind, .. } = *key;
        let typed: String = typed.chars().take(40).collect();
        let whole = value.number().map(|number| Value::Integer(number as i64));
        let meant = [whole.filter(|whole| whole.means(value)), Some(Value::Text(typed.clone()))];
        let example = match meant.into_iter().flatten().find(|meant| kind.accepts(meant)) {
            Some(Value::Text(_)) if kind == Kind::IntegerOrText => String::new(),
            Some(meant) => format!(", as in {name} = {meant}"),
            None => String::new(),
        };
        let for_file = format!("{name} cannot be {typed}: use {kind}{example}");
        let for_form = format!("{} cannot be {typed}: use {}", in_form(name), typed_as(kind));
        self.error(name, Words::two_ways(for_file, for_form).coded(Code::BadValue));
    }

    pub fn refuse_keys_other_than(&self, keys: &[&[Key]]) {
        let known = || keys.iter().copied().flatten().map(|key| key.name);
        for pair in self.table.into_iter().flat_map(|table| &table.pairs) {
            let typed: &str = &pair.key;
            if known().any(|name| name == typed) || self.reader.has_enough_errors() {
                continue;
            }
            let what = format!("{} key", self.name);
            let owners = keys::others_with(self.name, typed).join(", ");
            let message = if owners.is_empty() {
                unknown(&what, typed, &known().collect::<Vec<_>>())
            } else {
                // The nearest key would be another pin or setting, and so bad advice.
                format!("unknown {what} {}: it is only for {owners}", Quoted(typed))
            };
            self.error(typed, Words::from(message).coded(Code::UnknownKey));
        }
    }

    /// Logs, metrics and CSV cells must be able to carry the `name` of a bus or chip.
    pub fn check_name(&self, name: &str) {
        if name.is_empty() || name.trim() != name || name.contains(char::is_control) {
            self.error(
                "name",
                "a name must not be empty, start or end with a space, or hold control characters",
            );
        }
    }
}

//! Reads TOML tables against their keys, and collects every mistake with its line.

use std::cell::RefCell;

use serde::de::DeserializeOwned;

use super::syntax::{Node, Table, slips};
use super::{Problem, Problems, VERSION, keys};
use crate::model::setting::{Given, Key, Kind, MAX_TEXT, Refusal, Value, Values, nearest};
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
fn in_form(key: &str) -> &str {
    if key == "id" { "number" } else { key }
}

/// What a key takes, as it is typed into a form: without the file's quotes and brackets.
fn typed_as(kind: Kind) -> String {
    match kind {
        Kind::Text | Kind::IntegerOrText => format!("at most {MAX_TEXT} characters"),
        Kind::Hex => "pairs of hexadecimal digits".to_owned(),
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

    fn problem(&self, key: &str, message: String) -> Problem {
        let start = self.raw(key).map(|value| value.span.start).or(self.start);
        Problem {
            line: start.map(|start| self.reader.line(start)),
            table: Some(self.name),
            row: self.row,
            name: self.own_name(),
            key: (!key.is_empty()).then(|| key.chars().take(80).collect()),
            message,
            for_form: None,
        }
    }

    fn own_name(&self) -> Option<Box<str>> {
        match self.raw("name").or(self.raw("id"))?.to_value()? {
            Value::Text(name) if self.row.is_some() => Some(name.chars().take(80).collect()),
            Value::Integer(id) => Some(id.to_string().into()),
            _ => None,
        }
    }

    /// A mistake that is best told in one way beside the file's text, and in another in a form.
    pub fn error_in_two_ways(&self, key: &str, for_file: String, for_form: String) {
        self.reader
            .fail(Problem { for_form: Some(for_form.into()), ..self.problem(key, for_file) });
    }

    /// Reports a name that the table at `line` has already.
    pub fn name_is_taken(&self, name: &str, line: usize) {
        let taken = format!("is already named {}: rename one of them", Quoted(name));
        let for_file = format!("the {} at line {line} {taken}", self.name);
        self.error_in_two_ways("name", for_file, format!("another {} {taken}", self.name));
    }

    pub fn error(&self, key: &str, message: impl Into<String>) {
        self.reader.fail(self.problem(key, message.into()));
    }

    pub fn warn(&self, key: &str, message: impl Into<String>) {
        let mut warnings = self.reader.warnings.borrow_mut();
        // The number of warnings is limited, because every status carries them all.
        if warnings.len() < Problems::MAX {
            warnings.push(self.problem(key, message.into()));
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
                self.error_in_two_ways(name, for_file, format!("fill in its {}", in_form(name)));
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
        let for_form = format!("{} cannot be {given}: use {}", in_form(name), typed_as(kind));
        self.error_in_two_ways(name, for_file, for_form);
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
        self.error_in_two_ways(name, for_file, for_form);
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
            self.error(typed, message);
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

//! Reads TOML tables against their keys, and collects every mistake with its line.

use std::cell::RefCell;

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{Problem, Problems, VERSION, keys};
use crate::setting::{Given, Key, Kind, MAX_TEXT, Quoted, Refusal, Value, Values, nearest};

/// Parses the syntax. Nothing else can be judged until that is right.
pub fn parse(text: &str) -> Result<DeTable<'_>, Problems> {
    let (root, errors) = DeTable::parse_recoverable(text);
    let problem = |error: &toml::de::Error| {
        let line = error
            .span()
            .map(|span| 1 + text.as_bytes()[..span.start].iter().filter(|&&b| b == b'\n').count());
        let message = error.message().trim().replace('\n', ", ").replace(char::is_control, " ");
        Problem::new(line, format!("this is not valid TOML: {message}"))
    };
    let mut problems: Vec<_> = errors.iter().take(50).map(problem).collect();
    problems.sort_by_key(|problem| problem.line);
    problems.dedup_by_key(|problem| problem.line);
    if problems.is_empty() { Ok(root.into_inner()) } else { Err(Problems(problems)) }
}

pub fn to_value(value: &DeValue) -> Option<Value> {
    Some(match value {
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Integer(n) => Value::Integer(i64::from_str_radix(n.as_str(), n.radix()).ok()?),
        DeValue::Float(n) => Value::Number(n.as_str().parse().ok()?),
        DeValue::Boolean(flag) => Value::Flag(*flag),
        DeValue::Array(list) => {
            Value::List(list.iter().map(|v| to_value(v.get_ref())).collect::<Option<_>>()?)
        }
        DeValue::Datetime(_) | DeValue::Table(_) => return None,
    })
}

pub struct Reader<'a> {
    root: &'a DeTable<'a>,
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
    table: Option<&'a DeTable<'a>>,
    start: Option<usize>,
}

impl<'a> Reader<'a> {
    /// Refuses a newer format and a file past the limits at once: more findings would mislead.
    pub fn new(text: &str, root: &'a DeTable<'a>) -> Result<Self, Problems> {
        let line_starts = text.match_indices('\n').map(|(at, _)| at + 1).collect();
        let reader =
            Self { root, line_starts, errors: RefCell::default(), warnings: RefCell::default() };
        let version = root.get("version");
        let line = version.map(|version| reader.line(version.span().start));
        match version.and_then(|version| to_value(version.get_ref())) {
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
        for (name, most) in keys::LISTS {
            let list = root.get(name).and_then(|list| list.get_ref().as_array());
            if let Some(extra) = list.and_then(|list| list.get(most)) {
                let remedy = "split the rig over several gateways";
                let message = format!("more than the limit of {most} [[{name}]] tables: {remedy}");
                let mut problem = Problem::new(Some(reader.line(extra.span().start)), message);
                problem.for_form =
                    Some(format!("more than {most} {name} entries: {remedy}").into());
                return Err(problem.into());
            }
        }
        let known: Vec<_> = keys::tables().map(|(name, _)| name).chain(["version"]).collect();
        for key in root.keys().filter(|key| !known.contains(&key.get_ref().as_ref())) {
            reader.fail(Problem::new(
                Some(reader.line(key.span().start)),
                unknown("table or key", key.get_ref(), &known),
            ));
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
        value: Option<&'a Spanned<DeValue<'a>>>,
    ) -> Entry<'a> {
        let (table, start) =
            (value.and_then(|v| v.get_ref().as_table()), value.map(|v| v.span().start));
        Entry { reader: self, name, row, table, start }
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

    /// The mistakes so far, where nothing more can be judged.
    pub fn give_up(&self) -> Problems {
        Problems(self.errors.take())
    }

    /// The double-bracket tables of one name.
    pub fn list(&'a self, name: &'static str) -> Vec<Entry<'a>> {
        let Some(value) = self.root.get(name) else { return Vec::new() };
        let list =
            value.get_ref().as_array().filter(|list| list.iter().all(|v| v.get_ref().is_table()));
        if list.is_none() {
            self.entry(name, None, Some(value))
                .error("", format!("write each {name} as [[{name}]], in double brackets"));
        }
        let tables = list.into_iter().flat_map(|list| list.iter()).zip(1..);
        tables.map(|(value, row)| self.entry(name, Some(row), Some(value))).collect()
    }

    /// The warnings, or else the errors.
    pub fn finish(&self) -> Result<Vec<Problem>, Problems> {
        let full = self.has_enough_errors();
        let [mut errors, warnings] =
            [self.errors.take(), self.warnings.take()].map(|mut problems| {
                problems.sort_by_key(|problem| problem.line);
                problems
            });
        errors.extend(
            full.then(|| Problem::new(None, "there may be more mistakes: mend these first")),
        );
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
        Kind::PerColour { min, max } => {
            format!("a number from {min} to {max}, or three of them for red, green and blue")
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
    fn raw(&self, key: &str) -> Option<&'a Spanned<DeValue<'a>>> {
        self.table?.get(key)
    }

    pub fn line(&self) -> usize {
        self.start.map_or(1, |start| self.reader.line(start))
    }

    fn problem(&self, key: &str, message: String) -> Problem {
        let start = self.raw(key).map(|value| value.span().start).or(self.start);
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
        match to_value(self.raw("name").or(self.raw("id"))?.get_ref())? {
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
        self.reader.warnings.borrow_mut().push(self.problem(key, message.into()));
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

    /// The same for a table that has further keys, which depend on these.
    pub fn read_some<T: DeserializeOwned>(&self, keys: &'static [Key]) -> Option<T> {
        self.accept(self.values(keys).read())
    }

    /// Checks the values of these keys, and looks at no other.
    pub fn values(&self, keys: &'static [Key]) -> Values {
        Values::collect(keys, |key| self.value(key))
    }

    fn value(&self, key: &Key) -> Given<Value> {
        let Key { name, kind, .. } = *key;
        let Some(raw) = self.raw(name).map(Spanned::get_ref) else {
            if key.required {
                let for_file = format!("this {} has no {name}: add it, as {kind}", self.name);
                self.error_in_two_ways(name, for_file, format!("fill in its {}", in_form(name)));
            }
            return Given::LeftOut;
        };
        let given = match to_value(raw) {
            Some(value) if kind.accepts(&value) => return Given::Value(value),
            Some(value) => value.to_string(),
            None => format!("this {}", raw.type_str()),
        };
        let fits_bare = raw.as_str().is_some_and(|text| kind.accepts(&kind.parse(text)));
        let bare = if fits_bare { ", without quotes" } else { "" };
        let for_file = format!("{name} cannot be {given}: use {kind}{bare}");
        let for_form = format!("{} cannot be {given}: use {}", in_form(name), typed_as(kind));
        self.error_in_two_ways(name, for_file, for_form);
        Given::Refused
    }

    pub fn refuse_keys_other_than(&self, keys: &[&[Key]]) {
        let known = || keys.iter().copied().flatten().map(|key| key.name);
        for typed in self.table.into_iter().flat_map(DeTable::keys) {
            let typed: &str = typed.get_ref();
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

//! Builds the tree from the parser's events, and stops before it grows past the limits.

use std::borrow::Cow;
use std::mem::take;
use std::ops::Range;

use toml_parser::decoder::{Encoding, ScalarKind};
use toml_parser::parser::EventReceiver;
use toml_parser::{ErrorSink, ParseError, Raw, Span};

use super::{Content, Document, Form, MAX_ERRORS, Node, Pair, Piece, Table};
use crate::config::keys::{LISTS, MAX_KEYS};
use crate::model::setting::Value;
use crate::model::words::Quoted;

/// No file that keeps to the limits on its lists and its size has this many tables or values.
const MAX_TABLES: usize = 200_000;
const MAX_VALUES: usize = 1_200_000;
/// A key in a valid file has at most two parts, as in `output.refresh_ms`.
const MAX_KEY_PARTS: usize = 4;

/// Something that the grammar allows, and TOML's rules or ledgate's limits do not.
pub struct Mistake {
    pub at: usize,
    pub message: String,
}

/// A key, split at its dots.
type Path<'a> = Vec<Cow<'a, str>>;

/// An inline list or table that is not closed yet, and the key that it belongs to.
struct Unclosed<'a> {
    path: Path<'a>,
    node: Node<'a>,
}

#[derive(Default)]
pub struct Builder<'a> {
    text: &'a str,
    document: Document<'a>,
    mistakes: Vec<Mistake>,
    /// The key or header that is being read.
    path: Path<'a>,
    unclosed: Vec<Unclosed<'a>>,
    /// The table under the last header. It joins the root at the next header.
    current: Option<Pair<'a>>,
    /// That header has double brackets.
    current_is_row: bool,
    /// A key or a header has begun, and its last line has not ended.
    in_statement: bool,
    tables: usize,
    values: usize,
    /// A limit was passed, and nothing more is built.
    stopped: bool,
}

fn range(span: Span) -> Range<usize> {
    span.start()..span.end()
}

fn empty_table<'a>(span: Range<usize>, form: Form) -> Node<'a> {
    Node { span, content: Content::Table(Table { pairs: Vec::new(), form }) }
}

impl<'a> Builder<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, ..Self::default() }
    }

    pub fn finish(mut self) -> (Document<'a>, Vec<Mistake>) {
        self.end_statement(self.text.len());
        self.close_current();
        (self.document, self.mistakes)
    }

    fn raw(&self, span: Span, encoding: Option<Encoding>) -> Raw<'a> {
        Raw::new_unchecked(self.text.get(range(span)).unwrap_or_default(), encoding, span)
    }

    fn refuse(&mut self, at: usize, message: String) {
        if !self.stopped {
            self.mistakes.push(Mistake { at, message });
            self.stopped = self.mistakes.len() >= MAX_ERRORS;
        }
    }

    fn stop(&mut self, at: usize, message: String) {
        self.refuse(at, message);
        self.stopped = true;
    }

    /// Whether one more node may be built.
    fn has_room(&mut self, at: usize) -> bool {
        self.values += 1;
        if self.values > MAX_VALUES || self.tables > MAX_TABLES {
            let message = "there are more tables or values than any rig has: check that this is \
                           ledgate's file";
            self.stop(at, message.to_owned());
        }
        !self.stopped
    }

    fn start_piece(&mut self, name: Cow<'a, str>, has_header: bool) {
        let start = self.document.pieces.last().map_or(0, |last| last.span.end);
        self.document.pieces.push(Piece { name, has_header, span: start..start });
    }

    fn end_statement(&mut self, end: usize) {
        if let (true, Some(piece)) = (take(&mut self.in_statement), self.document.pieces.last_mut())
        {
            piece.span.end = end;
        }
    }

    fn header(&mut self, span: Span, is_row: bool) {
        self.close_current();
        self.tables += 1;
        let path = take(&mut self.path);
        if !self.has_room(span.start()) {
            return;
        }
        let name: Cow<str> =
            if let [name] = &path[..] { name.clone() } else { path.join(".").into() };
        self.start_piece(name.clone(), true);
        self.current = Some(Pair { key: name, node: empty_table(range(span), Form::Header) });
        self.current_is_row = is_row;
    }

    fn close_current(&mut self) {
        let Some(Pair { key: name, mut node }) = self.current.take() else { return };
        let at = node.span.start;
        if let Content::Table(table) = &mut node.content {
            table.pairs.shrink_to_fit();
        }
        let root = &mut self.document.root;
        let Some(earlier) = root.pairs.iter_mut().find(|pair| pair.key == name) else {
            if self.current_is_row {
                node = Node { span: node.span.clone(), content: Content::List(vec![node]) };
            }
            if let Err(message) = insert(root, &[name], node) {
                self.refuse(at, message);
            }
            return;
        };
        match &mut earlier.node.content {
            Content::List(rows) if self.current_is_row && has_headers(rows) => {
                rows.push(node);
                let count = rows.len();
                self.check_length(&name, count, at);
            }
            _ => self.refuse(at, second_table(&name, self.current_is_row)),
        }
    }

    fn check_length(&mut self, name: &str, rows: usize, at: usize) {
        if let Some((_, most)) = LISTS.iter().find(|&&(list, most)| list == name && rows > most) {
            let remedy = "split the rig over several gateways";
            self.stop(at, format!("more than the limit of {most} [[{name}]] tables: {remedy}"));
        }
    }

    fn open(&mut self, node: Node<'a>) -> bool {
        self.unclosed.push(Unclosed { path: take(&mut self.path), node });
        true
    }

    fn close(&mut self, span: Span) {
        let Some(Unclosed { path, mut node }) = self.unclosed.pop() else { return };
        node.span.end = span.end();
        match &mut node.content {
            Content::List(list) => list.shrink_to_fit(),
            Content::Table(table) => table.pairs.shrink_to_fit(),
            Content::Scalar(_) | Content::Huge => {}
        }
        self.path = path;
        self.add(node);
    }

    /// Gives a finished value to the list or the table that it is in.
    fn add(&mut self, node: Node<'a>) {
        let path = take(&mut self.path);
        let at = node.span.start;
        self.tables += path.len().saturating_sub(1);
        if !self.has_room(at) {
            return;
        }
        let is_in_root = self.unclosed.is_empty() && self.current.is_none();
        if let (true, Some(name)) = (is_in_root, path.first()) {
            self.start_piece(name.clone(), false);
        }
        let inline = self.unclosed.last_mut().map(|unclosed| &mut unclosed.node);
        let parent = inline.or(self.current.as_mut().map(|current| &mut current.node));
        let added = match parent.map(|parent| &mut parent.content) {
            Some(Content::List(list)) => {
                list.push(node);
                Ok(())
            }
            Some(Content::Table(table)) => insert(table, &path, node),
            _ => insert(&mut self.document.root, &path, node),
        };
        if let Err(message) = added {
            self.refuse(at, message);
        }
        if let ([Unclosed { path, node }], None) = (&self.unclosed[..], &self.current)
            && let ([name], Some(rows)) = (&path[..], node.as_list())
        {
            self.check_length(&name.clone(), rows.len(), at);
        }
    }
}

fn has_headers(rows: &[Node]) -> bool {
    rows.first().and_then(Node::as_table).is_some_and(|row| row.form == Form::Header)
}

fn second_table(name: &str, is_row: bool) -> String {
    let is_list = LISTS.iter().any(|list| list.0 == name);
    match (is_list, is_row) {
        (true, false) => format!("write each {name} as [[{name}]], in double brackets"),
        (true, true) => format!("write the first {name} as [[{name}]] too, in double brackets"),
        (false, _) => format!("there are two tables named {}: put their keys in one", Quoted(name)),
    }
}

fn insert<'a>(table: &mut Table<'a>, path: &[Cow<'a, str>], node: Node<'a>) -> Result<(), String> {
    // Only a line that the parser has refused gives a value without a key.
    let Some((key, rest)) = path.split_first() else { return Ok(()) };
    let twice = || {
        let remedy = "remove one, or put a header above the keys of the next table";
        format!("{} is given twice in this table: {remedy}", Quoted(key))
    };
    if let Some(earlier) = table.pairs.iter_mut().find(|pair| pair.key == *key) {
        return match &mut earlier.node.content {
            Content::Table(inner) if inner.form == Form::Dotted && !rest.is_empty() => {
                insert(inner, rest, node)
            }
            _ => Err(twice()),
        };
    }
    if table.pairs.len() >= MAX_KEYS {
        return Err(format!("{} is one key too many: no table has this many", Quoted(key)));
    }
    let mut node = node;
    if !rest.is_empty() {
        let mut inner = Table { pairs: Vec::with_capacity(1), form: Form::Dotted };
        let span = node.span.clone();
        insert(&mut inner, rest, node)?;
        node = Node { span, content: Content::Table(inner) };
    }
    table.pairs.push(Pair { key: key.clone(), node });
    Ok(())
}

impl EventReceiver for Builder<'_> {
    fn std_table_close(&mut self, span: Span, _: &mut dyn ErrorSink) {
        self.header(span, false);
    }

    fn array_table_close(&mut self, span: Span, _: &mut dyn ErrorSink) {
        self.header(span, true);
    }

    fn inline_table_open(&mut self, span: Span, _: &mut dyn ErrorSink) -> bool {
        self.tables += 1;
        self.open(empty_table(range(span), Form::Inline))
    }

    fn inline_table_close(&mut self, span: Span, _: &mut dyn ErrorSink) {
        self.close(span);
    }

    fn array_open(&mut self, span: Span, _: &mut dyn ErrorSink) -> bool {
        self.open(Node { span: range(span), content: Content::List(Vec::new()) })
    }

    fn array_close(&mut self, span: Span, _: &mut dyn ErrorSink) {
        self.close(span);
    }

    fn simple_key(&mut self, span: Span, encoding: Option<Encoding>, errors: &mut dyn ErrorSink) {
        self.in_statement = true;
        let mut key = Cow::Borrowed("");
        self.raw(span, encoding).decode_key(&mut key, errors);
        if self.path.len() < MAX_KEY_PARTS {
            self.path.push(key);
        } else {
            errors.report_error(ParseError::new("a key has too many dots").with_unexpected(span));
        }
    }

    fn scalar(&mut self, span: Span, encoding: Option<Encoding>, errors: &mut dyn ErrorSink) {
        let mut text = Cow::Borrowed("");
        let value = match self.raw(span, encoding).decode_scalar(&mut text, errors) {
            ScalarKind::String => Some(Value::Text(text.into_owned())),
            ScalarKind::Boolean(flag) => Some(Value::Flag(flag)),
            ScalarKind::Float => text.parse().ok().map(Value::Number),
            ScalarKind::Integer(radix) => {
                i64::from_str_radix(&text, radix.value()).ok().map(Value::Integer)
            }
            ScalarKind::DateTime => {
                let error = ParseError::new("no key takes a date or a time: put text in quotes");
                errors.report_error(error.with_unexpected(span));
                None
            }
        };
        self.add(Node { span: range(span), content: value.map_or(Content::Huge, Content::Scalar) });
    }

    fn newline(&mut self, span: Span, _: &mut dyn ErrorSink) {
        if self.unclosed.is_empty() {
            self.end_statement(span.end());
            // A broken line may have left a key behind.
            self.path.clear();
        }
    }
}

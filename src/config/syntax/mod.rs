//! The file's TOML as a small tree, with the place of everything in the text.
//!
//! `toml_parser` knows the grammar. The tree is our own because the usual ones take a kilobyte for
//! each table and have no limits: a file of 4 MiB would take most of a small board's memory.

mod builder;
pub mod slips;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::ops::Range;

use toml_parser::lexer::{Token, TokenKind};
use toml_parser::parser::{RecursionGuard, ValidateWhitespace, parse_document};
use toml_parser::{ParseError, Source};

use self::builder::Builder;
use super::{Problem, Problems, keys};
use crate::model::setting::Value;
use crate::model::text::{MAX_BYTES, TOO_LARGE};

/// The deepest that a valid file goes is 3: a list, of tables, that hold lists.
const MAX_DEPTH: u32 = 8;
/// Later errors are mostly echoes of these.
const MAX_ERRORS: usize = 50;

#[derive(Default)]
pub struct Document<'a> {
    pub root: Table<'a>,
    /// The text from its start, in order. Only comments and blank lines follow the last.
    pub pieces: Vec<Piece<'a>>,
}

/// Whole lines: a table under its header, or one key above the first header. The comments above it
/// belong to it, and so do those that touch it from below.
pub struct Piece<'a> {
    /// The key of the root that the piece defines.
    pub name: Cow<'a, str>,
    pub has_header: bool,
    pub span: Range<usize>,
}

#[derive(Default)]
pub struct Table<'a> {
    pub pairs: Vec<Pair<'a>>,
    form: Form,
}

/// How a table is written, which decides what may add to it.
#[derive(Default, Clone, Copy, PartialEq)]
enum Form {
    #[default]
    Header,
    Inline,
    Dotted,
}

pub struct Pair<'a> {
    pub key: Cow<'a, str>,
    pub node: Node<'a>,
}

pub struct Node<'a> {
    /// The bytes of a value, or of a table's name. They start on the line of the key.
    pub span: Range<usize>,
    pub content: Content<'a>,
}

pub enum Content<'a> {
    Scalar(Value),
    /// A whole number past 64 bits.
    Huge,
    List(Vec<Node<'a>>),
    Table(Table<'a>),
}

impl<'a> Table<'a> {
    pub fn get(&self, key: &str) -> Option<&Node<'a>> {
        self.pairs.iter().find(|pair| pair.key == key).map(|pair| &pair.node)
    }
}

impl<'a> Node<'a> {
    pub fn as_table(&self) -> Option<&Table<'a>> {
        if let Content::Table(table) = &self.content { Some(table) } else { None }
    }

    pub fn is_dotted(&self) -> bool {
        self.as_table().is_some_and(|table| table.form == Form::Dotted)
    }

    pub fn as_list(&self) -> Option<&[Self]> {
        if let Content::List(list) = &self.content { Some(list) } else { None }
    }

    /// The node as a key's value. `None` if no key could take it.
    pub fn to_value(&self) -> Option<Value> {
        match &self.content {
            Content::Scalar(value) => Some(value.clone()),
            Content::List(list) => {
                list.iter().map(Self::to_value).collect::<Option<_>>().map(Value::List)
            }
            Content::Huge | Content::Table(_) => None,
        }
    }

    /// What to call the node in a message.
    pub fn describe(&self) -> String {
        match &self.content {
            Content::Scalar(value) => value.to_string(),
            Content::Huge => "so large".to_owned(),
            Content::List(list) => match self.to_value() {
                Some(values) => values.to_string(),
                None => format!("a list of {}", list.len()),
            },
            Content::Table(_) => "a table".to_owned(),
        }
    }
}

/// Nothing else can be judged until the syntax is right.
pub fn parse(text: &str) -> Result<Document<'_>, Problems> {
    let (mut document, problems) = parse_as_far_as_possible(text);
    if !problems.is_empty() {
        return Err(Problems(problems));
    }
    claim_comments_below(text, &mut document.pieces);
    Ok(document)
}

/// Returns as much of the document as can be read, and one problem for each line that is wrong.
pub fn parse_as_far_as_possible(text: &str) -> (Document<'_>, Vec<Problem>) {
    if text.len() > MAX_BYTES {
        return (Document::default(), vec![Problem::new(None, TOO_LARGE)]);
    }
    let source = Source::new(text);
    let mut builder = Builder::new(text);
    let mut errors = Vec::new();
    let mut report = |error: ParseError| {
        if errors.len() < MAX_ERRORS {
            errors.push(error);
        }
    };
    let mut checked = ValidateWhitespace::new(&mut builder, source);
    let mut guarded = RecursionGuard::new(&mut checked, MAX_DEPTH);
    for_each_statement(source, |tokens| parse_document(tokens, &mut guarded, &mut report));

    let (document, mistakes) = builder.finish();
    let mut problems = Vec::new();
    for error in errors {
        let at = error.unexpected().or(error.context()).map_or(0, |span| span.start());
        let message = slips::explain(&text[line_around(text, at..at)])
            .unwrap_or_else(|| error.description().replace(char::is_control, " "));
        problems.push(Problem::new(
            line_number(text, at),
            format!("this is not valid TOML: {message}"),
        ));
    }
    // What follows a broken line may well be misread.
    if problems.is_empty() {
        for mistake in mistakes {
            problems.push(Problem::new(line_number(text, mistake.at), mistake.message));
        }
    }
    problems.sort_by_key(|problem| problem.line);
    problems.dedup_by_key(|problem| problem.line);
    (document, problems)
}

/// The tokens of a whole file would take ten times its size, so the parser gets a line at a time,
/// or as many as a bracket spans.
fn for_each_statement(source: Source, mut parse: impl FnMut(&[Token])) {
    let mut tokens = Vec::new();
    let mut open_brackets = 0usize;
    for token in source.lex() {
        tokens.push(token);
        match token.kind() {
            TokenKind::LeftSquareBracket | TokenKind::LeftCurlyBracket => open_brackets += 1,
            TokenKind::RightSquareBracket | TokenKind::RightCurlyBracket => {
                open_brackets = open_brackets.saturating_sub(1);
            }
            TokenKind::Newline if open_brackets == 0 => {
                parse(&tokens);
                tokens.clear();
            }
            _ => {}
        }
    }
    parse(&tokens);
}

fn line_number(text: &str, at: usize) -> Option<usize> {
    Some(1 + text.bytes().take(at).filter(|&byte| byte == b'\n').count())
}

/// The whole lines that a span is on, with their last line end.
pub fn line_around(text: &str, span: Range<usize>) -> Range<usize> {
    let is_end = |&byte: &u8| byte == b'\n';
    let before = &text.as_bytes()[..span.start.min(text.len())];
    let after = text.as_bytes().get(span.end..).unwrap_or_default();
    let start = before.iter().rposition(is_end).map_or(0, |end| end + 1);
    let end = after.iter().position(is_end).map_or(text.len(), |end| span.end + end + 1);
    start..end
}

/// Where the comments are in a stretch of TOML.
pub fn comment_spans(text: &str) -> impl Iterator<Item = Range<usize>> {
    let comments = Source::new(text).lex().filter(|token| token.kind() == TokenKind::Comment);
    comments.map(|token| token.span().start()..token.span().end())
}

/// The comments in a stretch of TOML, each on a line of its own.
pub fn comments(text: &str) -> String {
    comment_spans(text).map(|span| format!("{}\n", text[span].trim_end())).collect()
}

/// Gives each piece the comments that touch it from below. Comments that touch the next piece too
/// are that piece's, except for keys that have been commented out.
fn claim_comments_below(text: &str, pieces: &mut [Piece]) {
    let is_key = |comment: &str| {
        let name = comment.trim_start_matches(['#', ' ', '\t']).split_once('=');
        name.is_some_and(|(name, _)| keys::any_named(name.trim()).is_some())
    };
    for n in 0..pieces.len() {
        let mut end = pieces[n].span.end;
        let mut end_of_keys = end;
        let mut touches_next = false;
        for line in text[end..].split_inclusive('\n') {
            if !line.trim_start().starts_with('#') {
                touches_next = !line.trim().is_empty();
                break;
            }
            end += line.len();
            if pieces[n].has_header && is_key(line) {
                end_of_keys = end;
            }
        }
        let end = if touches_next { end_of_keys } else { end };
        pieces[n].span.end = end;
        if let Some(next) = pieces.get_mut(n + 1) {
            next.span.start = end;
        }
    }
}

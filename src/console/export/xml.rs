//! Writes XML and HTML. Whatever text it is given, the document is well formed.

use std::borrow::Cow;
use std::fmt::Display;

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesEnd, BytesStart, BytesText, Event};

pub type Attributes<'a> = &'a [(&'a str, &'a str)];

/// XML 1.0 cannot hold most control characters, even escaped, and no console shows the others.
pub fn is_unwritable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}')
}

fn clean(text: &str) -> Cow<'_, str> {
    if text.contains(is_unwritable) { text.replace(is_unwritable, " ").into() } else { text.into() }
}

fn start<'a>(name: &'a str, attributes: Attributes) -> BytesStart<'a> {
    let mut tag = BytesStart::new(name);
    for &(key, value) in attributes {
        tag.push_attribute((key, clean(value)));
    }
    tag
}

pub struct Xml(Writer<Vec<u8>>);

impl Xml {
    /// A document without a declaration, as HTML is.
    pub fn bare() -> Self {
        Self(Writer::new_with_indent(Vec::new(), b' ', 1))
    }

    pub fn declared() -> Self {
        let mut xml = Self::bare();
        xml.write(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)));
        xml
    }

    fn write(&mut self, event: Event) {
        self.0.write_event(event).expect("it goes into memory");
    }

    pub fn doctype(&mut self, name: &str) {
        self.write(Event::DocType(BytesText::new(name)));
    }

    /// An element whose children `inside` writes.
    pub fn parent(&mut self, name: &str, attributes: Attributes, inside: impl FnOnce(&mut Self)) {
        self.write(Event::Start(start(name, attributes)));
        inside(self);
        self.write(Event::End(BytesEnd::new(name)));
    }

    pub fn empty(&mut self, name: &str, attributes: Attributes) {
        self.write(Event::Empty(start(name, attributes)));
    }

    /// An element that holds only text.
    pub fn leaf(&mut self, name: &str, attributes: Attributes, text: impl Display) {
        let text = text.to_string();
        self.parent(name, attributes, |xml| xml.write(Event::Text(BytesText::new(&clean(&text)))));
    }

    /// An element whose text is written as it is, as HTML wants of a style.
    pub fn verbatim(&mut self, name: &str, text: &'static str) {
        self.parent(name, &[], |xml| xml.write(Event::Text(BytesText::from_escaped(text))));
    }

    pub fn finish(self) -> Vec<u8> {
        let mut bytes = self.0.into_inner();
        bytes.push(b'\n');
        bytes
    }
}

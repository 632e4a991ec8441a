//! DNS messages (RFC 1035), as far as a responder of one service needs them.

pub const A: u16 = 1;
pub const PTR: u16 = 12;
pub const TXT: u16 = 16;
pub const AAAA: u16 = 28;
pub const SRV: u16 = 33;
pub const NSEC: u16 = 47;
pub const ANY: u16 = 255;

const CLASS_IN: u16 = 1;
/// The top bit of a record's class: it replaces what a cache holds for its name and type.
const CACHE_FLUSH: u16 = 0x8000;
const RESPONSE: u16 = 0x8000;
const AUTHORITATIVE: u16 = 0x0400;
const OPCODE_AND_RCODE: u16 = 0x780F;
const MAX_NAME: usize = 255;
/// Priority, weight and port come before an SRV record's host.
const SRV_NUMBERS: usize = 6;

/// Each label after its length, and then a zero. Case makes no difference.
#[derive(Debug, Clone, Eq)]
pub struct Name(pub Vec<u8>);

impl Name {
    /// No label may be empty, or longer than 63 bytes.
    pub fn new(labels: &[&str]) -> Self {
        let mut bytes = Vec::new();
        for label in labels {
            bytes.push(label.len() as u8);
            bytes.extend(label.bytes());
        }
        bytes.push(0);
        Self(bytes)
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        self.0.eq_ignore_ascii_case(&other.0)
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Question {
    pub name: Name,
    pub kind: u16,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Record {
    pub name: Name,
    pub kind: u16,
    pub cache_flush: bool,
    /// In seconds. With 0, the record is withdrawn.
    pub ttl: u32,
    /// The name in a PTR or SRV record is written out in full.
    pub data: Vec<u8>,
}

#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct Message {
    pub id: u16,
    pub is_response: bool,
    pub questions: Vec<Question>,
    /// In a query, those that the asker knows already.
    pub answers: Vec<Record>,
    /// In a probe, the records that its sender wants to have.
    pub authorities: Vec<Record>,
    pub additionals: Vec<Record>,
}

struct Reader<'a> {
    message: &'a [u8],
    at: usize,
}

impl<'a> Reader<'a> {
    fn bytes(&mut self, length: usize) -> Option<&'a [u8]> {
        let bytes = self.message.get(self.at..self.at + length)?;
        self.at += length;
        Some(bytes)
    }

    fn word(&mut self) -> Option<u16> {
        Some(u16::from_be_bytes(self.bytes(2)?.try_into().ok()?))
    }

    fn name(&mut self) -> Option<Name> {
        let mut name = Vec::new();
        // Where to go on, if the name ends in a pointer to another.
        let mut after = None;
        // Pointers may go round in a circle.
        for _ in 0..MAX_NAME {
            match *self.message.get(self.at)? {
                length @ 0..=63 if name.len() + usize::from(length) < MAX_NAME => {
                    name.extend(self.bytes(1 + usize::from(length))?);
                    if length == 0 {
                        self.at = after.unwrap_or(self.at);
                        return Some(Name(name));
                    }
                }
                0xC0.. => {
                    let target = self.word()? & 0x3FFF;
                    after.get_or_insert(self.at);
                    self.at = target.into();
                }
                _ => return None,
            }
        }
        None
    }

    fn question(&mut self) -> Option<Question> {
        let question = Question { name: self.name()?, kind: self.word()? };
        let _class = self.word()?;
        Some(question)
    }

    fn record(&mut self) -> Option<Record> {
        let name = self.name()?;
        let kind = self.word()?;
        let cache_flush = self.word()? & CACHE_FLUSH != 0;
        let ttl = u32::from_be_bytes(self.bytes(4)?.try_into().ok()?);
        let length = self.word()?.into();
        let mut inside = Reader { message: self.message, at: self.at };
        let as_sent = self.bytes(length)?;
        let data = match kind {
            PTR => inside.name()?.0,
            SRV => [inside.bytes(SRV_NUMBERS)?, &inside.name()?.0].concat(),
            _ => as_sent.to_vec(),
        };
        Some(Record { name, kind, cache_flush, ttl, data })
    }

    fn list<T>(&mut self, count: u16, read: fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..count).map(|_| read(self)).collect()
    }
}

impl Message {
    pub fn parse(message: &[u8]) -> Option<Self> {
        let mut reader = Reader { message, at: 0 };
        let header = reader.list(6, Reader::word)?;
        let [id, flags, questions, answers, authorities, additionals] = header.try_into().ok()?;
        if flags & OPCODE_AND_RCODE != 0 {
            return None;
        }
        Some(Self {
            id,
            is_response: flags & RESPONSE != 0,
            questions: reader.list(questions, Reader::question)?,
            answers: reader.list(answers, Reader::record)?,
            authorities: reader.list(authorities, Reader::record)?,
            additionals: reader.list(additionals, Reader::record)?,
        })
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let flags = if self.is_response { RESPONSE | AUTHORITATIVE } else { 0 };
        let sections = [&self.answers, &self.authorities, &self.additionals];
        let mut bytes = Vec::new();
        for word in [self.id, flags, self.questions.len() as u16] {
            bytes.extend(word.to_be_bytes());
        }
        for section in sections {
            bytes.extend((section.len() as u16).to_be_bytes());
        }
        for question in &self.questions {
            bytes.extend(&question.name.0);
            bytes.extend(question.kind.to_be_bytes());
            bytes.extend(CLASS_IN.to_be_bytes());
        }
        for record in sections.into_iter().flatten() {
            let class = if record.cache_flush { CLASS_IN | CACHE_FLUSH } else { CLASS_IN };
            bytes.extend(&record.name.0);
            bytes.extend(record.kind.to_be_bytes());
            bytes.extend(class.to_be_bytes());
            bytes.extend(record.ttl.to_be_bytes());
            bytes.extend((record.data.len() as u16).to_be_bytes());
            bytes.extend(&record.data);
        }
        bytes
    }
}

//! Reads a datagram with `simple-dns`, which by itself refuses a whole packet for one question or
//! record that it does not know. A responder must pass over only that part (RFC 6762, sections 6.1
//! and 18.8), so such parts are made harmless first.

use simple_dns::{CLASS, Packet, QTYPE, TYPE};

const HEADER: usize = 12;
/// The byte of the header that has the reserved Z bit, and that bit.
const Z_BYTE: usize = 3;
const Z_BIT: u8 = 0x40;
/// The top bit of a class asks for a unicast answer, or flushes caches.
const CLASS_FLAG: u16 = 0x8000;
const CLASS_ANY: u16 = 255;
/// A type for private use, whose data the crate does not look into.
const OPAQUE: u16 = 0xFF00;
/// The class of what the responder is to pass over.
const IGNORED: u16 = CLASS::CH as u16;

/// `None` if the datagram is no DNS message. The datagram is changed on the way.
pub fn parse(datagram: &mut [u8]) -> Option<Packet<'_>> {
    let questions = number(datagram, 4)?;
    let mut records = 0;
    for section in [6, 8, 10] {
        records += u32::from(number(datagram, section)?);
    }
    datagram[Z_BYTE] &= !Z_BIT;

    let mut asked_types = Vec::new();
    let mut at = HEADER;
    for _ in 0..questions {
        at = after_name(datagram, at)?;
        let class = number(datagram, at + 2)?;
        asked_types.push(number(datagram, at)?);
        put(datagram, at, TYPE::NULL.into());
        if ![CLASS::IN as u16, CLASS_ANY].contains(&(class & !CLASS_FLAG)) {
            put(datagram, at + 2, IGNORED);
        }
        at += 4;
    }
    for _ in 0..records {
        at = after_name(datagram, at)?;
        let length = number(datagram, at + 8)?;
        let kind = TYPE::from(number(datagram, at)?);
        if !matches!(kind, TYPE::A | TYPE::AAAA | TYPE::PTR | TYPE::SRV | TYPE::TXT) {
            put(datagram, at, OPAQUE);
        }
        // An NSEC record claims no name: it only says what is missing.
        if number(datagram, at + 2)? & !CLASS_FLAG != CLASS::IN as u16 || kind == TYPE::NSEC {
            put(datagram, at + 2, IGNORED);
        }
        at += 10 + usize::from(length);
    }

    let mut packet = Packet::parse(datagram).ok()?;
    for (question, kind) in packet.questions.iter_mut().zip(asked_types) {
        question.qtype = QTYPE::try_from(kind).unwrap_or(TYPE::Unknown(kind).into());
    }
    for section in [&mut packet.answers, &mut packet.name_servers, &mut packet.additional_records] {
        section.retain(|record| record.class == CLASS::IN);
    }
    Some(packet)
}

fn number(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}

fn put(bytes: &mut [u8], at: usize, number: u16) {
    bytes[at..at + 2].copy_from_slice(&number.to_be_bytes());
}

/// A name ends with an empty label, or with a pointer to the rest of it.
fn after_name(bytes: &[u8], mut at: usize) -> Option<usize> {
    loop {
        match *bytes.get(at)? {
            0 => return Some(at + 1),
            0xC0.. => return Some(at + 2),
            length => at += 1 + usize::from(length),
        }
    }
}

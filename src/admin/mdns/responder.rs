//! The rules of multicast DNS (RFC 6762) for one page: claim its names, defend them, and answer.
//! It does no I/O and reads no clock.
//!
//! The records are few, so every multicast answer holds them all.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::time::{Duration, Instant};

use simple_dns::{
    CLASS, Name, OPCODE, Packet, PacketFlag, QTYPE, Question, RCODE, ResourceRecord, TYPE,
};

use super::page::{self, DnsRecord, Names, Page};

pub const GROUP: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::new(224, 0, 0, 251), 5353);

/// Section 8.1: a name is free if three probes this far apart bring no answer.
const PROBE_EVERY: Duration = Duration::from_millis(250);
const PROBES: u32 = 3;
/// Section 8.1: a host that finds name after name taken must slow down.
const QUICK_ATTEMPTS: u32 = 15;
const SLOW_ATTEMPT_AFTER: Duration = Duration::from_secs(5);
/// Section 8.2: how long the loser of two simultaneous probes waits.
const GIVE_WAY: Duration = Duration::from_secs(1);
/// Section 6: the least time between two multicasts of a record, unless it defends a name.
const ANSWER_EVERY: Duration = Duration::from_secs(1);
/// Section 6.7: a plain resolver hears of no changes, so it may keep an answer only briefly.
const ONE_SHOT_TTL: u32 = 10;

/// A packet to send on one of the page's links.
#[derive(Debug)]
pub struct Outgoing {
    pub link: usize,
    pub to: SocketAddrV4,
    pub message: Packet<'static>,
}

#[derive(Debug, Clone, Copy)]
struct Probing {
    sent: u32,
    next: Instant,
}

/// The multicast answers of one link.
#[derive(Debug, Default, Clone)]
struct MulticastAnswers {
    due: Option<Instant>,
    last: Option<Instant>,
    /// Section 8.3: the first answer is an announcement, and is sent twice.
    repeat: bool,
}

#[derive(Debug)]
pub struct NameResponder {
    page: Page,
    attempt: u32,
    names: Names,
    /// `None` once the names have been claimed.
    probing: Option<Probing>,
    links: Vec<MulticastAnswers>,
}

/// Spreads the packets of hosts that start, or are asked, at the same moment.
fn jitter() -> Duration {
    Duration::from_millis(fastrand::u64(20..=120))
}

fn answers(record: &DnsRecord, question: &Question) -> bool {
    let kinds = [record.rdata.type_code().into(), QTYPE::ANY];
    record.name == question.qname && kinds.contains(&question.qtype)
}

fn response(id: u16, answers: Vec<DnsRecord>) -> Packet<'static> {
    let mut packet = Packet::new_reply(id);
    packet.set_flags(PacketFlag::AUTHORITATIVE_ANSWER);
    packet.answers = answers;
    packet
}

/// Section 8.2 orders records by their type, and then by their data as it is on the wire.
fn tie_break_key(record: &ResourceRecord) -> (u16, Vec<u8>) {
    // The packet's header, an empty name, and the record's type, class, lifetime and length.
    const BEFORE_DATA: usize = 12 + 1 + 10;
    let mut packet = Packet::new_reply(0);
    packet.answers.push(ResourceRecord { name: Name::new_with_labels(&[]), ..record.clone() });
    let bytes = packet.build_bytes_vec().unwrap_or_default();
    (record.rdata.type_code().into(), bytes.get(BEFORE_DATA..).unwrap_or_default().to_vec())
}

impl NameResponder {
    pub fn new(page: Page, now: Instant) -> Self {
        let names = page.names(1);
        let mut responder = Self { page, attempt: 1, names, probing: None, links: Vec::new() };
        responder.probe_from(now + jitter());
        responder
    }

    /// The host's name without `.local`, once it has been claimed.
    pub fn label(&self) -> Option<&str> {
        self.probing.is_none().then_some(&self.names.label)
    }

    fn probe_from(&mut self, next: Instant) {
        self.probing = Some(Probing { sent: 0, next });
        self.links = vec![MulticastAnswers::default(); self.page.links.len()];
    }

    pub fn next_due(&self) -> Option<Instant> {
        match self.probing {
            Some(probing) => Some(probing.next),
            None => self.links.iter().filter_map(|link| link.due).min(),
        }
    }

    pub fn take_due(&mut self, now: Instant) -> Vec<Outgoing> {
        match self.probing {
            Some(probing) if now < probing.next => return Vec::new(),
            Some(Probing { sent, .. }) if sent < PROBES => {
                self.probing = Some(Probing { sent: sent + 1, next: now + PROBE_EVERY });
                return (0..self.links.len()).map(|link| self.probe(link)).collect();
            }
            Some(_) => {
                self.probing = None;
                self.links.fill(MulticastAnswers { due: Some(now), last: None, repeat: true });
            }
            None => {}
        }
        let mut due = Vec::new();
        for (n, link) in self.links.iter_mut().enumerate() {
            if link.due.is_some_and(|due| due <= now) {
                let again = link.repeat.then(|| now + ANSWER_EVERY);
                *link = MulticastAnswers { due: again, last: Some(now), repeat: false };
                due.push(n);
            }
        }
        due.into_iter().map(|link| Outgoing { link, to: GROUP, message: self.all(link) }).collect()
    }

    fn probe(&self, link: usize) -> Outgoing {
        let mut message = Packet::new_query(0);
        for name in [&self.names.host, &self.names.instance] {
            message.questions.push(Question::new(
                name.clone(),
                QTYPE::ANY,
                CLASS::IN.into(),
                false,
            ));
        }
        for record in self.page.claims(&self.names, &self.page.links[link]) {
            message.name_servers.push(record.with_cache_flush(false));
        }
        Outgoing { link, to: GROUP, message }
    }

    /// A response with every record of one link.
    fn all(&self, link: usize) -> Packet<'static> {
        let link = &self.page.links[link];
        let mut message = response(0, self.page.records(&self.names, link));
        message.answers.push(page::service_type());
        message.additional_records.push(page::kinds_of_address(&self.names, link));
        message
    }

    /// Withdraws the records from other hosts' caches.
    pub fn goodbye(&self) -> Vec<Outgoing> {
        let mut packets = Vec::new();
        for (n, link) in self.page.links.iter().enumerate().filter(|_| self.probing.is_none()) {
            let mut answers = self.page.records(&self.names, link);
            for record in &mut answers {
                record.ttl = 0;
            }
            let message = response(0, answers);
            packets.push(Outgoing { link: n, to: GROUP, message });
        }
        packets
    }

    /// Returns what to send at once. The rest comes from [`Self::take_due`].
    pub fn receive(
        &mut self,
        message: &Packet,
        from: SocketAddrV4,
        link: usize,
        now: Instant,
    ) -> Option<Outgoing> {
        // Sections 18.3 and 18.11.
        if message.opcode() != OPCODE::StandardQuery || message.rcode() != RCODE::NoError {
            return None;
        }
        let is_one_shot = from.port() != GROUP.port();
        if message.has_flags(PacketFlag::RESPONSE) {
            let mut records = message.answers.iter().chain(&message.additional_records);
            if !is_one_shot && records.any(|record| self.conflicts(record, from, link)) {
                self.meet_conflict(now);
            }
        } else if self.probing.is_some() {
            if self.loses_to(&message.name_servers, from, link) {
                self.probe_from(now + GIVE_WAY);
            }
        } else if is_one_shot {
            return Some(Outgoing { link, to: from, message: self.one_shot(message, link)? });
        } else {
            self.note_query(message, link, now);
        }
        None
    }

    /// Whether a record gives one of the names to somebody else.
    fn conflicts(&self, record: &ResourceRecord, from: SocketAddrV4, link: usize) -> bool {
        let contested = match record.rdata.type_code() {
            // This host may be heard from its other links, and its avahi may have the same name.
            TYPE::A | TYPE::AAAA => {
                record.name == self.names.host && !self.page.own.contains(from.ip())
            }
            TYPE::SRV => record.name == self.names.instance,
            _ => false,
        };
        let is_ours = || {
            let claims = self.page.claims(&self.names, &self.page.links[link]);
            claims.iter().any(|ours| ours.rdata == record.rdata)
        };
        contested && record.ttl > 0 && !is_ours()
    }

    /// Section 9: a name that had been claimed is probed for again, and a name that is found taken
    /// while probing is given up.
    fn meet_conflict(&mut self, now: Instant) {
        match self.probing {
            None => self.probe_from(now + jitter()),
            // The record is no answer to a probe, and may be stale.
            Some(Probing { sent: 0, .. }) => {}
            Some(_) => {
                self.attempt = self.attempt.saturating_add(1);
                self.names = self.page.names(self.attempt);
                let is_quick = self.attempt <= QUICK_ATTEMPTS;
                self.probe_from(now + if is_quick { jitter() } else { SLOW_ATTEMPT_AFTER });
            }
        }
    }

    /// Section 8.2: of two hosts that probe for a name at once, the one whose records sort later wins.
    fn loses_to(&self, theirs: &[ResourceRecord], from: SocketAddrV4, link: usize) -> bool {
        let contested = theirs.iter().find(|record| self.conflicts(record, from, link));
        let Some(ResourceRecord { name, .. }) = contested else { return false };
        let sorted = |records: &[ResourceRecord]| {
            let named = records.iter().filter(|record| record.name == *name);
            let mut keys: Vec<_> = named.map(tie_break_key).collect();
            keys.sort_unstable();
            keys
        };
        // Two hosts that each have cable and Wi-Fi on one network must not both lose.
        let theirs = sorted(theirs);
        self.page.links.iter().all(|link| sorted(&self.page.claims(&self.names, link)) < theirs)
    }

    fn note_query(&mut self, query: &Packet, link: usize, now: Instant) {
        let ours = self.all(link).answers;
        // Section 7.1: the asker lists what it knows, and needs no repeat of what is still fresh.
        let is_known = |record: &DnsRecord| {
            query.answers.iter().any(|known| known == record && known.ttl >= record.ttl / 2)
        };
        let wants_answer = |question: &Question| {
            let mut found = ours.iter().filter(|record| answers(record, question)).peekable();
            let lacks_kind = found.peek().is_none() && question.qname == self.names.host;
            lacks_kind || found.any(|record| !is_known(record))
        };
        if !query.questions.iter().any(wants_answer) {
            return;
        }
        let is_probe = !query.name_servers.is_empty();
        let pause = if is_probe { PROBE_EVERY } else { ANSWER_EVERY };
        let soonest = if is_probe { now } else { now + jitter() };
        let link = &mut self.links[link];
        let due = link.last.map_or(soonest, |last| soonest.max(last + pause));
        link.due = Some(link.due.map_or(due, |earlier| earlier.min(due)));
    }

    /// Section 6.7: the answer to a plain resolver, such as Android's, which asks from any port.
    fn one_shot(&self, query: &Packet, link: usize) -> Option<Packet<'static>> {
        let question = query.questions.first()?;
        let mut reply = response(query.id(), Vec::new());
        let is_about_host = question.qname == self.names.host;
        for record in self.all(link).answers {
            let record = DnsRecord { cache_flush: false, ttl: ONE_SHOT_TTL, ..record };
            if answers(&record, question) {
                reply.answers.push(record);
            } else if !is_about_host {
                reply.additional_records.push(record);
            }
        }
        reply.questions.push(question.clone().into_owned());
        (is_about_host || !reply.answers.is_empty()).then_some(reply)
    }
}

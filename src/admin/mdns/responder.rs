//! The rules of multicast DNS (RFC 6762) for one page: claim its names, defend them, and answer.
//! It does no I/O and reads no clock.

use std::net::{IpAddr, SocketAddrV4};
use std::time::{Duration, Instant};

use simple_dns::rdata::RData;
use simple_dns::{CLASS, Name, OPCODE, Packet, PacketFlag, QTYPE, Question, RCODE, ResourceRecord};

use super::answers::{Asker, GROUP, LinkAnswers, MULTICAST_EVERY, companions, response};
use super::claim::{Claim, ClaimStep};
use super::page::{Attempt, Names, Page};
use super::records::{DnsRecord, RecordSet, Records};

/// Section 6.7: a plain resolver hears of no changes, so it may keep an answer only briefly.
const ONE_SHOT_TTL: u32 = 10;
/// The most that a plain resolver is sure to take.
const ONE_SHOT_BYTES: usize = 512;
/// Two links that a slow repeater joins must not answer each other's echoes for ever.
const ANSWER_ECHOES_EVERY: Duration = Duration::from_secs(3);

/// A packet to send on one of the page's links.
#[derive(Debug)]
pub struct Outgoing {
    pub link: usize,
    pub to: SocketAddrV4,
    pub message: Packet<'static>,
}

/// Where a packet has come from.
#[derive(Debug, Clone, Copy)]
pub struct Origin {
    pub from: SocketAddrV4,
    pub link: usize,
    /// The packet was sent to this host's own address, not to the group.
    pub is_direct: bool,
}

/// Which of the two names another host has.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Contested {
    Instance,
    Host,
}

#[derive(Debug)]
pub struct NameResponder {
    page: Page,
    attempt: Attempt,
    names: Names,
    claim: Claim,
    links: Vec<LinkAnswers>,
    /// Other hosts may have the present names in their caches.
    is_announced: bool,
    /// Section 8.3: when the second announcement is due.
    announce_again: Option<Instant>,
    ignore_echoes_until: Instant,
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

fn address_in(record: &ResourceRecord) -> Option<IpAddr> {
    match &record.rdata {
        RData::A(a) => Some(a.address.to_be_bytes().into()),
        RData::AAAA(aaaa) => Some(aaaa.address.to_be_bytes().into()),
        _ => None,
    }
}

/// Section 10.1: withdraws records from other hosts' caches. The flush bit is cleared, since it would
/// also remove the records of a host that has the name now.
fn goodbye(link: usize, records: Vec<DnsRecord>) -> Outgoing {
    let mut message = response(0);
    let withdrawn = |record| DnsRecord { ttl: 0, cache_flush: false, ..record };
    message.answers = records.into_iter().map(withdrawn).collect();
    Outgoing { link, to: GROUP, message }
}

fn links_of(page: &Page, names: &Names) -> Vec<LinkAnswers> {
    let records = page.links.iter().map(|link| Records::new(page, names, &link.addresses));
    records.map(LinkAnswers::new).collect()
}

impl NameResponder {
    pub fn new(page: Page, attempt: Attempt, now: Instant) -> Self {
        let names = page.names(attempt);
        Self {
            links: links_of(&page, &names),
            page,
            attempt,
            names,
            claim: Claim::new(now),
            is_announced: false,
            announce_again: None,
            ignore_echoes_until: now,
        }
    }

    /// The host's name without `.local`, once it has been claimed.
    pub fn label(&self) -> Option<&str> {
        self.claim.is_won().then_some(&self.names.label)
    }

    pub fn attempt(&self) -> Attempt {
        self.attempt
    }

    /// Whether every name has been contested for a long time.
    pub fn is_hopeless(&self, now: Instant) -> bool {
        self.claim.is_hopeless(now)
    }

    pub fn set_own_addresses(&mut self, own: Vec<IpAddr>) {
        self.page.own = own;
    }

    pub fn next_due(&self) -> Option<Instant> {
        let answers = self.links.iter().filter_map(LinkAnswers::next_due);
        answers.chain(self.claim.next_due()).chain(self.announce_again).min()
    }

    pub fn take_due(&mut self, now: Instant) -> Vec<Outgoing> {
        match self.claim.take_due(now) {
            Some(ClaimStep::Probe) => {
                return (0..self.links.len()).map(|n| self.probe(n)).collect();
            }
            Some(ClaimStep::Won) => {
                self.is_announced = true;
                self.announce_again = Some(now + MULTICAST_EVERY);
                self.announce(now);
            }
            None => {}
        }
        if self.announce_again.take_if(|due| *due <= now).is_some() {
            self.announce(now);
        }
        let mut packets = Vec::new();
        for (link, answers) in self.links.iter_mut().enumerate() {
            while let Some((to, message)) = answers.take_due(now) {
                packets.push(Outgoing { link, to, message });
            }
        }
        packets
    }

    fn announce(&mut self, now: Instant) {
        for link in &mut self.links {
            for set in RecordSet::POSITIVE {
                link.announce(set, now);
            }
        }
    }

    /// The questions ask for multicast answers, since avahi may share the port (section 15.1).
    fn probe(&self, link: usize) -> Outgoing {
        let mut message = Packet::new_query(0);
        for name in [&self.names.host, &self.names.instance] {
            let question = Question::new(name.clone(), QTYPE::ANY, CLASS::IN.into(), false);
            message.questions.push(question);
        }
        for record in self.links[link].records.of(&RecordSet::CLAIMED) {
            message.name_servers.push(record.with_cache_flush(false));
        }
        Outgoing { link, to: GROUP, message }
    }

    /// Withdraws the records that `successor` will not announce again.
    pub fn goodbye(&self, successor: Option<&Page>) -> Vec<Outgoing> {
        let mut packets = Vec::new();
        for (n, link) in self.page.links.iter().enumerate().filter(|_| self.is_announced) {
            let mut records = self.links[n].records.of(&RecordSet::CLAIMED);
            records.extend(self.links[n].records.of(&[RecordSet::Listing]));
            if let Some(page) = successor.filter(|page| page.name == self.page.name)
                && let Some(link) = page.links.iter().find(|next| next.index == link.index)
            {
                let kept = Records::new(page, &self.names, &link.addresses);
                records.retain(|record| kept.set_of(record).is_none());
            }
            if !records.is_empty() {
                packets.push(goodbye(n, records));
            }
        }
        packets
    }

    /// Returns what to send at once. The rest comes from [`Self::take_due`].
    pub fn receive(&mut self, message: &Packet, origin: Origin, now: Instant) -> Vec<Outgoing> {
        let Origin { from, link, is_direct } = origin;
        let is_neighbour = self.page.links[link].is_neighbour(*from.ip());
        // Sections 18.3 and 18.11.
        let is_plain =
            message.opcode() == OPCODE::StandardQuery && message.rcode() == RCODE::NoError;
        // Section 5.5: only a multicast is sure to come from this link.
        if !is_plain || is_direct && !is_neighbour {
            return Vec::new();
        }
        let is_one_shot = from.port() != GROUP.port();
        if message.has_flags(PacketFlag::RESPONSE) {
            // Section 6: no unicast answer has been asked for.
            if !is_one_shot && !is_direct {
                return self.hear_response(message, origin, now);
            }
        } else if !self.claim.is_won() {
            if self.loses_to(&message.name_servers, from) {
                self.claim.give_way(now);
            }
        } else if is_one_shot {
            let reply = self.one_shot(message, link);
            return Vec::from_iter(reply.map(|message| Outgoing { link, to: from, message }));
        } else {
            let asker = Asker { address: from, is_neighbour, asked_directly: is_direct };
            self.links[link].hear_query(message, asker, now);
        }
        Vec::new()
    }

    /// Section 9: a name that had been claimed is probed for again, and a name that is found taken
    /// while probing is given up.
    fn hear_response(&mut self, message: &Packet, origin: Origin, now: Instant) -> Vec<Outgoing> {
        let sections = [&message.answers, &message.name_servers, &message.additional_records];
        let records = sections.into_iter().flatten();
        match records.filter_map(|record| self.contests(record, origin.from)).max() {
            Some(_) if self.claim.is_won() => {
                self.claim.meet_conflict(now);
                self.forget_answers();
            }
            Some(contested) if self.claim.awaits_answers() => {
                self.claim.meet_conflict(now);
                return self.give_up(contested);
            }
            None if self.claim.is_won() => {
                self.links[origin.link].hear_response(message, now);
                self.answer_echo(message, origin.link, now);
            }
            _ => {}
        }
        Vec::new()
    }

    fn forget_answers(&mut self) {
        self.links = links_of(&self.page, &self.names);
        self.announce_again = None;
    }

    /// Goes on to the next names, and withdraws the old ones.
    fn give_up(&mut self, contested: Contested) -> Vec<Outgoing> {
        let packets = match contested {
            // The old listing would lead to the other host. A host that lists the same name itself
            // announces it again (section 6.6).
            Contested::Host => self.goodbye(None),
            // The listing is the other host's too.
            Contested::Instance => Vec::new(),
        };
        self.attempt = match contested {
            Contested::Host => self.attempt.with_next_host(),
            Contested::Instance => self.attempt.with_next_instance(),
        };
        self.is_announced &= contested == Contested::Instance;
        self.names = self.page.names(self.attempt);
        self.forget_answers();
        packets
    }

    /// Section 10.2: where a repeater or a bridge joins two links, the addresses of one flush those
    /// of the other from every cache, unless both are heard within a second.
    fn answer_echo(&mut self, response: &Packet, link: usize, now: Instant) {
        let is_of_another_link = |record: &ResourceRecord| {
            let is_here = self.links[link].records.set_of(record).is_some();
            record.cache_flush && !is_here && self.is_ours(record)
        };
        let mut records = response.answers.iter().chain(&response.additional_records);
        if now < self.ignore_echoes_until || !records.any(is_of_another_link) {
            return;
        }
        for set in [RecordSet::Ipv4, RecordSet::Ipv6] {
            if !self.links[link].was_multicast_within(set, MULTICAST_EVERY, now) {
                self.links[link].announce(set, now);
                self.ignore_echoes_until = now + ANSWER_ECHOES_EVERY;
            }
        }
    }

    /// Section 14: a record of any link counts, since a router may repeat it on another.
    fn is_ours(&self, record: &ResourceRecord) -> bool {
        self.links.iter().any(|link| link.records.set_of(record).is_some())
    }

    /// The name that a record gives to somebody else.
    fn contests(&self, record: &ResourceRecord, from: SocketAddrV4) -> Option<Contested> {
        // Sections 8.1 and 9: a claimed name is contested only by the types that it is claimed for.
        let is_probing = !self.claim.is_won();
        if record.ttl == 0 || self.is_ours(record) {
            None
        } else if record.name == self.names.instance {
            let is_claimed_type = matches!(record.rdata, RData::SRV(_) | RData::TXT(_));
            (is_probing || is_claimed_type).then_some(Contested::Instance)
        } else if record.name == self.names.host {
            // This host's avahi may have the same name, and more addresses.
            let address = address_in(record);
            let is_own = |ip| self.page.own.contains(&ip);
            let is_this_host = is_own((*from.ip()).into()) || address.is_some_and(is_own);
            (!is_this_host && (is_probing || address.is_some())).then_some(Contested::Host)
        } else {
            None
        }
    }

    /// Section 8.2: of two hosts that probe for a name at once, the one whose records sort later wins.
    fn loses_to(&self, theirs: &[ResourceRecord], from: SocketAddrV4) -> bool {
        // The host's name decides if both are contested, so that two twins agree on the winner.
        let contested = theirs.iter().filter_map(|record| self.contests(record, from)).max();
        let name = match contested {
            Some(Contested::Host) => &self.names.host,
            Some(Contested::Instance) => &self.names.instance,
            None => return false,
        };
        let sorted = |records: &[ResourceRecord]| {
            let named = records.iter().filter(|record| record.name == *name);
            let mut keys: Vec<_> = named.map(tie_break_key).collect();
            keys.sort_unstable();
            keys
        };
        // Two hosts that each have cable and Wi-Fi on one network must not both lose.
        let theirs = sorted(theirs);
        self.links.iter().all(|link| sorted(&link.records.of(&RecordSet::CLAIMED)) < theirs)
    }

    /// Section 6.7: the answer to a plain resolver, such as Android's, which asks from any port.
    fn one_shot(&self, query: &Packet, link: usize) -> Option<Packet<'static>> {
        let records = &self.links[link].records;
        let mut sets: Vec<_> = query.questions.iter().flat_map(|q| records.answering(q)).collect();
        if sets.is_empty() {
            return None;
        }
        // To such a resolver, an answer without records means that the name lacks the type.
        sets.retain(|set| RecordSet::POSITIVE.contains(set));
        let mut additional = companions(&sets);
        additional.retain(|set| RecordSet::POSITIVE.contains(set));
        let brief = |record| DnsRecord { cache_flush: false, ttl: ONE_SHOT_TTL, ..record };
        let mut reply = response(query.id());
        reply.questions = query.questions.iter().cloned().map(Question::into_owned).collect();
        reply.answers = records.of(&sets).into_iter().map(brief).collect();
        reply.additional_records = records.of(&additional).into_iter().map(brief).collect();
        if !fits_one_shot(&reply) {
            reply.additional_records.clear();
        }
        if !fits_one_shot(&reply) {
            // Section 18.5.
            reply.answers.clear();
            reply.questions.truncate(1);
            reply.set_flags(PacketFlag::TRUNCATION);
        }
        Some(reply)
    }
}

fn fits_one_shot(reply: &Packet) -> bool {
    reply.build_bytes_vec_compressed().is_ok_and(|bytes| bytes.len() <= ONE_SHOT_BYTES)
}

//! Which records one link is owed, when, and whether by multicast or unicast. The sections are
//! those of RFC 6762.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, SocketAddrV4};
use std::time::{Duration, Instant};

use simple_dns::{Packet, PacketFlag};

use super::claim::PROBE_EVERY;
use super::records::{RecordSet, Records};

pub const GROUP: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::new(224, 0, 0, 251), 5353);

/// Section 6: the least time between two multicasts of a record, unless it defends a name.
pub const MULTICAST_EVERY: Duration = Duration::from_secs(1);
/// Past this many waiting answers, further ones go by multicast, where each set waits only once.
const MAX_OWED: usize = 64;

/// Where an answer goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Destination {
    pub to: SocketAddrV4,
    /// Section 18.1: a unicast answer repeats its query's ID, and a multicast one has 0.
    pub id: u16,
}

const EVERYONE: Destination = Destination { to: GROUP, id: 0 };

/// Who has sent a query, and how.
#[derive(Debug, Clone, Copy)]
pub struct Asker {
    pub address: SocketAddrV4,
    /// Section 11: the asker is in one of the link's subnets, so unicast reaches it.
    pub is_neighbour: bool,
    /// Section 5.5: the query was sent to this host's own address.
    pub asked_directly: bool,
}

#[derive(Debug)]
struct Owed {
    set: RecordSet,
    destination: Destination,
    due: Instant,
    /// The only host that waits for the answer, if there is just one.
    only_for: Option<Ipv4Addr>,
}

#[derive(Debug)]
pub struct LinkAnswers {
    pub records: Records,
    owed: Vec<Owed>,
    last_multicast: BTreeMap<RecordSet, Instant>,
}

pub fn response(id: u16) -> Packet<'static> {
    let mut packet = Packet::new_reply(id);
    packet.set_flags(PacketFlag::AUTHORITATIVE_ANSWER);
    packet
}

/// Sections 6, 6.3 and 7.2: how long an answer waits, for the answers of other hosts or for the
/// rest of what the asker knows.
fn delay(query: &Packet, has_shared_answer: bool) -> Duration {
    Duration::from_millis(if query.has_flags(PacketFlag::TRUNCATION) {
        fastrand::u64(400..=500)
    } else if has_shared_answer || query.questions.len() > 1 {
        fastrand::u64(20..=120)
    } else {
        0
    })
}

impl LinkAnswers {
    pub fn new(records: Records) -> Self {
        Self { records, owed: Vec::new(), last_multicast: BTreeMap::new() }
    }

    pub fn next_due(&self) -> Option<Instant> {
        self.owed.iter().map(|owed| owed.due).min()
    }

    /// Owes everyone a set, as soon as it may be sent again.
    pub fn announce(&mut self, set: RecordSet, now: Instant) {
        if self.records.of(&[set]).is_empty() {
            return;
        }
        self.owe_multicast(set, now, MULTICAST_EVERY, None);
    }

    pub fn was_multicast_within(&self, set: RecordSet, time: Duration, now: Instant) -> bool {
        self.last_multicast.get(&set).is_some_and(|&last| now < last + time)
    }

    fn owe_multicast(
        &mut self,
        set: RecordSet,
        soonest: Instant,
        pause: Duration,
        only_for: Option<Ipv4Addr>,
    ) {
        let due = self.last_multicast.get(&set).map_or(soonest, |&last| soonest.max(last + pause));
        self.owe(Owed { set, destination: EVERYONE, due, only_for });
    }

    fn owe(&mut self, new: Owed) {
        let is_same = |owed: &&mut Owed| owed.set == new.set && owed.destination == new.destination;
        match self.owed.iter_mut().find(is_same) {
            Some(owed) => {
                owed.due = owed.due.min(new.due);
                owed.only_for = new.only_for.filter(|_| new.only_for == owed.only_for);
            }
            None => self.owed.push(new),
        }
    }

    pub fn hear_query(&mut self, query: &Packet, asker: Asker, now: Instant) {
        // Section 7.1: the asker lists what it knows, and needs no repeat of what is still fresh.
        let is_known = |set: RecordSet| self.records.is_among(set, &query.answers, set.ttl() / 2);
        let only_for = Some(*asker.address.ip());
        // Section 7.2: that list may go on in packets without a question.
        if query.questions.is_empty() {
            self.owed.retain(|owed| owed.only_for != only_for || !is_known(owed.set));
        }
        let mut wanted = Vec::new();
        for question in &query.questions {
            let sets = self.records.answering(question).into_iter().filter(|&set| !is_known(set));
            wanted.extend(sets.map(|set| (set, question.unicast_response)));
        }
        let is_probe = !query.name_servers.is_empty();
        let has_shared_answer = wanted.iter().any(|(set, _)| set.is_shared());
        let due = if is_probe { now } else { now + delay(query, has_shared_answer) };
        for (set, wants_unicast) in wanted {
            // Section 5.4: other hosts' caches are refreshed four times in a record's lifetime.
            let quarter = Duration::from_secs((set.ttl() / 4).into());
            let is_fresh = self.was_multicast_within(set, quarter, now);
            let by_unicast = (asker.asked_directly || wants_unicast && (is_fresh || is_probe))
                && asker.is_neighbour
                && self.owed.len() < MAX_OWED;
            if by_unicast {
                let destination = Destination { to: asker.address, id: query.id() };
                self.owe(Owed { set, destination, due, only_for });
            }
            // A prober may share its port with a program that takes the unicast.
            if is_probe {
                self.owe_multicast(set, due, PROBE_EVERY, None);
            } else if !by_unicast {
                self.owe_multicast(set, due, MULTICAST_EVERY, only_for);
            }
        }
    }

    /// Notes another responder's multicast of the very same records.
    pub fn hear_response(&mut self, response: &Packet, now: Instant) {
        for record in response.answers.iter().chain(&response.additional_records) {
            let Some(set) = self.records.set_of(record) else { continue };
            if record.ttl < set.ttl() / 2 {
                // Section 6.6: caches would drop the record early, or at once after a goodbye.
                self.announce(set, now);
            } else if self.records.is_among(set, &response.answers, set.ttl()) {
                // Section 7.4: the asker has its answer. An announcement is sent all the same.
                let is_answered = |owed: &Owed| {
                    owed.set == set && owed.destination == EVERYONE && owed.only_for.is_some()
                };
                self.owed.retain(|owed| !is_answered(owed));
            }
        }
    }

    /// The next packet that is due, and where it goes.
    pub fn take_due(&mut self, now: Instant) -> Option<(SocketAddrV4, Packet<'static>)> {
        let destination = self.owed.iter().find(|owed| owed.due <= now)?.destination;
        let is_due = |owed: &mut Owed| owed.due <= now && owed.destination == destination;
        let answers: Vec<_> = self.owed.extract_if(.., is_due).map(|owed| owed.set).collect();
        let mut additional = companions(&answers);
        if destination == EVERYONE {
            additional.retain(|&set| !self.was_multicast_within(set, MULTICAST_EVERY, now));
            self.owed
                .retain(|owed| owed.destination != EVERYONE || !additional.contains(&owed.set));
            self.last_multicast.extend(answers.iter().chain(&additional).map(|&set| (set, now)));
        }
        let mut message = response(destination.id);
        message.answers = self.records.of(&answers);
        message.additional_records = self.records.of(&additional);
        Some((destination.to, message))
    }
}

/// What goes with some answers as their additional records.
pub fn companions(answers: &[RecordSet]) -> Vec<RecordSet> {
    let all = answers.iter().flat_map(|set| set.companions());
    all.copied().filter(|set| !answers.contains(set)).collect()
}

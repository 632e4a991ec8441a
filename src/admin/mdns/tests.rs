use std::net::{Ipv4Addr, SocketAddrV4};
use std::time::{Duration, Instant};

use simple_dns::TYPE::{self, A, AAAA, NSEC, PTR, SRV, TXT};
use simple_dns::rdata::RData;
use simple_dns::{CLASS, Packet, PacketFlag, Question, ResourceRecord};

use super::answers::{GROUP, response};
use super::page::{Attempt, Page, name};
use super::reading::parse;
use super::responder::{NameResponder, Origin, Outgoing};
use crate::host::interfaces::Interface;

fn host(n: u8) -> Vec<Interface> {
    let link = |name: &str, ip: [u8; 4]| Interface {
        name: name.into(),
        running: true,
        loopback: name == "lo",
        multicast: true,
        addresses: vec![(ip.into(), [255, 255, 255, 0].into())],
        ..Interface::default()
    };
    vec![link("lo", [127, 0, 0, 1]), link("eth0", [10, 0, 0, n]), link("wlan0", [10, 0, 1, n])]
}

fn page(name: &str, n: u8) -> Page {
    Page::new(name, "ledgate-12ab34", "0.0.0.0:8080".parse().unwrap(), &host(n)).unwrap()
}

type Message = Packet<'static>;

fn query(labels: &[&str], kind: TYPE) -> Message {
    let mut query = Packet::new_query(7);
    query.questions.push(Question::new(name(labels), kind.into(), CLASS::IN.into(), false));
    query
}

const PHONE: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 99);
const BAR: &[&str] = &["BAR", "local"];
const HTTP: &[&str] = &["_http", "_tcp", "local"];
const BAR_PAGE: &[&str] = &["Bar", "_http", "_tcp", "local"];
const ROUTER: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 254);

fn types(records: &[ResourceRecord]) -> Vec<TYPE> {
    records.iter().map(|record| record.rdata.type_code()).collect()
}

/// Another host's answer.
fn answer(labels: &[&str], data: RData<'static>) -> Message {
    let mut message = response(0);
    message.answers.push(ResourceRecord::new(name(labels), CLASS::IN, 120, data));
    message
}

/// Responders whose links are all on one wire. Each hears everything, its own packets too.
struct Wire {
    responders: Vec<(NameResponder, Page)>,
    now: Instant,
    /// The packets come from this address, as from a router that repeats them.
    repeater: Option<Ipv4Addr>,
}

impl Wire {
    fn with(pages: &[Page]) -> Self {
        fastrand::seed(1);
        let mut wire = Self { responders: Vec::new(), now: Instant::now(), repeater: None };
        pages.iter().for_each(|page| wire.add(page));
        wire
    }

    fn add(&mut self, page: &Page) {
        self.responders
            .push((NameResponder::new(page.clone(), Attempt::FIRST, self.now), page.clone()));
    }

    /// Returns what the first links sent.
    fn run(&mut self, milliseconds: u64) -> Vec<Message> {
        let mut sent = Vec::new();
        for _ in 0..milliseconds / 10 {
            self.now += Duration::from_millis(10);
            let mut packets = Vec::new();
            for (responder, page) in &mut self.responders {
                let was_due = responder.next_due().is_some_and(|due| due <= self.now);
                for packet in responder.take_due(self.now) {
                    assert!(was_due);
                    packets.push((page.links[packet.link].source, packet));
                }
            }
            while let Some((source, packet)) = packets.pop() {
                let mut bytes = packet.message.build_bytes_vec_compressed().unwrap();
                assert_eq!(Packet::parse(&bytes).unwrap().answers, packet.message.answers);
                let message = parse(&mut bytes).unwrap();
                assert_eq!(message.name_servers, packet.message.name_servers);
                let from = SocketAddrV4::new(self.repeater.unwrap_or(source), 5353);
                for (responder, page) in self.responders.iter_mut().filter(|_| packet.to == GROUP) {
                    for link in 0..2 {
                        let origin = Origin { from, link, is_direct: false };
                        for reply in responder.receive(&message, origin, self.now) {
                            packets.push((page.links[reply.link].source, reply));
                        }
                    }
                }
                sent.extend((packet.link == 0).then_some(packet.message));
            }
        }
        sent
    }

    /// What the first responder sends at once for a packet from the phone.
    fn ask(&mut self, message: &Packet, port: u16) -> Option<Message> {
        let origin = Origin { from: SocketAddrV4::new(PHONE, port), link: 0, is_direct: false };
        self.responders[0].0.receive(message, origin, self.now).pop().map(|packet| packet.message)
    }

    /// What the first responder sends without any delay for a packet from port 5353.
    fn prompt(&mut self, message: &Packet, from: Ipv4Addr, is_direct: bool) -> Vec<Outgoing> {
        let responder = &mut self.responders[0].0;
        let origin = Origin { from: SocketAddrV4::new(from, 5353), link: 0, is_direct };
        let mut packets = responder.receive(message, origin, self.now);
        packets.extend(responder.take_due(self.now));
        packets
    }

    fn labels(&self) -> Vec<&str> {
        self.responders.iter().map(|(responder, _)| responder.label().unwrap()).collect()
    }
}

fn settled() -> Wire {
    let mut wire = Wire::with(&[page("Bar", 1)]);
    wire.run(5000);
    wire
}

#[test]
fn any_name_gives_labels_that_dns_takes() {
    assert_eq!(page(" St. Mary's / nave #2 ", 1).label, "st-mary-s-nave-2");
    assert_eq!(page("舞台", 1).label, "ledgate-12ab34");
    assert_eq!(page("\n", 1).name, "ledgate-12ab34");
    let tenth = (1..10).fold(Attempt::FIRST, |attempt, _| attempt.with_next_host());
    let long = page(&"é12 ".repeat(40), 1).names(tenth);
    assert!(long.label.ends_with("-10") && long.label.len() == 63);
    assert!(long.instance.get_labels()[0].len() <= 63);
}

#[test]
fn only_links_on_which_the_page_listens_are_told() {
    let links =
        |bound: &str| Some(Page::new("a", "", bound.parse().unwrap(), &host(1))?.links.len());
    let bound = ["0.0.0.0:80", "10.0.1.1:80", "127.0.0.1:80", "10.0.9.1:80"];
    assert_eq!(bound.map(links), [Some(2), Some(1), None, None]);
}

#[test]
fn it_probes_three_times_announces_twice_and_falls_silent() {
    let mut wire = Wire::with(&[page("Bar", 1)]);
    assert!(wire.ask(&query(BAR, A), 40000).is_none(), "the name is not its own yet");
    let sent: Vec<_> =
        wire.run(60_000).iter().map(|message| message.has_flags(PacketFlag::RESPONSE)).collect();
    assert_eq!(sent, [false, false, false, true, true]);
    assert_eq!(wire.labels(), ["bar"]);
    assert_eq!(wire.responders[0].0.next_due(), None);
}

#[test]
fn gateways_of_one_name_end_with_one_each_and_the_first_keeps_it() {
    let mut wire = settled();
    wire.add(&page("Bar", 2));
    wire.run(5000);
    assert_eq!(wire.labels(), ["bar", "bar-2"]);

    let mut together = Wire::with(&[1, 2, 3, 4].map(|n| page("Bar", n)));
    together.run(30_000);
    let mut labels = together.labels();
    labels.sort_unstable();
    assert_eq!(labels, ["bar", "bar-2", "bar-3", "bar-4"]);
}

#[test]
fn twins_that_meet_when_two_networks_are_joined_part_their_names() {
    let mut wire = settled();
    let mut other = Wire::with(&[page("Bar", 2)]);
    other.run(5000);
    wire.responders.append(&mut other.responders);
    wire.run(2000);
    wire.ask(&query(BAR, A), 5353);
    wire.run(10_000);
    let mut labels = wire.labels();
    labels.sort_unstable();
    assert_eq!(labels, ["bar", "bar-2"]);
}

#[test]
fn a_plain_resolver_gets_its_own_answer_with_its_link_s_address() {
    let mut wire = settled();
    let reply = wire.ask(&query(BAR, A), 40000).unwrap();
    let header = b"\0\x07\x84\0\0\x01\0\x01\0\0\0\0";
    let question = b"\x03BAR\x05local\0\0\x01\0\x01";
    let answer = b"\x03bar\x05local\0\0\x01\0\x01\0\0\0\x0A\0\x04\x0A\0\0\x01";
    assert_eq!(reply.build_bytes_vec().unwrap(), [&header[..], question, answer].concat());
    assert_eq!(wire.ask(&query(BAR, AAAA), 40000).unwrap().answers, []);
    assert!(wire.ask(&query(&["foyer", "local"], A), 40000).is_none());
}

#[test]
fn it_says_that_it_has_no_ipv6_address_and_at_most_once_a_second() {
    let mut wire = settled();
    let mut sent = Vec::new();
    for _ in 0..300 {
        wire.ask(&query(BAR, AAAA), 5353);
        sent.extend(wire.run(10));
    }
    assert_eq!(sent.len(), 3);
    assert_eq!(types(&sent[0].answers), [NSEC]);
    assert!(sent[0].build_bytes_vec().unwrap().ends_with(b"\x03bar\x05local\0\0\x01\x40"));
}

#[test]
fn a_browser_is_not_told_what_it_still_knows() {
    let mut wire = settled();
    let mut browse = query(HTTP, PTR);
    wire.ask(&browse, 5353);
    browse.answers.push(wire.run(2000)[0].answers[0].clone());
    wire.ask(&browse, 5353);
    assert!(wire.run(2000).is_empty());
    browse.answers[0].ttl = 100;
    wire.ask(&browse, 5353);
    assert_eq!(wire.run(2000).len(), 1);
}

#[test]
fn a_router_that_repeats_its_packets_is_no_rival() {
    let mut wire = Wire::with(&[page("Bar", 1)]);
    wire.repeater = Some(ROUTER);
    assert_eq!(wire.run(5000).len(), 5);
    for _ in 0..40 {
        assert!(wire.ask(&query(BAR, A), 40000).is_some());
        wire.ask(&query(BAR, A), 5353);
        assert_eq!(wire.run(1500).len(), 1);
    }
    assert_eq!(wire.labels(), ["bar"]);
    assert!(wire.run(10_000).is_empty());
}

#[test]
fn the_echo_of_another_link_s_address_does_not_flush_this_link_s() {
    let mut wire = settled();
    let mut echo = answer(BAR, RData::A(Ipv4Addr::new(10, 0, 1, 1).into()));
    echo.answers[0].cache_flush = true;
    let sent = wire.prompt(&echo, ROUTER, false);
    assert_eq!(sent[0].message.answers[0].rdata, RData::A(Ipv4Addr::new(10, 0, 0, 1).into()));
    assert!(wire.prompt(&echo, ROUTER, false).is_empty());
}

#[test]
fn a_host_name_that_is_lost_late_takes_its_listing_with_it() {
    let mut wire = settled();
    let rival = answer(BAR, RData::A(PHONE.into()));
    assert!(wire.ask(&rival, 5353).is_none());
    assert!(!wire.run(300).is_empty(), "it probes before it gives up");
    let goodbye = &wire.prompt(&rival, PHONE, false)[0].message;
    assert_eq!(types(&goodbye.answers), [A, SRV, TXT, PTR]);
    assert!(goodbye.answers.iter().all(|record| record.ttl == 0 && !record.cache_flush));
    assert_eq!(goodbye.answers[1].name, name(BAR_PAGE));
    wire.run(5000);
    assert_eq!(wire.labels(), ["bar-2"]);
}

#[test]
fn a_rival_for_the_page_s_name_leaves_the_host_s_name_alone() {
    let mut wire = Wire::with(&[page("Bar", 1)]);
    wire.run(300);
    wire.ask(&answer(BAR_PAGE, RData::TXT("printer".try_into().unwrap())), 5353);
    let announcement = wire.run(5000).pop().unwrap();
    assert_eq!(wire.labels(), ["bar"]);
    let renamed = name(&["Bar (2)", "_http", "_tcp", "local"]);
    assert!(announcement.answers.iter().any(|record| record.name == renamed));
}

#[test]
fn where_every_name_is_taken_it_slows_down_and_says_so() {
    let mut wire = Wire::with(&[page("Bar", 1)]);
    let mut probes = 0;
    for _ in 0..6100 {
        for probe in wire.run(10) {
            let mut rival = answer(BAR, RData::A(PHONE.into()));
            rival.answers[0].name = probe.questions[0].qname.clone();
            wire.ask(&rival, 5353);
            probes += 1;
        }
    }
    assert!((16..=15 + 12).contains(&probes), "{probes}");
    assert!(wire.responders[0].0.is_hopeless(wire.now));
}

#[test]
fn a_goodbye_for_one_of_its_records_is_put_right() {
    let mut wire = settled();
    wire.ask(&query(HTTP, PTR), 5353);
    let mut goodbye = wire.run(2000).remove(0);
    goodbye.answers[0].ttl = 0;
    let sent = wire.prompt(&goodbye, PHONE, false);
    assert_eq!(sent[0].message.answers, goodbye.answers);
    assert_eq!(sent[0].message.answers[0].ttl, 4500);
}

#[test]
fn a_change_of_address_withdraws_only_the_old_address() {
    let wire = settled();
    let withdrawn = |successor| types(&wire.responders[0].0.goodbye(successor)[0].message.answers);
    let (moved, renamed) = (page("Bar", 2), page("Foyer", 1));
    assert_eq!(withdrawn(Some(&moved)), [A]);
    assert_eq!(withdrawn(Some(&renamed)), [A, SRV, TXT, PTR]);
}

#[test]
fn a_wish_for_unicast_is_met_while_the_caches_are_fresh() {
    let phone = SocketAddrV4::new(PHONE, 5353);
    let route = |packets: Vec<Outgoing>| -> Vec<_> {
        packets.iter().map(|packet| (packet.to, packet.message.id())).collect()
    };
    let mut wire = settled();
    let mut wish = query(BAR, A);
    wish.questions[0].unicast_response = true;
    assert_eq!(route(wire.prompt(&wish, PHONE, false)), [(phone, 7)]);
    wire.run(30_000);
    assert_eq!(route(wire.prompt(&query(BAR, A), PHONE, true)), [(phone, 7)]);
    assert_eq!(route(wire.prompt(&wish, PHONE, false)), [(GROUP, 0)]);
    wire.run(2000);
    let stranger = Ipv4Addr::new(169, 254, 0, 9);
    assert_eq!(route(wire.prompt(&wish, stranger, true)), []);
    assert_eq!(route(wire.prompt(&wish, stranger, false)), [(GROUP, 0)]);
}

#[test]
fn an_answer_has_what_was_asked_and_what_will_be_asked_next() {
    let mut wire = settled();
    for (labels, kind, answers, additional) in [
        (HTTP, PTR, &[PTR][..], &[A, SRV, TXT, NSEC][..]),
        (BAR_PAGE, SRV, &[SRV], &[A, NSEC]),
        (BAR_PAGE, TXT, &[TXT], &[]),
        (BAR_PAGE, A, &[NSEC], &[]),
        (&["_services", "_dns-sd", "_udp", "local"], PTR, &[PTR], &[]),
    ] {
        let at_once = wire.prompt(&query(labels, kind), PHONE, false).pop();
        assert_eq!(at_once.is_some(), kind != PTR, "only a shared record waits");
        let sent = at_once.map_or_else(|| wire.run(130).remove(0), |packet| packet.message);
        assert_eq!(types(&sent.answers), answers);
        assert_eq!(types(&sent.additional_records), additional);
        wire.run(2000);
    }
}

#[test]
fn an_answer_that_waits_is_dropped_once_its_asker_has_it() {
    let mut wire = settled();
    let mut browse = query(HTTP, PTR);
    browse.set_flags(PacketFlag::TRUNCATION);
    wire.ask(&browse, 5353);
    assert!(wire.run(390).is_empty());
    let listing = wire.run(2000).remove(0);

    let mut rest_of_query = Packet::new_query(0);
    rest_of_query.answers = listing.answers.clone();
    for follower in [rest_of_query, listing] {
        wire.ask(&browse, 5353);
        wire.ask(&follower, 5353);
        assert!(wire.run(2000).is_empty());
    }
}

#[test]
fn what_it_does_not_know_spoils_no_other_part_of_a_packet() {
    // The Z bit, three questions and one additional record.
    let header = b"\0\x07\0\x40\0\x03\0\0\0\0\0\x01";
    let unknown_type = b"\x03bar\x05local\0\x12\x34\0\x01";
    let unknown_class = b"\xC0\x0C\0\x01\0\x63";
    let address = b"\xC0\x0C\0\x01\0\x01";
    let damaged_nsec = b"\xC0\x0C\0\x2F\0\x01\0\0\0\x78\0\x04\xC0\x0C\0\xFF";
    let mut bytes = [&header[..], unknown_type, unknown_class, address, damaged_nsec].concat();
    let mut message = parse(&mut bytes).unwrap();
    let mut wire = settled();
    let reply = wire.ask(&message, 40000).unwrap();
    assert_eq!(types(&reply.answers), [A]);
    assert_eq!(reply.build_bytes_vec().unwrap()[12..][..15], unknown_type[..]);
    wire.ask(&message, 5353);
    assert_eq!(types(&wire.run(2000)[0].answers), [A, NSEC]);
    message.questions = vec![message.questions[1].clone()];
    assert!(wire.ask(&message, 40000).is_none(), "it has nothing of another class");
}

#[test]
fn a_plain_resolver_gets_no_more_than_512_bytes() {
    let mut flood = query(BAR, A);
    flood.questions = vec![flood.questions[0].clone(); 200];
    let reply = settled().ask(&flood, 40000).unwrap();
    assert!(reply.has_flags(PacketFlag::TRUNCATION) && reply.questions.len() == 1);
}

#[test]
fn names_may_point_to_others_but_not_in_a_circle() {
    let header = [0, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0, 0];
    let two = |second: &[u8]| [&header, &b"\x01a\x05local\0\0\x01\0\x01"[..], second].concat();
    let mut sound = two(b"\x03bar\xC0\x0E\0\x1C\x80\x01");
    let question = &parse(&mut sound).unwrap().questions[1];
    assert_eq!((&question.qname, question.qtype), (&name(BAR), AAAA.into()));
    assert!(parse(&mut two(b"\xC0\x19\0\x01\0\x01")).is_none());
    assert!(parse(&mut two(b"\x01a\xC0\x19\0\x01\0\x01")).is_none());
}

#[test]
fn after_seeded_noise_it_has_a_name_and_is_quiet() {
    let mut messages = Wire::with(&[page("Bar", 2)]).run(2000);
    messages.push(query(BAR, A));
    let mut sound = super::fuzz::seeds();
    sound.extend(messages.iter().map(|message| message.build_bytes_vec().unwrap()));
    let mut wire = settled();
    let mut random = fastrand::Rng::with_seed(5353);
    for _ in 0..5000 {
        let mut bytes = random.choice(&sound).unwrap().clone();
        for _ in 0..random.usize(..4) {
            let at = random.usize(..bytes.len());
            bytes[at] = if random.bool() { 0xC0 } else { random.u8(..) };
        }
        bytes.truncate(random.usize(..3 * bytes.len()));
        super::fuzz::play(&bytes);
        if let Some(message) = parse(&mut bytes) {
            wire.ask(&message, random.choice([5353, 40000]).unwrap());
        }
        wire.run(10);
    }
    wire.run(10_000);
    assert!(wire.labels()[0].starts_with("bar"));
    assert!(wire.run(10_000).is_empty());
}

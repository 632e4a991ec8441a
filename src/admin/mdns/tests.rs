use std::net::{Ipv4Addr, SocketAddrV4};
use std::time::{Duration, Instant};

use simple_dns::TYPE::{self, A, AAAA, PTR};
use simple_dns::rdata::RData;
use simple_dns::{CLASS, Packet, PacketFlag, Question};

use super::page::{Page, name};
use super::responder::NameResponder;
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

/// Responders whose links are all on one wire. Each hears everything, its own packets too.
struct Wire {
    responders: Vec<(NameResponder, Page)>,
    now: Instant,
}

impl Wire {
    fn with(pages: &[Page]) -> Self {
        fastrand::seed(1);
        let mut wire = Self { responders: Vec::new(), now: Instant::now() };
        pages.iter().for_each(|page| wire.add(page));
        wire
    }

    fn add(&mut self, page: &Page) {
        self.responders.push((NameResponder::new(page.clone(), self.now), page.clone()));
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
            for (source, packet) in packets {
                let bytes = packet.message.build_bytes_vec().unwrap();
                let message = Packet::parse(&bytes).unwrap();
                assert_eq!(message.answers, packet.message.answers);
                assert_eq!(message.name_servers, packet.message.name_servers);
                for (responder, _) in &mut self.responders {
                    for link in 0..2 {
                        responder.receive(
                            &message,
                            SocketAddrV4::new(source, 5353),
                            link,
                            self.now,
                        );
                    }
                }
                sent.extend((packet.link == 0).then_some(packet.message));
            }
        }
        sent
    }

    fn ask(&mut self, message: &Packet, port: u16) -> Option<Message> {
        let from = SocketAddrV4::new(PHONE, port);
        self.responders[0].0.receive(message, from, 0, self.now).map(|packet| packet.message)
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
    let long = page(&"é12 ".repeat(40), 1).names(10);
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
    assert!(matches!(sent[0].additional_records[0].rdata, RData::NSEC(_)));
    assert!(sent[0].build_bytes_vec().unwrap().ends_with(b"\x03bar\x05local\0\0\x01\x40"));
}

#[test]
fn a_browser_is_not_told_what_it_still_knows() {
    let mut wire = settled();
    let mut browse = query(&["_http", "_tcp", "local"], PTR);
    wire.ask(&browse, 5353);
    browse.answers.push(wire.run(2000)[0].answers[0].clone());
    wire.ask(&browse, 5353);
    assert!(wire.run(2000).is_empty());
    browse.answers[0].ttl = 100;
    wire.ask(&browse, 5353);
    assert_eq!(wire.run(2000).len(), 1);
}

#[test]
fn names_may_point_to_others_but_not_in_a_circle() {
    let header = [0, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0, 0];
    let two = |second: &[u8]| [&header, &b"\x01a\x05local\0\0\x01\0\x01"[..], second].concat();
    let sound = two(b"\x03bar\xC0\x0E\0\x1C\x80\x01");
    let question = &Packet::parse(&sound).unwrap().questions[1];
    assert_eq!((&question.qname, question.qtype), (&name(BAR), AAAA.into()));
    assert!(Packet::parse(&two(b"\xC0\x19\0\x01\0\x01")).is_err());
    assert!(Packet::parse(&two(b"\x01a\xC0\x19\0\x01\0\x01")).is_err());
}

#[test]
fn after_seeded_noise_it_has_a_name_and_is_quiet() {
    let mut sound = Wire::with(&[page("Bar", 2)]).run(2000);
    sound.push(query(BAR, A));
    let mut wire = settled();
    let mut random = fastrand::Rng::with_seed(5353);
    for _ in 0..5000 {
        let mut bytes = random.choice(&sound).unwrap().build_bytes_vec().unwrap();
        for _ in 0..random.usize(..4) {
            let at = random.usize(..bytes.len());
            bytes[at] = if random.bool() { 0xC0 } else { random.u8(..) };
        }
        bytes.truncate(random.usize(..3 * bytes.len()));
        if let Ok(message) = Packet::parse(&bytes) {
            wire.ask(&message, random.choice([5353, 40000]).unwrap());
        }
        wire.run(10);
    }
    wire.run(10_000);
    assert!(wire.labels()[0].starts_with("bar"));
    assert!(wire.run(10_000).is_empty());
}

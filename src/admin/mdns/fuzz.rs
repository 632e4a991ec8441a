//! What the fuzz target and the seeded test both do with arbitrary bytes.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::time::{Duration, Instant};

use super::answers::GROUP;
use super::page::{Attempt, Page};
use super::reading::parse;
use super::responder::{NameResponder, Origin, Outgoing};
use crate::host::interfaces::Interface;

const ASKER: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 99);

fn responder(now: Instant) -> NameResponder {
    let link = Interface {
        running: true,
        multicast: true,
        addresses: vec![([10, 0, 0, 1].into(), [255, 255, 255, 0].into())],
        ..Interface::default()
    };
    let page = Page::new("Bar", "bar", ([0, 0, 0, 0], 8080).into(), &[link]);
    NameResponder::new(page.expect("the link reaches the page"), Attempt::FIRST, now)
}

/// Runs the responder's timers until it is silent, and returns what it has sent.
fn run_out(responder: &mut NameResponder, now: &mut Instant) -> Vec<Outgoing> {
    let mut sent = Vec::new();
    for _ in 0..100 {
        let Some(due) = responder.next_due() else { return sent };
        *now = due.max(*now);
        sent.extend(responder.take_due(*now));
    }
    panic!("the responder does not fall silent");
}

/// The packets of a responder that starts, for the fuzzer to start from.
pub fn seeds() -> Vec<Vec<u8>> {
    let mut now = Instant::now();
    let sent = run_out(&mut responder(now), &mut now);
    sent.iter().flat_map(|packet| packet.message.build_bytes_vec_compressed()).collect()
}

/// A responder hears the datagram while it probes, and again once it has a name: from another
/// responder, and from a plain resolver.
pub fn play(bytes: &[u8]) {
    let mut datagram = bytes.to_vec();
    let Some(message) = parse(&mut datagram) else { return };
    let mut now = Instant::now();
    let mut responder = responder(now);
    now += Duration::from_millis(250);
    let mut sent = responder.take_due(now);
    for port in [GROUP.port(), GROUP.port(), 40_000] {
        let origin = Origin { from: SocketAddrV4::new(ASKER, port), link: 0, is_direct: false };
        sent.extend(responder.receive(&message, origin, now));
        sent.extend(run_out(&mut responder, &mut now));
        assert!(responder.label().is_some(), "one packet has left the host without a name");
    }
    for packet in sent {
        drop(packet.message.build_bytes_vec_compressed());
    }
}

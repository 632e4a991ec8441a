//! What ArtPollReply says, and who gets one when.

use std::net::Ipv4Addr;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use super::copies::RecentPackets;
use super::pollers::Pollers;
use super::reply::{NodeDescription, OutputPort};
use crate::console::rdm::fuzz::sealed;
use crate::console::rdm::packet::{RdmPacket, carrying};
use crate::input::Dropped;
use crate::input::arrival::Via;
use crate::input::artnet::{Indicators, Poll, paginate};
use crate::packets::{hex, padded};

const HERE: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 9);
const VIA: Via = Via { interface: 2, local: HERE, on_link: false };
const ALL: RangeInclusive<u16> = 0..=0x7FFF;

fn node(addresses: impl IntoIterator<Item = u16>, per_reply: usize) -> NodeDescription {
    let port = |address| OutputPort {
        id: 1,
        address,
        label: None,
        has_data: false,
        merging: false,
        ltp: false,
        failsafe: 0,
    };
    let ports: Vec<_> = addresses.into_iter().map(port).collect();
    NodeDescription {
        name: "Bar wall".into(),
        indicators: Indicators::Normal,
        remote_programming: false,
        rdm: false,
        maker: 0x7FF0,
        fault: None,
        web_page: true,
        pages: paginate(&ports, |port| port.address, per_reply),
    }
}

/// The Port-Addresses in each reply to a poll, as a console reads them.
fn advertised(node: &NodeDescription, targets: RangeInclusive<u16>) -> Vec<Vec<u16>> {
    let read = |page| {
        let reply = node.emit(page, HERE, [0; 6], 0);
        assert_eq!((reply.len(), usize::from(reply[211])), (239, page + 1));
        let address = |&low| u16::from_be_bytes([reply[18], reply[19] << 4 | low]);
        reply[190..][..reply[173].into()].iter().map(address).collect()
    };
    node.pages_for(&targets).into_iter().map(read).collect()
}

#[test]
fn reply_is_these_239_bytes() {
    let mut node = node([0, 0x1234], 1);
    let port = &mut node.pages[1][0];
    (port.label, port.failsafe) = (Some("Left".into()), 2);
    (port.has_data, port.merging, port.ltp) = (true, true, true);
    let version = [env!("CARGO_PKG_VERSION_MAJOR"), env!("CARGO_PKG_VERSION_MINOR")];
    let expected = [
        hex("4172742d4e657400 0021 0a000009 3619"),
        version.map(|part| part.parse().unwrap()).into(),
        // Net, Sub-Net, OEM, UBEA, Status1, ESTA
        hex("12 03 00ff 00 d0 f07f"),
        padded("Left", 18),
        padded("Bar wall", 64),
        padded("#0001 [0042] Running", 64),
        // NumPorts, PortTypes, GoodInput, GoodOutputA, SwIn, SwOut
        hex("0001 80000000 00000000 8a000000 00000000 04000000"),
        // AcnPriority, SwMacro, SwRemote, spare, Style, MAC, BindIp, BindIndex, Status2
        hex("00 00 00 000000 00 020304050607 0a000009 02 09"),
        // GoodOutputB, Status3, DefaultRespUID, User, RefreshRate, filler
        hex("b0000000 80 000000000000 0000 002c 0000000000000000000000"),
    ];
    assert_eq!(node.emit(1, HERE, [2, 3, 4, 5, 6, 7], 10_042), expected.concat());
}

#[test]
fn reply_tells_of_locate_remote_programming_a_fault_and_a_closed_page() {
    let mut node = node([0], 1);
    (node.indicators, node.remote_programming) = (Indicators::Locate, true);
    (node.fault, node.web_page) = (Some("Output fault: bus b".into()), false);
    let reply = node.emit(0, HERE, [0; 6], 1);
    assert_eq!((reply[23], reply[212]), (0x60, 0x08));
    assert!(reply[108..].starts_with(b"#0002 [0001] Output fault: bus b\0"));
}

#[test]
fn long_names_are_cut_at_a_character_and_terminated() {
    let reply = NodeDescription { name: "é".repeat(40), ..node([0], 1) }.emit(0, HERE, [0; 6], 0);
    assert_eq!(reply[26..108], [padded(&"é".repeat(8), 18), padded(&"é".repeat(31), 64)].concat());
}

#[test]
fn reply_claims_rdm_and_a_programmable_failsafe_only_when_it_has_them() {
    let claims = |node: NodeDescription| {
        let reply = node.emit(0, HERE, [0; 6], 1);
        [reply[23] & 0x02, reply[213], reply[217]]
    };
    assert_eq!(claims(node([0], 1)), [0, 0xB0, 0]);
    assert_eq!(claims(NodeDescription { rdm: true, ..node([0], 1) }), [0x02, 0x30, 0]);
    assert_eq!(
        claims(NodeDescription { remote_programming: true, ..node([0], 1) }),
        [0, 0xB0, 0x20]
    );
}

#[test]
fn targeted_poll_is_answered_for_its_range_with_both_ends() {
    let node = node([0, 5, 6, 0x7FFF], 1);
    assert_eq!(advertised(&node, ALL), [[0], [5], [6], [0x7FFF]]);
    assert_eq!(advertised(&node, 5..=6), [[5], [6]]);
    assert_eq!(advertised(&node, 1..=4).len(), 0);
}

#[test]
fn four_ports_share_a_reply_only_within_one_sub_net() {
    let replies = advertised(&node([0, 16, 1, 2, 3, 4], 4), ALL);
    assert_eq!(replies, [vec![0, 1, 2, 3], vec![16], vec![4]]);
}

#[test]
fn past_255_universes_four_share_each_reply_up_to_1020() {
    for (universes, replies, listed) in [(255, 255, 255), (256, 64, 256), (1024, 255, 1020)] {
        let pages = advertised(&node(0..universes, 1), ALL);
        assert_eq!((pages.len(), pages.concat()), (replies, (0..listed).collect()));
    }
}

#[test]
fn node_without_universes_can_still_be_found() {
    assert_eq!(advertised(&node([], 1), ALL), [[0; 0]]);
    assert_eq!(advertised(&node([], 1), 0..=9).len(), 0);
}

fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

fn ask(pollers: &mut Pollers, host: u8, poll: Poll, now: Instant) -> Result<(), Dropped> {
    pollers.poll([10, 0, 0, host].into(), VIA, poll, ms(100), now)
}

fn plain(targets: RangeInclusive<u16>) -> Poll {
    Poll { reply_on_change: false, targets }
}

#[test]
fn console_that_polls_without_pause_is_answered_every_300_ms() {
    let (mut pollers, start) = (Pollers::default(), Instant::now());
    let answered = (0..=1000).filter(|&time| {
        ask(&mut pollers, 1, plain(ALL), start + ms(time)).unwrap();
        !pollers.take_due(start + ms(time)).is_empty()
    });
    assert_eq!(answered.collect::<Vec<_>>(), [100, 400, 700, 1000]);
}

#[test]
fn targeted_polls_in_a_burst_are_all_answered() {
    let (mut pollers, now) = (Pollers::default(), Instant::now());
    ask(&mut pollers, 1, plain(7..=7), now).unwrap();
    ask(&mut pollers, 1, plain(3..=3), now + ms(50)).unwrap();
    assert_eq!(pollers.next_due(), Some(now + ms(100)));
    assert_eq!(pollers.take_due(now + ms(100))[0].targets, 3..=7);
}

#[test]
fn thirty_third_console_is_answered_once_the_others_have_been() {
    let (mut pollers, now) = (Pollers::default(), Instant::now());
    (0..32).for_each(|host| ask(&mut pollers, host, plain(ALL), now).unwrap());
    assert_eq!(ask(&mut pollers, 32, plain(ALL), now), Err(Dropped::Busy));
    assert_eq!(pollers.take_due(now + ms(100)).len(), 32);
    assert_eq!(ask(&mut pollers, 32, plain(ALL), now + ms(400)), Ok(()));
}

#[test]
fn news_goes_to_a_console_for_a_minute_or_until_it_polls_without_the_flag() {
    let (mut pollers, now) = (Pollers::default(), Instant::now());
    let told = |pollers: &Pollers, time| -> Vec<_> {
        pollers.subscribers(now + ms(time)).map(|console| console.targets).collect()
    };
    ask(&mut pollers, 1, Poll { reply_on_change: true, targets: 3..=4 }, now).unwrap();
    pollers.confirm([10, 0, 0, 1].into(), VIA, now + ms(1000)).unwrap();
    assert_eq!((told(&pollers, 59_999), told(&pollers, 60_000)), (vec![3..=4], vec![]));
    ask(&mut pollers, 1, plain(ALL), now + ms(2000)).unwrap();
    assert_eq!(told(&pollers, 2000), []);
}

#[test]
fn poll_heard_by_cable_and_again_by_wifi_is_answered_once_by_cable() {
    let wifi = Via { interface: VIA.interface + 1, ..VIA };
    let console = [10, 0, 0, 1].into();
    // The copy comes before the reply is due, or after it has gone.
    for delay in [10, 300] {
        let mut pollers = Pollers::default();
        let start = Instant::now();
        let mut answered = Vec::new();
        for time in 0..9000 {
            let now = start + ms(time);
            // The cable is pulled before the third poll.
            if time % 3000 == 0 && time < 6000 {
                pollers.poll(console, VIA, plain(ALL), ms(delay), now).unwrap();
            }
            if time % 3000 == 100 {
                pollers.poll(console, wifi, plain(ALL), ms(delay), now).unwrap();
            }
            answered.extend(pollers.take_due(now).into_iter().map(|recipient| recipient.via));
        }
        assert_eq!(answered, [VIA, VIA, wifi]);
    }
}

#[test]
fn an_rdm_packet_is_a_copy_only_on_another_interface_and_for_a_second() {
    let get = RdmPacket::parse(&carrying(1, &sealed([1; 6], 0, &[0x20, 1, 0x20]))).unwrap();
    let tables = RdmPacket::Tables(vec![1]);
    let start = Instant::now();
    let mut recent = RecentPackets::default();
    let mut is_copy = |packet, host: u8, interface, ms| {
        recent.is_copy(
            packet,
            [10, 0, 0, host].into(),
            interface,
            start + Duration::from_millis(ms),
        )
    };
    assert!(!is_copy(&get, 1, 2, 0) && !is_copy(&get, 1, 2, 10));
    assert!(is_copy(&get, 1, 3, 300) && is_copy(&get, 7, 3, 310));
    assert!(!is_copy(&get, 1, 3, 1010));
    assert!(!is_copy(&tables, 1, 2, 2000) && is_copy(&tables, 1, 3, 2000));
    assert!(!is_copy(&tables, 7, 3, 2000), "another console asks for the same tables");
}

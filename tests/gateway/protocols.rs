//! The gateway as consoles meet it: discovery, remote programming, loss, and bad input.

use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::time::Duration;

use serde_json::{Value, json};

use crate::harness::{Ledgate, ONE_CHIP, eventually};
use crate::packets::*;

const REPLY_ON_CHANGE: u8 = 0x02;
const REMOTE: &str = "remote_programming = true\n";
const SECOND_UNIVERSE: &str = "[[universe]]\nid = 2\nartnet = \"1:2:3\"\nlabel = \"Stage left, \
                               upper truss\"\nmerge = \"ltp\"\non_loss = \"off\"\n";

/// A console on a loopback address of its own, since replies always go to port 6454.
pub struct Console {
    socket: UdpSocket,
    node: SocketAddr,
}

impl Console {
    pub fn new(ledgate: &Ledgate) -> Self {
        let socket = eventually("port 6454 is free on a loopback address", || {
            let [a, b, c] = [(); 3].map(|()| fastrand::u8(1..255));
            UdpSocket::bind((Ipv4Addr::new(127, a, b, c), 6454)).ok()
        });
        socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        Self { socket, node: ledgate.port("artnet") }
    }

    pub fn send(&self, packet: &[u8]) {
        self.socket.send_to(packet, self.node).unwrap();
    }

    pub fn receive(&self) -> Vec<u8> {
        let mut bytes = [0; 1500];
        let (length, from) = self.socket.recv_from(&mut bytes).expect("no answer");
        assert_eq!(from, self.node);
        bytes[..length].to_vec()
    }

    /// Sends an ArtAddress to a node with this many replies to give. It has been carried out on
    /// return.
    pub fn program(&self, request: ArtAddress, replies: usize) {
        self.send(&request.bytes());
        for _ in 0..replies {
            self.reply();
        }
    }

    fn reply(&self) -> Reply {
        let bytes = self.receive();
        assert_eq!((bytes.len(), &bytes[..10]), (239, &b"Art-Net\0\0\x21"[..]));
        Reply(bytes)
    }

    fn ask<const N: usize>(&self, packet: &[u8]) -> [Reply; N] {
        self.send(packet);
        [(); N].map(|()| self.reply())
    }

    /// Sends an ArtAddress to a node that has one universe. It has been carried out on return.
    fn command(&self, command: u8) -> Reply {
        let [reply] = self.ask(&ArtAddress { command, ..ART_ADDRESS }.bytes());
        reply
    }
}

struct Reply(Vec<u8>);

impl Reply {
    fn port_addresses(&self) -> Vec<u16> {
        let high = u16::from(self.0[18]) << 8 | u16::from(self.0[19]) << 4;
        self.0[190..190 + usize::from(self.0[173])].iter().map(|&n| high | u16::from(n)).collect()
    }

    fn names(&self) -> [&str; 2] {
        [26..44, 44..108].map(|at| str::from_utf8(&self.0[at]).unwrap().trim_end_matches('\0'))
    }

    fn bind_index(&self) -> u8 {
        self.0[211]
    }

    fn good_output(&self) -> u8 {
        self.0[182]
    }

    fn indicators(&self) -> u8 {
        self.0[23] >> 6
    }

    fn failsafe(&self) -> u8 {
        self.0[217] >> 6
    }
}

#[track_caller]
fn expect_status(ledgate: &Ledgate, pointer: &str, value: Value) -> Value {
    eventually(&format!("{pointer} is {value}"), || {
        Some(ledgate.status()).filter(|status| status.pointer(pointer) == Some(&value))
    })
}

#[test]
fn poll_is_answered_for_every_art_net_universe_at_the_pollers_port_6454() {
    let sacn_only = "[[universe]]\nid = 3\nsacn = 3\n";
    let name = "[node]\nname = \"Bar wall\"\n";
    let ledgate = Ledgate::run(&format!("{name}{sacn_only}{ONE_CHIP}{SECOND_UNIVERSE}"));
    let console = Console::new(&ledgate);
    let other_port = UdpSocket::bind((console.socket.local_addr().unwrap().ip(), 0)).unwrap();
    other_port.send_to(&art_poll(0), console.node).unwrap();
    let replies = [console.reply(), console.reply()];
    let told = replies.each_ref().map(|reply| {
        assert_eq!(reply.0[10..14], [127, 0, 0, 1]);
        assert_eq!(reply.0[212] & 1, 0, "a page on loopback is not offered");
        let state = (reply.good_output(), reply.failsafe());
        (reply.bind_index(), reply.port_addresses(), reply.names(), state)
    });
    assert_eq!(told[0], (1, vec![0], ["Bar wall", "Bar wall"], (0, 0)));
    assert_eq!(told[1], (2, vec![0x123], ["Stage left, upper", "Bar wall"], (0x02, 1)));
}

#[test]
fn targeted_poll_is_answered_only_for_the_universes_asked_about() {
    let ledgate = Ledgate::run(&format!("{ONE_CHIP}{SECOND_UNIVERSE}"));
    let console = Console::new(&ledgate);
    // A reply too many would be read in place of the next one.
    for (bottom, top, port_address) in [(1, 0x123, 0x123), (0, 0x122, 0), (0x123, 0x123, 0x123)] {
        let [reply] = console.ask(&art_poll_targeted(bottom, top));
        assert_eq!(reply.port_addresses(), [port_address]);
    }
}

#[test]
fn four_universes_share_a_reply_where_that_is_asked_for() {
    let universes: String =
        (0..5).map(|n| format!("[[universe]]\nid = {n}\nartnet = {n}\n")).collect();
    let ledgate = Ledgate::run(&format!("ports_per_reply = 4\n{universes}"));
    let replies: [_; 2] = Console::new(&ledgate).ask(&art_poll(0));
    assert_eq!(replies.map(|reply| reply.port_addresses()), [vec![0, 1, 2, 3], vec![4]]);
}

#[test]
fn console_that_asks_is_told_of_changes_and_one_that_does_not_is_left_alone() {
    let ledgate = Ledgate::run(&format!("{ONE_CHIP}{SECOND_UNIVERSE}"));
    let (curious, quiet) = (Console::new(&ledgate), Console::new(&ledgate));
    quiet.ask::<2>(&art_poll(0));
    curious.ask::<2>(&art_poll(REPLY_ON_CHANGE));
    for (desk, good_output) in [(&curious, 0x82), (&quiet, 0x8A)] {
        desk.send(&art_dmx(0x123, &[1]));
        let news = curious.reply();
        assert_eq!((news.bind_index(), news.good_output()), (2, good_output));
    }
    let [next] = quiet.ask(&art_poll_targeted(0, 0));
    assert_eq!(next.bind_index(), 1);
}

#[test]
fn without_remote_programming_art_address_is_answered_and_saves_and_flashes_nothing() {
    let ledgate = Ledgate::run(ONE_CHIP);
    let (console, file) = (Console::new(&ledgate), ledgate.file());
    let [before] = console.ask(&art_poll(0));
    let names = ArtAddress { port_name: b"Left", long_name: b"Wall", ..ART_ADDRESS };
    for command in [0x10, 0x0A, 0x0C] {
        console.send(&art_dmx(0, &[80]));
        let [reply] = console.ask(&ArtAddress { net: 0x81, command, ..names }.bytes());
        assert_eq!((reply.names(), reply.port_addresses()), (before.names(), vec![0]));
        assert_eq!((reply.good_output() & 0x02, reply.failsafe()), (0, 0));
    }
    assert_eq!(console.command(0x04).indicators(), 0b01);
    let status = ledgate.status();
    assert_eq!((&status["locate"], &status["test"]), (&json!(true), &Value::Null));
    assert_eq!(ledgate.file(), file);
}

#[test]
fn cancel_merge_and_clear_need_no_remote_programming() {
    let ledgate = Ledgate::run(ONE_CHIP);
    let (one, other) = (Console::new(&ledgate), Console::new(&ledgate));
    eventually("both desks merge", || {
        one.send(&art_dmx(0, &[10, 0]));
        other.send(&art_dmx(0, &[0, 20]));
        ledgate.shown("a").starts_with(&[10, 20]).then_some(())
    });
    one.command(0x01);
    one.send(&art_dmx(0, &[10, 0]));
    ledgate.expect("a", &[10, 0]);
    one.command(0x90);
    ledgate.expect("a", &[0, 0]);
}

#[test]
fn remote_programming_renames_and_readdresses_one_universe_for_good() {
    let ledgate = Ledgate::run(&format!("{REMOTE}{SECOND_UNIVERSE}{ONE_CHIP}"));
    let address = ArtAddress {
        bind_index: 2,
        net: 0x82,
        subnet: 0x83,
        sw_out: [0x84; 4],
        port_name: b"\"Left\"\\",
        long_name: b"B\xFChne\n[x]",
        command: 0x10,
    };
    let confirmed = Console::new(&ledgate).ask(&address.bytes());
    let ledgate = ledgate.restart();
    let console = Console::new(&ledgate);
    for [first, second] in [confirmed, console.ask(&art_poll(0))] {
        assert_eq!((first.port_addresses(), first.names()[0]), (vec![0x123], "Stage left, upper"));
        assert_eq!((second.port_addresses(), second.good_output()), (vec![0x234], 0x02));
        assert_eq!(second.names(), ["\"Left\"\\", "B\u{FFFD}hne\u{FFFD}[x]"]);
    }
    console.send(&art_dmx(0x234, &[77]));
    ledgate.expect("a", &[77]);
}

#[test]
fn console_that_sends_back_what_it_was_told_changes_nothing() {
    let ledgate = Ledgate::run(&format!("{REMOTE}{SECOND_UNIVERSE}"));
    let (console, file) = (Console::new(&ledgate), ledgate.file());
    for command in [0x10, 0x09] {
        let port_name = b"Stage left, upper";
        console.ask::<1>(&ArtAddress { net: 0x81, port_name, command, ..ART_ADDRESS }.bytes());
    }
    assert_eq!(ledgate.file(), file);
    assert!(!ledgate.log().contains("new configuration"));
}

#[test]
fn address_that_another_universe_has_is_refused_and_logged_once() {
    let ledgate = Ledgate::run(&format!("{REMOTE}{ONE_CHIP}{SECOND_UNIVERSE}"));
    let (console, file) = (Console::new(&ledgate), ledgate.file());
    let taken = ArtAddress { net: 0x81, subnet: 0x82, sw_out: [0x83; 4], ..ART_ADDRESS };
    for _ in 0..3 {
        let [first, _] = console.ask(&taken.bytes());
        assert_eq!(first.port_addresses(), [0]);
    }
    assert!(ledgate.status()["notices"].to_string().contains("ArtAddress was refused"));
    ledgate.expect_log("refused");
    assert_eq!((ledgate.log().matches("refused").count(), ledgate.file()), (1, file));
}

#[test]
fn with_remote_programming_locate_blinks_the_rig_until_it_is_ended() {
    let ledgate = Ledgate::run(&format!("{REMOTE}{ONE_CHIP}"));
    let console = Console::new(&ledgate);
    console.command(0x04);
    eventually("the rig lights", || (ledgate.shown("a")[0] > 0).then_some(()));
    assert_eq!(console.command(0x02).indicators(), 0b11);
    let status = ledgate.status();
    assert_eq!((&status["locate"], &status["test"]), (&json!(false), &Value::Null));
    ledgate.expect("a", &[0; 24]);
}

#[test]
fn scene_recorded_from_a_console_shows_on_loss_and_after_a_restart() {
    let ledgate = Ledgate::run(&format!("{REMOTE}{ONE_CHIP}"));
    let console = Console::new(&ledgate);
    ledgate.send("sacn", &SACN.with(&[11, 0, 33]));
    ledgate.expect("a", &[11, 0, 33]);
    console.command(0x0C);
    assert_eq!(console.command(0x0B).failsafe(), 3);
    let ledgate = ledgate.restart();
    // No desk turns up, so the scene comes by itself.
    ledgate.expect("a", &[11, 0, 33]);
    eventually("a desk takes over", || {
        ledgate.send("sacn", &Sacn { sequence: fastrand::u8(..100), ..SACN }.with(&[200; 3]));
        ledgate.shown("a").starts_with(&[200; 3]).then_some(())
    });
    ledgate.send("sacn", &Sacn { sequence: 101, options: 0x40, ..SACN }.with(&[]));
    ledgate.expect("a", &[11, 0, 33]);
}

#[test]
fn status_and_metrics_show_the_sources_their_loss_and_what_nothing_listens_to() {
    let ledgate = Ledgate::run(ONE_CHIP);
    let main = Sacn { priority: 150, name: b"Main desk", sync: 9, ..SACN };
    let mut sequence = 0u8;
    // The desks keep sending, so that a slow machine cannot time them out.
    let (status, metrics) = eventually("both desks are heard", || {
        sequence = sequence.wrapping_add(1);
        ledgate.send("sacn", &Sacn { sequence, ..main }.with(&[1]));
        ledgate.send("sacn", &sacn_sync(1, 9, sequence));
        ledgate.send("artnet", &art_dmx(0, &[2]));
        let (status, metrics) = (ledgate.status(), ledgate.get("/metrics").body);
        let series = [
            "universe_sources{universe=\"1\",protocol=\"artnet\"} 1",
            "universe_synced{universe=\"1\"} 1",
            "universe_winning_priority{universe=\"1\"} 150",
        ];
        let universe = &status["universes"][0];
        let ready = universe["sync"] == "synced" && universe["sources"][1].is_object();
        (ready && series.iter().all(|line| metrics.contains(line))).then_some((status, metrics))
    });
    assert!(metrics.contains("ledgate_universe_live{universe=\"1\"} 1"));
    for source in status["universes"][0]["sources"].as_array().unwrap() {
        let told = ["name", "address", "priority", "winning", "sync_address"].map(|k| &source[k]);
        let expected = match source["protocol"].as_str() {
            Some("sacn") => json!(["Main desk", "127.0.0.1", 150, true, 9]),
            _ => json!(["", "127.0.0.1", 100, false, null]),
        };
        assert_eq!(json!(told), expected);
        assert!(source["rate_hz"].as_f64().unwrap() > 0.0);
    }

    ledgate.send("artnet", &art_dmx(1, &[2]));
    expect_status(&ledgate, "/unheard/0/universe", json!(1));
    assert_eq!(ledgate.metric("ledgate_unheard_universes"), Some(1.0));
    ledgate.send("sacn", &sacn_discovery(1, b"Main desk", &[1, 7]));
    expect_status(&ledgate, "/announced/0/universes", json!([1, 7]));

    let status = expect_status(&ledgate, "/universes/0/state", json!("lost"));
    assert_eq!(status["universes"][0]["sources"], json!([]));
    assert_eq!(ledgate.metric("ledgate_universe_lost{universe=\"1\"}"), Some(1.0));
}

#[test]
fn flood_of_junk_is_counted_by_reason_and_logs_nothing() {
    let ledgate = Ledgate::run(ONE_CHIP);
    let (console, mut rng) = (Console::new(&ledgate), fastrand::Rng::with_seed(1));
    console.send(&art_dmx(0, &[80]));
    ledgate.expect("a", &[80]);
    let log = ledgate.log();
    let mut draft = SACN.with(&[255; 24]);
    draft[21] = 3;
    let junk = [
        ("artnet", "foreign", (0..4000).map(|_| rng.u8(..)).collect()),
        ("artnet", "malformed", art_dmx(0, &[])[..15].to_vec()),
        ("artnet", "unsupported", art(0x8400, &[0; 30])),
        ("artnet", "unheard_universe", art_dmx(9, &[255])),
        ("sacn", "foreign", Vec::new()),
        ("sacn", "malformed", SACN.with(&[255; 24])[..130].to_vec()),
        ("sacn", "draft_e131", draft),
        ("sacn", "preview", Sacn { options: 0x80, ..SACN }.with(&[255])),
    ];
    for (protocol, reason, datagram) in junk {
        let port = ledgate.port(protocol);
        let series =
            format!("ledgate_packets_dropped_total{{protocol=\"{protocol}\",reason=\"{reason}\"}}");
        // In bursts that the smallest socket buffer holds, so that each one is counted.
        for burst in 1..=20 {
            (0..20).for_each(|_| drop(console.socket.send_to(&datagram, port)));
            let counted = || ledgate.metric(&series) == Some(f64::from(20 * burst));
            eventually(&series, || counted().then_some(()));
        }
    }
    assert_eq!(console.ask::<1>(&art_poll(0))[0].port_addresses(), [0]);
    assert_eq!((ledgate.shown("a")[0], ledgate.log()), (80, log));
}

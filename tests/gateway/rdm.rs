//! RDM as a console meets it: tables, answers, saving and identifying.

use std::fs;

use serde_json::json;

use crate::harness::{Ledgate, ONE_CHIP, eventually};
use crate::packets::{art, art_dmx};
use crate::protocols::Console;

const GET: u8 = 0x20;
pub const SET: u8 = 0x30;
const QUEUED_MESSAGE: u16 = 0x0020;
const DEVICE_INFO: u16 = 0x0060;
const LABEL: u16 = 0x0082;
pub const ADDRESS: u16 = 0x00F0;
pub const IDENTIFY: u16 = 0x1000;
pub const REMOTE: &str = "remote_programming = true\n";

pub type Uid = [u8; 6];

/// Two RGB fixtures on chip `a`, at slots 1 and 4 of Art-Net 0, and an empty Art-Net 1.
pub fn rig(artnet_keys: &str) -> String {
    let second = "[[patch]]\nuniverse = 1\nslot = 4\nchip = \"a\"\nchannel = 4\ncount = 3\n";
    let first = ONE_CHIP.replace("count = 24", "count = 3 # by the door");
    format!("{artnet_keys}{first}{second}[[universe]]\nid = 2\nartnet = 1\n")
}

fn table_request(addresses: &[u8]) -> Vec<u8> {
    art(0x8000, &[&[0; 11][..], &[addresses.len() as u8], addresses].concat())
}

fn request(to: Uid, class: u8, pid: u16, data: &[u8]) -> Vec<u8> {
    let mut message = vec![0xCC, 1, 24 + data.len() as u8];
    message.extend(to);
    message.extend([0x7A, 0x70, 0, 0, 0, 9, 0, 1, 0, 0, 0, class]);
    message.extend(pid.to_be_bytes());
    message.push(data.len() as u8);
    message.extend(data);
    message.extend(message.iter().map(|&byte| u16::from(byte)).sum::<u16>().to_be_bytes());
    art(0x8300, &[&[1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0][..], &message[1..]].concat())
}

#[derive(Debug, PartialEq)]
pub enum Answer {
    Ack(Vec<u8>),
    Nack(u8),
    Timer,
}

pub const DONE: Answer = Answer::Ack(Vec::new());

impl Console {
    fn next_table(&self) -> Vec<Uid> {
        let packet = self.receive();
        assert_eq!(packet[8..10], [0, 0x81]);
        packet[28..].as_chunks().0.to_vec()
    }

    pub fn discover<const N: usize>(&self) -> [Uid; N] {
        self.send(&table_request(&[0]));
        self.next_table().try_into().unwrap()
    }

    /// Asks, and after an ACK_TIMER collects the outcome.
    pub fn rdm(&self, to: Uid, class: u8, pid: u16, data: &[u8]) -> Answer {
        self.send(&request(to, class, pid, data));
        match self.next_answer(to) {
            Answer::Timer => self.collect(to, pid),
            answer => answer,
        }
    }

    /// The outcome of a SET of `pid` that was answered with ACK_TIMER.
    fn collect(&self, from: Uid, pid: u16) -> Answer {
        eventually("the SET has an outcome", || {
            self.send(&request(from, GET, QUEUED_MESSAGE, &[2]));
            let packet = self.receive();
            let answer = read_answer(&packet, from);
            let is_of_set = packet[43] == SET + 1 && packet[44..46] == pid.to_be_bytes();
            assert_eq!(is_of_set, answer != Answer::Timer, "{packet:x?}");
            is_of_set.then_some(answer)
        })
    }

    fn next_answer(&self, from: Uid) -> Answer {
        read_answer(&self.receive(), from)
    }
}

fn read_answer(packet: &[u8], from: Uid) -> Answer {
    assert_eq!((&packet[8..10], &packet[32..38]), (&[0, 0x83][..], &from[..]));
    let data = &packet[47..packet.len() - 2];
    match packet[39] {
        0 => Answer::Ack(data.to_vec()),
        1 => Answer::Timer,
        _ => Answer::Nack(data[1]),
    }
}

#[test]
fn each_port_has_a_table_that_matches_its_poll_reply() {
    let ledgate = Ledgate::run(&rig("rdm_maker = 0x1234\n"));
    let console = Console::new(&ledgate);
    console.send(&table_request(&[9, 1, 0]));
    let [full, empty] = [(); 2].map(|()| console.receive());
    assert_eq!(full[20..30], [1, 0, 0, 0, 0, 2, 0, 2, 0x12, 0x34]);
    assert_eq!(empty[20..], [2, 0, 0, 1, 0, 0, 0, 0]);

    console.send(&art(0x2000, &[0, 0]));
    let reply = console.receive();
    assert_eq!((reply[211], reply[23] & 0x02, reply[213] & 0x80), (1, 0x02, 0));
    assert_eq!(reply[24..26], [0x34, 0x12], "the maker, low byte first");
}

#[test]
fn with_rdm_off_nothing_answers_and_the_poll_reply_says_so() {
    let ledgate = Ledgate::run(&rig(""));
    let console = Console::new(&ledgate);
    let [first, _] = console.discover();
    let text = ledgate.file().replace("[artnet]\n", "[artnet]\nrdm = false\n");
    assert_eq!(ledgate.request("PUT /api/v1/config", &[], text).status, 200);
    console.send(&table_request(&[0]));
    console.send(&request(first, GET, ADDRESS, &[]));
    let dropped = "ledgate_packets_dropped_total{protocol=\"artnet\",reason=\"unsupported\"}";
    eventually("it is dropped", || (ledgate.metric(dropped) == Some(1.0)).then_some(()));
    console.send(&art(0x2000, &[0, 0]));
    let reply = console.receive();
    assert_eq!((reply[9], reply[23] & 0x02, reply[213] & 0x80), (0x21, 0, 0x80));
}

#[test]
fn by_default_a_console_may_read_and_not_set() {
    let ledgate = Ledgate::run(&rig(""));
    let before = ledgate.file();
    let console = Console::new(&ledgate);
    let [_, second] = console.discover();
    assert_eq!(console.rdm(second, SET, ADDRESS, &[0, 9]), Answer::Nack(4));
    assert_eq!(console.rdm(second, SET, IDENTIFY, &[1]), Answer::Nack(4));
    assert_eq!(console.rdm(second, GET, ADDRESS, &[]), Answer::Ack(vec![0, 4]));
    assert!(ledgate.file() == before && ledgate.status()["test"].is_null());
}

#[test]
fn a_new_address_is_live_and_saved_and_the_uids_stay() {
    let ledgate = Ledgate::run(&rig(REMOTE));
    let console = Console::new(&ledgate);
    let uids @ [first, second] = console.discover();
    // They change places, so that neither is known by its slot.
    assert_eq!(console.rdm(first, SET, ADDRESS, &[0, 4]), DONE);
    assert_eq!(console.rdm(second, SET, ADDRESS, &[0, 1]), DONE);
    console.send(&art_dmx(0, &[1, 2, 3, 4, 5, 6]));
    ledgate.expect("a", &[4, 5, 6, 1, 2, 3]);
    assert!(ledgate.file().contains("# by the door"));

    let ledgate = ledgate.restart();
    let console = Console::new(&ledgate);
    assert_eq!(console.discover(), uids);
    assert_eq!(console.rdm(first, GET, ADDRESS, &[]), Answer::Ack(vec![0, 4]));

    let [other, _] = Console::new(&Ledgate::run(&rig(""))).discover();
    assert!(!uids.contains(&other), "another gateway has other UIDs");
}

#[test]
fn a_hand_edit_is_not_overwritten_and_the_page_says_why() {
    let ledgate = Ledgate::run(&rig(REMOTE));
    let console = Console::new(&ledgate);
    let [first, _] = console.discover();
    let edited = ledgate.file() + "# a note\n";
    fs::write(ledgate.path("ledgate.toml"), &edited).unwrap();
    assert_eq!(console.rdm(first, SET, ADDRESS, &[0, 9]), Answer::Nack(4));
    assert_eq!(ledgate.file(), edited);
    assert!(ledgate.status()["notices"].to_string().contains("RDM change was refused"));
}

#[test]
fn fixtures_blink_until_each_is_told_to_stop_even_across_a_new_address() {
    let ledgate = Ledgate::run(&rig(REMOTE));
    let console = Console::new(&ledgate);
    let [first, second] = console.discover();
    let blinking = || ledgate.status()["test"]["fixtures"].clone();
    assert_eq!(console.rdm(second, SET, IDENTIFY, &[1]), DONE);
    ledgate.expect("a", &[0, 0, 0, 127, 127, 127, 0]);
    assert_eq!(console.rdm(first, SET, IDENTIFY, &[1]), DONE);
    assert_eq!(console.rdm(first, SET, ADDRESS, &[0, 9]), DONE);
    assert_eq!(blinking(), json!([1, 2]));
    assert_eq!(console.rdm(second, SET, IDENTIFY, &[0]), DONE);
    assert_eq!(console.rdm(second, GET, IDENTIFY, &[]), Answer::Ack(vec![0]));
    assert_eq!(console.rdm(first, GET, IDENTIFY, &[]), Answer::Ack(vec![1]));
    console.send(&request([0xFF; 6], SET, IDENTIFY, &[0]));
    eventually("all have stopped", || blinking().is_null().then_some(()));

    ledgate.send_json("PUT /api/v1/test", json!({"pattern": "solid"}));
    assert_eq!(console.rdm(first, SET, IDENTIFY, &[0]), DONE);
    assert_eq!(ledgate.status()["test"]["pattern"], "solid");
}

#[test]
fn a_console_that_asked_is_told_when_the_fixtures_change() {
    let ledgate = Ledgate::run(&rig(""));
    let console = Console::new(&ledgate);
    let [_, second] = console.discover();
    let row = json!({"number": 2, "universe": 1, "slot": 9, "chip": "a"});
    assert_eq!(ledgate.send_json("PUT /api/v1/setup", json!({"patch": [row]})).status, 200);
    assert_eq!(console.next_table(), [second]);
}

#[test]
fn a_run_of_changes_is_paced_and_pushes_out_no_saved_version() {
    let ledgate = Ledgate::run(&rig(REMOTE));
    let original = ledgate.file();
    let console = Console::new(&ledgate);
    let [first, _] = console.discover();
    let start = std::time::Instant::now();
    for address in 11..=31 {
        assert_eq!(console.rdm(first, SET, ADDRESS, &[0, address]), DONE);
    }
    // A slow machine only makes this truer.
    assert!(start.elapsed().as_secs_f64() >= 2.0, "21 saves took {:?}", start.elapsed());
    let kept = fs::read_dir(ledgate.path("ledgate.toml.versions")).unwrap();
    let mut kept: Vec<_> = kept.map(|file| file.unwrap().path()).collect();
    kept.sort();
    let kept: Vec<_> = kept.iter().map(|path| fs::read_to_string(path).unwrap()).collect();
    assert_eq!(kept, [original, ledgate.file()]);
}

/// 64 RGB fixtures on Art-Net 0.
fn many_fixtures() -> Ledgate {
    let mut text = format!(
        "{REMOTE}[[universe]]\nid = 1\nartnet = 0\n[[bus]]\nname = 'b'\nkind = 'spi'\n\
         device = 'sim'\n[[chip]]\nname = 'a'\nmodel = 'ws2801'\nbus = 'b'\npixels = 64\n"
    );
    for first in (1..192).step_by(3) {
        text += &format!(
            "[[patch]]\nuniverse = 1\nslot = {first}\nchip = 'a'\nchannel = {first}\ncount = 3\n"
        );
    }
    Ledgate::run(&text)
}

#[test]
fn a_get_reads_what_the_broadcast_before_it_has_set() {
    let ledgate = Ledgate::run(&rig(REMOTE));
    let console = Console::new(&ledgate);
    let [_, second] = console.discover();
    for address in 10..40 {
        console.send(&request([0xFF; 6], SET, ADDRESS, &[0, address]));
        assert_eq!(console.rdm(second, GET, ADDRESS, &[]), Answer::Ack(vec![0, address]));
        console.send(&request([0xFF; 6], SET, IDENTIFY, &[address % 2]));
        assert_eq!(console.rdm(second, GET, IDENTIFY, &[]), Answer::Ack(vec![address % 2]));
    }
    eventually("it is saved", || (ledgate.file().matches("slot = 39").count() == 2).then_some(()));
}

#[test]
fn three_gets_for_each_of_64_fixtures_are_all_answered_in_order() {
    let ledgate = many_fixtures();
    let console = Console::new(&ledgate);
    let uids: [Uid; 64] = console.discover();
    for uid in uids {
        for pid in [DEVICE_INFO, LABEL, ADDRESS] {
            console.send(&request(uid, GET, pid, &[]));
        }
    }
    for uid in uids {
        for length in [19, 0, 2] {
            assert!(matches!(console.next_answer(uid), Answer::Ack(data) if data.len() == length));
        }
    }
}

#[test]
fn addresses_that_must_wait_for_the_disk_get_a_timer_and_are_saved_together() {
    let ledgate = many_fixtures();
    let console = Console::new(&ledgate);
    let uids: [Uid; 64] = console.discover();
    let address = |n: usize| (300 + 3 * n as u16).to_be_bytes();
    for (n, &uid) in uids.iter().enumerate() {
        console.send(&request(uid, SET, ADDRESS, &address(n)));
    }
    let answers = uids.map(|uid| console.next_answer(uid));
    assert!(answers.contains(&Answer::Timer));
    for (n, (uid, answer)) in uids.into_iter().zip(answers).enumerate() {
        assert_eq!(console.rdm(uid, GET, ADDRESS, &[]), Answer::Ack(address(n).into()));
        let outcome = if answer == Answer::Timer { console.collect(uid, ADDRESS) } else { answer };
        assert_eq!(outcome, DONE);
    }
    let ledgate = ledgate.restart();
    let console = Console::new(&ledgate);
    for (n, uid) in uids.into_iter().enumerate() {
        assert_eq!(console.rdm(uid, GET, ADDRESS, &[]), Answer::Ack(address(n).into()));
    }
}

#[test]
fn the_node_report_names_a_bus_that_has_failed() {
    let ledgate = Ledgate::run(&rig("").replace("\"sim\"", "\"/dev/spidev99.0\""));
    let console = Console::new(&ledgate);
    eventually("the report tells of the fault", || {
        console.send(&art(0x2000, &[0, 0]));
        let [reply, _] = [(); 2].map(|()| console.receive());
        let report = String::from_utf8_lossy(&reply[108..172]).into_owned();
        (report.starts_with("#0002 [") && report.contains("] Output fault: bus ")).then_some(())
    });
}

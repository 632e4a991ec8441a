use std::time::Duration;

use super::edit::apply;
use super::fuzz::{RIG, play, sealed};
use super::packet::{self, RdmPacket, RdmPort};
use super::*;
use crate::config::edit;
use crate::config::setup::Setup;
use crate::input::Dropped;

const GET: u8 = 0x20;
const SET: u8 = 0x30;
const QUEUED: u16 = 0x20;
const LABEL: u16 = 0x82;
const ADDRESS: u16 = 0xF0;
const SLOT_INFO: u16 = 0x120;
const IDENTIFY: u16 = 0x1000;

fn uid(number: u8) -> [u8; 6] {
    [0x7F, 0xF0, 0, 0, 0, number]
}

fn message(to: [u8; 6], sub_device: u16, class: u8, pid: u16, data: &[u8]) -> Vec<u8> {
    sealed(to, sub_device, &[&[class][..], &pid.to_be_bytes(), data].concat())
}

struct Bench {
    text: String,
    responders: Responders,
    now: Instant,
}

impl Bench {
    fn new(text: &str) -> Self {
        Self { text: text.to_owned(), responders: Responders::new(0), now: Instant::now() }
    }

    fn config(&self) -> Config {
        Config::parse(&self.text).unwrap()
    }

    /// What is to be saved is saved, and acknowledged.
    fn send(&mut self, message: &[u8]) -> Option<Effect> {
        let request = Request::parse(message).unwrap();
        let outcome = self.responders.handle(&self.config(), 1, &request, &[2], self.now);
        let Some(Effect::Save(edits)) = outcome else { return outcome };
        let mut setup = Setup::parse(&self.text).unwrap();
        apply(&edits, &mut setup);
        self.text = edit::apply(&self.text, &setup).unwrap();
        Some(Effect::Answer(ack([])))
    }

    fn ask(&mut self, number: u8, class: u8, pid: u16, data: &[u8]) -> Answer {
        match self.send(&message(uid(number), 0, class, pid, data)) {
            Some(Effect::Answer(answer)) => answer,
            other => panic!("{other:?}"),
        }
    }
}

fn ack(data: impl AsRef<[u8]>) -> Answer {
    Answer::Ack(data.as_ref().to_vec())
}

#[test]
fn an_answer_swaps_the_uids_and_sums_the_absent_start_code() {
    let request = Request::parse(&message(uid(1), 0, GET, ADDRESS, &[])).unwrap();
    let expected = [
        1, 26, 0x7A, 0x70, 0, 0, 0, 9, 0x7F, 0xF0, 0, 0, 0, 1, 0x55, 0, 0, 0, 0, 0x21, 0, 0xF0, 2,
        0, 10, 0x04, 0xBC,
    ];
    assert_eq!(request.respond(&ack([0, 10]), 0), expected);
    assert_eq!(Request::parse(&expected), Err(Dropped::Unsupported), "an answer is no request");
}

#[test]
fn a_damaged_message_is_passed_over_and_padding_is_not_damage() {
    let sound = message(uid(1), 0, SET, ADDRESS, &[0, 10]);
    for n in 0..sound.len() {
        let mut damaged = sound.clone();
        damaged[n] ^= 0x40;
        assert_eq!(Request::parse(&damaged), Err(Dropped::Malformed), "byte {n}");
        assert_eq!(Request::parse(&sound[..n]), Err(Dropped::Malformed), "cut at {n}");
    }
    assert!(Request::parse(&[&sound[..], &[0; 40]].concat()).is_ok());
    assert_eq!(
        Request::parse(&message([0xFF; 6], 0, 0x10, 3, &[])),
        Err(Dropped::Unsupported),
        "discovery"
    );
}

#[test]
fn a_table_request_names_each_port_once_whether_padded_or_not() {
    let mut request = b"Art-Net\0\x00\x80\0\x0e\0\0\0\0\0\0\0\0\0\x01\0\x03\x23\x05\x23".to_vec();
    assert_eq!(RdmPacket::parse(&request), Ok(RdmPacket::Tables(vec![0x105, 0x123])));
    request.resize(56, 0);
    assert_eq!(RdmPacket::parse(&request), Ok(RdmPacket::Tables(vec![0x105, 0x123])));
}

#[test]
fn a_long_table_goes_in_blocks_and_an_empty_one_goes_too() {
    let port = RdmPort { address: 0x123, bind_index: 3, number: 2 };
    let uids: Vec<_> = (0..450).map(|n| Uid::of_fixture(0x7FF0, 0, n)).collect();
    let blocks = packet::table(port, &uids);
    let counts: Vec<_> = blocks.iter().map(|block| (&block[24..28], block.len())).collect();
    assert_eq!(
        counts,
        [(&[1, 194, 0, 200][..], 1228), (&[1, 194, 1, 200], 1228), (&[1, 194, 2, 50], 328)]
    );
    assert_eq!(blocks[1][28..34], uid(200));
    let empty = b"Art-Net\0\x00\x81\0\x0e\x01\x02\0\0\0\0\0\0\x03\x01\0\x23\0\0\0\0";
    assert_eq!(packet::table(port, &[]), [empty]);
}

#[test]
fn no_fixture_gets_the_broadcast_uid() {
    let devices = [1, 2, 3].map(|number| Uid::of_fixture(0x7FF0, u32::MAX - 2, number).device);
    assert_eq!(devices, [u32::MAX - 1, 0, 1]);
}

#[test]
fn each_fixture_in_one_universe_is_listed_and_no_other_answers() {
    let mut bench = Bench::new(RIG);
    let table = bench.responders.table(&bench.config(), 1);
    assert_eq!(table.iter().map(|uid| uid.device).collect::<Vec<_>>(), [1, 2, 3, 4]);
    assert_eq!(bench.responders.table(&bench.config(), 2), []);
    assert_eq!(bench.send(&message(uid(5), 0, GET, ADDRESS, &[])), None);
}

#[test]
fn a_fixture_describes_itself_with_its_own_master_and_its_fine_slots() {
    let mut bench = Bench::new(RIG);
    let Answer::Ack(info) = bench.ask(2, GET, 0x60, &[]) else { panic!() };
    assert_eq!(info[..2], [1, 0]);
    assert_eq!(info[4..], [1, 1, 0, 0, 0, 1, 0, 7, 1, 1, 0, 10, 0, 0, 0]);
    let slots = [
        [0, 0, 0, 0, 2],
        [0, 1, 0, 2, 0x13],
        [0, 2, 1, 0, 1],
        [0, 3, 0, 0xFF, 0xFF],
        [0, 4, 0, 0xFF, 0xFF],
        [0, 5, 0, 2, 0x14],
        [0, 6, 1, 0, 5],
    ];
    assert_eq!(bench.ask(2, GET, SLOT_INFO, &[]), ack(slots.concat()));
    assert_eq!(bench.ask(2, GET, 0x121, &[0, 6]), ack(b"\0\x06Cool white fine"));
    assert_eq!(bench.ask(3, GET, 0xE1, &[1]), ack(b"\x01\0\x66GRB x34"));
    assert_eq!(bench.ask(2, GET, IDENTIFY, &[]), ack([1]));
    assert_eq!(bench.ask(1, GET, IDENTIFY, &[]), ack([0]));
}

#[test]
fn every_parameter_that_is_listed_can_be_read() {
    let mut bench = Bench::new(RIG);
    let Answer::Ack(listed) = bench.ask(1, GET, 0x50, &[]) else { panic!() };
    assert_eq!(listed.len(), 18);
    assert_eq!(listed[..2], QUEUED.to_be_bytes());
    assert_eq!(bench.ask(1, GET, QUEUED, &[2]), Answer::NothingQueued);
    for pid in listed[2..].chunks(2).map(|pid| u16::from_be_bytes([pid[0], pid[1]])) {
        let data: &[u8] = match pid {
            0xE1 => &[1],
            0x30 => &[2],
            0x121 => &[0, 0],
            _ => &[],
        };
        assert!(matches!(bench.ask(1, GET, pid, data), Answer::Ack(_)), "{pid:#x}");
    }
}

#[test]
fn long_slot_info_comes_in_blocks_and_starts_again_when_interrupted() {
    let mut bench = Bench::new(RIG);
    let next = |bench: &mut Bench| match bench.ask(3, GET, SLOT_INFO, &[]) {
        Answer::Overflow(data) => ("more", data[1], data.len() / 5),
        Answer::Ack(data) => ("last", data[1], data.len() / 5),
        other => panic!("{other:?}"),
    };
    let first = ("more", 0, 46);
    let blocks = [(); 4].map(|()| next(&mut bench));
    assert_eq!(blocks, [first, ("more", 46, 46), ("last", 92, 10), first]);
    bench.ask(3, GET, 0x9999, &[]);
    assert_eq!(next(&mut bench), first);
    bench.now += Duration::from_secs(5);
    assert_eq!(next(&mut bench), first);
}

#[test]
fn each_mistake_has_its_own_nack() {
    let mut bench = Bench::new(RIG);
    let mistakes: [(u8, u16, &[u8], Nack); 13] = [
        (GET, 0x0200, &[], Nack::UnknownPid),
        (SET, 0x0200, &[], Nack::UnknownPid),
        (SET, 0x0060, &[], Nack::UnsupportedClass),
        (GET, 0x0060, &[0], Nack::FormatError),
        (GET, 0x0121, &[0], Nack::FormatError),
        (SET, ADDRESS, &[1], Nack::FormatError),
        (SET, LABEL, &[b'a'; 33], Nack::FormatError),
        (SET, LABEL, b"a\nb", Nack::DataOutOfRange),
        (SET, ADDRESS, &[0, 0], Nack::DataOutOfRange),
        (SET, IDENTIFY, &[2], Nack::DataOutOfRange),
        (SET, 0x00E0, &[2], Nack::DataOutOfRange),
        (GET, 0x00E1, &[0], Nack::DataOutOfRange),
        (GET, 0x0121, &[0, 3], Nack::DataOutOfRange),
    ];
    for (class, pid, data, reason) in mistakes {
        assert_eq!(bench.ask(1, class, pid, data), Answer::Nack(reason), "{class:#x} {pid:#x}");
    }
    let no_such_device = Some(Effect::Answer(Answer::Nack(Nack::SubDeviceOutOfRange)));
    assert_eq!(bench.send(&message(uid(1), 1, GET, 0x0200, &[])), no_such_device);
    assert_eq!(bench.send(&message(uid(1), 0xFFFF, GET, ADDRESS, &[])), no_such_device);
    assert_eq!(bench.text, RIG);
}

#[test]
fn without_remote_programming_it_can_only_be_read() {
    let locked = RIG.replace("remote_programming = true", "");
    let mut bench = Bench::new(&locked);
    assert_eq!(bench.ask(1, GET, ADDRESS, &[]), ack([0, 1]));
    for (pid, data) in [(ADDRESS, &[0, 9][..]), (LABEL, b"x"), (IDENTIFY, &[1])] {
        assert_eq!(bench.ask(1, SET, pid, data), Answer::Nack(Nack::WriteProtect));
        assert_eq!(bench.send(&message([0xFF; 6], 0, SET, pid, data)), None);
    }
}

#[test]
fn an_address_is_taken_only_while_the_fixture_stays_in_its_universe() {
    let mut bench = Bench::new(RIG);
    for (number, last) in [(1, 510u16), (2, 506), (3, 409), (4, 512)] {
        let too_far = bench.ask(number, SET, ADDRESS, &(last + 1).to_be_bytes());
        assert_eq!(too_far, Answer::Nack(Nack::DataOutOfRange));
        assert_eq!(bench.ask(number, SET, ADDRESS, &last.to_be_bytes()), ack([]));
        assert_eq!(bench.ask(number, GET, ADDRESS, &[]), ack(last.to_be_bytes()));
    }
    let masters: Vec<_> = bench.config().rows.iter().map(|r| Some(r.master?.index + 1)).collect();
    assert_eq!(masters, [None, Some(506), None, Some(400), None], "only an own master moves");
}

#[test]
fn an_address_that_would_change_a_footprint_is_refused() {
    let refused = Answer::Nack(Nack::DataOutOfRange);
    let mut bench = Bench::new(RIG);
    // Fixture 4 would take in its master at slot 400, and fixture 2 would share that master.
    for (number, address) in [(4, 399u16), (4, 401), (2, 400)] {
        assert_eq!(bench.ask(number, SET, ADDRESS, &address.to_be_bytes()), refused, "{address}");
    }
    assert_eq!(bench.text, RIG);

    let mut bench = Bench::new(&RIG.replace("master_slot = 400", "master_slot = 300"));
    bench.send(&message([0xFF; 6], 0, SET, ADDRESS, &[0, 50]));
    let addresses = [2, 4].map(|number| bench.ask(number, GET, ADDRESS, &[]));
    assert_eq!(addresses, [ack([0, 50]), ack(300u16.to_be_bytes())], "one of two masters moves");
}

impl Bench {
    /// Sends a SET that has to wait for its save, and returns its answer.
    fn set_unsaved(&mut self, console: u8, pid: u16, data: &[u8]) -> Answer {
        let set = Request::parse(&message(uid(2), 0, SET, pid, data)).unwrap();
        let effect = self.responders.handle(&self.config(), 1, &set, &[], self.now);
        let Some(Effect::Save(edits)) = effect else { panic!("{effect:?}") };
        let batch = self.responders.unsaved.add([10, 0, 0, console].into(), edits);
        self.responders.queued.owe(&set, batch);
        self.responders.queued.answer_to_set(&set)
    }
}

#[test]
fn a_set_that_waits_is_read_back_at_once_and_its_outcome_is_queued() {
    let mut bench = Bench::new(RIG);
    assert_eq!(bench.set_unsaved(1, ADDRESS, &[0, 20]), Answer::Timer);
    bench.responders.unsaved.begin_save();
    assert_eq!(bench.set_unsaved(1, LABEL, b"New"), Answer::Timer);
    assert_eq!(bench.ask(2, GET, ADDRESS, &[]), ack([0, 20]));
    assert_eq!(bench.ask(2, GET, LABEL, &[]), ack(b"New"));
    assert_eq!(bench.ask(2, GET, QUEUED, &[2]), Answer::Timer);

    bench.responders.end_save(Err(Nack::HardwareFault));
    assert_eq!(bench.ask(2, GET, ADDRESS, &[]), ack([0, 10]), "a refused address is forgotten");
    bench.responders.unsaved.begin_save();
    bench.responders.end_save(Ok(()));
    let collect = Request::parse(&message(uid(2), 0, GET, QUEUED, &[2])).unwrap();
    assert_eq!(bench.responders.queued.count(&collect), 2);
    assert_eq!(bench.ask(1, GET, QUEUED, &[2]), Answer::NothingQueued);
    let address = Answer::OfEarlierSet { pid: ADDRESS, outcome: Err(Nack::HardwareFault) };
    let label = Answer::OfEarlierSet { pid: LABEL, outcome: Ok(()) };
    let answers = [2, 1, 2, 2].map(|status_type| bench.ask(2, GET, QUEUED, &[status_type]));
    assert_eq!(answers, [address.clone(), address.clone(), label, Answer::NothingQueued]);
    assert_eq!(collect.respond(&address, 1)[15..25], [2, 1, 0, 0, 0x31, 0, 0xF0, 2, 0, 2]);
}

#[test]
fn consoles_that_take_turns_keep_their_order_in_a_bounded_queue() {
    let mut bench = Bench::new(RIG);
    for address in 20..60 {
        bench.set_unsaved(address % 2, ADDRESS, &[0, address]);
    }
    let batches = std::iter::from_fn(|| bench.responders.unsaved.begin_save());
    let slots: Vec<_> = batches.map(|batch| batch.edits[&2].master_slot.unwrap()).collect();
    assert_eq!(slots, [20, 21, 22, 23, 24, 25, 26, 59]);
}

#[test]
fn a_label_that_comes_back_as_it_was_shown_is_not_cut() {
    let mut bench = Bench::new(RIG);
    let shown = b"B?hne: a label that is longer th";
    assert_eq!(bench.ask(1, GET, LABEL, &[]), ack(shown));
    assert_eq!(bench.ask(1, SET, LABEL, shown), ack([]));
    assert_eq!(bench.text, RIG);
    for (sent, kept) in [(&b"Door \"2\"\0\0"[..], "Door \"2\""), (b"", "")] {
        assert_eq!(bench.ask(1, SET, LABEL, sent), ack([]));
        assert_eq!(bench.config().rows[0].label, kept);
    }
}

#[test]
fn a_broadcast_is_obeyed_by_its_maker_and_never_answered() {
    let mut bench = Bench::new(RIG);
    let all = Some(Effect::Identify { fixtures: vec![1, 2, 3, 4], on: true });
    let of_maker = |maker| [0x7F, maker, 0xFF, 0xFF, 0xFF, 0xFF];
    assert_eq!(bench.send(&message([0xFF; 6], 0xFFFF, SET, IDENTIFY, &[1])), all);
    assert_eq!(bench.send(&message(of_maker(0xF0), 0, SET, IDENTIFY, &[1])), all);
    assert_eq!(bench.send(&message(of_maker(0xF1), 0, SET, IDENTIFY, &[1])), None);
    assert_eq!(bench.send(&message([0xFF; 6], 0, GET, IDENTIFY, &[])), None);
    assert_eq!(bench.send(&message([0xFF; 6], 0, SET, IDENTIFY, &[7])), None);

    bench.send(&message([0xFF; 6], 0, SET, ADDRESS, &500u16.to_be_bytes()));
    let slots: Vec<_> = bench.config().rows.iter().map(|row| row.slot + 1).collect();
    assert_eq!(slots, [500, 501, 101, 500, 508], "the strip would not fit");
}

#[test]
fn seeded_noise_breaks_no_rule() {
    let pids = [
        QUEUED, 0x30, 0x50, 0x60, 0x80, LABEL, 0xC0, 0xE0, 0xE1, ADDRESS, SLOT_INFO, 0x121,
        IDENTIFY,
    ];
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..3000 {
        let mut bytes = vec![random.u8(0..9), random.choice([GET, SET]).unwrap()];
        bytes.extend(random.choice(pids).unwrap().to_be_bytes());
        for n in 0..random.choice([0, 1, 2, 2, 9, 231]).unwrap() {
            bytes.push(if n == 0 { random.u8(0..3) } else { random.u8(..) });
        }
        play(&bytes);

        let mut datagram = packet::carrying(1, &sealed(uid(1), 0, &bytes[1..]));
        let damaged = random.usize(..datagram.len());
        datagram[damaged] = random.u8(..);
        datagram.truncate(random.usize(..2 * datagram.len()));
        play(&datagram);
    }
}

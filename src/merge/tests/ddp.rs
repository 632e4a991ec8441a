//! DDP: its bytes over the universes, its push, and its senders' quirks.

use super::*;
use crate::packets::{DDP_PUSH, ddp};

/// Universes 1 and 2, of four bytes each.
fn two_universes(keys: &str) -> Rig {
    Rig::new(&format!("[[universe]]\nid = 2\n[ddp]\nenabled = true\nslots = 4\n{keys}"))
}

impl Rig {
    fn ddp(&mut self, flags: u8, offset: u32, data: &[u8]) {
        self.receive(Protocol::Ddp, 5, ddp(flags, offset, data));
    }

    fn both(&self) -> [[u8; 5]; 2] {
        let levels = |n: usize| self.pipeline.merger.levels(n.into());
        [0, 1].map(|n| levels(n).map_or([0; 5], |levels| *levels.first_chunk().unwrap()))
    }
}

#[test]
fn bytes_fill_the_universes_in_order_however_they_are_cut() {
    let bytes = [1, 2, 3, 4, 5, 6, 7, 8];
    for cut in 0..=8 {
        let mut rig = two_universes("");
        rig.ddp(0, 0, &bytes[..cut]);
        rig.ddp(DDP_PUSH, cut as u32, &bytes[cut..]);
        assert_eq!((rig.both(), rig.dropped()), ([[1, 2, 3, 4, 0], [5, 6, 7, 8, 0]], vec![]));
    }
}

#[test]
fn offset_and_universe_say_where_the_bytes_land() {
    let mut rig = two_universes("universe = 2\noffset = 1000");
    rig.ddp(0, 0, &[9; 8]);
    assert_eq!(rig.dropped(), [("unheard_universe", 1)]);
    rig.ddp(0, 998, &[1, 2, 3, 4, 5, 6, 7, 8]);
    assert_eq!(rig.both(), [[0; 5], [3, 4, 5, 6, 0]]);
    let unheard = rig.snapshot().merge.unheard();
    assert_eq!(
        unheard.iter().map(|u| (u.protocol, u.universe)).collect::<Vec<_>>(),
        [(Protocol::Ddp, 3)]
    );
}

#[test]
fn packets_show_as_they_come_until_a_push_and_then_wait_for_each() {
    let mut rig = two_universes("");
    rig.ddp(0, 0, &[1]);
    rig.ddp(DDP_PUSH, 4, &[1]);
    rig.ddp(0, 0, &[2]);
    rig.ddp(0, 4, &[2]);
    assert_eq!(rig.both().map(|levels| levels[0]), [1, 1]);
    // xLights' sync is a push without data, and of another type.
    rig.receive(Protocol::Ddp, 5, vec![0x41, 0, 0x80, 1, 0, 0, 0, 0, 0, 0]);
    assert_eq!(rig.both().map(|levels| levels[0]), [2, 2]);
    rig.repeat(3, 1000, |rig| rig.ddp(0, 0, &[3]));
    assert_eq!(rig.history, [1, 2, 3]);
}

#[test]
fn any_type_sequence_output_id_and_timecode_shows() {
    let mut rig = two_universes("");
    let headers = [(0x0B, 7, 1), (0x8B, 7, 1), (0x1B, 0, 9), (0, 3, 255)];
    for ((data_type, sequence, id), level) in headers.into_iter().zip(1..) {
        let packet = vec![0x41, sequence, data_type, id, 0, 0, 0, 0, 0, 1, level, 99];
        rig.receive(Protocol::Ddp, 5, packet);
    }
    rig.receive(Protocol::Ddp, 5, vec![0x51, 0, 0, 1, 0, 0, 0, 0, 0, 1, 99, 99, 99, 99, 5]);
    assert_eq!((&rig.history[..], rig.shows()), (&[1, 2, 3, 4, 5][..], [5, 0]));
    assert_eq!((rig.dropped(), rig.status().sequence_gaps), (vec![], 0));
}

#[test]
fn push_keeps_the_universes_that_a_sender_skips_alive() {
    let mut rig = Rig::new("on_loss = 'off'\n[[universe]]\nid = 2\n[ddp]\nenabled = true");
    rig.ddp(0, 0, &[80]);
    rig.repeat(10, 1000, |rig| rig.ddp(DDP_PUSH, 510, &[1]));
    assert_eq!(rig.history, [80]);
    rig.wait(1500);
    assert_eq!(rig.history, [80, 0]);
}

#[test]
fn it_merges_at_priority_100() {
    for (priority, shown) in [(99, [10, 0]), (100, [10, 20]), (101, [0, 20])] {
        let mut rig = two_universes("");
        rig.ddp(DDP_PUSH, 0, &[10, 0]);
        rig.sacn(Sacn { priority, ..SACN }, &[0, 20]);
        assert_eq!(rig.shows(), shown);
    }
}

#[test]
fn other_datagrams_each_have_a_reason() {
    let with_id = |id| vec![0x41, 0, 0, id, 0, 0, 0, 0, 0, 1, 9];
    let cases = [
        (vec![], "foreign"),
        (SACN.with(&[1]), "foreign"),
        (ddp(0, 0, &[])[..9].to_vec(), "malformed"),
        (ddp(0, 0, &[1, 2])[..11].to_vec(), "malformed"),
        (ddp(0x04, 0, &[1]), "unsupported"),
        (ddp(0x08, 0, &[1]), "unsupported"),
        (with_id(250), "unsupported"),
        (ddp(0, u32::MAX, &[1; 9]), "unheard_universe"),
        (ddp(DDP_PUSH, 136_005, &[1]), "unheard_universe"),
        (ddp(DDP_PUSH, 0, &[]), "sync_ignored"),
    ];
    for (datagram, reason) in cases {
        let mut rig = two_universes("");
        rig.receive(Protocol::Ddp, 5, datagram);
        assert_eq!((rig.dropped(), rig.history), (vec![(reason, 1)], vec![]));
    }
}

#[test]
fn universe_needs_a_number_unless_ddp_reaches_it() {
    let parse =
        |ddp: &str| Config::parse(&format!("version = 1\n[[universe]]\nid = 1\n[ddp]\n{ddp}"));
    assert!(parse("enabled = true").is_ok_and(|config| config.warnings.is_empty()));
    assert!(parse("").is_err() && parse("enabled = true\nuniverse = 2").is_err());
}

fn with_id(id: u8, flags: u8, offset: u32, data: &[u8]) -> Vec<u8> {
    let mut packet = ddp(flags, offset, data);
    packet[3] = id;
    packet
}

#[test]
fn two_ids_of_one_host_merge_steadily_and_are_named_until_one_stops() {
    for merge in ["htp", "ltp"] {
        let mut rig = Rig::new(&format!("merge = '{merge}'\n[ddp]\nenabled = true"));
        let blue =
            |rig: &mut Rig| rig.receive(Protocol::Ddp, 5, with_id(2, DDP_PUSH, 0, &[0, 0, 9]));
        rig.repeat(30, 16, |rig| {
            rig.ddp(DDP_PUSH, 0, &[9, 0, 0]);
            blue(rig);
        });
        assert_eq!((&rig.history[..], rig.shows()), (&[9][..], [9, 0, 9]));
        assert_eq!(rig.status().sources[1].name, "ID 2");
        let notices = rig.snapshot().merge.notices();
        assert!(notices[0].starts_with("10.0.0.5 sends DDP with IDs 1 and 2"), "{notices:?}");
        rig.repeat(30, 100, blue);
        assert_eq!((rig.shows(), rig.snapshot().merge.notices()), ([0, 0, 9], vec![]));
    }
}

#[test]
fn a_push_is_for_its_own_id_or_for_all() {
    let mut rig = two_universes("");
    for level in [1, 2] {
        rig.ddp(0, 0, &[level]);
        rig.receive(Protocol::Ddp, 5, with_id(2, 0, 1, &[level]));
        rig.receive(Protocol::Ddp, 5, with_id(255, DDP_PUSH, 0, &[]));
    }
    rig.ddp(0, 0, &[3]);
    rig.receive(Protocol::Ddp, 5, with_id(2, DDP_PUSH, 1, &[3]));
    assert_eq!((rig.shows(), rig.snapshot().merge.notices()), ([2, 3], vec![]));
}

/// Sends one frame as pushed packets of three bytes, and returns whether a part of it showed alone.
fn tears(rig: &mut Rig, packets: u32, level: u8) -> bool {
    let mut is_torn = false;
    for packet in 0..packets {
        rig.ddp(DDP_PUSH, 3 * packet, &[level; 3]);
        let bytes = rig.both().map(|levels| levels[..4].to_vec()).concat();
        is_torn |= bytes[..(3 * packets as usize).min(8)].iter().any(|&byte| byte != bytes[0]);
        rig.wait(1);
    }
    rig.wait(20);
    is_torn
}

#[test]
fn a_sender_that_pushes_every_packet_tears_only_its_first_frame() {
    for packets in [2, 3] {
        let mut rig = two_universes("");
        let torn: Vec<_> = (1..=80).filter(|&level| tears(&mut rig, packets, level)).collect();
        assert_eq!((torn, rig.history), (vec![1], (1..=80).collect()));
    }
}

#[test]
fn such_a_sender_may_lose_a_packet_or_shorten_its_frames() {
    let mut rig = two_universes("");
    tears(&mut rig, 2, 1);
    tears(&mut rig, 1, 2);
    assert!(!tears(&mut rig, 2, 3));
    assert_eq!(rig.history, [1, 3]);

    rig.ddp(DDP_PUSH, 0, &[4; 3]);
    rig.wait(50);
    assert_eq!(rig.history, [1, 3, 4], "the rest is not waited for any longer");
    for level in 5..=7 {
        tears(&mut rig, 1, level);
    }
    rig.ddp(DDP_PUSH, 0, &[8; 3]);
    assert_eq!(rig.shows(), [8]);
}

#[test]
fn a_new_id_keeps_a_universe_s_levels_and_its_sources() {
    let parse = |universes: &str| {
        let ddp = "ddp = { enabled = true, slots = 4 }";
        Config::parse(&format!("version = 1\n{ddp}\nuniverse = [{universes}]")).unwrap()
    };
    let mut rig = two_universes("");
    rig.ddp(DDP_PUSH, 0, &[1, 2, 3, 4, 5, 6, 7, 8]);
    for first in [2, 7] {
        let (off, second) = ("on_loss = 'off'", first + 1);
        rig.reconfigure(parse(&format!(
            "{{ id = {first}, artnet = 0, sacn = 1, {off} }}, {{ id = {second}, {off} }}"
        )));
        assert_eq!(rig.both(), [[1, 2, 3, 4, 0], [5, 6, 7, 8, 0]]);
    }
}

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
fn type_sequence_output_id_and_timecode_make_no_difference() {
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

//! What an sACN packet's own fields do: sequence, start code, options and name.

use super::*;

fn numbered(rig: &mut Rig, source: Sacn, sequence: u8, level: u8) {
    rig.receive(Protocol::Sacn, source.cid, Sacn { sequence, ..source }.with(&[level]));
}

#[test]
fn packet_up_to_19_behind_is_dropped_and_any_other_shows() {
    for first in [0u8, 7, 128, 255] {
        for step in i8::MIN..=i8::MAX {
            let mut rig = Rig::new("");
            numbered(&mut rig, SACN, first.wrapping_sub(1), 0);
            numbered(&mut rig, SACN, first, 1);
            numbered(&mut rig, SACN, first.wrapping_add_signed(step), 2);
            let expected = match step {
                0 => ([1], vec![("duplicate", 1)], 0),
                -19..0 => ([1], vec![("out_of_order", 1)], 0),
                _ => ([2], vec![], u64::from(step != 1)),
            };
            assert_eq!((rig.shows(), rig.dropped(), rig.status().sequence_gaps), expected);
        }
    }
}

#[test]
fn each_source_universe_and_packet_type_has_its_own_sequence() {
    let mut rig = Rig::new("[[universe]]\nid = 2\nsacn = 2");
    numbered(&mut rig, Sacn { sync: 9, ..SACN }, 10, 1);
    numbered(&mut rig, Sacn { cid: 2, ..SACN }, 9, 2);
    numbered(&mut rig, Sacn { universe: 2, ..SACN }, 8, 3);
    rig.receive(Protocol::Sacn, 1, sacn_sync(1, 9, 7));
    assert_eq!((rig.shows(), rig.dropped()), ([2], vec![]));
    assert_eq!(rig.pipeline.merger.levels(1.into()).unwrap()[0], 3);
}

#[test]
fn restarted_desk_is_heard_at_once_after_a_timeout_or_a_termination() {
    let mut rig = Rig::new("");
    numbered(&mut rig, SACN, 10, 1);
    rig.wait(2500);
    numbered(&mut rig, SACN, 5, 2);
    numbered(&mut rig, Sacn { options: TERMINATED, ..SACN }, 6, 9);
    numbered(&mut rig, SACN, 0, 3);
    assert_eq!(rig.history, [1, 2, 3]);
}

#[test]
fn packet_heard_on_two_networks_counts_once() {
    let mut rig = Rig::new("");
    rig.receive(Protocol::Sacn, 1, SACN.with(&[5]));
    rig.receive(Protocol::Sacn, 2, SACN.with(&[5]));
    assert_eq!((rig.status().packets, rig.status().sources.len()), (1, 1));
    assert_eq!(rig.dropped(), [("duplicate", 1)]);
}

#[test]
fn other_start_codes_are_not_levels_and_keep_no_source_alive() {
    let mut rig = Rig::new("");
    rig.sacn(SACN, &[5]);
    rig.sacn(Sacn { start_code: 0x17, ..SACN }, &[255]);
    rig.priorities(SACN, &[100]);
    rig.sacn(SACN, &[6]);
    assert_eq!((rig.status().sequence_gaps, rig.dropped()), (0, vec![("start_code", 1)]));
    rig.repeat(3, 1000, |rig| rig.sacn(Sacn { start_code: 0xCC, ..SACN }, &[255]));
    assert_eq!((rig.status().state, rig.history), (Signal::Lost, vec![5, 6]));
}

#[test]
fn preview_never_shows_and_never_wins() {
    let mut rig = Rig::new("");
    rig.sacn(Sacn { options: PREVIEW, ..MAIN }, &[255]);
    assert_eq!(rig.status().state, Signal::Waiting);
    rig.sacn(BACKUP, &[10]);
    rig.sacn(Sacn { options: PREVIEW, ..MAIN }, &[255]);
    rig.priorities(Sacn { options: PREVIEW, ..BACKUP }, &[0]);
    assert_eq!((rig.dropped(), rig.history), (vec![("preview", 3)], vec![10]));
}

#[test]
fn desk_that_goes_blind_times_out() {
    let mut rig = Rig::new("");
    rig.sacn(MAIN, &[200]);
    rig.repeat(3, 1000, |rig| {
        rig.sacn(Sacn { options: PREVIEW, ..MAIN }, &[255]);
        rig.sacn(BACKUP, &[10]);
    });
    assert_eq!(rig.history, [200, 10]);
}

#[test]
fn termination_hands_over_at_once_and_its_levels_never_show() {
    let mut rig = Rig::new("on_loss = 'off'");
    rig.sacn(MAIN, &[200]);
    rig.sacn(BACKUP, &[10]);
    rig.repeat(3, 0, |rig| rig.terminate(MAIN));
    assert_eq!(rig.shows(), [10]);
    rig.terminate(BACKUP);
    assert_eq!((rig.status().state, rig.history), (Signal::Lost, vec![200, 10, 0]));
}

#[test]
fn source_name_of_any_bytes_still_lights() {
    let names: [(&[u8], String); 4] = [
        (&[b'x'; 64], "x".repeat(64)),
        (b"B\xFChne", "B\u{FFFD}hne".into()),
        (b"a\x1B[2J\n", "a\u{FFFD}[2J\u{FFFD}".into()),
        (b"desk\0\xFF\xFF", "desk".into()),
    ];
    for (name, shown) in names {
        let mut rig = Rig::new("");
        rig.sacn(Sacn { name, ..SACN }, &[7]);
        assert_eq!((rig.shows(), &rig.status().sources[0].name), ([7], &shown));
    }
}

#[test]
fn status_tells_each_sources_name_address_priority_rate_and_who_wins() {
    let mut rig = Rig::new("");
    rig.repeat(3, 0, |rig| {
        rig.sacn(BACKUP, &[1]);
        rig.repeat(40, 25, |rig| rig.sacn(MAIN, &[2]));
    });
    let sources = rig.status().sources.into_iter();
    let told: Vec<_> =
        sources.map(|s| (s.name, s.address, s.priority, s.rate_hz, s.winning)).collect();
    let backup = ("backup".into(), host(2), 50, 1.0, false);
    assert_eq!(told, [backup, ("main".into(), host(1), 150, 40.0, true)]);
}

//! ArtDmx: its length, its sequence numbers and its two-source merge.

use super::*;

fn numbered(port_address: u16, sequence: u8, level: u8) -> Vec<u8> {
    let mut packet = art_dmx(port_address, &[level]);
    packet[12] = sequence;
    packet
}

#[test]
fn slot_1_is_the_same_slot_in_both_protocols() {
    let (mut art, mut sacn) = (Rig::new(""), Rig::new(""));
    let levels: [u8; 512] = std::array::from_fn(|slot| (slot % 251 + 1) as u8);
    art.art(1, &levels);
    sacn.sacn(SACN, &levels);
    assert_eq!((art.shows(), sacn.shows()), (levels, levels));
}

#[test]
fn short_packet_leaves_the_other_slots_as_they_were() {
    let (mut art, mut sacn) = (Rig::new(""), Rig::new(""));
    for levels in [&[1, 2, 3][..], &[9], &[]] {
        art.art(1, levels);
        sacn.sacn(SACN, levels);
    }
    assert_eq!((art.shows(), sacn.shows()), ([9, 2, 3, 0], [9, 2, 3, 0]));
}

#[test]
fn late_and_repeated_packets_show_and_gaps_are_counted() {
    let mut rig = Rig::new("");
    for (sequence, level) in [(10, 1), (11, 2), (14, 3), (13, 4), (13, 5)] {
        rig.receive(Protocol::ArtNet, 1, numbered(0, sequence, level));
    }
    assert_eq!(rig.history, [1, 2, 3, 4, 5]);
    assert_eq!((rig.status().sequence_gaps, rig.dropped()), (3, vec![]));
}

#[test]
fn sequence_that_wraps_or_stays_at_zero_has_no_gaps() {
    for sequences in [[254, 255, 0, 1], [254, 255, 1, 2], [0; 4]] {
        let mut rig = Rig::new("");
        sequences.into_iter().for_each(|n| rig.receive(Protocol::ArtNet, 1, numbered(0, n, 1)));
        assert_eq!((rig.status().packets, rig.status().sequence_gaps), (4, 0), "{sequences:?}");
    }
}

#[test]
fn one_counter_shared_over_universes_has_no_gaps() {
    let mut rig = Rig::new("");
    for n in 0..600u16 {
        rig.receive(Protocol::ArtNet, 1, numbered(n % 3, n as u8, 1));
    }
    assert_eq!((rig.status().packets, rig.status().sequence_gaps), (200, 0));
}

#[test]
fn two_desks_merge_and_a_third_is_refused() {
    let mut rig = Rig::new("");
    rig.art(1, &[10, 200]);
    rig.art(2, &[100, 20]);
    rig.art(3, &[255, 255]);
    assert_eq!((rig.shows(), rig.dropped()), ([100, 200], vec![("too_many_sources", 1)]));
}

#[test]
fn two_inputs_of_one_sender_are_two_sources() {
    let mut rig = Rig::new("");
    rig.art(1, &[10, 200]);
    let mut second_input = art_dmx(0, &[100, 20]);
    second_input[13] = 1;
    rig.receive(Protocol::ArtNet, 1, second_input);
    assert_eq!((rig.shows(), rig.status().sources.len()), ([100, 200], 2));
}

#[test]
fn silent_desk_stays_in_the_merge_for_ten_seconds_and_then_frees_its_place() {
    let mut rig = Rig::new("");
    rig.art(1, &[200, 0]);
    rig.repeat(9, 1111, |rig| rig.art(2, &[10, 0]));
    assert_eq!(rig.shows(), [200, 0]);
    rig.wait(1);
    assert_eq!(rig.shows(), [10, 0]);
    rig.art(3, &[0, 30]);
    assert_eq!(rig.shows(), [10, 30]);
}

#[test]
fn idle_desk_that_repeats_every_four_seconds_stays_lit() {
    let mut rig = Rig::new("on_loss = 'off'");
    rig.repeat(10, 4000, |rig| rig.art(1, &[80]));
    assert_eq!(rig.history, [80]);
}

#[test]
fn cancel_merge_gives_the_universe_to_the_next_sender_while_it_lasts() {
    let mut rig = Rig::new("");
    rig.art(1, &[200]);
    rig.art(2, &[10]);
    rig.art_command(2, CANCEL_MERGE);
    rig.art(2, &[10]);
    rig.art(1, &[200]);
    assert_eq!((rig.shows(), rig.dropped()), ([10], vec![("too_many_sources", 1)]));
    rig.wait(10_000);
    rig.art(1, &[200, 0]);
    rig.art(2, &[0, 10]);
    assert_eq!(rig.shows(), [200, 10]);
}

#[test]
fn cancel_merge_without_a_merge_locks_nobody_out() {
    let mut rig = Rig::new("");
    rig.art(1, &[10]);
    rig.art_command(2, CANCEL_MERGE);
    rig.art(1, &[10]);
    rig.art(2, &[20]);
    assert_eq!(rig.shows(), [20]);
}

#[test]
fn cancel_merge_is_forgotten_when_both_desks_have_gone() {
    let mut rig = Rig::new("");
    rig.art(1, &[200]);
    rig.art(2, &[10]);
    rig.art_command(2, CANCEL_MERGE);
    rig.wait(60_000);
    rig.art(1, &[200, 0]);
    rig.art(2, &[0, 10]);
    assert_eq!(rig.shows(), [200, 10]);
}

#[test]
fn clear_zeroes_art_net_and_a_held_look_but_not_sacn() {
    let mut rig = Rig::new("");
    rig.art(1, &[200, 0]);
    rig.sacn(SACN, &[0, 50]);
    rig.art_command(1, CLEAR);
    assert_eq!(rig.shows(), [0, 50]);
    rig.wait(10_000);
    assert_eq!((rig.shows(), rig.status().state), ([0, 50], Signal::Lost));
    rig.art_command(1, CLEAR);
    assert_eq!(rig.shows(), [0, 0]);
}

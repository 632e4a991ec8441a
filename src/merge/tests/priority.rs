//! Who gets a slot: priorities, HTP and LTP, per-address priority, and sampling.

use super::*;

const OTHER: Sacn = Sacn { cid: 3, ..SACN };
const SAMPLING: &str = "[sacn]\nsampling = true";

#[test]
fn highest_priority_wins_even_with_lower_levels() {
    let mut rig = Rig::new("");
    rig.sacn(BACKUP, &[255, 255]);
    rig.sacn(MAIN, &[10, 0]);
    rig.sacn(BACKUP, &[254, 254]);
    assert_eq!(rig.shows(), [10, 0]);
    rig.sacn(Sacn { priority: 151, ..BACKUP }, &[]);
    assert_eq!(rig.shows(), [254, 254]);
}

#[test]
fn source_has_no_say_in_slots_that_it_has_never_carried() {
    let mut rig = Rig::new("on_loss = 'off'");
    rig.sacn(BACKUP, &[50, 50, 50]);
    rig.sacn(MAIN, &[10]);
    assert_eq!(rig.shows(), [10, 50, 50]);
    rig.sacn(MAIN, &[10, 0]);
    rig.sacn(MAIN, &[10]);
    assert_eq!(rig.shows(), [10, 0, 50]);
    rig.terminate(BACKUP);
    assert_eq!(rig.shows(), [10, 0, 0]);
}

#[test]
fn priority_zero_still_lights() {
    let mut rig = Rig::new("");
    rig.sacn(Sacn { priority: 0, ..SACN }, &[10, 0]);
    rig.sacn(Sacn { priority: 0, ..OTHER }, &[0, 20]);
    assert_eq!(rig.shows(), [10, 20]);
}

#[test]
fn art_net_counts_as_priority_100() {
    for (priority, shown) in [(99, [10, 0]), (100, [10, 20]), (101, [0, 20])] {
        let mut rig = Rig::new("");
        rig.art(9, &[10, 0]);
        rig.sacn(Sacn { priority, ..SACN }, &[0, 20]);
        assert_eq!(rig.shows(), shown);
    }
}

#[test]
fn ltp_gives_each_slot_to_the_desk_that_moved_it_last() {
    let mut rig = Rig::new("merge = 'ltp'");
    rig.art(9, &[200, 200]);
    rig.sacn(SACN, &[10, 10]);
    rig.art(9, &[200, 5]);
    assert_eq!(rig.shows(), [10, 5]);
    rig.sacn(SACN, &[10, 10]);
    rig.art(9, &[200, 5]);
    assert_eq!(rig.shows(), [10, 5], "a repeat is no move");
    rig.sacn(SACN, &[0, 10]);
    assert_eq!(rig.shows(), [0, 5]);
}

#[test]
fn desk_that_joins_an_ltp_merge_does_not_black_out_the_rest() {
    let mut rig = Rig::new("merge = 'ltp'");
    rig.sacn(SACN, &[200, 200]);
    rig.sacn(OTHER, &[0, 10]);
    assert_eq!(rig.shows(), [200, 10]);
}

#[test]
fn ltp_does_not_override_priority() {
    let mut rig = Rig::new("merge = 'ltp'");
    rig.sacn(MAIN, &[10]);
    rig.sacn(BACKUP, &[200]);
    assert_eq!(rig.history, [10]);
}

#[test]
fn per_address_priority_shares_a_universe_slot_by_slot() {
    let mut rig = Rig::new("");
    rig.sacn(OTHER, &[50; 5]);
    rig.sacn(SACN, &[10, 90, 90, 90, 90]);
    rig.priorities(SACN, &[101, 100, 99, 0]);
    assert_eq!(rig.shows(), [10, 90, 50, 50, 50]);
    assert!(rig.status().sources.iter().all(|source| source.winning));
}

#[test]
fn slot_that_is_from_no_source_is_dark() {
    let mut rig = Rig::new("");
    rig.priorities(SACN, &[1, 0]);
    rig.sacn(SACN, &[90, 90, 90]);
    assert_eq!(rig.shows(), [90, 0, 0]);
}

#[test]
fn per_address_priority_past_200_counts_as_200() {
    let mut rig = Rig::new("");
    rig.sacn(Sacn { priority: 200, ..OTHER }, &[50, 0]);
    rig.priorities(SACN, &[255, 255]);
    rig.sacn(SACN, &[10, 10]);
    assert_eq!(rig.shows(), [50, 10]);
}

#[test]
fn priorities_share_the_levels_sequence() {
    let mut rig = Rig::new("");
    rig.receive(Protocol::Sacn, 1, Sacn { sequence: 5, ..SACN }.with(&[90]));
    rig.receive(Protocol::Sacn, 1, Sacn { sequence: 4, start_code: 0xDD, ..SACN }.with(&[0]));
    assert_eq!((rig.shows(), rig.dropped()), ([90], vec![("out_of_order", 1)]));
}

#[test]
fn universe_priority_returns_when_per_address_priorities_stop() {
    let mut rig = Rig::new("");
    let both = |rig: &mut Rig| {
        rig.sacn(BACKUP, &[50]);
        rig.sacn(MAIN, &[10]);
    };
    rig.priorities(MAIN, &[1]);
    rig.repeat(25, 100, both);
    assert_eq!(rig.history, [50]);
    both(&mut rig);
    assert_eq!(rig.history, [50, 10]);
}

#[test]
fn slots_do_not_change_hands_when_the_cable_is_pulled() {
    let mut rig = Rig::new("");
    rig.priorities(MAIN, &[1]);
    rig.repeat(9, 100, |rig| {
        rig.sacn(BACKUP, &[50]);
        rig.sacn(MAIN, &[10]);
    });
    rig.wait(5000);
    assert_eq!(rig.history, [50]);
}

#[test]
fn priorities_alone_light_nothing_and_keep_no_source_alive() {
    let mut rig = Rig::new("on_loss = 'off'");
    rig.priorities(MAIN, &[200]);
    assert_eq!(rig.status().state, Signal::Waiting);
    rig.sacn(MAIN, &[10]);
    rig.repeat(6, 1000, |rig| rig.priorities(MAIN, &[200]));
    rig.sacn(BACKUP, &[50]);
    assert_eq!(rig.history, [10, 0, 50]);
}

#[test]
fn sampling_keeps_a_backup_that_is_heard_first_from_flashing() {
    // The desks come at start, or long after, as on a network that is late.
    for (late, with_priorities) in [(0, false), (0, true), (60_000, false), (60_000, true)] {
        let mut rig = Rig::new(SAMPLING);
        rig.wait(late);
        rig.sacn(BACKUP, &[50]);
        if with_priorities {
            rig.priorities(BACKUP, &[50]);
        }
        rig.wait(900);
        rig.sacn(MAIN, &[10]);
        rig.wait(599);
        assert_eq!(rig.history, [0; 0], "{late} {with_priorities}");
        rig.wait(1);
        assert_eq!(rig.history, [10], "{late} {with_priorities}");
    }
}

#[test]
fn sampling_makes_a_newcomer_wait_for_its_priorities() {
    let mut rig = Rig::new(SAMPLING);
    rig.repeat(2, 1000, |rig| rig.sacn(BACKUP, &[50, 50]));
    rig.sacn(MAIN, &[10, 10]);
    assert_eq!(rig.shows(), [50, 50]);
    rig.priorities(MAIN, &[0, 150]);
    assert_eq!(rig.shows(), [50, 10]);
}

#[test]
fn sampling_lets_a_newcomer_without_priorities_in_after_1500_ms() {
    let mut rig = Rig::new(SAMPLING);
    rig.repeat(2, 1000, |rig| rig.sacn(BACKUP, &[50]));
    rig.sacn(BACKUP, &[50]);
    rig.sacn(MAIN, &[10]);
    rig.wait(1499);
    assert_eq!(rig.shows(), [50]);
    rig.wait(1);
    assert_eq!(rig.shows(), [10]);
}

//! What shows when sources go, and when the configuration changes under them.

use super::*;

#[test]
fn each_loss_look_shows_when_the_source_times_out() {
    let looks = [
        ("", [80, 80]),
        ("on_loss = 'off'", [0, 0]),
        ("on_loss = 'full'", [255, 255]),
        ("on_loss = 'scene'\nscene = '2a'", [42, 0]),
        ("on_loss = 'scene'", [80, 80]),
    ];
    for (on_loss, look) in looks {
        let (mut art, mut sacn) = (Rig::new(on_loss), Rig::new(on_loss));
        art.art(1, &[80, 80]);
        sacn.sacn(SACN, &[80, 80]);
        for (mut rig, timeout) in [(art, 10_000), (sacn, 2500)] {
            rig.wait(timeout - 1);
            assert_eq!((rig.shows(), rig.status().state), ([80, 80], Signal::Live));
            rig.wait(1);
            assert_eq!((rig.shows(), rig.status().state), (look, Signal::Lost), "{on_loss}");
            assert_eq!(rig.alarm, None);
        }
    }
}

#[test]
fn loss_look_fades_in_evenly() {
    let mut rig = Rig::new("on_loss = 'scene'\nscene = '00c8'\nfade_ms = 1000");
    rig.sacn(SACN, &[200, 100]);
    rig.wait(2500 + 500);
    assert_eq!((rig.shows(), rig.status().fading), ([100, 150], true));
    rig.wait(500);
    assert_eq!((rig.shows(), rig.status().fading), ([0, 200], false));
    assert_eq!(rig.history, (0..=200).rev().step_by(4).collect::<Vec<_>>());
}

#[test]
fn desk_that_returns_ends_the_fade_at_once() {
    let mut rig = Rig::new("on_loss = 'off'\nfade_ms = 1000");
    rig.sacn(SACN, &[200]);
    rig.wait(3000);
    rig.sacn(SACN, &[200]);
    rig.wait(1000);
    assert!(rig.history.ends_with(&[100, 200]), "{:?}", rig.history);
}

#[test]
fn lit_loss_look_shows_when_no_desk_turns_up_after_start() {
    let mut rig = Rig::new("on_loss = 'full'\n[[universe]]\nid = 2\nsacn = 2\non_loss = 'full'");
    let lit = |rig: &Rig| [0, 1].map(|n| rig.pipeline.merger.levels(n.into()).is_some());
    for (wait, expected) in [(2499, [false; 2]), (1, [false, true]), (7499, [false, true])] {
        rig.wait(wait);
        assert_eq!(lit(&rig), expected);
    }
    rig.wait(1);
    assert_eq!((rig.shows(), rig.status().state), ([255], Signal::Lost));
}

#[test]
fn nothing_shows_before_a_desk_with_on_start_hold_or_a_dark_loss_look() {
    for more in ["on_loss = 'full'\n[output]\non_start = 'hold'", "on_loss = 'off'", ""] {
        let mut rig = Rig::new(more);
        rig.wait(60_000);
        assert_eq!((rig.status().state, rig.history), (Signal::Waiting, vec![]));
    }
}

#[test]
fn backup_takes_over_when_the_main_desk_dies() {
    let mut rig = Rig::new("on_loss = 'off'");
    rig.sacn(MAIN, &[200]);
    rig.wait(499);
    rig.repeat(2, 1000, |rig| rig.sacn(BACKUP, &[10]));
    assert_eq!(rig.history, [200]);
    rig.wait(1);
    assert_eq!(rig.history, [200, 10]);
}

#[test]
fn backup_does_not_flash_when_the_cable_is_pulled() {
    for (on_loss, history) in [("", &[200][..]), ("on_loss = 'off'", &[200, 0])] {
        // An idle main desk may have been heard up to a second before its backup.
        for lead in [1, 25, 500, 1000, 1100] {
            let mut rig = Rig::new(on_loss);
            rig.sacn(MAIN, &[200]);
            rig.wait(lead);
            rig.sacn(BACKUP, &[10]);
            rig.wait(2500);
            assert_eq!((rig.status().state, &rig.history[..]), (Signal::Lost, history), "{lead}");
        }
    }
}

#[test]
fn held_look_keeps_both_halves_of_a_merge_when_the_cable_is_pulled() {
    let mut rig = Rig::new("");
    rig.sacn(SACN, &[200, 0]);
    rig.wait(300);
    rig.art(9, &[0, 100]);
    rig.wait(10_000);
    assert_eq!((rig.shows(), rig.status().state), ([200, 100], Signal::Lost));
}

#[test]
fn slow_backup_takes_over_as_soon_as_it_is_heard_again() {
    let mut rig = Rig::new("");
    rig.sacn(MAIN, &[200]);
    rig.art(9, &[10]);
    rig.wait(4000);
    assert_eq!(rig.history, [200]);
    rig.art(9, &[10]);
    assert_eq!(rig.history, [200, 10]);
}

#[test]
fn dead_desk_lets_go_although_its_two_slow_backups_are_never_heard_together() {
    let mut rig = Rig::new("");
    rig.sacn(MAIN, &[200]);
    rig.repeat(2, 2000, |rig| {
        rig.art(8, &[10]);
        rig.wait(2000);
        rig.art(9, &[20]);
    });
    assert_eq!(rig.history, [200, 20]);
}

#[test]
fn dead_desk_lets_go_at_once_when_its_silent_backup_terminates() {
    let mut rig = Rig::new("on_loss = 'off'");
    rig.sacn(MAIN, &[200]);
    rig.wait(1000);
    rig.sacn(BACKUP, &[10]);
    rig.wait(1600);
    rig.terminate(BACKUP);
    assert_eq!(rig.history, [200, 0]);
}

#[test]
fn editing_the_configuration_does_not_blink_a_lit_universe() {
    let mut rig = Rig::new("on_loss = 'off'");
    rig.sacn(SACN, &[80]);
    rig.reconfigure(config("label = 'Bar'\non_loss = 'off'\n[[universe]]\nid = 2\nsacn = 2"));
    let renumbered = "version = 1\n[[universe]]\nid = 7\nartnet = 0\nsacn = 1\non_loss = 'off'";
    rig.reconfigure(Config::parse(renumbered).unwrap());
    rig.reconfigure(Config::parse(&renumbered.replace("artnet = 0", "artnet = 5")).unwrap());
    assert_eq!(rig.history, [80]);
    rig.reconfigure(Config::parse(&renumbered.replace("sacn = 1", "sacn = 5")).unwrap());
    assert_eq!(rig.history, [80, 0], "its desk sends to the old universe");
}

#[test]
fn new_loss_look_shows_at_once_on_a_universe_without_a_desk() {
    for had_a_desk in [true, false] {
        let mut rig = Rig::new("");
        if had_a_desk {
            rig.sacn(SACN, &[80]);
        }
        rig.wait(60_000);
        rig.reconfigure(config("on_loss = 'full'"));
        assert_eq!(rig.history.last(), Some(&255), "{had_a_desk}");
    }
}

#[test]
fn packet_after_a_loss_changes_only_the_slots_that_it_carries() {
    let looks = [("", [30, 40]), ("on_loss = 'off'", [0, 0]), ("on_loss = 'full'", [255, 255])];
    for (on_loss, [third, fourth]) in looks {
        let (mut art, mut sacn) = (Rig::new(on_loss), Rig::new(on_loss));
        for levels in [&[10, 20, 30, 40][..], &[50, 20], &[60]] {
            art.wait(11_000);
            sacn.wait(11_000);
            art.art(1, levels);
            sacn.sacn(SACN, levels);
        }
        let second = if on_loss.is_empty() { 20 } else { third };
        assert_eq!([art.shows(), sacn.shows()], [[60, second, third, fourth]; 2], "{on_loss}");
        art.art(1, &[0; 4]);
        assert_eq!(art.shows(), [0; 4]);
    }
}

#[test]
fn slots_that_a_returning_desk_leaves_out_go_on_fading() {
    let mut rig = Rig::new("on_loss = 'off'\nfade_ms = 1000");
    rig.sacn(SACN, &[200, 200]);
    rig.wait(3000);
    rig.sacn(SACN, &[200]);
    assert_eq!((rig.shows(), rig.status().fading), ([200, 100], false));
    rig.wait(500);
    assert_eq!(rig.shows(), [200, 0]);
}

#[test]
fn slots_that_a_scripts_next_run_leaves_out_are_held() {
    let mut rig = Rig::new("");
    rig.sacn(SACN, &[10, 20, 30, 40]);
    rig.wait(500);
    rig.sacn(Sacn { cid: 2, ..SACN }, &[5, 20]);
    rig.wait(60_000);
    assert_eq!(rig.shows(), [5, 20, 30, 40]);
}

#[test]
fn levels_that_come_in_one_batch_with_their_termination_are_held() {
    let mut rig = Rig::new("");
    rig.sacn(SACN, &[1]);
    for (sequence, options) in [(2, 0), (3, TERMINATED)] {
        let mut packet = Sacn { sequence, options, ..SACN }.with(&[2]);
        rig.pipeline.receive(Protocol::Sacn, &mut packet, &Arrival::new(host(1), rig.now), rig.now);
    }
    rig.tick();
    assert_eq!((rig.shows(), rig.status().state), ([2], Signal::Lost));
}

#[test]
fn on_loss_applies_to_each_slot_that_has_lost_its_last_source() {
    for (on_loss, expected) in [("hold", 80), ("off", 0), ("full", 255)] {
        let keys = format!("on_loss = '{on_loss}'");
        let mut by_length = Rig::new(&keys);
        by_length.art(2, &[80; 4]);
        by_length.repeat(11, 1000, |rig| rig.art(1, &[10, 10]));
        assert_eq!(by_length.shows(), [10, 10, expected, expected, 0], "{on_loss}");
        assert_eq!(by_length.status().state, Signal::Live);

        let mut by_priority = Rig::new(&keys);
        let send = |rig: &mut Rig, cid, priorities: &[u8], levels: &[u8]| {
            rig.sacn(Sacn { cid, start_code: 0xDD, ..SACN }, priorities);
            rig.sacn(Sacn { cid, ..SACN }, levels);
        };
        send(&mut by_priority, 2, &[0, 100], &[80, 80]);
        by_priority.repeat(4, 1000, |rig| send(rig, 1, &[100, 0], &[10, 10]));
        assert_eq!(by_priority.shows(), [10, expected], "{on_loss}");
        send(&mut by_priority, 2, &[0, 100], &[81, 81]);
        assert_eq!(by_priority.shows(), [10, 81]);
    }
}

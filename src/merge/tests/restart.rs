//! Sources, levels and loss across a restart.

use super::*;
use crate::merge::{SavedLevels, SavedUniverse};
use crate::packets::{DDP_PUSH, ddp};

const MAIN: Sacn = Sacn { cid: 1, priority: 150, ..SACN };
const BACKUP: Sacn = Sacn { cid: 2, ..SACN };

fn restart(rig: &mut Rig) {
    let text = serde_json::to_string(&rig.pipeline.merger.save(rig.now)).unwrap();
    resume(rig, serde_json::from_str(&text).unwrap());
}

fn resume(rig: &mut Rig, saved: Vec<SavedUniverse>) {
    rig.pipeline = Pipeline::resume(rig.pipeline.running.clone(), &saved, Vec::new(), rig.now);
    rig.history.clear();
    rig.tick();
}

#[test]
fn a_backup_that_is_heard_first_does_not_show() {
    let mut rig = Rig::new("");
    rig.sacn(MAIN, &[200]);
    rig.sacn(BACKUP, &[9]);
    restart(&mut rig);
    rig.repeat(9, 100, |rig| rig.sacn(BACKUP, &[9]));
    rig.sacn(MAIN, &[201]);
    assert_eq!(rig.history, [200, 201]);
}

#[test]
fn each_slot_of_an_ltp_merge_stays_with_its_desk() {
    let mut rig = Rig::new("merge = 'ltp'");
    rig.art(1, &[10, 10]);
    rig.art(2, &[20, 20]);
    rig.art(1, &[11, 10]);
    assert_eq!(rig.shows(), [11, 20]);
    restart(&mut rig);
    rig.repeat(2, 10, |rig| {
        rig.art(1, &[11, 10]);
        rig.art(2, &[20, 20]);
    });
    assert_eq!(rig.shows(), [11, 20]);
}

#[test]
fn a_desk_that_does_not_come_back_is_lost_as_usual() {
    let mut rig = Rig::new("on_loss = 'full'");
    rig.art(1, &[50, 0]);
    restart(&mut rig);
    rig.wait(2000);
    assert_eq!(rig.shows(), [50]);
    rig.wait(10_000);
    assert_eq!(rig.shows(), [255]);
    restart(&mut rig);
    rig.wait(20_000);
    assert_eq!(rig.history, [255]);
}

/// Two consoles, of which the one with the longer packets leaves at a random moment.
#[test]
fn restarts_change_nothing_about_when_and_how_loss_applies() {
    for seed in 0..24 {
        let run = |restarts: bool| {
            let mut random = fastrand::Rng::with_seed(seed);
            let on_loss = random.choice(["hold", "off", "full"]).unwrap();
            let mut rig = Rig::new(&format!("on_loss = '{on_loss}'\nfade_ms = 1000"));
            let leaves_at = [random.u32(..20), random.u32(..80)];
            let mut shown = Vec::new();
            for step in 0..120 {
                if step <= leaves_at[0] {
                    rig.sacn(MAIN, &[200, 200, 200]);
                }
                if step <= leaves_at[1] {
                    rig.sacn(BACKUP, &[9]);
                }
                if random.u8(..10) == 0 && restarts {
                    restart(&mut rig);
                }
                rig.wait(100);
                shown.push(rig.shows::<4>());
            }
            shown
        };
        assert_eq!(run(true), run(false), "seed {seed}");
    }
}

/// A sender's levels, syncs and pauses come in a random order, in each protocol.
#[test]
fn restarts_change_nothing_about_sync() {
    for seed in 0..48 {
        let run = |restarts: bool| {
            let mut random = fastrand::Rng::with_seed(seed);
            let protocol = Protocol::ALL[seed as usize % 3];
            let on_sync_loss = random.choice(["free_run", "freeze"]).unwrap();
            let mut rig = Rig::new(&format!(
                "on_loss = 'off'\n[ddp]\nenabled = true\n[sacn]\non_sync_loss = '{on_sync_loss}'"
            ));
            let mut shown = Vec::new();
            for step in 1..60 {
                match (protocol, step == 1 || random.bool()) {
                    (Protocol::ArtNet, true) => rig.art(1, &[step, 0]),
                    (Protocol::ArtNet, false) => rig.receive(protocol, 1, art_sync()),
                    (Protocol::Sacn, true) => rig.sacn(Sacn { sync: 7, ..MAIN }, &[step]),
                    (Protocol::Sacn, false) => rig.receive(protocol, 1, sacn_sync(1, 7, step)),
                    (Protocol::Ddp, true) => rig.receive(protocol, 1, ddp(0, 0, &[step])),
                    (Protocol::Ddp, false) => rig.receive(protocol, 1, ddp(DDP_PUSH, 0, &[])),
                }
                if random.u8(..4) == 0 && restarts {
                    restart(&mut rig);
                }
                rig.wait(random.choice([20, 20, 300, 600]).unwrap());
                shown.push(rig.shows::<1>());
            }
            shown
        };
        assert_eq!(run(true), run(false), "seed {seed}");
    }
}

#[test]
fn a_cancelled_merge_stays_cancelled() {
    let mut rig = Rig::new("");
    rig.art(1, &[200]);
    rig.art(2, &[10]);
    rig.art_command(2, CANCEL_MERGE);
    rig.art(2, &[10]);
    restart(&mut rig);
    rig.art(1, &[200]);
    assert_eq!(rig.history, [10]);
}

#[test]
fn levels_from_the_first_release_are_lost_where_no_source_comes_back() {
    let mut rig = Rig::new("on_loss = 'off'");
    let old = serde_json::json!({"universe": 1, "levels": vec![50; 512], "streams": 2});
    resume(&mut rig, vec![serde_json::from_value::<SavedLevels>(old).unwrap().into()]);
    rig.repeat(9, 1000, |rig| rig.art(1, &[60, 60]));
    assert_eq!(rig.shows(), [50, 50, 50]);
    rig.repeat(2, 1000, |rig| rig.art(1, &[60, 60]));
    assert_eq!(rig.shows(), [60, 60, 0]);
}

//! A look that is carried over a restart.

use super::*;

const MAIN: Sacn = Sacn { cid: 1, priority: 150, ..SACN };
const BACKUP: Sacn = Sacn { cid: 2, ..SACN };

fn restart(rig: &mut Rig) {
    let looks = rig.snapshot().merge.saved_levels();
    rig.pipeline = Pipeline::resume(rig.pipeline.running.clone(), &looks, rig.now);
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

//! ArtSync and sACN synchronization.

use super::*;

const SYNCED: Sacn = Sacn { sync: 7000, ..SACN };
const FORCE_SYNC: u8 = 0x20;
const FREEZE: &str = "[sacn]\non_sync_loss = 'freeze'";

impl Rig {
    fn art_sync(&mut self, from: u8) {
        self.receive(Protocol::ArtNet, from, art_sync());
    }

    fn sync(&mut self, address: u16, sequence: u8) {
        self.receive(Protocol::Sacn, 1, sacn_sync(1, address, sequence));
    }

    /// Level 1 shows, and level 2 waits for an ArtSync.
    fn art_synced(more: &str) -> Self {
        let mut rig = Self::new(more);
        rig.art(1, &[1]);
        rig.art_sync(1);
        rig.art(1, &[2]);
        rig
    }

    /// Level 1 shows, and level 2 waits for a sync packet.
    fn sacn_synced(more: &str) -> Self {
        let mut rig = Self::new(more);
        rig.sacn(SYNCED, &[1]);
        rig.sync(7000, 0);
        rig.sacn(SYNCED, &[2]);
        rig
    }
}

#[test]
fn art_net_runs_free_until_the_first_art_sync_and_then_waits_for_each() {
    let mut rig = Rig::art_synced("");
    rig.art(1, &[3]);
    assert_eq!((rig.shows(), rig.status().sync), ([1], SyncState::Synced));
    rig.art_sync(1);
    assert_eq!(rig.history, [1, 3]);
}

#[test]
fn art_net_runs_free_again_four_seconds_after_the_last_art_sync() {
    let mut rig = Rig::art_synced("");
    rig.wait(3999);
    assert_eq!(rig.shows(), [1]);
    rig.wait(1);
    rig.art(1, &[3]);
    assert_eq!((rig.status().sync, rig.history), (SyncState::FreeRun, vec![1, 2, 3]));
}

#[test]
fn art_sync_from_another_desk_neither_releases_nor_holds() {
    let mut rig = Rig::art_synced("");
    rig.art_sync(2);
    assert_eq!((rig.shows(), rig.dropped()), ([1], vec![("sync_ignored", 1)]));
    rig.wait(4000);
    rig.art_sync(2);
    rig.art(1, &[3]);
    assert_eq!(rig.shows(), [3]);
}

#[test]
fn art_sync_is_ignored_while_merging() {
    let mut rig = Rig::art_synced("");
    rig.art(2, &[0, 50]);
    assert_eq!(rig.shows(), [2, 50]);
    rig.art_sync(1);
    rig.art(1, &[3]);
    assert_eq!((rig.shows(), rig.dropped()), ([3, 50], vec![("sync_ignored", 1)]));
}

#[test]
fn two_desks_each_sync_their_own_art_net_universe() {
    let mut rig = Rig::art_synced("[[universe]]\nid = 2\nartnet = 1");
    rig.receive(Protocol::ArtNet, 2, art_dmx(1, &[50]));
    assert_eq!(rig.pipeline.merger.levels(1.into()).unwrap()[0], 50);
    rig.art_sync(2);
    assert_eq!(rig.shows(), [1]);
    rig.art_sync(1);
    assert_eq!(rig.shows(), [2]);
}

#[test]
fn desk_that_names_a_sync_address_and_never_uses_it_still_lights() {
    let mut rig = Rig::new(FREEZE);
    rig.sync(7001, 0);
    rig.sacn(SYNCED, &[1]);
    rig.sacn(SYNCED, &[2]);
    assert_eq!(rig.history, [1, 2]);
}

#[test]
fn sacn_levels_wait_for_a_sync_on_their_own_address() {
    let mut rig = Rig::sacn_synced("");
    rig.sync(7001, 1);
    assert_eq!((rig.shows(), rig.status().sync), ([1], SyncState::Synced));
    rig.sync(7000, 1);
    assert_eq!(rig.shows(), [2]);
}

#[test]
fn repeated_or_late_sync_does_not_release_half_a_frame() {
    let mut rig = Rig::sacn_synced("");
    rig.sync(7000, 0);
    rig.sync(7000, 255);
    assert_eq!((rig.shows(), rig.dropped()), ([1], vec![("duplicate", 1), ("out_of_order", 1)]));
}

#[test]
fn sync_address_zero_acts_at_once() {
    for more in ["", FREEZE] {
        let mut rig = Rig::sacn_synced(more);
        rig.sacn(SACN, &[3]);
        assert_eq!((rig.status().sync, rig.history), (SyncState::FreeRun, vec![1, 3]));
    }
}

#[test]
fn another_desks_packet_does_not_let_held_levels_out() {
    let mut rig = Rig::sacn_synced("");
    rig.art(9, &[0, 50]);
    assert_eq!(rig.shows(), [1, 50]);
}

#[test]
fn sacn_runs_free_2500_ms_after_the_last_sync() {
    for (more, options) in [("", 0), (FREEZE, FORCE_SYNC)] {
        let mut rig = Rig::sacn_synced(more);
        rig.repeat(3, 833, |rig| rig.sacn(Sacn { options, ..SYNCED }, &[3]));
        assert_eq!(rig.shows(), [1]);
        rig.wait(1);
        assert_eq!((rig.shows(), rig.status().sync), ([3], SyncState::FreeRun));
    }
}

#[test]
fn freeze_keeps_the_last_synced_frame_until_syncs_return() {
    let mut rig = Rig::sacn_synced(FREEZE);
    rig.repeat(10, 1000, |rig| rig.sacn(SYNCED, &[3]));
    assert_eq!((rig.shows(), rig.status().sync), ([1], SyncState::Frozen));
    rig.sync(7000, 0);
    assert_eq!((rig.shows(), rig.status().sync), ([3], SyncState::Synced));
}

#[test]
fn frozen_universe_thaws_when_the_option_is_turned_off() {
    let mut rig = Rig::sacn_synced(FREEZE);
    rig.repeat(4, 1000, |rig| rig.sacn(SYNCED, &[3]));
    rig.reconfigure(config(""));
    assert_eq!(rig.history, [1, 3]);
}

#[test]
fn sync_address_is_joined_while_a_source_names_it() {
    let mut rig = Rig::new("");
    let groups =
        |rig: &Rig| rig.snapshot().merge.groups(Protocol::Sacn).into_keys().collect::<Vec<_>>();
    rig.pipeline.merger.take_groups_changed();
    for is_news in [true, false] {
        rig.sacn(SYNCED, &[1]);
        assert_eq!(rig.pipeline.merger.take_groups_changed(), is_news);
    }
    assert_eq!(groups(&rig), [1, 7000, 64_214]);
    rig.wait(2500);
    assert_eq!(groups(&rig), [1, 64_214]);
}

#[test]
fn synced_frame_reaches_all_its_buses_as_one() {
    let bus = |n: u8| {
        format!(
            "[[bus]]\nname = 'b{n}'\nkind = 'spi3'\ndevice = 'sim'\n[[chip]]\nname = \
             'c{n}'\nmodel = 'lv52511'\nbus = 'b{n}'\n[[patch]]\nuniverse = {n}\nslot = 1\nchip = \
             'c{n}'\n"
        )
    };
    let news = |rig: &Rig| {
        [0, 1].map(|bus| {
            let mut frame = Default::default();
            rig.pipeline.running.buses[bus].mailbox.collect(&mut frame);
            frame.since.map(|_| frame.levels[0] >> 8)
        })
    };
    for protocol in [Protocol::ArtNet, Protocol::Sacn] {
        let mut rig =
            Rig::new(&format!("[[universe]]\nid = 2\nartnet = 1\nsacn = 2\n{}{}", bus(1), bus(2)));
        for frame in 1..4 {
            news(&rig);
            for n in 0..2 {
                match protocol {
                    Protocol::ArtNet => rig.receive(protocol, 1, art_dmx(n, &[frame])),
                    _ => rig.sacn(Sacn { universe: n + 1, ..SYNCED }, &[frame]),
                }
                rig.wait(10);
            }
            assert!(frame == 1 || news(&rig) == [None; 2]);
            match protocol {
                Protocol::ArtNet => rig.art_sync(1),
                _ => rig.sync(7000, frame),
            }
            assert_eq!(news(&rig), [Some(frame.into()); 2]);
        }
    }
}

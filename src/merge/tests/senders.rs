//! Who is sending: shared CIDs, several ways to one desk, and senders that bend the rules.

use super::*;

const CABLE: u32 = 2;
const WIFI: u32 = 3;

impl Rig {
    fn by(&mut self, interface: u32, from: IpAddr, protocol: Protocol, mut datagram: Vec<u8>) {
        let arrival = Arrival { interface: Some(interface), ..Arrival::new(from, self.now) };
        self.pipeline.receive(protocol, &mut datagram, &arrival, self.now);
        self.tick();
    }

    fn numbered(&mut self, from: IpAddr, source: Sacn, sequence: u8, level: u8) {
        self.by(CABLE, from, Protocol::Sacn, Sacn { sequence, ..source }.with(&[level]));
    }

    fn notices(&self) -> Vec<String> {
        self.snapshot().merge.notices()
    }
}

fn rises(history: &[u8]) -> bool {
    history.is_sorted() && history.len() > 1
}

#[test]
fn two_hosts_with_one_cid_are_two_sources_however_they_count() {
    for offset in 0..=255u8 {
        let mut rig = Rig::new("");
        for frame in 0..30u8 {
            rig.numbered(host(1), Sacn { priority: 200, ..SACN }, frame, 255);
            rig.numbered(host(2), SACN, frame.wrapping_add(offset), 10);
            rig.wait(25);
        }
        assert_eq!((&rig.history[..], rig.status().sources.len()), (&[255][..], 2), "{offset}");
        let [notice] = &rig.notices()[..] else { panic!("one notice") };
        assert!(notice.contains("10.0.0.1 and 10.0.0.2") && notice.contains("CID"), "{notice}");
    }
}

#[test]
fn two_hosts_alike_in_all_but_their_levels_merge_steadily() {
    for (stride, offset) in (0..=255u8).map(|offset| (1, offset)).chain([(2, 1)]) {
        let mut rig = Rig::new("");
        for frame in 0..40u8 {
            rig.numbered(host(1), SACN, frame * stride, 255);
            rig.numbered(host(2), SACN, (frame * stride).wrapping_add(offset), 10);
            rig.wait(25);
        }
        // A first packet that carries on the count is a desk that has moved, until the next.
        let history = if matches!(offset, 1 | 2) { &[255, 10, 255][..] } else { &[255] };
        assert_eq!((&rig.history[..], rig.status().sources.len()), (history, 2), "{offset}");
    }
}

#[test]
fn host_that_terminates_does_not_end_another_with_its_cid() {
    let mut rig = Rig::new("on_loss = 'off'");
    rig.numbered(host(1), SACN, 0, 255);
    rig.numbered(host(2), SACN, 0, 10);
    (1..=3).for_each(|n| rig.numbered(host(2), Sacn { options: TERMINATED, ..SACN }, n, 0));
    assert_eq!((&rig.history[..], rig.status().sources.len()), (&[255][..], 1));
}

#[test]
fn desk_that_changes_its_address_and_back_stays_one_source() {
    for unheard_frames in [0, 1, 40] {
        let mut rig = Rig::new("");
        for frame in 0..200u8 {
            match frame {
                ..80 => rig.numbered(host(1), SACN, frame, 255 - frame),
                _ if frame < 80 + unheard_frames => {}
                80..180 => rig.numbered(host(2), SACN, frame, 255 - frame),
                _ => rig.numbered(host(1), SACN, frame, 255 - frame),
            }
            assert_eq!(rig.status().sources.len(), 1, "{unheard_frames} {frame}");
            rig.wait(25);
        }
        assert_eq!((rig.shows(), rig.status().sources[0].address), ([56], host(1)));
        assert_eq!(rig.notices(), [""; 0]);
    }
}

#[test]
fn desk_that_sends_from_two_addresses_is_one_source_and_outlives_either() {
    let v6: IpAddr = "fd00::1".parse().unwrap();
    for (second, lag) in [(v6, 0), (v6, 4), (host(2), 0), (host(2), 4)] {
        let mut rig = Rig::new("");
        for frame in 0..120u8 {
            if frame < 60 {
                rig.numbered(host(1), SACN, frame, frame);
            }
            if let Some(late) = frame.checked_sub(lag) {
                rig.numbered(second, SACN, late, late);
            }
            assert_eq!(rig.status().sources.len(), 1, "{second} {lag} {frame}");
            rig.wait(25);
        }
        assert_eq!(rig.history, (0..120 - lag).collect::<Vec<_>>());
    }
}

#[test]
fn desk_that_takes_turns_between_ipv4_and_ipv6_is_one_source() {
    let mut rig = Rig::new("");
    let addresses = [host(1), "fd00::1".parse().unwrap()];
    (0..20).for_each(|n| rig.numbered(addresses[usize::from(n % 2)], SACN, n, 100 - n));
    assert_eq!((rig.shows(), rig.status().sources.len()), ([81], 1));
}

#[test]
fn fade_heard_by_cable_and_later_by_wifi_never_steps_back_and_outlives_the_cable() {
    for (protocol, lag) in [(Protocol::ArtNet, 4), (Protocol::Sacn, 4), (Protocol::Sacn, 30)] {
        let packet = |n: u8| match protocol {
            Protocol::ArtNet => art_dmx(0, &[n]),
            _ => Sacn { sequence: n, ..SACN }.with(&[n]),
        };
        let mut rig = Rig::new("");
        for frame in 0..200u8 {
            if frame < 80 {
                rig.by(CABLE, host(1), protocol, packet(frame));
            }
            if let Some(late) = frame.checked_sub(lag) {
                rig.by(WIFI, host(1), protocol, packet(late));
            }
            rig.wait(25);
        }
        assert!(rises(&rig.history), "{protocol:?} {:?}", rig.history);
        assert_eq!(rig.shows(), [199 - lag]);
    }
}

#[test]
fn late_copy_of_an_art_sync_releases_nothing() {
    let mut rig = Rig::new("");
    rig.by(CABLE, host(1), Protocol::ArtNet, art_dmx(0, &[1]));
    rig.by(CABLE, host(1), Protocol::ArtNet, art_sync());
    rig.by(CABLE, host(1), Protocol::ArtNet, art_dmx(0, &[2]));
    rig.by(WIFI, host(1), Protocol::ArtNet, art_sync());
    assert_eq!((rig.shows(), rig.dropped()), ([1], vec![("duplicate", 1)]));
}

#[test]
fn late_copies_do_not_light_a_stream_that_has_ended() {
    let mut rig = Rig::new("on_loss = 'off'");
    rig.numbered(host(1), SACN, 1, 200);
    rig.numbered(host(1), Sacn { options: TERMINATED, ..SACN }, 2, 0);
    rig.wait(100);
    rig.by(WIFI, host(1), Protocol::Sacn, Sacn { sequence: 1, ..SACN }.with(&[200]));
    assert_eq!(rig.history, [200, 0]);
}

#[test]
fn last_run_of_a_script_shows_once_the_earlier_ones_time_out() {
    for gap in [1, 500, 2000] {
        let mut rig = Rig::new("");
        rig.sacn(SACN, &[255, 7]);
        rig.wait(gap);
        rig.receive(Protocol::Sacn, 1, Sacn { cid: 2, ..SACN }.with(&[0]));
        rig.wait(2499 - gap);
        assert_eq!(rig.shows(), [255]);
        rig.wait(1);
        assert_eq!(rig.shows(), [0], "{gap}");
        rig.wait(60_000);
        assert_eq!((rig.shows(), rig.status().state), ([0], Signal::Lost));
    }
}

#[test]
fn script_that_runs_five_times_a_second_is_never_refused() {
    let mut rig = Rig::new("");
    for cid in 0..30 {
        rig.receive(Protocol::Sacn, 1, Sacn { cid, ..SACN }.with(&[100 - cid]));
        rig.wait(200);
    }
    rig.wait(60_000);
    assert_eq!((rig.shows(), rig.dropped()), ([71], vec![]));
}

#[test]
fn pulled_cable_does_not_flash_an_equal_desk_that_was_sending_too() {
    let mut rig = Rig::new("");
    rig.repeat(3, 400, |rig| {
        rig.sacn(SACN, &[200]);
        rig.wait(400);
        rig.sacn(Sacn { cid: 2, ..SACN }, &[10]);
    });
    rig.wait(60_000);
    assert_eq!(rig.history, [200]);
}

#[test]
fn backup_that_cancels_the_merge_replaces_a_dead_desk_at_once() {
    let mut rig = Rig::new("");
    rig.art(1, &[255]);
    for (backup, level) in [(2, 10), (3, 5)] {
        rig.wait(500);
        rig.art_command(backup, CANCEL_MERGE);
        rig.art(backup, &[level]);
    }
    assert_eq!(rig.history, [255, 10, 5]);
}

#[test]
fn sender_whose_sequence_never_moves_is_followed_and_stays_live() {
    let mut rig = Rig::new("on_loss = 'off'");
    rig.repeat(5, 1000, |rig| rig.numbered(host(1), SACN, 0, 1));
    (2..=120).for_each(|level| rig.numbered(host(1), SACN, 0, level));
    rig.numbered(host(1), Sacn { options: TERMINATED, ..SACN }, 0, 9);
    assert_eq!(rig.history, (1..=120).chain([0]).collect::<Vec<_>>());
}

#[test]
fn sender_whose_sequence_gets_stuck_loses_one_packet() {
    let mut rig = Rig::new("");
    (1..=6).for_each(|level| rig.numbered(host(1), SACN, level.min(3), level));
    assert_eq!(rig.history, [1, 2, 3, 5, 6]);
}

#[test]
fn sender_whose_sync_sequence_never_moves_loses_one_frame() {
    let mut rig = Rig::new("");
    for level in 1..=5 {
        rig.numbered(host(1), Sacn { sync: 7, ..SACN }, 0, level);
        rig.by(CABLE, host(1), Protocol::Sacn, sacn_sync(1, 7, 0));
    }
    assert_eq!(rig.history, [1, 3, 4, 5]);
}

#[test]
fn termination_with_the_preview_bit_ends_the_stream() {
    let mut rig = Rig::new("on_loss = 'off'");
    rig.sacn(SACN, &[200]);
    rig.sacn(Sacn { options: TERMINATED | PREVIEW, ..SACN }, &[99]);
    assert_eq!(rig.history, [200, 0]);
}

//! What is remembered of the network, and the limits on it.

use super::*;
use crate::input::sacn;

fn crowded(priority: u8) -> Rig {
    let mut rig = Rig::new("");
    (10..18).for_each(|cid| rig.sacn(Sacn { cid, priority, ..SACN }, &[cid]));
    rig
}

#[test]
fn ninth_source_of_no_higher_priority_is_refused() {
    let mut rig = crowded(100);
    rig.sacn(SACN, &[200]);
    assert_eq!((rig.shows(), rig.dropped()), ([17], vec![("too_many_sources", 1)]));
}

#[test]
fn main_desk_gets_in_past_eight_others_and_the_lowest_gives_way() {
    let mut rig = crowded(100);
    rig.sacn(Sacn { cid: 13, priority: 99, ..SACN }, &[]);
    rig.sacn(MAIN, &[1]);
    let senders: Vec<_> = rig.status().sources.iter().map(|source| source.address).collect();
    assert_eq!((rig.shows(), senders), ([1], [10, 11, 12, 14, 15, 16, 17, 1].map(host).into()));
}

#[test]
fn desk_that_outranks_only_per_address_gets_in_past_eight_others() {
    let mut rig = crowded(100);
    rig.priorities(SACN, &[200]);
    rig.sacn(SACN, &[1]);
    assert_eq!(rig.shows(), [1]);
}

#[test]
fn eight_senders_of_priorities_alone_do_not_lock_out_a_desk() {
    let mut rig = Rig::new("");
    (10..18).for_each(|cid| rig.priorities(Sacn { cid, ..MAIN }, &[200]));
    rig.sacn(BACKUP, &[1]);
    assert_eq!(rig.shows(), [1]);
}

#[test]
fn desk_on_the_wrong_universe_is_listed_for_a_minute() {
    let mut rig = Rig::new("");
    rig.repeat(2, 0, |rig| rig.receive(Protocol::ArtNet, 5, art_dmx(1, &[1])));
    rig.sacn(Sacn { universe: 2, ..SACN }, &[1]);
    let listed = |rig: &Rig| -> Vec<_> {
        let unheard = rig.snapshot().merge.unheard().into_iter();
        unheard.map(|u| (u.protocol, u.universe, u.address, u.packets)).collect()
    };
    assert_eq!(listed(&rig), [(Protocol::ArtNet, 1, host(5), 2), (Protocol::Sacn, 2, host(1), 1)]);
    assert_eq!(
        (rig.status().state, rig.dropped()),
        (Signal::Waiting, vec![("unheard_universe", 3)])
    );
    rig.reconfigure(config("[[universe]]\nid = 2\nsacn = 2"));
    rig.wait(59_999);
    assert_eq!(listed(&rig), [(Protocol::ArtNet, 1, host(5), 2)]);
    rig.wait(1);
    assert_eq!(listed(&rig), []);
}

#[test]
fn universe_that_is_only_terminated_is_not_listed() {
    let mut rig = Rig::new("");
    rig.terminate(Sacn { universe: 4, ..SACN });
    let listed = rig.snapshot().merge.unheard().len();
    assert_eq!((listed, rig.dropped()), (0, vec![("unheard_universe", 1)]));
}

#[test]
fn list_of_unheard_universes_stops_at_256_and_makes_room_later() {
    let mut rig = Rig::new("");
    (1..2000).for_each(|n| rig.receive(Protocol::ArtNet, 5, art_dmx(n, &[1])));
    assert_eq!(rig.snapshot().merge.unheard().len(), 256);
    rig.wait(5000);
    rig.receive(Protocol::ArtNet, 5, art_dmx(3000, &[1]));
    assert_eq!(rig.snapshot().merge.unheard().last().unwrap().universe, 3000);
}

#[test]
fn flood_of_sync_addresses_neither_blocks_nor_breaks_a_desks_sync() {
    let (mut rig, desk) = (Rig::new(""), Sacn { sync: 7000, ..SACN });
    (1..=200).for_each(|address| rig.receive(Protocol::Sacn, 9, sacn_sync(9, address, 0)));
    assert_eq!(rig.dropped(), [("busy", 200 - 64)]);
    rig.sacn(desk, &[1]);
    rig.receive(Protocol::Sacn, 1, sacn_sync(1, 7000, 0));
    // The flood repeats, so that the desk's stream is the one heard longest ago.
    (1..=200).for_each(|address| rig.receive(Protocol::Sacn, 9, sacn_sync(9, address, 1)));
    rig.sacn(Sacn { sync: 7001, ..BACKUP }, &[9]);
    rig.receive(Protocol::Sacn, 2, sacn_sync(2, 7001, 0));
    rig.sacn(desk, &[2]);
    assert_eq!(rig.shows(), [1]);
}

#[test]
fn at_most_64_sync_groups_are_joined_and_a_working_one_is_among_them() {
    let more: String = (2..=100).map(|n| format!("[[universe]]\nid = {n}\nsacn = {n}\n")).collect();
    let mut rig = Rig::new(&more);
    (1..=100).for_each(|universe| rig.sacn(Sacn { universe, sync: 7000 + universe, ..SACN }, &[1]));
    rig.receive(Protocol::Sacn, 1, sacn_sync(1, 7100, 0));
    let groups = rig.snapshot().merge.groups(Protocol::Sacn);
    assert_eq!((groups.range(7000..8000).count(), groups.get(&7100)), (64, Some(&false)));
}

#[test]
fn groups_count_as_silent_again_when_their_senders_go() {
    let mut rig = Rig::new("");
    let silent =
        |rig: &Rig| rig.snapshot().merge.groups(Protocol::Sacn).into_values().collect::<Vec<_>>();
    rig.art(9, &[1]);
    assert_eq!(silent(&rig), [true, true]);
    rig.sacn(SACN, &[1]);
    rig.receive(Protocol::Sacn, 1, sacn_discovery(1, b"desk", &[1]));
    assert_eq!(silent(&rig), [false, false]);
    rig.wait(25_000);
    assert_eq!(silent(&rig), [true, true]);
}

#[test]
fn discovery_lists_what_a_source_sends_over_all_its_pages() {
    let mut rig = Rig::new("");
    let mut announce = |pages: [u8; 2], universes: &[u16]| {
        let mut packet = sacn_discovery(3, b"desk", universes);
        packet[118..120].copy_from_slice(&pages);
        rig.receive(Protocol::Sacn, 3, packet);
        let [source] = &rig.snapshot().merge.announced()[..] else { panic!("one source") };
        assert_eq!((&*source.name, source.address), ("desk", host(3)));
        source.universes.clone()
    };
    assert_eq!(announce([1, 1], &[600]), [600]);
    assert_eq!(announce([0, 1], &[1, 2]), [1, 2, 600]);
    assert_eq!(announce([4, 4], &[9000]), [1, 2, 600]);
    assert_eq!(announce([0, 0], &[5]), [5]);
}

#[test]
fn discovery_keeps_32_sources_until_they_fall_silent() {
    let mut rig = Rig::new("");
    (0..40).for_each(|cid| rig.receive(Protocol::Sacn, 1, sacn_discovery(cid, b"", &[1])));
    let listed = |rig: &Rig| rig.snapshot().merge.announced().len();
    assert_eq!((listed(&rig), rig.dropped()), (32, vec![("busy", 8)]));
    rig.wait(25_000);
    rig.receive(Protocol::Sacn, 1, sacn_discovery(99, b"", &[1]));
    assert_eq!(listed(&rig), 1);
}

/// The parser crates allocate, so their share is measured apart and taken off.
#[test]
fn levels_packets_allocate_nothing_outside_the_parsers() {
    let patched = "merge = 'ltp'\non_loss = 'off'\nfade_ms = 100\n[[bus]]\nname = 'b'\nkind = \
                   'spi3'\ndevice = 'sim'\n[[chip]]\nname = 'c'\nmodel = 'lv52511'\nbus = \
                   'b'\n[[patch]]\nuniverse = 1\nslot = 1\nchip = 'c'\ncount = 24\n[ddp]\nenabled = true";
    let Rig { mut pipeline, mut now, .. } = Rig::new(patched);
    for n in 0..=255 {
        let source = Sacn { cid: n % 12, sequence: n, priority: 95 + n % 12, sync: 7, ..SACN };
        let packets = [
            (Protocol::ArtNet, art_dmx(0, &[n; 512])),
            (Protocol::ArtNet, art_dmx(n.into(), &[n; 512])),
            (Protocol::ArtNet, art_sync()),
            (Protocol::Sacn, source.with(&[n; 512])),
            (Protocol::Sacn, Sacn { start_code: 0xDD, cid: 20, ..source }.with(&[n; 512])),
            (Protocol::Sacn, sacn_sync(n, 7, n)),
            (Protocol::Ddp, packets::ddp(n % 2, 0, &[n; 1440])),
        ];
        now += Duration::from_millis(if n % 64 == 0 { 20_000 } else { 25 });
        for (protocol, mut packet) in packets {
            let parser = allocation_counter::measure(|| match protocol {
                Protocol::ArtNet => drop(artnet::parse(&packet)),
                Protocol::Sacn => drop(sacn::parse(&mut packet)),
                Protocol::Ddp => {}
            });
            let whole = allocation_counter::measure(|| {
                pipeline.tick(now);
                pipeline.receive(protocol, &mut packet, &Arrival::new(host(n / 100), now), now);
            });
            assert_eq!(whole.count_total, parser.count_total, "{protocol:?} in frame {n}");
        }
    }
}

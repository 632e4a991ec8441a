//! A patched pair of slots is one number.

use super::*;

const OTHER: Sacn = Sacn { cid: 3, ..SACN };

/// Slots 2 and 3 are one level.
fn with_a_pair(more: &str) -> Rig {
    Rig::new(&format!(
        "{more}\n[[bus]]\nname = 'b'\nkind = 'i2c'\ndevice = 'sim'\n[[chip]]\nname = 'c'\nmodel = \
         'pca9685'\nbus = 'b'\n[[patch]]\nuniverse = 1\nslot = 2\nchip = 'c'\nbits = 16"
    ))
}

#[test]
fn htp_takes_the_higher_number_and_other_slots_one_by_one() {
    let mut rig = with_a_pair("");
    rig.sacn(SACN, &[9, 0x00, 0xFF, 0x00, 0xFF]);
    rig.art(9, &[0, 0x01, 0x00, 0x01, 0x00]);
    assert_eq!(rig.shows(), [9, 0x01, 0x00, 0x01, 0xFF]);
    let offers =
        rig.snapshot().merge.offers(crate::model::dmx::Slot { universe: 0.into(), index: 1 });
    assert_eq!(offers.iter().map(|offer| offer.level).collect::<Vec<_>>(), [0x00FF, 0x0100]);
}

#[test]
fn ltp_gives_the_pair_to_the_desk_that_moved_either_slot_last() {
    let mut rig = with_a_pair("merge = 'ltp'");
    rig.sacn(SACN, &[0, 0x10, 0x10]);
    rig.sacn(OTHER, &[0, 0x80, 0x80]);
    rig.sacn(SACN, &[0, 0x10, 0x11]);
    assert_eq!(rig.shows(), [0, 0x10, 0x11]);
}

#[test]
fn per_address_priority_of_the_coarse_slot_decides_the_pair() {
    let mut rig = with_a_pair("");
    rig.sacn(OTHER, &[0, 0x80, 0x80]);
    rig.sacn(SACN, &[0, 0x10, 0x10]);
    rig.priorities(SACN, &[0, 200, 0]);
    assert_eq!(rig.shows(), [0, 0x10, 0x10]);
}

#[test]
fn loss_fade_falls_evenly_through_all_16_bits() {
    let mut rig = with_a_pair("on_loss = 'off'\nfade_ms = 1000");
    rig.sacn(SACN, &[0, 0x01, 0xF4]);
    rig.wait(2500);
    for level in (0..=500u16).rev().step_by(10) {
        let [_, coarse, fine] = rig.shows();
        assert_eq!(u16::from_be_bytes([coarse, fine]), level);
        rig.wait(20);
    }
}

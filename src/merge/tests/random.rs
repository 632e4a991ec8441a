//! The fuzz targets' checks, on scripts from fixed seeds.

use fastrand::Rng;

use super::script::{compose, play};
use super::*;

/// Damages about half of the datagrams, mostly in their headers.
fn spoil(datagram: &mut Vec<u8>, rng: &mut Rng) {
    match rng.u8(..8) {
        0 => datagram.truncate(rng.usize(..datagram.len())),
        1 => datagram.extend(vec![rng.u8(..); rng.usize(..700)]),
        2 | 3 => {
            for _ in 0..rng.u8(1..4) {
                let at = rng.usize(..datagram.len().min(128));
                datagram[at] = rng.u8(..);
            }
        }
        _ => {}
    }
}

fn survives(protocols: &[Protocol]) {
    let (mut lit, mut malformed) = (0, 0);
    for seed in 0..150 {
        let pipeline = play(protocols, &compose(protocols, 80, &mut Rng::with_seed(seed), spoil));
        lit += u32::from(pipeline.merger.levels(1.into()).is_some());
        let traffic = pipeline.snapshot(Instant::now()).traffic;
        malformed +=
            traffic.iter().map(|(_, t)| t.dropped[Dropped::Malformed as usize]).sum::<u64>();
    }
    assert!(lit > 100 && malformed > 100, "the scripts miss a path: {lit} {malformed}");
}

#[test]
fn any_art_net_traffic_is_survived() {
    survives(&[Protocol::ArtNet]);
}

#[test]
fn any_sacn_traffic_is_survived() {
    survives(&[Protocol::Sacn]);
}

#[test]
fn any_ddp_traffic_is_survived() {
    survives(&[Protocol::Ddp]);
}

#[test]
fn any_mix_of_protocols_is_survived() {
    survives(&Protocol::ALL);
}

//! The planner against an exhaustive search over every sequence of writes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::hardware::bus::BusKind;

/// A small chip shaped like the LV52511: nine duties in three colour groups and three LED groups.
static GROUPED: RegisterMap = RegisterMap {
    first: 0,
    increments: true,
    first_group: 0x20,
    groups: &[0o111, 0o222, 0o444, 0o007, 0o070, 0o700],
    wide_levels: false,
    gates: &[],
};

/// The LV52511's own map, restated from its datasheet.
static LV52511: RegisterMap = RegisterMap {
    groups: &[0x924_9240, 0x1249_2480, 0x2492_4900, 0xFC0, 0x3_F000, 0xFC_0000, 0x3F00_0000],
    gates: &[
        Gate { register: 3, overrides: [6, 9, 12, 15, 18, 21, 24, 27] },
        Gate { register: 4, overrides: [7, 10, 13, 16, 19, 22, 25, 28] },
        Gate { register: 5, overrides: [8, 11, 14, 17, 20, 23, 26, 29] },
    ],
    ..GROUPED
};

static LV5239: RegisterMap = RegisterMap { groups: &[], first_group: 0xFF, ..LV52511 };

fn costs() -> impl Strategy<Value = Cost> {
    let buses = [
        (BusKind::Spi3, 5_000_000),
        (BusKind::Spi3, 500_000),
        (BusKind::Spi2, 5_000_000),
        (BusKind::I2c, 400_000),
    ];
    prop::sample::select(buses.map(|(kind, hz)| kind.cost(hz)).to_vec())
}

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(52511),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// The registers that a write to `address` reaches, if the address is defined.
fn reach(map: &RegisterMap, registers: usize, address: usize) -> Option<u64> {
    let group = address.checked_sub(map.first_group.into()).and_then(|n| map.groups.get(n));
    group.copied().or((address < registers).then(|| 1 << address))
}

/// What each register makes its output show: 256 under a set gate bit. Gates show nothing
/// themselves.
fn levels(map: &RegisterMap, image: &[u8]) -> Vec<u16> {
    let mut levels: Vec<u16> = image.iter().map(|&value| value.into()).collect();
    for gate in map.gates {
        bits(image[gate.register].into()).for_each(|bit| levels[gate.overrides[bit]] = 256);
        levels[gate.register] = 0;
    }
    levels
}

fn is_old_or_new(map: &RegisterMap, image: &[u8], old: &[u16], new: &[u16]) -> bool {
    levels(map, image)
        .iter()
        .zip(old.iter().zip(new))
        .all(|(level, (old, new))| level == old || level == new)
}

/// Plans the change, checks it byte by byte, and returns its price.
fn checked_price(map: &RegisterMap, cost: Cost, old: &[u8], new: &[u8]) -> u64 {
    let mut batch = Batch::default();
    plan(map, cost, old, new, false, &mut batch);
    let (mut image, before, after) = (old.to_vec(), levels(map, old), levels(map, new));
    for burst in batch.bursts() {
        for (address, &value) in (usize::from(burst.register)..).zip(batch.data(burst)) {
            bits(reach(map, old.len(), address).expect("a defined register"))
                .for_each(|r| image[r] = value);
            assert!(
                is_old_or_new(map, &image, &before, &after),
                "a third level after {address:#x} in {batch:?}"
            );
        }
    }
    assert_eq!(image, new);
    batch.picoseconds(0, cost)
}

/// Dijkstra over all writes, in any order, that keep each register or gate bit old or new and each
/// output at its old or new level.
fn cheapest(map: &RegisterMap, cost: Cost, old: &[u8], new: &[u8]) -> u64 {
    // A state has one bit for each thing that must change, and the address that a burst is at.
    let is_gate = |r: usize| map.gates.iter().any(|gate| gate.register == r);
    let parts = |r: usize| match is_gate(r) {
        true => bits((old[r] ^ new[r]).into()).map(|bit| (r, 1u8 << bit)).collect(),
        false => Vec::from_iter((old[r] != new[r]).then_some((r, old[r] ^ new[r]))),
    };
    let parts: Vec<(usize, u8)> = (0..old.len()).flat_map(parts).collect();
    let image_of = |done: usize| {
        let mut image = old.to_vec();
        bits(done as u64).for_each(|n| image[parts[n].0] ^= parts[n].1);
        image
    };
    let (before, after) = (levels(map, old), levels(map, new));
    let images: Vec<_> = (0..1 << parts.len()).map(image_of).collect();
    let allowed: Vec<_> =
        images.iter().map(|image| is_old_or_new(map, image, &before, &after)).collect();
    const IDLE: usize = 0x30;
    let mut seen = vec![[false; IDLE + 1]; images.len()];
    let mut queue = BinaryHeap::from([(Reverse(0), 0usize, IDLE)]);
    loop {
        let (Reverse(price), done, address) = queue.pop().expect("some plan exists");
        if done == images.len() - 1 {
            return price;
        }
        if std::mem::replace(&mut seen[done][address], true) {
            continue;
        }
        if address == IDLE {
            let starts = (0..IDLE).filter(|&start| reach(map, old.len(), start).is_some());
            queue.extend(starts.map(|start| (Reverse(price + cost.burst), done, start)));
            continue;
        }
        let Some(written) = reach(map, old.len(), address) else { continue };
        let touched =
            (0..parts.len()).filter(|&n| written >> parts[n].0 & 1 == 1).fold(0, |m, n| m | 1 << n);
        // Every outcome for the touched parts in which all written registers hold one value.
        let subsets =
            std::iter::successors(Some(touched), |&s: &usize| (s != 0).then(|| (s - 1) & touched));
        for next in subsets.map(|subset| done & !touched | subset).filter(|&next| allowed[next]) {
            let value = images[next][written.trailing_zeros() as usize];
            if bits(written).all(|r| images[next][r] == value) {
                queue.extend([address + 1, IDLE].map(|to| (Reverse(price + cost.byte), next, to)));
            }
        }
    }
}

/// The registers of a 24-channel chip whose level 255 uses the 100 % bit.
fn with_full_bits(duties: &[u8]) -> Vec<u8> {
    let mask = |colour: usize| {
        (0..8).map(|led| u8::from(duties[3 * led + colour] == 255) << led).sum::<u8>()
    };
    [&[31, 31, 31, mask(0), mask(1), mask(2)], duties].concat()
}

/// Two frames of 24 duties from a few values, which differ in at most `most` places.
fn frames(values: &'static [u8], most: usize) -> impl Strategy<Value = (Vec<u8>, Vec<u8>)> {
    let value = || prop::sample::select(values);
    let changes = move || prop::collection::vec((0..24usize, value()), 0..=most);
    (value(), changes(), changes(), any::<bool>()).prop_map(|(base, spots, changes, swap)| {
        let paint = |mut frame: Vec<u8>, spots: &[(usize, u8)]| {
            spots.iter().for_each(|&(n, value)| frame[n] = value);
            frame
        };
        let old = paint(vec![base; 24], &spots[..spots.len() / 3]);
        let new = paint(old.clone(), &changes);
        if swap { (new, old) } else { (old, new) }
    })
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn no_sequence_of_writes_is_cheaper_when_groups_overlap(
        old in prop::collection::vec(0..2u8, 9),
        new in prop::collection::vec(prop::sample::select(&[0u8, 1, 1, 1, 2][..]), 9),
        cost in costs(),
    ) {
        prop_assert_eq!(checked_price(&GROUPED, cost, &old, &new), cheapest(&GROUPED, cost, &old, &new));
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn no_sequence_of_writes_is_cheaper_on_the_real_maps((old, new) in frames(&[0, 7, 200], 10), cost in costs()) {
        let (old, new) = (with_full_bits(&old), with_full_bits(&new));
        for map in [&LV52511, &LV5239] {
            prop_assert_eq!(checked_price(map, cost, &old, &new), cheapest(map, cost, &old, &new));
        }
    }

    #[test]
    fn moving_full_on_bits_cost_at_most_one_burst_more_than_the_best_safe_order(
        (old, new) in frames(&[0, 7, 255], 6),
        cost in costs(),
    ) {
        let (old, new) = (with_full_bits(&old), with_full_bits(&new));
        for map in [&LV52511, &LV5239] {
            let best = cheapest(map, cost, &old, &new);
            prop_assert!((best..=best + cost.burst + 3 * cost.byte).contains(&checked_price(map, cost, &old, &new)));
        }
    }

    #[test]
    fn any_change_of_a_whole_chip_shows_only_old_and_new_levels(
        old in prop::collection::vec(prop::sample::select(&[0u8, 0, 9, 255, 255][..]), 24),
        new in prop::collection::vec(prop::sample::select(&[0u8, 9, 9, 255, 255][..]), 24),
        cost in costs(),
    ) {
        let (old, new) = (with_full_bits(&old), with_full_bits(&new));
        let with_groups = checked_price(&LV52511, cost, &old, &new);
        prop_assert!(with_groups <= checked_price(&LV5239, cost, &old, &new));
    }
}

#[test]
fn gaps_are_bridged_just_while_that_is_cheaper() {
    for (kind, hz, widest) in
        [(BusKind::Spi3, 5_000_000, 8), (BusKind::Spi2, 5_000_000, 3), (BusKind::I2c, 100_000, 2)]
    {
        for (gap, bursts) in [(widest, 1), (widest + 1, 2)] {
            let (old, mut new, mut batch) = ([0; 30], [0; 30], Batch::default());
            (new[6], new[7 + gap]) = (1, 2);
            plan(&LV5239, kind.cost(hz), &old, &new, false, &mut batch);
            assert_eq!(batch.bursts().len(), bursts, "a gap of {gap} on {kind}");
        }
    }
}

#[test]
fn a_map_of_64_registers_is_covered_to_its_last() {
    let map = RegisterMap { gates: &[], ..LV5239 };
    let (old, new): (Vec<u8>, Vec<u8>) = ((0..64).collect(), (1..65).collect());
    let cost = BusKind::I2c.cost(100_000);
    assert_eq!(checked_price(&map, cost, &old, &new), cost.burst + 64 * cost.byte);
}

/// The least that plain bursts can cost: for each last dirty register, the best start of its burst.
fn cheapest_cover(cost: Cost, dirty: &[usize]) -> u64 {
    let mut best = vec![0];
    for (n, last) in dirty.iter().enumerate() {
        let from =
            |first: usize| best[first] + cost.burst + (last - dirty[first] + 1) as u64 * cost.byte;
        best.push((0..=n).map(from).min().unwrap());
    }
    best[dirty.len()]
}

/// What a chip that holds `old` is left with, and the price. Groups lie beyond the image.
fn written(map: &RegisterMap, cost: Cost, old: &[u8], new: &[u8], rewrite: bool) -> (Vec<u8>, u64) {
    let mut batch = Batch::default();
    plan(map, cost, old, new, rewrite, &mut batch);
    let mut image = if rewrite { vec![0xEE; old.len()] } else { old.to_vec() };
    for burst in batch.bursts() {
        for (address, &value) in (usize::from(burst.register)..).zip(batch.data(burst)) {
            match image.get_mut(address) {
                Some(register) => *register = value,
                None => bits(reach(map, 0, address).unwrap()).for_each(|r| image[r] = value),
            }
        }
    }
    (image, batch.picoseconds(0, cost))
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_map_of_any_size_gets_its_cheapest_plain_bursts(
        new in prop::collection::vec(prop::sample::select(&[0u8, 0, 0, 0, 5][..]), 0..=256),
        cost in costs(),
    ) {
        let map = RegisterMap::plain(0);
        let old = vec![0; new.len()];
        let dirty: Vec<usize> = (0..new.len()).filter(|&r| new[r] != 0).collect();
        let all: Vec<usize> = (0..new.len()).collect();
        prop_assert_eq!(written(&map, cost, &old, &new, false), (new.clone(), cheapest_cover(cost, &dirty)));
        prop_assert_eq!(written(&map, cost, &old, &new, true), (new.clone(), cheapest_cover(cost, &all)));
    }
}

#[test]
fn a_long_map_keeps_its_groups_and_its_last_register() {
    let map = RegisterMap { first_group: 0xF0, groups: &[u64::MAX], ..RegisterMap::plain(0) };
    let cost = BusKind::I2c.cost(100_000);
    let old = [0; 200];
    let mut new = old;
    new[..64].fill(7);
    new[199] = 9;
    assert_eq!(
        written(&map, cost, &old, &new, false),
        (new.to_vec(), 2 * (cost.burst + cost.byte))
    );
}

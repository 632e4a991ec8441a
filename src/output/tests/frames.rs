//! Coalescing, test patterns, and the promise that frames allocate nothing.

use serde_json::json;

use super::*;
use crate::engine::patterns::Owner;
use crate::engine::patterns::request::TestRequest;
use crate::input::{artnet, sacn};
use crate::packets::{SACN, Sacn, sacn_sync};

/// One chip with a channel on each of three live universes.
fn three_universes() -> Stage {
    let toml = rig("coalesce_ms = 5").bus("spi3", "").chip("lv52511", "");
    let mut stage = (1..=3)
        .fold(toml, |toml, n| toml.row(&format!("universe = {n}; slot = 1; channel = {n}")))
        .start();
    stage.show(&[0; 1536]);
    stage
}

impl Stage {
    /// Sends one level, and returns what is written within a millisecond.
    fn level(&mut self, universe: u16, level: u8) -> Vec<Call> {
        self.receive(Protocol::ArtNet, art_dmx(universe - 1, &[level]));
        self.run(ms(1));
        self.calls()
    }
}

#[test]
fn a_frame_goes_out_in_one_flush_when_its_last_universe_arrives() {
    let mut stage = three_universes();
    assert_eq!((stage.level(2, 20), stage.level(1, 10)), (vec![], vec![]));
    assert_eq!(stage.level(3, 30), [spi(&[&[0x80, 0x06, 10, 20, 30]])]);
}

#[test]
fn a_frame_goes_out_when_a_universe_repeats() {
    let mut stage = three_universes();
    assert_eq!(stage.level(1, 10), []);
    assert_eq!(stage.level(1, 11), [spi(&[&[0x80, 0x06, 11]])]);
}

#[test]
fn a_missing_universe_is_waited_for_no_longer_than_coalesce_ms() {
    let mut stage = three_universes();
    stage.level(1, 10);
    stage.run(ms(3));
    assert_eq!(stage.calls(), []);
    stage.run(ms(1));
    assert_eq!(stage.calls(), [spi(&[&[0x80, 0x06, 10]])]);
}

#[test]
fn a_universe_without_a_source_is_not_waited_for() {
    let mut stage = three_universes();
    stage.run(ms(11_000));
    assert_eq!(stage.level(1, 10), [spi(&[&[0x80, 0x06, 10]])]);
}

#[test]
fn a_synced_frame_reaches_all_buses_at_its_sync() {
    let toml = rig("")
        .bus("spi3", "")
        .chip("lv52511", "")
        .row("universe = 1; slot = 1")
        .row("universe = 2; slot = 1; channel = 2");
    let mut stage = toml.bus("i2c", "").chip("lv52511", "").row("universe = 3; slot = 1").start();
    for sequence in 0..2 {
        stage.buses.iter_mut().for_each(|work| work.backend.calls.clear());
        for universe in 1..=3 {
            stage.receive(
                Protocol::Sacn,
                Sacn { universe, sequence, sync: 9, ..SACN }.with(&[sequence + 1]),
            );
            stage.run(ms(5));
        }
        stage.receive(Protocol::Sacn, sacn_sync(1, 9, sequence));
    }
    let released = stage.now;
    stage.run(ms(5));
    assert_eq!(stage.buses[0].backend.calls, [(released, spi(&[&[0x80, 0x06, 2, 2]]))]);
    assert_eq!(stage.buses[1].backend.calls, [(released, i2c(0x40, &[&[0x06, 2]]))]);
}

/// Starts a test of one second.
fn start_test(stage: &mut Stage, mut request: serde_json::Value) {
    request["seconds"] = 1.into();
    let request: TestRequest = serde_json::from_value(request).unwrap();
    let test = request.compile(Owner::Person, &stage.pipeline.running.config, stage.now).unwrap();
    stage.pipeline.set_tests(vec![test.into()], stage.now);
}

#[test]
fn a_test_overrides_only_its_outputs_and_times_out_to_the_newest_levels() {
    let toml = rig("").bus("spi3", "").chip("lv52511", "").patched(1);
    let mut stage = toml.row("universe = 1; slot = 2; channel = 2; count = 2; number = 9").start();
    stage.show(&[5, 6]);
    start_test(&mut stage, json!({"pattern": "solid", "colour": [10, 20, 30], "fixtures": [9]}));
    stage.show(&[7, 8]);
    assert_eq!(stage.shown(0)[..4], [7, 20, 30, 0]);
    stage.run(ms(1000));
    assert_eq!(stage.shown(0)[..4], [7, 8, 0, 0]);
}

#[test]
fn a_chase_walks_over_the_channels() {
    let mut stage = rig("").bus("i2c", "").chip("lv5217", "").start();
    start_test(&mut stage, json!({"pattern": "chase"}));
    for lit in [[128, 0, 0], [0, 128, 0], [0, 0, 128], [128, 0, 0], [0, 0, 0]] {
        stage.run(ms(100));
        assert_eq!(stage.shown(0), lit);
        stage.run(ms(150));
    }
}

#[test]
fn a_walk_crosses_a_matrix_row_by_row_from_the_top_left() {
    let matrix =
        "universe = 1; slot = 1; count = 12; columns = 2; start = 'bottom_left'; serpentine = true";
    let mut stage = rig("").bus("spi3", "").chip("lv52511", "").row(matrix).start();
    start_test(&mut stage, json!({"pattern": "walk"}));
    for pixel_on_wire in [3, 2, 0, 1, 3] {
        stage.run(ms(50));
        let mut lit = [0; 24];
        lit[3 * pixel_on_wire..][..3].fill(127);
        assert_eq!(stage.shown(0), lit);
        stage.run(ms(100));
    }
}

#[test]
fn after_start_up_only_the_two_parser_crates_allocate() {
    let toml = rig("refresh_ms = 50").bus("spi3", "budget_ma = 900").many(
        "lv52511",
        0..8,
        "full_on = true; channel_ma = 20",
    );
    let toml = toml
        .bus("spi2", "")
        .many("lv5239", 0..4, "")
        .bus("spi", "")
        .chip("apa102", "pixels = 100")
        .patched(300);
    let toml =
        toml.bus("i2c", "").many("lv52511", 1..20, "").chip("pca9685", "").row(
            "universe = 1; slot = 1; count = 16; curve = 'cie1931'; bits = 16; master_slot = 3",
        );
    let mut stage = toml.bus("onewire", "").chip("lv52207", "").patched(1).start();
    stage.buses.iter_mut().for_each(|work| work.backend.stop_recording());
    let mut rng = fastrand::Rng::with_seed(5);
    for sequence in 0..100 {
        let mut packets = vec![(Protocol::Sacn, sacn_sync(1, 9, sequence))];
        for universe in 1..=3 {
            let levels: Vec<_> = (0..512).map(|_| [0, 255, rng.u8(..)][rng.usize(..3)]).collect();
            packets.push((
                Protocol::Sacn,
                Sacn { universe, sequence, sync: 9 * (universe % 2), ..SACN }.with(&levels),
            ));
            packets.push((
                Protocol::ArtNet,
                art_dmx(universe + u16::from(sequence % 2) * 50, &levels[..99]),
            ));
        }
        for (protocol, packet) in packets {
            let mut copy = packet.clone();
            let parsing = allocation_counter::measure(|| match protocol {
                Protocol::Sacn => assert!(sacn::parse(&mut copy).is_ok()),
                _ => assert!(artnet::parse(&copy).is_ok()),
            });
            let whole = allocation_counter::measure(|| {
                stage.receive(protocol, packet);
                stage.run(ms(4));
            });
            assert_eq!(whole.count_total, parsing.count_total, "in frame {sequence}");
        }
    }
    assert!(stage.pipeline.running.buses.iter().all(|bus| bus.mailbox.stats.flushes.get() > 50));
}

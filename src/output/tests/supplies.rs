//! Budgets for the current: supplies that feed several buses, and what each model draws.

use super::*;

/// Strips of 100 pixels, each on a bus and a universe of its own.
fn strips(budget_ma: u32, chips: &[(&str, &str)]) -> Toml {
    let mut toml = rig("");
    toml.text += &table("supply", &format!("name = 's'; budget_ma = {budget_ma}"));
    for (n, (model, keys)) in chips.iter().enumerate() {
        toml = toml.bus("spi", "").chip(model, &format!("pixels = 100; {keys}"));
        toml = toml.row(&format!("universe = {}; slot = 1; count = 300", n + 1));
    }
    toml
}

const FED: (&str, &str) = ("ws2812b", "supply = 's'");

fn shown_on(stage: &Stage, bus: usize) -> Vec<u16> {
    stage.buses[bus].backend.rig.shown(0)
}

fn drawn_ma(levels: &[u16]) -> f64 {
    levels.iter().map(|&level| 20.0 * f64::from(level) / 255.0).sum()
}

fn send_to(stage: &mut Stage, port: u16, levels: &[u8]) {
    stage.receive(Protocol::ArtNet, art_dmx(port, levels));
}

#[test]
fn one_factor_dims_a_supply_s_chips_on_every_bus_and_no_others() {
    let mut stage = strips(6000, &[FED, FED, ("ws2812b", "")]).start();
    let mut show = |port, level| {
        send_to(&mut stage, port, &[level; 300]);
        stage.run(ms(200));
        [0, 1, 2].map(|bus| shown_on(&stage, bus)[0])
    };
    assert_eq!(show(2, 255), [0, 0, 255]);
    assert_eq!(show(0, 255), [255, 0, 255]);
    // The first strip follows the factor, though it has had no packet.
    assert_eq!(show(1, 255), [127, 127, 255]);
    assert_eq!(show(1, 85), [191, 63, 255]);
    assert_eq!(show(1, 0), [255, 0, 255]);
}

#[test]
fn every_frame_stays_within_the_budget_and_allocates_nothing() {
    let mut stage = strips(2500, &[FED, ("apa102", "supply = 's'"), FED]).start();
    stage.buses.iter_mut().for_each(|work| work.backend.stop_recording());
    let mut rng = fastrand::Rng::with_seed(23);
    for _ in 0..30 {
        for port in 0..3 {
            send_to(&mut stage, port, &random(&mut rng, 300));
        }
        assert_eq!(allocation_counter::measure(|| stage.run(ms(25))).count_total, 0);
        let ma: f64 = (0..3).map(|bus| drawn_ma(&shown_on(&stage, bus))).sum();
        assert!((2440.0..=2500.0).contains(&ma), "{ma} mA");
    }
}

#[test]
fn light_that_moves_between_strips_does_not_dim_between_a_frame_s_packets() {
    let mut stage = strips(6000, &[FED, FED]).start();
    for frame in 0..40 {
        if frame == 20 {
            stage.history(0);
        }
        for port in 0..2 {
            let level = if frame % 2 == port { 255 } else { 0 };
            send_to(&mut stage, port, &[level; 300]);
            stage.run(ms(1));
        }
        stage.run(ms(23));
    }
    let levels: Vec<_> = stage.history(0).iter().map(|levels| levels[0]).collect();
    assert_eq!(levels[1..], [255, 0].repeat(10));
}

#[test]
fn a_new_budget_applies_at_once_and_never_shows_the_undimmed_frame() {
    let mut stage = strips(6000, &[FED, FED]).start();
    send_to(&mut stage, 0, &[255; 300]);
    send_to(&mut stage, 1, &[255; 300]);
    stage.run(ms(200));
    stage.history(0);
    stage.reconfigure(&strips(3000, &[FED, FED]));
    assert_eq!(stage.history(0), [[127; 300], [63; 300]]);
}

#[test]
fn a_chip_may_be_under_its_supply_s_budget_and_its_bus_s() {
    let mut toml = strips(6000, &[FED, FED]);
    toml.text = toml.text.replacen("kind = 'spi'", "kind = 'spi'\nbudget_ma = 1000", 1);
    let mut stage = toml.start();
    send_to(&mut stage, 0, &[255; 300]);
    send_to(&mut stage, 1, &[255; 300]);
    stage.run(ms(200));
    assert_eq!([0, 1].map(|bus| shown_on(&stage, bus)[0]), [42, 127]);
}

#[test]
fn each_colour_counts_by_its_own_current() {
    let chip = ("ws2812b", "supply = 's'; channel_ma = [20, 10, 5]");
    let mut stage = strips(1000, &[chip]).start();
    for (pixel, shown) in [([255, 0, 0], [127, 0, 0]), ([0, 255, 0], [0, 255, 0])] {
        stage.show(&pixel.repeat(100));
        assert_eq!(stage.shown(0)[..3], shown);
    }
    let refusal = strips(1000, &[("sk6812w", "channel_ma = [20, 10, 5]")]).refusal();
    assert!(refusal.contains("sk6812w has 4 colours"), "{refusal}");
    strips(1000, &[("sk6812w", "channel_ma = [20, 10, 5, 40]")]).parse();
}

#[test]
fn a_ws2815_draws_as_much_for_red_as_for_white() {
    for (keys, warnings) in [
        ("", 0),
        ("channel_ma = 13", 0),
        ("channel_ma = 4.34", 1),
        ("channel_ma = [4.34, 4.34, 4.34]", 1),
    ] {
        let toml = strips(650, &[("ws2815", &format!("supply = 's'; {keys}"))]);
        assert_eq!(toml.parse().warnings.len(), warnings, "{keys}");
        let mut stage = toml.start();
        for pixel in [[255, 0, 0], [255, 255, 255]] {
            stage.show(&pixel.repeat(100));
            assert_eq!(stage.shown(0)[0], 127, "{keys}");
        }
    }
}

#[test]
fn a_strip_s_usual_current_follows_its_global_brightness() {
    let mut stage = strips(3000, &[("apa102", "supply = 's'; brightness = 15")]).start();
    stage.show(&[255; 300]);
    assert_eq!(stage.shown(0)[0], 255 * 15 / 31);
}

#[test]
fn mistakes_about_supplies_are_named() {
    let toml = strips(1000, &[FED]);
    let with = |more: &str| Toml { text: toml.text.clone() + more, ..toml.clone() };
    for (toml, words) in [
        (strips(1000, &[("ws2812b", "supply = 'x'")]), "unknown supply \"x\": use one of s"),
        (with(&table("supply", "name = 's'; budget_ma = 1")), "is already named \"s\""),
        (with(&table("supply", "name = 't'")), "this supply has no budget_ma"),
        (with("").bus("i2c", "").chip("pca9685", "supply = 's'"), "supply \"s\" has a budget_ma"),
    ] {
        assert!(toml.refusal().contains(words), "{}", toml.refusal());
    }
}

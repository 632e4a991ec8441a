//! What a patch row does to its levels.

use super::*;

/// What the first outputs of a strip show for one row.
fn through(row: &str, slots: &[u8], outputs: usize) -> Vec<u16> {
    let mut stage = rig("")
        .bus("spi", "")
        .chip("apa102", "pixels = 200")
        .row(&format!("universe = 1; {row}"))
        .start();
    stage.show(slots);
    stage.shown(0)[..outputs].to_vec()
}

#[test]
fn with_the_defaults_level_n_is_duty_n() {
    let ramp: Vec<u8> = (0..=255).collect();
    assert_eq!(through("slot = 1; count = 256", &ramp, 256), wide(&ramp));
}

#[test]
fn curves_follow_their_formulas() {
    let cie = |x: f64| if x <= 0.08 { x / 9.033 } else { ((100.0 * x + 16.0) / 116.0).powi(3) };
    let curves: [(&str, &dyn Fn(f64) -> f64); 3] =
        [("square", &|x| x * x), ("gamma 2.2", &|x| x.powf(2.2)), ("cie1931", &cie)];
    for (name, formula) in curves {
        let shown = through(
            &format!("slot = 1; count = 256; curve = '{name}'"),
            &(0..=255).collect::<Vec<_>>(),
            256,
        );
        for (level, shown) in (0..=255u8).zip(shown) {
            let first_step = f64::from(level.min(1));
            let expected = first_step.max(255.0 * formula(f64::from(level) / 255.0));
            assert!((f64::from(shown) - expected).abs() < 0.51, "{name} at {level}");
        }
    }
}

#[test]
fn sixteen_bit_slots_reach_every_step_of_a_twelve_bit_chip() {
    let toml = rig("")
        .bus("i2c", "")
        .chip("pca9685", "")
        .row("universe = 1; slot = 1; count = 3; bits = 16");
    let mut stage =
        toml.row("universe = 1; slot = 7; channel = 4; bits = 16; curve = 'square'").start();
    stage.show(&[0x00, 0x10, 0x80, 0x10, 0xFF, 0xFF, 0x40, 0x80]);
    assert_eq!(stage.shown(0)[..5], [1, 2049, 4096, 260, 0]);
}

#[test]
fn range_invert_and_master_shape_a_level() {
    assert_eq!(
        through("slot = 1; count = 3; min = 20; max = 120", &[0, 51, 255], 3),
        [20, 40, 120]
    );
    assert_eq!(through("slot = 1; count = 3; invert = true", &[0, 55, 255], 3), [255, 200, 0]);
    assert_eq!(through("slot = 2; count = 2; master_slot = 1", &[51, 255, 100], 2), [51, 20]);
    assert_eq!(
        through("slot = 2; master_slot = 1; invert = true", &[0, 0], 1),
        [0],
        "a master at 0 is dark"
    );
}

#[test]
fn a_master_in_another_universe_acts_without_a_new_packet_for_the_row() {
    let row = "universe = 1; slot = 1; master_universe = 2; master_slot = 9";
    let mut stage = rig("").bus("spi3", "").chip("lv52511", "").row(row).start();
    stage.show(&[200]);
    assert_eq!(stage.shown(0)[0], 0);
    stage.receive(Protocol::ArtNet, art_dmx(1, &[255; 9]));
    stage.run(ms(5));
    assert_eq!(stage.shown(0)[0], 200);
}

#[test]
fn order_grouping_and_reverse_work_on_whole_pixels() {
    let slots = [1, 2, 3, 4, 5, 6, 7, 8];
    assert_eq!(through("slot = 1; count = 6; order = 'GBR'", &slots, 6), [3, 1, 2, 6, 4, 5]);
    assert_eq!(through("slot = 1; count = 8; order = 'wrgb'", &slots, 8), [2, 3, 4, 1, 6, 7, 8, 5]);
    assert_eq!(through("slot = 1; count = 9; group = 2", &slots, 9), [1, 2, 3, 1, 2, 3, 4, 5, 6]);
    assert_eq!(through("slot = 1; count = 6; reverse = true", &slots, 6), [4, 5, 6, 1, 2, 3]);
    assert_eq!(through("slot = 1; count = 4; reverse = true", &slots, 4), [4, 3, 2, 1]);
    assert_eq!(
        through("slot = 1; count = 9; group = 2; reverse = true", &slots, 9),
        [4, 5, 6, 1, 2, 3, 1, 2, 3]
    );
}

#[test]
fn a_row_runs_on_after_slot_510_or_512() {
    let mut slots = vec![0; 520];
    slots[507..516].copy_from_slice(&[1, 2, 3, 4, 5, 6, 7, 8, 9]);
    assert_eq!(through("slot = 508; count = 6; wrap = 510", &slots, 6), [1, 2, 3, 6, 7, 8]);
    assert_eq!(through("slot = 508; count = 6; wrap = 512", &slots, 6), [1, 2, 3, 4, 5, 6]);
}

#[test]
fn one_slot_feeds_many_channels_and_the_others_stay_off() {
    let toml =
        rig("").bus("spi3", "").chip("lv52511", "").row("universe = 1; slot = 1; channel = 'G1'");
    let mut stage = toml.row("universe = 1; slot = 1; channel = 'b8'").start();
    stage.show(&[9; 512]);
    let lit: Vec<_> =
        stage.shown(0).into_iter().enumerate().filter(|(_, level)| *level > 0).collect();
    assert_eq!(lit, [(1, 9), (23, 9)]);
}

#[test]
fn patched_currents_go_up_to_the_configured_ones() {
    let row = "universe = 1; slot = 1; channel = 'current_r'; count = 3";
    let mut stage = rig("")
        .bus("spi3", "")
        .chip("lv52511", "current_percent = [100, 50, 100]")
        .row(row)
        .start();
    assert_eq!(stage.show(&[128, 255, 0]), [spi(&[&[0x80, 0x00, 16, 15, 0]])]);
    let mut stage = rig("").bus("spi3", "").chip("lv5239", "pwm_period_ms = 8").row(row).start();
    assert_eq!(stage.show(&[0, 100, 255]), [spi(&[&[0x80, 0x00, 0x80, 3]])]);
}

#[test]
fn a_budget_scales_all_outputs_evenly_and_only_when_exceeded() {
    let mut stage =
        rig("").bus("spi3", "budget_ma = 240").many("lv52511", 0..2, "channel_ma = 20").start();
    stage.show(&[60; 48]);
    assert_eq!(stage.all_shown(), [60; 48]);
    stage.show(&[[255; 24], [85; 24]].concat());
    assert_eq!(stage.all_shown(), [[95; 24], [31; 24]].concat());
    assert!((stage.stats().budget_factor() - 0.375).abs() < 0.001);
    let mut rng = fastrand::Rng::with_seed(9);
    for _ in 0..50 {
        stage.show(&random(&mut rng, 48));
        let milliamps = f64::from(stage.all_shown().iter().sum::<u16>()) * 20.0 / 255.0;
        assert!((236.0..=240.0).contains(&milliamps), "{milliamps}");
    }
}

#[test]
fn a_budget_counts_the_lv52207_strings_that_are_fitted() {
    for (keys, shown) in [("", 127), ("strings = 1", 255)] {
        let keys = format!("resistor_ohms = 63400; {keys}");
        let mut stage =
            rig("").bus("onewire", "budget_ma = 20").chip("lv52207", &keys).patched(1).start();
        stage.show(&[255]);
        assert_eq!(stage.shown(0), [shown], "{keys}");
    }
}

#[test]
fn a_budget_counts_each_lv52511_colour_by_its_own_resistor() {
    // 40, 20 and 10 mA.
    let resistors = "resistor_ohms = [17400, 34800, 69600]";
    let bus = rig("").bus("spi3", "budget_ma = 20");
    let mut stage = bus.clone().many("lv52511", 0..1, resistors).start();
    for (levels, shown) in
        [([255, 0, 0], [127, 0, 0]), ([0, 255, 0], [0, 255, 0]), ([0, 127, 255], [0, 127, 255])]
    {
        stage.show(&levels);
        assert_eq!(stage.shown(0)[..3], shown);
    }

    let dimmed = bus.many("lv52511", 0..1, &format!("{resistors}; current_percent = 50"));
    let refusal = Config::parse(&dimmed.text).unwrap_err().in_file("test");
    assert!(refusal.contains("three resistors fix the currents"), "{refusal}");
}

//! The deadline, fairness and refresh.

use super::*;

const FRAME: Duration = Duration::from_micros(22_727);

fn slow_wall(output: &str) -> Toml {
    rig(output).bus("i2c", "clock_hz = 100000").many("lv52511", 0..48, "")
}

/// Plays full change at 44 Hz, and returns the last frame.
fn saturate(stage: &mut Stage, frames: usize, slots: usize) -> Vec<u8> {
    let (mut rng, mut frame) = (fastrand::Rng::with_seed(48), Vec::new());
    for _ in 0..frames {
        frame = random(&mut rng, slots);
        stage.send(&frame);
        stage.run(FRAME);
    }
    frame
}

/// The longest time between two of the chosen writes to any one address.
fn longest_gap(stage: &mut Stage, chosen: impl Fn(&[Vec<u8>]) -> bool) -> Duration {
    let (mut last, mut longest) = (std::collections::HashMap::new(), Duration::ZERO);
    for (at, call) in &stage.bench().calls {
        if let Call::I2c(address, messages) = call
            && chosen(messages)
        {
            longest = longest
                .max(last.insert(*address, *at).map_or(Duration::ZERO, |before| *at - before));
        }
    }
    assert_eq!(last.len(), 48);
    longest
}

fn flushes_past(stage: &Stage, limit: Duration) -> usize {
    stage
        .stats()
        .flush_time
        .drain()
        .filter(|(mean, _)| *mean > limit.as_secs_f64())
        .map(|(_, count)| count)
        .sum()
}

#[test]
fn a_saturated_bus_keeps_its_deadline_starves_no_chip_and_ends_on_the_last_frame() {
    let pass = slow_wall("").parse().worst_flush[0];
    assert_eq!(pass.as_millis(), 113);
    for output in ["", "refresh_ms = 1000"] {
        let mut stage = slow_wall(output).start();
        stage.show(&[0; 1152]);
        stage.bench().calls.clear();
        let last = saturate(&mut stage, 132, 1152);
        assert!(stage.stats().oldest_unsent(stage.now) > ms(60));
        let gap = longest_gap(&mut stage, |_| true);
        assert!(gap < pass.mul_f64(1.1), "{gap:?}");
        stage.run(pass.mul_f64(1.25));
        assert_eq!(stage.all_shown(), wide(&last));
        assert_eq!(flushes_past(&stage, ms(22)), 0);
        assert!(stage.stats().deadline_misses.get() > 100);
        assert_eq!(stage.stats().oldest_unsent(stage.now), Duration::ZERO);
    }
}

#[test]
fn a_bus_that_keeps_up_misses_no_deadline() {
    let mut stage = rig("refresh_ms = 1000").bus("spi3", "").many("lv52511", 0..56, "").start();
    saturate(&mut stage, 88, 1344);
    assert_eq!(stage.stats().deadline_misses.get(), 0);
    let latencies: Vec<_> = stage.stats().latency.drain().collect();
    assert!(latencies.iter().all(|(mean, _)| *mean < 0.006), "{latencies:?}");
}

#[test]
fn a_chip_that_takes_longer_than_the_deadline_goes_alone() {
    let mut stage = rig("deadline_ms = 1").bus("i2c", "").many("lv52511", 0..3, "").start();
    let (flushes, frame) =
        (stage.stats().flushes.get(), random(&mut fastrand::Rng::with_seed(1), 72));
    stage.show(&frame);
    assert_eq!((stage.stats().flushes.get() - flushes, stage.all_shown()), (3, wide(&frame)));
}

#[test]
fn a_bus_that_is_slower_than_configured_learns_to_keep_its_deadline() {
    let toml = rig("").bus("i2c", "clock_hz = 400000").many("lv52511", 0..48, "");
    let mut stage = toml.start_with(|bench| bench.i2c_slowdown = 4);
    saturate(&mut stage, 44, 1152);
    flushes_past(&stage, ms(22));
    saturate(&mut stage, 44, 1152);
    assert_eq!(flushes_past(&stage, ms(22)), 0);
}

#[test]
fn refresh_is_spread_out_and_brings_a_browned_out_chip_back() {
    let mut stage = slow_wall("refresh_ms = 1000").start();
    let frame = random(&mut fastrand::Rng::with_seed(2), 1152);
    stage.show(&frame);
    stage.bench().rig.brown_out(17);
    stage.history(16);
    flushes_past(&stage, ms(5));
    stage.run(ms(1000));
    assert_eq!(stage.all_shown(), wide(&frame));
    assert_eq!(stage.history(16).len(), 1, "a refresh must not show on a healthy chip");
    assert_eq!(flushes_past(&stage, ms(5)), 0);
}

#[test]
fn refresh_goes_on_while_the_bus_is_saturated() {
    for busy_slots in [1152, 576] {
        let mut stage = slow_wall("refresh_ms = 1000").start();
        stage.bench().calls.clear();
        saturate(&mut stage, 176, busy_slots);
        let sets_currents =
            |messages: &[Vec<u8>]| messages.iter().any(|message| message[0] == 0x00);
        assert!((ms(900)..ms(1150)).contains(&longest_gap(&mut stage, sets_currents)));
    }
}

#[test]
fn refresh_mends_every_model_and_never_shows_on_a_healthy_one() {
    let rigs = [
        ("spi2", "lv5239", ""),
        ("i2c", "lv5217", ""),
        ("i2c", "pca9685", ""),
        ("spi", "sk9822", "pixels = 1"),
        ("spi", "ws2801", "pixels = 1"),
        ("spi", "ws2812b", "pixels = 1"),
        ("spi", "hd108", "pixels = 1"),
        ("spi", "lpd8806", "pixels = 1"),
        ("spi", "p9813", "pixels = 1"),
        ("spi", "tlc59711", ""),
        ("i2c", "tlc59116", ""),
        ("i2c", "pca9955b", ""),
        ("i2c", "is31fl3731", ""),
        ("pwm", "lv52207", ""),
        ("spi3", "lv52511", "full_on = true"),
    ];
    for (kind, model, keys) in rigs {
        let mut stage = rig("refresh_ms = 100").bus(kind, "").chip(model, keys).patched(1).start();
        stage.show(&[255]);
        let lit = stage.history(0).pop().unwrap();
        stage.run(ms(500));
        assert_eq!(stage.history(0).concat(), lit, "{model}");
        stage.bench().rig.brown_out(0);
        assert_ne!(stage.shown(0), lit);
        stage.run(ms(120));
        assert_eq!(stage.shown(0), lit, "{model}");
    }
}

#[test]
fn without_refresh_an_idle_bus_is_silent() {
    let mut stage = slow_wall("refresh_ms = 0").start();
    stage.calls();
    stage.run(ms(60_000));
    assert_eq!(stage.calls(), []);
}

#[test]
fn a_bus_well_under_its_clock_has_a_notice_with_its_real_rate_while_that_lasts() {
    let toml = rig("").bus("i2c", "clock_hz = 400000").chip("pca9685", "").patched(16);
    let mut stage = toml.start();
    let mut rng = fastrand::Rng::with_seed(400);
    let mut notices_at = |slowdown| {
        stage.bench().i2c_slowdown = slowdown;
        for _ in 0..12 {
            stage.show(&random(&mut rng, 16));
        }
        stage.pipeline.running.buses[0].notices().concat()
    };
    assert_eq!(notices_at(1), "");
    let notice = notices_at(4);
    assert!(notice.contains("runs at about 100 kHz, not at its 400 kHz"), "{notice}");
    assert_eq!(notices_at(1), "");
}

#[test]
fn a_bus_of_many_quick_chips_is_measured_too() {
    let toml = rig("").bus("i2c", "clock_hz = 1000000").many("lv52511", 0..48, "");
    let mut stage = toml.start_with(|bench| bench.i2c_slowdown = 10);
    saturate(&mut stage, 44, 1152);
    let hz = stage.stats().slow_hz().unwrap();
    assert!((100_000..105_000).contains(&hz), "{hz} Hz");
}

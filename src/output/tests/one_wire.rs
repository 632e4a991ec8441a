//! The LV52207, whose virtual chip judges the time of every edge.

use nix::errno::Errno;

use super::*;
use crate::hardware::bus::Line;
use crate::hardware::sim::bench::Stall;

fn backlight(output: &str, keys: &str) -> Toml {
    rig(output).bus("onewire", keys).chip("lv52207", "").patched(1)
}

fn seen(stage: &mut Stage) -> Vec<u16> {
    stage.history(0).concat()
}

#[test]
fn it_wakes_at_its_level_with_no_flash_and_zero_shuts_it_down() {
    for keys in ["", "acknowledge = true", "pwm_device = 'sim'; pwm_hz = 300"] {
        let mut stage = backlight("refresh_ms = 50", keys).start();
        for level in [10, 255, 1, 0, 77, 0] {
            stage.show(&[level]);
        }
        assert_eq!(seen(&mut stage), [0, 10, 255, 1, 0, 77, 0], "{keys}");
        assert_eq!(stage.stats().flashes.get(), 0, "{keys}");
    }
}

#[test]
fn a_level_straight_after_zero_enters_the_mode_again() {
    let mut stage = backlight("", "").start();
    stage.show(&[50]);
    stage.send(&[0]);
    stage.run(ms(1));
    stage.show(&[60]);
    assert_eq!(seen(&mut stage), [0, 50, 0, 60]);
}

#[test]
fn a_stall_at_any_edge_never_leaves_a_wrong_level() {
    let stalls = [15, 40, 100, 200, 400, 900, 1900, 2300, 2600, 8000].map(Duration::from_micros);
    for (keys, from, to) in [
        ("", 0, 0x55),
        ("", 0x0F, 0xA6),
        ("acknowledge = true", 0, 1),
        ("acknowledge = true", 200, 254),
    ] {
        let mut stage = backlight("", keys).start();
        for (edge, before, stall) in
            (0..54).flat_map(|e| stalls.map(|s| [(e, false, s), (e, true, s)])).flatten()
        {
            stage.show(&[from]);
            stage.history(0);
            let counted = stage.stats().flashes.get();
            stage.bench().stalls = vec![Stall { edge, before, time: stall }];
            stage.show(&[to]);
            stage.bench().stalls.clear();
            let (seen, case) =
                (seen(&mut stage), format!("{from} to {to}, {stall:?} at edge {edge} {keys}"));
            assert_eq!(seen.last(), Some(&to.into()), "{case}");
            // A waking chip lights by itself after 5 ms, and nothing can be sent during a stall.
            let may_flash = from == 0 && stall > Duration::from_micros(400);
            let known = |level: &u16| {
                [0, from.into(), to.into()].contains(level) || may_flash && *level == 255
            };
            assert!(seen.iter().all(known), "{case} showed {seen:?}");
            let counted = stage.stats().flashes.get() - counted;
            assert!(counted > 0 || !seen.contains(&255), "{case} flashed unnoticed");
            assert!(counted == 0 || stall > Duration::from_micros(400), "{case} counted a flash");
            assert!(from == 0 || stall > ms(1) || !seen.contains(&0), "{case} blinked");
        }
    }
}

#[test]
fn a_flash_is_counted_and_a_spoilt_wake_that_is_ended_in_time_is_not() {
    // Either stall spoils the mode entry, but only the long one outlasts the start-up delay.
    for (stall, shown, flashes) in [(1, &[0, 9][..], 0), (8, &[0, 255, 0, 9], 1)] {
        let mut stage = backlight("", "").start();
        stage.bench().stalls = vec![Stall { edge: 2, before: false, time: ms(stall) }];
        stage.show(&[9]);
        assert_eq!(seen(&mut stage), shown);
        assert_eq!(stage.stats().flashes.get(), flashes);
    }
}

#[test]
fn a_wired_pwm_pin_keeps_it_dark_until_its_level_is_in_however_long_the_stall() {
    for keys in ["pwm_device = 'sim'", "pwm_device = 'sim'; pwm_hz = 300; acknowledge = true"] {
        let mut stage = backlight("", keys).start();
        // The first three edges select the mode, which needs the PWM pin high.
        for edge in 3..54 {
            for stall in [1, 3, 8, 14, 19, 21, 50] {
                stage.bench().stalls = vec![Stall { edge, before: edge % 2 == 1, time: ms(stall) }];
                stage.show(&[9]);
                stage.bench().stalls.clear();
                stage.show(&[0]);
                assert_eq!(seen(&mut stage), [0, 9, 0], "{stall} ms at edge {edge}, {keys}");
            }
        }
    }
}

#[test]
fn many_stalls_end_in_the_right_level() {
    let (mut stage, mut rng) = (backlight("", "").start(), fastrand::Rng::with_seed(7));
    for _ in 0..300 {
        let stall = |_| Stall {
            edge: rng.usize(..200),
            before: rng.bool(),
            time: Duration::from_micros(1 << rng.u8(3..14)),
        };
        stage.bench().stalls = (0..12).map(stall).collect();
        let level = if rng.u8(..5) == 0 { 0 } else { rng.u8(..) };
        stage.show(&[level]);
        assert_eq!(stage.shown(0), [u16::from(level)]);
    }
}

#[test]
fn a_host_that_cannot_keep_time_leaves_it_dark_and_says_so() {
    let mut stage = backlight("", "").start();
    stage.bench().stalls =
        (0..5000).map(|edge| Stall { edge, before: false, time: ms(1) }).collect();
    stage.show(&[90]);
    assert_eq!(stage.shown(0), [0]);
    assert!(stage.faults()[0].contains("realtime_priority"));
    stage.bench().stalls.clear();
    stage.run(ms(1100));
    assert_eq!((stage.shown(0), stage.faults()), (vec![90], vec![]));
}

#[test]
fn a_missing_acknowledge_is_a_fault_and_a_brown_out_is_mended() {
    let mut stage = backlight("refresh_ms = 100", "acknowledge = true").start();
    stage.show(&[40]);
    // Power returns while EN is high, so the chip wakes in PWM mode, at full.
    stage.bench().rig.brown_out(0);
    stage.bench().rig.set_line(Line::Data, true).unwrap();
    stage.run(ms(200));
    assert_eq!((stage.shown(0), stage.faults()), (vec![40], vec![]));

    stage.bench().no_acknowledge = true;
    stage.run(ms(200));
    assert!(stage.faults()[0].contains("does not answer"));
    stage.bench().no_acknowledge = false;
    stage.run(ms(1100));
    assert_eq!((stage.shown(0), stage.faults()), (vec![40], vec![]));
}

#[test]
fn a_failing_gpio_is_retried() {
    let mut stage = backlight("", "").start();
    stage.bench().error = Some(Errno::EBUSY);
    stage.show(&[40]);
    assert!(stage.faults()[0].contains("is in use"));
    stage.bench().error = None;
    stage.run(ms(1100));
    assert_eq!(seen(&mut stage), [0, 40]);
}

#[test]
fn pwm_mode_keeps_to_the_least_duty_and_both_modes_multiply() {
    let mut stage = rig("").bus("pwm", "").chip("lv52207", "").patched(1).start();
    assert_eq!(stage.show(&[1]), [Call::Pwm(590)]);
    assert_eq!(stage.show(&[128]), [Call::Pwm(128 * 257)]);
    assert_eq!(stage.shown(0), [128]);

    let mut stage =
        backlight("", "pwm_device = 'sim'").row("universe = 1; slot = 2; channel = 'pwm'").start();
    for (levels, shown) in [([200, 255], 200), ([200, 51], 40), ([200, 0], 0), ([100, 51], 20)] {
        stage.show(&levels);
        assert_eq!(stage.shown(0), [shown]);
    }
    assert!(seen(&mut stage).iter().all(|level| [0, 200, 40, 20].contains(level)));
}

//! Faults, restarts and changes of configuration.

use nix::errno::Errno;

use super::super::mailbox::Stop;
use super::*;
use crate::hardware::bus::Line;

#[test]
fn a_chip_that_does_not_answer_is_retried_with_back_off_while_its_neighbours_carry_on() {
    for errno in [Errno::EREMOTEIO, Errno::ENXIO, Errno::EIO, Errno::ETIMEDOUT] {
        let mut stage = rig("").bus("i2c", "").many("lv52511", 0..3, "").start();
        stage.bench().silent = vec![(0x41, errno)];
        stage.bench().rig.brown_out(1);
        stage.calls();
        for level in 1..=220 {
            stage.send(&[level; 72]);
            stage.run(ms(23));
            assert_eq!([stage.shown(0)[0], stage.shown(2)[23]], [u16::from(level); 2]);
        }
        let tries = stage.calls().iter().filter(|call| matches!(call, Call::I2c(0x41, _))).count();
        assert!((5..15).contains(&tries), "{tries} tries in five seconds");
        assert_eq!(
            stage.faults(),
            ["chip \"c1\" does not answer at address 0x41: check its power, its address pins and \
              its cable"]
        );

        stage.bench().silent.clear();
        stage.run(ms(1000));
        assert_eq!(
            stage.calls(),
            [i2c(0x41, &[&[0x20, 220, 220, 220]]), i2c(0x41, &[&[0x00, 31, 31, 31, 0, 0, 0]])]
        );
        assert_eq!(stage.faults(), [""; 0]);
    }
}

#[test]
fn after_a_bus_error_every_register_is_written_again_with_no_new_packet() {
    for (kind, errno) in [
        ("spi3", Errno::EIO),
        ("spi2", Errno::ESHUTDOWN),
        ("i2c", Errno::ETIMEDOUT),
        ("i2c", Errno::EIO),
    ] {
        let mut stage = rig("").bus(kind, "").many("lv52511", 0..3, "").start();
        stage.show(&[5; 72]);
        stage.bench().error = Some(errno);
        stage.show(&[9; 48]);
        stage.run(ms(5000));
        assert_eq!(stage.faults().len(), 1);
        assert!(stage.stats().errors.get() < 15);
        assert!(stage.stats().oldest_unsent(stage.now) > ms(5000));
        stage.bench().rig.brown_out(2);
        stage.bench().error = None;
        stage.run(ms(1020));
        assert_eq!(
            (stage.all_shown(), stage.faults()),
            ([&[9; 48][..], &[5; 24]].concat(), vec![])
        );
    }
}

#[test]
fn a_device_that_is_missing_at_start_is_used_when_it_appears() {
    for output in ["", "on_start = 'hold'"] {
        let mut stage = rig(output)
            .bus("spi3", "")
            .many("lv52511", 0..1, "")
            .start_with(|bench| bench.missing = true);
        assert!(
            stage.faults()[0].contains("does not exist: on a Raspberry Pi, add dtparam=spi=on")
        );
        stage.show(&[3; 24]);
        stage.bench().missing = false;
        stage.run(ms(1000));
        assert_eq!((stage.shown(0), stage.faults()), (vec![3; 24], vec![]));
    }
}

impl Stage {
    fn stop(&mut self, stop: Stop) {
        self.pipeline.running.buses[0].mailbox.post_stop(stop);
        assert!(matches!(self.buses[0].turn(self.now), Next::Never));
        self.bench().rig.settle();
    }

    /// Starts a new gateway on the chips that this one leaves.
    fn restart(mut self, toml: &Toml) -> Self {
        self.stop(Stop::Hold);
        let bench = std::cell::RefCell::new(self.buses.pop().map(|work| work.backend));
        let mut next = toml.start_with(|fresh| *fresh = bench.take().unwrap());
        next.run(self.now - next.now + ms(100));
        next
    }
}

#[test]
fn a_restart_on_hold_shows_no_blink_on_any_model() {
    let rigs = [
        ("spi3", "reset_line = 1", "lv52511", "full_on = true"),
        ("i2c", "stby_line = 1; ledon_line = 2", "lv5217", ""),
        ("i2c", "", "pca9685", ""),
        ("i2c", "reset_line = 1", "tlc59116", ""),
        ("i2c", "reset_line = 1", "pca9955b", ""),
        ("i2c", "", "is31fl3731", ""),
        ("spi", "", "apa102", "pixels = 1"),
        ("spi", "", "tlc59711", ""),
        ("spi", "", "ws2812b", "pixels = 1"),
        ("onewire", "", "lv52207", ""),
        ("pwm", "", "lv52207", ""),
    ];
    for (kind, bus, model, keys) in rigs {
        let toml =
            rig("on_start = 'hold'; refresh_ms = 100").bus(kind, bus).chip(model, keys).patched(1);
        let mut stage = toml.start();
        assert_eq!(stage.calls(), [], "{model} is touched before data arrives");
        stage.show(&[200]);
        let lit = stage.history(0).pop().unwrap();
        assert!(lit[0] > 100, "{model}");
        let mut stage = stage.restart(&toml);
        stage.show(&[200]);
        assert_eq!(stage.history(0), [lit], "{model}");
    }
}

#[test]
fn a_held_chip_waits_for_all_of_its_universes_but_not_for_ever() {
    let toml = rig("on_start = 'hold'").bus("spi3", "").chip("lv52511", "");
    let toml = toml.row("universe = 1; slot = 1").row("universe = 2; slot = 1; channel = 2");
    let mut stage = toml.start();
    assert_eq!(stage.show(&[50]), []);
    stage.receive(Protocol::ArtNet, art_dmx(1, &[60]));
    stage.run(ms(10));
    assert_eq!(stage.shown(0)[..2], [50, 60]);

    let mut stage = toml.start();
    stage.show(&[50]);
    stage.run(ms(4000));
    assert_eq!(stage.shown(0)[..2], [50, 0]);
}

#[test]
fn stopping_dark_turns_off_every_chip_and_then_the_lines() {
    let mut stage = rig("")
        .bus("i2c", "stby_line = 1")
        .many("lv52511", 0..48, "")
        .chip("lv5217", "")
        .patched(3)
        .start();
    stage.show(&random(&mut fastrand::Rng::with_seed(3), 1155));
    stage.stop(Stop::Dark);
    assert_eq!(stage.all_shown(), [0; 1155]);
    assert_eq!(stage.calls().last(), Some(&Call::Line(Line::Standby, false)));
}

#[test]
fn a_chip_in_back_off_gets_a_last_try_at_exit_and_at_removal() {
    let first = rig("").bus("i2c", "").many("lv52511", 0..1, "");
    for removal in [false, true] {
        for is_back in [false, true] {
            let mut stage = first.clone().many("lv52511", 1..2, "").start();
            stage.show(&[50; 48]);
            stage.bench().silent = vec![(0x41, Errno::EREMOTEIO)];
            stage.show(&[60; 48]);
            if is_back {
                stage.bench().silent.clear();
            }
            if removal {
                stage.reconfigure(&first);
            } else {
                stage.stop(Stop::Dark);
            }
            let mut calls = stage.calls();
            calls.retain(|call| matches!(call, Call::I2c(0x41, _)));
            assert_eq!(calls[0], i2c(0x41, &[&[0x20, 0, 0, 0]]));
            assert!(is_back || calls.len() == 1, "{calls:?}");
        }
    }
}

#[test]
fn a_new_patch_moves_received_levels_and_writes_nothing_else() {
    let first = rig("").bus("spi3", "").many("lv52511", 0..1, "").chip("lv52511", "address = 1");
    let mut stage = first.clone().row("universe = 1; slot = 30").start();
    stage.show(&(1..=40).collect::<Vec<_>>());
    stage.reconfigure(&first.row("universe = 1; slot = 40; channel = 2"));
    assert_eq!(stage.calls(), [spi(&[&[0x82, 0x06, 0, 40]])]);
}

#[test]
fn a_removed_chip_goes_dark_and_new_settings_do_not_blink_the_rest() {
    let bus = |clock| rig("").bus("i2c", &format!("clock_hz = {clock}"));
    let mut stage = bus(100_000).chip("pca9685", "").patched(16).many("lv52511", 1..2, "").start();
    stage.show(&[99; 40]);
    let lit = stage.history(0).pop().unwrap();
    stage.reconfigure(&bus(400_000).chip("pca9685", "drive = 'open_drain'").patched(16));
    let calls = stage.calls();
    assert_eq!(calls[0], i2c(0x41, &[&[0x20, 0, 0, 0]]));
    assert_eq!(calls[1..3], [i2c(0x40, &[&[0xFE, 3]]), i2c(0x40, &[&[0x01, 0x00], &[0x00, 0x20]])]);
    assert_eq!(stage.history(0), [lit]);

    stage.reconfigure(&bus(400_000).chip("pca9685", "pwm_hz = 200").patched(16));
    assert!(
        matches!(&stage.calls()[0], Call::I2c(_, messages) if messages[..2] == [[0x00, 0x30], [0xFE, 0x1E]])
    );
}

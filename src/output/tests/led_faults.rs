//! The faults that a PCA9955B finds in its LEDs, from the virtual chip to the view.

use nix::errno::Errno;

use super::*;
use crate::engine::patterns::Owner;
use crate::engine::patterns::request::TestRequest;

fn pca9955b(keys: &str) -> Toml {
    rig("").bus("i2c", "").chip("pca9955b", keys).patched(16)
}

impl Stage {
    fn led_faults(&self, chip: usize) -> Vec<String> {
        let health = self.pipeline.running.buses[0].config.view.health(chip.into());
        health.faults().into_iter().map(|fault| fault.problem).collect()
    }

    /// Holds levels for long enough to be read twice.
    fn hold(&mut self, levels: &[u8]) {
        self.send(levels);
        self.run(ms(2100));
    }
}

#[test]
fn an_open_and_a_shorted_led_are_named_and_the_rest_never_flicker() {
    let mut stage = pca9955b("sim_open = 7; sim_shorted = 16").start();
    stage.hold(&[0; 16]);
    assert_eq!(stage.led_faults(0), [""; 0]);
    stage.show(&[100; 16]);
    let lit = stage.history(0).pop().unwrap();
    stage.hold(&[100; 16]);
    let expected = ["the LED on output 7 is open", "the LED on output 16 is shorted"];
    assert_eq!(stage.led_faults(0), expected);
    assert_eq!(stage.history(0), [lit]);
    assert_eq!(stage.faults(), [""; 0], "the gateway itself is healthy");
}

#[test]
fn a_healthy_chip_costs_one_short_read_a_second_and_no_allocation() {
    let mut stage = pca9955b("").start();
    stage.hold(&[100; 16]);
    stage.calls();
    stage.run(ms(1000));
    assert_eq!(stage.calls(), [i2c(0x01, &[&[0x01]]), Call::I2cRead(0x01)]);
    stage.bench().stop_recording();
    assert_eq!(allocation_counter::measure(|| stage.run(ms(1000))).count_total, 0);
}

#[test]
fn a_fault_is_kept_while_it_cannot_be_tested_and_goes_once_the_led_is_seen_to_work() {
    let mut stage = pca9955b("sim_open = 1").start();
    for untestable in [7, 255] {
        stage.hold(&[untestable]);
        assert_eq!(stage.led_faults(0), [""; 0]);
    }
    stage.hold(&[8]);
    assert_eq!(stage.led_faults(0).len(), 1);
    stage.hold(&[0]);
    stage.reconfigure(&pca9955b(""));
    stage.hold(&[0]);
    assert_eq!(stage.led_faults(0).len(), 1, "nothing has shown that it is mended");
    stage.hold(&[254]);
    assert_eq!(stage.led_faults(0), [""; 0]);
}

#[test]
fn overheating_comes_and_goes_and_hides_no_dead_led() {
    let mut stage = pca9955b("sim_open = 2").start();
    stage.hold(&[50; 16]);
    stage.reconfigure(&pca9955b("sim_open = 2; sim_overheated = true"));
    stage.hold(&[50; 16]);
    stage.hold(&[50; 16]);
    let open = "the LED on output 2 is open";
    assert_eq!(stage.led_faults(0), ["it is too hot, and has switched its LEDs off", open]);
    assert_eq!(stage.shown(0), [0; 16]);
    stage.reconfigure(&pca9955b("sim_open = 2"));
    stage.hold(&[50; 16]);
    assert_eq!(stage.led_faults(0), [open]);
}

#[test]
fn during_a_show_every_chip_is_read_and_no_frame_waits_for_it() {
    let toml = (1..=4).fold(rig("").bus("i2c", ""), |toml, n| {
        toml.chip("pca9955b", &format!("address = {n}; sim_open = {n}")).patched(16)
    });
    let mut stage = toml.start();
    for frame in 0..100 {
        let levels: Vec<u8> = (0..64).map(|n| 10 + n + frame).collect();
        stage.calls();
        let sent_at = stage.now;
        stage.send(&levels);
        stage.run(ms(23));
        let (at, first) = &stage.bench().calls[0];
        assert!(matches!(first, Call::I2c(_, messages) if messages[0].len() > 2), "{first:?}");
        assert!(*at - sent_at < Duration::from_micros(50), "frame {frame} waited");
    }
    for chip in 0..4 {
        assert_eq!(stage.led_faults(chip), [format!("the LED on output {} is open", chip + 1)]);
    }
}

#[test]
fn a_chip_that_is_held_or_silent_is_not_asked_and_a_failed_reading_reports_it() {
    let toml = rig("on_start = 'hold'").bus("i2c", "").chip("pca9955b", "").patched(16);
    let mut stage = toml.start();
    stage.run(ms(1500));
    assert_eq!(stage.calls(), []);

    let mut stage = pca9955b("").start();
    stage.bench().silent.push((0x01, Errno::EREMOTEIO));
    stage.run(ms(1000));
    assert!(stage.faults()[0].contains("does not answer"));
    stage.calls();
    stage.run(ms(3000));
    let is_set_up = |call: &Call| matches!(call, Call::I2c(_, messages) if messages[0][0] == 0x80);
    assert!(stage.calls().iter().all(is_set_up));
}

#[test]
fn no_led_passes_for_tested_at_a_current_at_which_the_chip_cannot_tell() {
    for (keys, tested) in
        [("resistor_ohms = 3000", 1), ("resistor_ohms = 3300", 0), ("current_percent = 0", 0)]
    {
        let mut stage = pca9955b(keys).start();
        stage.hold(&[100]);
        let health = stage.pipeline.running.buses[0].config.view.health(0.into());
        assert_eq!(health.tested, tested, "{keys}");
    }
}

#[test]
fn an_output_that_no_fixture_has_or_that_is_absent_has_no_fault() {
    let chip =
        |keys: &str| rig("").bus("i2c", "").chip("pca9955b", &format!("sim_open = 16; {keys}"));
    let gaps = "universe = 1; slot = 1; count = 16; emitters = 'rgbx'";
    for toml in [chip("").patched(15), chip("").row(gaps), chip("absent = '16'").patched(16)] {
        let mut stage = chip("").patched(16).start();
        stage.hold(&[128; 16]);
        assert_eq!(stage.led_faults(0), ["the LED on output 16 is open"]);
        stage.reconfigure(&toml);
        let request = serde_json::from_str(r#"{"pattern": "solid", "colour": [128, 128, 128]}"#);
        let request: TestRequest = request.unwrap();
        let test = request.compile(Owner::Person, &stage.pipeline.running.config, stage.now);
        stage.pipeline.set_tests(vec![test.unwrap().into()], stage.now);
        stage.run(ms(2100));
        assert_eq!(stage.led_faults(0), [""; 0]);
    }
}

#[test]
fn an_absent_output_is_switched_off_and_has_no_current() {
    let mut stage = pca9955b("absent = '2, 16'; current_percent = 20").start();
    let calls = stage.calls();
    assert_eq!(calls[0], i2c(0x01, &[&[0x80, 0, 0, 0xA2, 0xAA, 0xAA, 0x2A]]));
    let currents = [&[0x98, 51, 0][..], &[51; 13], &[0]].concat();
    assert_eq!(calls[1], i2c(0x01, &[&[0x44, 0], &currents]));
    stage.show(&[9; 16]);
    assert_eq!(stage.shown(0), [&[9, 0][..], &[9; 13], &[0]].concat());
}

//! Each chip on each of its buses: exact bytes, and random shows through the virtual chips.

use super::*;
use crate::hardware::bus::Line;
use crate::hardware::chip::MODELS;

/// Frames as consoles make them: noise, washes, sparkle, bumps to full, and blackouts.
fn next_frame(rng: &mut fastrand::Rng, last: &[u8]) -> Vec<u8> {
    let level = |rng: &mut fastrand::Rng| [0, 255, rng.u8(..)][rng.usize(..3)];
    let (colour, style) = ([level(rng), level(rng), level(rng)], rng.u8(..5));
    let slot = |(n, &old): (usize, &u8)| match style {
        0 => rng.u8(..),
        1 => colour[n % 3],
        2 if rng.u8(..8) == 0 => old,
        2 => colour[n % 3],
        3 if rng.u8(..10) > 0 => old,
        _ => level(rng),
    };
    last.iter().enumerate().map(slot).collect()
}

/// Plays a show. Each frame must arrive exactly, and no output may show anything in between.
pub(super) fn play(toml: &Toml, native: impl Fn(u8) -> u16) {
    let (mut stage, mut rng) = (toml.start(), fastrand::Rng::with_seed(44));
    let (chips, mut frame) = (toml.chips, vec![0; toml.slot]);
    // The first packets of a show come before their universes are known to be live.
    stage.show(&frame);
    for _ in 0..25 {
        let before: Vec<_> = (0..chips).map(|chip| stage.history(chip).pop().unwrap()).collect();
        frame = next_frame(&mut rng, &frame);
        stage.show(&frame);
        assert_eq!(stage.all_shown(), frame.iter().map(|&level| native(level)).collect::<Vec<_>>());
        for (chip, old) in before.iter().enumerate() {
            let new = stage.shown(chip);
            for between in stage.history(chip) {
                let fine = (0..new.len()).all(|n| between[n] == old[n] || between[n] == new[n]);
                assert!(fine, "{old:?} to {new:?} showed {between:?}");
            }
        }
    }
}

#[test]
fn full_buses_of_24_channel_chips_show_every_frame_and_nothing_else() {
    let buses = [
        ("lv52511", "spi3", 56),
        ("lv52511", "spi2", 56),
        ("lv52511", "i2c", 48),
        ("lv5239", "spi3", 32),
        ("lv5239", "spi2", 32),
    ];
    for (model, kind, chips) in buses {
        play(&rig("").bus(kind, "").many(model, 0..chips, ""), u16::from);
        let full_on = rig("").bus(kind, "").many(model, 0..4, "full_on = true");
        play(&full_on, |level| if level == 255 { 256 } else { level.into() });
    }
}

#[test]
fn models_share_a_bus() {
    for kind in ["spi3", "spi2"] {
        play(
            &rig("").bus(kind, "").many("lv5239", 0..3, "").many("lv52511", 40..43, ""),
            u16::from,
        );
    }
    let toml = rig("").bus("i2c", "").many("lv52511", 0..1, "").chip("lv5217", "").patched(3);
    let mut stage = toml.chip("pca9685", "address = 0x41").patched(16).start();
    stage.show(&[255; 43]);
    assert_eq!(stage.all_shown(), [&[255; 24][..], &[128; 3], &[4096; 16]].concat());
}

#[test]
fn the_other_models_show_every_frame_and_nothing_else() {
    for keys in ["", "auto_increment = true"] {
        let lv5217 = rig("").bus("i2c", "").chip("lv5217", keys).patched(3);
        play(&lv5217, |level| if level == 0 { 0 } else { u16::from(level / 2) + 1 });
    }
    for keys in ["", "stagger = true", "paired = true", "paired = true; stagger = true"] {
        let pca9685 = rig("").bus("i2c", "").chip("pca9685", keys).patched(16);
        play(&pca9685, |level| (f64::from(level) * 4096.0 / 255.0).round() as u16);
    }
    for (model, pixels) in [
        ("apa102", 1),
        ("apa102", 65),
        ("apa102", 1300),
        ("sk9822", 1),
        ("sk9822", 1100),
        ("ws2801", 1365),
    ] {
        play(
            &rig("").bus("spi", "").chip(model, &format!("pixels = {pixels}")).patched(3 * pixels),
            u16::from,
        );
    }
}

#[test]
fn every_model_has_a_virtual_twin_on_each_of_its_buses() {
    for (model, attachment) in
        MODELS.iter().flat_map(|model| model.buses.iter().map(move |on| (model, on)))
    {
        let keys =
            if model.keys.iter().any(|key| key.name == "pixels") { "pixels = 1" } else { "" };
        let chip = || rig("").bus(attachment.kind.name(), "").chip(model.name, keys);
        let mut stage = chip().patched(1).start();
        assert_eq!(stage.shown(0)[0], 0);
        stage.show(&[202]);
        assert!(stage.shown(0)[0] > 100, "{} on {}", model.name, attachment.kind);

        let mut stage = chip().row("universe = 1; slot = 1; curve = 'gamma 5'").start();
        stage.show(&[1]);
        assert!(stage.shown(0)[0] > 0, "level 1 is dark: {} on {}", model.name, attachment.kind);
    }
}

#[test]
fn start_up_writes_every_register_with_the_configured_currents() {
    let keys = "address = 3; current_percent = [100, 50, 25]";
    let calls = rig("").bus("spi3", "").chip("lv52511", keys).start().calls();
    assert_eq!(calls, [spi(&[&[0x86, 0x20, 0, 0, 0], &[0x86, 0x00, 31, 15, 7, 0, 0, 0]])]);

    let keys = "resistor_ohms = 27000; current_ma = [20, 12.9, 0.81]";
    let calls = rig("").bus("i2c", "").chip("lv52511", keys).start().calls();
    assert_eq!(calls, [i2c(0x40, &[&[0x20, 0, 0, 0]]), i2c(0x40, &[&[0x00, 23, 15, 0, 0, 0, 0]])]);

    let keys =
        "address = 31; resistor_ohms = 30000; current_ma = [32.4, 21.15, 7]; pwm_period_ms = 4";
    let calls = rig("").bus("spi3", "").chip("lv5239", keys).start().calls();
    assert_eq!(calls, [spi(&[&[&[0xBE, 0x00, 0b0110_0111, 4, 0][..], &[0; 27]].concat()])]);

    let calls = rig("").bus("i2c", "").chip("lv5217", "").start().calls();
    assert_eq!(calls, [i2c(0x75, &[&[0, 0]]), i2c(0x75, &[&[1, 0], &[2, 0]])]);
}

#[test]
fn two_wire_bursts_are_packed_bit_to_bit() {
    let mut stage = rig("").bus("spi2", "").many("lv52511", 1..3, "").start();
    assert_eq!(stage.show(&[255]), [spi(&[&[0xFF, 0xA0, 0x80, 0xCF, 0xF0]])]);
    let mut both = [0; 48];
    (both[0], both[24]) = (1, 1);
    let [Call::Spi(transfers)] = &stage.show(&both)[..] else { panic!("not one call") };
    assert_eq!(transfers.iter().map(Vec::len).collect::<Vec<_>>(), [(2 * 37usize).div_ceil(8)]);
}

#[test]
fn one_colour_on_a_whole_lv52511_is_three_data_bytes() {
    let mut stage = rig("").bus("spi3", "").many("lv52511", 0..1, "").start();
    assert_eq!(stage.show(&[10, 20, 30].repeat(8)), [spi(&[&[0x80, 0x20, 10, 20, 30]])]);
    assert_eq!(stage.show(&[10, 20, 30].repeat(8)), [], "an unchanged frame is not sent");
}

#[test]
fn a_flush_takes_as_few_calls_as_the_kernel_allows() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (kind, chips, calls) in [("spi3", 32, 1), ("spi3", 56, 2), ("spi2", 56, 1), ("i2c", 5, 5)] {
        let mut stage = rig("").bus(kind, "").many("lv52511", 0..chips, "").start();
        stage.show(&[0; 1344]);
        assert_eq!(stage.show(&random(&mut rng, 1344)).len(), calls, "{chips} chips on {kind}");
    }
}

#[test]
fn reset_is_pulsed_once_and_waited_out() {
    let mut stage =
        rig("refresh_ms = 100").bus("spi3", "reset_line = 4").many("lv52511", 0..1, "").start();
    let calls = &stage.bench().calls;
    assert_eq!(
        [&calls[0].1, &calls[1].1],
        [&Call::Line(Line::Reset, false), &Call::Line(Line::Reset, true)]
    );
    assert!(calls[2].0 - calls[1].0 >= ms(3));
    assert!(calls[2..].iter().all(|(_, call)| matches!(call, Call::Spi(_))));
    stage.show(&[9]);
    assert_eq!(stage.shown(0)[0], 9);
}

#[test]
fn the_lv5217_is_written_before_stby_and_ledon_rise() {
    let mut stage =
        rig("").bus("i2c", "stby_line = 5; ledon_line = 6").chip("lv5217", "").patched(3).start();
    let [low_1, low_2, first, rest, stby, ledon] = &stage.calls()[..] else {
        panic!("not six calls")
    };
    assert_eq!(
        [low_1, low_2],
        [&Call::Line(Line::LedOn, false), &Call::Line(Line::Standby, false)]
    );
    assert!(matches!([first, rest], [Call::I2c(0x75, _), Call::I2c(0x75, _)]));
    assert_eq!([stby, ledon], [&Call::Line(Line::Standby, true), &Call::Line(Line::LedOn, true)]);
    assert_eq!(stage.show(&[1, 0, 255]), [i2c(0x75, &[&[0, 0x80], &[2, 0xFF]])]);
}

#[test]
fn the_pca9685_is_set_up_in_sleep_and_uses_its_all_channel_registers() {
    let keys = "pwm_hz = 200; drive = 'open_drain'; invert = true";
    let mut stage = rig("").bus("i2c", "").chip("pca9685", keys).patched(16).start();
    let sleep = i2c(0x40, &[&[0x00, 0x30]]);
    let set_up = i2c(0x40, &[&[0xFE, 0x1E], &[0x01, 0x10], &[0x00, 0x20]]);
    assert_eq!(stage.calls(), [sleep, set_up, i2c(0x40, &[&[0xFA, 0, 0, 0, 0x10]])]);
    assert_eq!(stage.show(&[128; 16]), [i2c(0x40, &[&[0xFC, 0x08, 0x08]])]);
    assert_eq!(stage.show(&[255]), [i2c(0x40, &[&[0x07, 0x10, 0, 0]])]);
}

#[test]
fn staggered_pca9685_outputs_start_at_their_own_phase() {
    let mut stage = rig("").bus("i2c", "").chip("pca9685", "stagger = true").patched(16).start();
    let mut levels = [0; 16];
    levels[15] = 10;
    // On at 15 × 256, and off 161 steps later.
    assert_eq!(stage.show(&levels), [i2c(0x40, &[&[0x44, 0xA1, 0x0F]])]);
    levels[15] = 128;
    // 2056 steps would run into the next period, so they end with this one.
    assert_eq!(stage.show(&levels), [i2c(0x40, &[&[0x42, 0xF7, 0x07, 0xFF]])]);
}

#[test]
fn no_pca9685_pulse_wraps_past_the_period_or_changes_its_duty() {
    for keys in ["stagger = true", "paired = true", "paired = true; stagger = true"] {
        let config = rig("").bus("i2c", "").chip("pca9685", keys).parse();
        let driver = &config.buses[0].chips[0].driver;
        let mut image = [0; 64];
        for steps in 1..4096 {
            driver.render(&[16 * steps; 16], &mut image);
            for led in image.chunks(4) {
                let on = u16::from_le_bytes([led[0], led[1]]);
                let off = u16::from_le_bytes([led[2], led[3]]);
                assert!(on < off && off < 4096 && off - on == steps, "{keys}: {on} to {off}");
            }
        }
    }
}

#[test]
fn paired_pca9685_outputs_change_in_8_bursts_of_4_bytes() {
    let mut stage = rig("").bus("i2c", "").chip("pca9685", "paired = true").patched(16).start();
    stage.show(&(10..26).collect::<Vec<_>>());
    let calls = stage.show(&(128..144).collect::<Vec<_>>());
    let [Call::I2c(0x40, bursts)] = &calls[..] else { panic!("not one call: {calls:?}") };
    assert_eq!(bursts.iter().map(Vec::len).collect::<Vec<_>>(), [1 + 4; 8]);
    // LED0 is off at 2056, and LED1 is on 2072 steps before step 4095.
    assert_eq!(bursts[0], [0x08, 0x08, 0x08, 0xE7, 0x07]);
}

#[test]
fn strips_are_framed_and_take_their_own_colour_order() {
    let mut stage =
        rig("").bus("spi", "").chip("apa102", "pixels = 2; brightness = 7").patched(6).start();
    let frame = [0, 0, 0, 0, 0xE7, 3, 2, 1, 0xE7, 6, 5, 4, 0, 0, 0, 0, 0];
    assert_eq!(stage.show(&[1, 2, 3, 4, 5, 6]), [spi(&[&frame])]);
    assert_eq!(stage.show(&[1, 2, 3, 4, 5, 6]), []);
    let mut stage =
        rig("").bus("spi", "").chip("ws2801", "pixels = 1; wire_order = 'grb'").patched(3).start();
    assert_eq!(stage.show(&[1, 2, 3]), [spi(&[&[2, 1, 3]])]);
}

#[test]
fn a_ws2801_latches_between_frames_that_come_back_to_back() {
    let mut stage = rig("").bus("spi", "").chip("ws2801", "pixels = 1").patched(3).start();
    stage.history(0);
    for level in 1..=3 {
        stage.send(&[level; 3]);
        stage.run(Duration::from_micros(650));
    }
    stage.send(&[4; 3]);
    stage.run(Duration::from_micros(100));
    stage.send(&[5; 3]);
    stage.run(ms(5));
    assert_eq!(stage.history(0), (0..=5).map(|level| vec![level; 3]).collect::<Vec<_>>());
}

#[test]
fn a_ws2801_too_long_for_spidev_says_what_to_raise() {
    let mut stage = rig("").bus("spi", "").chip("ws2801", "pixels = 1366").start();
    assert!(stage.faults()[0].contains("spidev.bufsiz=8192"), "{:?}", stage.faults());
    assert_eq!(stage.calls(), []);
}

#[test]
fn trace_says_where_each_model_keeps_a_level() {
    for (kind, model, keys, channel, words) in [
        ("spi", "ws2812b", "pixels = 2", 3, "byte 4 of the pixel data = 100"),
        ("spi", "ws2811", "pixels = 2; speed_khz = 400", 5, "byte 5 of the pixel data = 100"),
        ("spi", "sk6812w", "pixels = 2", 7, "byte 7 of the pixel data = 100"),
        ("spi", "apa102", "pixels = 2", 3, "byte 11 of the frame = 100"),
        ("spi", "ws2801", "pixels = 2", 5, "byte 5 of the frame = 100"),
        ("spi", "hd108", "pixels = 2", 4, "bytes 28 and 29 of the frame = 25700"),
        ("spi", "lpd8806", "pixels = 2", 3, "byte 5 of the frame = 50 of 127"),
        ("spi", "p9813", "pixels = 2", 5, "byte 9 of the frame = 100"),
        (
            "spi",
            "tlc59711",
            "chain = 2",
            23,
            "OUTB3 of chip 2 in the chain: bytes 44 and 45 of the frame = 25700",
        ),
        ("i2c", "tlc59116", "", 15, "PWM15 register 11h = 100"),
        ("i2c", "pca9955b", "", 15, "PWM15 register 17h = 100"),
        ("i2c", "is31fl3731", "", 143, "frame 1, PWM register B3h = 100"),
    ] {
        let config = rig("").bus(kind, "").chip(model, keys).parse();
        let driver = &config.buses[0].chips[0].driver;
        let mut levels = vec![0; driver.outputs()];
        levels[channel] = 100 * 257;
        let mut image = vec![0; driver.image_len()];
        driver.render(&levels, &mut image);
        assert_eq!(driver.register(channel, &image), words, "{model}");
    }
}

#[test]
fn a_budget_knows_a_chip_s_current_from_its_resistor() {
    // Each has 12 outputs lit, and a budget of half what they would draw.
    for (kind, model, ohms, output_ma, half) in [
        ("spi", "tlc59711", 2480.5, 20.0, 32_767),
        ("i2c", "tlc59116", 937.5, 20.0, 127),
        ("i2c", "pca9955b", 2295.0, 25.0, 127),
        ("i2c", "is31fl3731", 20_000.0, 3.235, 127),
    ] {
        let bus = rig("").bus(kind, &format!("budget_ma = {}", 6.0 * output_ma));
        let mut stage = bus.chip(model, &format!("resistor_ohms = {ohms}")).patched(12).start();
        stage.show(&[255; 12]);
        assert_eq!(stage.shown(0)[..12], [half; 12], "{model}");
    }
}

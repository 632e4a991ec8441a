//! The TLC59116, PCA9955B and IS31FL3731: exact bytes, and random shows through the virtual chips.

use super::chips::play;
use super::*;

fn one(model: &str, keys: &str) -> Toml {
    rig("").bus("i2c", "clock_hz = 400000").chip(model, keys)
}

/// Every message of start-up, whatever the calls.
fn start_up(toml: &Toml) -> Vec<Vec<u8>> {
    let messages = |call| match call {
        Call::I2c(_, messages) => messages,
        other => panic!("{other:?}"),
    };
    toml.start().calls().into_iter().flat_map(messages).collect()
}

#[test]
fn they_share_a_bus_and_show_every_frame_and_nothing_else() {
    let toml = rig("").bus("i2c", "clock_hz = 400000; reset_line = 3");
    let toml = toml.chip("tlc59116", "").patched(16).chip("tlc59116", "address = 0x6F").patched(16);
    let toml = toml.chip("pca9955b", "").patched(16).chip("pca9955b", "address = 0x15").patched(16);
    let toml = toml.chip("is31fl3731", "").patched(144);
    play(&toml.chip("is31fl3731", "address = 3").patched(144), u16::from);
}

#[test]
fn one_changed_level_costs_two_bytes() {
    for (model, outputs, address, last_register) in [
        ("tlc59116", 16, 0x60, 0x91),
        ("pca9955b", 16, 0x01, 0x97),
        ("is31fl3731", 144, 0x74, 0xB3),
    ] {
        let mut stage = one(model, "").patched(outputs).start();
        let mut levels = vec![0; outputs];
        levels[outputs - 1] = 9;
        let mut calls = stage.show(&levels);
        // A PCA9955B is asked for its faults as well.
        calls.retain(|call| matches!(call, Call::I2c(_, messages) if messages[0].len() > 1));
        assert_eq!(calls, [i2c(address, &[&[last_register, 9]])], "{model}");
    }
}

#[test]
fn a_burst_runs_on_past_the_64th_register_of_a_matrix() {
    let mut stage = one("is31fl3731", "").patched(144).start();
    let mut levels = [0; 144];
    levels[27..30].copy_from_slice(&[1, 0, 2]);
    assert_eq!(stage.show(&levels), [i2c(0x74, &[&[0x3F, 1, 0, 2]])]);
}

#[test]
fn the_is31fl3731_is_woken_only_once_its_frame_is_written_and_left_on_that_page() {
    let toml = one("is31fl3731", "absent = '2, 137-144'").patched(144);
    let frame = [&[0x00, 0xFD][..], &[0xFF; 16], &[0; 1 + 18 + 144]].concat();
    let expected: [&[u8]; 7] = [
        &[0xFD, 0],
        &frame,
        &[0xFD, 0x0B],
        &[0x00, 0, 0],
        &[0x05, 0, 0],
        &[0x08, 0, 0, 1],
        &[0xFD, 0],
    ];
    assert_eq!(start_up(&toml), expected);
    let mut stage = toml.start();
    assert_eq!(stage.history(0), [[0; 144]], "its random memory never shows");
    stage.show(&[7; 144]);
    assert_eq!(stage.shown(0)[..3], [7, 0, 7]);
    for absent in ["0", "145", "9-3", "a", "1-"] {
        let message = one("is31fl3731", &format!("absent = '{absent}'")).refusal();
        assert!(message.contains("is no channel from 1 to 144"), "{message}");
    }
}

#[test]
fn an_is31fl3731_that_was_left_on_another_page_is_brought_back() {
    let mut stage = one("is31fl3731", "").patched(144).start();
    stage.bench().rig.i2c(0x74, &[0xFD, 0x0B], &[2]).unwrap();
    stage.bench().silent.push((0x74, nix::errno::Errno::EREMOTEIO));
    stage.show(&[5]);
    stage.bench().silent.clear();
    stage.run(ms(1100));
    assert_eq!(stage.shown(0)[0], 5);
}

#[test]
fn the_tlc59116_gets_the_gain_that_its_current_asks_for() {
    let levels = [&[0x82][..], &[0; 16]].concat();
    let expected: [&[u8]; 4] =
        [&[0x80, 0, 0], &[0x1C, 0xFF], &levels, &[0x94, 0xAA, 0xAA, 0xAA, 0xAA]];
    assert_eq!(start_up(&one("tlc59116", "")), expected);
    // Of 20 mA: a gain of 1/2; of 3/4, whose D of 32 is bit 0; and a third of 1/4.
    for (ma, iref) in [(10.08, 0xC0), (15.12, 0xC1), (1.68, 0x00)] {
        let keys = format!("resistor_ohms = 937.5; current_ma = {ma}");
        assert_eq!(start_up(&one("tlc59116", &keys))[1], [0x1C, iref], "{ma} mA");
    }
    assert!(one("tlc59116", "current_percent = 8").refusal().contains("lowest current is 8.4 %"));
}

#[test]
fn the_pca9955b_gets_its_current_and_uses_its_all_channel_register() {
    let toml = one("pca9955b", "resistor_ohms = 1000; current_ma = 18").patched(16);
    let expected: [&[u8]; 3] = [&[0x80, 0, 0, 0xAA, 0xAA, 0xAA, 0xAA], &[0x44, 0], &[0x45, 80]];
    assert_eq!(start_up(&toml)[..3], expected);
    assert_eq!(toml.start().show(&[30; 16])[0], i2c(0x01, &[&[0x44, 30]]));
}

#[test]
fn an_address_that_other_chips_answer_is_refused_whichever_comes_first() {
    for (model, keys, words) in [
        ("tlc59116", "address = 8", "All Call"),
        ("tlc59116", "address = 0x6B", "software reset"),
        ("pca9955b", "address = 0x76", "Sub Call"),
        ("pca9955b", "address = 0x7E", "0x01 to 0x7d"),
    ] {
        let message = one(model, keys).refusal();
        assert!(message.contains(words), "{message}");
    }
    for toml in [
        one("pca9955b", "").chip("is31fl3731", "address = 0x76"),
        one("is31fl3731", "address = 0x76").chip("pca9955b", ""),
    ] {
        let message = toml.refusal();
        assert!(message.contains("0x76") && message.contains("every PCA9955B"), "{message}");
    }
}

//! Strips and chains: exact bytes, timing, and random shows through the virtual chips.

use super::chips::play;
use super::*;

/// Each model, its colours, and what its pixels show for level 1.
const CLOCKLESS: [(&str, usize, u16); 12] = [
    ("ws2811", 3, 1),
    ("ws2812b", 3, 1),
    ("ws2813", 3, 1),
    ("ws2814", 4, 1),
    ("ws2815", 3, 1),
    ("ws2816", 3, 257),
    ("ws2805", 5, 1),
    ("sk6812", 3, 1),
    ("sk6812w", 4, 1),
    ("ucs8903", 3, 257),
    ("ucs8904", 4, 257),
    ("gs8208", 3, 1),
];

fn symbols(model: &str) -> &'static [&'static str] {
    if model == "ws2816" { &["symbol = 'short'"] } else { &["symbol = 'short'", "symbol = 'long'"] }
}

fn strip(bus: &str, model: &str, keys: &str) -> Toml {
    rig("").bus("spi", bus).chip(model, keys)
}

/// The one transfer that these levels cause.
fn transfer(stage: &mut Stage, levels: &[u8]) -> Vec<u8> {
    let calls = stage.show(levels);
    let [Call::Spi(transfers)] = &calls[..] else { panic!("not one call: {calls:?}") };
    assert_eq!(transfers.len(), 1);
    transfers[0].clone()
}

#[test]
fn clockless_strips_show_every_frame_in_both_symbols() {
    for (model, colours, step) in CLOCKLESS {
        for symbol in symbols(model).iter().chain([&""]) {
            for clock in ["", "clock_hz = 3125000", "clock_hz = 6250000"] {
                let toml = strip(clock, model, &format!("pixels = 5; {symbol}"));
                play(&toml.patched(5 * colours), |level| u16::from(level) * step);
            }
        }
    }
    for clock in ["", "clock_hz = 1562500"] {
        play(&strip(clock, "ws2811", "pixels = 5; speed_khz = 400").patched(15), u16::from);
    }
}

#[test]
fn a_clockless_frame_is_one_transfer_between_two_resets() {
    let framed = |pixel: &[u8]| [&[0; 120], pixel, &[0; 120]].concat();
    let mut stage = strip("", "ws2812b", "pixels = 1").patched(3).start();
    let green_red_blue = [0x88, 0x88, 0x88, 0x8C, 0xCC, 0xCC, 0xCC, 0xCC, 0xC8, 0xC8, 0x8C, 0x8C];
    assert_eq!(transfer(&mut stage, &[0xFF, 0x01, 0xA5]), framed(&green_red_blue));
    assert_eq!(stage.show(&[0xFF, 0x01, 0xA5]), [], "an unchanged frame is not sent");

    let mut stage =
        strip("", "sk6812w", "pixels = 1; symbol = 'long'; wire_order = 'wrgb'").patched(4).start();
    let white_first = [&[0xE8, 0x88, 0x88, 0x88][..], &[0x88; 12]].concat();
    assert_eq!(transfer(&mut stage, &[0, 0, 0, 0x80]), framed(&white_first));
}

/// The data in a transfer. The second of a bit's four ticks is high only in a one.
fn pixel_data(transfer: &[u8]) -> Vec<u8> {
    let bits = transfer[120..transfer.len() - 120].iter().flat_map(|byte| [byte >> 6, byte >> 2]);
    let bits: Vec<_> = bits.map(|ticks| ticks & 1).collect();
    bits.chunks(8).map(|bits| bits.iter().fold(0, |byte, bit| byte << 1 | bit)).collect()
}

#[test]
fn each_level_goes_to_its_place_in_the_wire_order_with_its_high_byte_first() {
    // Coarse and fine slots for red, green, blue and two whites.
    let slots = [0x10, 0x11, 0x20, 0x22, 0x30, 0x33, 0x40, 0x44, 0x50, 0x55];
    for (model, keys, count, data) in [
        ("ws2814", "", 4, &[0x40, 0x10, 0x20, 0x30][..]),
        ("ws2814", "wire_order = 'bwrg'", 4, &[0x30, 0x40, 0x10, 0x20]),
        ("ws2805", "", 5, &[0x10, 0x20, 0x30, 0x40, 0x50]),
        ("ws2805", "wire_order = 'cgwbr'", 5, &[0x50, 0x20, 0x40, 0x30, 0x10]),
        ("ws2805", "wire_order = 'GRBWW'", 5, &[0x20, 0x10, 0x30, 0x40, 0x50]),
        ("ws2816", "", 3, &[0x20, 0x22, 0x10, 0x11, 0x30, 0x33]),
        ("ucs8903", "", 3, &slots[..6]),
        ("ucs8904", "", 4, &slots[..8]),
        ("gs8208", "", 3, &[0x10, 0x20, 0x30]),
    ] {
        let row = format!("universe = 1; slot = 1; count = {count}; bits = 16");
        let mut stage = strip("", model, &format!("pixels = 1; {keys}")).row(&row).start();
        stage.calls();
        stage.send(&slots);
        stage.run(ms(20));
        let Some(Call::Spi(transfers)) = stage.calls().pop() else { panic!("no frame") };
        assert_eq!(pixel_data(&transfers[0]), data, "{model}, {keys}");
    }
}

#[test]
fn a_gs8208_is_never_left_to_play_its_own_pattern_whatever_the_refresh() {
    for output in ["refresh_ms = 0", "refresh_ms = 1000"] {
        let mut stage = rig(output).bus("spi", "").chip("gs8208", "pixels = 1").patched(3).start();
        stage.history(0);
        stage.run(ms(3000));
        assert_eq!(stage.history(0), [[0; 3]], "{output}");
        stage.bench().error = Some(nix::errno::Errno::EIO);
        stage.run(ms(1000));
        assert_ne!(stage.shown(0), [0; 3], "the virtual strip minds a silence");
    }
}

#[test]
fn every_clock_that_check_accepts_is_one_that_the_pixels_read() {
    let strips = CLOCKLESS
        .iter()
        .flat_map(|&(model, _, step)| symbols(model).iter().map(move |&keys| (model, keys, step)))
        .chain([("ws2811", "speed_khz = 400", 1)]);
    for (model, keys, step) in strips {
        let at = |hz: u32| {
            strip(&format!("clock_hz = {hz}"), model, &format!("pixels = 1; {keys}")).patched(3)
        };
        // The refusal ends with the two ranges that would do.
        let message = at(1_000_000).refusal();
        let (_, ranges) = message.split_once("or use").unwrap();
        let words = ranges.split(|c: char| !c.is_ascii_digit());
        let ends: Vec<u32> = words.filter_map(|word| word.parse().ok()).collect();
        for range in ends[..4].chunks(2) {
            for hz in [range[0], range[1]] {
                let mut stage = at(hz).start();
                stage.show(&[0x55, 0xF0, 0x0F]);
                let expected = [0x55, 0xF0, 0x0F].map(|level| level * step);
                assert_eq!(stage.shown(0)[..3], expected, "{model}, {keys}, {hz} Hz");
            }
            for hz in [range[0] - 1, range[1] + 1] {
                assert!(at(hz).refusal().contains("outside"), "{model}, {keys}, {hz} Hz");
            }
        }
    }
}

#[test]
fn a_strip_that_cannot_work_is_refused_with_the_reason() {
    for (bus, model, keys, words) in [
        ("clock_hz = 2400000", "ws2812b", "pixels = 1", "lasts 417 ns, outside 220 to 380 ns"),
        ("clock_hz = 4000000", "ws2812b", "pixels = 1", "a one's high lasts 500 ns"),
        ("", "ws2812b", "pixels = 5442", "holds 5441 of these pixels"),
        ("", "ucs8904", "pixels = 2041", "holds 2040 of these pixels"),
        ("", "ws2805", "pixels = 1; wire_order = 'rgbw'", "each letter of \"rgbwc\" once"),
        ("", "ws2805", "pixels = 1; wire_order = 'rgbcc'", "each letter of \"rgbwc\" once"),
        ("", "ws2816", "pixels = 1; symbol = 'long'", "use one of \"short\""),
        ("", "ws2811", "pixels = 1; speed_khz = 500", "must be 400 or 800"),
        ("", "ws2811", "pixels = 1; speed_khz = 400; symbol = 'long'", "only the short symbol"),
    ] {
        let message = strip(bus, model, keys).refusal();
        assert!(message.contains(words), "{message}");
        assert_eq!(
            message.trim().lines().filter(|l| l.starts_with("test:")).count(),
            1,
            "{message}"
        );
    }
}

#[test]
fn a_frame_too_long_for_spidev_is_never_split() {
    for (model, fits, too_long) in [
        ("ws2812b", "pixels = 321", "pixels = 322"),
        ("sk6812w", "pixels = 241", "pixels = 242"),
        ("tlc59711", "chain = 146", "chain = 147"),
    ] {
        let mut stage = strip("", model, fits).start();
        assert_eq!((stage.faults(), stage.calls().len()), (vec![], 1), "{model}");
        let mut stage = strip("", model, too_long).start();
        assert!(stage.faults()[0].contains("spidev.bufsiz=8192"), "{:?}", stage.faults());
        assert_eq!(stage.calls(), []);
    }
}

#[test]
fn a_lit_strip_keeps_its_levels_when_its_clock_or_speed_changes() {
    let mut stage = strip("", "ws2811", "pixels = 1").patched(3).start();
    stage.show(&[1, 2, 3]);
    stage.history(0);
    for (bus, keys) in [("clock_hz = 6250000", ""), ("", "speed_khz = 400"), ("", "")] {
        stage.reconfigure(&strip(bus, "ws2811", &format!("pixels = 1; {keys}")).patched(3));
        assert_eq!(stage.shown(0), [1, 2, 3]);
        assert_eq!(stage.history(0), [[1, 2, 3]]);
    }
}

#[test]
fn a_strip_that_follows_a_show_is_not_refreshed_as_well() {
    let toml = rig("refresh_ms = 100").bus("spi", "").chip("ws2812b", "pixels = 2").patched(6);
    let mut stage = toml.start();
    stage.show(&[255]);
    stage.send(&[254]);
    stage.run(ms(23));
    stage.calls();
    for level in 1..=44 {
        stage.send(&[level]);
        stage.run(ms(23));
    }
    assert_eq!(stage.calls().len(), 44);
    stage.run(ms(100));
    assert_eq!(stage.calls().len(), 1);
}

#[test]
fn clocked_parts_show_every_frame_and_nothing_else() {
    for pixels in [1, 33, 600] {
        let of = |model| strip("", model, &format!("pixels = {pixels}")).patched(3 * pixels);
        play(&of("hd108"), |level| u16::from(level) * 257);
        // Level 1 is lifted to the first step.
        play(&of("lpd8806"), |level| u16::from(level / 2).max(level.min(1).into()));
        play(&of("p9813"), u16::from);
    }
    for chain in [1, 4, 100] {
        let toml = strip("", "tlc59711", &format!("chain = {chain}")).patched(12 * chain);
        play(&toml, |level| u16::from(level) * 257);
    }
}

#[test]
fn the_last_pixel_of_a_long_p9813_strand_shows_a_frame_without_waiting_for_the_next() {
    for pixels in [64, 129, 500] {
        let row = format!("universe = 1; slot = 1; channel = 'B{pixels}'");
        let mut stage = strip("", "p9813", &format!("pixels = {pixels}")).row(&row).start();
        stage.show(&[77]);
        assert_eq!(stage.shown(0).last(), Some(&77), "{pixels} pixels");
    }
}

#[test]
fn all_16_bits_reach_the_hd108_and_the_tlc59711() {
    for (model, keys) in [("hd108", "pixels = 1"), ("tlc59711", "")] {
        let mut stage =
            strip("", model, keys).row("universe = 1; slot = 1; count = 3; bits = 16").start();
        stage.show(&[0x00, 0x01, 0x12, 0x34, 0xFF, 0xFE]);
        assert_eq!(stage.shown(0)[..3], [0x0001, 0x1234, 0xFFFE], "{model}");
    }
}

#[test]
fn clocked_parts_are_framed() {
    let mut stage = strip("", "hd108", "pixels = 1; brightness = 1").patched(3).start();
    let pixel = [0x84, 0x21, 1, 1, 2, 2, 3, 3];
    assert_eq!(transfer(&mut stage, &[1, 2, 3]), [&[0; 16][..], &pixel, &[0xFF; 5]].concat());
    let mut stage = strip("", "hd108", "pixels = 100").patched(3).start();
    assert_eq!(transfer(&mut stage, &[1]).len(), 16 + 800 + 4 + 13);

    let mut stage = strip("", "lpd8806", "pixels = 1").patched(3).start();
    assert_eq!(transfer(&mut stage, &[255, 2, 128]), [0, 0x81, 0xFF, 0xC0, 0]);

    let mut stage = strip("", "p9813", "pixels = 1").patched(3).start();
    let pixel = [0b1101_1000, 0x80, 0x40, 0xFF];
    assert_eq!(transfer(&mut stage, &[0xFF, 0x40, 0x80]), [&[0; 4][..], &pixel, &[0; 8]].concat());
}

#[test]
fn a_tlc59711_chain_is_sent_from_its_far_end_and_padded_for_dma() {
    let mut stage = strip("", "tlc59711", "chain = 2").patched(24).start();
    let mut levels = [0; 24];
    levels[0] = 0x11;
    levels[23] = 0x22;
    let header = [0x96, 0x5F, 0xFF, 0xFF];
    let far = [&header[..], &[0x22; 2], &[0; 22]].concat();
    let near = [&header[..], &[0; 22], &[0x11; 2]].concat();
    assert_eq!(transfer(&mut stage, &levels), [vec![0; 40], far, near].concat());

    let keys = "chain = 4; restart_pwm = true; current_percent = [100, 0, 50.4]";
    let mut stage = strip("", "tlc59711", keys).patched(1).start();
    assert_eq!(transfer(&mut stage, &[1])[..4], [0x96, 0xD0, 0x00, 0x7F]);
}

#[test]
fn a_budget_holds_on_every_depth_and_keeps_the_lowest_16_bit_levels() {
    for (model, full) in [("ws2812b", 255.0), ("lpd8806", 127.0), ("hd108", 65_535.0)] {
        let toml = strip("budget_ma = 250", model, "pixels = 10; channel_ma = 20");
        let mut stage = toml.patched(30).start();
        stage.show(&[255; 30]);
        let ma: f64 = stage.shown(0).iter().map(|&level| 20.0 * f64::from(level) / full).sum();
        assert!((243.0..=250.0).contains(&ma), "{model} draws {ma} mA");
    }
    let toml = strip("budget_ma = 10", "hd108", "pixels = 1; channel_ma = 20");
    let mut stage = toml.row("universe = 1; slot = 1; count = 2; bits = 16").start();
    stage.show(&[255, 255, 0, 101]);
    assert_eq!(stage.shown(0)[1], 50);
}

#[test]
fn a_frame_for_1000_pixels_allocates_nothing() {
    let mut stage = strip("", "ws2812b", "pixels = 1000").patched(3000).start_with(|bench| {
        bench.spi_buffer = 16_384;
    });
    stage.bench().stop_recording();
    let mut rng = fastrand::Rng::with_seed(2812);
    stage.show(&[0; 3000]);
    let levels = random(&mut rng, 3000);
    stage.send(&levels);
    assert_eq!(allocation_counter::measure(|| stage.run(ms(100))).count_total, 0);
    assert_eq!(stage.shown(0), wide(&levels));
}

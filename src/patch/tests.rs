//! The compiled patch against a slow model that walks the wire one pixel at a time.

use std::collections::HashMap;

use fastrand::Rng;

use crate::config::Config;
use crate::hardware::chip::{FULL, to_byte};
use crate::model::dmx::{Levels, SLOTS};

const UNIVERSES: usize = 64;
/// Each LV52511 has 24 outputs, and then three controls that a row must step over.
const OUTPUTS: usize = 24;
const CHANNELS: usize = 27;
const CHIPS: usize = 24;

fn rig(model: &str, row: &str) -> Config {
    let mut text = "version = 1\n[[bus]]\nname = 'b'\nkind = 'i2c'\ndevice = 'sim'\n".to_owned();
    for id in 1..=UNIVERSES {
        text += &format!("[[universe]]\nid = {id}\nsacn = {id}\n");
    }
    for n in 0..CHIPS {
        text += &format!("[[chip]]\nname = '{n}'\nmodel = '{model}'\nbus = 'b'\naddress = {n}\n");
    }
    text += &format!("[[patch]]\nuniverse = 1\nchip = '0'\n{}\n", row.replace("; ", "\n"));
    Config::parse(&text).unwrap_or_else(|problems| panic!("{row}\n{}", problems.in_file("rig")))
}

/// Applies one universe's feed, as its arrival does.
fn arrive(config: &Config, universe: usize, frame: &[Levels], levels: &mut [u16]) {
    for &(bus, feed) in config.table.readers(universe.into()) {
        config.table.feeds(bus)[feed].apply(|n| Some(&frame[n.index()]), levels);
    }
}

/// The first `count` channels of a row that starts on slot 1, given its first slots.
fn lit(model: &str, count: usize, row: &str, slots: &[u8]) -> Vec<u16> {
    let config = rig(model, &format!("slot = 1; count = {count}; {row}"));
    let mut frame = [[0; SLOTS]];
    frame[0][..slots.len()].copy_from_slice(slots);
    let mut levels = config.buses[0].resting_levels();
    arrive(&config, 0, &frame, &mut levels);
    levels[..count].to_vec()
}

fn bytes(count: usize, row: &str, slots: &[u8]) -> Vec<u8> {
    lit("lv52511", count, row, slots).into_iter().map(to_byte).collect()
}

#[derive(Debug)]
struct Fixture {
    emitters: String,
    order: String,
    white: &'static str,
    balance: Vec<u8>,
    columns: usize,
    rows: usize,
    start: &'static str,
    vertical: bool,
    serpentine: bool,
    group: usize,
    /// The last group may be short.
    pixels: usize,
    reverse: bool,
    width: usize,
    square: bool,
    invert: bool,
    master: bool,
    slot: usize,
    wrap: usize,
    first_output: usize,
}

fn letters(rng: &mut Rng) -> String {
    let mut letters: Vec<_> = "rgb".chars().filter(|_| rng.u8(..8) > 0).collect();
    letters.extend("wwcaux".chars().filter(|_| rng.u8(..3) == 0));
    letters.dedup();
    if letters.iter().all(|&letter| letter == 'x') {
        letters.push('w');
    }
    rng.shuffle(&mut letters);
    letters.into_iter().collect()
}

impl Fixture {
    fn random(rng: &mut Rng) -> Self {
        let emitters = letters(rng);
        let is_balanced = rng.bool();
        let [columns, rows] = [rng.usize(1..=5), rng.usize(1..=4)];
        let group = rng.usize(1..=3);
        let width = rng.usize(1..=2);
        let longest = if rng.bool() { 20 } else { 256 };
        let wrap = width * rng.usize(3..=longest);
        let mut fixture = Self {
            order: if rng.u8(..4) == 0 { emitters.clone() } else { letters(rng) },
            white: ["subtract", "add", "off"][rng.usize(..3)],
            balance: emitters
                .chars()
                .map(|_| if is_balanced { rng.u8(..=100) } else { 100 })
                .collect(),
            emitters,
            columns,
            rows,
            start: ["top_left", "top_right", "bottom_left", "bottom_right"][rng.usize(..4)],
            vertical: rng.bool(),
            serpentine: rng.bool(),
            group,
            pixels: columns * rows * group - rng.usize(..group),
            reverse: rng.bool(),
            width,
            square: rng.bool(),
            invert: rng.u8(..4) == 0,
            master: rng.u8(..4) == 0,
            slot: width * rng.usize(..wrap / width),
            wrap,
            first_output: rng.usize(..OUTPUTS),
        };
        // Plain rows are compiled in a way of their own, and chance would make few.
        if rng.u8(..4) == 0 {
            fixture.order.clone_from(&fixture.emitters);
            fixture.balance.fill(100);
            fixture.pixels = columns * rows;
            fixture.group = 1;
            fixture.start = "top_left";
            fixture.vertical = false;
            fixture.serpentine = false;
            fixture.reverse = false;
        }
        fixture
    }

    fn row(&self) -> String {
        let Self { emitters, order, white, balance, columns, start, vertical, .. } = self;
        let Self { serpentine, group, reverse, invert, wrap, .. } = self;
        let master = if self.master { "master_slot = 1; master_universe = 64" } else { "" };
        format!(
            "emitters = '{emitters}'; order = '{order}'; white = '{white}'; balance = \
             {balance:?}; columns = {columns}; start = '{start}'; vertical = {vertical}; \
             serpentine = {serpentine}; group = {group}; reverse = {reverse}; invert = {invert}; \
             wrap = {wrap}; run_on = true; slot = {}; channel = {}; count = {}; bits = {}; curve \
             = '{}'; {master}",
            self.slot + 1,
            self.first_output + 1,
            self.pixels * emitters.len(),
            8 * self.width,
            if self.square { "square" } else { "linear" },
        )
    }

    /// The console's number for each cell that the wire passes.
    fn walk(&self) -> Vec<usize> {
        let mut across: Vec<_> = (0..self.columns).collect();
        let mut down: Vec<_> = (0..self.rows).map(|row| row * self.columns).collect();
        if self.start.ends_with("right") {
            across.reverse();
        }
        if self.start.starts_with("bottom") {
            down.reverse();
        }
        let [lines, mut along] = if self.vertical { [across, down] } else { [down, across] };
        let mut cells = Vec::new();
        for line in lines {
            cells.extend(along.iter().map(|step| line + step));
            if self.serpentine {
                along.reverse();
            }
        }
        cells
    }

    /// What the console sends for each cell, after the curve, from 0 to 1.
    fn cells(&self, frame: &[Levels]) -> Vec<HashMap<char, f64>> {
        let mut slots = frame.iter().flat_map(|levels| &levels[..self.wrap]).skip(self.slot);
        let master = if self.master { f64::from(frame[UNIVERSES - 1][0]) / 255.0 } else { 1.0 };
        let mut level = || {
            let coarse = f64::from(*slots.next().unwrap());
            let fine = if self.width == 2 { f64::from(*slots.next().unwrap()) } else { coarse };
            let sent = (coarse * 256.0 + fine) / 65535.0;
            let mastered = master * if self.invert { 1.0 - sent } else { sent };
            let curved = if self.square { mastered * mastered } else { mastered };
            if mastered > 0.0 { curved.max(1.0 / 255.0) } else { 0.0 }
        };
        let mut cell = || self.order.chars().map(|letter| (letter, level())).collect();
        (0..self.columns * self.rows).map(|_| cell()).collect()
    }

    fn mix(&self, mut sent: HashMap<char, f64>) -> Vec<f64> {
        sent.remove(&'x');
        let white = "wc".chars().find(|&white| self.emitters.contains(white));
        let has_rgb = "rgb".chars().all(|letter| sent.contains_key(&letter));
        if let Some(white) =
            white.filter(|w| has_rgb && self.white != "off" && !sent.contains_key(w))
        {
            let least = sent[&'r'].min(sent[&'g']).min(sent[&'b']);
            sent.insert(white, least);
            for letter in "rgb".chars().filter(|_| self.white == "subtract") {
                *sent.get_mut(&letter).unwrap() -= least;
            }
        }
        let balanced = |(letter, &percent): (char, &u8)| {
            let level = sent.get(&letter).copied().unwrap_or(0.0);
            let least = if percent > 0 { level.min(1.0 / 255.0) } else { 0.0 };
            least.max(level * f64::from(percent) / 100.0)
        };
        self.emitters.chars().zip(&self.balance).map(balanced).collect()
    }

    /// The level of every output of the bus.
    fn outputs(&self, frame: &[Levels]) -> Vec<f64> {
        let cells = self.cells(frame);
        let mut wire: Vec<_> = self.walk().into_iter().flat_map(|c| vec![c; self.group]).collect();
        wire.truncate(self.pixels);
        if self.reverse {
            wire.reverse();
        }
        let mut outputs = vec![0.0; self.first_output];
        outputs.extend(wire.into_iter().flat_map(|cell| self.mix(cells[cell].clone())));
        outputs.resize(CHIPS * OUTPUTS, 0.0);
        outputs
    }
}

fn noise(rng: &mut Rng) -> Levels {
    std::array::from_fn(|_| if rng.bool() { rng.u8(..) } else { [0, 0, 1, 255][rng.usize(..4)] })
}

#[test]
fn any_fixture_lights_as_the_model_does_whichever_universe_changes() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let fixture = Fixture::random(rng);
        let config = rig("lv52511", &fixture.row());
        let mut frame: Vec<_> = (0..UNIVERSES).map(|_| noise(rng)).collect();
        let mut levels = config.buses[0].resting_levels();
        (0..UNIVERSES).for_each(|universe| arrive(&config, universe, &frame, &mut levels));
        for changed in [0, 1, 2, UNIVERSES - 1] {
            frame[changed] = noise(rng);
            let before = levels.clone();
            arrive(&config, changed, &frame, &mut levels);
            let expected = fixture.outputs(&frame);
            for (chip, levels) in levels.chunks(CHANNELS).enumerate() {
                assert_eq!(levels[OUTPUTS..], [FULL; 3], "seed {seed}: the controls are left");
                for (n, &level) in levels[..OUTPUTS].iter().enumerate() {
                    let wanted = expected[chip * OUTPUTS + n] * 65535.0;
                    let off = (f64::from(level) - wanted).abs();
                    assert!(
                        off < 5.0,
                        "seed {seed}, {chip}/{n}: {level}, not {wanted}: {fixture:?}"
                    );
                }
                let mut feeds = config.table.feeds(0.into()).iter();
                let is_told =
                    feeds.any(|f| f.universe == changed && f.chips.contains(&chip.into()));
                assert!(is_told || *levels == before[chip * CHANNELS..][..CHANNELS], "seed {seed}");
            }
        }
    }
}

#[test]
fn a_row_s_parts_and_pairs_are_the_slots_that_it_reads() {
    let config =
        rig("lv52511", "slot = 5; wrap = 8; count = 4; bits = 16; emitters = 'wc'; order = 'cxw'");
    let row = &config.rows[0];
    let parts: Vec<_> = row.parts().into_iter().map(|part| (part.slots, part.offset)).collect();
    assert_eq!(parts, [(4..8, 0), (0..8, 4)]);
    let coarse: Vec<_> = row.coarse_slots().map(|s| (s.universe.index(), s.index)).collect();
    assert_eq!(coarse, [(0, 4), (1, 0), (1, 2), (1, 6)]);
    assert_eq!(row.type_name(), "Tunable white × 2");
}

#[test]
fn a_serpentine_matrix_shows_the_console_s_picture() {
    let picture = [1, 2, 3, 4, 5, 6];
    let matrix = "emitters = 'w'; columns = 3; serpentine = true";
    assert_eq!(bytes(6, matrix, &picture), [1, 2, 3, 6, 5, 4]);
    let from_below = format!("{matrix}; start = 'bottom_right'; vertical = true");
    assert_eq!(bytes(6, &from_below, &picture), [6, 3, 2, 5, 4, 1]);
}

#[test]
fn tiled_panels_show_one_picture() {
    // Four panels of 3×2 make this picture:
    //    1  2  3 |  4  5  6
    //    7  8  9 | 10 11 12
    //   ---------+---------
    //   13 14 15 | 16 17 18
    //   19 20 21 | 22 23 24
    let picture: Vec<u8> = (1..=24).collect();
    let wall =
        |keys| bytes(24, &format!("emitters = 'w'; columns = 6; panel = [3, 2]; {keys}"), &picture);
    let [a, b] = [[1, 2, 3, 9, 8, 7], [4, 5, 6, 12, 11, 10]];
    let [c, d] = [[13, 14, 15, 21, 20, 19], [16, 17, 18, 24, 23, 22]];
    assert_eq!(wall("serpentine = true"), [a, b, c, d].concat());
    assert_eq!(wall("serpentine = true; panel_serpentine = true"), [a, b, d, c].concat());
    assert_eq!(wall("serpentine = true; panel_vertical = true"), [a, c, b, d].concat());
    assert_eq!(wall("serpentine = true; panel_start = 'top_right'"), [b, a, d, c].concat());
    let all = "serpentine = true; panel_start = 'bottom_left'; panel_vertical = true; panel_serpentine = true";
    assert_eq!(wall(all), [c, a, b, d].concat());
    assert_eq!(wall("start = 'bottom_right'; vertical = true")[..8], [9, 3, 8, 2, 7, 1, 12, 6]);
    assert_eq!(wall("reverse = true")[..7], [24, 23, 22, 18, 17, 16, 21]);
}

#[test]
fn white_is_made_after_the_curve_and_balanced_last() {
    let row = "emitters = 'rgbw'; order = 'rgb'; curve = 'square'";
    assert_eq!(bytes(4, row, &[255, 128, 128]), [191, 0, 0, 64]);
    let added = format!("{row}; white = 'add'; balance = [100, 50, 0, 25]");
    assert_eq!(bytes(4, &added, &[255, 128, 128]), [255, 32, 0, 16]);
}

#[test]
fn a_pixel_without_emitters_is_wired_in_the_usual_order() {
    assert_eq!(bytes(5, "order = 'awxbgr'", &[1, 2, 3, 4, 5, 6]), [6, 5, 4, 2, 1]);
}

#[test]
fn any_level_above_0_gives_at_least_the_chip_s_first_step() {
    let rows = [
        "curve = 'gamma 2.2'",
        "curve = 'gamma 5'; max = 1",
        "curve = 'cie1931'; balance = [1]",
        "master_slot = 3",
        "bits = 16",
        "bits = 16; curve = 'square'; master_slot = 3; reverse = true",
    ];
    for (model, first_step) in [("lv52511", 257), ("pca9685", 16)] {
        for row in rows {
            let lowest = if row.contains("bits") { [0, 1, 1] } else { [1, 0, 1] };
            assert_eq!(lit(model, 1, row, &lowest), [first_step], "{model}: {row}");
            assert_eq!(lit(model, 1, row, &[0, 0, 1]), [0], "{model}: {row}");
        }
        for off in ["max = 0", "balance = [0]", "master_slot = 2"] {
            assert_eq!(lit(model, 1, off, &[255, 0]), [0], "{model}: {off}");
        }
    }
}

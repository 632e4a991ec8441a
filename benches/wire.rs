//! Wire time on full buses, beside the methods that other gateways use and the best plain bursts.
//! The times are computed from each bus's cost, so they are the same on every machine.
//! Run with: cargo bench --features unstable --bench wire [-- CHART.svg]

use std::f64::consts::TAU;
use std::fmt::Write;

use ledgate::unstable::{Batch, Config, Cost, Shadow};

const FRAMES: usize = 440;
const METHODS: [&str; 4] = ["whole block", "write per channel", "best plain bursts", "ledgate"];
const SHOWS: [&str; 6] = ["fade", "colour wash", "chase", "5 % sparkle", "video", "noise"];

/// A title, the bus's keys, a chip's keys, how many, and the registers of each channel.
type Rig = (&'static str, &'static str, &'static str, u8, usize);

const RIGS: [Rig; 8] = [
    ("56 LV52511, 3-wire, 5 MHz", "kind = 'spi3'", "model = 'lv52511'", 56, 1),
    ("56 LV52511, 2-wire, 5 MHz", "kind = 'spi2'", "model = 'lv52511'", 56, 1),
    ("48 LV52511, I2C, 400 kHz", "kind = 'i2c'\nclock_hz = 400000", "model = 'lv52511'", 48, 1),
    ("32 LV5239, 3-wire, 5 MHz", "kind = 'spi3'", "model = 'lv5239'", 32, 1),
    ("32 LV5239, 2-wire, 5 MHz", "kind = 'spi2'", "model = 'lv5239'", 32, 1),
    ("48 PCA9685, I2C, 400 kHz", "kind = 'i2c'\nclock_hz = 400000", "model = 'pca9685'", 48, 4),
    (
        "48 PCA9685, paired, I2C, 400 kHz",
        "kind = 'i2c'\nclock_hz = 400000",
        "model = 'pca9685'\npaired = true",
        48,
        4,
    ),
    ("1,000 APA102, SPI, 4 MHz", "kind = 'spi'", "model = 'apa102'\npixels = 1000", 1, 0),
];

/// Ten seconds of a show at 44 Hz, as the level of a channel in a frame.
fn level(show: usize, frame: usize, channel: usize) -> u8 {
    let (time, pixel, colour) = (frame as f64 / 44.0, channel / 3, (channel % 3) as f64);
    let wave = |phase: f64| 0.5 - 0.5 * (TAU * phase).cos();
    let random = |salt: usize| fastrand::Rng::with_seed((salt << 32 | channel) as u64).f64();
    let level = match SHOWS[show] {
        // A look in which every channel differs fades up and down.
        "fade" => random(0) * wave(time / 10.0),
        "colour wash" => wave(time / 5.0 + colour / 3.0),
        // One white pixel in twelve moves on eleven times a second.
        "chase" => f64::from(pixel % 12 == frame / 4 % 12),
        // In each frame, one channel in twenty takes a new level.
        "5 % sparkle" => {
            (1..=frame).rfind(|&at| random(at) < 0.05).map_or(0.0, |at| random(at + FRAMES))
        }
        // Every channel takes a new level in every frame.
        "noise" => random(frame + 1),
        // A moving picture with a little sensor noise.
        _ => {
            0.98 * wave(pixel as f64 / 37.0 + time / 2.0 + colour / 4.0) + 0.02 * random(frame + 1)
        }
    };
    (255.0 * level).round() as u8
}

/// The least cost of covering the changed registers with bursts, by dynamic programming.
fn best_plain(changed: &[bool], cost: Cost) -> u64 {
    let mut best = vec![0; changed.len() + 1];
    for end in 1..best.len() {
        let bursts =
            (0..end).map(|start| best[start] + cost.burst + cost.byte * (end - start) as u64);
        best[end] = bursts.chain((!changed[end - 1]).then_some(best[end - 1])).min().unwrap_or(0);
    }
    best[changed.len()]
}

/// Milliseconds a frame for each of [`METHODS`]. All of them skip a chip that has not changed.
fn measure(config: &Config, width: usize, show: usize) -> [f64; 4] {
    let (bus, mut totals) = (&config.buses[0], [0; 4]);
    let cost = bus.wiring.cost();
    for (n, chip) in bus.chips.iter().enumerate() {
        let outputs = chip.driver.outputs();
        let image = |frame: usize| {
            let mut levels: Vec<_> = chip.resting_levels().collect();
            (0..outputs)
                .for_each(|c| levels[c] = u16::from(level(show, frame, n * outputs + c)) * 257);
            let mut image = vec![0; chip.driver.image_len()];
            chip.driver.render(&levels, &mut image);
            image
        };
        for pair in
            (0..=FRAMES).map(image).collect::<Vec<_>>().windows(2).filter(|pair| pair[0] != pair[1])
        {
            let (old, new, mut batch) = (&pair[0], &pair[1], Batch::default());
            chip.driver.plan(old, new, Shadow::Trusted, cost, &mut batch);
            let ours = batch
                .bursts()
                .iter()
                .map(|burst| cost.burst + cost.byte * batch.data(burst).len() as u64)
                .sum();
            let costs = if width == 0 {
                // A strip can only take its whole frame.
                let frame = cost.byte * new.len() as u64;
                [frame, frame, frame, ours]
            } else {
                let changed: Vec<_> = old
                    .iter()
                    .zip(new)
                    .map(|(a, b)| a != b)
                    .skip(new.len() - width * outputs)
                    .collect();
                let channels =
                    changed.chunks(width).filter(|registers| registers.contains(&true)).count()
                        as u64;
                let block = cost.burst + cost.byte * changed.len() as u64;
                [
                    block,
                    channels * (cost.burst + cost.byte * width as u64),
                    best_plain(&changed, cost),
                    ours,
                ]
            };
            assert!(costs.iter().all(|&other| ours <= other), "ledgate is beaten: {costs:?}");
            totals.iter_mut().zip(costs).for_each(|(total, cost)| *total += cost);
        }
    }
    totals.map(|picoseconds| picoseconds as f64 / 1e9 / FRAMES as f64)
}

/// One panel for each bus, in which the bars of a show are shares of its longest.
fn chart(results: &[(&str, [[f64; 4]; SHOWS.len()])]) -> String {
    const COLOURS: [&str; 4] = ["#9aa3ad", "#c9a66b", "#6b9bd1", "#1a9e6c"];
    let height = 50 + 294 * results.len().div_ceil(3);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 930 {height}' \
         font-family='sans-serif' font-size='11'>\n<rect width='930' height='{height}' \
         fill='#fff'/>\n<text x='10' y='22' font-size='14'>Wire time of a frame, in ms</text>\n"
    );
    for (n, (method, colour)) in METHODS.iter().zip(COLOURS).enumerate() {
        let x = 320 + 150 * n;
        let _ = writeln!(
            svg,
            "<rect x='{x}' y='12' width='11' height='11' fill='{colour}'/><text x='{}' \
             y='22'>{method}</text>",
            x + 16
        );
    }
    for (n, (title, shows)) in results.iter().enumerate() {
        let (left, top) = (10 + 310 * (n % 3), 56 + 294 * (n / 3));
        let _ = writeln!(svg, "<text x='{left}' y='{top}' font-weight='bold'>{title}</text>");
        for (row, times) in shows.iter().enumerate() {
            let (longest, y) = (times.iter().copied().fold(0.0, f64::max), top + 10 + 44 * row);
            let _ = writeln!(svg, "<text x='{left}' y='{}'>{}</text>", y + 22, SHOWS[row]);
            for (bar, (time, colour)) in times.iter().zip(COLOURS).enumerate() {
                let (x, y, width) =
                    (left + 75, y + 9 * bar, (180.0 * time / longest).ceil() as usize);
                let _ = write!(
                    svg,
                    "<rect x='{x}' y='{y}' width='{width}' height='8' fill='{colour}'/>"
                );
                let _ = writeln!(
                    svg,
                    "<text x='{}' y='{}' font-size='9'>{time:.2}</text>",
                    x + width + 4,
                    y + 8
                );
            }
        }
    }
    svg + "</svg>\n"
}

fn main() -> std::io::Result<()> {
    let mut results = Vec::new();
    println!("Milliseconds a frame: {}.\n", METHODS.join(" / "));
    for (title, keys, chip_keys, chips, width) in RIGS {
        let chip = |n| format!("[[chip]]\nname = '{n}'\n{chip_keys}\nbus = 'b'\naddress = {n}\n");
        let chips: String = (0..chips).map(chip).collect();
        let text = format!("version = 1\n[[bus]]\nname = 'b'\ndevice = 'sim'\n{keys}\n{chips}");
        let config = Config::parse(&text).expect("the rig is valid");
        let shows = std::array::from_fn(|show| measure(&config, width, show));
        let worst = config.worst_flush[0].as_secs_f64();
        println!(
            "{title}: worst case {:.2} ms, {:.0} frames a second",
            worst * 1000.0,
            1.0 / worst
        );
        for (show, times) in SHOWS.iter().zip(&shows) {
            println!("  {show:12}{}", times.map(|time| format!("{time:8.2}")).concat());
        }
        results.push((title, shows));
    }
    // The chart leaves out the strip, for which every method is the same.
    let path = std::env::args().find(|argument| argument.ends_with(".svg"));
    path.map_or(Ok(()), |path| std::fs::write(path, chart(&results[..7])))
}

//! The CPU time of each stage of the frame path, for one universe of 21 LV52511, and of encoding
//! a strip.
//! Run with: cargo bench --features unstable --bench stages

#[path = "../tests/gateway/packets.rs"]
mod packets;

use std::hint::black_box;
use std::io;
use std::time::Instant;

use criterion::{Criterion, criterion_group, criterion_main};
use ledgate::unstable::{
    Arrival, Batch, Config, Event, Fault, Line, Link, Merger, Port, Protocol, Shadow, Wiring,
    artnet, sacn,
};
use packets::{SACN, Sacn, art_dmx};

const CHIPS: usize = 21;

fn config(kind: &str, row: &str) -> Config {
    let mut text = format!(
        "version = 1\n[[universe]]\nid = 1\nsacn = 1\n[[bus]]\nname = 'b'\nkind = \
         '{kind}'\ndevice = 'sim'\n"
    );
    for n in 0..CHIPS {
        text += &format!("[[chip]]\nname = '{n}'\nmodel = 'lv52511'\nbus = 'b'\naddress = {n}\n");
        text += &format!(
            "[[patch]]\nuniverse = 1\nslot = {}\nchip = '{n}'\ncount = 24\n{row}\n",
            24 * n + 1
        );
    }
    Config::parse(&text).expect("the rig is valid")
}

fn noise(seed: u64) -> [u8; 512] {
    let mut rng = fastrand::Rng::with_seed(seed);
    std::array::from_fn(|_| rng.u8(..))
}

fn parse(c: &mut Criterion) {
    let (mut e131, art_net) = (SACN.with(&noise(1)), art_dmx(0, &noise(1)));
    c.bench_function("parse/sacn", |b| {
        b.iter(|| black_box(sacn::parse(black_box(&mut e131))).is_ok())
    });
    c.bench_function("parse/artnet", |b| {
        b.iter(|| black_box(artnet::parse(black_box(&art_net))).is_ok())
    });
}

fn merge(c: &mut Criterion) {
    for (name, sources) in [("parse and merge/one source", 1), ("parse and merge/two sources", 2)] {
        let (config, now) = (config("spi3", ""), Instant::now());
        let mut merger = Merger::new(config.rules, &config.universes.raw, now);
        let from_each = |sequence: u8| {
            (0..sources)
                .map(move |cid| Sacn { cid, sequence, ..SACN }.with(&noise(sequence.into())))
        };
        let mut datagrams: Vec<_> = (0..=255).flat_map(from_each).collect();
        let arrival = Arrival::new([10, 0, 0, 1].into(), now);
        let mut turns = (0..datagrams.len()).cycle();
        c.bench_function(name, |b| {
            b.iter(|| {
                let datagram = &mut datagrams[turns.next().expect("the stream is endless")];
                let mut take = |event: Event| {
                    merger
                        .receive(Protocol::Sacn, &event, &arrival, now)
                        .expect("it is in sequence");
                };
                config.decoders[Protocol::Sacn].decode(datagram, &mut take).expect("it is sound");
                merger.next_update(now)
            })
        });
    }
}

fn patch(c: &mut Criterion) {
    for (name, row) in
        [("patch/plain", ""), ("patch/gamma and order", "curve = 'gamma 2.2'\norder = 'grb'")]
    {
        let (config, slots) = (config("spi3", row), noise(1));
        let mut levels = config.buses[0].resting_levels();
        c.bench_function(name, |b| {
            b.iter(|| {
                config.table.feeds(0.into())[0].apply(|_| Some(black_box(&slots)), &mut levels)
            })
        });
    }
}

/// A whole frame, of 25 universes. The chip only lends its channels: one SK6812 strip cannot take
/// 4,096 pixels.
fn matrix(c: &mut Criterion) {
    let mut text = "version = 1\n".to_owned();
    for id in 1..=25 {
        text += &format!("[[universe]]\nid = {id}\nsacn = {id}\n");
    }
    text += "[[bus]]\nname = 'b'\nkind = 'spi'\ndevice = 'sim'\n\
             [[chip]]\nname = 'panel'\nmodel = 'apa102'\nbus = 'b'\npixels = 5462\n\
             [[patch]]\nuniverse = 1\nslot = 1\nwrap = 510\nchip = 'panel'\ncount = 16384\n\
             emitters = 'rgbw'\norder = 'rgb'\ncurve = 'gamma 2.2'\ncolumns = 64\nserpentine = true\n";
    let config = Config::parse(&text).expect("the rig is valid");
    let frame: Vec<_> = (0..25).map(noise).collect();
    let mut levels = config.buses[0].resting_levels();
    c.bench_function("patch/64x64 serpentine RGBW, white from RGB", |b| {
        b.iter(|| {
            for feed in config.table.feeds(0.into()) {
                feed.apply(|universe| Some(black_box(&frame[universe.index()])), &mut levels);
            }
        })
    });
}

/// Gives a function that plans the whole bus's change from one frame to another.
fn planner(config: &Config, frames: [[u8; 512]; 2]) -> impl Fn(&mut Batch) {
    let bus = &config.buses[0];
    let [old, new] = frames.map(|slots| {
        let mut levels = bus.resting_levels();
        config.table.feeds(0.into())[0].apply(|_| Some(&slots), &mut levels);
        let mut images = [[0; 30]; CHIPS];
        bus.chips
            .iter()
            .zip(&mut images)
            .for_each(|(chip, image)| chip.driver.render(&levels[chip.span()], image));
        images
    });
    move |batch| {
        batch.truncate(0);
        for (n, chip) in bus.chips.iter().enumerate() {
            batch.select(n, chip.address);
            chip.driver.plan(&old[n], &new[n], Shadow::Trusted, bus.wiring.cost(), batch);
        }
    }
}

fn plan(c: &mut Criterion) {
    let pattern = |level: fn(usize) -> u8| std::array::from_fn(level);
    let on_off = |seed| noise(seed).map(|level| level / 128 * 255);
    let changes = [
        ("noise", [noise(1), noise(2)]),
        ("wash", [pattern(|n| 10 * (n % 3) as u8), pattern(|n| 11 + 10 * (n % 3) as u8)]),
        // With only two levels in play, every group register is a candidate.
        (
            "alternate pixels",
            [pattern(|n| (n / 3 % 2 * 255) as u8), pattern(|n| ((n / 3 + 1) % 2 * 255) as u8)],
        ),
        ("inverted noise", [on_off(1), on_off(1).map(|level| !level)]),
    ];
    for kind in ["spi3", "i2c"] {
        for (name, frames) in changes {
            let (config, mut batch) = (config(kind, ""), Batch::default());
            let plan = planner(&config, frames);
            c.bench_function(&format!("plan/{kind} {name}"), |b| b.iter(|| plan(&mut batch)));
        }
    }
}

/// A bus that takes anything, at once.
struct Sink;

impl Port for Sink {
    fn rewire(&mut self, _: &Wiring) {}
    fn open(&mut self) -> Result<(), Fault> {
        Ok(())
    }
    fn spi_buffer(&self) -> usize {
        4096
    }
    fn spi(&mut self, bytes: &[u8], ends: &[usize]) -> io::Result<()> {
        black_box((bytes, ends));
        Ok(())
    }
    fn i2c(&mut self, _: u8, bytes: &[u8], ends: &[usize]) -> io::Result<()> {
        self.spi(bytes, ends)
    }
    fn set_line(&mut self, _: Line, _: bool) -> io::Result<()> {
        Ok(())
    }
    fn read_line(&mut self, _: Line) -> io::Result<bool> {
        Ok(false)
    }
    fn set_pwm(&mut self, _: u16) -> io::Result<()> {
        Ok(())
    }
    fn now(&self) -> Instant {
        Instant::now()
    }
    fn sleep_until(&mut self, _: Instant) {}
    fn spin_until(&mut self, _: Instant) {}
}

fn framing(c: &mut Criterion) {
    for kind in ["spi3", "spi2", "i2c"] {
        let (config, mut batch) = (config(kind, ""), Batch::default());
        planner(&config, [noise(1), noise(2)])(&mut batch);
        let mut link = Link::new(config.buses[0].wiring.clone(), false);
        c.bench_function(&format!("framing/{kind}"), |b| {
            b.iter(|| link.send(&mut Sink, &batch, &mut Vec::new()))
        });
    }
}

/// From levels to the bytes of one transfer, as a flush does it.
fn encode(c: &mut Criterion) {
    let text = "version = 1\n[[bus]]\nname = 'b'\nkind = 'spi'\ndevice = 'sim'\n[[chip]]\nname = \
                'c'\nmodel = 'ws2812b'\nbus = 'b'\npixels = 1000\n";
    let config = Config::parse(text).expect("the rig is valid");
    let bus = &config.buses[0];
    let driver = &bus.chips[0].driver;
    let mut rng = fastrand::Rng::with_seed(1);
    let levels: Vec<u16> = (0..driver.outputs()).map(|_| rng.u16(..)).collect();
    let old = vec![0; driver.image_len()];
    let mut new = old.clone();
    let mut batch = Batch::default();
    c.bench_function("encode/1000 ws2812b pixels", |b| {
        b.iter(|| {
            driver.render(black_box(&levels), &mut new);
            batch.truncate(0);
            driver.plan(&old, &new, Shadow::Trusted, bus.wiring.cost(), black_box(&mut batch));
        })
    });
}

criterion_group!(stages, parse, merge, patch, matrix, plan, encode, framing);
criterion_main!(stages);

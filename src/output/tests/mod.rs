//! The whole frame path, from wire bytes in to virtual chips out, on a clock that the test moves.

mod chips;
mod dimming;
mod direct;
mod frames;
mod led_faults;
mod one_wire;
mod recovery;
mod registers;
mod rhythm;
mod scheduling;
mod search;
mod strips;
mod supplies;
mod threads;

use std::fmt::Write;
use std::time::{Duration, Instant};

use super::RunningBus;
use super::backend::Backend;
use super::flusher::Flusher;
use super::view::Stats;
use super::worker::{Next, Work};
use crate::config::Config;
use crate::engine::pipeline::Pipeline;
use crate::engine::running::Running;
use crate::hardware::bus::Port;
use crate::hardware::rig::Bus;
use crate::hardware::sim::VirtualBus;
use crate::hardware::sim::bench::{Bench, Call};
use crate::input::Protocol;
use crate::input::arrival::Arrival;
use crate::packets::art_dmx;

fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

/// A configuration under construction, with universes 1 to 8 on Art-Net 0 to 7 and sACN 1 to 8.
#[derive(Clone)]
struct Toml {
    text: String,
    bus: usize,
    chips: usize,
    slot: usize,
}

fn table(name: &str, keys: &str) -> String {
    format!("[[{name}]]\n{}\n", keys.replace("; ", "\n"))
}

/// Keys are separated by `; `. Refresh is off unless `output` says otherwise.
fn rig(output: &str) -> Toml {
    let refresh = if output.contains("refresh_ms") { "" } else { "refresh_ms = 0" };
    let mut text = format!("version = 1\n[output]\n{refresh}\n{}\n", output.replace("; ", "\n"));
    for id in 1..=8 {
        write!(text, "[[universe]]\nid = {id}\nartnet = {}\nsacn = {id}\n", id - 1).unwrap();
    }
    Toml { text, bus: 0, chips: 0, slot: 0 }
}

impl Toml {
    fn bus(mut self, kind: &str, keys: &str) -> Self {
        self.bus += 1;
        self.text += &table(
            "bus",
            &format!("name = 'b{}'; kind = '{kind}'; device = 'sim'; {keys}", self.bus),
        );
        self
    }

    /// An unpatched chip on the latest bus. Chips are named c0, c1 and so on.
    fn chip(mut self, model: &str, keys: &str) -> Self {
        self.text += &table(
            "chip",
            &format!("name = 'c{}'; model = '{model}'; bus = 'b{}'; {keys}", self.chips, self.bus),
        );
        self.chips += 1;
        self
    }

    /// A row for the latest chip.
    fn row(mut self, keys: &str) -> Self {
        self.text += &table("patch", &format!("chip = 'c{}'; {keys}", self.chips - 1));
        self
    }

    /// Patches the latest chip onto the next free slots.
    fn patched(mut self, count: usize) -> Self {
        let (universe, slot) = (self.slot / 512 + 1, self.slot % 512 + 1);
        self.slot += count;
        self.row(&format!("universe = {universe}; slot = {slot}; count = {count}; wrap = 512"))
    }

    /// Patched 24-channel chips at these addresses.
    fn many(self, model: &str, addresses: std::ops::Range<u8>, keys: &str) -> Self {
        addresses.fold(self, |toml, address| {
            toml.chip(model, &format!("address = {address}; {keys}")).patched(24)
        })
    }

    fn parse(&self) -> Config {
        Config::parse(&self.text).unwrap_or_else(|problems| panic!("{}", problems.in_file("test")))
    }

    /// Why it is not valid.
    fn refusal(&self) -> String {
        Config::parse(&self.text).map(drop).unwrap_err().in_file("test")
    }

    /// Runs it until start-up is over.
    fn start(&self) -> Stage {
        self.start_with(|_| ())
    }

    fn start_with(&self, prepare: impl Fn(&mut Bench)) -> Stage {
        let now = Instant::now();
        let pipeline = Pipeline::detached(self.parse(), now);
        let mut buses = Vec::new();
        for RunningBus { config, mailbox } in &pipeline.running.buses {
            let mut bench = Bench::new(VirtualBus::new(&config.bus.wiring, now));
            bench.fit(&config.bus);
            prepare(&mut bench);
            buses.push(Work::new(mailbox.clone(), bench));
        }
        let mut stage = Stage { pipeline, buses, now };
        stage.run(ms(400));
        stage
    }
}

impl Backend for Bench {
    fn port(&mut self) -> &mut impl Port {
        self
    }

    fn fit(&mut self, bus: &Bus) {
        self.rig.fit(bus.parts());
    }
}

/// The pipeline and its buses' workers, without threads or sockets.
struct Stage {
    pipeline: Pipeline,
    buses: Vec<Work<Bench>>,
    now: Instant,
}

impl Stage {
    fn receive(&mut self, protocol: Protocol, mut packet: Vec<u8>) {
        let arrival = Arrival::new([127, 0, 0, 1].into(), self.now);
        self.pipeline.receive(protocol, &mut packet, &arrival, self.now);
    }

    /// Sends levels to as many universes as they fill, from the first.
    fn send(&mut self, levels: &[u8]) {
        for (port, levels) in (0..).zip(levels.chunks(512)) {
            self.receive(Protocol::ArtNet, art_dmx(port, levels));
        }
    }

    /// Sends levels, and returns the calls that they cause on the first bus.
    fn show(&mut self, levels: &[u8]) -> Vec<Call> {
        self.bench().calls.clear();
        self.send(levels);
        self.run(ms(200));
        self.calls()
    }

    fn calls(&mut self) -> Vec<Call> {
        self.bench().calls.drain(..).map(|(_, call)| call).collect()
    }

    /// Lets time pass. A bus is busy until its own clock, which its traffic moves, has been
    /// reached.
    fn run(&mut self, time: Duration) {
        let end = self.now + time;
        for _ in 0..1_000_000 {
            let now = self.now;
            let mut next = self.pipeline.tick(now);
            for work in &mut self.buses {
                let mut wake = Some(work.backend.now());
                if work.backend.now() <= now {
                    work.backend.sleep_until(now);
                    wake = match work.turn(now) {
                        Next::AtOnce => Some(work.backend.now()),
                        Next::At(at) => Some(at),
                        Next::OnMail | Next::Never => None,
                    };
                }
                next = next.into_iter().chain(wake).min();
            }
            let Some(next) = next.filter(|&next| next <= end) else {
                self.now = end;
                return self.buses.iter_mut().for_each(|work| work.backend.sleep_until(end));
            };
            self.now = self.now.max(next);
        }
        panic!("a bus spins");
    }

    /// Changes the configuration of the same buses.
    fn reconfigure(&mut self, toml: &Toml) {
        let config = toml.parse();
        let old = self.pipeline.running.clone();
        let mut buses = Vec::new();
        for (bus, was) in config.buses.iter().zip(&old.buses) {
            buses.push(RunningBus::new(bus.clone(), config.timing, was.mailbox.clone()));
        }
        let new = Running { config: config.into(), buses: buses.into() };
        let mut successor =
            Pipeline::successor(&old, new.into(), Vec::new(), &Default::default(), self.now);
        self.pipeline.hand_over(&mut successor, self.now);
        self.run(ms(200));
    }

    fn bench(&mut self) -> &mut Bench {
        &mut self.buses[0].backend
    }

    /// What a chip of the first bus shows.
    fn shown(&self, chip: usize) -> Vec<u16> {
        assert_eq!(self.buses[0].backend.rig.broken(), None);
        self.buses[0].backend.rig.shown(chip)
    }

    fn all_shown(&self) -> Vec<u16> {
        (0..self.pipeline.running.config.buses[0].chips.len())
            .flat_map(|chip| self.shown(chip))
            .collect()
    }

    fn history(&mut self, chip: usize) -> Vec<Vec<u16>> {
        self.bench().rig.take_history(chip)
    }

    fn stats(&self) -> &Stats {
        &self.pipeline.running.buses[0].mailbox.stats
    }

    fn faults(&self) -> Vec<String> {
        let faults = self.pipeline.running.faults(self.now);
        faults.iter().map(|fault| format!("{}: {}", fault.problem, fault.remedy)).collect()
    }
}

fn wide(levels: &[u8]) -> Vec<u16> {
    levels.iter().map(|&level| level.into()).collect()
}

fn random(rng: &mut fastrand::Rng, count: usize) -> Vec<u8> {
    std::iter::repeat_with(|| rng.u8(..)).take(count).collect()
}

fn spi(transfers: &[&[u8]]) -> Call {
    Call::Spi(transfers.iter().map(|transfer| transfer.to_vec()).collect())
}

fn i2c(address: u8, messages: &[&[u8]]) -> Call {
    Call::I2c(address, messages.iter().map(|message| message.to_vec()).collect())
}

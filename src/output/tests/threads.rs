//! The workers on their real threads.

use std::sync::mpsc::{Receiver, Sender, channel};

use super::super::Worker;
use super::*;

/// Only a test that has failed waits this long.
const GIVE_UP: Duration = Duration::from_secs(60);

/// A bus that says what it shows after each flush, and then blocks until it is let on.
struct Gated {
    bench: Bench,
    shown: Sender<u16>,
    gate: Option<Receiver<()>>,
}

impl Backend for Gated {
    fn port(&mut self) -> &mut impl Port {
        &mut self.bench
    }

    fn fit(&mut self, bus: &Bus) {
        self.bench.fit(bus);
    }

    fn flushed(&mut self, _: &Flusher) {
        let _ = self.shown.send(self.bench.rig.shown(0)[0]);
        if let Some(gate) = &self.gate {
            let _ = gate.recv();
        }
    }
}

#[test]
fn a_blocked_bus_delays_neither_the_frame_thread_nor_another_bus() {
    let on_its_own_bus = |toml: Toml| toml.bus("spi3", "").chip("lv52511", "").patched(1);
    let config = on_its_own_bus(on_its_own_bus(rig(""))).parse();
    let (let_on, gate) = channel();
    let (mut workers, mut buses, mut shown) = (Vec::new(), Vec::new(), Vec::new());
    for (bus, gate) in config.buses.iter().zip([Some(gate), None]) {
        let (sender, receiver) = channel();
        let bench = Bench::new(VirtualBus::new(&bus.wiring, Instant::now()));
        let worker = Worker::spawn_on(Gated { bench, shown: sender, gate }, ()).unwrap();
        buses.push(RunningBus::new(bus.clone(), config.timing, worker.mailbox.clone()));
        workers.push(worker);
        shown.push(receiver);
    }
    let running = Running { config: config.into(), buses: buses.into() };
    let mut pipeline = Pipeline::start(running.into(), Instant::now());
    let next_shown = |bus: usize| shown[bus].recv_timeout(GIVE_UP).unwrap();
    assert_eq!([next_shown(0), next_shown(1)], [0, 0]);

    // The frames come from a thread of their own, so that a post which blocks fails the test.
    let (send, frames) = channel();
    std::thread::spawn(move || {
        for level in frames {
            let now = Instant::now();
            let arrival = Arrival::new([127, 0, 0, 1].into(), now);
            pipeline.receive(Protocol::ArtNet, &mut art_dmx(0, &[level; 2]), &arrival, now);
            pipeline.tick(now);
        }
    });
    for level in 1..=20 {
        send.send(level).unwrap();
        assert_eq!(next_shown(1), u16::from(level));
    }
    assert!(shown[0].try_recv().is_err(), "the first bus was to be blocked");
    drop(let_on);
    assert_eq!(next_shown(0), 20, "it skips to the newest frame");
    workers.iter().for_each(|worker| worker.stop(true));
}

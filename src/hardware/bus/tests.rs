//! What the framings do with batches that the chips' own tests do not produce.

use std::time::{Duration, Instant};

use super::Link;
use crate::config::Config;
use crate::hardware::burst::Batch;
use crate::hardware::sim::VirtualBus;
use crate::hardware::sim::bench::Bench;

#[test]
fn every_addressed_framing_keeps_the_bus_quiet_for_a_pause() {
    let pause = Duration::from_millis(3);
    for kind in ["spi3", "spi2", "i2c"] {
        let text = format!(
            "version = 1\n[[bus]]\nname = 'b'\nkind = '{kind}'\ndevice = 'sim'\n\
             [[chip]]\nname = 'c'\nmodel = 'lv52511'\nbus = 'b'"
        );
        let config = Config::parse(&text).unwrap();
        let bus = &config.buses[0];
        let mut rig = VirtualBus::new(&bus.wiring, Instant::now());
        rig.fit(bus.parts());
        let mut bench = Bench::new(rig);
        let mut link = Link::new(bus.wiring.clone(), true);

        let mut batch = Batch::default();
        batch.select(0, bus.chips[0].address);
        batch.push(0x06, &[1]);
        batch.push(0x07, &[2]);
        batch.pause(pause);
        batch.push(0x08, &[3]);
        batch.pause(pause);
        link.send(&mut bench, &batch, &mut Vec::new()).unwrap();
        bench.calls.clear();
        link.send(&mut bench, &batch, &mut Vec::new()).unwrap();
        link.send(&mut bench, &batch, &mut Vec::new()).unwrap();

        assert_eq!(bench.rig.shown(0)[..4], [1, 2, 3, 0], "{kind}");
        assert_eq!(bench.calls.len(), 4, "{kind}");
        for pair in bench.calls.windows(2) {
            assert!(pair[1].0 - pair[0].0 >= pause, "{kind}");
        }
    }
}

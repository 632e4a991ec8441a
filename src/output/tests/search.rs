//! Finding chips on an I2C bus during a show.

use nix::errno::Errno;
use tokio::sync::oneshot::Receiver;

use super::*;
use crate::hardware::bus::BusKind;
use crate::hardware::chip::MODELS;
use crate::output::search::{Found, Search};

/// A lit TLC59116 at 0x60, and chips that are on the bus and not in the configuration.
fn with_unlisted(chips: &[(&str, u8)]) -> Stage {
    let listed = rig("").bus("i2c", "").chip("tlc59116", "").patched(16);
    let all = chips.iter().fold(listed.clone(), |toml, (model, address)| {
        toml.chip(model, &format!("address = {address}"))
    });
    let mut stage = all.start();
    stage.reconfigure(&listed);
    stage.show(&[9; 16]);
    stage
}

impl Stage {
    fn search_for(&self, model: &str) -> Option<Receiver<Found>> {
        let model = MODELS.iter().find(|each| each.name == model).unwrap();
        let bus = &self.pipeline.running.buses[0];
        let attachment = model.on(BusKind::I2c).unwrap();
        let (search, answer) = Search::new(&bus.config.bus, attachment, |address| address == 0x6E);
        bus.mailbox.post_search(search).then_some(answer)
    }

    fn find(&mut self, model: &str) -> Found {
        let mut answer = self.search_for(model).unwrap();
        self.run(ms(100));
        answer.try_recv().unwrap()
    }
}

#[test]
fn only_the_model_s_free_addresses_are_tried_and_only_by_reading() {
    let mut stage = with_unlisted(&[("tlc59116", 0x61), ("tlc59116", 0x6F), ("pca9685", 0x40)]);
    assert_eq!(stage.find("tlc59116"), Ok(vec![0x61, 0x6F]));
    // Not the lit chip's, nor the two that it shares, nor the one that a kernel driver has.
    let tried = (0x61..=0x6F).filter(|address| ![0x68, 0x6B, 0x6E].contains(address));
    assert_eq!(stage.calls(), tried.map(Call::I2cRead).collect::<Vec<_>>());

    assert_eq!(stage.find("pca9685"), Ok(vec![0x40, 0x61, 0x6F]));
    let calls = stage.calls();
    assert!([0x60, 0x68, 0x6B, 0x70].iter().all(|&shared| !calls.contains(&Call::I2cRead(shared))));
}

#[test]
fn a_write_only_chip_is_found_without_a_byte_of_data() {
    let mut stage = with_unlisted(&[("lv52511", 0x42), ("pca9685", 0x43)]);
    assert_eq!(stage.find("lv52511"), Ok(vec![0x42, 0x43]));
    for call in stage.calls() {
        if let Call::I2c(address, messages) = call {
            assert_eq!(messages, [[0]]);
            assert_ne!(address, 0x43, "a chip that answers a read is sent nothing");
        }
    }
}

#[test]
fn a_frame_waits_for_one_address_at_most() {
    let mut stage = with_unlisted(&[("pca9955b", 0x7D)]);
    stage.history(0);
    let mut answer = stage.search_for("pca9955b").unwrap();
    stage.run(ms(5));
    stage.calls();
    stage.send(&[10; 16]);
    stage.run(ms(100));
    assert!(matches!(stage.calls()[0], Call::I2c(0x60, _)));
    assert_eq!(answer.try_recv(), Ok(Ok(vec![0x7D])));
    assert_eq!(stage.history(0), [[9; 16], [10; 16]]);
}

#[test]
fn a_bus_that_fails_ends_the_search_with_its_fault() {
    let mut stage = with_unlisted(&[]);
    stage.bench().error = Some(Errno::ETIMEDOUT);
    assert!(stage.find("pca9955b").is_err());
    assert_eq!(stage.calls().len(), 1);

    let mut stage = rig("").bus("i2c", "").start_with(|bench| bench.missing = true);
    assert!(
        stage.find("pca9685").unwrap_err().problem.contains("does not exist"),
        "{:?}",
        stage.faults()
    );
}

#[test]
fn one_search_waits_at_most_and_one_that_nobody_waits_for_stops() {
    let mut stage = with_unlisted(&[]);
    let answer = stage.search_for("pca9955b");
    assert!(stage.search_for("pca9955b").is_none());
    stage.run(ms(1));
    drop(answer);
    stage.calls();
    stage.run(ms(100));
    assert_eq!(stage.calls(), []);
    assert_eq!(stage.find("lv5217"), Ok(vec![]));
}

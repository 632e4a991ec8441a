//! The turn that the frame thread takes for a lone bus.

use nix::errno::Errno;

use super::super::direct::suits;
use super::super::mailbox::Stop;
use super::*;

fn lone_bus(output: &str) -> Toml {
    rig(output).bus("spi3", "").many("lv52511", 0..2, "")
}

impl Stage {
    /// Posts levels and offers them for a direct write. Returns whether the worker may sleep on.
    fn offer(&mut self, levels: &[u8]) -> bool {
        self.calls();
        self.send(levels);
        self.pipeline.tick(self.now);
        self.buses[0].direct_turn(self.now)
    }
}

#[test]
fn only_a_quick_spi_bus_suits() {
    let is_suited = |toml: Toml| suits(&toml.parse().buses[0]);
    assert!(is_suited(lone_bus("")));
    assert!(!is_suited(rig("").bus("spi3", "clock_hz = 50000").many("lv52511", 0..2, "")));
    assert!(!is_suited(rig("").bus("i2c", "").many("lv52511", 0..1, "")));
}

#[test]
fn a_direct_write_is_what_the_worker_would_write() {
    let mut by_worker = lone_bus("refresh_ms = 10000").start();
    let mut direct = lone_bus("refresh_ms = 10000").start();
    for level in [1, 255, 7] {
        let levels = [[level; 24], [3; 24]].concat();
        assert!(direct.offer(&levels));
        assert_eq!(direct.calls(), by_worker.show(&levels));
        direct.run(ms(200));
    }
}

#[test]
fn frames_that_come_faster_than_the_bus_rests_are_left_to_the_worker() {
    let mut stage = lone_bus("").start();
    assert!(stage.offer(&[1; 48]));
    stage.now = stage.bench().now();
    assert!(!stage.offer(&[2; 48]));
    assert_eq!(stage.calls(), []);
    stage.run(ms(10));
    assert_eq!(stage.bench().rig.shown(1), [2; 24]);
}

#[test]
fn the_worker_is_woken_for_a_refresh_that_may_follow_the_frame() {
    let mut stage = lone_bus("refresh_ms = 410").start();
    assert!(!stage.offer(&[1; 48]));
    assert_eq!(stage.bench().rig.shown(1), [1; 24]);
}

#[test]
fn recovery_from_a_failed_direct_write_is_left_to_the_worker() {
    let mut stage = lone_bus("").start();
    stage.bench().error = Some(Errno::EIO);
    assert!(!stage.offer(&[1; 48]));
    assert_eq!(stage.calls().len(), 1);
    stage.bench().error = None;
    stage.now += ms(2000);
    assert!(!stage.offer(&[2; 48]));
    assert_eq!(stage.calls(), []);
    stage.run(ms(10));
    assert_eq!(stage.bench().rig.shown(1), [2; 24]);
}

#[test]
fn nothing_is_written_directly_from_a_stop_on() {
    let mut stage = lone_bus("").start();
    stage.pipeline.running.buses[0].mailbox.post_stop(Stop::Dark);
    assert!(!stage.offer(&[1; 48]));
    assert!(matches!(stage.buses[0].turn(stage.now), Next::Never));
    stage.now += ms(100);
    assert!(!stage.offer(&[2; 48]));
    assert_eq!(stage.bench().rig.shown(1), [0; 24]);
}

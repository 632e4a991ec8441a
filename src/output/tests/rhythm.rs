//! Whole frames from senders that use no sync.

use super::*;
use crate::packets::{SACN, Sacn};

const FRAME_US: u64 = 22_727;

fn us(microseconds: u64) -> Duration {
    Duration::from_micros(microseconds)
}

/// One strip, whose pixel n is red with slot 1 of universe n + 1.
fn strip(output: &str, universes: usize) -> Stage {
    let toml = rig(output).bus("spi", "").chip("apa102", &format!("pixels = {universes}"));
    let row = |toml: Toml, n: usize| {
        toml.row(&format!("universe = {}; slot = 1; channel = {}", n + 1, 3 * n + 1))
    };
    (0..universes).fold(toml, row).start()
}

/// A desk that sends its frame's number on each universe.
#[derive(Clone)]
struct Desk {
    protocol: Protocol,
    order: Vec<u16>,
    gap_us: u64,
    period_us: u64,
}

impl Desk {
    fn at_44_hz() -> Self {
        Self { protocol: Protocol::ArtNet, order: vec![1, 2], gap_us: 5000, period_us: FRAME_US }
    }

    fn send(&self, stage: &mut Stage, universe: u16, frame: u8) {
        let packet = match self.protocol {
            Protocol::ArtNet => art_dmx(universe - 1, &[frame]),
            _ => Sacn { universe, sequence: frame, ..SACN }.with(&[frame]),
        };
        stage.receive(self.protocol, packet);
    }

    fn frame(&self, stage: &mut Stage, frame: u8, lost: Option<u16>) {
        let start = stage.now;
        for (n, &universe) in self.order.iter().enumerate() {
            stage.run(us(if n == 0 { 0 } else { self.gap_us }));
            if Some(universe) != lost {
                self.send(stage, universe, frame);
            }
        }
        stage.run(start + us(self.period_us) - stage.now);
    }

    /// Returns the level of each universe in each picture that the strip has shown.
    fn play(&self, stage: &mut Stage, frames: std::ops::Range<u8>) -> Vec<Vec<u16>> {
        stage.history(0);
        frames.for_each(|frame| self.frame(stage, frame, None));
        let reds = |levels: &Vec<u16>| levels.iter().copied().step_by(3).collect();
        stage.history(0)[1..].iter().map(reds).collect()
    }

    #[track_caller]
    fn expect_whole(&self, stage: &mut Stage, frames: std::ops::Range<u8>, case: &str) {
        let torn_before = stage.stats().torn_frames.get();
        let whole: Vec<_> = frames.clone().map(|n| vec![u16::from(n); self.order.len()]).collect();
        assert_eq!(self.play(stage, frames), whole, "{case}");
        assert_eq!(stage.stats().torn_frames.get(), torn_before, "{case}");
    }
}

#[test]
fn only_the_first_frames_tear_at_any_rate_spacing_and_order() {
    let shapes = [
        (&[1, 2][..], 5000, FRAME_US),
        (&[1, 2], 0, FRAME_US),
        (&[1, 2], 11_300, FRAME_US),
        (&[1, 2], 15_000, FRAME_US),
        (&[2, 1], 5000, FRAME_US),
        (&[1, 2], 5000, 10_000),
        (&[1, 2], 2000, 5000),
        (&[1, 2], 30_000, 100_000),
        (&[1, 2], 5000, 1_000_000),
        (&[3, 1, 4, 2], 1000, FRAME_US),
        (&[1, 2, 3, 4, 5, 6, 7, 8], 2800, FRAME_US),
    ];
    for protocol in [Protocol::ArtNet, Protocol::Sacn] {
        for (order, gap_us, period_us) in shapes {
            let desk = Desk { protocol, order: order.into(), gap_us, period_us };
            let case = format!("{protocol:?} {order:?} {gap_us} {period_us}");
            let mut stage = strip("", order.len());
            desk.play(&mut stage, 1..2);
            desk.expect_whole(&mut stage, 2..30, &case);

            // This gateway starts in the middle of a frame.
            let mut stage = strip("", order.len());
            desk.frame(&mut stage, 1, Some(order[0]));
            desk.play(&mut stage, 2..5);
            desk.expect_whole(&mut stage, 5..30, &case);
        }
    }
}

#[test]
fn the_frames_start_is_found_again_after_any_slip() {
    for output in ["", "coalesce_ms = 20"] {
        for period_us in [10_000, FRAME_US, 50_000] {
            let desk = Desk { period_us, ..Desk::at_44_hz() };
            let slips: [&dyn Fn(&mut Stage); 5] = [
                &|stage| desk.frame(stage, 20, Some(1)),
                &|stage| desk.frame(stage, 20, Some(2)),
                &|stage| desk.send(stage, 2, 20),
                &|stage| stage.run(ms(3000)),
                &|stage| {
                    Desk { gap_us: 70_000, period_us: 70_000, ..desk.clone() }
                        .frame(stage, 20, None)
                },
            ];
            for (n, slip) in slips.iter().enumerate() {
                let mut stage = strip(output, 2);
                desk.play(&mut stage, 1..20);
                slip(&mut stage);
                desk.play(&mut stage, 21..23);
                desk.expect_whole(&mut stage, 23..40, &format!("{output} {period_us} slip {n}"));
            }
        }
    }
}

#[test]
fn jitter_and_a_changing_order_tear_nothing() {
    let (mut stage, mut rng) = (strip("", 4), fastrand::Rng::with_seed(12));
    let mut desk = Desk { order: vec![1, 2, 3, 4], gap_us: 500, ..Desk::at_44_hz() };
    desk.play(&mut stage, 1..3);
    for frame in 3..200 {
        rng.shuffle(&mut desk.order);
        (desk.gap_us, desk.period_us) = (rng.u64(..1200), rng.u64(19_000..27_000));
        desk.expect_whole(&mut stage, frame..frame + 1, "");
    }
}

#[test]
fn a_wait_that_is_configured_too_short_tears_each_frame_and_counts_it() {
    let (mut stage, desk) = (strip("coalesce_ms = 2", 2), Desk::at_44_hz());
    assert_eq!(desk.play(&mut stage, 1..11).len(), 20);
    assert_eq!(stage.stats().torn_frames.get(), 10);
}

/// Whether a packet's write begins in the instant that it arrives.
fn goes_at_once(stage: &mut Stage, send: impl FnOnce(&mut Stage)) -> bool {
    stage.calls();
    let sent = stage.now;
    send(stage);
    stage.run(us(FRAME_US));
    stage.bench().calls.first().is_some_and(|(at, _)| *at == sent)
}

#[test]
fn back_to_back_universes_are_not_delayed() {
    let (mut stage, desk) = (strip("", 2), Desk::at_44_hz());
    for frame in 1..20 {
        let both = |stage: &mut Stage| [1, 2].into_iter().for_each(|u| desk.send(stage, u, frame));
        assert!(goes_at_once(&mut stage, both), "{frame}");
    }
}

#[test]
fn a_universe_that_idles_at_1_hz_delays_no_busy_one_and_joins_in_when_it_wakes() {
    for output in ["", "coalesce_ms = 20"] {
        let (mut stage, desk) = (strip(output, 2), Desk::at_44_hz());
        for frame in 1..150 {
            let at_once = goes_at_once(&mut stage, |stage| {
                desk.send(stage, 1, frame);
                if frame % 44 == 1 {
                    desk.send(stage, 2, 1);
                }
            });
            assert!(at_once || frame <= 3, "{output} {frame}");
        }
        desk.play(&mut stage, 150..153);
        desk.expect_whole(&mut stage, 153..170, output);
    }
}

#[test]
fn another_desks_universe_neither_waits_for_a_frame_nor_tears_it() {
    let (mut stage, desk) = (strip("", 3), Desk::at_44_hz());
    for frame in 1..20 {
        desk.send(&mut stage, 1, frame);
        stage.run(ms(2));
        let arrival = Arrival::new([10, 0, 0, 2].into(), stage.now);
        stage.pipeline.receive(Protocol::ArtNet, &mut art_dmx(2, &[frame]), &arrival, stage.now);
        stage.run(ms(3));
        let (old, new) = (u16::from(frame - 1), u16::from(frame));
        assert!(frame == 1 || stage.shown(0) == [old, 0, 0, old, 0, 0, new, 0, 0], "{frame}");
        desk.send(&mut stage, 2, frame);
        stage.run(ms(17));
    }
}

#[test]
fn a_backlog_that_ends_in_the_middle_of_a_frame_waits_for_its_end() {
    let (mut stage, desk) = (strip("", 2), Desk::at_44_hz());
    desk.play(&mut stage, 1..10);
    for (universe, frame, pause_us) in [(1, 10, 5000), (2, 10, FRAME_US - 5000), (1, 11, 0)] {
        desk.send(&mut stage, universe, frame);
        stage.now += us(pause_us);
    }
    stage.run(ms(5));
    desk.send(&mut stage, 2, 11);
    stage.run(ms(5));
    assert_eq!(stage.history(0)[1..], [[11, 0, 0, 11, 0, 0]]);
}

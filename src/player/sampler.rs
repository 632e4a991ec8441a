//! Turns a console's packets into a show's frames.
//!
//! A console's clock is not ours, so sampling its levels at each step would lose a frame whenever
//! one came a little early or late. Instead each of the console's frames becomes the show's next
//! frame. Frames are repeated or dropped only when the two clocks have come well apart.

use std::time::{Duration, Instant};

use crate::merge::taps::Heard;
use crate::model::dmx::SLOTS;

/// How many steps the show may fall behind the clock before a frame is repeated, and how many it
/// may run ahead before one is dropped.
const MOST_BEHIND: u64 = 2;
const MOST_AHEAD: u64 = 8;

#[expect(clippy::large_enum_variant, reason = "a box would be an allocation for each packet")]
pub enum Packet {
    Heard(Heard),
    /// Nothing more has come up to this time.
    NoneUntil(Instant),
    /// The recording ended at this time.
    End(Instant),
}

pub struct Sampler {
    start: Instant,
    step: Duration,
    /// The universes' ids, sorted.
    universes: Vec<u32>,
    /// The levels with every packet so far, and as of the console's last whole frame.
    gathered: Vec<u8>,
    whole: Vec<u8>,
    /// For each universe, whether it has come in the console's present frame.
    has_come: Vec<bool>,
    /// When the console's present frame began.
    began: Option<Instant>,
    /// A packet that has ended a frame, and is to be looked at again.
    put_back: Option<Packet>,
    given: u64,
}

impl Sampler {
    pub fn new(universes: Vec<u32>, step: Duration, start: Instant) -> Self {
        let dark = vec![0; universes.len() * SLOTS];
        Self {
            start,
            step,
            has_come: vec![false; universes.len()],
            universes,
            gathered: dark.clone(),
            whole: dark,
            began: None,
            put_back: None,
            given: 0,
        }
    }

    fn number_at(&self, time: Instant) -> u64 {
        ((time - self.start).as_nanos() / self.step.as_nanos()) as u64
    }

    /// The show's next frame, or `None` at the end. `receive` may wait.
    pub fn next_frame(&mut self, mut receive: impl FnMut() -> Packet) -> Option<&[u8]> {
        loop {
            let packet = self.put_back.take().unwrap_or_else(&mut receive);
            let gives_frame = match self.began.filter(|&began| self.ends_frame(&packet, began)) {
                Some(began) => {
                    self.put_back = Some(packet);
                    self.close_frame(began)
                }
                None => match packet {
                    Packet::Heard(heard) => {
                        self.gather(&heard);
                        false
                    }
                    Packet::NoneUntil(now) => {
                        self.began.is_none() && self.given + MOST_BEHIND < self.number_at(now)
                    }
                    Packet::End(end) if self.given < self.number_at(end) => true,
                    Packet::End(_) => return None,
                },
            };
            if gives_frame {
                self.given += 1;
                return Some(&self.whole);
            }
        }
    }

    fn ends_frame(&self, packet: &Packet, began: Instant) -> bool {
        match packet {
            Packet::Heard(heard) => {
                let place = self.universes.binary_search(&heard.universe);
                place.is_ok_and(|place| self.has_come[place]) || heard.at >= began + self.step
            }
            Packet::NoneUntil(now) => *now >= began + 2 * self.step,
            Packet::End(_) => true,
        }
    }

    /// Returns whether `whole` is the show's next frame. If the show is behind the clock, that is
    /// the frame before, and the console's frame stays open.
    fn close_frame(&mut self, began: Instant) -> bool {
        let due = self.number_at(began);
        if self.given > 0 && self.given + MOST_BEHIND < due {
            return true;
        }
        self.began = None;
        self.has_come.fill(false);
        self.whole.copy_from_slice(&self.gathered);
        self.given <= due + MOST_AHEAD
    }

    fn gather(&mut self, heard: &Heard) {
        // A universe that was added since the start is not in the show.
        let Ok(place) = self.universes.binary_search(&heard.universe) else { return };
        self.gathered[place * SLOTS..][..SLOTS].copy_from_slice(&heard.levels);
        self.has_come[place] = true;
        self.began.get_or_insert(heard.at);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each of the console's frames is its time in milliseconds, and has that frame's number as the
    /// level of both universes. Returns the level of each of the show's frames.
    fn sampled(times: impl Iterator<Item = u64>, end: u64) -> Vec<u8> {
        let start = Instant::now();
        let at = |ms| start + Duration::from_millis(ms);
        let mut packets = times.zip(0..=u8::MAX).flat_map(|(ms, level)| {
            [3, 7].map(|universe| Heard { at: at(ms), universe, levels: [level; SLOTS] })
        });
        let mut sampler = Sampler::new(vec![3, 7], Duration::from_millis(25), start);
        let mut levels = Vec::new();
        while let Some(frame) =
            sampler.next_frame(|| packets.next().map_or(Packet::End(at(end)), Packet::Heard))
        {
            assert_eq!(frame[0], frame[SLOTS], "a frame is torn");
            levels.push(frame[0]);
        }
        levels
    }

    #[test]
    fn a_console_with_jitter_loses_no_frame_and_gains_none() {
        let mut random = fastrand::Rng::with_seed(1);
        let times = (0..200).map(|frame| frame * 25 + 13 + random.u64(..24));
        assert_eq!(sampled(times, 5000), (0..200).collect::<Vec<_>>());
    }

    #[test]
    fn a_slow_or_a_fast_console_keeps_its_timing() {
        let slow = sampled([0, 1000].into_iter(), 2000);
        assert_eq!(slow.len(), 80);
        assert_eq!(slow.iter().position(|&level| level == 1), Some(40 - MOST_BEHIND as usize));
        let fast = sampled((0..200).map(|frame| frame * 10), 2000);
        assert!((80..=80 + MOST_AHEAD as usize + 1).contains(&fast.len()) && fast.is_sorted());
    }
}

//! Learns where each sender's frames begin, and which universes belong to them, where no sync
//! packet says so.
//!
//! A frame begins at a universe that repeats, or after the sender's longest usual pause. The second
//! rule finds the start again after a slip, in whatever order the universes come.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use crate::input::Protocol;
use crate::model::index::{IndexVec, SenderIndex};

/// The most senders whose rhythm is followed. The universes of any further sender are not waited
/// for.
pub const MAX_SENDERS: usize = 16;
/// In a full table, a sender that has been silent for this long gives way.
const GIVES_WAY_AFTER: Duration = Duration::from_secs(1);
/// Unless the configuration says otherwise, a universe that comes later than this in its sender's
/// frame has a timer of its own, and is no part of that frame.
pub const LONGEST_FRAME: Duration = Duration::from_millis(50);
/// Nearly all senders count their universes upwards, so a pause before a lower one weighs more.
/// That finds the frame's start for a sender that spreads its packets evenly.
const STEP_DOWN_WEIGHT: f32 = 2.5;
/// Many senders give the universes of one frame the same sequence number, so a pause before a new
/// number weighs more.
const NEW_SEQUENCE_WEIGHT: u32 = 4;

/// The last three durations.
#[derive(Default, Clone, Copy)]
struct Recent(Option<[Duration; 3]>);

impl Recent {
    fn add(&mut self, new: Duration) {
        let [_, older, old] = self.0.unwrap_or([new; 3]);
        self.0 = Some([older, old, new]);
    }

    fn longest(&self) -> Option<Duration> {
        self.0?.into_iter().max()
    }

    fn median(&self) -> Option<Duration> {
        self.0.map(|[a, b, c]| a.min(b).max(a.max(b).min(c)))
    }
}

/// A sender's pauses, in rounds. A round ends when a universe repeats, so it holds the pause
/// between two frames wherever it starts.
#[derive(Default)]
struct Pauses {
    longest: Duration,
    second_longest: Duration,
    /// A longer pause than this starts a new frame. It lies between each round's two longest
    /// pauses, and one stall or loss does not move its median.
    threshold: Recent,
}

impl Pauses {
    fn add(&mut self, pause: Duration) {
        self.second_longest = self.second_longest.max(self.longest.min(pause));
        self.longest = self.longest.max(pause);
    }

    fn end_round(&mut self) {
        let longest = std::mem::take(&mut self.longest);
        let second_longest = std::mem::take(&mut self.second_longest);
        self.threshold.add((longest + second_longest.max(longest / 2)) / 2);
    }

    fn is_between_frames(&self, pause: Duration) -> bool {
        self.threshold.median().is_some_and(|threshold| pause > threshold)
    }
}

/// One packet of levels.
#[derive(Clone, Copy)]
pub struct Beat {
    pub protocol: Protocol,
    pub from: IpAddr,
    pub universe: u32,
    pub sequence: u8,
    pub at: Instant,
}

/// One of a sender's frames.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FrameId {
    pub sender: SenderIndex,
    pub number: u64,
}

/// How one source has kept to its sender's frames.
#[derive(Debug, Clone, Copy)]
pub struct Attendance {
    /// The last frame that the source came in.
    pub frame: FrameId,
    round: u64,
    /// That frame, and the seven before it.
    recent: RecentFrames,
    /// How long after that frame's start the source's packet came.
    offset: Duration,
}

/// Whether a source's packet is still to come in its sender's present frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Awaited {
    No,
    /// The packet is still to come, and the source was missing from the frame before.
    Overdue,
    Yes,
}

/// Which of eight consecutive frames a source came in. It is a shift register, whose lowest bit is
/// the latest of those frames.
#[derive(Debug, Clone, Copy)]
struct RecentFrames(u8);

impl RecentFrames {
    const ALL: Self = Self(u8::MAX);

    fn after_missing(self, frames: u64) -> Self {
        Self(if frames < u8::BITS.into() { self.0 << frames } else { 0 })
    }

    fn after_coming(self) -> Self {
        Self(self.0 << 1 | 1)
    }

    fn came_in_latest(self) -> bool {
        self.0 & 0b01 != 0
    }

    fn came_before_latest(self) -> bool {
        self.0 & 0b10 != 0
    }

    /// A source is regular if it came in the last three frames, or missed only one of the eight. So
    /// an idle universe is not waited for, and one lost packet does not make a universe idle.
    fn is_regular(self) -> bool {
        self.0 & 0b111 == 0b111 || self.0.count_ones() >= 7
    }
}

impl Attendance {
    /// The source's record as it stands just before a later frame.
    fn recent_before(&self, frame: u64) -> RecentFrames {
        self.recent.after_missing(frame.saturating_sub(self.frame.number + 1))
    }

    pub fn came_in_frame_before(&self) -> bool {
        self.recent.came_before_latest()
    }

    pub fn is_awaited_in(&self, frame: FrameId, longest: Duration) -> Awaited {
        let recent = self.recent_before(frame.number);
        let is_to_come = self.frame.sender == frame.sender && self.frame.number < frame.number;
        if !recent.is_regular() || !is_to_come || self.offset > longest {
            return Awaited::No;
        }
        if recent.came_in_latest() { Awaited::Yes } else { Awaited::Overdue }
    }
}

pub struct Rhythm {
    last: Beat,
    round: u64,
    pauses: Pauses,
    frame: u64,
    pub frame_start: Instant,
    frame_length: Duration,
    length: Recent,
}

impl Rhythm {
    /// Frames and rounds are numbered from `count`, which is past the numbers of any earlier sender
    /// in this place of the table.
    fn new(first: Beat, count: u64) -> Self {
        Self {
            last: first,
            round: count,
            pauses: Pauses::default(),
            frame: count,
            frame_start: first.at,
            frame_length: Duration::ZERO,
            length: Recent::default(),
        }
    }

    /// The time from a frame's first packet to its last. A slip makes frames short, so it is the
    /// longest of the last few.
    pub fn length(&self) -> Duration {
        self.length.longest().unwrap_or_default()
    }

    fn weighted_pause(&self, beat: &Beat) -> Duration {
        let mut pause = beat.at.saturating_duration_since(self.last.at);
        if beat.universe <= self.last.universe {
            pause = pause.mul_f32(STEP_DOWN_WEIGHT);
        }
        if beat.sequence != self.last.sequence {
            pause *= NEW_SEQUENCE_WEIGHT;
        }
        pause
    }

    fn note(&mut self, beat: Beat, sender: SenderIndex, before: Option<Attendance>) -> Attendance {
        let pause = self.weighted_pause(&beat);
        self.last = beat;
        self.pauses.add(pause);
        if before.is_some_and(|before| before.round == self.round) {
            self.pauses.end_round();
            self.round += 1;
        }
        let repeats = before.is_some_and(|before| before.frame.number == self.frame);
        if repeats || self.pauses.is_between_frames(pause) {
            self.length.add(std::mem::take(&mut self.frame_length));
            self.frame += 1;
            self.frame_start = beat.at;
        }
        // A newcomer counts as regular until it fails to come, so that only one frame tears.
        let recent = before.map_or(RecentFrames::ALL, |before| before.recent_before(self.frame));
        let offset = beat.at.saturating_duration_since(self.frame_start);
        if (recent.came_in_latest() || recent.is_regular()) && offset <= LONGEST_FRAME {
            self.frame_length = offset;
        }
        let frame = FrameId { sender, number: self.frame };
        Attendance { frame, round: self.round, recent: recent.after_coming(), offset }
    }
}

pub struct Rhythms(IndexVec<SenderIndex, Rhythm>);

impl Rhythms {
    pub fn new() -> Self {
        Self(IndexVec::with_capacity(MAX_SENDERS))
    }

    pub fn of(&self, sender: SenderIndex) -> &Rhythm {
        &self.0[sender]
    }

    pub fn present_frame(&self, sender: SenderIndex) -> FrameId {
        FrameId { sender, number: self.0[sender].frame }
    }

    /// Notes a packet, and returns its source's attendance, updated from `before`.
    pub fn note(&mut self, beat: Beat, before: Option<Attendance>) -> Option<Attendance> {
        let sender = self.find_or_add(beat)?;
        let before = before.filter(|before| before.frame.sender == sender);
        Some(self.0[sender].note(beat, sender, before))
    }

    fn find_or_add(&mut self, beat: Beat) -> Option<SenderIndex> {
        let known =
            self.0.position(|r| r.last.from == beat.from && r.last.protocol == beat.protocol);
        if known.is_some() {
            return known;
        }
        if self.0.len() < MAX_SENDERS {
            return Some(self.0.push(Rhythm::new(beat, 0)));
        }
        let silent = self.0.position(|rhythm| rhythm.last.at + GIVES_WAY_AFTER <= beat.at)?;
        let count = self.0[silent].frame.max(self.0[silent].round) + u64::from(u8::BITS);
        self.0[silent] = Rhythm::new(beat, count);
        Some(silent)
    }
}

//! Finds where the frames end of a sender that pushes every packet, as OpenRGB does.
//!
//! A pushed packet that goes on where the pushed packet before it ended shows that the earlier push
//! came in the middle of a frame. From then on, only a push that reaches as far ends a frame.

use std::time::Instant;

use super::rhythm::LONGEST_FRAME;
use crate::input::event::Extent;

/// After this many short frames in a row, the sender's frames have become shorter. Fewer are taken
/// for lost packets.
const SHORT_FRAMES: u8 = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pushed {
    /// More of the frame is to come, within [`LONGEST_FRAME`].
    Part,
    Whole,
    /// The frame is complete, but its start has shown already.
    Torn,
}

#[derive(Debug, Clone, Copy)]
struct LastPush {
    end: u64,
    at: Instant,
    was_part: bool,
}

#[derive(Debug, Default, Clone, Copy)]
pub struct FrameEnd {
    /// The byte before which the sender's frames end. It stays 0 for a sender that pushes rightly.
    end: u64,
    last: Option<LastPush>,
    short_frames: u8,
    is_torn: bool,
}

impl FrameEnd {
    pub fn judge(&mut self, Extent { start, end, .. }: Extent, now: Instant) -> Pushed {
        if start == end {
            return Pushed::Whole;
        }
        if let Some(last) = self.last {
            let is_in_time = now < last.at + LONGEST_FRAME;
            if start == last.end && (is_in_time || last.was_part) {
                self.end = self.end.max(end);
                // The packets of one batch go to the buses together.
                self.is_torn |= if last.was_part { !is_in_time } else { last.at != now };
            } else if start < last.end && last.was_part {
                self.note_short_frame(last.end);
            }
        }
        let is_part = end < self.end;
        self.last = Some(LastPush { end, at: now, was_part: is_part });
        if is_part {
            return Pushed::Part;
        }
        self.short_frames = 0;
        if std::mem::take(&mut self.is_torn) { Pushed::Torn } else { Pushed::Whole }
    }

    fn note_short_frame(&mut self, end: u64) {
        self.short_frames += 1;
        if self.short_frames == SHORT_FRAMES {
            self.short_frames = 0;
            self.end = end;
        }
    }
}

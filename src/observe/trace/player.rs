//! The step that says what the player does with a slot.

use super::{Outcome, Stage, Tracer};
use crate::merge::status::{Signal, UniverseStatus};
use crate::model::dmx::Slot;
use crate::model::message::{Code, Fix, Message};
use crate::player::status::Reason;

impl Tracer<'_> {
    /// Returns whether the player gives the slot its level.
    pub(super) fn player(&mut self, universe: &UniverseStatus, slot: Slot) -> bool {
        let (playing, id) = (&self.player.words, universe.id);
        if !universe.played {
            if self.player.play.is_some() && universe.state == Signal::Live {
                let text = format!("{playing}, but not in universe {id} while that has a source.");
                self.add(Stage::Source, Outcome::Ok, text);
            }
            if self.player.reason == Reason::Waiting && universe.state != Signal::Live {
                self.add(Stage::Source, Outcome::Note, format!("{playing}, and then plays."));
            }
            return false;
        }
        let level = self.snapshot.merge.levels(slot.universe).map_or(0, |all| all[slot.index]);
        let text = format!("Universe {id} has no source. {playing}, and gives this slot {level}.");
        let light = self.led_name();
        let (outcome, words) = match level {
            0 => (
                Outcome::Dark,
                format!("{playing}, which leaves {light} dark. No console sends it"),
            ),
            _ => (Outcome::Note, format!("{playing}, which lights {light}. No console sends it")),
        };
        let mut cause = Message::new(Code::Played, words);
        if self.player.is_chosen {
            cause = cause.with_fix(Fix::delete("Back to the timetable", "player"));
        }
        self.add_cause(Stage::Source, outcome, text, cause);
        true
    }
}

//! The steps from a slot through its patch row.

use super::{Outcome, Stage, Tracer};
use crate::chip::{FULL, to_byte};
use crate::gateway::snapshot::Snapshot;
use crate::patch::Row;
use crate::setting::Quoted;

impl Tracer<'_> {
    pub(super) fn input(&mut self, row: &Row, number: usize) {
        let Snapshot { merge, running, .. } = self.snapshot;
        let index = self.chip.first + self.channel;
        let slot = row.source(index - row.first);
        let universe = merge.status_of(slot.universe);
        self.sources(&universe, slot);
        let place = format!("slot {} of universe {}", slot.index + 1, universe.id);
        let level = merge.levels(slot.universe).map(|levels| match row.layout.wide {
            true => u16::from_be_bytes([levels[slot.index], levels[slot.index + 1]]),
            false => levels[slot.index].into(),
        });
        let scale = if row.layout.wide { " of 65535, with the slot after it" } else { "" };
        match level {
            None => {
                self.add(Stage::Slot, Outcome::Note, format!("There is no level yet for {place}."))
            }
            Some(0) if !row.shape.invert && row.shape.min == 0 => {
                self.add(
                    Stage::Slot,
                    Outcome::Dark,
                    format!(
                        "The level of {place} is 0. Raise it on the console, or check the \
                         fixture's address there."
                    ),
                );
            }
            Some(level) => self.add(
                Stage::Slot,
                Outcome::Ok,
                format!("The level of {place} is {level}{scale}."),
            ),
        }
        let label =
            if row.label.is_empty() { String::new() } else { format!(" ({})", Quoted(&row.label)) };
        self.add(
            Stage::Patch,
            Outcome::Ok,
            format!("Patch row {number}{label} sends {place} to this channel."),
        );
        if let Some(master) = row.master {
            let place = format!(
                "slot {} of universe {}",
                master.index + 1,
                running.config.universes[master.universe].id
            );
            match merge.levels(master.universe).map_or(0, |levels| levels[master.index]) {
                0 => self.add(
                    Stage::Curve,
                    Outcome::Dark,
                    format!("The row's master, {place}, is at 0. Raise it on the console."),
                ),
                level => self.add(
                    Stage::Curve,
                    Outcome::Ok,
                    format!("The row's master, {place}, is at {level}."),
                ),
            }
        }
        if level.is_some() {
            let (shape, mut levels) = (row.shape, running.config.buses[self.bus].resting_levels());
            let feeds = running.config.table.feeds(self.bus).iter();
            feeds
                .filter(|feed| feed.universe == slot.universe)
                .for_each(|feed| feed.apply(|n| merge.levels(n), &mut levels));
            let inverted = if shape.invert { ", inverted" } else { "" };
            let range = if (shape.min, shape.max) == (0, 255) {
                String::new()
            } else {
                format!(", from {} to {}", shape.min, shape.max)
            };
            let percent = f64::from(levels[index]) * 100.0 / f64::from(FULL);
            let outcome = if to_byte(levels[index]) == 0 { Outcome::Dark } else { Outcome::Ok };
            self.add(
                Stage::Curve,
                outcome,
                format!("The curve ({}{inverted}{range}) makes that {percent:.1} %.", shape.curve),
            );
        }
    }
}

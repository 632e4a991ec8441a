//! Warns of what a change does to the fixtures that it does not name: it may move them to other
//! outputs, give them another number of pixels, or run over their slots.

use std::collections::HashMap;

use crate::config::{Config, Problem};
use crate::merge::{Predecessors, predecessors};
use crate::model::dmx::SLOTS;
use crate::model::index::{IndexVec, UniverseIndex};
use crate::model::slot_set::SlotSet;
use crate::model::words::{self, Quoted};
use crate::patch::{Row, Span};

/// One wrong length can disturb every fixture after it.
const MOST_WARNINGS: usize = 20;

/// Two configurations, with what is the same in both.
struct Change<'a> {
    old: &'a Config,
    new: &'a Config,
    old_rows: HashMap<u32, &'a Row>,
    old_universes: Predecessors,
}

/// For each universe and slot, a fixture that the change has brought onto that slot.
type Newcomers<'a> = IndexVec<UniverseIndex, Vec<Option<&'a Row>>>;

pub fn warnings(old: &Config, new: &Config) -> Vec<Problem> {
    let change = Change {
        old,
        new,
        old_rows: old.rows.iter().map(|row| (row.number, row)).collect(),
        old_universes: predecessors(&old.universes, &new.universes),
    };
    let newcomers = change.newcomers();
    let mut warnings = Vec::new();
    for (row, place) in new.rows.iter().zip(1..) {
        let Some(&was) = change.old_rows.get(&row.number) else { continue };
        let effects = [
            ("chip", change.rewiring(was, row)),
            ("count", change.resizing(was, row)),
            ("wrap", change.rewrapping(was, row)),
            ("slot", change.overlap(was, row, &newcomers)),
        ];
        for (key, effect) in effects {
            let Some(effect) = effect else { continue };
            let problem = Problem::new(None, format!("{} {effect}", name(row)));
            let key = Some(key.into());
            warnings.push(Problem { table: Some("patch"), row: Some(place), key, ..problem });
        }
        if warnings.len() >= MOST_WARNINGS {
            break;
        }
    }
    warnings
}

fn name(row: &Row) -> String {
    match row.label.as_str() {
        "" => format!("fixture {}", row.number),
        label => format!("fixture {} ({})", row.number, Quoted(label)),
    }
}

impl<'a> Change<'a> {
    /// Whether two spans start on the same output. A chip may get a new name, or a new address.
    fn starts_alike(&self, was: &Row, old: &Span, row: &Row, new: &Span) -> bool {
        let old_chip = &self.old.buses[was.bus].chips[old.chip];
        let new_chip = &self.new.buses[row.bus].chips[new.chip];
        let is_same_chip = old_chip.name == new_chip.name || old_chip.is_same_part(new_chip);
        is_same_chip && old.channels.start - old_chip.first == new.channels.start - new_chip.first
    }

    /// Whether the row asks for the channels that it did before.
    fn asks_for_same_channels(&self, was: &Row, row: &Row) -> bool {
        was.layout.count == row.layout.count
            && self.starts_alike(was, &was.spans[0], row, &row.spans[0])
    }

    fn has_same_address(&self, was: &Row, row: &Row) -> bool {
        self.old_universes[row.universes[0]] == Some(was.universes[0])
            && (was.slot, was.wrap, was.layout.slots()) == (row.slot, row.wrap, row.layout.slots())
    }

    /// A fixture that runs on across chips follows whatever chips its bus has.
    fn rewiring(&self, was: &Row, row: &Row) -> Option<String> {
        let stays = |(old, new): (&Span, &Span)| {
            self.starts_alike(was, old, row, new) && old.channels.len() == new.channels.len()
        };
        if !self.asks_for_same_channels(was, row) || was.spans.iter().zip(&row.spans).all(stays) {
            return None;
        }
        let chips = |config: &Config, row: &Row| {
            let name =
                |span: &Span| Quoted(&config.buses[row.bus].chips[span.chip].name).to_string();
            words::list(&row.spans.iter().map(name).collect::<Vec<_>>())
        };
        Some(format!(
            "moves to other outputs: it ran across {}, and now runs across {}: unless that is \
             meant, put the chips back or shorten the fixture",
            chips(self.old, was),
            chips(self.new, row)
        ))
    }

    /// A fixture that does not name its colours takes them from its chip.
    fn resizing(&self, was: &Row, row: &Row) -> Option<String> {
        let (old, new) = (was.layout.pixels(), row.layout.pixels());
        let follows_chip = !was.colours_given && !row.colours_given;
        (follows_chip && old != new && self.asks_for_same_channels(was, row)).then(|| {
            format!(
                "goes from {} to {new}, because its chip has other colours: unless that is meant, \
                 correct its count",
                words::count(old, "pixel")
            )
        })
    }

    /// A fixture that wraps goes on in whichever universe has the next id.
    fn rewrapping(&self, was: &Row, row: &Row) -> Option<String> {
        let mut universes = row.universes.iter().zip(&was.universes);
        let (&moved, _) = universes.find(|&(&new, &old)| self.old_universes[new] != Some(old))?;
        let id = self.new.universes[moved].id;
        self.has_same_address(was, row).then(|| {
            format!(
                "now wraps into another universe, which has the id {id}: check the universes' ids"
            )
        })
    }

    /// The slots that a row had before the change, in what is now `universe`.
    fn old_slots(&self, row: &Row, universe: UniverseIndex) -> SlotSet {
        let parts = self.old_rows.get(&row.number).map(|was| was.parts()).unwrap_or_default();
        let part = parts.iter().find(|part| Some(part.universe) == self.old_universes[universe]);
        part.map(|part| SlotSet::from_fn(|slot| part.slots.contains(&slot))).unwrap_or_default()
    }

    fn newcomers(&self) -> Newcomers<'a> {
        let mut newcomers: Newcomers = self.new.universes.iter().map(|_| Vec::new()).collect();
        for row in &self.new.rows {
            if self.old_rows.get(&row.number).is_some_and(|was| self.has_same_address(was, row)) {
                continue;
            }
            for part in row.parts() {
                let had = self.old_slots(row, part.universe);
                let owners = &mut newcomers[part.universe];
                owners.resize(SLOTS, None);
                for slot in part.slots.filter(|&slot| !had.contains(slot)) {
                    owners[slot] = Some(row);
                }
            }
        }
        newcomers
    }

    fn overlap(&self, was: &Row, row: &Row, newcomers: &Newcomers) -> Option<String> {
        if !self.has_same_address(was, row) {
            return None;
        }
        for part in row.parts() {
            let owner = |slot: usize| *newcomers[part.universe].get(slot)?;
            let Some(first) = part.slots.clone().find(|&slot| owner(slot).is_some()) else {
                continue;
            };
            let other = owner(first)?;
            let is_other =
                |&slot: &usize| owner(slot).is_some_and(|row| row.number == other.number);
            let last = part.slots.rev().find(is_other)?;
            return Some(format!(
                "now shares {} of universe {} with {}: unless they are to follow each other, give \
                 one of them another address",
                words::range("slot", first + 1..=last + 1),
                self.new.universes[part.universe].id,
                name(other)
            ));
        }
        None
    }
}

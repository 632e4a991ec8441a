//! Warns of what a change does to the fixtures that it does not name: it may move them to other
//! outputs, give them another number of pixels, or run over their slots.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use crate::config::{Config, Problem};
use crate::merge::{Predecessors, predecessors};
use crate::model::dmx::SLOTS;
use crate::model::index::{IndexVec, UniverseIndex};
use crate::model::message::{Code, Words};
use crate::model::slot_set::SlotSet;
use crate::model::words::{self, Quoted};
use crate::patch::{Lights, Part, Row, Span};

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
    let mut warnings = Vec::new();
    for (row, place) in new.rows.iter().zip(1..) {
        let Some(&was) = change.old_rows.get(&row.number) else { continue };
        let effects = [
            (Code::Rewired, "chip", change.rewiring(was, row)),
            (Code::Resized, "count", change.resizing(was, row)),
            (Code::Rewrapped, "wrap", change.rewrapping(was, row)),
            (Code::DdpMoved, "universe", change.move_in_ddp(was, row)),
        ];
        for (code, key, effect) in effects {
            let Some(effect) = effect else { continue };
            let for_file = format!("{} {effect}", name(row));
            let words = Words::two_ways(for_file, format!("{} {effect}", row.name()));
            warnings.push(side_effect(words.coded(code), place, key, vec![row.number]));
        }
        if warnings.len() >= MOST_WARNINGS {
            break;
        }
    }
    warnings.extend(change.clashes().iter().take(MOST_WARNINGS).map(|clash| clash.warning(new)));
    warnings
}

/// `place` is a row's place in the patch, from 1.
fn side_effect(words: Words, place: usize, key: &str, fixtures: Vec<u32>) -> Problem {
    let mut warning = Problem::warning(None, words).at("patch", Some(place), key);
    warning.told.side_effect = true;
    warning.told.message.subject.fixtures = fixtures;
    warning
}

/// A fixture that has come onto the slots of fixtures that stay where they were.
struct Clash<'a> {
    newcomer: &'a Row,
    others: Vec<&'a Row>,
    /// The place in the patch of the first of the others, from 1.
    place: usize,
    /// The shared slots, from 0, in the first universe that has any.
    universe: UniverseIndex,
    slots: Range<usize>,
}

impl<'a> Clash<'a> {
    fn add(&mut self, other: &'a Row, universe: UniverseIndex, slot: usize) {
        if self.others.last().is_none_or(|last| last.number != other.number) {
            self.others.push(other);
        }
        if universe == self.universe {
            self.slots = self.slots.start.min(slot)..self.slots.end.max(slot + 1);
        }
    }

    fn warning(&self, config: &Config) -> Problem {
        let slots = words::range("slot", self.slots.start + 1..=self.slots.end);
        let slots = format!("{slots} of universe {}", config.universes[self.universe].id);
        let remedy = "unless they are to follow each other, give one of them another address";
        let others = Lights::of(self.others.iter().copied());
        let who = match self.others[..] {
            [only] => format!("{} now shares", name(only)),
            _ => format!("{others} now share"),
        };
        let for_file = format!("{who} {slots} with {}: {remedy}", name(self.newcomer));
        let for_form = format!("{} runs over {others} on {slots}: {remedy}", self.newcomer.name());
        let words = Words::two_ways(for_file, for_form).coded(Code::SharedSlots);
        let fixtures = [&[self.newcomer.number], &others.numbers[..]].concat();
        side_effect(words, self.place, "slot", fixtures)
    }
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

    /// DDP fills the universes in the order of their ids, from the lowest unless another is named.
    fn move_in_ddp(&self, was: &Row, row: &Row) -> Option<String> {
        let (old_map, new_map) = (self.old.ddp()?, self.new.ddp()?);
        if !old_map.has_same_keys_as(new_map) || !self.has_same_address(was, row) {
            return None;
        }
        let old = self.old.ddp_byte(was.slot_at(0))?;
        let effect = match self.new.ddp_byte(row.slot_at(0)) {
            Some(new) if new == old => return None,
            Some(new) => format!("moves from DDP channel {} to {}", old + 1, new + 1),
            None => "is no longer reached by DDP".to_owned(),
        };
        let remedy = match old_map.first_id {
            first if first == new_map.first_id => "put the universes' ids back".to_owned(),
            first => format!("set DDP's universe to {first}"),
        };
        Some(format!("{effect}: unless that is meant, {remedy}"))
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

    /// One for each newcomer, in the order of their numbers.
    fn clashes(&self) -> Vec<Clash<'a>> {
        let newcomers = self.newcomers();
        let mut clashes: BTreeMap<u32, Clash> = BTreeMap::new();
        for (row, place) in self.new.rows.iter().zip(1..) {
            if !self.old_rows.get(&row.number).is_some_and(|was| self.has_same_address(was, row)) {
                continue;
            }
            for Part { universe, slots, .. } in row.parts() {
                let owners = newcomers[universe].get(slots.clone()).unwrap_or_default();
                for (slot, newcomer) in slots.zip(owners) {
                    let Some(newcomer) = *newcomer else { continue };
                    let slots = slot..slot + 1;
                    let new_clash = || Clash { newcomer, others: vec![], place, universe, slots };
                    clashes
                        .entry(newcomer.number)
                        .or_insert_with(new_clash)
                        .add(row, universe, slot);
                }
            }
        }
        clashes.into_values().collect()
    }
}

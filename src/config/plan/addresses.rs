//! Gives fixtures their addresses on the console, and adds the universes that they reach.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::draft::{Draft, number_in, refusal, set_number, text_in};
use super::request::MoveFixture;
use crate::config::keys::MAX_UNIVERSES;
use crate::config::player::triggers::Cause;
use crate::config::record::Record;
use crate::config::rows::extent::{layout_of, values_of};
use crate::config::{Config, Problems, numbers};
use crate::input::Protocol;
use crate::model::dmx::SLOTS;
use crate::model::setting::Value;
use crate::patch::{Extent, Layout, Row, SlotAddress};

/// The address that a request gives, if any. A universe alone means its first slot.
pub fn asked_for(
    universe: Option<u32>,
    slot: Option<usize>,
) -> Result<Option<SlotAddress>, Problems> {
    match (universe, slot.unwrap_or(1)) {
        (None, _) if slot.is_none() => Ok(None),
        (None, _) => Err(refusal("patch", "universe", "give the universe of that slot too")),
        (Some(id), slot @ 1..=SLOTS) => Ok(Some(SlotAddress { universe: id.into(), slot })),
        (Some(_), slot) => {
            Err(refusal("patch", "slot", format!("there is no slot {slot}: use 1 to 512")))
        }
    }
}

pub fn start_of(config: &Config, row: &Row) -> SlotAddress {
    SlotAddress { universe: config.universes[row.universes[0]].id.into(), slot: row.slot + 1 }
}

pub fn extent_of(config: &Config, row: &Row) -> Extent {
    Extent::of(&row.layout, start_of(config, row), Some(row.wrap))
}

fn fits(start: SlotAddress, slots: usize) -> bool {
    start.slot - 1 + slots <= SLOTS
}

/// `next`, if so many slots fit its universe from there, and otherwise the start of a universe.
pub fn unsplit(next: SlotAddress, slots: usize) -> SlotAddress {
    if next.slot == 1 || fits(next, slots) { next } else { next.next_universe() }
}

/// A row's own `wrap` if that serves from `start`, or else one that splits no cell in the later
/// universes.
fn wrap_for(row: &Record, layout: &Layout, start: SlotAddress) -> Option<usize> {
    let own = number_in(row, "wrap").filter(|&wrap| wrap > 0);
    if own.map_or(fits(start, layout.slots()), |wrap| start.slot <= wrap) {
        return own;
    }
    let whole_cells = SLOTS - SLOTS % layout.slots_per_cell();
    Some(if start.slot <= whole_cells { whole_cells } else { SLOTS })
}

impl Draft {
    /// `None` for a row with a mistake, which the next check reports.
    fn layout(&self, index: usize) -> Option<Layout> {
        let row = &self.rows()[index];
        // A row that names its emitters has the same layout on any chip.
        let name = text_in(row, "chip").filter(|_| !row.contains_key("emitters"));
        let chip = name.and_then(|name| self.config.chips().find(|(.., chip)| chip.name == name));
        layout_of(row, chip.map(|(.., chip)| chip))
    }

    pub fn slots(&self, index: usize) -> usize {
        self.layout(index).map_or(1, |layout| layout.slots())
    }

    /// The address after everything that was patched at the last check, apart from some rows.
    fn after_all_but(&self, left_out: &[usize]) -> SlotAddress {
        let config = &self.config;
        let left_out: BTreeSet<_> = left_out.iter().collect();
        let lowest = config.universes.iter().map(|universe| universe.id).min().unwrap_or(1);
        let mut free = SlotAddress { universe: lowest.into(), slot: 1 };
        for (index, row) in config.rows.iter().enumerate() {
            if !left_out.contains(&index) {
                free = free.max(extent_of(config, row).next);
            }
            if let Some(master) = row.master {
                let universe = config.universes[master.universe].id.into();
                free = free.max(SlotAddress { universe, slot: master.index + 1 }.next(SLOTS));
            }
        }
        free
    }

    /// The first address after everything else from which rows would stay out of every trigger's
    /// universe. The player cannot show in a universe while a trigger's sender is live there.
    fn free_address(&self, rows: &[usize]) -> SlotAddress {
        let laid_out = |&index: &usize| Some((&self.rows()[index], self.layout(index)?));
        let layouts: Vec<_> = rows.iter().filter_map(laid_out).collect();
        let all_slots = layouts.iter().map(|(_, layout)| layout.slots()).sum();
        let end_from = |mut next: SlotAddress| {
            for (row, layout) in &layouts {
                let start = unsplit(next, layout.slots());
                next = Extent::of(layout, start, wrap_for(row, layout, start)).next;
            }
            next
        };
        let mut trigger_universes = BTreeSet::new();
        for trigger in &self.config.player.triggers {
            if let Cause::Slot { universe, .. } = trigger.cause {
                trigger_universes.insert(u64::from(universe));
            }
        }
        let mut start = unsplit(self.after_all_but(rows), all_slots);
        for universe in trigger_universes {
            let first_slot = SlotAddress { universe, slot: 1 };
            if start.universe <= universe && first_slot < end_from(start) {
                start = first_slot.next_universe();
            }
        }
        start
    }

    /// Gives rows one address after another, from `start` or else from the first free one. A later
    /// row that fits a universe is not split between two.
    pub fn place_in_turn(
        &mut self,
        rows: &[usize],
        start: Option<SlotAddress>,
    ) -> Result<(), Problems> {
        let mut next = start.unwrap_or_else(|| self.free_address(rows));
        for (n, &index) in rows.iter().enumerate() {
            if n > 0 {
                next = unsplit(next, self.slots(index));
            }
            next = self.place(index, next)?;
        }
        Ok(())
    }

    /// Starts a row at an address, wraps it if it needs that, and returns the address after it.
    pub fn place(&mut self, index: usize, start: SlotAddress) -> Result<SlotAddress, Problems> {
        let layout = self.layout(index);
        let row = self.row_mut(index);
        let universe = Value::Integer(start.universe as i64);
        let old_universe = row.insert("universe".to_owned(), universe.clone());
        // A master stays where the console has it.
        if let Some(old) = old_universe.filter(|old| *old != universe)
            && row.contains_key("master_slot")
            && !row.contains_key("master_universe")
        {
            row.insert("master_universe".to_owned(), old);
        }
        set_number(row, "slot", start.slot);
        let Some(layout) = layout else {
            self.add_universes(start.universe, start.universe)?;
            return Ok(start);
        };
        let wrap = wrap_for(row, &layout, start);
        if let Some(wrap) = wrap {
            set_number(row, "wrap", wrap);
        }
        let extent = Extent::of(&layout, start, wrap);
        self.add_universes(start.universe, extent.last.universe)?;
        Ok(extent.next)
    }

    /// Places a row where it is, after a change that may have given it more slots.
    pub fn place_again(&mut self, index: usize) -> Result<(), Problems> {
        let row = &self.rows()[index];
        let universe = number_in(row, "universe").and_then(|id| u32::try_from(id).ok());
        if let (Some(universe), Some(slot @ 1..=SLOTS)) = (universe, number_in(row, "slot")) {
            self.place(index, SlotAddress { universe: universe.into(), slot })?;
        }
        Ok(())
    }

    fn add_universes(&mut self, first: u64, last: u64) -> Result<(), Problems> {
        let universes = self.list("universe");
        for id in first as usize..=last as usize {
            if universes.iter().any(|universe| number_in(universe, "id") == Some(id)) {
                continue;
            }
            if universes.len() >= MAX_UNIVERSES {
                let words = format!("that needs more than the limit of {MAX_UNIVERSES} universes");
                return Err(refusal("patch", "universe", words));
            }
            universes.push(new_universe(universes, id));
        }
        Ok(())
    }

    pub fn move_fixture(&mut self, request: MoveFixture) -> Result<(), Problems> {
        self.check()?;
        let rows = self.rows().iter().enumerate();
        let mut by_number: HashMap<_, _> = rows.map(|(n, row)| (numbers::given(row), n)).collect();
        let mut rows = Vec::new();
        for number in [request.fixture].into_iter().chain(request.with) {
            let Some(index) = by_number.remove(&Some(number)) else {
                self.find(number)?;
                return Err(refusal("patch", "number", format!("fixture {number} is given twice")));
            };
            rows.push(index);
        }
        self.place_in_turn(&rows, asked_for(request.universe, request.slot)?)
    }

    /// Neighbours of different sizes change places within the slots that they had together.
    pub fn swap(&mut self, numbers: [u32; 2]) -> Result<(), Problems> {
        self.check()?;
        if numbers[0] == numbers[1] {
            return Err(refusal("patch", "number", "choose two different fixtures to swap"));
        }
        let config = self.config.clone();
        let start = |index: usize| start_of(&config, &config.rows[index]);
        let mut pair = [self.find(numbers[0])?, self.find(numbers[1])?];
        pair.sort_by_key(|&index| start(index));
        let [earlier, later] = pair;
        if start(earlier) == start(later) {
            return Ok(());
        }
        let were_neighbours = extent_of(&config, &config.rows[earlier]).next == start(later);
        let next = self.place(later, start(earlier))?;
        let is_packed = were_neighbours || next > start(later);
        self.place(earlier, if is_packed { next } else { start(later) })?;
        Ok(())
    }
}

/// A universe whose numbers go on from those of the universe before it, as a console's would.
fn new_universe(universes: &[Record], id: usize) -> Record {
    let by_id: BTreeMap<_, _> =
        universes.iter().filter_map(|each| Some((number_in(each, "id")?, each))).collect();
    let before = by_id.range(..id).next_back();
    let mut universe = Record::new();
    set_number(&mut universe, "id", id);
    for numbering in Protocol::ALL.iter().filter_map(|each| each.description().numbering.as_ref()) {
        let number_of = |record: &Record| {
            let values = values_of(record, std::slice::from_ref(&numbering.key));
            Some((numbering.read)(&values).ok()?.value()? as usize)
        };
        let wanted = match before {
            Some((before_id, before)) => number_of(before).map(|number| number + id - before_id),
            None => Some(numbering.lowest as usize + id.saturating_sub(1)),
        };
        let Some(mut number) = wanted else { continue };
        let taken: BTreeSet<_> = universes.iter().filter_map(number_of).collect();
        while taken.contains(&number) {
            number += 1;
        }
        set_number(&mut universe, numbering.key.name, number);
    }
    universe
}

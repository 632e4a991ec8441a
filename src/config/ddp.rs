//! Where DDP's bytes meet the patch, and warnings about the fixtures that they would not fit.

use super::reader::Reader;
use super::{Config, Problem};
use crate::input::Protocol;
use crate::input::buffer::BufferMap;
use crate::merge::UniverseSettings;
use crate::model::dmx::{SLOTS, Slot};
use crate::model::message::{Code, Fix, Words};
use crate::model::titles::Voice;
use crate::patch::Row;

/// One wrong key may concern every fixture.
const MOST_WARNINGS: usize = 20;

impl Config {
    /// `None` while DDP is turned off.
    pub fn ddp(&self) -> Option<BufferMap> {
        self.decoders[Protocol::Ddp].buffer()
    }

    /// The byte of DDP's buffer that lands on a slot, from 0, if any does.
    pub fn ddp_byte(&self, slot: Slot) -> Option<u64> {
        self.ddp()?.byte_of(self.universes[slot.universe].id, slot.index)
    }

    /// How many bytes a sender must send, from its first, to reach every fixture that DDP can.
    pub fn ddp_channels(&self) -> u64 {
        let Some(map) = self.ddp() else { return 0 };
        let mut channels = 0;
        for row in &self.rows {
            let last_slots = row.parts().into_iter().map(|part| Slot {
                universe: part.universe,
                index: part.slots.end.min(map.slots as usize) - 1,
            });
            for byte in last_slots.chain(row.master).filter_map(|slot| self.ddp_byte(slot)) {
                channels = channels.max(byte + 1 - u64::from(map.offset));
            }
        }
        channels
    }
}

/// What a row asks of the number of bytes that each universe takes.
#[derive(Clone, Copy)]
enum Need {
    /// The row wraps after this slot.
    Exactly(usize),
    /// This is the last slot of the row or of its master.
    AtLeast(usize),
}

impl Need {
    /// `None` if DDP does not reach the row.
    fn of(row: &Row, universes: &[UniverseSettings]) -> Option<Self> {
        let is_reached = |slot: &Slot| universes[slot.universe.index()].place_in_buffer.is_some();
        let last = Some(row.slot_at(row.layout.slots() - 1)).filter(is_reached)?;
        if row.universes.len() > 1 {
            return Some(Self::Exactly(row.wrap));
        }
        let master = row.master.filter(is_reached).map_or(0, |master| master.index);
        Some(Self::AtLeast(last.index.max(master) + 1))
    }

    fn is_met_by(self, slots: usize) -> bool {
        match self {
            Self::Exactly(wrap) => slots == wrap,
            Self::AtLeast(last) => slots >= last,
        }
    }
}

pub(super) fn warn(reader: &Reader, map: BufferMap, universes: &[UniverseSettings], rows: &[Row]) {
    let entries = reader.list("patch");
    // A row with a mistake is missing, and the warnings would go to its neighbours.
    if entries.len() != rows.len() {
        return;
    }
    let slots = map.slots as usize;
    let needs: Vec<_> = rows.iter().map(|row| Need::of(row, universes)).collect();
    let wraps = needs.iter().flatten().find_map(|need| match *need {
        Need::Exactly(wrap) => Some(wrap),
        Need::AtLeast(_) => None,
    });
    let suits_all = |slots: &usize| needs.iter().flatten().all(|need| need.is_met_by(*slots));
    let better = Some(wraps.unwrap_or(SLOTS)).filter(suits_all);
    let unmet = needs.iter().enumerate().filter_map(|(n, need)| Some((n, (*need)?)));
    for (n, need) in unmet.filter(|(_, need)| !need.is_met_by(slots)).take(MOST_WARNINGS) {
        let key = if matches!(need, Need::Exactly(_)) { "wrap" } else { "slot" };
        entries[n].warn_with(key, warning(&rows[n], need, slots, better));
    }
}

/// `better` is a number of bytes for each universe that suits every row, if there is one.
fn warning(row: &Row, need: Need, slots: usize, better: Option<usize>) -> Problem {
    let problem = match need {
        Need::Exactly(wrap) => {
            let right = wrap.min(slots).saturating_sub(row.slot) / row.layout.slots_per_cell();
            format!(
                "this fixture wraps after slot {wrap}, and DDP gives each universe {slots} \
                 channels, so DDP shows wrong colours from pixel {} on",
                right + 1
            )
        }
        Need::AtLeast(last) => {
            format!("this fixture uses slot {last}, and DDP fills only slots 1 to {slots}")
        }
    };
    let can_rewrap = matches!(need, Need::Exactly(_)) && row.slot < slots;
    let remedy = |say: Voice| match (better, say) {
        (Some(better), Voice::File) => format!("set slots = {better} under [ddp]"),
        (Some(better), Voice::Form) => format!("set DDP's Slots to {better}"),
        (None, Voice::File) if can_rewrap => format!("set wrap = {slots}"),
        (None, Voice::Form) if can_rewrap => format!("set its Wrap to {slots}"),
        (None, _) => "give it an earlier address".to_owned(),
    };
    let words = Words::new(|say| format!("{problem}: {}", remedy(say)));
    let mut warning = Problem::warning(None, words.coded(Code::DdpSlots));
    warning.told.message.fix = match better {
        Some(better) => {
            let label = format!("Set DDP's Slots to {better}");
            Some(Fix::set(label, "ddp", "", "slots", better.into()))
        }
        None => can_rewrap.then(|| {
            Fix::set_in_fixture(format!("Set Wrap to {slots}"), row.number, "wrap", slots.into())
        }),
    };
    warning
}

//! RDM over Art-Net. Each fixture that lies in one universe is a responder. Nothing here does I/O
//! or reads a clock.

#[cfg(any(test, feature = "unstable"))]
pub mod fuzz;
pub mod message;
mod overflow;
pub mod packet;
mod responder;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::time::Instant;

use self::message::{Answer, Class, Request, Uid};
use self::overflow::OverflowTransfers;
use self::responder::{Action, Responder, Setting};
pub use self::responder::{PERSONALITY, SOFTWARE_VERSION_ID};
use super::profile::{ConsoleFixture, Masters};
use crate::config::record::Record;
use crate::config::setup::Setup;
use crate::config::{Config, numbers};
use crate::input::Protocol;
use crate::merge::UniverseSettings;
use crate::model::dmx::SLOTS;
use crate::model::setting::Value;
use crate::patch::Row;

/// What a request comes to.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Effect {
    Answer(Answer),
    /// Start or stop identifying these fixtures, by number, and then acknowledge.
    Identify {
        fixtures: Vec<u32>,
        on: bool,
    },
    /// Save these edits, and then acknowledge.
    Save(Vec<RowEdit>),
}

/// New values for keys of one patch row.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RowEdit {
    number: u32,
    slot: Option<usize>,
    master_slot: Option<usize>,
    label: Option<String>,
}

/// The rows get their numbers first, so that each keeps its UID wherever it moves.
pub fn apply(edits: &[RowEdit], setup: &mut Setup) {
    let by_number: HashMap<i64, _> = edits.iter().map(|edit| (edit.number.into(), edit)).collect();
    let mut rows = numbers::filled_in(&setup.patch.take().unwrap_or_default());
    for row in &mut rows {
        if let Some(Value::Integer(number)) = row.get("number")
            && let Some(edit) = by_number.get(number)
        {
            edit.apply(row);
        }
    }
    setup.patch = Some(rows);
}

impl RowEdit {
    fn apply(&self, record: &mut Record) {
        for (key, slot) in [("slot", self.slot), ("master_slot", self.master_slot)] {
            if let Some(slot) = slot {
                record.insert(key.to_owned(), Value::Integer(slot as i64));
            }
        }
        match self.label.as_deref() {
            Some("") => drop(record.remove("label")),
            Some(label) => drop(record.insert("label".to_owned(), label.into())),
            None => {}
        }
    }
}

/// The gateway's responders.
#[derive(Debug)]
pub struct Responders {
    /// Where this gateway's UIDs count from.
    base: u32,
    transfers: OverflowTransfers,
}

/// A row that is a responder.
struct Member<'a> {
    uid: Uid,
    row: &'a Row,
}

impl Responders {
    pub fn new(base: u32) -> Self {
        Self { base, transfers: OverflowTransfers::default() }
    }

    fn members<'a>(&self, config: &'a Config, port_address: u16) -> Vec<Member<'a>> {
        let mut members = Vec::new();
        for row in &config.rows {
            if let [universe] = row.universes[..]
                && self::port_address(&config.universes[universe]) == Some(port_address)
            {
                let uid = Uid::of_fixture(config.artnet.rdm_maker, self.base, row.number);
                members.push(Member { uid, row });
            }
        }
        members
    }

    /// The UIDs of one Port-Address, in order.
    pub fn table(&self, config: &Config, port_address: u16) -> Vec<Uid> {
        let mut uids: Vec<_> = self.members(config, port_address).iter().map(|m| m.uid).collect();
        uids.sort_unstable();
        uids
    }

    /// `None` if no responder here has anything to do or to say. A broadcast is obeyed by each
    /// responder that can, and its outcome is never answered. `identifying` are the fixtures that
    /// blink now.
    pub fn handle(
        &mut self,
        config: &Config,
        port_address: u16,
        request: &Request,
        identifying: &[u32],
        now: Instant,
    ) -> Option<Effect> {
        let broadcast = request.to.is_broadcast();
        let mut members = self.members(config, port_address);
        members.retain(|member| request.to.reaches(member.uid));
        if members.is_empty() || broadcast && request.class == Class::Get {
            return None;
        }
        let sent = self.transfers.resume(request, now);
        let masters = Masters::new(&config.rows);
        let mut edits = Vec::new();
        let mut identified = Vec::new();
        let mut identify_on = false;
        for Member { row, .. } in members {
            let own_master = masters.own(row);
            let fixture = ConsoleFixture::new(row, row.parts().first()?, own_master);
            let responder = Responder {
                label: &row.label,
                address: fixture.slots.start as u16 + 1,
                last_address: last_address(row, &fixture),
                identifying: identifying.contains(&row.number),
                can_blink: !row.controls,
                writable: config.artnet.remote_programming,
                profile: fixture.profile,
            };
            let mut edit =
                RowEdit { number: row.number, slot: None, master_slot: None, label: None };
            match responder.handle(request) {
                Ok(Action::Save(Setting::Address(address))) => {
                    let moved = |index: usize| index - fixture.slots.start + usize::from(address);
                    edit.slot = Some(moved(row.slot));
                    edit.master_slot = own_master.map(|master| moved(master.index));
                    edits.push(edit);
                }
                Ok(Action::Save(Setting::Label(label))) => {
                    edit.label = Some(label);
                    edits.push(edit);
                }
                Ok(Action::Identify(on)) => {
                    identified.push(row.number);
                    identify_on = on;
                }
                _ if broadcast => {}
                Ok(Action::Reply(data)) => {
                    return Some(Effect::Answer(self.transfers.answer(request, &data, sent, now)));
                }
                Err(reason) => return Some(Effect::Answer(Answer::Nack(reason))),
            }
        }
        if !identified.is_empty() {
            return Some(Effect::Identify { fixtures: identified, on: identify_on });
        }
        (!edits.is_empty()).then_some(Effect::Save(edits))
    }
}

pub fn port_address(universe: &UniverseSettings) -> Option<u16> {
    universe.numbers.get(Protocol::ArtNet)?.try_into().ok()
}

/// The highest start address at which a fixture neither wraps nor passes its universe's end.
fn last_address(row: &Row, fixture: &ConsoleFixture) -> u16 {
    let before_wrap = row.wrap - row.layout.end(row.slot + 1, None).slot;
    let before_end = SLOTS - fixture.slots.end;
    (fixture.slots.start + 1 + before_wrap.min(before_end)) as u16
}

//! RDM over Art-Net. Each fixture that lies in one universe is a responder. Nothing here does I/O
//! or reads a clock.

pub mod edit;
#[cfg(any(test, feature = "unstable"))]
pub mod fuzz;
pub mod message;
mod overflow;
pub mod packet;
mod queued;
mod responder;
#[cfg(test)]
mod tests;
mod unsaved;

use std::borrow::Cow;
use std::time::Instant;

use self::edit::{Edits, RowEdit};
use self::message::{Answer, Class, Nack, Request, Uid};
use self::overflow::OverflowTransfers;
use self::queued::QueuedMessages;
use self::responder::{Action, Responder, Setting};
pub use self::responder::{PERSONALITY, SOFTWARE_VERSION_ID};
use self::unsaved::Unsaved;
use super::profile::{ConsoleFixture, Masters};
use crate::config::Config;
use crate::input::Protocol;
use crate::merge::UniverseSettings;
use crate::model::dmx::{SLOTS, Slot};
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
    Save(Edits),
}

/// The gateway's responders.
#[derive(Debug)]
pub struct Responders {
    /// Where this gateway's UIDs count from.
    base: u32,
    transfers: OverflowTransfers,
    pub unsaved: Unsaved,
    pub queued: QueuedMessages,
}

impl Responders {
    pub fn new(base: u32) -> Self {
        Self {
            base,
            transfers: OverflowTransfers::default(),
            unsaved: Unsaved::default(),
            queued: QueuedMessages::default(),
        }
    }

    /// A row's UID, if the row is a responder of this Port-Address.
    fn uid(&self, config: &Config, port_address: u16, row: &Row) -> Option<Uid> {
        let [universe] = row.universes[..] else { return None };
        let is_member = self::port_address(&config.universes[universe]) == Some(port_address);
        is_member.then(|| Uid::of_fixture(config.artnet.rdm_maker, self.base, row.number))
    }

    /// The UIDs of one Port-Address, in order.
    pub fn table(&self, config: &Config, port_address: u16) -> Vec<Uid> {
        let rows = config.rows.iter();
        let mut uids: Vec<_> = rows.filter_map(|row| self.uid(config, port_address, row)).collect();
        uids.sort_unstable();
        uids
    }

    /// Notes how the save that was under way has ended.
    pub fn end_save(&mut self, outcome: Result<(), Nack>) {
        if let Some(batch) = self.unsaved.end_save() {
            self.queued.settle(batch, outcome);
        }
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
        let rows: Vec<_> = config.rows.iter().map(|row| self.unsaved.applied_to(row)).collect();
        let is_meant = |row: &&Row| {
            self.uid(config, port_address, row).is_some_and(|uid| request.to.reaches(uid))
        };
        let members: Vec<_> = rows.iter().map(Cow::as_ref).filter(is_meant).collect();
        if members.is_empty() || broadcast && request.class == Class::Get {
            return None;
        }
        let sent = self.transfers.resume(request, now);
        let mut masters = Masters::new(rows.iter().map(Cow::as_ref));
        let mut edits = Edits::new();
        let mut identified = Vec::new();
        let mut identify_on = false;
        for row in members {
            let fixture = ConsoleFixture::new(row, row.parts().first()?, masters.own(row));
            let responder = Responder {
                label: &row.label,
                address: fixture.slots.start as u16 + 1,
                last_address: last_address(row, &fixture),
                identifying: identifying.contains(&row.number),
                can_blink: !row.controls,
                writable: config.artnet.remote_programming,
                profile: fixture.profile,
            };
            let answer = match responder.handle(request) {
                Ok(Action::Save(Setting::Address(address))) => {
                    match move_row(row, fixture.slots.start, address, &mut masters) {
                        Some(edit) => {
                            edits.insert(row.number, edit);
                            continue;
                        }
                        None => Answer::Nack(Nack::DataOutOfRange),
                    }
                }
                Ok(Action::Save(Setting::Label(label))) => {
                    edits.insert(row.number, RowEdit { label: Some(label), ..RowEdit::default() });
                    continue;
                }
                Ok(Action::Identify(on)) => {
                    identified.push(row.number);
                    identify_on = on;
                    continue;
                }
                Ok(Action::Reply(data)) => self.transfers.answer(request, &data, sent, now),
                Ok(Action::CollectMessage) => self.queued.collect(request),
                Ok(Action::RepeatMessage) => self.queued.repeat(request),
                Err(reason) => Answer::Nack(reason),
            };
            if !broadcast {
                return Some(Effect::Answer(answer));
            }
        }
        if !identified.is_empty() {
            return Some(Effect::Identify { fixtures: identified, on: identify_on });
        }
        (!edits.is_empty()).then_some(Effect::Save(edits))
    }
}

/// The edit that moves a fixture from slot `start` (from 0) to `address` (from 1).
///
/// `None` if a master slot would join or leave a profile there. The fixture, or its neighbour, would
/// then have another footprint and perhaps another address than the console has given it.
fn move_row(row: &Row, start: usize, address: u16, masters: &mut Masters) -> Option<RowEdit> {
    let moved = |index: usize| index - start + usize::from(address);
    let own_master = masters.own(row);
    let edit = RowEdit {
        slot: Some(moved(row.slot)),
        master_slot: own_master.map(|master| moved(master.index)),
        label: None,
    };
    let keeps_profiles = match own_master {
        Some(from) => masters.move_to_free(from, Slot { index: moved(from.index) - 1, ..from }),
        None => {
            let mut row = row.clone();
            edit.apply_to_row(&mut row);
            masters.own(&row).is_none()
        }
    };
    keeps_profiles.then_some(edit)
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

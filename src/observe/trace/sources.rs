//! The steps that say who sends a slot, or why nobody does.

use super::{Outcome, Stage, Tracer};
use crate::input::dropped_senders::DroppedSender;
use crate::input::{Dropped, Protocol};
use crate::merge::MergeMode;
use crate::merge::status::{Offer, Signal, SyncState, UnheardUniverse, UniverseStatus};
use crate::model::dmx::Slot;
use crate::model::message::{Code, Fix, Message};
use crate::model::words::Quoted;

fn explain(sender: &DroppedSender) -> String {
    let DroppedSender { address, name, problem, remedy, silent_seconds, .. } = sender;
    let who = if name.is_empty() {
        address.to_string()
    } else {
        format!("{} at {address}", Quoted(name))
    };
    let when = if *silent_seconds < 5.0 {
        String::new()
    } else {
        format!(" (last heard {silent_seconds:.0} s ago)")
    };
    format!("{who}{when} {problem}: {remedy}.")
}

impl Tracer<'_> {
    pub(super) fn sources(&mut self, universe: &UniverseStatus, slot: Slot) {
        if self.player(universe, slot) {
            return;
        }
        let offers = self.snapshot.merge.offers(slot);
        let top = offers.iter().filter_map(|offer| offer.priority).max();
        for offer in &offers {
            self.offer(offer, top);
        }
        if let Some(cause) = self.contest(slot) {
            let is_zero =
                self.snapshot.merge.levels(slot.universe).is_some_and(|l| l[slot.index] == 0);
            let outcome = if is_zero { Outcome::Dark } else { Outcome::Note };
            self.add_cause(Stage::Source, outcome, cause.words.clone(), cause);
        }
        let is_lit = top.is_some() && offers.iter().any(|o| o.priority == top && o.level > 0);
        let mut dropped = self.dropped_senders(universe, is_lit);
        self.ddp_pixel_type(slot);
        if let Some(cause) = self.ddp_misses(slot).filter(|_| top.is_none()) {
            // Packets that land nowhere are dropped, and so are their pushes.
            dropped.retain(|sender| sender.protocol != Protocol::Ddp);
            self.add_cause(Stage::Source, Outcome::Broken, cause.words.clone(), cause);
        } else if top.is_none() {
            let cause = dropped.first().is_some_and(|s| s.loses_levels).then(|| dropped.remove(0));
            self.no_source(universe, slot, cause);
        }
        for sender in dropped {
            let keeps_it_dark = !is_lit && sender.loses_levels && sender.universe.is_some();
            let text = explain(&sender);
            if keeps_it_dark {
                let words = format!("{} is dark. {text}", self.light());
                let cause = Message::new(Code::PacketsDropped, words);
                self.add_cause(Stage::Source, Outcome::Dark, text, cause);
            } else {
                self.add(Stage::Source, Outcome::Note, text);
            }
        }
    }

    /// Names the source that has a slot, if it holds the slot below what another source sends.
    pub(super) fn contest(&self, slot: Slot) -> Option<Message> {
        let mut offers = self.snapshot.merge.offers(slot);
        offers.retain(|offer| offer.priority.is_some());
        let loser = offers.iter().max_by_key(|offer| (offer.level, offer.priority))?;
        let top = offers.iter().filter_map(|offer| offer.priority).max()?;
        let equals = || offers.iter().filter(|offer| offer.priority == Some(top));
        let (light, name) = (self.light(), self.slot_name(slot));
        let lower = loser.priority?;
        if lower < top {
            let winner = equals().max_by_key(|offer| offer.level)?;
            let words = format!(
                "{} holds {light} at {} with priority {top}, so {}, which sends {} with priority \
                 {lower}, has no effect on {name}. Stop the first, or give the second a higher \
                 priority",
                winner.source, winner.level, loser.source, loser.level
            );
            return Some(Message::new(Code::Outranked, words));
        }
        // Among equals, only "latest takes precedence" lets a 0 win.
        let is_zero = self.snapshot.merge.levels(slot.universe)?[slot.index] == 0;
        let settings = &self.snapshot.running.config.universes[slot.universe];
        if !is_zero || loser.level == 0 || settings.merge != MergeMode::Ltp {
            return None;
        }
        let winner = equals().find(|offer| offer.level == 0)?;
        let words = format!(
            "{} holds {light} at 0, because it changed {name} last. Stop it, or move the level on \
             {}, which sends {}",
            winner.source, loser.source, loser.level
        );
        let id = settings.id.to_string();
        let fix = Fix::set("Let the highest level win", "universe", &id, "merge", "htp".into());
        Some(Message::new(Code::LatestWins, words).about_key("merge").with_fix(fix))
    }

    fn offer(&mut self, Offer { source, level, priority }: &Offer, top: Option<u8>) {
        let who = source.to_string();
        let rate = source.rate_hz;
        let (outcome, text) = match (priority, source.sync) {
            (None, _) => (Outcome::Note, format!("{who} does not offer this slot.")),
            (Some(priority), _) if Some(*priority) < top => {
                (Outcome::Note, format!("{who} sends {level}, and loses with priority {priority}."))
            }
            (_, SyncState::Frozen) => {
                let text =
                    format!("{who} is frozen at {level}, because its sync packets have stopped.");
                let words = format!("{} does not follow the console. {text}", self.light());
                let cause = Message::new(Code::SyncFrozen, words);
                return self.add_cause(Stage::Source, Outcome::Broken, text, cause);
            }
            (Some(priority), _) => (
                Outcome::Ok,
                format!("{who} sends {level} at priority {priority}, at {rate:.0} Hz."),
            ),
        };
        self.add(Stage::Source, outcome, text);
    }

    /// The senders whose dropped packets may concern a universe, the likeliest cause of darkness
    /// first. Packets that name no universe count only while the slot is dark.
    fn dropped_senders(&self, universe: &UniverseStatus, is_lit: bool) -> Vec<DroppedSender> {
        let mut senders = self.snapshot.dropped_senders.list(self.snapshot.at);
        senders.retain(|sender| match (sender.universe, universe.numbers.get(sender.protocol)) {
            (Some(_), Some(number)) => {
                sender.reason != Dropped::Unheard && sender.has_sent_to(number)
            }
            (Some(_), None) => false,
            // A foreign packet may be this universe's, at another protocol's port. A protocol that
            // is turned off has no numbers.
            (None, None) => {
                !is_lit && matches!(sender.reason, Dropped::Foreign | Dropped::TurnedOff)
            }
            (None, Some(_)) => !is_lit,
        });
        senders.sort_by_key(|s| (!s.loses_levels, s.universe.is_none(), s.silent_seconds as u32));
        senders
    }

    fn no_source(&mut self, universe: &UniverseStatus, slot: Slot, cause: Option<DroppedSender>) {
        let id = universe.id;
        let mut text = match universe.state {
            Signal::Live if self.snapshot.merge.is_lost(slot) => format!(
                "Slot {} of universe {id} has lost its source, and no other sends it, so its setting \
                 for a loss, \"{}\", applies.",
                slot.index + 1,
                universe.on_loss.name()
            ),
            Signal::Live if universe.sources.iter().any(|source| source.per_address_priority) => {
                format!(
                    "No source of universe {id} offers this slot: its per-address priority is 0, \
                     or the packets end before it."
                )
            }
            Signal::Live => format!(
                "The packets for universe {id} end before slot {}. Have the console send more of \
                 the universe.",
                slot.index + 1
            ),
            Signal::Waiting if cause.is_some() => format!("No levels have come for universe {id}."),
            Signal::Waiting => format!("Nothing has been received for universe {id}."),
            Signal::Lost => {
                format!(
                    "Universe {id} has no source, so its setting for a loss, \"{}\", applies.",
                    universe.on_loss.name()
                )
            }
        };
        if let Some(cause) = &cause {
            text += &format!(" {}", explain(cause));
        }
        if universe.state != Signal::Live {
            text += &self.hint(universe, cause.is_some());
        }
        let code = match universe.state {
            _ if cause.is_some() => Code::PacketsDropped,
            Signal::Waiting => Code::NothingReceived,
            Signal::Live if !self.snapshot.merge.is_lost(slot) => Code::SlotNotSent,
            Signal::Live | Signal::Lost => Code::SourceLost,
        };
        let mut message =
            Message::new(code, format!("No console controls {}. {text}", self.light()));
        message.fix = self.listen_to_unheard(universe);
        self.add_cause(Stage::Source, Outcome::Broken, text, message);
    }

    /// The traffic that nothing listens to, and whose number is nearest to a universe's own.
    fn nearest_unheard(&self, universe: &UniverseStatus) -> Option<UnheardUniverse> {
        let distance = |other: &UnheardUniverse| {
            let wanted = universe.numbers.iter();
            wanted.map(|(own, n)| (own != other.protocol, n.abs_diff(other.universe))).min()
        };
        // DDP's universes are no numbers that its senders know.
        let unheard = self.snapshot.merge.unheard().into_iter();
        unheard.filter(|other| other.protocol.numbering.is_some()).min_by_key(distance)
    }

    /// Offered only for a rig of one universe. With more, the console probably counts them all
    /// differently, and one moved universe would show another's levels.
    fn listen_to_unheard(&self, universe: &UniverseStatus) -> Option<Fix> {
        if universe.state == Signal::Live || self.snapshot.running.config.universes.len() > 1 {
            return None;
        }
        let UnheardUniverse { protocol, universe: number, .. } = self.nearest_unheard(universe)?;
        let key = protocol.numbering.as_ref()?.key.name;
        let label = format!("Listen to {} {number}", protocol.title);
        Some(Fix::set(label, "universe", &universe.id.to_string(), key, number.into()))
    }

    /// What a silent universe listens to, and the nearest traffic that nothing listens to.
    fn hint(&self, universe: &UniverseStatus, is_explained: bool) -> String {
        let ddp = self.snapshot.running.config.ddp();
        let name = |(protocol, number): (Protocol, u32)| match ddp
            .and_then(|map| map.byte_of(number, 0))
            .filter(|_| protocol == Protocol::Ddp)
        {
            Some(byte) => format!("DDP from channel {}", byte + 1),
            None => format!("{} {number}", protocol.title),
        };
        let names: Vec<_> = universe.numbers.iter().map(name).collect();
        let advice = match self.nearest_unheard(universe) {
            Some(other) => format!(
                "but {} is sending {} {}, which nothing listens to. {}",
                other.address, other.protocol.title, other.universe, other.protocol.miscount
            ),
            None if is_explained => return String::new(),
            None => format!(
                "so check that the console sends that, to this gateway, and check the cable.{}",
                self.ddp_is_off()
            ),
        };
        format!(" It listens to {}, {advice}", names.join(" and "))
    }
}

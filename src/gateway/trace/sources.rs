//! The steps that say who sends a slot, or why nobody does.

use super::{Outcome, Stage, Tracer};
use crate::dmx::Slot;
use crate::merge::status::{Offer, Signal, SyncState, UniverseStatus};
use crate::setting::Quoted;

fn describe(Offer { source, .. }: &Offer) -> String {
    let name =
        if source.name.is_empty() { String::new() } else { format!(" {}", Quoted(&source.name)) };
    format!("{} source{name} at {}", source.protocol.title, source.address)
}

impl Tracer<'_> {
    pub(super) fn sources(&mut self, universe: &UniverseStatus, slot: Slot) {
        let offers = self.snapshot.merge.offers(slot);
        let top = offers.iter().filter_map(|offer| offer.priority).max();
        for offer in &offers {
            let (who, level, rate) = (describe(offer), offer.level, offer.source.rate_hz);
            let (outcome, text) = match (offer.priority, offer.source.sync) {
                (None, _) => (Outcome::Note, format!("{who} does not offer this slot.")),
                (Some(priority), _) if Some(priority) < top => (
                    Outcome::Note,
                    format!("{who} sends {level}, and loses with priority {priority}."),
                ),
                (_, SyncState::Frozen) => (
                    Outcome::Broken,
                    format!("{who} is frozen at {level}, because its sync packets have stopped."),
                ),
                (Some(priority), _) => (
                    Outcome::Ok,
                    format!(
                        "{who} sends {level} at priority {priority}, {rate:.0} times a second."
                    ),
                ),
            };
            self.add(Stage::Source, outcome, text);
        }
        let id = universe.id;
        let text = match universe.state {
            Signal::Live if top.is_some() => return,
            Signal::Live => format!(
                "No source of universe {id} offers this slot: its per-address priority is 0."
            ),
            Signal::Waiting => {
                format!("Nothing has been received for universe {id}. {}", self.hint(universe))
            }
            Signal::Lost => format!(
                "Universe {id} has no source, so on_loss = \"{}\" applies. {}",
                universe.on_loss,
                self.hint(universe)
            ),
        };
        self.add(Stage::Source, Outcome::Broken, text);
    }

    /// What a silent universe listens to, and the nearest traffic that nothing listens to.
    fn hint(&self, universe: &UniverseStatus) -> String {
        let wanted: Vec<_> = universe.numbers.iter().collect();
        let names: Vec<_> = wanted
            .iter()
            .map(|(protocol, number)| format!("{} {number}", protocol.title))
            .collect();
        let distance = |protocol, heard: u32| {
            wanted.iter().map(|&(p, number)| (p != protocol, number.abs_diff(heard))).min()
        };
        let unheard = self.snapshot.merge.unheard();
        let advice =
            match unheard.iter().min_by_key(|traffic| distance(traffic.protocol, traffic.universe))
            {
                Some(traffic) => format!(
                    "but {} is sending {} {}, which nothing listens to. Consoles differ in \
                     counting from 0 or 1.",
                    traffic.address, traffic.protocol.title, traffic.universe
                ),
                None => "so check that the console sends that, to this host, and check the cable."
                    .to_owned(),
            };
        format!("It listens to {}, {advice}", names.join(" and "))
    }
}

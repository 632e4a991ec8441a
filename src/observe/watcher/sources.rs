//! Finds the sources that have come or gone since the last status.

use std::collections::{BTreeMap, BTreeSet};

use crate::control::history::{EventKind, History, Level};
use crate::merge::status::{Signal, UniverseStatus};
use crate::model::words;

/// More events than this at once are a flood, and only their number is recorded.
const MAX_AT_ONCE: usize = 8;

/// A sender, with every universe that it feeds.
struct Sender {
    title: String,
    universes: BTreeSet<u32>,
}

/// The senders, each by its CID or else by its description.
#[derive(Default)]
pub struct Senders(BTreeMap<String, Sender>);

fn universes(ids: &BTreeSet<u32>) -> String {
    words::ranges("universe", ids)
}

impl Senders {
    fn of(status: &[UniverseStatus]) -> Self {
        let mut senders = BTreeMap::new();
        for universe in status {
            for source in &universe.sources {
                let identity = source.cid.clone().unwrap_or_else(|| source.to_string());
                let new = || Sender { title: source.to_string(), universes: BTreeSet::new() };
                senders.entry(identity).or_insert_with(new).universes.insert(universe.id);
            }
        }
        Self(senders)
    }

    /// The universes of `sender` that it does not feed here.
    fn lacks(&self, identity: &str, sender: &Sender) -> BTreeSet<u32> {
        match self.0.get(identity) {
            Some(here) => &sender.universes - &here.universes,
            None => sender.universes.clone(),
        }
    }

    /// Records how the senders differ from those in the last status.
    pub fn compare(&mut self, status: &[UniverseStatus], history: &History) {
        let before = std::mem::replace(self, Self::of(status));
        let mut told = 0;
        let mut tell = |identity: &str, level, message: String| {
            told += 1;
            if told <= MAX_AT_ONCE {
                history.record_about(identity, EventKind::Source, level, &message);
            }
        };
        let existing: BTreeSet<_> = status.iter().map(|universe| universe.id).collect();
        let silent = status.iter().filter(|universe| universe.state == Signal::Lost);
        let silent: BTreeSet<_> = silent.map(|universe| universe.id).collect();
        for (identity, sender) in &before.0 {
            // A sender has not left a universe if that universe was removed from the rig.
            let left = &self.lacks(identity, sender) & &existing;
            if left.is_empty() {
                continue;
            }
            let lost = &left & &silent;
            let gone = format!("{} is gone from {}", sender.title, universes(&left));
            if lost.is_empty() {
                tell(identity, Level::Info, gone);
            } else if lost == left {
                tell(identity, Level::Warning, format!("{gone}, and no other source is there"));
            } else {
                let lost = universes(&lost);
                tell(identity, Level::Warning, format!("{gone}, and no source is left on {lost}"));
            }
        }
        for (identity, sender) in &self.0 {
            let joined = before.lacks(identity, sender);
            if !joined.is_empty() {
                tell(
                    identity,
                    Level::Info,
                    format!("{} is sending to {}", sender.title, universes(&joined)),
                );
            }
        }
        if told > MAX_AT_ONCE {
            let message = format!("{} more sources came or went", told - MAX_AT_ONCE);
            history.record_about("flood", EventKind::Source, Level::Warning, &message);
        }
    }
}

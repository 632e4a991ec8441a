//! The sources that came and went between two looks at the status.

use std::collections::{BTreeMap, BTreeSet};

use crate::control::history::{EventKind, History, Level};
use crate::merge::status::{Signal, SourceStatus, UniverseStatus};
use crate::model::setting::Quoted;

/// More than this at one look is a flood, of which only the size is told.
const MAX_AT_ONCE: usize = 8;
const MAX_RANGES: usize = 6;

/// A sender, with every universe that it feeds.
struct Sender {
    title: String,
    universes: BTreeSet<u32>,
}

/// By what tells one sender from another.
#[derive(Default)]
pub struct Senders(BTreeMap<String, Sender>);

fn title(source: &SourceStatus) -> String {
    let name =
        if source.name.is_empty() { String::new() } else { format!(" {}", Quoted(&source.name)) };
    format!("{} source{name} at {}", source.protocol.title, source.address)
}

/// Such as `universes 1 to 6, 9`.
fn universes(ids: &BTreeSet<u32>) -> String {
    let mut runs: Vec<std::ops::RangeInclusive<u32>> = Vec::new();
    for &id in ids {
        match runs.last_mut() {
            Some(run) if run.end() + 1 == id => *run = *run.start()..=id,
            _ => runs.push(id..=id),
        }
    }
    let mut texts = Vec::new();
    for run in runs.iter().take(MAX_RANGES) {
        let (first, last) = (run.start(), run.end());
        texts.push(if first == last { first.to_string() } else { format!("{first} to {last}") });
    }
    let plural = if ids.len() > 1 { "s" } else { "" };
    let more = if runs.len() > MAX_RANGES { " and more" } else { "" };
    format!("universe{plural} {}{more}", texts.join(", "))
}

impl Senders {
    fn of(status: &[UniverseStatus]) -> Self {
        let mut senders = BTreeMap::new();
        for universe in status {
            for source in &universe.sources {
                let identity = source.cid.clone().unwrap_or_else(|| title(source));
                let new = || Sender { title: title(source), universes: BTreeSet::new() };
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

    /// Records what differs from the last look.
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
            // A universe that has been removed was not left.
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

#[test]
fn universes_are_told_in_ranges() {
    assert_eq!(universes(&[u32::MAX].into()), "universe 4294967295");
    assert_eq!(universes(&[1, 2, 3, 9].into()), "universes 1 to 3, 9");
    let odd = (1..99).step_by(2).collect();
    assert_eq!(universes(&odd), "universes 1, 3, 5, 7, 9, 11 and more");
}

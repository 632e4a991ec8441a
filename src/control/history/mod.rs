//! What has happened: sources, faults, tests, changes and starts. It is never written to a disk,
//! so it wears no SD card.

pub mod saved;

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use nix::time::{ClockId, clock_gettime};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Each kind has room of its own, so that a flood of senders cannot push the faults out.
const MAX_OF_A_KIND: usize = 250;
/// When a kind is full, the subject with the most events loses its oldest, until it has only this
/// many. That is usually a source that comes and goes all night.
const MAX_OF_A_SUBJECT: usize = 20;
const MAX_MESSAGE_CHARS: usize = 1000;
/// A smaller step of the wall clock changes no event's time.
const CLOCK_STEP: Duration = Duration::from_secs(2);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum EventKind {
    Source,
    Fault,
    Test,
    Change,
    Player,
    /// Starts, restarts and the host.
    Gateway,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = EventLevel)]
pub enum Level {
    Info,
    Warning,
    Error,
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Event)]
pub struct HistoryEvent {
    /// RFC 3339, in UTC, by the gateway's clock.
    pub time: String,
    pub level: Level,
    pub kind: EventKind,
    pub message: String,
}

/// An event as it is kept.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct KeptEvent {
    /// The time is kept relative to the boot, because a board without a clock learns the date late
    /// or never.
    since_boot: Duration,
    level: Level,
    kind: EventKind,
    /// The source, chip or bus that the event is about; empty if there is none.
    subject: String,
    message: String,
}

pub struct History(Mutex<EventLog>);

struct EventLog {
    entries: Vec<KeptEvent>,
    /// How many events were ever recorded.
    recorded: u64,
    booted: SystemTime,
}

pub fn since_boot() -> Duration {
    clock_gettime(ClockId::CLOCK_BOOTTIME).map(Duration::from).unwrap_or_default()
}

/// RFC 3339 has no time before 1970 or after 9999, and a board's clock may say such a time.
pub fn timestamp(time: SystemTime) -> String {
    let latest = SystemTime::UNIX_EPOCH + Duration::from_secs(253_402_300_799);
    humantime::format_rfc3339_seconds(time.clamp(SystemTime::UNIX_EPOCH, latest)).to_string()
}

impl History {
    /// `earlier` is what an earlier ledgate recorded since the host booted.
    pub fn new(earlier: Vec<KeptEvent>) -> Self {
        let mut kept =
            EventLog { entries: Vec::new(), recorded: 0, booted: SystemTime::UNIX_EPOCH };
        earlier.into_iter().for_each(|entry| kept.push(entry));
        Self(Mutex::new(kept))
    }

    fn lock(&self) -> MutexGuard<'_, EventLog> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn record(&self, kind: EventKind, level: Level, message: &str) {
        self.record_about("", kind, level, message);
    }

    /// Records information. If it is too long, it is cut before its `ending`.
    pub fn record_with_ending(&self, subject: &str, kind: EventKind, message: &str, ending: &str) {
        let start = message.chars().take(MAX_MESSAGE_CHARS.saturating_sub(ending.len()));
        self.record_about(subject, kind, Level::Info, &(start.collect::<String>() + ending));
    }

    pub fn record_about(&self, subject: &str, kind: EventKind, level: Level, message: &str) {
        let cut = |text: &str| text.chars().take(MAX_MESSAGE_CHARS).collect();
        let entry = KeptEvent {
            since_boot: since_boot(),
            level,
            kind,
            subject: cut(subject),
            message: cut(message),
        };
        self.lock().push(entry);
    }

    pub fn entries(&self) -> Vec<KeptEvent> {
        self.lock().entries.clone()
    }

    /// How many events have been recorded, including those that were forgotten since.
    pub fn recorded(&self) -> u64 {
        self.lock().recorded
    }

    /// The events, oldest first.
    pub fn events(&self) -> Vec<HistoryEvent> {
        let mut kept = self.lock();
        let booted = SystemTime::now() - since_boot();
        let step = booted.duration_since(kept.booted).unwrap_or_else(|back| back.duration());
        if step > CLOCK_STEP {
            kept.booted = booted;
        }
        let event = |entry: &KeptEvent| HistoryEvent {
            time: timestamp(kept.booted.checked_add(entry.since_boot).unwrap_or(booted)),
            level: entry.level,
            kind: entry.kind,
            message: entry.message.clone(),
        };
        kept.entries.iter().map(event).collect()
    }
}

impl EventLog {
    fn push(&mut self, entry: KeptEvent) {
        if let Some(place) = self.to_forget(entry.kind) {
            self.entries.remove(place);
        }
        self.entries.push(entry);
        self.recorded += 1;
    }

    /// The entry that must go to make room for one more of a kind.
    fn to_forget(&self, kind: EventKind) -> Option<usize> {
        let mut counts: HashMap<&str, usize> = HashMap::new();
        for entry in self.entries.iter().filter(|entry| entry.kind == kind) {
            *counts.entry(&entry.subject).or_default() += 1;
        }
        if counts.values().sum::<usize>() < MAX_OF_A_KIND {
            return None;
        }
        counts.remove("");
        let busiest = counts.into_iter().max_by_key(|&(_, count)| count);
        let busiest = busiest.filter(|&(_, count)| count > MAX_OF_A_SUBJECT);
        self.entries.iter().position(|entry| {
            entry.kind == kind && busiest.is_none_or(|(subject, _)| entry.subject == subject)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn messages(history: &History) -> Vec<String> {
        history.events().into_iter().map(|event| event.message).collect()
    }

    #[test]
    fn neither_a_flood_nor_a_chip_that_flaps_pushes_a_fault_out() {
        let history = History::new(Vec::new());
        history.record_about("bus", EventKind::Fault, Level::Error, "the first fault");
        for n in 0..1000 {
            history.record_about(&n.to_string(), EventKind::Source, Level::Info, "a sender");
            history.record_about(
                "loose chip",
                EventKind::Fault,
                Level::Error,
                &format!("flap {n}"),
            );
        }
        let kept = messages(&history);
        assert_eq!(kept.len(), 2 * MAX_OF_A_KIND);
        assert_eq!(kept[0], "the first fault");
        assert_eq!(kept.last().unwrap(), "flap 999");
    }

    #[test]
    fn any_clock_gives_a_timestamp() {
        let year = Duration::from_secs(365 * 86_400);
        assert_eq!(timestamp(SystemTime::UNIX_EPOCH - year), "1970-01-01T00:00:00Z");
        assert_eq!(timestamp(SystemTime::UNIX_EPOCH + 9000 * year), "9999-12-31T23:59:59Z");
    }
}

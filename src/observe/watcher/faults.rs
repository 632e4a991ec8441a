//! Finds the buses and chips that have failed or recovered since the last status.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::control::history::{EventKind, History, Level};
use crate::engine::running::{FaultPlace, PlacedFault};
use crate::hardware::chip::LedFault;
use crate::model::words::{Quoted, count};
use crate::observe::status::{BusStatus, Status};

/// When a cable is pulled, its chips fail together. Past this many events, only their number is
/// recorded.
const MAX_AT_ONCE: usize = 8;

#[derive(Default)]
pub struct Faults {
    /// The faults in the last status, by their subject.
    known: BTreeMap<String, KnownFault>,
    leds: BTreeSet<String>,
    /// The error counter of each bus, and of each chip that has had an error.
    errors: HashMap<String, u64>,
    chip_errors: HashMap<String, u64>,
}

struct KnownFault {
    place: FaultPlace,
    problem: String,
}

struct FaultEvent {
    subject: String,
    message: String,
}

fn subject(fault: &PlacedFault) -> String {
    match &fault.place {
        FaultPlace::File | FaultPlace::Password | FaultPlace::Player => fault.problem.clone(),
        FaultPlace::Bus(bus) => format!("Bus {}", Quoted(bus)),
        FaultPlace::Chip { chip, .. } => format!("Chip {}", Quoted(chip)),
    }
}

impl KnownFault {
    fn ending(&self, subject: &str, buses: &[BusStatus]) -> String {
        let Some(bus_name) = self.place.bus() else { return format!("Mended: {}", self.problem) };
        let bus = buses.iter().find(|bus| bus.name == bus_name);
        let has_chip = |bus: &BusStatus, name: &str| bus.chips.iter().any(|chip| chip.name == name);
        let is_there =
            bus.is_some_and(|bus| self.place.chip().is_none_or(|name| has_chip(bus, name)));
        if is_there {
            format!("{subject} works again")
        } else {
            format!("{subject} was removed or renamed while it had a fault")
        }
    }
}

impl Faults {
    /// Records how the faults differ from those in the last status.
    pub fn compare(&mut self, status: &Status, history: &History) {
        let mut before = std::mem::take(&mut self.known);
        self.note_short_faults(status, &before, history);
        let mut failed = Vec::new();
        for fault in &status.faults {
            let subject = subject(fault);
            let PlacedFault { place, problem, remedy, .. } = fault;
            if before.remove(&subject).is_none_or(|known| known.problem != *problem) {
                let message = match place.bus() {
                    _ if !fault.fixtures.is_empty() => {
                        format!("{subject}: {}", fault.message.words)
                    }
                    Some(bus) => format!("Bus {}: {problem}: {remedy}", Quoted(bus)),
                    None => format!("{problem}: {remedy}"),
                };
                failed.push(FaultEvent { subject: subject.clone(), message });
            }
            let known = KnownFault { place: place.clone(), problem: problem.clone() };
            self.known.insert(subject, known);
        }
        let mut ended = Vec::new();
        self.compare_leds(status, &mut failed, &mut ended);
        for (subject, known) in before {
            let message = known.ending(&subject, &status.buses);
            ended.push(FaultEvent { subject, message });
        }
        record_some(&ended, Level::Info, "work again", history);
        record_some(&failed, Level::Error, "have failed", history);
    }

    /// Does the same for the open and shorted LEDs that some chips report.
    fn compare_leds(
        &mut self,
        status: &Status,
        failed: &mut Vec<FaultEvent>,
        ended: &mut Vec<FaultEvent>,
    ) {
        let mut before = std::mem::take(&mut self.leds);
        for chip in status.buses.iter().flat_map(|bus| &bus.chips) {
            for LedFault { problem, remedy, .. } in chip.led_faults.iter().flatten() {
                let subject = format!("Chip {}: {problem}", Quoted(&chip.name));
                if !before.remove(&subject) {
                    failed.push(FaultEvent {
                        message: format!("{subject}: {remedy}"),
                        subject: subject.clone(),
                    });
                }
                self.leds.insert(subject);
            }
        }
        for subject in before {
            ended.push(FaultEvent { message: format!("{subject}, but no longer"), subject });
        }
    }

    /// A fault that began and ended between two statuses shows only in the error counters.
    fn note_short_faults(
        &mut self,
        status: &Status,
        before: &BTreeMap<String, KnownFault>,
        history: &History,
    ) {
        let counted = std::mem::take(&mut self.errors);
        let counted_for_chips = std::mem::take(&mut self.chip_errors);
        let now = status.faults.iter().map(|fault| &fault.place);
        let known: Vec<_> = now.chain(before.values().map(|known| &known.place)).collect();
        let mut events = Vec::new();
        for bus in &status.buses {
            self.errors.insert(bus.name.clone(), bus.errors);
            // A renamed bus keeps its counter, so the first count under a name says nothing.
            let mut errors =
                counted.get(&bus.name).map_or(0, |&last| bus.errors.saturating_sub(last));
            for chip in bus.chips.iter().filter(|chip| chip.unanswered_writes > 0) {
                self.chip_errors.insert(chip.name.clone(), chip.unanswered_writes);
                let last = counted_for_chips.get(&chip.name).copied().unwrap_or(0);
                let missed = chip.unanswered_writes.saturating_sub(last).min(errors);
                errors -= missed;
                if missed > 0 && known.iter().all(|place| place.chip() != Some(&chip.name)) {
                    let subject = format!("Chip {}", Quoted(&chip.name));
                    let writes = count(missed as usize, "write");
                    let message = format!(
                        "{subject} did not answer {writes}, and works again: check its power and its cable"
                    );
                    events.push(FaultEvent { subject, message });
                }
            }
            if errors > 0 && known.iter().all(|place| place.bus() != Some(&bus.name)) {
                let subject = format!("Bus {}", Quoted(&bus.name));
                let writes = count(errors as usize, "write");
                let message =
                    format!("{subject} failed {writes}, and works again: check its cables");
                events.push(FaultEvent { subject, message });
            }
        }
        record_some(&events, Level::Warning, "failed for a moment", history);
    }
}

fn record_some(events: &[FaultEvent], level: Level, what: &str, history: &History) {
    for FaultEvent { subject, message } in events.iter().take(MAX_AT_ONCE) {
        history.record_about(subject, EventKind::Fault, level, message);
    }
    if events.len() > MAX_AT_ONCE {
        let message = format!("{} more chips or buses {what}", events.len() - MAX_AT_ONCE);
        history.record_about("many", EventKind::Fault, level, &message);
    }
}

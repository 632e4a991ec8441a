//! The timing of a claim to the page's names: probing, giving way and trying again. The sections
//! are those of RFC 6762.

use std::time::{Duration, Instant};

/// Section 8.1: a name is free if three probes this far apart bring no answer.
pub const PROBE_EVERY: Duration = Duration::from_millis(250);
const PROBES: u32 = 3;
/// Section 8.1: a host that meets conflict after conflict must slow down.
const QUICK_CONFLICTS: u32 = 15;
const SLOW_ATTEMPT_AFTER: Duration = Duration::from_secs(5);
/// Conflicts that are further apart than this do not add up.
const CALM_AFTER: Duration = Duration::from_secs(10);
/// Section 8.2: how long the loser of two simultaneous probes waits.
const GIVE_WAY: Duration = Duration::from_secs(1);
/// Section 9: after this long without a name, the user is to be told.
const HOPELESS_AFTER: Duration = Duration::from_secs(60);

#[derive(Debug, Clone, Copy)]
struct Probing {
    sent: u32,
    next: Instant,
    /// When the host last had a name, or else started.
    since: Instant,
}

/// What is due in a claim.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ClaimStep {
    Probe,
    Won,
}

#[derive(Debug)]
pub struct Claim {
    /// `None` once the names have been claimed.
    probing: Option<Probing>,
    /// How many conflicts have come in a row, and when the last of them came.
    conflicts: u32,
    last_conflict: Instant,
}

/// Section 8.1: spreads the probes of hosts that start at the same moment.
fn jitter() -> Duration {
    Duration::from_millis(fastrand::u64(20..=250))
}

impl Claim {
    pub fn new(now: Instant) -> Self {
        let mut claim = Self { probing: None, conflicts: 0, last_conflict: now };
        claim.probe_after(jitter(), now);
        claim
    }

    pub fn is_won(&self) -> bool {
        self.probing.is_none()
    }

    /// Section 8.1: a record that comes before the first probe is no answer to it, and may be stale.
    pub fn awaits_answers(&self) -> bool {
        self.probing.is_some_and(|probing| probing.sent > 0)
    }

    pub fn is_hopeless(&self, now: Instant) -> bool {
        self.probing.is_some_and(|probing| now >= probing.since + HOPELESS_AFTER)
    }

    pub fn next_due(&self) -> Option<Instant> {
        self.probing.map(|probing| probing.next)
    }

    pub fn take_due(&mut self, now: Instant) -> Option<ClaimStep> {
        let probing = self.probing.as_mut().filter(|probing| probing.next <= now)?;
        if probing.sent == PROBES {
            self.probing = None;
            return Some(ClaimStep::Won);
        }
        probing.sent += 1;
        probing.next = now + PROBE_EVERY;
        Some(ClaimStep::Probe)
    }

    /// Probes afresh, because another host has one of the names.
    pub fn meet_conflict(&mut self, now: Instant) {
        let is_in_a_row = now < self.last_conflict + CALM_AFTER;
        self.conflicts = if is_in_a_row { self.conflicts.saturating_add(1) } else { 1 };
        self.last_conflict = now;
        let is_quick = self.conflicts < QUICK_CONFLICTS;
        self.probe_after(if is_quick { jitter() } else { SLOW_ATTEMPT_AFTER }, now);
    }

    /// Probes afresh, because another host probes for one of the names with a better right.
    pub fn give_way(&mut self, now: Instant) {
        let planned = self.next_due().map(|due| due.saturating_duration_since(now));
        self.probe_after(planned.unwrap_or_default().max(GIVE_WAY), now);
    }

    fn probe_after(&mut self, wait: Duration, now: Instant) {
        let since = self.probing.map_or(now, |probing| probing.since);
        self.probing = Some(Probing { sent: 0, next: now + wait, since });
    }
}

//! Takes turns to ask the chips that test their own LEDs what they have found, in time that the
//! bus has to spare.

use std::time::{Duration, Instant};

use super::mailbox::BusConfig;
use crate::hardware::chip::Health;
use crate::model::index::ChipIndex;
use crate::model::words::Quoted;

/// Each chip is asked this often, unless the bus has too many of them.
const PERIOD: Duration = Duration::from_secs(1);
/// A reading takes up to 3 ms at 100 kHz, so this keeps them to about a tenth of the bus's time.
const LEAST_INTERVAL: Duration = Duration::from_millis(25);
/// A reading that is due within this time is done straight after a flush, when the bus has longest
/// to spare.
const LEAD: Duration = Duration::from_millis(25);
/// A chip's faults are logged this often at most.
const LOG_INTERVAL: Duration = Duration::from_secs(30);

struct Watched {
    chip: ChipIndex,
    /// What the log last said of the chip, and when.
    logged: Health,
    logged_at: Option<Instant>,
}

pub struct Monitor {
    /// When the next reading is due.
    pub at: Instant,
    /// The bus has only just been written.
    pub after_flush: bool,
    interval: Duration,
    watched: Vec<Watched>,
    /// The index of the chip that was asked last.
    turn: usize,
}

impl Monitor {
    /// `None` if none of the bus's chips tests its LEDs.
    pub fn new(config: &BusConfig, now: Instant) -> Option<Self> {
        let mut watched = Vec::new();
        for (index, chip) in config.bus.chips.iter_enumerated() {
            if chip.driver.self_test().is_some() {
                let logged = config.view.health(index);
                watched.push(Watched { chip: index, logged, logged_at: None });
            }
        }
        let interval = PERIOD.checked_div(watched.len() as u32)?.max(LEAST_INTERVAL);
        Some(Self { at: now + interval, after_flush: false, interval, watched, turn: 0 })
    }

    /// The chip to ask now, if one is due. Call it only while the bus has nothing to write.
    pub fn next_due_chip(&mut self, now: Instant) -> Option<ChipIndex> {
        let horizon = if self.after_flush { now + LEAD } else { now };
        self.after_flush = false;
        if self.at > horizon {
            return None;
        }
        self.at = self.at.max(now) + self.interval;
        self.turn = (self.turn + 1) % self.watched.len();
        Some(self.watched[self.turn].chip)
    }

    /// Shows what the chip whose turn it was has said, in the view and in the log.
    pub fn record(&mut self, config: &BusConfig, health: Health, now: Instant) {
        let watched = &mut self.watched[self.turn];
        config.view.set_health(watched.chip, health);
        let is_too_soon = watched.logged_at.is_some_and(|at| now - at < LOG_INTERVAL);
        if health.has_faults_of(watched.logged) || is_too_soon {
            return;
        }
        let bus = &config.bus.name;
        let chip = Quoted(&config.bus.chips[watched.chip].name);
        let faults = health.faults();
        let logged_faults = watched.logged.faults();
        for fault in faults.iter().filter(|fault| !logged_faults.contains(fault)) {
            tracing::warn!(bus, "chip {chip} reports that {}: {}", fault.problem, fault.remedy);
        }
        for fault in logged_faults.iter().filter(|fault| !faults.contains(fault)) {
            tracing::info!(bus, "chip {chip} no longer reports that {}", fault.problem);
        }
        watched.logged = health;
        watched.logged_at = Some(now);
    }
}

//! The configuration in force, the workers that serve it, and what is wrong with them.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use serde::Serialize;
use utoipa::ToSchema;

use crate::config::Config;
use crate::hardware::bus::Fault;
use crate::model::index::{BusIndex, ChipIndex, IndexVec};
use crate::output::RunningBus;

#[derive(Debug)]
pub struct Running {
    pub config: Arc<Config>,
    pub buses: IndexVec<BusIndex, RunningBus>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct PlacedFault {
    /// Empty for a fault of the configuration file.
    pub bus: String,
    /// Not set when the whole bus has the fault.
    pub chip: Option<String>,
    pub problem: String,
    pub remedy: String,
}

/// As `/healthz` says it.
impl fmt::Display for PlacedFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { bus, problem, remedy, .. } = self;
        if bus.is_empty() {
            write!(f, "file: {problem}: {remedy}")
        } else {
            write!(f, "bus {bus:?}: {problem}: {remedy}")
        }
    }
}

impl Running {
    /// With mailboxes that no worker empties.
    #[cfg(any(test, feature = "unstable"))]
    pub fn detached(config: Config) -> Arc<Self> {
        let mut buses = IndexVec::new();
        for bus in &config.buses {
            buses.push(RunningBus::new(bus.clone(), config.timing, Arc::default()));
        }
        Arc::new(Self { config: Arc::new(config), buses })
    }

    pub fn bus_fault(&self, bus: BusIndex, now: Instant) -> Option<Fault> {
        let RunningBus { config, mailbox } = &self.buses[bus];
        let broken = |rule| {
            Fault::new(
                format!("a virtual chip saw {rule}"),
                "this is a fault in ledgate: please report it",
            )
        };
        mailbox.stats.fault(now).or_else(|| config.view.broken.get().map(broken))
    }

    pub fn chip_fault(&self, bus: BusIndex, index: ChipIndex) -> Option<Fault> {
        let config = &self.buses[bus].config;
        let chip = &config.bus.chips[index];
        config.view.is_unanswered(index).then(|| Fault::no_answer(&chip.name, chip.address))
    }

    pub fn faults(&self, now: Instant) -> Vec<PlacedFault> {
        let mut faults = Vec::new();
        for (bus_index, bus) in self.config.buses.iter_enumerated() {
            let placed = |Fault { problem, remedy }, chip| PlacedFault {
                bus: bus.name.clone(),
                chip,
                problem,
                remedy,
            };
            if let Some(fault) = self.bus_fault(bus_index, now) {
                faults.push(placed(fault, None));
            }
            for (chip_index, chip) in bus.chips.iter_enumerated() {
                if let Some(fault) = self.chip_fault(bus_index, chip_index) {
                    faults.push(placed(fault, Some(chip.name.clone())));
                }
            }
        }
        faults
    }
}

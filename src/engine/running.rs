//! The configuration in force, the workers that serve it, and what is wrong with them.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use serde::{Serialize, Serializer};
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

/// What has a fault. Buses and chips go by their names.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum FaultPlace {
    File,
    Password,
    Bus(String),
    Chip { bus: String, chip: String },
}

impl FaultPlace {
    pub fn bus(&self) -> Option<&str> {
        match self {
            Self::File | Self::Password => None,
            Self::Bus(bus) | Self::Chip { bus, .. } => Some(bus),
        }
    }

    pub fn chip(&self) -> Option<&str> {
        if let Self::Chip { chip, .. } = self { Some(chip) } else { None }
    }
}

/// A [`FaultPlace`] as the API gives it.
#[derive(Serialize, ToSchema)]
struct PlaceFields<'a> {
    /// `file`, `password`, `bus` or `chip`.
    place: &'static str,
    /// Empty for a fault of the configuration file or of the password.
    bus: &'a str,
    /// Not set when the whole bus has the fault.
    chip: Option<&'a str>,
}

impl Serialize for FaultPlace {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let place = match self {
            Self::File => "file",
            Self::Password => "password",
            Self::Bus(_) => "bus",
            Self::Chip { .. } => "chip",
        };
        PlaceFields { place, bus: self.bus().unwrap_or_default(), chip: self.chip() }
            .serialize(serializer)
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct PlacedFault {
    #[serde(flatten)]
    #[schema(value_type = PlaceFields, inline)]
    pub place: FaultPlace,
    pub problem: String,
    pub remedy: String,
}

/// A fault's line in the answer of `/healthz`.
impl fmt::Display for PlacedFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { place, problem, remedy } = self;
        match place.bus() {
            None => write!(f, "file: {problem}: {remedy}"),
            Some(bus) => write!(f, "bus {bus:?}: {problem}: {remedy}"),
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
            if let Some(Fault { problem, remedy }) = self.bus_fault(bus_index, now) {
                faults.push(PlacedFault {
                    place: FaultPlace::Bus(bus.name.clone()),
                    problem,
                    remedy,
                });
            }
            for (chip_index, chip) in bus.chips.iter_enumerated() {
                if let Some(Fault { problem, remedy }) = self.chip_fault(bus_index, chip_index) {
                    let place = FaultPlace::Chip { bus: bus.name.clone(), chip: chip.name.clone() };
                    faults.push(PlacedFault { place, problem, remedy });
                }
            }
        }
        faults
    }
}

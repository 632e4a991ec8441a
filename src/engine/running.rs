//! The configuration in force, the workers that serve it, and what is wrong with them.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use serde::{Serialize, Serializer};
use utoipa::ToSchema;

use crate::config::Config;
use crate::hardware::bus::Fault;
use crate::model::index::{BusIndex, ChipIndex, IndexVec};
use crate::model::message::{Code, Message, Subject};
use crate::model::words::{Quoted, sentence};
use crate::output::RunningBus;
use crate::patch::{Lights, Row};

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
    Player,
    Bus(String),
    Chip { bus: String, chip: String },
}

impl FaultPlace {
    pub fn bus(&self) -> Option<&str> {
        match self {
            Self::File | Self::Password | Self::Player => None,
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
    /// `file`, `password`, `player`, `bus` or `chip`.
    place: &'static str,
    /// Empty for a fault that is not on a bus.
    bus: &'a str,
    /// Not set when the whole bus has the fault.
    chip: Option<&'a str>,
}

impl Serialize for FaultPlace {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let place = match self {
            Self::File => "file",
            Self::Password => "password",
            Self::Player => "player",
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
    /// The numbers of the fixtures that the fault darkens.
    pub fixtures: Vec<u32>,
    #[serde(flatten)]
    pub message: Message,
}

impl PlacedFault {
    /// A fault that darkens no light.
    pub fn new(place: FaultPlace, fault: Fault) -> Self {
        // The file's problem starts with its path, which must not get a capital.
        let start = if place == FaultPlace::File { "The file " } else { "" };
        let words = format!("{start}{}. {}", fault.problem, sentence(&fault.remedy));
        Self::of_lights(place, fault, Lights::of([]), &words)
    }

    fn of_lights(place: FaultPlace, fault: Fault, lights: Lights, words: &str) -> Self {
        let code = match place {
            FaultPlace::File => Code::FileFault,
            FaultPlace::Password => Code::PasswordFault,
            FaultPlace::Player => Code::PlayerFault,
            FaultPlace::Bus(_) => Code::BusFault,
            FaultPlace::Chip { .. } => Code::NoAnswer,
        };
        let message = Message::new(code, words).about(Subject {
            fixtures: lights.numbers.clone(),
            chip: place.chip().map(str::to_owned),
            bus: place.bus().map(str::to_owned),
            key: None,
        });
        let Fault { problem, remedy } = fault;
        Self { place, problem, remedy, fixtures: lights.numbers, message }
    }
}

/// A fault's line in the answer of `/healthz`.
impl fmt::Display for PlacedFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { place, problem, remedy, .. } = self;
        match place.bus() {
            None if *place == FaultPlace::Player => write!(f, "player: {problem}: {remedy}"),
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

    /// The fault of a whole bus, with the lights that it darkens.
    fn placed_bus_fault(&self, index: BusIndex, now: Instant) -> Option<PlacedFault> {
        let fault = self.bus_fault(index, now)?;
        let name = &self.config.buses[index].name;
        let lights = Lights::of(self.lights_on(index));
        let cause = match lights.is_empty() {
            true => format!("bus {} does not work", Quoted(name)),
            false => format!("{lights} cannot be reached"),
        };
        let words = format!("{cause}: {}. {}", fault.problem, sentence(&fault.remedy));
        Some(PlacedFault::of_lights(FaultPlace::Bus(name.clone()), fault, lights, &words))
    }

    /// The fault of one chip. `rows` are the fixtures on that chip.
    fn placed_chip_fault<'a>(
        &self,
        bus: BusIndex,
        index: ChipIndex,
        rows: impl IntoIterator<Item = &'a Row>,
    ) -> Option<PlacedFault> {
        let fault = self.chip_fault(bus, index)?;
        let bus = &self.config.buses[bus];
        let chip = &bus.chips[index];
        let lights = Lights::of(rows);
        let board = format!("{} at address {:#04x}", chip.model.name.to_uppercase(), chip.address);
        let who = match lights.is_empty() {
            true => format!("{} does not answer", Quoted(&chip.name)),
            false => lights.with_verb("does not answer", "do not answer"),
        };
        let words =
            format!("{who}. Check the power, the address pins and the cable of the {board}");
        let place = FaultPlace::Chip { bus: bus.name.clone(), chip: chip.name.clone() };
        Some(PlacedFault::of_lights(place, fault, lights, &words))
    }

    fn lights_on(&self, bus: BusIndex) -> impl Iterator<Item = &Row> {
        self.config.rows.iter().filter(move |row| row.bus == bus && !row.controls)
    }

    pub fn lights_on_chip(&self, bus: BusIndex, chip: ChipIndex) -> impl Iterator<Item = &Row> {
        self.lights_on(bus).filter(move |row| row.spans.iter().any(|span| span.chip == chip))
    }

    /// The fault that keeps levels from a chip: its bus's, or else its own.
    pub fn fault_before(
        &self,
        bus: BusIndex,
        chip: ChipIndex,
        now: Instant,
    ) -> Option<PlacedFault> {
        let own = || self.placed_chip_fault(bus, chip, self.lights_on_chip(bus, chip));
        self.placed_bus_fault(bus, now).or_else(own)
    }

    pub fn faults(&self, now: Instant) -> Vec<PlacedFault> {
        let mut faults = Vec::new();
        for (index, bus) in self.config.buses.iter_enumerated() {
            faults.extend(self.placed_bus_fault(index, now));
            if bus.chips.indices().all(|chip| self.chip_fault(index, chip).is_none()) {
                continue;
            }
            // One pass over the rows serves every chip, since a pulled cable silences them all.
            let mut rows: IndexVec<ChipIndex, _> = bus.chips.iter().map(|_| Vec::new()).collect();
            for row in self.lights_on(index) {
                row.spans.iter().for_each(|span| rows[span.chip].push(row));
            }
            for (chip, rows) in rows.into_iter_enumerated() {
                faults.extend(self.placed_chip_fault(index, chip, rows));
            }
        }
        faults
    }
}

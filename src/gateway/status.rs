//! One picture of the whole gateway, for the API, the page and the metrics.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::Serialize;
use utoipa::ToSchema;

use super::pipeline::{Pipeline, Running};
use super::testing::TestStatus;
use super::{Gateway, buffer_advice};
use crate::bus::Fault;
use crate::chip::{Chip, to_byte};
use crate::config::Problem;
use crate::index::{BusIndex, ChipIndex};
use crate::input::artnet::Indicators;
use crate::input::{Dropped, Protocol};
use crate::merge::status::{AnnouncedSource, UnheardUniverse, UniverseStatus};
use crate::output::BusConfig;

#[derive(Debug, Serialize, ToSchema)]
pub struct Status {
    pub version: &'static str,
    pub name: String,
    /// The gateway's own addresses that a console can send to, the likeliest first.
    #[schema(value_type = Vec<String>)]
    pub addresses: Vec<IpAddr>,
    /// Where a browser can open the page.
    pub page_urls: Vec<String>,
    pub uptime_seconds: f64,
    /// No bus or chip has a fault.
    pub healthy: bool,
    pub faults: Vec<PlacedFault>,
    /// Things about the host or the network that deserve a look, each with what to do.
    pub notices: Vec<String>,
    pub config: ConfigStatus,
    /// A console has asked this node to show where it is.
    pub locate: bool,
    /// The test that is overriding the desk.
    pub test: Option<TestStatus>,
    pub inputs: Vec<InputStatus>,
    /// The interfaces on which sACN's groups are joined.
    pub multicast_interfaces: Vec<String>,
    pub universes: Vec<UniverseStatus>,
    pub unheard: Vec<UnheardUniverse>,
    pub announced: Vec<AnnouncedSource>,
    pub buses: Vec<BusStatus>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct PlacedFault {
    pub bus: String,
    /// Not set when the whole bus has the fault.
    pub chip: Option<String>,
    pub problem: String,
    pub remedy: String,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct ConfigStatus {
    /// Of the running configuration.
    pub revision: String,
    /// The file has been edited, and not reloaded.
    pub file_differs: bool,
    /// Why the last reload was refused.
    pub reload_error: Option<String>,
    #[schema(value_type = Vec<String>)]
    pub restart_needed: Vec<&'static str>,
    pub warnings: Vec<Problem>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct InputStatus {
    pub protocol: Protocol,
    /// Empty when the protocol is not enabled.
    #[schema(value_type = Vec<String>)]
    pub listening: Vec<SocketAddr>,
    pub packets: u64,
    /// By reason.
    #[schema(value_type = BTreeMap<String, u64>)]
    pub dropped: BTreeMap<&'static str, u64>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct BusStatus {
    pub name: String,
    pub kind: &'static str,
    pub device: String,
    pub clock_hz: Option<u32>,
    pub fault: Option<Fault>,
    pub deadline_ms: f64,
    /// The wire time of a frame in which everything changes.
    pub worst_flush_ms: f64,
    pub last_flush_ms: f64,
    /// The age of the oldest level that has not been written.
    pub oldest_unsent_ms: f64,
    pub busy_seconds: f64,
    pub flushes: u64,
    pub bursts: u64,
    pub wire_bytes: u64,
    pub errors: u64,
    pub deadline_misses: u64,
    /// Below 1 while the current budget dims the bus.
    pub budget_factor: f32,
    pub chips: Vec<ChipStatus>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct ChipStatus {
    pub name: String,
    pub model: &'static str,
    /// The address on the wire.
    pub address: u8,
    pub outputs: usize,
    /// Its outputs are named R1, G1, B1, R2 and so on.
    pub rgb: bool,
    /// The names of the channels that scale its outputs.
    #[schema(value_type = Vec<String>)]
    pub controls: &'static [&'static str],
    pub fault: Option<Fault>,
    /// Not set until it has been written.
    pub written_seconds_ago: Option<f64>,
    /// The level, 0 to 255, last written to each output, if levels were asked for.
    #[schema(value_type = Option<Vec<u32>>)]
    pub levels: Option<Vec<u8>>,
    /// What a virtual chip decoded from the wire, in the chip's own steps.
    pub sim_levels: Option<Vec<u16>>,
}

/// Every level, as two hexadecimal digits each.
#[derive(Debug, PartialEq, Eq, Serialize, ToSchema)]
pub struct LiveLevels {
    /// Of the configuration that gives the order of the lists.
    pub revision: String,
    /// For each bus, the outputs of its chips in order.
    pub buses: Vec<String>,
    /// For each universe, its 512 slots once it has any.
    pub universes: Vec<Option<String>>,
}

pub fn hex(bytes: impl Iterator<Item = u8>) -> String {
    let digit = |nibble: u8| char::from(b"0123456789abcdef"[usize::from(nibble)]);
    bytes.flat_map(|byte| [digit(byte >> 4), digit(byte & 15)]).collect()
}

fn milliseconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1000.0
}

fn written_levels(bus_config: &BusConfig, index: ChipIndex) -> impl Iterator<Item = u8> + use<> {
    bus_config.view.levels(index).into_iter().take(bus_config.view.outputs(index)).map(to_byte)
}

impl Running {
    pub fn bus_fault(&self, bus: BusIndex, now: Instant) -> Option<Fault> {
        let (bus_config, mailbox) = &self.buses[bus];
        let broken = |rule| {
            Fault::new(
                format!("a virtual chip saw {rule}"),
                "this is a fault in ledgate: please report it",
            )
        };
        mailbox.stats.fault(now).or_else(|| bus_config.view.broken.get().map(broken))
    }

    pub fn chip_fault(&self, bus: BusIndex, index: ChipIndex) -> Option<Fault> {
        let bus_config = &self.buses[bus].0;
        let chip = &bus_config.bus.chips[index];
        bus_config.view.is_unanswered(index).then(|| Fault::no_answer(&chip.name, chip.address))
    }

    pub fn faults(&self, now: Instant) -> Vec<PlacedFault> {
        let mut faults = Vec::new();
        for (n, bus) in self.config.buses.iter_enumerated() {
            let of_chip = |(index, chip): (ChipIndex, &Chip)| {
                Some((self.chip_fault(n, index)?, Some(chip.name.clone())))
            };
            let of_bus = self.bus_fault(n, now).map(|fault| (fault, None));
            for (Fault { problem, remedy }, chip) in
                of_bus.into_iter().chain(bus.chips.iter_enumerated().filter_map(of_chip))
            {
                faults.push(PlacedFault { bus: bus.name.clone(), chip, problem, remedy });
            }
        }
        faults
    }

    fn bus_status(&self, n: BusIndex, with_levels: bool, now: Instant) -> BusStatus {
        let (bus_config, mailbox) = &self.buses[n];
        let (bus, view, stats) = (&bus_config.bus, &bus_config.view, &mailbox.stats);
        let chip = |(index, chip): (ChipIndex, &Chip)| ChipStatus {
            name: chip.name.clone(),
            model: chip.model.name,
            address: chip.address,
            outputs: chip.driver.outputs(),
            rgb: chip.model.rgb,
            controls: chip.driver.controls(),
            fault: self.chip_fault(n, index),
            written_seconds_ago: view.written_at(index).map(|at| milliseconds(now - at) / 1000.0),
            levels: with_levels.then(|| written_levels(bus_config, index).collect()),
            sim_levels: (with_levels && bus.wiring.is_sim()).then(|| view.virtual_levels(index)),
        };
        BusStatus {
            name: bus.name.clone(),
            kind: bus.wiring.kind.name(),
            device: bus.wiring.device.clone(),
            clock_hz: bus.wiring.kind.is_clocked().then_some(bus.wiring.clock_hz),
            fault: self.bus_fault(n, now),
            deadline_ms: milliseconds(bus_config.timing.deadline),
            worst_flush_ms: milliseconds(self.config.worst_flush[n]),
            last_flush_ms: milliseconds(stats.last_flush()),
            oldest_unsent_ms: milliseconds(stats.oldest_unsent(now)),
            busy_seconds: stats.busy_nanos.get() as f64 / 1e9,
            flushes: stats.flushes.get(),
            bursts: stats.bursts.get(),
            wire_bytes: stats.wire_bytes.get(),
            errors: stats.errors.get(),
            deadline_misses: stats.deadline_misses.get(),
            budget_factor: stats.budget_factor(),
            chips: bus.chips.iter_enumerated().map(chip).collect(),
        }
    }
}

impl Gateway {
    pub async fn status(&self, with_levels: bool) -> Status {
        let inputs = move |p: &mut Pipeline, now| {
            let heard = (
                p.merger.universe_status(with_levels, now),
                p.merger.unheard(now),
                p.merger.announced(now),
            );
            (p.running.clone(), heard, p.traffic, p.test_status(now))
        };
        let (running, (universes, unheard, announced), traffic, test) =
            self.frames.ask(inputs).await;
        let addresses = self.addresses();
        let page_urls = self.page_urls();
        let (config, now, state) = (&running.config, Instant::now(), self.state());
        let input = |protocol: Protocol| InputStatus {
            protocol,
            listening: self.listening.iter().filter(|l| l.0 == protocol).map(|l| l.1).collect(),
            packets: traffic[protocol as usize].packets,
            dropped: Dropped::NAMES.into_iter().zip(traffic[protocol as usize].dropped).collect(),
        };
        let faults = running.faults(now);
        let notices = state.network_notices.iter().chain(&state.programming_error).cloned();
        Status {
            version: env!("CARGO_PKG_VERSION"),
            name: self.name(config).to_owned(),
            addresses,
            page_urls,
            uptime_seconds: milliseconds(now - self.started) / 1000.0,
            healthy: faults.is_empty(),
            faults,
            notices: notices.chain(buffer_advice(config, self.socket_capacity)).collect(),
            config: ConfigStatus {
                revision: state.revision.clone(),
                file_differs: state.file_differs,
                reload_error: state.reload_error.clone(),
                restart_needed: self.needs_restart(config),
                warnings: config.warnings.clone(),
            },
            locate: state.indicators == Indicators::Locate,
            test,
            inputs: Protocol::ALL.map(input).into(),
            multicast_interfaces: state.multicast_interfaces.clone(),
            universes,
            unheard,
            announced,
            buses: running
                .buses
                .indices()
                .map(|n| running.bus_status(n, with_levels, now))
                .collect(),
        }
    }

    pub async fn live_levels(&self) -> LiveLevels {
        let copy = |p: &mut Pipeline, _| -> (Arc<Running>, Vec<_>) {
            (
                p.running.clone(),
                p.running.config.universes.indices().map(|n| p.merger.levels(n).copied()).collect(),
            )
        };
        let (running, universes) = self.frames.ask(copy).await;
        let buses = running.buses.iter().map(|(bus_config, _)| {
            hex(bus_config.bus.chips.indices().flat_map(|index| written_levels(bus_config, index)))
        });
        LiveLevels {
            revision: self.state().revision.clone(),
            buses: buses.collect(),
            universes: universes
                .iter()
                .map(|levels| Some(hex(levels.as_ref()?.iter().copied())))
                .collect(),
        }
    }
}

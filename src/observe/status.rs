//! One picture of the whole gateway, for the API, the page and the metrics.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::time::{Duration, Instant};

use serde::Serialize;
use utoipa::ToSchema;

use super::Observer;
use crate::config::Problem;
use crate::engine::patterns::request::TestStatus;
use crate::engine::running::{FaultPlace, PlacedFault, Running};
use crate::engine::snapshot::Snapshot;
use crate::engine::startup::Startup;
use crate::hardware::bus::{BusKind, Fault};
use crate::hardware::chip::{Chip, LedFault, to_byte};
use crate::input::artnet::Indicators;
use crate::input::dropped_senders::DroppedSender;
use crate::input::{Dropped, Protocol};
use crate::merge::status::{AnnouncedSource, UnheardUniverse, UniverseStatus};
use crate::model::dmx::hex;
use crate::model::index::{BusIndex, ChipIndex, SupplyIndex};
use crate::output::{BusConfig, RunningBus};
use crate::player::status::PlayerStatus;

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
    /// There are no faults.
    pub healthy: bool,
    pub faults: Vec<PlacedFault>,
    /// Things about the host or the network that deserve a look, each with what to do.
    pub notices: Vec<String>,
    pub config: ConfigStatus,
    /// A console has asked this node to show where it is.
    pub locate: bool,
    /// The test that is overriding the console. A person's is given if a console has one too.
    pub test: Option<TestStatus>,
    pub player: PlayerStatus,
    /// A protocol that is off by default is listed only while it is received.
    pub inputs: Vec<InputStatus>,
    /// The interfaces on which sACN's groups are joined.
    pub multicast_interfaces: Vec<String>,
    pub universes: Vec<UniverseStatus>,
    /// The latest senders whose packets had no effect, four for each reason at most.
    pub dropped_senders: Vec<DroppedSender>,
    pub unheard: Vec<UnheardUniverse>,
    pub announced: Vec<AnnouncedSource>,
    pub buses: Vec<BusStatus>,
    pub supplies: Vec<SupplyStatus>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct SupplyStatus {
    pub name: String,
    pub budget_ma: f64,
    /// What its chips would draw at their present levels, if they were not dimmed.
    pub demand_ma: f64,
    /// Below 1 while the budget dims its chips.
    pub budget_factor: f32,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct ConfigStatus {
    /// The revision of the running configuration.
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
    /// The number of dropped packets, by reason.
    #[schema(value_type = BTreeMap<String, u64>)]
    pub dropped: BTreeMap<&'static str, u64>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct BusStatus {
    pub name: String,
    #[schema(value_type = String)]
    pub kind: BusKind,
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
    /// Frames of a sender without sync that reached the bus in two parts.
    pub torn_frames: u64,
    /// On a 1-wire bus, the wakes in which the chip may have lit at full before its level arrived.
    pub flashes: u64,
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
    /// The chip's outputs are named R1, G1, B1, R2 and so on.
    pub rgb: bool,
    /// The colours that its outputs are named after in turn, as letters; empty if they have none.
    pub colours: &'static str,
    /// The chip is a strip, whose pixels have those colours.
    pub strip: bool,
    /// The names of the channels that scale its outputs.
    #[schema(value_type = Vec<String>)]
    pub controls: &'static [&'static str],
    /// The name of the supply that feeds it.
    pub supply: Option<String>,
    /// Below 1 while its supply's budget, or its bus's, dims it.
    pub budget_factor: f32,
    pub fault: Option<Fault>,
    /// The writes that the chip has not acknowledged.
    pub unanswered_writes: u64,
    /// What the chip reports of its LEDs. Not set for a model that cannot test them.
    pub led_faults: Option<Vec<LedFault>>,
    /// Not set until the chip has been written.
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
    /// The revision of the configuration that gives the order of the lists.
    pub revision: String,
    /// For each bus, the outputs of its chips in order.
    pub buses: Vec<String>,
    /// For each universe, its 512 slots once it has any.
    pub universes: Vec<Option<String>>,
}

fn milliseconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1000.0
}

fn written_levels(bus_config: &BusConfig, index: ChipIndex) -> impl Iterator<Item = u8> + use<> {
    bus_config.view.levels(index).into_iter().take(bus_config.view.outputs(index)).map(to_byte)
}

fn supply_status(snapshot: &Snapshot, index: SupplyIndex) -> SupplyStatus {
    let supply = &snapshot.running.config.supplies[index];
    SupplyStatus {
        name: supply.name.clone(),
        budget_ma: supply.budget_ma,
        demand_ma: (snapshot.demands_ma[index] * 10.0).round() / 10.0,
        budget_factor: snapshot.supply_factor(index),
    }
}

fn bus_status(snapshot: &Snapshot, index: BusIndex, with_levels: bool, now: Instant) -> BusStatus {
    let running = &snapshot.running;
    let RunningBus { config, mailbox } = &running.buses[index];
    let BusConfig { bus, view, timing, .. } = &**config;
    let stats = &mailbox.stats;
    let chip_status = |(chip_index, chip): (ChipIndex, &Chip)| ChipStatus {
        name: chip.name.clone(),
        model: chip.model.name,
        address: chip.address,
        outputs: chip.driver.outputs(),
        rgb: chip.model.rgb,
        colours: chip.colours(),
        strip: chip.driver.pixel().is_some(),
        controls: chip.driver.controls(),
        supply: chip.supply.map(|supply| running.config.supplies[supply].name.clone()),
        budget_factor: stats.budget_factor()
            * chip.supply.map_or(1.0, |supply| snapshot.supply_factor(supply)),
        fault: running.chip_fault(index, chip_index),
        unanswered_writes: view.unanswered_writes(chip_index),
        led_faults: chip.driver.self_test().map(|_| view.health(chip_index).faults()),
        written_seconds_ago: view.written_at(chip_index).map(|at| milliseconds(now - at) / 1000.0),
        levels: with_levels.then(|| written_levels(config, chip_index).collect()),
        sim_levels: (with_levels && bus.wiring.is_sim()).then(|| view.virtual_levels(chip_index)),
    };
    BusStatus {
        name: bus.name.clone(),
        kind: bus.wiring.kind,
        device: bus.wiring.device.clone(),
        clock_hz: bus.wiring.kind.is_clocked().then_some(bus.wiring.clock_hz),
        fault: running.bus_fault(index, now),
        deadline_ms: milliseconds(timing.deadline),
        worst_flush_ms: milliseconds(running.config.worst_flush[index]),
        last_flush_ms: milliseconds(stats.last_flush()),
        oldest_unsent_ms: milliseconds(stats.oldest_unsent(now)),
        busy_seconds: stats.busy_nanos.get() as f64 / 1e9,
        flushes: stats.flushes.get(),
        bursts: stats.bursts.get(),
        wire_bytes: stats.wire_bytes.get(),
        errors: stats.errors.get(),
        deadline_misses: stats.deadline_misses.get(),
        flashes: stats.flashes.get(),
        torn_frames: stats.torn_frames.get(),
        budget_factor: stats.budget_factor(),
        chips: bus.chips.iter_enumerated().map(chip_status).collect(),
    }
}

fn input_status(startup: &Startup, snapshot: &Snapshot, protocol: Protocol) -> InputStatus {
    let traffic = &snapshot.traffic[protocol];
    let sockets = startup.listening.iter().filter(|(of, _)| *of == protocol);
    InputStatus {
        protocol,
        listening: sockets.map(|&(_, address)| address).collect(),
        packets: traffic.packets,
        dropped: Dropped::NAMES.into_iter().zip(traffic.dropped).collect(),
    }
}

impl Observer {
    pub fn faults(&self, running: &Running) -> Vec<PlacedFault> {
        let mut faults = running.faults(Instant::now());
        faults.extend(self.store.fault());
        faults.extend(self.password.fault());
        for fault in self.player.faults() {
            faults.push(PlacedFault::new(FaultPlace::Player, fault));
        }
        faults
    }

    pub async fn status(&self, with_levels: bool) -> Status {
        self.status_of(&*self.frames.snapshot().await, with_levels)
    }

    pub fn status_of(&self, snapshot: &Snapshot, with_levels: bool) -> Status {
        let running = &snapshot.running;
        let config = &running.config;
        let startup = &self.startup;
        let file = self.store.state();
        let network = self.network.state();
        let node = self.node.state();
        let now = Instant::now();

        let faults = self.faults(running);
        let mut notices = self.network.notices();
        notices.extend(snapshot.merge.notices());
        notices.extend(node.programming_error);
        notices.extend(self.store.notices());
        notices.extend(self.player.notices());
        notices.extend(startup.buffer_advice(config));
        notices.extend(running.buses.iter().flat_map(RunningBus::notices));
        let mut inputs = Vec::from(Protocol::ALL.map(|p| input_status(startup, snapshot, p)));
        inputs.retain(|input| input.protocol.is_on_by_default() || !input.listening.is_empty());
        let bus = |index| bus_status(snapshot, index, with_levels, now);
        Status {
            version: env!("CARGO_PKG_VERSION"),
            name: startup.name(config).to_owned(),
            addresses: self.network.addresses(),
            page_urls: self.network.page_urls(),
            uptime_seconds: milliseconds(now - startup.at) / 1000.0,
            healthy: faults.is_empty(),
            faults,
            notices,
            config: ConfigStatus {
                revision: file.revision,
                file_differs: file.differs,
                reload_error: file.reload_error,
                restart_needed: startup.needs_restart(config),
                warnings: config.warnings.clone(),
            },
            locate: node.indicators == Indicators::Locate,
            test: snapshot.tests.last().map(|test| TestStatus::of(test, snapshot.at)),
            player: self.player.status(),
            inputs,
            multicast_interfaces: network.multicast_interfaces,
            universes: snapshot.merge.universe_status(with_levels),
            dropped_senders: snapshot.dropped_senders.list(snapshot.at),
            unheard: snapshot.merge.unheard(),
            announced: snapshot.merge.announced(),
            buses: running.buses.indices().map(bus).collect(),
            supplies: config.supplies.indices().map(|n| supply_status(snapshot, n)).collect(),
        }
    }

    pub async fn live_levels(&self) -> LiveLevels {
        let snapshot = self.frames.snapshot().await;
        let running = &snapshot.running;
        let bus = |RunningBus { config, .. }: &RunningBus| {
            hex(config.bus.chips.indices().flat_map(|chip| written_levels(config, chip)))
        };
        let universe = |index| Some(hex(snapshot.merge.levels(index)?.iter().copied()));
        LiveLevels {
            revision: self.store.state().revision,
            buses: running.buses.iter().map(bus).collect(),
            universes: running.config.universes.indices().map(universe).collect(),
        }
    }
}

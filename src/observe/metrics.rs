//! The Prometheus metrics. Labels come from the configuration and from fixed lists, never from the
//! network. Each scrape is built from the present state, so nothing that was removed lingers.

use std::sync::{Mutex, PoisonError};

use metrics::{Key, Label, Level, Metadata, Recorder};
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle, PrometheusRecorder};

use super::status::{BusStatus, ChipStatus, Status, SupplyStatus};
use crate::engine::running::Running;
use crate::hardware::bus::BusKind;
use crate::hardware::chip::LedFaultKind;
use crate::merge::status::{Signal, SyncState, UniverseStatus};
use crate::output::view::BUCKETS_US;

static METADATA: Metadata = Metadata::new("ledgate", Level::INFO, None);

/// A metric's name after `ledgate_`, its help text, and how to read it from a `T`.
type Metric<T> = (&'static str, &'static str, fn(&T) -> f64);

const GATEWAY: &[Metric<Status>] = &[
    ("uptime_seconds", "Time since start.", |s| s.uptime_seconds),
    ("healthy", "1 while nothing has a fault.", |s| s.healthy.into()),
    ("test_active", "1 while a test overrides the console.", |s| s.test.is_some().into()),
    ("player_playing", "1 while the player has a look, a show or off to play.", |s| {
        s.player.play.is_some().into()
    }),
    ("player_chosen", "1 while a choice by hand or trigger overrides the timetable.", |s| {
        s.player.is_chosen.into()
    }),
    ("player_master_ratio", "The player's master, from 0 to 1.", |s| s.player.master / 100.0),
    ("player_skipped_frames_total", "Frames of shows that were decoded too late.", |s| {
        s.player.skipped_frames as f64
    }),
    ("player_recording", "1 while a show is being recorded.", |s| {
        s.player.recording.is_some().into()
    }),
    ("config_reload_failed", "1 if the last reload of the file was refused.", |s| {
        s.config.reload_error.is_some().into()
    }),
    (
        "log_dropped_lines_total",
        "Log lines lost because standard error was full or closed.",
        |_| crate::host::log::dropped_lines() as f64,
    ),
    ("unheard_universes", "Universes heard in the last minute that nothing listens to.", |s| {
        s.unheard.len() as f64
    }),
];

const UNIVERSE: &[Metric<UniverseStatus>] = &[
    ("universe_packets_total", "Packets of levels received.", |u| u.packets as f64),
    ("universe_sequence_gaps_total", "Times that a source's sequence number skipped.", |u| {
        u.sequence_gaps as f64
    }),
    ("universe_live", "1 while a source gives the levels.", |u| (u.state == Signal::Live).into()),
    ("universe_lost", "1 while the sources are gone and on_loss applies.", |u| {
        (u.state == Signal::Lost && !u.played).into()
    }),
    ("universe_played", "1 while the player gives the levels.", |u| u.played.into()),
    ("universe_synced", "1 while levels wait for sync packets.", |u| {
        (u.sync != SyncState::FreeRun).into()
    }),
    ("universe_winning_sources", "Sources that have the highest priority on some slot.", |u| {
        u.sources.iter().filter(|source| source.winning).count() as f64
    }),
    (
        "universe_winning_priority",
        "The highest universe priority among the winning sources.",
        |u| {
            u.sources
                .iter()
                .filter(|source| source.winning)
                .map(|source| source.priority)
                .max()
                .unwrap_or(0)
                .into()
        },
    ),
    ("universe_rate_hertz", "Packets a second from the fastest winning source.", |u| {
        u.sources
            .iter()
            .filter(|source| source.winning)
            .map(|source| source.rate_hz)
            .fold(0.0, f32::max)
            .into()
    }),
];

const BUS: &[Metric<BusStatus>] = &[
    ("flushes_total", "Flushes, refreshes included.", |b| b.flushes as f64),
    ("bursts_total", "Addressed writes.", |b| b.bursts as f64),
    ("wire_bytes_total", "Bytes put on the wire, framing included.", |b| b.wire_bytes as f64),
    ("bus_errors_total", "Failed opens and writes, and writes that a chip did not answer.", |b| {
        b.errors as f64
    }),
    ("deadline_misses_total", "Flushes that left levels waiting or ran past the deadline.", |b| {
        b.deadline_misses as f64
    }),
    ("torn_frames_total", "Frames without sync that reached the bus in two parts.", |b| {
        b.torn_frames as f64
    }),
    ("bus_up", "1 while the bus's device works.", |b| b.fault.is_none().into()),
    ("bus_failed_chips", "Chips that do not answer.", |b| {
        b.chips.iter().filter(|c| c.fault.is_some()).count() as f64
    }),
    ("bus_deadline_seconds", "The longest that one flush may hold the bus.", |b| {
        b.deadline_ms / 1000.0
    }),
    ("oldest_unsent_seconds", "The age of the oldest level that has not been written.", |b| {
        b.oldest_unsent_ms / 1000.0
    }),
    (
        "bus_budget_ratio",
        "The factor by which the current budget dims the bus; 1 when it does not.",
        |b| b.budget_factor.into(),
    ),
];

const SUPPLY: &[Metric<SupplyStatus>] = &[
    ("supply_demand_amperes", "What the supply's chips would draw undimmed.", |s| {
        s.demand_ma / 1000.0
    }),
    (
        "supply_budget_ratio",
        "The factor by which the supply's budget dims its chips; 1 when it does not.",
        |s| s.budget_factor.into(),
    ),
];

const HISTOGRAMS: [(&str, &str); 2] = [
    ("flush_duration_seconds", "How long each flush held the bus."),
    (
        "packet_to_flush_latency_seconds",
        "From the oldest packet in a flush to the end of that flush.",
    ),
];

fn key(name: &str, labels: &[(&'static str, &str)]) -> Key {
    // The exporter treats a backslash as an escape that is already there, so each one is doubled.
    let labels =
        labels.iter().map(|&(label, value)| Label::new(label, value.replace('\\', "\\\\")));
    Key::from_parts(format!("ledgate_{name}"), labels.collect::<Vec<_>>())
}

fn recorder() -> PrometheusRecorder {
    let builder =
        PrometheusBuilder::new().set_buckets(&BUCKETS_US.map(|micros| micros as f64 / 1e6));
    builder.expect("the list of buckets is not empty").build_recorder()
}

struct Scrape(PrometheusRecorder);

impl Scrape {
    /// A name that ends in `_total` is a counter, and any other a gauge.
    fn put(&self, name: &str, help: &'static str, labels: &[(&'static str, &str)], value: f64) {
        let key = key(name, labels);
        if name.ends_with("_total") {
            self.0.describe_counter(key.name_shared(), None, help.into());
            self.0.register_counter(&key, &METADATA).absolute(value as u64);
        } else {
            self.0.describe_gauge(key.name_shared(), None, help.into());
            self.0.register_gauge(&key, &METADATA).set(value);
        }
    }

    fn put_led_faults(&self, bus: &str, chip: &ChipStatus) {
        let Some(faults) = &chip.led_faults else { return };
        let [bus, chip] = [("bus", bus), ("chip", &chip.name)];
        let is_hot = faults.iter().any(|fault| fault.kind == LedFaultKind::Overheated);
        let help = "1 while the chip reports that it is too hot.";
        self.put("chip_overheated", help, &[bus, chip], is_hot.into());
        for fault in faults {
            let Some(output) = fault.output else { continue };
            let output = output.to_string();
            let labels = [bus, chip, ("output", &output), ("fault", fault.kind.name())];
            self.put(
                "led_fault",
                "1 for each LED that its chip finds open or shorted.",
                &labels,
                1.0,
            );
        }
    }

    fn put_all<T>(&self, metrics: &[Metric<T>], labels: &[(&'static str, &str)], subject: &T) {
        metrics.iter().for_each(|(name, help, read)| self.put(name, help, labels, read(subject)));
    }
}

/// The histograms. They start again from zero when the set of buses changes.
struct Histograms {
    buses: Vec<String>,
    recorder: PrometheusRecorder,
    handles: Vec<[metrics::Histogram; 2]>,
}

impl Default for Histograms {
    fn default() -> Self {
        Self::new(Vec::new())
    }
}

impl Histograms {
    fn new(buses: Vec<String>) -> Self {
        let recorder = recorder();
        let register = |bus: &String| {
            HISTOGRAMS.map(|(name, help)| {
                let key = key(name, &[("bus", bus)]);
                recorder.describe_histogram(key.name_shared(), None, help.into());
                recorder.register_histogram(&key, &METADATA)
            })
        };
        Self { handles: buses.iter().map(register).collect(), buses, recorder }
    }
}

#[derive(Default)]
pub struct Metrics {
    histograms: Mutex<Histograms>,
}

impl Metrics {
    /// Moves the workers' samples into the exporter's buckets. It must run every few seconds.
    pub fn collect_histograms(&self, running: &Running) -> PrometheusHandle {
        let mut histograms = self.histograms.lock().unwrap_or_else(PoisonError::into_inner);
        let names = || running.config.buses.iter().map(|bus| &bus.name);
        if !names().eq(&histograms.buses) {
            *histograms = Histograms::new(names().cloned().collect());
        }
        let mut recorded = false;
        for (bus, handles) in running.buses.iter().zip(&histograms.handles) {
            let stats = &bus.mailbox.stats;
            for (samples, handle) in [&stats.flush_time, &stats.latency].into_iter().zip(handles) {
                for (mean, count) in samples.drain() {
                    handle.record_many(mean, count);
                    recorded = true;
                }
            }
        }
        let handle = histograms.recorder.handle();
        if recorded {
            handle.run_upkeep();
        }
        handle
    }

    pub fn render(&self, status: &Status, running: &Running) -> String {
        let scrape = Scrape(recorder());
        scrape.put(
            "build_info",
            "Always 1; the label has the version.",
            &[("version", status.version)],
            1.0,
        );
        scrape.put_all(GATEWAY, &[], status);
        for input in &status.inputs {
            let protocol = ("protocol", input.protocol.key);
            scrape.put("packets_total", "Datagrams received.", &[protocol], input.packets as f64);
            for (reason, &count) in &input.dropped {
                let help = "Datagrams that had no effect, by reason.";
                scrape.put(
                    "packets_dropped_total",
                    help,
                    &[protocol, ("reason", reason)],
                    count as f64,
                );
            }
        }
        for universe in &status.universes {
            let id = ("universe", &*universe.id.to_string());
            scrape.put_all(UNIVERSE, &[id], universe);
            for protocol in status.inputs.iter().map(|input| input.protocol) {
                let count =
                    universe.sources.iter().filter(|source| source.protocol == protocol).count();
                scrape.put(
                    "universe_sources",
                    "Sources that are heard.",
                    &[id, ("protocol", protocol.key)],
                    count as f64,
                );
            }
        }
        for supply in &status.supplies {
            scrape.put_all(SUPPLY, &[("supply", &supply.name)], supply);
        }
        for bus in &status.buses {
            let name = ("bus", bus.name.as_str());
            scrape.put_all(BUS, &[name], bus);
            if bus.kind == BusKind::OneWire {
                let help = "Wakes in which the chip may have lit at full before its level arrived.";
                scrape.put("flashes_total", help, &[name], bus.flashes as f64);
            }
            for chip in &bus.chips {
                scrape.put_led_faults(&bus.name, chip);
            }
            for chip in bus.chips.iter().filter(|_| bus.kind.carries_answers()) {
                let up = bus.fault.is_none() && chip.fault.is_none();
                scrape.put(
                    "chip_up",
                    "1 while the chip answers.",
                    &[name, ("chip", &chip.name)],
                    up.into(),
                );
            }
        }
        scrape.0.handle().render() + &self.collect_histograms(running).render()
    }
}

//! The configuration file: its schema, its validation, and safe editing and saving.

mod advice;
pub mod csv;
pub mod edit;
pub mod file;
mod inputs;
pub mod keys;
mod problem;
mod reader;
mod rig;
mod rows;
pub mod setup;
#[cfg(test)]
mod tests;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

pub use problem::{Problem, Problems};
pub use reader::unknown;

use self::reader::Reader;
use crate::chip::Chip;
use crate::index::{BusIndex, ChipIndex, IndexVec, UniverseIndex};
use crate::input::Listen;
use crate::merge::{Rules, UniverseSettings};
use crate::patch::{Row, Table};
use crate::rig::{Bus, Timing};
use crate::setting::Values;

/// The format version that this build reads and writes.
pub const VERSION: i64 = 1;
/// Where the page listens unless the file says otherwise.
pub const DEFAULT_HTTP: &str = "127.0.0.1:8080";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Http {
    pub listen: SocketAddr,
    pub require_password: bool,
}

/// A configuration that has passed every check.
#[derive(Debug)]
pub struct Config {
    pub node_name: Option<String>,
    pub http: Http,
    pub listen: Listen,
    pub remote_programming: bool,
    pub ports_per_reply: usize,
    pub rules: Rules,
    pub timing: Timing,
    pub universes: IndexVec<UniverseIndex, UniverseSettings>,
    pub buses: IndexVec<BusIndex, Arc<Bus>>,
    /// The worst-case wire time of a frame on each bus.
    pub worst_flush: IndexVec<BusIndex, Duration>,
    pub rows: Vec<Row>,
    pub table: Arc<Table>,
    pub warnings: Vec<Problem>,
}

impl Config {
    /// Checks the whole text, and reports every mistake in it.
    pub fn parse(text: &str) -> Result<Self, Problems> {
        if text.len() > crate::text::MAX_BYTES {
            return Err(Problem::new(None, crate::text::TOO_LARGE).into());
        }
        let root = reader::parse(text)?;
        let reader = &Reader::new(text, &root)?;
        let (_, node) = reader.section("node");
        let (http_entry, http) = reader.section("http");
        let (artnet, sacn) = (reader.section("artnet"), reader.section("sacn"));
        let timing = timing(&reader.section("output").1);
        let http = Http {
            listen: inputs::address(http_entry, &http, DEFAULT_HTTP)
                .unwrap_or(([127, 0, 0, 1], 0).into()),
            require_password: http.flag("require_password"),
        };
        let listen = inputs::listen(&artnet, &sacn);
        let ports_per_reply = artnet.1.integer("ports_per_reply").unwrap_or(1);
        let universes = inputs::universes(reader, &listen, ports_per_reply);
        let rig = rig::read(reader);
        let rows = rows::read(reader, &universes, &rig);
        let worst_flush = rig.buses.iter().map(|bus| advice::on_bus(bus, timing)).collect();
        let warnings = reader.finish()?;
        let buses: IndexVec<_, _> = rig.buses.into_iter().map(|(_, bus)| Arc::new(bus)).collect();
        Ok(Self {
            node_name: node.text("name").filter(|name| !name.is_empty()).map(str::to_owned),
            http,
            listen,
            remote_programming: artnet.1.flag("remote_programming"),
            ports_per_reply,
            rules: Rules {
                sampling: sacn.1.flag("sampling"),
                freeze: sacn.1.text("on_sync_loss") == Some("freeze"),
                loss_at_start: !timing.hold_at_start,
            },
            timing,
            table: Arc::new(Table::compile(&rows, universes.len(), buses.len())),
            universes: universes.into(),
            buses,
            worst_flush,
            rows,
            warnings,
        })
    }

    /// Every chip, with where it is.
    pub fn chips(&self) -> impl Iterator<Item = (BusIndex, ChipIndex, &Chip)> {
        let buses = self.buses.iter_enumerated();
        buses.flat_map(|(b, bus)| bus.chips.iter_enumerated().map(move |(n, chip)| (b, n, chip)))
    }

    /// The settings in which this differs from `running`, and that only a restart applies.
    pub fn needs_restart(&self, running: (&Http, &Listen)) -> Vec<&'static str> {
        let ((http, listen), new) = (running, &self.listen);
        let differences = [
            ("http.listen", http.listen != self.http.listen),
            ("http.require_password", http.require_password != self.http.require_password),
            ("artnet.enabled", listen.artnet.is_some() != new.artnet.is_some()),
            ("artnet.listen", listen.artnet.zip(new.artnet).is_some_and(|(old, new)| old != new)),
            ("sacn.enabled", listen.sacn.is_some() != new.sacn.is_some()),
            ("sacn.listen", listen.sacn.zip(new.sacn).is_some_and(|(old, new)| old != new)),
            ("sacn.interfaces", listen.interfaces != new.interfaces),
            ("sacn.ipv6", listen.ipv6 != new.ipv6),
        ];
        differences.into_iter().filter(|(_, differs)| *differs).map(|(name, _)| name).collect()
    }
}

fn timing(values: &Values) -> Timing {
    let time =
        |key| values.number(key).map(|ms| Duration::from_micros((ms * 1000.0).round() as u64));
    Timing {
        deadline: time("deadline_ms").unwrap_or(Duration::MAX),
        coalesce: time("coalesce_ms").unwrap_or_default(),
        refresh: time("refresh_ms").filter(|period| !period.is_zero()),
        hold_at_start: values.text("on_start") == Some("hold"),
        hold_at_exit: values.text("on_exit") == Some("hold"),
        realtime_priority: values.integer("realtime_priority"),
    }
}

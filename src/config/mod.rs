//! The configuration file: its schema, its validation, and safe editing and saving.

mod advice;
mod buses;
pub mod csv;
pub mod edit;
pub mod file;
pub mod keys;
mod problem;
mod reader;
mod rig;
mod rows;
#[cfg(test)]
mod schema_tests;
mod sections;
pub mod setup;
#[cfg(test)]
mod tests;
mod universes;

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
    pub universes: IndexVec<UniverseIndex, Arc<UniverseSettings>>,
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
        let sections = sections::read(reader)?;
        let universes = universes::read(reader, &sections.listen, sections.ports_per_reply);
        let rig = rig::read(reader);
        let rows = rows::read(reader, &universes, &rig);
        let worst_flush =
            rig.buses.iter().map(|draft| advice::on_bus(draft, sections.timing)).collect();
        let warnings = reader.finish()?;
        let buses: IndexVec<_, _> =
            rig.buses.into_iter().map(|draft| Arc::new(draft.bus)).collect();
        Ok(Self {
            node_name: sections.node_name,
            http: sections.http,
            listen: sections.listen,
            remote_programming: sections.remote_programming,
            ports_per_reply: sections.ports_per_reply,
            rules: sections.rules,
            timing: sections.timing,
            table: Arc::new(Table::compile(&rows, universes.len(), buses.len())),
            universes: universes.into_iter().map(Arc::new).collect(),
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

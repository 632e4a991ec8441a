//! The configuration file: its schema, its validation, and safe editing and saving.

mod advice;
mod buses;
pub mod csv;
mod ddp;
pub mod edit;
pub mod file;
mod inputs;
pub mod keys;
mod matching;
pub mod merge_edits;
pub mod plan;
pub mod player;
mod player_keys;
mod power;
mod problem;
mod reader;
pub mod record;
mod rig;
mod rows;
#[cfg(test)]
mod schema_tests;
mod sections;
pub mod setup;
pub mod syntax;
#[cfg(test)]
mod tests;
mod universes;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

pub use problem::{Problem, Problems};
pub use reader::unknown;
pub use rows::numbers;

use self::player::PlayerSettings;
use self::reader::Reader;
use crate::hardware::chip::Chip;
use crate::hardware::power::Supply;
use crate::hardware::rig::{Bus, Timing};
use crate::input::artnet::NodeSettings;
use crate::input::description::Decoder;
use crate::input::{Listen, PerProtocol, Protocol};
use crate::merge::{Rules, UniverseSettings};
use crate::model::index::{BusIndex, ChipIndex, IndexVec, SupplyIndex, UniverseIndex};
use crate::patch::{Row, Table};

/// The format version that this build reads and writes.
pub const VERSION: i64 = 1;
/// Where the page listens unless the file says otherwise.
pub const DEFAULT_HTTP: &str = "127.0.0.1:8080";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Http {
    pub listen: SocketAddr,
    pub require_password: bool,
}

impl Http {
    pub fn needs_password(self) -> bool {
        self.require_password || !self.listen.ip().is_loopback()
    }
}

/// A configuration that has passed every check.
#[derive(Debug)]
pub struct Config {
    pub node_name: Option<String>,
    pub mdns: bool,
    pub http: Http,
    pub listen: Listen,
    pub decoders: PerProtocol<Arc<dyn Decoder>>,
    pub artnet: NodeSettings,
    pub rules: Rules,
    pub timing: Timing,
    pub universes: IndexVec<UniverseIndex, Arc<UniverseSettings>>,
    pub buses: IndexVec<BusIndex, Arc<Bus>>,
    pub supplies: IndexVec<SupplyIndex, Supply>,
    /// The worst-case wire time of a frame on each bus.
    pub worst_flush: IndexVec<BusIndex, Duration>,
    pub rows: Vec<Row>,
    pub table: Arc<Table>,
    pub player: PlayerSettings,
    pub warnings: Vec<Problem>,
}

impl Config {
    /// Checks the whole text, and reports every mistake in it.
    pub fn parse(text: &str) -> Result<Self, Problems> {
        let document = syntax::parse(text)?;
        let reader = &Reader::new(text, &document.root)?;
        let sections = sections::read(reader)?;
        let mut universes = universes::read(reader);
        let inputs = inputs::read(reader, &mut universes)?;
        let mut universes = universes::finish(universes, &inputs.listen);
        let mut rig = rig::read(reader);
        let rows = rows::read(reader, &universes, &rig);
        rig.mark_unpatched(&rows);
        universes::mark_pairs(&mut universes, &rows);
        if let Some(map) = inputs.decoders[Protocol::Ddp].buffer() {
            ddp::warn(reader, map, &universes, &rows);
        }
        let worst_flush =
            rig.buses.iter().map(|draft| advice::on_bus(draft, sections.timing)).collect();
        let wired: Vec<_> = rig.buses.iter().map(|draft| &draft.bus).collect();
        let player = player::read(reader, &universes, &wired, &rows)?;
        let mut warnings = reader.finish()?;
        rows::fill_in_numbers(&mut warnings, &rows);
        let buses: IndexVec<_, _> =
            rig.buses.into_iter().map(|draft| Arc::new(draft.bus)).collect();
        let supplies = rig.supplies;
        // The patch is compiled in the memory that this frees.
        drop(document);
        Ok(Self {
            node_name: sections.node_name,
            mdns: sections.mdns,
            http: sections.http,
            listen: inputs.listen,
            decoders: inputs.decoders,
            artnet: inputs.artnet,
            rules: Rules {
                sampling: inputs.sampling,
                freeze: inputs.freeze,
                loss_at_start: !sections.timing.hold_at_start,
            },
            timing: sections.timing,
            table: Arc::new(Table::compile(&rows, universes.len(), buses.len())),
            universes: universes.into_iter().map(Arc::new).collect(),
            buses,
            supplies,
            worst_flush,
            rows,
            player,
            warnings,
        })
    }

    /// The universes' ids, from the lowest.
    pub fn universe_ids(&self) -> Vec<u32> {
        let mut ids: Vec<_> = self.universes.iter().map(|universe| universe.id).collect();
        ids.sort_unstable();
        ids
    }

    /// Every chip, with where it is.
    pub fn chips(&self) -> impl Iterator<Item = (BusIndex, ChipIndex, &Chip)> {
        let buses = self.buses.iter_enumerated();
        buses.flat_map(|(b, bus)| bus.chips.iter_enumerated().map(move |(n, chip)| (b, n, chip)))
    }

    /// The settings in which this differs from `running`, and that only a restart applies.
    pub fn needs_restart(&self, running: (&Http, &Listen)) -> Vec<&'static str> {
        let (http, listen) = running;
        let mut names = Vec::new();
        if http.listen != self.http.listen {
            names.push("http.listen");
        }
        if http.require_password != self.http.require_password {
            names.push("http.require_password");
        }
        names.extend(listen.differences(&self.listen));
        names
    }
}

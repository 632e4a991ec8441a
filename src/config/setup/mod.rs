//! The file's tables as plain data, for the page's forms and for CSV.

pub mod difference;
mod request;
mod schema;

use super::record::Record;
pub use request::Rows;
use serde::Serialize;

use super::syntax::{self, Document, Node};
use super::{Problem, Problems};
use crate::input::{PerProtocol, Protocol};
use crate::model::setting::Value;

/// The configuration's tables. In a change, a table or list that is left out stays as it is.
#[derive(Debug, Default, Clone, PartialEq, Serialize)]
pub struct Setup {
    pub node: Option<Record>,
    pub http: Option<Record>,
    #[serde(flatten)]
    pub protocols: ProtocolTables,
    pub output: Option<Record>,
    pub universe: Option<Vec<Record>>,
    pub bus: Option<Vec<Record>>,
    pub supply: Option<Vec<Record>>,
    pub chip: Option<Vec<Record>>,
    pub patch: Option<Vec<Record>>,
    pub timetable: Option<Record>,
    pub look: Option<Vec<Record>>,
    pub period: Option<Vec<Record>>,
    pub trigger: Option<Vec<Record>>,
}

/// Each protocol's table, under its name.
#[derive(Debug, Default, Clone, PartialEq, Serialize)]
pub struct ProtocolTables(PerProtocol<Option<Record>>);

fn record(node: &Node) -> Option<Record> {
    let pairs = node.as_table()?.pairs.iter();
    pairs.map(|pair| Some((pair.key.to_string(), pair.node.to_value()?))).collect()
}

fn shapeless(name: &str) -> Problems {
    let message = format!("{name} is not laid out as ledgate expects: run ledgate check");
    Problem::new(None, message).into()
}

/// A single-bracket table, which is empty if it is left out.
pub(super) fn section(document: &Document, name: &str) -> Result<Record, Problems> {
    let Some(node) = document.root.get(name) else { return Ok(Record::new()) };
    record(node).ok_or_else(|| shapeless(name))
}

/// The double-bracket tables of one name.
pub(super) fn list(document: &Document, name: &str) -> Result<Vec<Record>, Problems> {
    let Some(node) = document.root.get(name) else { return Ok(Vec::new()) };
    let records = node.as_list().and_then(|rows| rows.iter().map(record).collect());
    records.ok_or_else(|| shapeless(name))
}

impl Setup {
    /// Reads every table of a text, without judging its keys.
    pub fn parse(text: &str) -> Result<Self, Problems> {
        let document = syntax::parse(text)?;
        let section = |name| section(&document, name).map(Some);
        let list = |name| list(&document, name).map(Some);
        let mut protocols = ProtocolTables::default();
        for protocol in Protocol::ALL {
            protocols.0[protocol] = section(protocol.description().key)?;
        }
        Ok(Self {
            node: section("node")?,
            http: section("http")?,
            protocols,
            output: section("output")?,
            universe: list("universe")?,
            bus: list("bus")?,
            supply: list("supply")?,
            chip: list("chip")?,
            patch: list("patch")?,
            timetable: section("timetable")?,
            look: list("look")?,
            period: list("period")?,
            trigger: list("trigger")?,
        })
    }

    pub fn sections(&self) -> Vec<(&'static str, Option<&Record>)> {
        let mut sections = vec![("node", self.node.as_ref()), ("http", self.http.as_ref())];
        for (protocol, table) in self.protocols.0.iter() {
            sections.push((protocol.description().key, table.as_ref()));
        }
        sections.push(("output", self.output.as_ref()));
        sections.push(("timetable", self.timetable.as_ref()));
        sections
    }

    pub fn lists(&self) -> [(&'static str, Option<&[Record]>); 8] {
        let Self { universe, bus, supply, chip, patch, look, period, trigger, .. } = self;
        [
            ("universe", universe),
            ("bus", bus),
            ("supply", supply),
            ("chip", chip),
            ("patch", patch),
            ("look", look),
            ("period", period),
            ("trigger", trigger),
        ]
        .map(|(name, records)| (name, records.as_deref()))
    }

    pub fn protocol_mut(&mut self, protocol: Protocol) -> &mut Record {
        self.protocols.0[protocol].get_or_insert_default()
    }

    /// The universe with this id.
    pub fn universe_mut(&mut self, id: u32) -> Option<&mut Record> {
        let id = Value::Integer(id.into());
        self.universe.as_mut()?.iter_mut().find(|record| record.get("id") == Some(&id))
    }
}

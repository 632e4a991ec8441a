//! The file's tables as plain data, for the page's forms and for CSV.

pub mod difference;
mod record;

use std::fmt;

pub use record::{MAX_KEYS, Record};
use serde::de::{self, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use utoipa::ToSchema;

use super::keys::MAX_PATCH_ROWS;
use super::syntax::{self, Document, Node};
use super::{Problem, Problems};
use crate::setting::Value;

/// The configuration's tables. In a change, a table or list that is left out stays as it is.
#[derive(Debug, Default, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Setup {
    #[schema(value_type = Option<BTreeMap<String, Value>>)]
    pub node: Option<Record>,
    #[schema(value_type = Option<BTreeMap<String, Value>>)]
    pub http: Option<Record>,
    #[schema(value_type = Option<BTreeMap<String, Value>>)]
    pub artnet: Option<Record>,
    #[schema(value_type = Option<BTreeMap<String, Value>>)]
    pub sacn: Option<Record>,
    #[schema(value_type = Option<BTreeMap<String, Value>>)]
    pub output: Option<Record>,
    #[serde(default, deserialize_with = "rows")]
    #[schema(value_type = Option<Vec<BTreeMap<String, Value>>>)]
    pub universe: Option<Vec<Record>>,
    #[serde(default, deserialize_with = "rows")]
    #[schema(value_type = Option<Vec<BTreeMap<String, Value>>>)]
    pub bus: Option<Vec<Record>>,
    #[serde(default, deserialize_with = "rows")]
    #[schema(value_type = Option<Vec<BTreeMap<String, Value>>>)]
    pub chip: Option<Vec<Record>>,
    #[serde(default, deserialize_with = "rows")]
    #[schema(value_type = Option<Vec<BTreeMap<String, Value>>>)]
    pub patch: Option<Vec<Record>>,
}

/// Reads a request's list, and stops at the first row past the longest list's limit.
fn rows<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Vec<Record>>, D::Error> {
    deserializer.deserialize_any(RowsVisitor)
}

struct RowsVisitor;

impl<'de> Visitor<'de> for RowsVisitor {
    type Value = Option<Vec<Record>>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of tables")
    }

    fn visit_unit<E>(self) -> Result<Self::Value, E> {
        Ok(None)
    }

    fn visit_seq<S: SeqAccess<'de>>(self, mut items: S) -> Result<Self::Value, S::Error> {
        let mut rows = Vec::new();
        while let Some(row) = items.next_element()? {
            if rows.len() == MAX_PATCH_ROWS {
                let message = format!("there are more rows than the limit of {MAX_PATCH_ROWS}");
                return Err(de::Error::custom(message));
            }
            rows.push(row);
        }
        Ok(Some(rows))
    }
}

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
        Ok(Self {
            node: section("node")?,
            http: section("http")?,
            artnet: section("artnet")?,
            sacn: section("sacn")?,
            output: section("output")?,
            universe: list("universe")?,
            bus: list("bus")?,
            chip: list("chip")?,
            patch: list("patch")?,
        })
    }

    pub fn sections(&self) -> [(&'static str, Option<&Record>); 5] {
        let Self { node, http, artnet, sacn, output, .. } = self;
        [("node", node), ("http", http), ("artnet", artnet), ("sacn", sacn), ("output", output)]
            .map(|(name, record)| (name, record.as_ref()))
    }

    pub fn lists(&self) -> [(&'static str, Option<&[Record]>); 4] {
        let Self { universe, bus, chip, patch, .. } = self;
        [("universe", universe), ("bus", bus), ("chip", chip), ("patch", patch)]
            .map(|(name, records)| (name, records.as_deref()))
    }

    /// The universe with this id.
    pub fn universe_mut(&mut self, id: u32) -> Option<&mut Record> {
        let id = Value::Integer(id.into());
        self.universe.as_mut()?.iter_mut().find(|record| record.get("id") == Some(&id))
    }
}

//! Reads a [`Setup`] from a request, refusing what is too large before building it.

use std::fmt;

use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::Setup;
use crate::config::keys::{self, MAX_PATCH_ROWS};
use crate::config::record::Record;
use crate::config::unknown;
use crate::input::Protocol;

/// This is written by hand, because serde would hold the whole body in memory for a flattened
/// field.
impl<'de> Deserialize<'de> for Setup {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(SetupVisitor)
    }
}

struct SetupVisitor;

impl<'de> Visitor<'de> for SetupVisitor {
    type Value = Setup;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the configuration's tables")
    }

    fn visit_map<M: MapAccess<'de>>(self, mut tables: M) -> Result<Setup, M::Error> {
        let mut setup = Setup::default();
        let mut seen = Vec::new();
        while let Some(name) = tables.next_key::<String>()? {
            if seen.contains(&name) {
                return Err(de::Error::custom(format!("{name} is given twice")));
            }
            match name.as_str() {
                "node" => setup.node = tables.next_value()?,
                "http" => setup.http = tables.next_value()?,
                "output" => setup.output = tables.next_value()?,
                "universe" => setup.universe = tables.next_value::<Rows>()?.0,
                "bus" => setup.bus = tables.next_value::<Rows>()?.0,
                "supply" => setup.supply = tables.next_value::<Rows>()?.0,
                "chip" => setup.chip = tables.next_value::<Rows>()?.0,
                "patch" => setup.patch = tables.next_value::<Rows>()?.0,
                "timetable" => setup.timetable = tables.next_value()?,
                "look" => setup.look = tables.next_value::<Rows>()?.0,
                "period" => setup.period = tables.next_value::<Rows>()?.0,
                "trigger" => setup.trigger = tables.next_value::<Rows>()?.0,
                other => setup.protocols.0[protocol_named(other)?] = tables.next_value()?,
            }
            seen.push(name);
        }
        Ok(setup)
    }
}

fn protocol_named<E: de::Error>(name: &str) -> Result<Protocol, E> {
    Protocol::ALL.into_iter().find(|protocol| protocol.key == name).ok_or_else(|| {
        let known: Vec<_> = keys::tables().map(|(name, _)| name).collect();
        E::custom(unknown("table", name, &known))
    })
}

/// A list of tables. Reading it fails at the first row past the longest list's limit.
pub struct Rows(pub Option<Vec<Record>>);

impl<'de> Deserialize<'de> for Rows {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(RowsVisitor).map(Self)
    }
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

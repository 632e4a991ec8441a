//! Tells the page which keys, buses and models there are, so that the page needs no list of its
//! own.

use std::collections::BTreeMap;

use axum::Extension;
use axum::response::IntoResponse;
use serde::Serialize;
use utoipa::ToSchema;

use super::AdminState;
use super::shared_answers::{JsonBytes, Kept};
use crate::config::{keys, plan};
use crate::hardware::bus::{BusKind, Device};
use crate::hardware::chip::{Attachment, MODELS, Model, is_reserved_by_i2c};
use crate::input::Protocol;
use crate::model::setting::{Key, Kind};
use crate::model::titles::title;

#[derive(Serialize, ToSchema)]
pub struct Catalog {
    /// The keys of each table. A bus has its kind's keys too, and a chip its model's.
    #[schema(value_type = BTreeMap<String, Vec<KeyEntry>>)]
    tables: BTreeMap<&'static str, Vec<KeyEntry>>,
    /// The title of each table, and of each value that a key may be chosen from.
    #[schema(value_type = BTreeMap<String, String>)]
    titles: BTreeMap<&'static str, String>,
    bus_kinds: Vec<KindEntry>,
    models: Vec<ModelEntry>,
    protocols: Vec<ProtocolEntry>,
}

#[derive(Serialize, ToSchema)]
struct KeyEntry {
    #[serde(flatten)]
    key: Key,
    /// What a form calls the key.
    title: String,
}

#[derive(Serialize, ToSchema)]
struct ProtocolEntry {
    /// The protocol's table has this name too.
    name: Protocol,
    title: &'static str,
    /// Set if a universe gives its number in this protocol, under the protocol's name.
    lowest_number: Option<u32>,
    multicast: bool,
}

#[derive(Serialize, ToSchema)]
struct KindEntry {
    name: &'static str,
    title: String,
    /// The kind of Linux device that the bus's `device` names.
    device: Device,
    keys: Vec<KeyEntry>,
}

#[derive(Serialize, ToSchema)]
struct ModelEntry {
    name: &'static str,
    title: &'static str,
    /// The outputs of one chip with its usual settings. Not set for a strip.
    outputs: Option<usize>,
    /// For each kind of bus that the model works on, the settings of its address pins.
    #[schema(value_type = BTreeMap<String, Vec<u32>>)]
    addresses: BTreeMap<&'static str, Vec<u8>>,
    /// The address on the wire for each of its settings on I2C.
    #[schema(value_type = Vec<u32>)]
    i2c_addresses: Vec<u8>,
    /// The keys to ask for when such a chip is added, since their defaults may do harm.
    #[schema(value_type = Vec<String>)]
    asks: &'static [&'static str],
    keys: Vec<KeyEntry>,
}

/// The keys of the configuration, the kinds of bus, the chip models and the protocols.
#[utoipa::path(
    get,
    path = "/api/v1/catalog",
    responses((status = 200, description = "The catalog", body = Catalog)),
)]
pub async fn catalog(admin: AdminState) -> impl IntoResponse {
    (Extension(Kept), admin.answers.catalog.get_or_init(|| JsonBytes::of(&collect())).clone())
}

fn entries(keys: &[Key]) -> Vec<KeyEntry> {
    keys.iter().map(|&key| KeyEntry { key, title: title(key.name) }).collect()
}

fn titles() -> BTreeMap<&'static str, String> {
    let mut names: Vec<_> = keys::tables().map(|(name, _)| name).collect();
    let of_models = MODELS.iter().map(|model| model.keys);
    let mut titles = BTreeMap::new();
    for key in keys::tables().map(|(_, keys)| keys).chain(of_models).flatten() {
        match key.kind {
            // A colour order is an abbreviation.
            Kind::Choice { options } if key.name.ends_with("order") => {
                titles.extend(options.iter().map(|&order| (order, order.to_uppercase())));
            }
            Kind::Choice { options } => names.extend(options),
            _ => {}
        }
    }
    titles.extend(names.into_iter().map(|name| (name, title(name))));
    titles
}

/// A model's addresses, with those that I2C reserves at the end.
fn best_first(on: &Attachment) -> impl Iterator<Item = u8> {
    let mut addresses: Vec<_> = on.usable_addresses().collect();
    addresses.sort_by_key(|&address| on.kind == BusKind::I2c && is_reserved_by_i2c(address));
    addresses.into_iter()
}

fn collect() -> Catalog {
    let kind = |kind: BusKind| KindEntry {
        name: kind.name(),
        device: kind.device(),
        title: title(kind.name()),
        keys: entries(keys::of_bus(kind)),
    };
    let model = |model: &&'static Model| {
        let addresses = model
            .buses
            .iter()
            .map(|on| (on.kind.name(), best_first(on).map(|address| on.number(address)).collect()));
        let mut i2c_addresses = Vec::new();
        if let Some(on) = model.on(BusKind::I2c) {
            i2c_addresses.extend(best_first(on));
        }
        ModelEntry {
            name: model.name,
            title: model.title,
            outputs: plan::outputs_of(model),
            addresses: addresses.collect(),
            i2c_addresses,
            asks: model.asks,
            keys: entries(model.keys),
        }
    };
    let protocol = |protocol: Protocol| ProtocolEntry {
        name: protocol,
        title: protocol.title,
        lowest_number: protocol.numbering.as_ref().map(|numbering| numbering.lowest),
        multicast: protocol.multicast.is_some(),
    };
    Catalog {
        tables: keys::tables().map(|(name, keys)| (name, entries(keys))).collect(),
        titles: titles(),
        bus_kinds: BusKind::ALL.map(kind).into(),
        models: MODELS.iter().map(model).collect(),
        protocols: Protocol::ALL.map(protocol).into(),
    }
}

#[test]
fn a_protocol_has_one_title() {
    for protocol in Protocol::ALL {
        assert_eq!(title(protocol.key), protocol.title);
    }
}

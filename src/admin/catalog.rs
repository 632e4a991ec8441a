//! Tells the page which keys, buses and models there are, so that the page needs no list of its
//! own.

use std::collections::BTreeMap;

use axum::Extension;
use axum::response::IntoResponse;
use serde::Serialize;
use utoipa::ToSchema;

use super::AdminState;
use super::shared_answers::{JsonBytes, Kept};
use crate::config::keys;
use crate::hardware::bus::{BusKind, Device};
use crate::hardware::chip::{MODELS, Model};
use crate::input::Protocol;
use crate::model::setting::Key;

#[derive(Serialize, ToSchema)]
pub struct Catalog {
    /// The keys of each table. A bus has its kind's keys too, and a chip its model's.
    #[schema(value_type = BTreeMap<String, Vec<Key>>)]
    tables: BTreeMap<&'static str, &'static [Key]>,
    bus_kinds: Vec<KindEntry>,
    models: Vec<ModelEntry>,
    protocols: Vec<ProtocolEntry>,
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
    /// The kind of Linux device that the bus's `device` names.
    device: Device,
    #[schema(value_type = Vec<Key>)]
    keys: &'static [Key],
}

#[derive(Serialize, ToSchema)]
struct ModelEntry {
    name: &'static str,
    title: &'static str,
    /// For each kind of bus that the model works on, the settings of its address pins.
    #[schema(value_type = BTreeMap<String, Vec<u32>>)]
    addresses: BTreeMap<&'static str, Vec<u8>>,
    /// The address on the wire for each of its settings on I2C.
    #[schema(value_type = Vec<u32>)]
    i2c_addresses: Vec<u8>,
    #[schema(value_type = Vec<Key>)]
    keys: &'static [Key],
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

fn collect() -> Catalog {
    let kind = |kind: BusKind| KindEntry {
        name: kind.name(),
        device: kind.device(),
        keys: keys::of_bus(kind),
    };
    let model = |model: &&'static Model| {
        let addresses = model.buses.iter().map(|on| {
            (on.kind.name(), on.usable_addresses().map(|address| on.number(address)).collect())
        });
        let mut i2c_addresses = Vec::new();
        if let Some(on) = model.on(BusKind::I2c) {
            i2c_addresses.extend(on.usable_addresses());
        }
        ModelEntry {
            name: model.name,
            title: model.title,
            addresses: addresses.collect(),
            i2c_addresses,
            keys: model.keys,
        }
    };
    let protocol = |protocol: Protocol| ProtocolEntry {
        name: protocol,
        title: protocol.title,
        lowest_number: protocol.numbering.as_ref().map(|numbering| numbering.lowest),
        multicast: protocol.multicast.is_some(),
    };
    Catalog {
        tables: keys::tables().collect(),
        bus_kinds: BusKind::ALL.map(kind).into(),
        models: MODELS.iter().map(model).collect(),
        protocols: Protocol::ALL.map(protocol).into(),
    }
}

//! Describes the tables to OpenAPI, from the same keys that validate them.

use std::collections::BTreeMap;

use serde_json::{Value as Json, json};
use utoipa::openapi::RefOr;
use utoipa::openapi::schema::Schema;
use utoipa::{PartialSchema, ToSchema};

use super::Setup;
use crate::config::keys;
use crate::hardware::bus::BusKind;
use crate::hardware::chip::MODELS;
use crate::model::setting::{Key, Kind, MAX_TEXT};
use crate::model::titles::title;
use crate::model::words::capital;

fn of_kind(kind: Kind) -> Json {
    let number = |min: f64, max: f64| json!({ "type": "number", "minimum": min, "maximum": max });
    let list = |items: Json| json!({ "type": "array", "items": items });
    let text = json!({ "type": "string", "maxLength": MAX_TEXT });
    match kind {
        Kind::Flag => json!({ "type": "boolean" }),
        Kind::Integer { min, max } => json!({ "type": "integer", "minimum": min, "maximum": max }),
        Kind::Number { min, max } => number(min, max),
        Kind::PerColour { min, max, .. } => {
            json!({ "anyOf": [number(min, max), list(number(min, max))] })
        }
        Kind::Text => text,
        Kind::LongText => json!({ "type": "string" }),
        Kind::Hex => json!({ "type": "string", "pattern": "^([0-9A-Fa-f]{2})*$" }),
        Kind::Choice { options } => json!({ "type": "string", "enum": options }),
        Kind::TextList => list(text),
        Kind::NumberList { min, max } => list(number(min, max)),
        Kind::IntegerOrText => json!({ "anyOf": [{ "type": "integer" }, text] }),
    }
}

/// One form of a key, and the models or kinds of bus that have it. All have it if none is named.
struct Variant {
    key: Key,
    owners: Vec<&'static str>,
}

impl Variant {
    fn schema(&self) -> Json {
        let mut schema = of_kind(self.key.kind);
        schema["title"] = title(self.key.name).into();
        schema["description"] = match self.owners[..] {
            [] => self.key.help.into(),
            _ => format!("{} (for {})", self.key.help, self.owners.join(", ")).into(),
        };
        if let Some(default) = self.key.default_value() {
            schema["default"] = json!(default);
        }
        schema
    }
}

/// The keys that a table has only with some model or kind of bus.
fn further_keys(table: &str) -> Vec<(&'static str, &'static [Key])> {
    match table {
        "bus" => BusKind::ALL.map(|kind| (kind.name(), keys::of_bus(kind))).into(),
        "chip" => MODELS.iter().map(|model| (model.name, model.keys)).collect(),
        _ => Vec::new(),
    }
}

fn of_table(table: &str, common: &[Key]) -> Json {
    let mut by_name: BTreeMap<_, Vec<Variant>> = BTreeMap::new();
    for &key in common {
        by_name.insert(key.name, vec![Variant { key, owners: Vec::new() }]);
    }
    for (owner, keys) in further_keys(table) {
        for &key in keys {
            let variants = by_name.entry(key.name).or_default();
            match variants.iter_mut().find(|variant| variant.key == key) {
                Some(variant) => variant.owners.push(owner),
                None => variants.push(Variant { key, owners: vec![owner] }),
            }
        }
    }
    let mut properties = serde_json::Map::new();
    for (name, variants) in by_name {
        let schemas: Vec<_> = variants.iter().map(Variant::schema).collect();
        let schema =
            if let [only] = &schemas[..] { only.clone() } else { json!({ "anyOf": schemas }) };
        properties.insert(name.to_owned(), schema);
    }
    let required: Vec<_> = common.iter().filter(|key| key.required).map(|key| key.name).collect();
    json!({ "type": "object", "properties": properties, "required": required })
}

fn name_of(table: &str) -> String {
    format!("{}Table", capital(table))
}

fn typed(schema: Json) -> RefOr<Schema> {
    serde_json::from_value(schema).expect("each kind of key makes a valid schema")
}

impl PartialSchema for Setup {
    fn schema() -> RefOr<Schema> {
        let mut properties = serde_json::Map::new();
        for (table, _) in keys::tables() {
            let mut schema = json!({ "$ref": format!("#/components/schemas/{}", name_of(table)) });
            if let Some((_, most)) = keys::LISTS.iter().find(|(list, _)| *list == table) {
                schema = json!({ "type": "array", "items": schema, "maxItems": most });
            }
            properties.insert(table.to_owned(), json!({ "oneOf": [schema, { "type": "null" }] }));
        }
        let description = "The configuration's tables. In a change, a table or list that is left out stays as it is.";
        typed(json!({ "type": "object", "description": description, "properties": properties }))
    }
}

impl ToSchema for Setup {
    fn schemas(schemas: &mut Vec<(String, RefOr<Schema>)>) {
        for (table, keys) in keys::tables() {
            schemas.push((name_of(table), typed(of_table(table, keys))));
        }
    }
}

//! Every table's struct has its keys as fields, and can hold whatever they allow.

use super::keys::{self, LISTS};
use super::record::Record;
use super::setup::Setup;
use super::{Config, edit};
use crate::hardware::bus::BusKind;
use crate::hardware::chip::MODELS;
use crate::model::setting::{Key, Kind, MISMATCH, Value};

/// The ends of a key's range, or each of its forms.
fn samples(kind: Kind) -> Vec<Value> {
    match kind {
        Kind::Flag => vec![Value::Flag(true)],
        Kind::Integer { min, max } => vec![Value::Integer(min), Value::Integer(max)],
        Kind::Number { min, max } => vec![Value::Number(min), Value::Integer(max as i64)],
        Kind::PerColour { min, max, most } => {
            vec![Value::Number(max), Value::List(vec![Value::Number(min); most])]
        }
        Kind::Text | Kind::LongText | Kind::Hex => vec!["ab".into()],
        Kind::Choice { options } => options.iter().map(|&word| word.into()).collect(),
        Kind::TextList => vec![Value::List(vec!["ab".into()])],
        Kind::NumberList { min, max } => {
            vec![Value::List(vec![Value::Number(min), Value::Integer(max as i64)])]
        }
        Kind::IntegerOrText => vec![Value::Integer(i64::MIN), "ab".into()],
    }
}

/// Reads a table with each key in turn left out, refused, and at each of its samples.
fn try_each_key(table: &str, keys: &[Key], fixed: Option<(&str, &str)>) {
    let all_keys = || keys::of_table(table).iter().chain(keys);
    let required = all_keys().filter(|key| key.required);
    let mut base: Record =
        required.map(|key| (key.name.to_owned(), samples(key.kind).remove(0))).collect();
    base.extend(fixed.map(|(key, word)| (key.to_owned(), word.into())));
    for key in keys {
        let refused = Value::List(vec![Value::Flag(true)]);
        for value in samples(key.kind).into_iter().chain([refused]).map(Some).chain([None]) {
            let mut record = base.clone();
            record.remove(key.name);
            record.extend(value.map(|value| (key.name.to_owned(), value)));
            let is_list = LISTS.iter().any(|list| list.0 == table);
            let json = match is_list {
                true => serde_json::json!({ table: [record] }),
                false => serde_json::json!({ table: record }),
            };
            let setup: Setup = serde_json::from_value(json).unwrap();
            let text = edit::apply("version = 1\n", &setup).unwrap();
            let mistakes = Config::parse(&text).err().map(|problems| problems.in_file(table));
            assert!(!mistakes.as_ref().is_some_and(|m| m.contains(MISMATCH)), "{text}{mistakes:?}");
        }
    }
}

#[test]
fn every_struct_suits_its_keys() {
    for (table, keys) in keys::tables() {
        try_each_key(table, keys, None);
    }
    for kind in BusKind::ALL {
        try_each_key("bus", keys::of_bus(kind), Some(("kind", kind.name())));
    }
    for model in MODELS {
        try_each_key("chip", model.keys, Some(("model", model.name)));
    }
}

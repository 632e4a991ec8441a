//! Sets keys of one fixture, bus, chip, universe, supply or protocol.

use super::draft::{Draft, refusal, text_in};
use super::outputs::one_unit;
use super::request::SetKeys;
use crate::config::keys::MAX_KEYS;
use crate::config::record::Record;
use crate::config::rig::find_model;
use crate::config::{Problem, Problems, unknown};
use crate::input::Protocol;
use crate::model::setting::Value;
use crate::model::words::Quoted;

/// A table whose entries have names, and the keys of other tables that hold those names.
struct Named {
    table: &'static str,
    naming_key: &'static str,
    users: &'static [(&'static str, &'static str)],
}

const NAMED: [Named; 4] = [
    Named { table: "bus", naming_key: "name", users: &[("chip", "bus")] },
    Named { table: "chip", naming_key: "name", users: &[("patch", "chip")] },
    Named { table: "supply", naming_key: "name", users: &[("chip", "supply")] },
    Named {
        table: "universe",
        naming_key: "id",
        users: &[("patch", "universe"), ("patch", "master_universe"), ("trigger", "universe")],
    },
];

fn change(record: &mut Record, keys: impl IntoIterator<Item = (String, Option<Value>)>) {
    for (key, value) in keys {
        match value {
            Some(value) => record.insert(key, value),
            None => record.remove(&key),
        };
    }
}

/// The colours of one pixel, if a chip's keys make it a strip.
fn pixel_of(chip: &Record) -> Option<&'static str> {
    one_unit(find_model(text_in(chip, "model")?).ok()?, chip)?.pixel()
}

impl Draft {
    pub fn set(&mut self, SetKeys { fixture, table, name, keys }: SetKeys) -> Result<(), Problems> {
        let refuse = |words: String| Err(Problem::new(None, words).into());
        if keys.len() > MAX_KEYS {
            return refuse(format!("no table has more than {MAX_KEYS} keys"));
        }
        let protocol = Protocol::ALL.into_iter().find(|p| Some(p.key) == table.as_deref());
        if let (None, Some(protocol)) = (fixture, protocol) {
            change(self.protocol_table(protocol), keys);
            return Ok(());
        }
        let (table, name) = match (fixture, table, name) {
            (Some(number), None, None) => {
                // A fixture that an earlier edit added gets its number from a check.
                let index =
                    self.find(number).or_else(|_| self.check().and_then(|()| self.find(number)))?;
                change(self.row_mut(index), keys);
                return self.place_again(index);
            }
            (None, Some(table), Some(name)) => (table, name),
            _ => {
                return refuse(
                    "to set keys, give a fixture, or else a table and a name".to_owned(),
                );
            }
        };
        let Some(named) = NAMED.iter().find(|named| named.table == table) else {
            return refuse(unknown("table", &table, &NAMED.map(|named| named.table)));
        };
        let has_new_model = table == "chip" && keys.contains_key("model");
        if has_new_model {
            self.check()?;
        }
        let record = self.entry(named, &name)?;
        let old_name = record.get(named.naming_key).cloned();
        change(record, keys);
        let new_name = record.get(named.naming_key).cloned();
        if let Some(pixel) = has_new_model.then(|| pixel_of(record)).flatten() {
            self.recolour_strip(&name, pixel)?;
        }
        if let (Some(old), Some(new)) = (old_name, new_name) {
            self.follow_new_name(named, &old, &new);
        }
        Ok(())
    }

    fn entry(&mut self, named: &Named, name: &str) -> Result<&mut Record, Problems> {
        let Named { table, naming_key, .. } = *named;
        let has_name = |record: &Record| match record.get(naming_key) {
            Some(Value::Text(own)) => own == name,
            own => own.is_some_and(|id| id.to_string() == name),
        };
        let list = self.list(table);
        let index = list.iter().position(has_name).unwrap_or(list.len());
        if index == list.len() && table == "supply" {
            list.push([(naming_key.to_owned(), name.into())].into());
        }
        let words = || format!("there is no {table} {}: it may have been renamed", Quoted(name));
        list.get_mut(index).ok_or_else(|| refusal(table, naming_key, words()))
    }

    fn follow_new_name(&mut self, named: &Named, old: &Value, new: &Value) {
        for &(table, key) in named.users.iter().filter(|_| old != new) {
            for user in self.list(table).iter_mut().filter(|user| user.get(key) == Some(old)) {
                user.insert(key.to_owned(), new.clone());
            }
        }
    }
}

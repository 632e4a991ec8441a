//! The keys that one table gives, as plain data.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::config::keys::{self, MAX_KEYS};
use crate::model::setting::{Key, Value};

/// Keys that are left out have their defaults. A record is a sorted list, which takes half the
/// memory of a map. That matters because a change holds every row of the patch twice.
#[derive(Debug, Default, Clone, PartialEq)]
pub struct Record(Vec<(Cow<'static, str>, Value)>);

impl Record {
    pub fn new() -> Self {
        Self::default()
    }

    fn position(&self, key: &str) -> Result<usize, usize> {
        self.0.binary_search_by(|(name, _)| name.as_ref().cmp(key))
    }

    pub fn get(&self, key: &str) -> Option<&Value> {
        self.position(key).ok().map(|at| &self.0[at].1)
    }

    pub fn contains_key(&self, key: &str) -> bool {
        self.position(key).is_ok()
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(key, _)| key.as_ref())
    }

    /// A key's value, or else the default that `keys` give it.
    pub fn value_or_default(&self, name: &str, keys: &[Key]) -> Option<Value> {
        let default = || keys.iter().find(|key| key.name == name)?.default_value();
        self.get(name).cloned().or_else(default)
    }

    /// Whether two records mean different things by a key. A key that is left out stands for its
    /// default, and 2 is the same as 2.0.
    pub fn differs_in(&self, other: &Self, name: &str, keys: &[Key]) -> bool {
        if self.get(name) == other.get(name) {
            return false;
        }
        match (self.value_or_default(name, keys), other.value_or_default(name, keys)) {
            (Some(own), Some(other)) => !own.means(&other),
            (own, other) => own != other,
        }
    }

    /// The keys in which two records differ, in alphabetical order.
    pub fn differences<'a>(&'a self, other: &'a Self, keys: &[Key]) -> Vec<&'a str> {
        let mut names: Vec<_> = self.keys().chain(other.keys()).collect();
        names.sort_unstable();
        names.dedup();
        names.retain(|name| self.differs_in(other, name, keys));
        names
    }

    /// Returns the value that the key had.
    pub fn insert(&mut self, key: String, value: Value) -> Option<Value> {
        match self.position(&key) {
            Ok(at) => Some(std::mem::replace(&mut self.0[at].1, value)),
            Err(at) => {
                let key = keys::any_named(&key).map_or(key.into(), |known| known.name.into());
                self.0.reserve_exact(1);
                self.0.insert(at, (key, value));
                None
            }
        }
    }

    pub fn remove(&mut self, key: &str) -> Option<Value> {
        self.position(key).ok().map(|at| self.0.remove(at).1)
    }
}

#[cfg(test)]
impl std::ops::Index<&str> for Record {
    type Output = Value;

    fn index(&self, key: &str) -> &Value {
        self.get(key).unwrap()
    }
}

impl Extend<(String, Value)> for Record {
    fn extend<I: IntoIterator<Item = (String, Value)>>(&mut self, pairs: I) {
        for (key, value) in pairs {
            self.insert(key, value);
        }
    }
}

impl FromIterator<(String, Value)> for Record {
    fn from_iter<I: IntoIterator<Item = (String, Value)>>(pairs: I) -> Self {
        let mut record = Self::new();
        record.extend(pairs);
        record
    }
}

impl<const N: usize> From<[(String, Value); N]> for Record {
    fn from(pairs: [(String, Value); N]) -> Self {
        pairs.into_iter().collect()
    }
}

impl Serialize for Record {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(key, value)| (key, value)))
    }
}

impl<'de> Deserialize<'de> for Record {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(RecordVisitor)
    }
}

struct RecordVisitor;

impl<'de> Visitor<'de> for RecordVisitor {
    type Value = Record;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a table's keys and values")
    }

    fn visit_map<M: MapAccess<'de>>(self, mut map: M) -> Result<Record, M::Error> {
        let mut record = Record::new();
        while let Some((key, value)) = map.next_entry()? {
            record.insert(key, value);
            if record.len() > MAX_KEYS {
                return Err(de::Error::custom(format!("no table has more than {MAX_KEYS} keys")));
            }
        }
        Ok(record)
    }
}

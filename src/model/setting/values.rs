//! One table's checked values, and their way into a struct.
//!
//! The struct has one field for each of the table's keys, and no other. A field's type says what
//! becomes of a value that was refused, and has been reported:
//!
//! | Field | Left out | Refused |
//! |---|---|---|
//! | `T` | the default | the default |
//! | `Option<T>` | the default, or `None` | `None`, so that no other mistake is made up from it |
//! | [`Given<T>`] | the default, or `LeftOut` | `Refused` |

use std::fmt;
use std::marker::PhantomData;

use serde::de::value::{Error, MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeOwned, IntoDeserializer, Visitor};
use serde::{Deserialize, Deserializer, forward_to_deserialize_any};

use super::{Key, Refusal, Value, refuse};

/// The start of the message for a value that its key allows and its struct's field cannot hold.
pub const MISMATCH: &str = "ledgate has a bug, and cannot read this table";

/// What a table says of a key.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Given<T> {
    LeftOut,
    /// The table has a value that the key does not take.
    Refused,
    Value(T),
}

impl<T> Given<T> {
    pub fn is_left_out(&self) -> bool {
        matches!(self, Self::LeftOut)
    }

    pub fn is_refused(&self) -> bool {
        matches!(self, Self::Refused)
    }

    pub fn value(self) -> Option<T> {
        if let Self::Value(value) = self { Some(value) } else { None }
    }
}

/// The value of a key of [`Kind::PerColour`](super::Kind::PerColour).
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(untagged)]
pub enum PerColour {
    All(f64),
    Each([f64; 3]),
}

impl PerColour {
    pub fn red_green_blue(self) -> [f64; 3] {
        match self {
            Self::All(all) => [all; 3],
            Self::Each(each) => each,
        }
    }
}

/// The checked values of one table.
#[derive(Debug, Default, Clone, PartialEq)]
pub struct Values(Vec<Cell>);

#[derive(Debug, Clone, PartialEq)]
struct Cell {
    key: &'static Key,
    /// What was given, or else the default.
    value: Option<Value>,
    refused: bool,
}

impl Values {
    /// Takes each key's value from `given`, or else its default.
    pub fn collect(keys: &'static [Key], mut given: impl FnMut(&Key) -> Given<Value>) -> Self {
        let cell = |key: &'static Key| {
            let given = given(key);
            let refused = given.is_refused();
            Cell { key, value: given.value().or_else(|| key.default_value()), refused }
        };
        Self(keys.iter().map(cell).collect())
    }

    /// Adds keys that this table cannot have, without values, for a struct that serves several.
    pub fn padded(mut self, keys: impl IntoIterator<Item = &'static Key>) -> Self {
        for key in keys {
            if self.0.iter().all(|cell| cell.key.name != key.name) {
                self.0.push(Cell { key, value: None, refused: false });
            }
        }
        self
    }

    pub fn lacks_a_required_key(&self) -> bool {
        self.0.iter().any(|cell| cell.key.required && cell.value.is_none())
    }

    /// These values, with every optional key at its default.
    pub fn required_only(&self) -> Self {
        let mut bare = self.clone();
        for cell in bare.0.iter_mut().filter(|cell| !cell.key.required) {
            cell.value = cell.key.default_value();
        }
        bare
    }

    /// Fills a struct. It fails only if the struct does not suit the keys, which a test rules out.
    pub fn read<T: DeserializeOwned>(&self) -> Result<T, Refusal> {
        T::deserialize(self).or_else(|error| refuse("", format!("{MISMATCH}: {error}")))
    }
}

impl<'de> Deserializer<'de> for &Values {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        Err(de::Error::custom("a table needs a struct with named fields, none of them flattened"))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let keys = self.0.iter().map(|cell| cell.key.name);
        debug_assert!(
            fields.len() == self.0.len() && keys.clone().all(|key| fields.contains(&key)),
            "{name} has the fields {fields:?}, but its keys are {:?}",
            keys.collect::<Vec<_>>()
        );
        let present = self.0.iter().filter(|cell| cell.value.is_some() || cell.refused);
        visitor.visit_map(MapDeserializer::new(present.map(|cell| {
            (cell.key.name, Field { value: cell.value.as_ref(), refused: cell.refused })
        })))
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

/// One value on its way into a field.
struct Field<'a> {
    value: Option<&'a Value>,
    refused: bool,
}

impl IntoDeserializer<'_> for Field<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de> Deserializer<'de> for Field<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.value {
            None => visitor.visit_unit(),
            Some(Value::Flag(flag)) => visitor.visit_bool(*flag),
            Some(Value::Integer(n)) => visitor.visit_i64(*n),
            Some(Value::Number(n)) => visitor.visit_f64(*n),
            Some(Value::Text(text)) => visitor.visit_str(text),
            Some(Value::List(list)) => {
                let items = list.iter().map(|item| Field { value: Some(item), refused: false });
                SeqDeserializer::new(items).deserialize_any(visitor)
            }
        }
    }

    /// A refused value comes as a unit, which is `None` to an `Option`.
    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.refused { visitor.visit_unit() } else { visitor.visit_some(self) }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        match self.value {
            Some(Value::Text(word)) => visitor.visit_enum(word.as_str().into_deserializer()),
            _ => self.deserialize_any(visitor),
        }
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf unit
        unit_struct newtype_struct seq tuple tuple_struct map struct identifier ignored_any
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Given<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_option(GivenVisitor(PhantomData))
    }
}

struct GivenVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for GivenVisitor<T> {
    type Value = Given<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a key's value")
    }

    fn visit_none<E>(self) -> Result<Given<T>, E> {
        Ok(Given::LeftOut)
    }

    fn visit_unit<E>(self) -> Result<Given<T>, E> {
        Ok(Given::Refused)
    }

    fn visit_some<D: Deserializer<'de>>(self, value: D) -> Result<Given<T>, D::Error> {
        T::deserialize(value).map(Given::Value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::setting::integer;

    const KEYS: &[Key] = &[
        Key::new("plain", integer(0, 9), "").or("1"),
        Key::new("option", integer(0, 9), "").or("2"),
        Key::new("given", integer(0, 9), ""),
    ];

    #[test]
    fn a_field_s_type_says_what_becomes_of_a_refused_value() {
        #[derive(Deserialize)]
        struct Table {
            plain: u8,
            option: Option<u8>,
            given: Given<u8>,
        }
        let read = |all: Given<Value>| {
            let table: Table = Values::collect(KEYS, |_| all.clone()).read().unwrap();
            (table.plain, table.option, table.given)
        };
        assert_eq!(read(Given::Value(Value::Integer(7))), (7, Some(7), Given::Value(7)));
        assert_eq!(read(Given::LeftOut), (1, Some(2), Given::LeftOut));
        assert_eq!(read(Given::Refused), (1, None, Given::Refused));
    }

    #[test]
    #[cfg(debug_assertions)]
    #[should_panic(expected = "but its keys are")]
    fn a_misspelt_field_is_noticed() {
        #[derive(Deserialize)]
        #[expect(dead_code, reason = "only the names matter")]
        struct Table {
            plain: u8,
            option: Option<u8>,
            givn: Option<u8>,
        }
        drop(Values::collect(KEYS, |_| Given::LeftOut).read::<Table>());
    }
}

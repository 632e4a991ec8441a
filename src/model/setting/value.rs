//! The value of a key, as the file, a request or a sheet gives it.

use std::fmt;

use serde::de::{self, DeserializeSeed, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use utoipa::ToSchema;

use crate::model::words::Quoted;

/// A request's list is refused past this, before it takes much memory.
const MAX_ITEMS: usize = 1024;

/// The value of a key.
#[derive(Debug, Clone, PartialEq, Serialize, ToSchema)]
#[serde(untagged)]
pub enum Value {
    Flag(bool),
    Integer(i64),
    Number(f64),
    Text(String),
    #[schema(no_recursion)]
    List(Vec<Value>),
}

impl Value {
    /// Whether two values mean the same, as 2 and 2.0 do.
    pub fn means(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::List(own), Self::List(other)) => {
                own.len() == other.len() && own.iter().zip(other).all(|(a, b)| a.means(b))
            }
            _ => self == other || self.number().is_some() && self.number() == other.number(),
        }
    }

    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Integer(n) => Some(n as f64),
            Self::Number(n) => Some(n),
            _ => None,
        }
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flag(flag) => write!(f, "{flag}"),
            Self::Integer(n) => write!(f, "{n}"),
            Self::Number(n) => write!(f, "{n:?}"),
            Self::Text(text) => write!(f, "{}", Quoted(text)),
            Self::List(list) if list.len() > 5 => write!(f, "a list of {}", list.len()),
            Self::List(list) => {
                let items: Vec<_> = list.iter().map(Self::to_string).collect();
                write!(f, "[{}]", items.join(", "))
            }
        }
    }
}

/// This is written by hand, because the derived code copies a nested list once for each level of
/// nesting.
impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        ValueVisitor { is_in_list: false }.deserialize(deserializer)
    }
}

struct ValueVisitor {
    is_in_list: bool,
}

impl<'de> DeserializeSeed<'de> for ValueVisitor {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for ValueVisitor {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("true, false, a number, text, or a list of those")
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Value, E> {
        Ok(Value::Flag(flag))
    }

    fn visit_i64<E>(self, n: i64) -> Result<Value, E> {
        Ok(Value::Integer(n))
    }

    fn visit_u64<E>(self, n: u64) -> Result<Value, E> {
        Ok(i64::try_from(n).map_or(Value::Number(n as f64), Value::Integer))
    }

    fn visit_f64<E>(self, n: f64) -> Result<Value, E> {
        Ok(Value::Number(n))
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(text.into())
    }

    fn visit_seq<S: SeqAccess<'de>>(self, mut items: S) -> Result<Value, S::Error> {
        if self.is_in_list {
            return Err(de::Error::custom("no key takes a list inside a list"));
        }
        let mut list = Vec::new();
        while let Some(item) = items.next_element_seed(Self { is_in_list: true })? {
            if list.len() == MAX_ITEMS {
                return Err(de::Error::custom(format!("a list has more than {MAX_ITEMS} items")));
            }
            list.push(item);
        }
        list.shrink_to_fit();
        Ok(Value::List(list))
    }
}

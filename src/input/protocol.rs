//! The list of protocols.

use std::ops::{Deref, Index, IndexMut};

use serde::ser::Serializer;
use serde::{Deserialize, Serialize};
use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{ObjectBuilder, Schema};
use utoipa::{PartialSchema, ToSchema};

use super::description::Description;

macro_rules! protocols {
    ($($variant:ident in $module:ident,)*) => {
        /// A protocol derefs to its [`Description`].
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(Serialize, Deserialize, ToSchema)]
        #[serde(rename_all = "lowercase")]
        pub enum Protocol {
            $($variant,)*
        }

        const COUNT: usize = [$(Protocol::$variant),*].len();
        static DESCRIPTIONS: [&Description; COUNT] = [$(&super::$module::DESCRIPTION),*];

        impl Protocol {
            pub const ALL: [Self; COUNT] = [$(Self::$variant),*];
        }
    };
}

protocols! {
    ArtNet in artnet,
    Sacn in sacn,
    Ddp in ddp,
}

impl Protocol {
    pub fn description(self) -> &'static Description {
        DESCRIPTIONS[self as usize]
    }

    /// The schema of a [`PerProtocol`].
    pub fn schema_with_each(each: RefOr<Schema>) -> RefOr<Schema> {
        let mut object = ObjectBuilder::new();
        for protocol in Self::ALL {
            object = object.property(protocol.key, each.clone());
        }
        object.into()
    }
}

impl Deref for Protocol {
    type Target = Description;

    fn deref(&self) -> &Description {
        self.description()
    }
}

/// One `T` for each protocol. In JSON, each protocol is a field.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Hash)]
pub struct PerProtocol<T>([T; COUNT]);

impl<T> PerProtocol<T> {
    pub fn from_fn(make: impl FnMut(Protocol) -> T) -> Self {
        Self(Protocol::ALL.map(make))
    }

    pub fn iter(&self) -> impl Iterator<Item = (Protocol, &T)> {
        Protocol::ALL.into_iter().zip(&self.0)
    }
}

impl<T> PerProtocol<Option<T>> {
    /// `None` if any is missing.
    pub fn all(mut self) -> Option<PerProtocol<T>> {
        let present: Vec<T> = self.0.iter_mut().filter_map(Option::take).collect();
        present.try_into().ok().map(PerProtocol)
    }
}

impl<T: Serialize> Serialize for PerProtocol<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer
            .collect_map(self.iter().map(|(protocol, each)| (protocol.description().key, each)))
    }
}

impl<T> Index<Protocol> for PerProtocol<T> {
    type Output = T;

    fn index(&self, protocol: Protocol) -> &T {
        &self.0[protocol as usize]
    }
}

impl<T> IndexMut<Protocol> for PerProtocol<T> {
    fn index_mut(&mut self, protocol: Protocol) -> &mut T {
        &mut self.0[protocol as usize]
    }
}

/// A universe's number in each protocol.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
pub struct Numbers(PerProtocol<Option<u32>>);

impl Numbers {
    pub fn get(&self, protocol: Protocol) -> Option<u32> {
        self.0[protocol]
    }

    pub fn set(&mut self, protocol: Protocol, number: Option<u32>) {
        self.0[protocol] = number;
    }

    /// The protocols in which the universe has a number, each with that number.
    pub fn iter(&self) -> impl Iterator<Item = (Protocol, u32)> {
        self.0.iter().filter_map(|(protocol, number)| Some((protocol, (*number)?)))
    }
}

impl PartialSchema for Numbers {
    fn schema() -> RefOr<Schema> {
        Protocol::schema_with_each(Option::<u32>::schema())
    }
}

impl ToSchema for Numbers {}

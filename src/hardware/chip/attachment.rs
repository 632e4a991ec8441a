//! How a model sits on one kind of bus: its clock and its addresses.

use std::ops::RangeInclusive;

use super::Model;
use crate::hardware::bus::BusKind;
use crate::model::message::Words;
use crate::model::setting::{Refusal, refuse};
use crate::model::titles::Voice;

/// An address that every chip of a model answers, whatever its pins say.
#[derive(Debug)]
pub struct SharedAddress {
    pub address: u8,
    pub purpose: &'static str,
}

/// Whether the I2C specification keeps an address for other uses. Not every controller reaches those.
pub fn is_reserved_by_i2c(address: u8) -> bool {
    !(0x08..=0x77).contains(&address)
}

#[derive(Debug)]
pub struct Attachment {
    pub kind: BusKind,
    pub max_hz: u32,
    /// The clock to use when none is configured.
    pub default_hz: u32,
    /// The address on the wire with all address pins low.
    pub base: u8,
    /// How many settings of the address pins there are.
    pub addresses: u8,
    /// The pins spell a binary number, which a configuration may give in place of the address.
    pub binary_pins: bool,
    /// The chip does not answer an I2C read.
    pub write_only: bool,
    /// No chip on the same bus may have one of these addresses.
    pub shared: &'static [SharedAddress],
}

impl Attachment {
    pub(super) const fn new(kind: BusKind, max_hz: u32, base: u8, addresses: u8) -> Self {
        Self {
            kind,
            max_hz,
            default_hz: max_hz,
            base,
            addresses,
            binary_pins: true,
            write_only: false,
            shared: &[],
        }
    }

    /// The address on the wire for a number from the configuration.
    pub fn address(&self, model: &Model, given: u8) -> Result<u8, Refusal> {
        let address = match given {
            0 => self.base,
            pins if self.binary_pins && pins < self.addresses => self.base + pins,
            wire if self.kind == BusKind::I2c && self.range().contains(&wire) => wire,
            _ => {
                let given = self.shown(given);
                let words = |say: Voice| {
                    let (model, kind) = (say.model(model.name), say.name(self.kind.name()));
                    format!("{model} on {kind} has no address {given}: {}", self.allowed())
                };
                return refuse("address", Words::new(words));
            }
        };
        match self.shared_as(address) {
            Some(purpose) => {
                let address = self.shown(address);
                refuse("address", format!("address {address} is {purpose}: strap another one"))
            }
            None => Ok(address),
        }
    }

    /// What every chip of the model takes this address on the wire for, if anything.
    pub fn shared_as(&self, address: u8) -> Option<&'static str> {
        self.shared.iter().find(|shared| shared.address == address).map(|shared| shared.purpose)
    }

    /// The addresses on the wire that a chip may be given.
    pub fn usable_addresses(&self) -> impl Iterator<Item = u8> {
        self.range().filter(|&address| self.shared_as(address).is_none())
    }

    /// The number that a configuration usually gives for an address on the wire.
    pub fn number(&self, address: u8) -> u8 {
        if self.binary_pins { address - self.base } else { address }
    }

    /// An I2C address is written in hexadecimal, as in datasheets and faults.
    fn shown(&self, address: u8) -> String {
        if self.kind == BusKind::I2c { format!("{address:#04x}") } else { address.to_string() }
    }

    fn range(&self) -> RangeInclusive<u8> {
        self.base..=self.base + (self.addresses - 1)
    }

    fn allowed(&self) -> String {
        let last = self.addresses - 1;
        let on_wire = format!("{:#04x} to {:#04x}", self.base, self.range().end());
        match self.kind {
            _ if last == 0 => "it has no address pins, so leave address out".to_owned(),
            _ if !self.binary_pins => format!("use the address that its pins set, {on_wire}"),
            BusKind::I2c => format!("use 0 to {last}, or {on_wire}"),
            _ => format!("use 0 to {last}, the number strapped on its address pins"),
        }
    }
}

//! How a model sits on one kind of bus: its clock and its addresses.

use super::Model;
use crate::bus::BusKind;
use crate::setting::{Refusal, refuse};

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
    /// An address in that range that the chip must not be given, and why.
    pub reserved: Option<(u8, &'static str)>,
}

impl Attachment {
    pub(super) const fn new(kind: BusKind, max_hz: u32, base: u8, addresses: u8) -> Self {
        Self { kind, max_hz, default_hz: max_hz, base, addresses, reserved: None }
    }

    /// The address on the wire for a number from the configuration.
    pub fn address(&self, model: &Model, given: u8) -> Result<u8, Refusal> {
        let Self { kind, base, .. } = *self;
        let name = model.name;
        let last = self.addresses - 1;
        let top = base + last;
        let address = match given {
            pins if pins <= last => base + pins,
            wire if kind == BusKind::I2c && (base..=top).contains(&wire) => wire,
            _ => {
                let allowed = match (last, kind) {
                    (0, _) => "it has no address pins, so leave address out".to_owned(),
                    (_, BusKind::I2c) => format!("use 0 to {last}, or {base:#04x} to {top:#04x}"),
                    _ => format!("use 0 to {last}, the number strapped on its address pins"),
                };
                return refuse(
                    "address",
                    format!("{name} on {kind} has no address {given}: {allowed}"),
                );
            }
        };
        match self.reserved {
            Some((reserved, why)) if reserved == address => {
                refuse("address", format!("address {given} is {why}: strap another one"))
            }
            _ => Ok(address),
        }
    }
}

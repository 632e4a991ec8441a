//! Art-Net 4 packets, through `artnet_protocol`, with the fields that it leaves out.

use std::ops::{Range, RangeInclusive};

use artnet_protocol::{ARTNET_HEADER, ArtCommand, Error};

use super::{Dropped, name_text};
use crate::dmx::SLOTS;

pub const PORT: u16 = 6454;
pub const MAX_PORT_ADDRESS: u16 = 0x7FFF;

const OP_POLL_REPLY: [u8; 2] = 0x2100u16.to_le_bytes();
const OPCODE: Range<usize> = 8..10;
const DMX_DATA: usize = 18;

const POLL_FLAGS: usize = 12;
const POLL_TARGET_TOP: usize = 14;
const POLL_TARGET_BOTTOM: usize = 16;
const REPLY_ON_CHANGE: u8 = 1 << 1;
const TARGETED: u8 = 1 << 5;

const ADDRESS_NET: usize = 12;
const ADDRESS_BIND_INDEX: usize = 13;
const ADDRESS_PORT_NAME: Range<usize> = 14..32;
const ADDRESS_LONG_NAME: Range<usize> = 32..96;
const ADDRESS_SW_OUT: usize = 100;
const ADDRESS_SUBNET: usize = 104;
const ADDRESS_COMMAND: usize = 106;

#[derive(Debug, PartialEq, Eq)]
pub enum Packet<'a> {
    Dmx(Dmx<'a>),
    Sync,
    Request(Request),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Dmx<'a> {
    pub port_address: u16,
    pub sequence: u8,
    pub physical: u8,
    pub levels: &'a [u8],
}

/// A packet that wants an ArtPollReply.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Request {
    Poll(Poll),
    Address(Address),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Poll {
    pub reply_on_change: bool,
    /// The Port-Addresses that it asks about.
    pub targets: RangeInclusive<u16>,
}

/// An ArtAddress, kept as it came so that the frame path allocates nothing for it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Address([u8; ADDRESS_COMMAND + 1]);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Command {
    CancelMerge,
    Indicators(Indicators),
    /// Hold, zero, full or scene, from 0.
    Failsafe(u8),
    RecordScene,
    /// A port is named by its place in its reply.
    Merge {
        port: usize,
        ltp: bool,
    },
    Clear(usize),
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub enum Indicators {
    #[default]
    Normal,
    Mute,
    Locate,
}

pub fn parse(datagram: &[u8]) -> Result<Packet<'_>, Dropped> {
    if !datagram.starts_with(ARTNET_HEADER) {
        return Err(Dropped::Foreign);
    }
    // Other nodes' replies vary in length, and are not ours to judge.
    if datagram.get(OPCODE) == Some(&OP_POLL_REPLY) {
        return Err(Dropped::Unsupported);
    }
    match ArtCommand::from_buffer(datagram) {
        Ok(ArtCommand::Output(dmx)) => {
            // The crate returns all that follows the header, whatever the length field says.
            let length = usize::from(*dmx.length).min(dmx.data.as_ref().len()).min(SLOTS);
            Ok(Packet::Dmx(Dmx {
                port_address: dmx.port_address.into(),
                sequence: dmx.sequence,
                physical: dmx.physical,
                levels: &datagram[DMX_DATA..][..length],
            }))
        }
        Ok(ArtCommand::Sync) => Ok(Packet::Sync),
        Ok(ArtCommand::Poll(_)) => {
            let byte = |at: usize| datagram.get(at).copied().unwrap_or(0);
            let word = |at: usize| u16::from_be_bytes([byte(at), byte(at + 1)]);
            let targets = match byte(POLL_FLAGS) & TARGETED {
                0 => 0..=MAX_PORT_ADDRESS,
                _ => word(POLL_TARGET_BOTTOM)..=word(POLL_TARGET_TOP),
            };
            let reply_on_change = byte(POLL_FLAGS) & REPLY_ON_CHANGE != 0;
            Ok(Packet::Request(Request::Poll(Poll { reply_on_change, targets })))
        }
        Ok(ArtCommand::Address) => {
            let fields = datagram.first_chunk().ok_or(Dropped::Malformed)?;
            Ok(Packet::Request(Request::Address(Address(*fields))))
        }
        Ok(_) | Err(Error::UnknownOpcode(_)) => Err(Dropped::Unsupported),
        Err(_) => Err(Dropped::Malformed),
    }
}

impl Address {
    /// Which reply it is about, from 0. BindIndex 0 and 1 both mean the first.
    pub fn page(&self) -> usize {
        usize::from(self.0[ADDRESS_BIND_INDEX].saturating_sub(1))
    }

    pub fn port_name(&self) -> Option<String> {
        Some(name_text(&self.0[ADDRESS_PORT_NAME])).filter(|name| !name.is_empty())
    }

    pub fn long_name(&self) -> Option<String> {
        Some(name_text(&self.0[ADDRESS_LONG_NAME])).filter(|name| !name.is_empty())
    }

    /// The new Port-Address of a port. Each field applies only when its bit 7 is set.
    pub fn readdress(&self, port: usize, old: u16) -> u16 {
        let fields =
            [(ADDRESS_NET, 0x7F, 8), (ADDRESS_SUBNET, 0xF, 4), (ADDRESS_SW_OUT + port, 0xF, 0)];
        let set = fields.into_iter().filter(|&(at, ..)| self.0[at] & 0x80 != 0);
        set.fold(old, |address, (at, mask, shift)| {
            address & !(mask << shift) | (u16::from(self.0[at]) & mask) << shift
        })
    }

    pub fn command(&self) -> Option<Command> {
        let command = self.0[ADDRESS_COMMAND];
        let port = usize::from(command & 3);
        Some(match command {
            0x01 => Command::CancelMerge,
            0x02 => Command::Indicators(Indicators::Normal),
            0x03 => Command::Indicators(Indicators::Mute),
            0x04 => Command::Indicators(Indicators::Locate),
            0x08..=0x0B => Command::Failsafe(command & 3),
            0x0C => Command::RecordScene,
            0x10..=0x13 => Command::Merge { port, ltp: true },
            0x50..=0x53 => Command::Merge { port, ltp: false },
            0x90..=0x93 => Command::Clear(port),
            _ => return None,
        })
    }
}

//! The Art-Net packets that carry RDM: ArtTodRequest, ArtTodControl, ArtTodData and ArtRdm. A
//! "table of devices" (TOD) lists the responders of one Port-Address.

use artnet_protocol::ARTNET_HEADER;

use super::message::{Request, Uid};
use crate::input::Dropped;

const OP_TOD_REQUEST: u16 = 0x8000;
const OP_TOD_DATA: u16 = 0x8100;
const OP_TOD_CONTROL: u16 = 0x8200;
const OP_RDM: u16 = 0x8300;

/// All four packets have this much before their lists or their message.
const HEADER: usize = 24;
const OPCODE: usize = 8;
const PROTOCOL_VERSION: usize = 11;
const RDM_VERSION: usize = 12;
const PORT: usize = 13;
const BIND_INDEX: usize = 20;
const NET: usize = 21;
const COMMAND: usize = 22;
/// The low byte of the Port-Address; in ArtTodRequest, the number of those that follow.
const ADDRESS: usize = 23;

const MAX_ADDRESSES: usize = 32;
const UIDS_IN_A_BLOCK: usize = 200;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum RdmPacket {
    /// A console wants the tables of these Port-Addresses, each named once.
    Tables(Vec<u16>),
    Rdm {
        port_address: u16,
        request: Request,
    },
}

/// An output port, as the ArtPollReply numbers it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RdmPort {
    pub address: u16,
    pub bind_index: u8,
    /// The port's place in its reply, from 1.
    pub number: u8,
}

impl RdmPacket {
    pub fn parse(datagram: &[u8]) -> Result<Self, Dropped> {
        let (header, body) = datagram.split_first_chunk::<HEADER>().ok_or(Dropped::Malformed)?;
        let port_address = |low: u8| u16::from_be_bytes([header[NET] & 0x7F, low]);
        match u16::from_le_bytes([header[OPCODE], header[OPCODE + 1]]) {
            OP_TOD_REQUEST => {
                let count = usize::from(header[ADDRESS]).min(MAX_ADDRESSES);
                let mut addresses: Vec<_> =
                    body.iter().take(count).map(|&low| port_address(low)).collect();
                addresses.sort_unstable();
                addresses.dedup();
                Ok(Self::Tables(addresses))
            }
            // The table is always complete, so every command has the same answer.
            OP_TOD_CONTROL => Ok(Self::Tables(vec![port_address(header[ADDRESS])])),
            OP_RDM if header[COMMAND] == 0 => Ok(Self::Rdm {
                port_address: port_address(header[ADDRESS]),
                request: Request::parse(body)?,
            }),
            _ => Err(Dropped::Unsupported),
        }
    }
}

fn header(opcode: u16, port_address: u16) -> Vec<u8> {
    let mut packet = ARTNET_HEADER.to_vec();
    packet.extend(opcode.to_le_bytes());
    packet.resize(HEADER, 0);
    packet[PROTOCOL_VERSION] = 14;
    packet[RDM_VERSION] = 1;
    [packet[NET], packet[ADDRESS]] = port_address.to_be_bytes();
    packet
}

/// An ArtRdm.
pub fn carrying(port_address: u16, message: &[u8]) -> Vec<u8> {
    let mut packet = header(OP_RDM, port_address);
    packet.extend(message);
    packet
}

/// The ArtTodData packets of one port. An empty table is sent too, since consoles wait for it.
pub fn table(port: RdmPort, uids: &[Uid]) -> Vec<Vec<u8>> {
    let uids = &uids[..uids.len().min(UIDS_IN_A_BLOCK * 256)];
    let mut blocks: Vec<_> = uids.chunks(UIDS_IN_A_BLOCK).collect();
    if blocks.is_empty() {
        blocks.push(&[]);
    }
    let mut packets = Vec::new();
    for (n, block) in blocks.into_iter().enumerate() {
        let mut packet = header(OP_TOD_DATA, port.address);
        packet[PORT] = port.number;
        packet[BIND_INDEX] = port.bind_index;
        packet.extend((uids.len() as u16).to_be_bytes());
        packet.extend([n as u8, block.len() as u8]);
        for uid in block {
            uid.write(&mut packet);
        }
        packets.push(packet);
    }
    packets
}

//! Art-Net 4 packets, through `artnet_protocol`, with the fields that it leaves out.

use std::ops::{Range, RangeInclusive};
use std::time::Duration;

use artnet_protocol::{ARTNET_HEADER, ArtCommand, Error};
use serde::Deserialize;

use super::description::{
    Configured, Decoder, Description, Numbering, ProtocolSettings, SequenceRule, UniverseNumber,
};
use super::dropped::Dropped;
use super::event::{
    Content, DEFAULT_PRIORITY, Event, Identity, Stream, SyncGroup, SyncPacket, name_text,
};
use crate::model::dmx::SLOTS;
use crate::model::message::Words;
use crate::model::setting::{Given, Key, Kind, Refusal, Value, Values, integer, refuse};

pub const PORT: u16 = 6454;
pub const MAX_PORT_ADDRESS: u16 = 0x7FFF;
/// BindIndex is one byte, and counts from 1.
pub const MAX_PAGES: usize = 255;

pub static DESCRIPTION: Description = Description {
    key: "artnet",
    title: "Art-Net",
    socket_keys: [
        Key::new("enabled", Kind::Flag, "Receive Art-Net").or("true"),
        Key::new("listen", Kind::Text, "IPv4 address and port").or("0.0.0.0:6454"),
    ],
    keys: &[
        Key::new(
            "remote_programming",
            Kind::Flag,
            "Let consoles change saved settings and flash outputs",
        )
        .or("false"),
        Key::new("ports_per_reply", integer(1, 4), "Universes in each ArtPollReply").or("1"),
        Key::new("rdm", Kind::Flag, "Let consoles find the fixtures by RDM").or("true"),
        Key::new("rdm_maker", integer(1, 0x7FFF), "The maker's ESTA ID; 32752 is for prototypes")
            .or("32752"),
    ],
    configure,
    numbering: Some(Numbering {
        key: Key::new(
            "artnet",
            Kind::IntegerOrText,
            "Art-Net Port-Address from 0, or net:subnet:universe",
        ),
        read: read_port_address,
        lowest: 0,
    }),
    miscount: "Consoles differ in counting from 0 or 1.",
    ipv4_only: true,
    multicast: None,
    // Idle senders repeat only every 4 s; a shorter time would drop a console between cues.
    timeout: Duration::from_secs(10),
    max_sources: 2,
    sequence: SequenceRule::Counted,
    sync_timeout: Duration::from_secs(4),
    syncs_while_merging: false,
    sync_keeps_alive: false,
    answer: None,
};

/// The `[artnet]` table's own keys.
#[derive(Debug, Clone, Deserialize)]
pub struct NodeSettings {
    pub remote_programming: bool,
    pub ports_per_reply: usize,
    pub rdm: bool,
    pub rdm_maker: u16,
}

fn configure(values: &Values, universes: &[UniverseNumber]) -> Configured {
    let node: NodeSettings = values.read()?;
    let ports: Vec<_> = universes.iter().filter_map(|universe| universe.number).collect();
    let pages = paginate(&ports, |&port| port as u16, node.ports_per_reply);
    let unlisted = pages.iter().skip(MAX_PAGES).flatten().count();
    let warning = (unlisted > 0).then(|| {
        format!(
            "{unlisted} universes do not fit in 255 ArtPollReply packets: set the console to send \
             them regardless"
        )
    });
    Ok(ProtocolSettings { warning, ..ProtocolSettings::new(ArtNetDecoder { pages }) })
}

fn read_port_address(values: &Values) -> Result<Given<u32>, Refusal> {
    #[derive(Deserialize)]
    struct Number {
        artnet: Given<Value>,
    }
    let value = match values.read::<Number>()?.artnet {
        Given::Value(value) => value,
        Given::LeftOut => return Ok(Given::LeftOut),
        Given::Refused => return Ok(Given::Refused),
    };
    let address = match &value {
        Value::Integer(n) => u16::try_from(*n).ok().filter(|&n| n <= MAX_PORT_ADDRESS),
        Value::Text(text) => net_subnet_universe(text),
        _ => None,
    };
    let Some(address) = address else {
        let remedy = match &value {
            Value::Text(text) if text.trim().parse().is_ok_and(|n: u16| n <= MAX_PORT_ADDRESS) => {
                format!("write {}, without quotes", text.trim())
            }
            _ => "use 0 to 32767, or \"net:subnet:universe\" up to \"127:15:15\"".to_owned(),
        };
        return refuse(
            "artnet",
            Words::new(|say| format!("{} cannot be {value}: {remedy}", say.name("artnet"))),
        );
    };
    Ok(Given::Value(address.into()))
}

fn net_subnet_universe(text: &str) -> Option<u16> {
    let parts: Option<Vec<u16>> = text.split(':').map(|part| part.trim().parse().ok()).collect();
    match parts?[..] {
        [net @ 0..128, subnet @ 0..16, universe @ 0..16] => Some(net << 8 | subnet << 4 | universe),
        _ => None,
    }
}

/// Sorts ports into replies. The ports of one reply must share their Net and Sub-Net. Where there
/// are more ports than BindIndex values, four share each reply whatever was asked for.
pub fn paginate<P: Clone>(
    ports: &[P],
    address: impl Fn(&P) -> u16,
    per_reply: usize,
) -> Vec<Vec<P>> {
    let per_reply = if ports.len() > MAX_PAGES { 4 } else { per_reply };
    let mut pages: Vec<Vec<P>> = Vec::new();
    for port in ports {
        let fits = |page: &&mut Vec<P>| {
            page.len() < per_reply && address(&page[0]) >> 4 == address(port) >> 4
        };
        match pages.iter_mut().find(fits) {
            Some(page) => page.push(port.clone()),
            None => pages.push(vec![port.clone()]),
        }
    }
    // A node without universes still answers.
    pages.resize(pages.len().max(1), Vec::new());
    pages
}

#[derive(Debug)]
struct ArtNetDecoder {
    /// The Port-Addresses of each ArtPollReply, by which an ArtAddress names them.
    pages: Vec<Vec<u32>>,
}

impl Decoder for ArtNetDecoder {
    fn decode(&self, datagram: &mut [u8], emit: &mut dyn FnMut(Event)) -> Result<(), Dropped> {
        match parse(datagram)? {
            Packet::Dmx(dmx) => emit(Event::Stream(Stream {
                identity: Identity::Input(dmx.physical),
                name: None,
                universe: dmx.port_address.into(),
                sequence: dmx.sequence,
                priority: DEFAULT_PRIORITY,
                sync: Some(SyncGroup::Sender),
                may_freeze: false,
                content: Content::Levels { first: 0, levels: dmx.levels },
            })),
            Packet::Sync => {
                emit(Event::Sync(SyncPacket { group: SyncGroup::Sender, numbered: None }));
            }
            Packet::Request(request) => {
                if let Request::Address(address) = &request {
                    self.emit_merge_commands(address, emit);
                }
                emit(Event::Request);
            }
            Packet::Rdm => emit(Event::Request),
        }
        Ok(())
    }
}

impl ArtNetDecoder {
    /// Emits the commands that act on the merge. They run on the frame thread, so that they stay in
    /// order with the levels.
    fn emit_merge_commands(&self, address: &Address, emit: &mut dyn FnMut(Event)) {
        let ports = self.pages.get(address.page()).into_iter().flatten();
        for (n, &universe) in ports.enumerate() {
            match address.command() {
                Some(AddressCommand::CancelMerge) => emit(Event::CancelMerge { universe }),
                Some(AddressCommand::Clear(port)) if port == n => emit(Event::Clear { universe }),
                _ => {}
            }
        }
    }
}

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
    /// A packet that carries RDM, which `rdm::packet` reads.
    Rdm,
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
    /// The Port-Addresses that the poll asks about.
    pub targets: RangeInclusive<u16>,
}

/// An ArtAddress, kept as it came.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Address([u8; ADDRESS_COMMAND + 1]);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AddressCommand {
    CancelMerge,
    Indicators(Indicators),
    /// The mode: 0 is hold, 1 is zero, 2 is full and 3 is the scene.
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
    // Other nodes' replies vary in length, and must not count as malformed.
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
        Ok(ArtCommand::TodRequest | ArtCommand::TodControl | ArtCommand::Rdm) => Ok(Packet::Rdm),
        Ok(_) | Err(Error::UnknownOpcode(_)) => Err(Dropped::Unsupported),
        Err(_) => Err(Dropped::Malformed),
    }
}

impl Address {
    /// Which ArtPollReply the packet is about, from 0. BindIndex 0 and 1 both mean the first.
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

    pub fn command(&self) -> Option<AddressCommand> {
        let command = self.0[ADDRESS_COMMAND];
        let port = usize::from(command & 3);
        Some(match command {
            0x01 => AddressCommand::CancelMerge,
            0x02 => AddressCommand::Indicators(Indicators::Normal),
            0x03 => AddressCommand::Indicators(Indicators::Mute),
            0x04 => AddressCommand::Indicators(Indicators::Locate),
            0x08..=0x0B => AddressCommand::Failsafe(command & 3),
            0x0C => AddressCommand::RecordScene,
            0x10..=0x13 => AddressCommand::Merge { port, ltp: true },
            0x50..=0x53 => AddressCommand::Merge { port, ltp: false },
            0x90..=0x93 => AddressCommand::Clear(port),
            _ => return None,
        })
    }
}

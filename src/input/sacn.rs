//! sACN (E1.31) packets, through the `sacn` crate's parser, guarded against what makes it panic.

use std::net::{Ipv4Addr, Ipv6Addr};
use std::ops::Range;
use std::time::Duration;

use ::sacn::packet::{AcnRootLayerProtocol, E131RootLayerData};
use serde::Deserialize;

use super::description::{
    Configured, Decoder, Description, Multicast, Numbering, ProtocolSettings, SequenceRule,
    UniverseNumber,
};
use super::dropped::Dropped;
use super::event::{
    Announcement, Cid, Content, Event, Identity, Name, Numbered, Stream, SyncGroup, SyncPacket,
};
use crate::model::setting::{Given, Key, Kind, Refusal, Values, choice, integer};

const MAX_UNIVERSE: u16 = 63_999;
const DISCOVERY_UNIVERSE: u16 = 64_214;
const START_CODE_LEVELS: u8 = 0x00;
const START_CODE_PRIORITIES: u8 = 0xDD;

pub static DESCRIPTION: Description = Description {
    key: "sacn",
    title: "sACN",
    socket_keys: [
        Key::new("enabled", Kind::Flag, "Receive sACN").or("true"),
        Key::new("listen", Kind::Text, "Address and port").or("0.0.0.0:5568"),
    ],
    keys: &[
        Key::new(
            "interfaces",
            Kind::TextList,
            "Where to join groups; by default the listen address's interface, or all",
        ),
        Key::new("ipv6", Kind::Flag, "Receive over IPv6 too, when listening on 0.0.0.0").or("true"),
        Key::new(
            "sampling",
            Kind::Flag,
            "Wait 1.5 s for a new source's priorities before using it",
        )
        .or("false"),
        Key::new(
            "on_sync_loss",
            choice(&["free_run", "freeze"]),
            "What to do when sync packets stop",
        )
        .or("free_run"),
    ],
    configure,
    numbering: Some(Numbering {
        key: Key::new("sacn", integer(1, MAX_UNIVERSE as i64), "sACN universe, from 1"),
        read: read_number,
        lowest: 1,
    }),
    miscount: "Consoles differ in counting from 0 or 1.",
    ipv4_only: false,
    multicast: Some(Multicast { v4: group_v4, v6: group_v6, discovery: DISCOVERY_UNIVERSE }),
    timeout: Duration::from_millis(2500),
    max_sources: 8,
    sequence: SequenceRule::Checked,
    sync_timeout: Duration::from_millis(2500),
    syncs_while_merging: true,
    sync_keeps_alive: false,
    answer: None,
};

#[derive(Deserialize)]
struct SacnKeys {
    interfaces: Option<Vec<String>>,
    ipv6: bool,
    sampling: bool,
    on_sync_loss: OnSyncLoss,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum OnSyncLoss {
    FreeRun,
    Freeze,
}

fn configure(values: &Values, _: &[UniverseNumber]) -> Configured {
    let keys: SacnKeys = values.read()?;
    Ok(ProtocolSettings {
        interfaces: keys.interfaces,
        ipv6: keys.ipv6,
        sampling: keys.sampling,
        freeze: keys.on_sync_loss == OnSyncLoss::Freeze,
        ..ProtocolSettings::new(SacnDecoder)
    })
}

fn read_number(values: &Values) -> Result<Given<u32>, Refusal> {
    #[derive(Deserialize)]
    struct Number {
        sacn: Given<u32>,
    }
    Ok(values.read::<Number>()?.sacn)
}

#[derive(Debug)]
struct SacnDecoder;

impl Decoder for SacnDecoder {
    fn decode(&self, datagram: &mut [u8], emit: &mut dyn FnMut(Event)) -> Result<(), Dropped> {
        match &parse(datagram)? {
            Packet::Data(data) => emit(Event::Stream(Stream {
                identity: Identity::Cid(data.cid),
                name: Some(&data.name),
                universe: data.universe.into(),
                sequence: data.sequence,
                priority: data.priority,
                sync: (data.sync_address != 0).then_some(SyncGroup::Address(data.sync_address)),
                may_freeze: !data.force_sync,
                content: content(data),
            })),
            &Packet::Sync { cid, address, sequence } => emit(Event::Sync(SyncPacket {
                group: SyncGroup::Address(address),
                numbered: Some(Numbered { cid, sequence }),
            })),
            Packet::Discovery(page) => emit(Event::Announcement(*page)),
        }
        Ok(())
    }
}

fn content<'a>(data: &Data<'a>) -> Content<'a> {
    match data.start_code {
        _ if data.terminated => Content::End,
        _ if data.preview => Content::Unusable(Dropped::Preview),
        Some(START_CODE_LEVELS) => Content::Levels { first: 0, levels: data.slots },
        Some(START_CODE_PRIORITIES) => Content::Priorities(data.slots),
        Some(_) => Content::Unusable(Dropped::StartCode),
        None => Content::Unusable(Dropped::Malformed),
    }
}

const PREAMBLE: &[u8] = b"\0\x10\0\0ASC-E1.17\0\0\0";
const ROOT: usize = 16;
const FRAMING: usize = 38;
const NAME: Range<usize> = 44..108;
const SYNC_END: usize = 49;
const DISCOVERY_LAYER: usize = 112;
const DISCOVERY_LIST: usize = 120;
const DMP: usize = 115;
const START_CODE: usize = 125;

const VECTOR_ROOT_DRAFT: u32 = 3;
const VECTOR_ROOT_DATA: u32 = 4;
const VECTOR_ROOT_EXTENDED: u32 = 8;
const VECTOR_EXTENDED_SYNC: u32 = 1;
const VECTOR_EXTENDED_DISCOVERY: u32 = 2;

#[derive(Debug, PartialEq, Eq)]
pub enum Packet<'a> {
    Data(Data<'a>),
    Sync { cid: Cid, address: u16, sequence: u8 },
    Discovery(Announcement<'a>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Data<'a> {
    pub cid: Cid,
    pub name: Name,
    pub universe: u16,
    pub priority: u8,
    pub sync_address: u16,
    pub sequence: u8,
    pub preview: bool,
    pub terminated: bool,
    pub force_sync: bool,
    /// Missing from a packet without property values, as some terminations are.
    pub start_code: Option<u8>,
    pub slots: &'a [u8],
}

pub fn group_v4(universe: u16) -> Ipv4Addr {
    let [high, low] = universe.to_be_bytes();
    Ipv4Addr::new(239, 255, high, low)
}

pub fn group_v6(universe: u16) -> Ipv6Addr {
    Ipv6Addr::new(0xFF18, 0, 0, 0, 0, 0, 0x8300, universe)
}

/// Parses a datagram. It blanks the source name in `datagram`, because the crate refuses a name
/// that is not terminated UTF-8.
pub fn parse(datagram: &mut [u8]) -> Result<Packet<'_>, Dropped> {
    let end = checked_end(datagram)?;
    let mut name = [0; 64];
    if end >= NAME.end {
        name.copy_from_slice(&datagram[NAME]);
        datagram[NAME.start] = 0;
    }
    let datagram = &datagram[..end];
    let root = AcnRootLayerProtocol::parse(datagram).map_err(|_| Dropped::Malformed)?.pdu;
    let cid = root.cid.into_bytes();
    Ok(match root.data {
        E131RootLayerData::DataPacket(data) => Packet::Data(Data {
            cid,
            name,
            universe: data.universe,
            priority: data.priority,
            sync_address: data.synchronization_address,
            sequence: data.sequence_number,
            preview: data.preview_data,
            terminated: data.stream_terminated,
            force_sync: data.force_synchronization,
            start_code: data.data.property_values.first().copied(),
            slots: datagram.get(START_CODE + 1..).unwrap_or_default(),
        }),
        E131RootLayerData::SynchronizationPacket(sync) => Packet::Sync {
            cid,
            address: sync.synchronization_address,
            sequence: sync.sequence_number,
        },
        E131RootLayerData::UniverseDiscoveryPacket(discovery) => Packet::Discovery(Announcement {
            cid,
            name,
            page: discovery.data.page,
            last_page: discovery.data.last_page,
            universes: datagram[DISCOVERY_LIST..].as_chunks().0,
        }),
    })
}

/// Where the packet ends. The crate indexes by each layer's length without checking it, so all
/// layers must end at one place: inside the datagram, and past their fixed fields.
fn checked_end(datagram: &[u8]) -> Result<usize, Dropped> {
    if !datagram.starts_with(PREAMBLE) {
        return Err(Dropped::Foreign);
    }
    let from = |at: usize| datagram.get(at..).unwrap_or_default();
    let vector =
        |layer: usize| from(layer + 2).first_chunk().map(|bytes| u32::from_be_bytes(*bytes));
    let end_of = |layer: usize| {
        from(layer)
            .first_chunk()
            .map(|bytes| layer + usize::from(u16::from_be_bytes(*bytes) & 0x0FFF))
    };
    let (innermost, least) = match (vector(ROOT), vector(FRAMING)) {
        (Some(VECTOR_ROOT_DRAFT), _) => return Err(Dropped::DraftE131),
        (Some(VECTOR_ROOT_DATA), _) => (DMP, START_CODE),
        (Some(VECTOR_ROOT_EXTENDED), Some(VECTOR_EXTENDED_SYNC)) => (FRAMING, SYNC_END),
        (Some(VECTOR_ROOT_EXTENDED), Some(VECTOR_EXTENDED_DISCOVERY)) => {
            (DISCOVERY_LAYER, DISCOVERY_LIST)
        }
        (Some(_), Some(_)) => return Err(Dropped::Unsupported),
        _ => return Err(Dropped::Malformed),
    };
    let agreed = |&end: &usize| [FRAMING, innermost].map(end_of) == [Some(end); 2];
    let end = end_of(ROOT).filter(agreed).filter(|end| (least..=datagram.len()).contains(end));
    end.ok_or(Dropped::Malformed)
}

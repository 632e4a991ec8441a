//! DDP, as xLights, FPP, LedFx, WLED and Hyperion send it. It has one buffer of bytes, which is
//! laid over the universes in the order of their ids.

use std::io::Write;
use std::time::Duration;

use serde::Deserialize;

use super::buffer::BufferMap;
use super::description::{
    About, Configured, Decoder, Description, ProtocolSettings, SequenceRule, UniverseNumber,
};
use super::dropped::Dropped;
use super::event::{Content, DEFAULT_PRIORITY, Event, Extent, Identity, Name, Stream, SyncGroup};
use crate::model::dmx::SLOTS;
use crate::model::setting::{Key, Kind, Values, integer};

pub static DESCRIPTION: Description = Description {
    key: "ddp",
    title: "DDP",
    socket_keys: [
        Key::new("enabled", Kind::Flag, "Receive DDP").or("false"),
        Key::new("listen", Kind::Text, "IPv4 address and port").or("0.0.0.0:4048"),
    ],
    keys: &[
        Key::new(
            "universe",
            integer(0, u32::MAX as i64),
            "The universe that the first byte lands on; by default the lowest",
        ),
        Key::new("slots", integer(1, SLOTS as i64), "How many bytes each universe takes").or("510"),
        Key::new("offset", integer(0, u32::MAX as i64), "The sender's first channel, less 1")
            .or("0"),
    ],
    configure,
    numbering: None,
    miscount: "Its bytes fill the universes in order: set DDP's offset to the sender's \
               first channel, less 1.",
    ipv4_only: true,
    multicast: None,
    timeout: Duration::from_millis(2500),
    max_sources: 4,
    // Senders count packets or frames, from 0 or from 1, or not at all.
    sequence: SequenceRule::Ignored,
    sync_timeout: Duration::from_millis(2500),
    syncs_while_merging: true,
    // FPP leaves out the packets that have not changed, and still pushes.
    sync_keeps_alive: true,
    answer: Some(answer),
};

const HEADER: usize = 10;
const TIMECODE_BYTES: usize = 4;

const VERSION_MASK: u8 = 0xC0;
const VERSION_1: u8 = 0x40;
const TIMECODE: u8 = 0x10;
const STORAGE: u8 = 0x08;
const REPLY: u8 = 0x04;
const QUERY: u8 = 0x02;
const PUSH: u8 = 0x01;

/// The bits of the data type that say what a pixel is, and their value for RGBW.
const PIXEL_MASK: u8 = 0x38;
const PIXEL_RGBW: u8 = 0x18;

const ID_DEFAULT: u8 = 1;
/// The IDs below this are outputs. Senders let their user choose one. They all fill the one buffer,
/// each as a source of its own.
const ID_CONTROL: u8 = 246;
const ID_CONFIGURATION: u8 = 250;
const ID_STATUS: u8 = 251;
const ID_ALL: u8 = 255;

#[derive(Deserialize)]
struct DdpKeys {
    universe: Option<u32>,
    slots: u32,
    offset: u32,
}

fn configure(values: &Values, universes: &[UniverseNumber]) -> Configured {
    let keys: DdpKeys = values.read()?;
    let ids = || universes.iter().map(|universe| universe.id);
    let first_id = keys.universe.or(ids().min()).unwrap_or(1);
    let last_id = ids().max().unwrap_or(0);
    let warning = ids().all(|id| id != first_id).then(|| {
        format!("DDP starts at universe {first_id}, which does not exist: add it, or use another")
    });
    let names_first = keys.universe.is_some();
    let map = BufferMap { first_id, names_first, slots: keys.slots, offset: keys.offset };
    Ok(ProtocolSettings {
        warning: warning.filter(|_| names_first),
        ..ProtocolSettings::new(DdpDecoder { map, last_id })
    })
}

struct Packet<'a> {
    flags: u8,
    /// No two senders agree on the data type, so it changes nothing and only serves Trace.
    data_type: u8,
    id: u8,
    offset: u32,
    data: &'a [u8],
}

fn parse(datagram: &[u8]) -> Result<Packet<'_>, Dropped> {
    if datagram.first().is_none_or(|flags| flags & VERSION_MASK != VERSION_1) {
        return Err(Dropped::Foreign);
    }
    let (header, rest) = datagram.split_first_chunk::<HEADER>().ok_or(Dropped::Malformed)?;
    let [flags, _sequence, data_type, id, offset @ .., length_high, length_low] = *header;
    let start = if flags & TIMECODE == 0 { 0 } else { TIMECODE_BYTES };
    // A query's length is how much it wants to read.
    let length = if flags & QUERY == 0 { u16::from_be_bytes([length_high, length_low]) } else { 0 };
    let data = rest.get(start..start + usize::from(length)).ok_or(Dropped::Malformed)?;
    Ok(Packet { flags, data_type, id, offset: u32::from_be_bytes(offset), data })
}

impl Packet<'_> {
    /// The number of the sender's input that the packet is from. The usual IDs are input 0.
    fn input(&self) -> u8 {
        if [ID_DEFAULT, ID_ALL].contains(&self.id) { 0 } else { self.id }
    }

    fn extent(&self) -> Extent {
        let start = u64::from(self.offset);
        let is_rgbw = self.data_type & PIXEL_MASK == PIXEL_RGBW;
        Extent { start, end: start + self.data.len() as u64, is_rgbw }
    }
}

/// A source with an unusual ID is named after it.
fn source_name(input: u8) -> Option<Name> {
    let mut name = [0; _];
    (input != 0 && write!(&mut name[..], "ID {input}").is_ok()).then_some(name)
}

#[derive(Debug)]
struct DdpDecoder {
    map: BufferMap,
    last_id: u32,
}

impl Decoder for DdpDecoder {
    fn decode(&self, datagram: &mut [u8], emit: &mut dyn FnMut(Event)) -> Result<(), Dropped> {
        let packet = parse(datagram)?;
        if packet.flags & (QUERY | REPLY) == QUERY {
            emit(Event::Request);
            return Ok(());
        }
        let is_output = packet.id < ID_CONTROL || packet.id == ID_ALL;
        if packet.flags & (REPLY | STORAGE) != 0 || !is_output {
            return Err(Dropped::Unsupported);
        }
        let too_early = self.map.offset.saturating_sub(packet.offset) as usize;
        let data = packet.data.get(too_early..).unwrap_or_default();
        self.emit_levels(packet.input(), packet.offset.saturating_sub(self.map.offset), data, emit);
        let extent = packet.extent();
        if !packet.data.is_empty() {
            emit(Event::Extent(extent));
        }
        if packet.flags & PUSH != 0 {
            let is_for_all = packet.id == ID_ALL;
            let group =
                if is_for_all { SyncGroup::Sender } else { SyncGroup::Input(packet.input()) };
            emit(Event::Push { group, extent });
        }
        if data.is_empty() && !packet.data.is_empty() { Err(Dropped::Unheard) } else { Ok(()) }
    }

    fn buffer(&self) -> Option<BufferMap> {
        Some(self.map)
    }
}

impl DdpDecoder {
    /// `position` counts from the first universe's first slot.
    fn emit_levels(&self, input: u8, position: u32, mut data: &[u8], emit: &mut dyn FnMut(Event)) {
        let BufferMap { first_id, slots, .. } = self.map;
        let Some(first_universe) = first_id.checked_add(position / slots) else { return };
        let mut first = (position % slots) as usize;
        let name = source_name(input);
        // One universe past the last is enough to show that the sender sends too much.
        for universe in first_universe..=first_universe.max(self.last_id.saturating_add(1)) {
            if data.is_empty() {
                return;
            }
            let (levels, rest) = data.split_at(data.len().min(slots as usize - first));
            emit(Event::Stream(Stream {
                identity: Identity::Input(input),
                name: name.as_ref(),
                universe,
                sequence: 0,
                priority: DEFAULT_PRIORITY,
                sync: Some(SyncGroup::Input(input)),
                may_freeze: false,
                content: Content::Levels { first, levels },
            }));
            data = rest;
            first = 0;
        }
    }
}

/// xLights lists a controller by its status.
fn status(about: &About) -> serde_json::Value {
    serde_json::json!({ "status": {
        "man": "ledgate",
        "mod": about.name.chars().take(64).collect::<String>(),
        "ver": env!("CARGO_PKG_VERSION"),
        "mac": about.mac.map(|byte| format!("{byte:02x}")).join(":"),
        "push": true,
    }})
}

/// xLights gives a controller (`ts` + 1) × `l` × 3 channels for each port, so the whole buffer is
/// one port with one string of RGB lights.
fn configuration(about: &About) -> serde_json::Value {
    let port = serde_json::json!({ "port": 0, "ts": 0, "l": about.channels.div_ceil(3), "ss": 0 });
    serde_json::json!({ "config": { "ports": [port] } })
}

/// Any other ID reads as empty.
fn answer(query: &[u8], about: &About) -> Option<Vec<u8>> {
    let id = parse(query).ok()?.id;
    let data = match id {
        ID_STATUS => status(about).to_string(),
        ID_CONFIGURATION => configuration(about).to_string(),
        _ => String::new(),
    };
    let mut reply = vec![VERSION_1 | REPLY | PUSH, 0, 0, id, 0, 0, 0, 0];
    reply.extend((data.len() as u16).to_be_bytes());
    reply.extend(data.into_bytes());
    Some(reply)
}

//! Art-Net, sACN and DDP packets, built byte by byte from the specifications.
#![allow(dead_code, reason = "the unit tests, the benchmarks and these tests each use a part")]

pub fn art(opcode: u16, body: &[u8]) -> Vec<u8> {
    [b"Art-Net\0", &opcode.to_le_bytes()[..], &[0, 14], body].concat()
}

pub fn art_dmx(port_address: u16, levels: &[u8]) -> Vec<u8> {
    let length = (levels.len() as u16).to_be_bytes();
    art(0x5000, &[&[0, 0], &port_address.to_le_bytes(), &length, levels].concat())
}

pub fn art_sync() -> Vec<u8> {
    art(0x5200, &[0, 0])
}

/// The 14-byte ArtPoll.
pub fn art_poll(flags: u8) -> Vec<u8> {
    art(0x2000, &[flags, 0])
}

pub fn art_poll_targeted(bottom: u16, top: u16) -> Vec<u8> {
    art(0x2000, &[[0x20, 0], top.to_be_bytes(), bottom.to_be_bytes()].concat())
}

/// The fields of an ArtAddress.
#[derive(Clone, Copy)]
pub struct ArtAddress {
    pub net: u8,
    pub bind_index: u8,
    pub port_name: &'static [u8],
    pub long_name: &'static [u8],
    pub sw_out: [u8; 4],
    pub subnet: u8,
    pub command: u8,
}

/// It changes nothing.
pub const ART_ADDRESS: ArtAddress = ArtAddress {
    net: 0x7F,
    bind_index: 1,
    port_name: b"",
    long_name: b"",
    sw_out: [0x7F; 4],
    subnet: 0x7F,
    command: 0,
};

impl ArtAddress {
    pub fn bytes(self) -> Vec<u8> {
        let fields: [&[u8]; 6] = [
            &[self.net, self.bind_index],
            &name_field(self.port_name)[..18],
            &name_field(self.long_name),
            &[0x7F; 4],
            &self.sw_out,
            &[self.subnet, 255, self.command],
        ];
        art(0x6000, &fields.concat())
    }
}

fn pdu(parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    [&(0x7000 | (body.len() as u16 + 2)).to_be_bytes()[..], &body].concat()
}

fn acn(vector: u32, cid: u8, framing: &[&[u8]]) -> Vec<u8> {
    let root = pdu(&[&vector.to_be_bytes(), &[cid; 16], &pdu(framing)]);
    [&b"\0\x10\0\0ASC-E1.17\0\0\0"[..], &root].concat()
}

fn name_field(name: &[u8]) -> Vec<u8> {
    name.iter().copied().chain(std::iter::repeat(0)).take(64).collect()
}

/// The fields of an sACN data packet, apart from its slots.
#[derive(Clone, Copy)]
pub struct Sacn {
    pub universe: u16,
    pub sequence: u8,
    pub cid: u8,
    pub priority: u8,
    pub sync: u16,
    pub options: u8,
    pub start_code: u8,
    pub name: &'static [u8],
}

pub const SACN: Sacn = Sacn {
    universe: 1,
    sequence: 0,
    cid: 1,
    priority: 100,
    sync: 0,
    options: 0,
    start_code: 0,
    name: b"desk",
};

impl Sacn {
    pub fn with(self, slots: &[u8]) -> Vec<u8> {
        let count = (slots.len() as u16 + 1).to_be_bytes();
        let dmp = pdu(&[&[2, 0xA1, 0, 0, 0, 1], &count, &[self.start_code], slots]);
        let framing: [&[u8]; 7] = [
            &2u32.to_be_bytes(),
            &name_field(self.name),
            &[self.priority],
            &self.sync.to_be_bytes(),
            &[self.sequence, self.options],
            &self.universe.to_be_bytes(),
            &dmp,
        ];
        acn(4, self.cid, &framing)
    }
}

pub fn sacn_sync(cid: u8, address: u16, sequence: u8) -> Vec<u8> {
    acn(8, cid, &[&1u32.to_be_bytes(), &[sequence], &address.to_be_bytes(), &[0, 0]])
}

pub fn sacn_discovery(cid: u8, name: &[u8], universes: &[u16]) -> Vec<u8> {
    let list: Vec<u8> = universes.iter().flat_map(|universe| universe.to_be_bytes()).collect();
    let page = pdu(&[&1u32.to_be_bytes(), &[0, 0], &list]);
    acn(8, cid, &[&2u32.to_be_bytes(), &name_field(name), &[0; 4], &page])
}

pub const DDP_PUSH: u8 = 0x01;

/// DDP version 1 for the first output, with these flags beside the version.
pub fn ddp(flags: u8, offset: u32, data: &[u8]) -> Vec<u8> {
    let length = (data.len() as u16).to_be_bytes();
    [&[0x40 | flags, 0, 0, 1][..], &offset.to_be_bytes(), &length, data].concat()
}

/// The bytes of hexadecimal digits, whatever space is between them.
pub fn hex(text: &str) -> Vec<u8> {
    let digits: String = text.split_whitespace().collect();
    let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
    (0..digits.len()).step_by(2).map(byte).collect()
}

/// A text in a field of zeros.
pub fn padded(text: &str, length: usize) -> Vec<u8> {
    text.bytes().chain(std::iter::repeat(0)).take(length).collect()
}

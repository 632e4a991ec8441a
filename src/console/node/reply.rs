//! What an ArtPollReply says.

use std::net::Ipv4Addr;
use std::ops::RangeInclusive;

use artnet_protocol::{ArtCommand, PollReply};

use crate::input::artnet::{Indicators, MAX_PAGES};

const OEM_UNKNOWN: [u8; 2] = [0x00, 0xFF];
/// Codes of the node report: RcPowerOk, and RcPowerFail, the only one for hardware that has failed.
const REPORT_OK: u16 = 0x0001;
const REPORT_HARDWARE_FAILED: u16 = 0x0002;
const PORT_OUTPUTS_DMX: u8 = 0x80;
const OUTPUT_HAS_DATA: u8 = 0x80;
const OUTPUT_MERGING: u8 = 0x08;
const OUTPUT_LTP: u8 = 0x02;
const OUTPUT_RDM_DISABLED: u8 = 0x80;
/// Discovery is idle, and none runs in the background: the table is always complete.
const OUTPUT_RDM_SETTLED: u8 = 0x30;
const STATUS1_RDM: u8 = 0x02;
const STATUS2_WEB_PAGE: u8 = 0x01;
const STATUS2_15_BIT_ADDRESSES: u8 = 0x08;
const STATUS3_PROGRAMMABLE_FAILSAFE: u8 = 0x20;

/// One universe, as a console sees it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct OutputPort {
    pub id: u32,
    pub address: u16,
    pub label: Option<String>,
    pub has_data: bool,
    pub merging: bool,
    pub ltp: bool,
    /// The failsafe mode: 0 is hold, 1 is zero, 2 is full and 3 is the scene.
    pub failsafe: u8,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct NodeDescription {
    pub name: String,
    pub indicators: Indicators,
    pub remote_programming: bool,
    pub rdm: bool,
    /// The maker's ID from ESTA, which the RDM UIDs start with too.
    pub maker: u16,
    /// Where the output faults are, if there are any.
    pub fault: Option<String>,
    /// The gateway's page can be opened from another host.
    pub web_page: bool,
    /// The ports of each reply, in BindIndex order.
    pub pages: Vec<Vec<OutputPort>>,
}

/// The part of a text that fits a field with its terminator, cut at a character.
fn cut(text: &str, field: usize) -> &str {
    (0..field.min(text.len() + 1)).rev().find_map(|end| text.get(..end)).unwrap_or_default()
}

fn field<const N: usize>(text: &str) -> [u8; N] {
    let (mut field, text) = ([0; N], cut(text, N));
    field[..text.len()].copy_from_slice(text.as_bytes());
    field
}

impl NodeDescription {
    /// The node's name as a console sees it, which may be cut short.
    pub fn long_name(&self) -> &str {
        cut(&self.name, 64)
    }

    /// The port name that a console sees: the label of the page's first port, or else the node's
    /// name.
    pub fn port_name(&self, page: usize) -> &str {
        let label = self.pages[page].first().and_then(|port| port.label.as_ref());
        cut(label.unwrap_or(&self.name), 18)
    }

    /// Whether a page's reply would differ from the one that `old` gave.
    pub fn differs_from(&self, old: &Self, page: usize) -> bool {
        let whole = |node: &Self| (node.indicators, node.remote_programming, node.rdm, node.maker);
        (&self.name, &self.fault, whole(self), self.pages.get(page))
            != (&old.name, &old.fault, whole(old), old.pages.get(page))
    }

    /// The pages that a poll for `targets` asks about.
    pub fn pages_for(&self, targets: &RangeInclusive<u16>) -> Vec<usize> {
        let untargeted = *targets == (0..=crate::input::artnet::MAX_PORT_ADDRESS);
        let asked = |page: &Vec<OutputPort>| {
            untargeted || page.iter().any(|port| targets.contains(&port.address))
        };
        (0..self.pages.len().min(MAX_PAGES)).filter(|&n| asked(&self.pages[n])).collect()
    }

    /// `count` is the number of replies sent so far, which the node report shows.
    pub fn emit(&self, page: usize, ip: Ipv4Addr, mac: [u8; 6], count: u32) -> Vec<u8> {
        let ports = &self.pages[page];
        let each = |value: &dyn Fn(&OutputPort) -> u8| {
            std::array::from_fn(|n| ports.get(n).map_or(0, value))
        };
        let bit = |set: bool, bit: u8| if set { bit } else { 0 };
        let address = ports.first().map_or(0, |port| port.address);
        let indicators = match self.indicators {
            Indicators::Normal => 0b11,
            Indicators::Mute => 0b10,
            Indicators::Locate => 0b01,
        };
        let authority = if self.remote_programming { 0x20 } else { 0x10 };
        let (code, report) = match &self.fault {
            Some(fault) => (REPORT_HARDWARE_FAILED, &fault[..]),
            None => (REPORT_OK, "Running"),
        };
        let version = [env!("CARGO_PKG_VERSION_MAJOR"), env!("CARGO_PKG_VERSION_MINOR")];
        // Art-Net 4's later fields: GoodOutputB, Status3 and RefreshRate.
        let mut filler = [0; 26];
        let rdm = OUTPUT_RDM_SETTLED | bit(!self.rdm, OUTPUT_RDM_DISABLED);
        filler[..4].copy_from_slice(&each(&|_| rdm));
        filler[4] = ports.first().map_or(0, |port| port.failsafe << 6)
            | bit(self.remote_programming, STATUS3_PROGRAMMABLE_FAILSAFE);
        filler[13..15].copy_from_slice(&44u16.to_be_bytes());
        let reply = PollReply {
            address: ip,
            version: version.map(|part| part.parse().unwrap_or(u8::MAX)),
            port_address: [(address >> 8) as u8, (address >> 4 & 0xF) as u8],
            oem: OEM_UNKNOWN,
            status_1: indicators << 6 | authority | bit(self.rdm, STATUS1_RDM),
            esta_code: self.maker,
            short_name: field(self.port_name(page)),
            long_name: field(self.long_name()),
            node_report: field(&format!("#{code:04x} [{:04}] {report}", count % 10_000)),
            num_ports: [0, ports.len() as u8],
            port_types: each(&|_| PORT_OUTPUTS_DMX),
            good_output: each(&|port| {
                bit(port.has_data, OUTPUT_HAS_DATA)
                    | bit(port.merging, OUTPUT_MERGING)
                    | bit(port.ltp, OUTPUT_LTP)
            }),
            swout: each(&|port| (port.address & 0xF) as u8),
            mac,
            bind_ip: ip.octets(),
            bind_index: page as u8 + 1,
            status_2: bit(self.web_page, STATUS2_WEB_PAGE) | STATUS2_15_BIT_ADDRESSES,
            filler,
            ..PollReply::default()
        };
        ArtCommand::PollReply(Box::new(reply)).write_to_buffer().unwrap_or_default()
    }
}

//! What the fuzz target and the seeded test both do with arbitrary bytes.

use std::sync::LazyLock;
use std::time::Instant;

use super::edit::apply;
use super::message::{Answer, checksum};
use super::packet::{self, RdmPacket};
use super::{Effect, Responders};
use crate::config::setup::Setup;
use crate::config::{Config, edit};
use crate::console::profile::Masters;

/// Fixtures 1 to 4 are responders of Port-Address 1. Fixture 5 wraps.
pub const RIG: &str = r#"
version = 1
artnet = { remote_programming = true }
universe = [{ id = 1, artnet = 1 }, { id = 2, artnet = 2 }]
bus = [{ name = "b", kind = "spi", device = "sim" }]
chip = [{ name = "c", model = "ws2801", bus = "b", pixels = 60 }]

[[patch]]
universe = 1
slot = 1
chip = "c"
count = 3
label = "Bühne: a label that is longer than RDM allows"

[[patch]]
universe = 1
slot = 11
chip = "c"
channel = 4
count = 2
emitters = "wc"
order = "wxc"
bits = 16
master_slot = 10

[[patch]]
universe = 1
slot = 101
chip = "c"
channel = 7
count = 102
order = "grb"
wrap = 510

[[patch]]
universe = 1
slot = 301
chip = "c"
channel = 109
emitters = "w"
master_slot = 400

[[patch]]
universe = 1
slot = 508
chip = "c"
channel = 112
count = 6
wrap = 510
"#;

/// A request from 7a70:00000009. `fields` are its class, its PID and its data.
pub fn sealed(to: [u8; 6], sub_device: u16, fields: &[u8]) -> Vec<u8> {
    let (class_and_pid, data) = fields.split_at(3);
    let mut message = vec![1, 24 + data.len() as u8];
    message.extend(to);
    message.extend([0x7A, 0x70, 0, 0, 0, 9, 0x55, 1, 0]);
    message.extend(sub_device.to_be_bytes());
    message.extend(class_and_pid);
    message.push(data.len() as u8);
    message.extend(data);
    message.extend(checksum(&message));
    message
}

/// Handles the bytes as a datagram. Few datagrams would pass the checksum, so the bytes are also
/// used as a fixture's number and the fields of a well-formed request.
pub fn play(bytes: &[u8]) {
    handle(bytes);
    if let [fixture, fields @ ..] = bytes
        && (3..=234).contains(&fields.len())
    {
        let to = if *fixture < 8 { [0x7F, 0xF0, 0, 0, 0, *fixture] } else { [0xFF; 6] };
        handle(&packet::carrying(1, &sealed(to, 0, fields)));
    }
}

fn handle(datagram: &[u8]) {
    static CONFIG: LazyLock<Config> = LazyLock::new(|| Config::parse(RIG).expect("it is valid"));
    let Ok(RdmPacket::Rdm { port_address, request }) = RdmPacket::parse(datagram) else { return };
    let mut responders = Responders::new(0);
    match responders.handle(&CONFIG, port_address, &request, &[], Instant::now()) {
        Some(Effect::Answer(answer)) => {
            assert!(!request.to.is_broadcast(), "a broadcast was answered");
            let message = request.respond(&answer, 0);
            assert_eq!(usize::from(message[1]), message.len() - 1, "the length is wrong");
            if let Answer::Overflow(data) = answer {
                assert!(!data.is_empty(), "an overflow makes no headway");
            }
        }
        Some(Effect::Save(edits)) => {
            let mut setup = Setup::parse(RIG).expect("it is valid");
            apply(&edits, &mut setup);
            let text = edit::apply(RIG, &setup).expect("an accepted change can be written");
            let changed = Config::parse(&text).expect("an accepted change is valid");
            assert_eq!(responders.table(&changed, 1), responders.table(&CONFIG, 1));
            assert_eq!(own_masters(&changed), own_masters(&CONFIG), "a footprint has changed");
        }
        Some(Effect::Identify { .. }) | None => {}
    }
}

/// For each row, whether its profile has a master.
fn own_masters(config: &Config) -> Vec<bool> {
    let masters = Masters::new(&config.rows);
    config.rows.iter().map(|row| masters.own(row).is_some()).collect()
}

//! Reads the listen addresses and the universes.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::time::Duration;

use super::keys;
use super::reader::{Entry, Reader};
use crate::dmx::{Levels, SLOTS};
use crate::input::artnet::MAX_PORT_ADDRESS;
use crate::input::{Listen, Protocol, reply};
use crate::merge::{OnLoss, UniverseSettings};
use crate::setting::{Quoted, Refusal, Value, Values, refuse};

pub fn address(entry: Entry, values: &Values, example: &str) -> Option<SocketAddr> {
    let text = values.text("listen")?;
    let wrong = || {
        refuse(
            "listen",
            format!(
                "{} is not an IP address and a port: write it like \"{example}\"",
                Quoted(text)
            ),
        )
    };
    entry.accept(text.parse().or_else(|_| wrong()))
}

pub fn listen(artnet: &(Entry, Values), sacn: &(Entry, Values)) -> Listen {
    let enabled = |(entry, values): &(Entry, Values), example| {
        address(*entry, values, example).filter(|_| values.flag("enabled"))
    };
    let v4 = |address| match address {
        SocketAddr::V4(address) => Some(address),
        SocketAddr::V6(_) => artnet
            .0
            .accept(refuse("listen", "Art-Net is IPv4 only: use an address like \"0.0.0.0:6454\"")),
    };
    let interfaces = match sacn.1.get("interfaces") {
        Some(Value::List(names)) => {
            Some(names.iter().filter_map(Value::text).map(str::to_owned).collect())
        }
        _ => None,
    };
    Listen {
        artnet: enabled(artnet, "0.0.0.0:6454").and_then(v4),
        sacn: enabled(sacn, "0.0.0.0:5568"),
        interfaces,
        ipv6: sacn.1.flag("ipv6"),
    }
}

fn port_address(value: &Value) -> Result<u16, Refusal> {
    let parts = |text: &str| {
        text.split(':').map(|part| part.trim().parse().ok()).collect::<Option<Vec<u16>>>()
    };
    let address = match (value, value.text().and_then(parts).as_deref()) {
        (Value::Integer(n), _) => u16::try_from(*n).ok(),
        (_, Some(&[net @ 0..128, subnet @ 0..16, universe @ 0..16])) => {
            Some(net << 8 | subnet << 4 | universe)
        }
        _ => None,
    };
    address.filter(|&address| address <= MAX_PORT_ADDRESS).map_or_else(
        || {
            refuse(
                "artnet",
                format!(
                    "artnet cannot be {value}: use 0 to 32767, or \"net:subnet:universe\" up to \
                     \"127:15:15\""
                ),
            )
        },
        Ok,
    )
}

fn scene(hex: &str) -> Result<Box<Levels>, Refusal> {
    if hex.len() > 2 * SLOTS {
        return refuse("scene", "the scene has more than 512 slots: record it again");
    }
    let level = |slot: usize| u8::from_str_radix(hex.get(2 * slot..2 * slot + 2)?, 16).ok();
    Ok(Box::new(std::array::from_fn(|slot| level(slot).unwrap_or(0))))
}

pub fn universes(
    reader: &Reader,
    listen: &Listen,
    ports_per_reply: usize,
) -> Vec<UniverseSettings> {
    let (mut universes, mut taken) = (Vec::new(), HashMap::new());
    let entries = reader.list("universe");
    for entry in &entries {
        let values = entry.read(keys::UNIVERSE, Some(&[]));
        let on_loss = OnLoss::NAMES.iter().position(|&name| values.text("on_loss") == Some(name));
        let universe = UniverseSettings {
            id: values.integer("id").unwrap_or_default(),
            label: values.text("label").filter(|label| !label.is_empty()).map(str::to_owned),
            artnet: values.get("artnet").and_then(|value| entry.accept(port_address(value))),
            sacn: values.integer("sacn"),
            ltp: values.text("merge") == Some("ltp"),
            on_loss: OnLoss::ALL[on_loss.unwrap_or_default()],
            fade: Duration::from_millis(values.integer("fade_ms").unwrap_or_default()),
            scene: values.text("scene").and_then(|hex| entry.accept(scene(hex))),
        };
        let numbers = [
            ("id", values.integer("id")),
            ("artnet", universe.artnet.map(u32::from)),
            ("sacn", universe.sacn.map(u32::from)),
        ];
        for (key, number) in numbers.into_iter().filter_map(|(key, number)| Some((key, number?))) {
            if let Some(line) = taken.insert((key, number), entry.line()) {
                entry.error(
                    key,
                    format!(
                        "the universe at line {line} already has {key} = {number}: change one of \
                         them"
                    ),
                );
            }
        }
        let heard = |protocol| match protocol {
            Protocol::ArtNet => universe.artnet.and(listen.artnet).is_some(),
            Protocol::Sacn => universe.sacn.and(listen.sacn).is_some(),
        };
        if !entry.has("artnet") && !entry.has("sacn") {
            entry.error("", "this universe listens to nothing: add artnet, sacn or both");
        } else if !Protocol::ALL.into_iter().any(heard) {
            entry.warn("", "this universe can never receive, because its protocol is not enabled");
        }
        if universe.on_loss == OnLoss::Scene && universe.scene.is_none() {
            entry.warn(
                "on_loss",
                "no scene is recorded, so this universe holds on loss: record one on the page",
            );
        }
        universes.extend(values.get("id").and(Some(universe)));
    }
    let ports: Vec<_> = universes.iter().filter_map(|universe| universe.artnet).collect();
    let unlisted = reply::paginate(&ports, |&port| port, ports_per_reply)
        .iter()
        .skip(reply::MAX_PAGES)
        .flatten()
        .count();
    if let Some(last) = entries.last().filter(|_| unlisted > 0) {
        last.warn(
            "artnet",
            format!(
                "{unlisted} universes do not fit in 255 ArtPollReply packets: set the console to \
                 send them regardless"
            ),
        );
    }
    universes
}

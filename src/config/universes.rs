//! Reads the universes.

use std::collections::HashMap;
use std::time::Duration;

use serde::Deserialize;

use super::keys;
use super::reader::{Entry, Reader};
use crate::dmx::{Levels, SLOTS};
use crate::input::artnet::MAX_PORT_ADDRESS;
use crate::input::{Listen, reply};
use crate::merge::{OnLoss, UniverseSettings};
use crate::setting::{Given, Refusal, Value, refuse};

#[derive(Deserialize)]
struct UniverseKeys {
    id: Option<u32>,
    artnet: Given<Value>,
    sacn: Given<u16>,
    label: Option<String>,
    merge: Merge,
    on_loss: OnLoss,
    fade_ms: u64,
    scene: Option<String>,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum Merge {
    Htp,
    Ltp,
}

/// For each key that must be unique, and each of its values, the line that has it.
type Taken = HashMap<(&'static str, u32), usize>;

pub fn read(reader: &Reader, listen: &Listen, ports_per_reply: usize) -> Vec<UniverseSettings> {
    let entries = reader.list("universe");
    let mut taken = Taken::new();
    let universes: Vec<_> =
        entries.iter().filter_map(|&entry| universe(entry, listen, &mut taken)).collect();

    let ports: Vec<_> = universes.iter().filter_map(|universe| universe.artnet).collect();
    let pages = reply::paginate(&ports, |&port| port, ports_per_reply);
    let unlisted = pages.iter().skip(reply::MAX_PAGES).flatten().count();
    if let Some(last) = entries.last().filter(|_| unlisted > 0) {
        let message = format!(
            "{unlisted} universes do not fit in 255 ArtPollReply packets: set the console to send \
             them regardless"
        );
        last.warn("artnet", message);
    }
    universes
}

fn universe(entry: Entry, listen: &Listen, taken: &mut Taken) -> Option<UniverseSettings> {
    let given: UniverseKeys = entry.read(keys::UNIVERSE)?;
    let has_no_number = given.artnet.is_left_out() && given.sacn.is_left_out();
    let artnet = given.artnet.value().and_then(|value| entry.accept(port_address(&value)));
    let sacn = given.sacn.value();
    let scene = given.scene.and_then(|hex| entry.accept(scene(&hex)));

    take(entry, "id", given.id, taken);
    take(entry, "artnet", artnet.map(u32::from), taken);
    take(entry, "sacn", sacn.map(u32::from), taken);
    let hears_artnet = artnet.is_some() && listen.artnet.is_some();
    let hears_sacn = sacn.is_some() && listen.sacn.is_some();
    if has_no_number {
        entry.error("", "this universe listens to nothing: add artnet, sacn or both");
    } else if !hears_artnet && !hears_sacn {
        entry.warn("", "this universe can never receive, because its protocol is not enabled");
    }
    if given.on_loss == OnLoss::Scene && scene.is_none() {
        entry.warn(
            "on_loss",
            "no scene is recorded, so this universe holds on loss: record one on the page",
        );
    }
    Some(UniverseSettings {
        id: given.id?,
        label: given.label.filter(|label| !label.is_empty()),
        artnet,
        sacn,
        ltp: given.merge == Merge::Ltp,
        on_loss: given.on_loss,
        fade: Duration::from_millis(given.fade_ms),
        scene,
    })
}

/// Reports a number that an earlier universe has.
fn take(entry: Entry, key: &'static str, number: Option<u32>, taken: &mut Taken) {
    let Some(number) = number else { return };
    if let Some(line) = taken.insert((key, number), entry.line()) {
        let for_file =
            format!("the universe at line {line} already has {key} = {number}: change one of them");
        let for_form = match key {
            "id" => format!("there is a universe {number} already: choose another number"),
            _ => format!("another universe listens to {key} {number} already: change one of them"),
        };
        entry.error_in_two_ways(key, for_file, for_form);
    }
}

fn port_address(value: &Value) -> Result<u16, Refusal> {
    let address = match value {
        Value::Integer(n) => u16::try_from(*n).ok().filter(|&n| n <= MAX_PORT_ADDRESS),
        Value::Text(text) => net_subnet_universe(text),
        _ => None,
    };
    let Some(address) = address else {
        let remedy = "use 0 to 32767, or \"net:subnet:universe\" up to \"127:15:15\"";
        return refuse("artnet", format!("artnet cannot be {value}: {remedy}"));
    };
    Ok(address)
}

fn net_subnet_universe(text: &str) -> Option<u16> {
    let parts: Option<Vec<u16>> = text.split(':').map(|part| part.trim().parse().ok()).collect();
    match parts?[..] {
        [net @ 0..128, subnet @ 0..16, universe @ 0..16] => Some(net << 8 | subnet << 4 | universe),
        _ => None,
    }
}

fn scene(hex: &str) -> Result<Box<Levels>, Refusal> {
    if hex.len() > 2 * SLOTS {
        return refuse("scene", "the scene has more than 512 slots: record it again");
    }
    let level = |slot: usize| u8::from_str_radix(hex.get(2 * slot..2 * slot + 2)?, 16).ok();
    Ok(Box::new(std::array::from_fn(|slot| level(slot).unwrap_or(0))))
}

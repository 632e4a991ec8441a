//! Reads each protocol's table.

use std::net::SocketAddr;
use std::sync::Arc;

use serde::Deserialize;

use super::Problems;
use super::reader::{Entry, Reader};
use super::sections::address;
use super::universes::UniverseDraft;
use crate::input::artnet::NodeSettings;
use crate::input::description::{Decoder, ProtocolSettings, TurnedOff, UniverseNumber};
use crate::input::listen::Endpoint;
use crate::input::{Listen, PerProtocol, Protocol};
use crate::model::setting::Values;

#[derive(Deserialize)]
struct SocketKeys {
    enabled: bool,
    listen: String,
}

struct Input {
    address: Option<SocketAddr>,
    settings: ProtocolSettings,
    values: Values,
}

pub struct Inputs {
    pub listen: Listen,
    pub decoders: PerProtocol<Arc<dyn Decoder>>,
    pub sampling: PerProtocol<bool>,
    pub freeze: PerProtocol<bool>,
    pub artnet: NodeSettings,
}

pub fn read(reader: &Reader, universes: &mut [UniverseDraft]) -> Result<Inputs, Problems> {
    let inputs = PerProtocol::from_fn(|protocol| input(reader, protocol, universes));
    let inputs = inputs.all().ok_or_else(|| reader.give_up())?;
    let endpoint = |protocol| {
        let Input { address, settings, .. } = &inputs[protocol];
        Endpoint { address: *address, interfaces: settings.interfaces.clone(), ipv6: settings.ipv6 }
    };
    Ok(Inputs {
        listen: Listen(PerProtocol::from_fn(endpoint)),
        decoders: PerProtocol::from_fn(|protocol| inputs[protocol].settings.decoder.clone()),
        sampling: PerProtocol::from_fn(|protocol| inputs[protocol].settings.sampling),
        freeze: PerProtocol::from_fn(|protocol| inputs[protocol].settings.freeze),
        artnet: inputs[Protocol::ArtNet].values.read().map_err(|_| reader.give_up())?,
    })
}

fn input(reader: &Reader, protocol: Protocol, universes: &mut [UniverseDraft]) -> Option<Input> {
    let description = protocol.description();
    let entry = reader.table(description.key);
    let socket: SocketKeys = entry.read_some(&description.socket_keys)?;
    let values = entry.values(description.keys);
    entry.refuse_keys_other_than(&[&description.socket_keys, description.keys]);

    let number = |draft: &UniverseDraft| UniverseNumber {
        id: draft.settings.id,
        number: draft.settings.numbers.get(protocol),
    };
    let numbers: Vec<_> = universes.iter().map(number).collect();
    let mut settings = entry.accept((description.configure)(&values, &numbers))?;
    if let Some(warning) = &settings.warning {
        match (&description.numbering, universes.last()) {
            (Some(numbering), Some(last)) => last.entry.warn(numbering.key.name, warning),
            _ => entry.warn("", warning),
        }
    }
    match settings.decoder.buffer() {
        Some(buffer) if socket.enabled => {
            for UniverseDraft { settings: universe, .. } in universes {
                universe.place_in_buffer = buffer.place_of(universe.id);
                universe.numbers.set(protocol, universe.place_in_buffer.and(Some(universe.id)));
            }
        }
        Some(_) => settings.decoder = Arc::new(TurnedOff),
        None => {}
    }
    Some(Input { address: listen_address(entry, protocol, &socket), settings, values })
}

fn listen_address(entry: Entry, protocol: Protocol, keys: &SocketKeys) -> Option<SocketAddr> {
    let [_, listen] = &protocol.socket_keys;
    let example = listen.default.unwrap_or_default();
    let address = address(entry, &keys.listen, example).filter(|_| keys.enabled)?;
    if protocol.ipv4_only && !address.is_ipv4() {
        let title = protocol.title;
        entry.error("listen", format!("{title} is IPv4 only: use an address like \"{example}\""));
        return None;
    }
    Some(address)
}

//! What sets this gateway apart from others: its name when the configuration gives none, and the
//! base of its RDM UIDs.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{self, Path};

use crate::input::network;
use crate::profile::stable_id;

/// Cards that are copies of one image share a machine ID, but their boards do not share this.
const SERIAL_NUMBER: &str = "/sys/firmware/devicetree/base/serial-number";

fn machine_id() -> Option<Vec<u8>> {
    std::fs::read("/etc/machine-id").ok().filter(|id| id.len() >= 32)
}

fn steadiest_mac() -> Option<[u8; 6]> {
    let macs = network::interfaces().into_iter().flatten().map(|interface| interface.mac);
    // Virtual interfaces have locally administered addresses, which come and go.
    macs.filter(|mac| *mac != [0; 6]).min_by_key(|mac| (mac[0] & 2, *mac))
}

/// The host's name and a number from its identity, since many boards share their host name.
pub fn default_name() -> String {
    let mut hasher = DefaultHasher::new();
    match machine_id() {
        Some(id) => id.hash(&mut hasher),
        None => steadiest_mac().hash(&mut hasher),
    }
    nix::unistd::gethostname().ok().hash(&mut hasher);
    format!("ledgate-{:06x}", hasher.finish() & 0xFF_FFFF)
}

/// The configuration's path keeps two gateways on one host apart.
pub fn uid_base(configuration: Option<&Path>) -> u32 {
    let mut identity = machine_id().or_else(|| steadiest_mac().map(Vec::from)).unwrap_or_default();
    identity.extend(std::fs::read(SERIAL_NUMBER).unwrap_or_default());
    if let Some(path) = configuration.and_then(|path| path::absolute(path).ok()) {
        identity.extend(path.as_os_str().as_encoded_bytes());
    }
    stable_id(identity).as_u128() as u32
}

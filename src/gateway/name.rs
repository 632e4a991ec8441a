//! The gateway's name when the configuration gives none.

use std::hash::{DefaultHasher, Hash, Hasher};

use crate::input::network;

/// The host's name and a number from its identity, since many boards share their host name.
pub fn default_name() -> String {
    let mut hasher = DefaultHasher::new();
    match std::fs::read("/etc/machine-id").ok().filter(|id| id.len() >= 32) {
        Some(id) => id.hash(&mut hasher),
        None => {
            let macs = network::interfaces().into_iter().flatten().map(|interface| interface.mac);
            // Virtual interfaces have locally administered addresses, which come and go.
            macs.filter(|mac| *mac != [0; 6])
                .min_by_key(|mac| (mac[0] & 2, *mac))
                .hash(&mut hasher);
        }
    }
    nix::unistd::gethostname().ok().hash(&mut hasher);
    format!("ledgate-{:06x}", hasher.finish() & 0xFF_FFFF)
}

//! What tells this gateway from others: its default name, and the base of its RDM UIDs. Both come
//! from the hardware, because SD cards that are copies of one image share their host name and their
//! machine ID.

use std::fs;
use std::path::{self, Path};

use super::interfaces::{self, Interface};
use crate::model::stable_id::stable_id;

const SERIAL_NUMBER: &str = "/sys/firmware/devicetree/base/serial-number";

/// Bridges and containers' links come and go, so a device's burnt-in address is preferred.
fn steadiest_mac(interfaces: &[Interface], is_device: impl Fn(&str) -> bool) -> Option<[u8; 6]> {
    let with_mac = interfaces.iter().filter(|interface| interface.mac != [0; 6]);
    let steadiest = with_mac.min_by_key(|interface| {
        let is_made_up = interface.mac[0] & 2 != 0;
        (!is_device(&interface.name), is_made_up, interface.mac)
    });
    steadiest.map(|interface| interface.mac)
}

fn host_identity() -> Vec<u8> {
    let interfaces = interfaces::list().unwrap_or_default();
    let is_device = |name: &str| Path::new(&format!("/sys/class/net/{name}/device")).exists();
    match steadiest_mac(&interfaces, is_device) {
        Some(mac) => mac.into(),
        None => fs::read("/etc/machine-id").unwrap_or_default(),
    }
}

fn name_of(identity: &[u8]) -> String {
    format!("ledgate-{:06x}", stable_id(identity).as_u128() & 0xFF_FFFF)
}

pub fn default_name() -> String {
    name_of(&host_identity())
}

/// The board's serial number is preferred, because it does not change when a network adapter is
/// added. The configuration's path keeps two gateways on one host apart.
pub fn uid_base(configuration: Option<&Path>) -> u32 {
    let serial = fs::read(SERIAL_NUMBER).ok();
    let serial = serial.filter(|serial| serial.iter().any(|byte| !b"0\0".contains(byte)));
    let mut identity = serial.unwrap_or_else(host_identity);
    if let Some(path) = configuration.and_then(|path| path::absolute(path).ok()) {
        identity.extend(path.as_os_str().as_encoded_bytes());
    }
    stable_id(identity).as_u128() as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_name_follows_the_hardware_whatever_virtual_links_there_are() {
        let link = |name: &str, mac| Interface { name: name.into(), mac, ..Interface::default() };
        let host = [
            link("lo", [0; 6]),
            link("veth0", [0x02, 0, 0, 0, 0, 1]),
            link("wlan0", [0x06, 0, 0, 0, 0, 2]),
            link("eth0", [0xB8, 0x27, 0xEB, 1, 2, 3]),
        ];
        let mac = |links| steadiest_mac(&host[..links], |name| name != "veth0");
        assert_eq!(
            [1, 2, 3, 4].map(mac),
            [None, Some(host[1].mac), Some(host[2].mac), Some(host[3].mac)]
        );
        // Consoles and bookmarks hold the name, so no release may change it.
        assert_eq!(name_of(&host[3].mac), "ledgate-3e951b");
    }
}

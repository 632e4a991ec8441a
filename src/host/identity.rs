//! What tells this gateway from others: its default name, and the base of its RDM UIDs. Both come
//! from the hardware, because SD cards that are copies of one image share their host name and their
//! machine ID.

use std::fs;
use std::path::{self, Path};

use super::interfaces::{self, Interface};
use crate::model::stable_id::stable_id;

const SERIAL_NUMBER: &str = "/sys/firmware/devicetree/base/serial-number";

/// The `addr_assign_type` of a MAC address that the kernel has made up at this boot.
const RANDOM_ADDRESS: &str = "1";

/// An interface's MAC address, and what the kernel says about it.
#[derive(Debug, Clone, Copy)]
struct Mac {
    bytes: [u8; 6],
    is_of_device: bool,
    is_random: bool,
}

impl Mac {
    fn of(interface: &Interface) -> Self {
        let folder = Path::new("/sys/class/net").join(&interface.name);
        let origin = fs::read_to_string(folder.join("addr_assign_type")).unwrap_or_default();
        Self {
            bytes: interface.mac,
            is_of_device: folder.join("device").exists(),
            is_random: origin.trim() == RANDOM_ADDRESS,
        }
    }
}

/// Bridges and containers' links come and go, so a device's burnt-in address is preferred. The
/// serial number stands in only for an address that is new at each boot.
fn steadiest(macs: &[Mac], serial_number: Option<Vec<u8>>) -> Option<Vec<u8>> {
    let mac = macs.iter().filter(|mac| mac.bytes != [0; 6]).min_by_key(|mac| {
        let is_made_up = mac.bytes[0] & 2 != 0;
        (!mac.is_of_device, is_made_up, mac.is_of_device && mac.is_random, mac.bytes)
    })?;
    Some(serial_number.filter(|_| mac.is_random).unwrap_or_else(|| mac.bytes.into()))
}

fn serial_number() -> Option<Vec<u8>> {
    fs::read(SERIAL_NUMBER).ok().filter(|serial| serial.iter().any(|byte| !b"0\0".contains(byte)))
}

fn host_identity() -> Vec<u8> {
    let macs: Vec<_> = interfaces::list().unwrap_or_default().iter().map(Mac::of).collect();
    steadiest(&macs, serial_number())
        .unwrap_or_else(|| fs::read("/etc/machine-id").unwrap_or_default())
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
    let mut identity = serial_number().unwrap_or_else(host_identity);
    if let Some(path) = configuration.and_then(|path| path::absolute(path).ok()) {
        identity.extend(path.as_os_str().as_encoded_bytes());
    }
    stable_id(identity).as_u128() as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    const SERIAL: &[u8] = b"02c00181c5a7e3b1\0";

    fn device(bytes: [u8; 6]) -> Mac {
        Mac { bytes, is_of_device: true, is_random: false }
    }

    #[test]
    fn the_name_follows_the_hardware_whatever_virtual_links_there_are() {
        let host = [
            Mac { is_of_device: false, ..device([0; 6]) },
            Mac { is_of_device: false, ..device([0x02, 0, 0, 0, 0, 1]) },
            device([0x06, 0, 0, 0, 0, 2]),
            device([0xB8, 0x27, 0xEB, 1, 2, 3]),
        ];
        let identity = |links| steadiest(&host[..links], Some(SERIAL.into()));
        assert_eq!(identity(1), None);
        for links in 2..=4 {
            assert_eq!(identity(links).unwrap(), host[links - 1].bytes);
        }
        // Consoles and bookmarks hold the name, so no release may change it.
        assert_eq!(name_of(&host[3].bytes), "ledgate-3e951b");
    }

    #[test]
    fn the_serial_number_stands_in_for_an_address_that_is_new_at_each_boot() {
        let random = Mac { is_random: true, ..device([0x02, 9, 9, 9, 9, 9]) };
        let steady = device([0x06, 0, 0, 0, 0, 2]);
        assert_eq!(steadiest(&[random], Some(SERIAL.into())).unwrap(), SERIAL);
        assert_eq!(steadiest(&[random], None).unwrap(), random.bytes);
        assert_eq!(steadiest(&[random, steady], Some(SERIAL.into())).unwrap(), steady.bytes);
    }
}

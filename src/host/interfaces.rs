//! The host's interfaces.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr};
use std::path::Path;
use std::{fs, io};

use nix::net::if_::InterfaceFlags;
use nix::sys::socket::SockaddrStorage;

#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct Interface {
    pub name: String,
    pub index: u32,
    /// The interface is up and has a link.
    pub running: bool,
    pub loopback: bool,
    pub multicast: bool,
    pub mac: [u8; 6],
    /// Each address, with its netmask.
    pub addresses: Vec<(IpAddr, IpAddr)>,
}

impl Interface {
    pub fn owns(&self, ip: IpAddr) -> bool {
        self.addresses.iter().any(|&(own, _)| own == ip) || self.loopback && ip.is_loopback()
    }

    /// The interface's address in the subnet of `peer`.
    pub fn address_facing(&self, peer: Ipv4Addr) -> Option<Ipv4Addr> {
        self.addresses.iter().find_map(|address| match *address {
            (IpAddr::V4(own), IpAddr::V4(mask)) if own & mask == peer & mask => Some(own),
            _ => None,
        })
    }
}

pub fn ip_of(address: &SockaddrStorage) -> Option<IpAddr> {
    let v4 = address.as_sockaddr_in().map(|address| address.ip().into());
    v4.or_else(|| address.as_sockaddr_in6().map(|address| address.ip().into()))
}

pub fn list() -> io::Result<Vec<Interface>> {
    let mut found: BTreeMap<String, Interface> = BTreeMap::new();
    for entry in nix::ifaddrs::getifaddrs()? {
        // An alias such as eth0:1 is an address of eth0.
        let name = entry.interface_name.split(':').next().unwrap_or_default();
        let interface = found.entry(name.to_owned()).or_default();
        name.clone_into(&mut interface.name);
        interface.running =
            entry.flags.contains(InterfaceFlags::IFF_UP | InterfaceFlags::IFF_RUNNING);
        interface.loopback = entry.flags.contains(InterfaceFlags::IFF_LOOPBACK);
        interface.multicast = entry.flags.contains(InterfaceFlags::IFF_MULTICAST);
        let Some(address) = entry.address else { continue };
        if let Some(link) = address.as_link_addr() {
            interface.index = link.ifindex() as u32;
            interface.mac = link.addr().unwrap_or_default();
        }
        interface.addresses.extend(ip_of(&address).zip(entry.netmask.as_ref().and_then(ip_of)));
    }
    Ok(found.into_values().collect())
}

/// Whether this is a container whose only links are virtual ones, as on Docker's default bridge.
pub fn is_behind_container_bridge(interfaces: &[Interface]) -> bool {
    let in_container = ["/.dockerenv", "/run/.containerenv"].iter().any(|f| Path::new(f).exists());
    let is_veth = |interface: &&Interface| {
        let read = |file| fs::read_to_string(format!("/sys/class/net/{}/{file}", interface.name));
        let plain = read("uevent").is_ok_and(|uevent| !uevent.contains("DEVTYPE="));
        plain && read("iflink").ok() != read("ifindex").ok()
    };
    let mut links = interfaces.iter().filter(|i| i.running && !i.loopback).peekable();
    in_container && links.peek().is_some() && links.all(|link| is_veth(&link))
}

pub const BRIDGE_WARNING: &str = "this container seems to be on a bridge network, where sACN \
                                  multicast, Art-Net broadcast and discovery fail: use host \
                                  networking (--network host)";

//! Where to receive, and what that asks of the host's interfaces.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::LazyLock;

use super::protocol::{PerProtocol, Protocol};
use crate::host::interfaces::Interface;

/// Where one protocol is received.
#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct Endpoint {
    /// `None` when the protocol is not enabled.
    pub address: Option<SocketAddr>,
    /// Where to join groups, if not where the address says.
    pub interfaces: Option<Vec<String>>,
    /// Listen on IPv6 too, where the address is 0.0.0.0.
    pub ipv6: bool,
}

/// Where each protocol is received. Only a restart changes this.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Listen(pub PerProtocol<Endpoint>);

/// A protocol's groups are to be joined on an interface, over one IP version.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Joining {
    pub protocol: Protocol,
    pub interface: String,
    pub interface_index: u32,
    pub v6: bool,
}

/// A socket on one address gets no broadcast or multicast, so it needs a wildcard socket beside it
/// on each of its interfaces.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Companion {
    pub protocol: Protocol,
    pub address: SocketAddr,
    pub interface: String,
    /// The index changes when the interface is made anew, and the socket must then be made anew
    /// too.
    pub interface_index: u32,
}

impl Endpoint {
    /// Whether to join groups on an interface.
    fn joins_on(&self, interface: &Interface) -> bool {
        let Some(address) = self.address else { return false };
        match &self.interfaces {
            Some(names) => names.contains(&interface.name),
            None if address.ip().is_unspecified() => interface.multicast || interface.loopback,
            None => interface.owns(address.ip()),
        }
    }

    /// For each IP version to join groups over, whether it is IPv6.
    fn families(&self) -> Vec<bool> {
        match self.address.map(|address| address.ip()) {
            Some(ip) if ip.is_unspecified() && self.ipv6 => vec![false, true],
            Some(ip) => vec![ip.is_ipv6() && !ip.is_unspecified()],
            None => Vec::new(),
        }
    }
}

impl Listen {
    pub fn address(&self, protocol: Protocol) -> Option<SocketAddr> {
        self.0[protocol].address
    }

    /// The protocols that are enabled.
    pub fn addresses(&self) -> impl Iterator<Item = (Protocol, SocketAddr)> {
        self.0.iter().filter_map(|(protocol, endpoint)| Some((protocol, endpoint.address?)))
    }

    /// The settings, as `table.key`, that only a restart can change to those of `other`.
    pub fn differences(&self, other: &Self) -> Vec<&'static str> {
        static NAMES: LazyLock<PerProtocol<[String; 4]>> = LazyLock::new(|| {
            let keys = ["enabled", "listen", "interfaces", "ipv6"];
            PerProtocol::from_fn(|protocol| keys.map(|key| format!("{}.{key}", protocol.key)))
        });
        let mut names = Vec::new();
        for (protocol, old) in self.0.iter() {
            let new = &other.0[protocol];
            // A protocol without numbering loses its universes as soon as it is turned off.
            let stops_at_once = protocol.numbering.is_none() && new.address.is_none();
            let differs = [
                old.address.is_some() != new.address.is_some() && !stops_at_once,
                old.address.zip(new.address).is_some_and(|(old, new)| old != new),
                old.interfaces != new.interfaces,
                old.ipv6 != new.ipv6,
            ];
            for (name, _) in NAMES[protocol].iter().zip(differs).filter(|(_, differs)| *differs) {
                names.push(name.as_str());
            }
        }
        names
    }

    pub fn memberships(&self, interfaces: &[Interface]) -> Vec<Joining> {
        let mut wanted = Vec::new();
        for (protocol, endpoint) in self.0.iter().filter(|(p, _)| p.multicast.is_some()) {
            for interface in interfaces.iter().filter(|i| i.running && endpoint.joins_on(i)) {
                let has_v6 =
                    interface.multicast && interface.addresses.iter().any(|(ip, _)| ip.is_ipv6());
                for v6 in endpoint.families().into_iter().filter(|&v6| !v6 || has_v6) {
                    wanted.push(Joining {
                        protocol,
                        interface: interface.name.clone(),
                        interface_index: interface.index,
                        v6,
                    });
                }
            }
        }
        wanted
    }

    pub fn companions(&self, interfaces: &[Interface]) -> Vec<Companion> {
        let mut wanted = Vec::new();
        for (protocol, address) in self.addresses() {
            if address.ip().is_unspecified() || address.port() == 0 {
                continue;
            }
            let any: IpAddr = match address {
                SocketAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
                SocketAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
            };
            let hears = |interface: &&Interface| match protocol.multicast {
                Some(_) => self.0[protocol].joins_on(interface),
                None => !interface.loopback && interface.owns(address.ip()),
            };
            for interface in interfaces.iter().filter(hears) {
                wanted.push(Companion {
                    protocol,
                    address: SocketAddr::new(any, address.port()),
                    interface: interface.name.clone(),
                    interface_index: interface.index,
                });
            }
        }
        wanted
    }

    /// What the configuration asks of the network and the host does not have.
    pub fn missing(&self, interfaces: &[Interface]) -> Vec<String> {
        let mut missing = Vec::new();
        for ip in self.addresses().map(|(_, address)| address.ip()) {
            if !ip.is_unspecified() && !interfaces.iter().any(|interface| interface.owns(ip)) {
                let remedy = "check it, or use 0.0.0.0";
                missing.push(format!("no interface has the listen address {ip}: {remedy}"));
            }
        }
        missing.dedup();
        for name in self.0.iter().flat_map(|(_, endpoint)| endpoint.interfaces.iter().flatten()) {
            if !interfaces.iter().any(|interface| interface.running && interface.name == *name) {
                let remedy = "check its name and its cable";
                missing.push(format!("interface {name:?} is missing or down: {remedy}"));
            }
        }
        missing
    }
}

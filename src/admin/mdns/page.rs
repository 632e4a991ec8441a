//! What is announced: the page's names, and its addresses on each link.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use simple_dns::{Label, Name};

use crate::host::address;
use crate::host::interfaces::Interface;
use crate::host::slug::{MAX_LABEL, slug};

/// The most addresses announced on one interface. With more, the records might not fit one packet.
const MAX_ADDRESSES: usize = 8;

/// An interface on which the page can be opened.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PageLink {
    pub index: u32,
    /// The address to send from.
    pub source: Ipv4Addr,
    pub addresses: Vec<IpAddr>,
    /// The interface's IPv4 addresses, each with its netmask.
    pub subnets: Vec<(Ipv4Addr, Ipv4Addr)>,
}

impl PageLink {
    pub fn is_neighbour(&self, ip: Ipv4Addr) -> bool {
        self.subnets.iter().any(|&(own, mask)| own & mask == ip & mask)
    }
}

/// The numbers in the host's name and in the page's. The number 1 is not written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Attempt {
    host: u32,
    instance: u32,
}

impl Attempt {
    pub const FIRST: Self = Self { host: 1, instance: 1 };

    /// The page's name goes with the host's, so that a list of services tells two twins apart.
    pub fn with_next_host(self) -> Self {
        Self { host: self.host.saturating_add(1), ..self.with_next_instance() }
    }

    pub fn with_next_instance(self) -> Self {
        Self { instance: self.instance.saturating_add(1), ..self }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Page {
    /// The page's name, as a list of services shows it.
    pub name: String,
    /// The host's name without `.local`, as in `bar-wall`.
    pub label: String,
    pub port: u16,
    pub links: Vec<PageLink>,
    /// All of this host's addresses.
    pub own: Vec<IpAddr>,
}

fn subnets(interface: &Interface) -> Vec<(Ipv4Addr, Ipv4Addr)> {
    let ipv4 = interface.addresses.iter().filter_map(|address| match *address {
        (IpAddr::V4(ip), IpAddr::V4(mask)) => Some((ip, mask)),
        _ => None,
    });
    ipv4.collect()
}

/// A label that ends in `suffix`, and is cut before it to fit.
fn fitted(label: &str, suffix: &str) -> String {
    let mut label = label.to_owned();
    while label.len() + suffix.len() > MAX_LABEL {
        label.pop();
    }
    label + suffix
}

impl Page {
    /// Describes a page that listens on `bound`; `None` if only this host can open it. `fallback`
    /// stands in for a `name` that gives no name for a host.
    pub fn new(name: &str, fallback: &str, bound: SocketAddr, host: &[Interface]) -> Option<Self> {
        let reaching = address::reaching(bound.ip(), host);
        let mut links = Vec::new();
        for interface in host.iter().filter(|i| i.running && i.multicast && !i.loopback) {
            let here = reaching.iter().copied().filter(|&ip| interface.owns(ip));
            let addresses: Vec<_> = here.take(MAX_ADDRESSES).collect();
            let subnets = subnets(interface);
            if let Some(&(source, _)) = subnets.first().filter(|_| !addresses.is_empty()) {
                links.push(PageLink { index: interface.index, source, addresses, subnets });
            }
        }
        if links.is_empty() {
            return None;
        }
        let label = slug(name).or_else(|| slug(fallback))?;
        let mut name = name.replace(char::is_control, " ").trim().to_owned();
        if name.is_empty() {
            name.clone_from(&label);
        }
        let own = host.iter().flat_map(|link| &link.addresses).map(|&(ip, _)| ip).collect();
        Some(Self { name, label, port: bound.port(), links, own })
    }

    /// Whether other hosts would be told the same of both pages.
    pub fn announces_the_same_as(&self, other: &Self) -> bool {
        (&self.name, &self.label, self.port, &self.links)
            == (&other.name, &other.label, other.port, &other.links)
    }

    pub fn names(&self, Attempt { host, instance }: Attempt) -> Names {
        let suffix = |number: u32, text: String| if number == 1 { String::new() } else { text };
        let label = fitted(&self.label, &suffix(host, format!("-{host}")));
        let instance = fitted(&self.name, &suffix(instance, format!(" ({instance})")));
        Names {
            host: name(&[&label, "local"]),
            instance: name(&[&instance, "_http", "_tcp", "local"]),
            label,
        }
    }
}

#[derive(Debug)]
pub struct Names {
    /// The host's name, without `.local`.
    pub label: String,
    pub host: Name<'static>,
    pub instance: Name<'static>,
}

/// No label may be empty, or longer than 63 bytes. A label may hold a dot.
pub fn name(labels: &[&str]) -> Name<'static> {
    let labels: Vec<_> =
        labels.iter().map(|label| Label::new_unchecked(label.as_bytes())).collect();
    Name::new_with_labels(&labels).into_owned()
}

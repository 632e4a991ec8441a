//! What is announced, and its records (RFC 6763).

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use simple_dns::rdata::{NSEC, PTR, RData, SRV, TXT};
use simple_dns::{CLASS, Label, Name, ResourceRecord, TYPE};

use crate::host::address::{self, MAX_LABEL, slug};
use crate::host::interfaces::Interface;

/// The most addresses announced on one interface. With more, the records might not fit one packet.
const MAX_ADDRESSES: usize = 8;
/// The lifetimes of RFC 6762, section 10: for records that name a host, and for the others.
const HOST_TTL: u32 = 120;
const OTHER_TTL: u32 = 4500;

pub type DnsRecord = ResourceRecord<'static>;

/// An interface on which the page can be opened.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PageLink {
    pub index: u32,
    /// The address to send from.
    pub source: Ipv4Addr,
    pub addresses: Vec<IpAddr>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Page {
    /// The page's name, as a list of services shows it.
    pub name: String,
    /// The host's name without `.local`, as in `bar-wall`.
    pub label: String,
    pub port: u16,
    pub links: Vec<PageLink>,
    /// All of this host's IPv4 addresses.
    pub own: Vec<Ipv4Addr>,
}

fn ipv4(interface: &Interface) -> impl Iterator<Item = Ipv4Addr> {
    interface.addresses.iter().filter_map(|address| match address.0 {
        IpAddr::V4(ip) => Some(ip),
        IpAddr::V6(_) => None,
    })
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
    /// stands in for a `name` that has no character which a host's name may have.
    pub fn new(name: &str, fallback: &str, bound: SocketAddr, host: &[Interface]) -> Option<Self> {
        let reaching = address::reaching(bound.ip(), host);
        let mut links = Vec::new();
        for interface in host.iter().filter(|i| i.running && i.multicast && !i.loopback) {
            let here = reaching.iter().copied().filter(|&ip| interface.owns(ip));
            let addresses: Vec<_> = here.take(MAX_ADDRESSES).collect();
            if let Some(source) = ipv4(interface).next().filter(|_| !addresses.is_empty()) {
                links.push(PageLink { index: interface.index, source, addresses });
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
        let own = host.iter().flat_map(ipv4).collect();
        Some(Self { name, label, port: bound.port(), links, own })
    }

    /// The names to try at the `nth` attempt, from 1.
    pub fn names(&self, nth: u32) -> Names {
        let suffix = |text: String| if nth == 1 { String::new() } else { text };
        let label = fitted(&self.label, &suffix(format!("-{nth}")));
        let instance = fitted(&self.name, &suffix(format!(" ({nth})")));
        Names {
            host: name(&[&label, "local"]),
            instance: name(&[&instance, "_http", "_tcp", "local"]),
            label,
        }
    }

    /// The records that no other host may have.
    pub fn claims(&self, names: &Names, link: &PageLink) -> Vec<DnsRecord> {
        let mut records = Vec::new();
        for ip in &link.addresses {
            records.push(match ip {
                IpAddr::V4(ip) => record(&names.host, RData::A((*ip).into())),
                IpAddr::V6(ip) => record(&names.host, RData::AAAA((*ip).into())),
            });
        }
        let server = SRV { priority: 0, weight: 0, port: self.port, target: names.host.clone() };
        records.push(record(&names.instance, RData::SRV(server)));
        let path = TXT::new().with_string("path=/").expect("the text is short enough");
        records.push(record(&names.instance, RData::TXT(path)));
        records
    }

    /// The claims, and the record that lists the page among web servers.
    pub fn records(&self, names: &Names, link: &PageLink) -> Vec<DnsRecord> {
        let mut records = vec![record(&service(), RData::PTR(PTR(names.instance.clone())))];
        records.extend(self.claims(names, link));
        records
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

fn service() -> Name<'static> {
    name(&["_http", "_tcp", "local"])
}

fn record(name: &Name<'static>, data: RData<'static>) -> DnsRecord {
    let kind = data.type_code();
    let ttl = if matches!(kind, TYPE::PTR | TYPE::TXT) { OTHER_TTL } else { HOST_TTL };
    DnsRecord::new(name.clone(), CLASS::IN, ttl, data).with_cache_flush(kind != TYPE::PTR)
}

/// The record that says that this network has a web server. Other hosts may have the very same
/// record.
pub fn service_type() -> DnsRecord {
    record(&name(&["_services", "_dns-sd", "_udp", "local"]), RData::PTR(PTR(service())))
}

/// The record that lists the kinds of address that the host has, so that nobody waits for another
/// kind.
pub fn kinds_of_address(names: &Names, link: &PageLink) -> DnsRecord {
    let kind = |ip: &IpAddr| if ip.is_ipv4() { TYPE::A } else { TYPE::AAAA };
    let kinds: Vec<_> = link.addresses.iter().map(kind).collect();
    record(&names.host, RData::NSEC(NSEC::from_types(names.host.clone(), &kinds)))
}

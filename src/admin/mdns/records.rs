//! The page's records on one link (RFC 6763), in the sets that are always sent whole.

use std::net::IpAddr;

use simple_dns::rdata::{NSEC, PTR, RData, SRV, TXT};
use simple_dns::{CLASS, Name, QCLASS, QTYPE, Question, ResourceRecord, TYPE};

use super::page::{Names, Page, name};

/// The lifetimes of RFC 6762, section 10: for records that name a host, and for the others.
const HOST_TTL: u32 = 120;
const OTHER_TTL: u32 = 4500;

pub type DnsRecord = ResourceRecord<'static>;

/// The records of one name and type.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum RecordSet {
    /// Lists the page among web servers.
    Listing,
    Ipv4,
    Ipv6,
    Server,
    Text,
    /// Says that this network has a web server.
    ServiceType,
    /// Lists the types that the host's name has, so that nobody waits for another type.
    HostTypes,
    /// The same for the page's name.
    InstanceTypes,
}

impl RecordSet {
    /// The sets that are announced.
    pub const POSITIVE: [Self; 6] =
        [Self::Listing, Self::Ipv4, Self::Ipv6, Self::Server, Self::Text, Self::ServiceType];
    /// The sets that no other host may have.
    pub const CLAIMED: [Self; 4] = [Self::Ipv4, Self::Ipv6, Self::Server, Self::Text];

    /// Whether other hosts answer the same question.
    pub fn is_shared(self) -> bool {
        matches!(self, Self::Listing | Self::ServiceType)
    }

    pub fn ttl(self) -> u32 {
        if self.is_shared() || self == Self::Text { OTHER_TTL } else { HOST_TTL }
    }

    /// What an asker of this set will want next (RFC 6762, section 6.2; RFC 6763, section 12).
    pub fn companions(self) -> &'static [Self] {
        match self {
            Self::Listing => &[Self::Server, Self::Text, Self::Ipv4, Self::Ipv6, Self::HostTypes],
            Self::Server | Self::Ipv4 | Self::Ipv6 => &[Self::Ipv4, Self::Ipv6, Self::HostTypes],
            _ => &[],
        }
    }
}

#[derive(Debug, Clone)]
pub struct Records(Vec<(RecordSet, DnsRecord)>);

impl Records {
    pub fn new(page: &Page, names: &Names, addresses: &[IpAddr]) -> Self {
        let Names { host, instance, .. } = names;
        let service = name(&["_http", "_tcp", "local"]);
        let mut records = Self(Vec::new());
        records.add(RecordSet::Listing, &service, RData::PTR(PTR(instance.clone())));
        let mut host_types = Vec::new();
        for ip in addresses {
            let (set, data) = match *ip {
                IpAddr::V4(ip) => (RecordSet::Ipv4, RData::A(ip.into())),
                IpAddr::V6(ip) => (RecordSet::Ipv6, RData::AAAA(ip.into())),
            };
            host_types.push(data.type_code());
            records.add(set, host, data);
        }
        let server = SRV { priority: 0, weight: 0, port: page.port, target: host.clone() };
        records.add(RecordSet::Server, instance, RData::SRV(server));
        let path = TXT::new().with_string("path=/").expect("the text is short enough");
        records.add(RecordSet::Text, instance, RData::TXT(path));
        let services = name(&["_services", "_dns-sd", "_udp", "local"]);
        records.add(RecordSet::ServiceType, &services, RData::PTR(PTR(service)));
        let only = |name: &Name<'static>, types| RData::NSEC(NSEC::from_types(name.clone(), types));
        records.add(RecordSet::HostTypes, host, only(host, &host_types[..]));
        records.add(RecordSet::InstanceTypes, instance, only(instance, &[TYPE::TXT, TYPE::SRV]));
        records
    }

    fn add(&mut self, set: RecordSet, name: &Name<'static>, data: RData<'static>) {
        let record = DnsRecord::new(name.clone(), CLASS::IN, set.ttl(), data);
        self.0.push((set, record.with_cache_flush(!set.is_shared())));
    }

    pub fn of(&self, sets: &[RecordSet]) -> Vec<DnsRecord> {
        let wanted = self.0.iter().filter(|(set, _)| sets.contains(set));
        wanted.map(|(_, record)| record.clone()).collect()
    }

    /// The set that has this very record, whatever its lifetime.
    pub fn set_of(&self, record: &ResourceRecord) -> Option<RecordSet> {
        self.0.iter().find(|(_, ours)| ours == record).map(|&(set, _)| set)
    }

    /// Whether `others` has every record of a set, each with at least this lifetime left.
    pub fn is_among(&self, set: RecordSet, others: &[ResourceRecord], least_ttl: u32) -> bool {
        let mut ours = self.0.iter().filter(|(each, _)| *each == set);
        ours.all(|(_, ours)| others.iter().any(|other| other == ours && other.ttl >= least_ttl))
    }

    /// The sets that answer a question. For a type that a claimed name lacks, that is the set which
    /// says so (RFC 6762, section 6.1).
    pub fn answering(&self, question: &Question) -> Vec<RecordSet> {
        if ![QCLASS::ANY, CLASS::IN.into()].contains(&question.qclass) {
            return Vec::new();
        }
        let mut sets = Vec::new();
        for (set, record) in self.0.iter().filter(|(_, record)| record.name == question.qname) {
            let is_answer = match record.rdata.type_code() {
                // A name's NSEC record comes after its others.
                TYPE::NSEC => sets.is_empty(),
                kind => [QTYPE::ANY, kind.into()].contains(&question.qtype),
            };
            if is_answer && !sets.contains(set) {
                sets.push(*set);
            }
        }
        sets
    }
}

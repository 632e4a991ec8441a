//! Finds other programs on ledgate's ports. The ports are shared, and Linux gives a unicast packet
//! to only one socket, so such a program can darken the rig without any error.

use std::fs;
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4};
use std::path::PathBuf;

use super::protocol::Protocol;

/// The address, port and inode in a line of the kernel's table of IPv4 UDP sockets.
fn parse(line: &str) -> Option<(Ipv4Addr, u16, &str)> {
    let mut fields = line.split_whitespace();
    let (ip, port) = fields.nth(1)?.split_once(':')?;
    let ip = u32::from_str_radix(ip, 16).ok()?.to_ne_bytes().into();
    Some((ip, u16::from_str_radix(port, 16).ok()?, fields.nth(7)?))
}

fn is_ours(inode: &str) -> bool {
    let socket = PathBuf::from(format!("socket:[{inode}]"));
    fs::read_dir("/proc/self/fd").map_or(true, |descriptors| {
        descriptors.flatten().any(|fd| fs::read_link(fd.path()).is_ok_and(|to| to == socket))
    })
}

fn table() -> String {
    fs::read_to_string("/proc/self/net/udp").unwrap_or_default()
}

/// Whether another program is bound to just this address.
pub fn another_program_has(address: SocketAddrV4) -> bool {
    let is_theirs = |(ip, port, inode)| SocketAddrV4::new(ip, port) == address && !is_ours(inode);
    table().lines().filter_map(parse).any(is_theirs)
}

/// A notice for each of these sockets whose unicast packets another program may take.
pub fn notices(listening: &[(Protocol, SocketAddr)]) -> Vec<String> {
    let table = table();
    let is_shared = |(_, ours): &&(Protocol, SocketAddr)| {
        // A socket on one address wins over a socket on all.
        let competes = |ip: Ipv4Addr| ours.ip() == Ipv4Addr::UNSPECIFIED || ours.ip() == ip;
        let sockets = table.lines().filter_map(parse);
        let sharing: Vec<_> =
            sockets.filter(|&(ip, port, _)| port == ours.port() && competes(ip)).collect();
        sharing.len() > 1 && !sharing.iter().all(|(.., inode)| is_ours(inode))
    };
    listening.iter().filter(is_shared).map(|&(protocol, ours)| notice(protocol, ours)).collect()
}

pub fn notice(protocol: Protocol, address: SocketAddr) -> String {
    format!(
        "another program has {}'s port on {address}, and only one of the two gets unicast \
         packets: stop it, or send by broadcast or multicast",
        protocol.title
    )
}

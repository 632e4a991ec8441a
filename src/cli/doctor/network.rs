//! Checks the host's ports and network interfaces.

use std::net::UdpSocket;
use std::{fs, io};

use super::Report;
use crate::config::Config;
use crate::engine::startup::buffer_advice;
use crate::host::interfaces::{self, BRIDGE_WARNING};
use crate::input::sockets::{self, Bound};
use crate::input::{Protocol, shared_ports};

pub fn check_buffer(config: &Config, report: &mut Report) {
    if let Ok(probe) = Bound::new(Protocol::ALL[0], ([127, 0, 0, 1], 0).into(), None) {
        match buffer_advice(config, probe.capacity()) {
            Some(advice) => report.warn(advice),
            None => {
                report.ok(format!("a socket's buffer holds about {} packets", probe.capacity()))
            }
        }
    }
}

pub fn check_receivers(config: &Config, report: &mut Report) {
    // ledgate's sockets share their ports. Only a socket that refuses to share finds out that
    // another program has the port.
    let listens = config.listen.addresses().map(|(_, address)| address);
    let shared: Vec<_> = listens
        .filter(|address| {
            UdpSocket::bind(address).is_err_and(|error| error.kind() == io::ErrorKind::AddrInUse)
        })
        .collect();
    // A port that cannot be bound has been reported as an obstacle to starting.
    let sockets = sockets::bind(&config.listen).unwrap_or_default();
    for Bound { protocol, socket, .. } in sockets {
        let Ok(address) = socket.local_addr() else { continue };
        match shared.contains(&address) {
            true => report.warn(shared_ports::notice(protocol, address)),
            false => report.ok(format!("{} can be received on {address}", protocol.title)),
        }
    }
}

pub fn check_interfaces(config: &Config, report: &mut Report) {
    let interfaces = match interfaces::list() {
        Ok(interfaces) => interfaces,
        Err(error) => return report.fail(format!("cannot list the network interfaces: {error}")),
    };
    config.listen.missing(&interfaces).into_iter().for_each(|missing| report.fail(missing));
    // The page's socket binds to any address, in case its interface comes up later.
    let page = config.http.listen.ip();
    let mut own = interfaces.iter().flat_map(|interface| &interface.addresses);
    if !page.is_unspecified() && !page.is_loopback() && !own.any(|(ip, _)| *ip == page) {
        report.fail(format!(
            "no interface has the page's address {page}: check listen under [http], or use 0.0.0.0"
        ));
    }
    let links: Vec<_> =
        interfaces.iter().filter(|interface| interface.running && !interface.loopback).collect();
    if links.is_empty() {
        report.warn("no network interface is up, so only this host can send: check the cable");
    }
    for link in links {
        let addresses: Vec<_> = link
            .addresses
            .iter()
            .filter(|(ip, _)| ip.is_ipv4())
            .map(|(ip, _)| ip.to_string())
            .collect();
        if !addresses.is_empty() {
            report.ok(format!("{} is up, as {}", link.name, addresses.join(" and ")));
        }
        if !addresses.is_empty() && has_strict_path_filter(&link.name) {
            report.warn(format!(
                "{0} drops packets from consoles in other subnets: run sysctl -w \
                 net.ipv4.conf.all.rp_filter=0 net.ipv4.conf.{0}.rp_filter=0",
                link.name
            ));
        }
    }
    if interfaces::is_behind_container_bridge(&interfaces) {
        report.warn(BRIDGE_WARNING);
    }
}

/// The kernel takes the higher of an interface's own setting and the setting for all interfaces; 1
/// is strict.
fn has_strict_path_filter(interface: &str) -> bool {
    let setting = |name: &str| {
        let text = fs::read_to_string(format!("/proc/sys/net/ipv4/conf/{name}/rp_filter")).ok()?;
        text.trim().parse::<u8>().ok()
    };
    setting("all").max(setting(interface)) == Some(1)
}

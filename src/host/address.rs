//! The addresses to tell a person. A socket may listen on 0.0.0.0, which nobody can type into a
//! phone or a console.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use super::interfaces::Interface;

/// The host's addresses that reach a socket which listens on `listen`, the likeliest first.
/// Loopback is listed only if there is no other address.
pub fn reaching(listen: IpAddr, interfaces: &[Interface]) -> Vec<IpAddr> {
    if !listen.is_unspecified() {
        return vec![listen];
    }
    let mut found = Vec::new();
    for interface in interfaces.iter().filter(|link| link.running && !link.loopback) {
        for &(ip, _) in &interface.addresses {
            let usable = match ip {
                IpAddr::V4(_) => true,
                // A link-local address needs the name of the other host's interface.
                IpAddr::V6(ip) => listen.is_ipv6() && !ip.is_unicast_link_local(),
            };
            if usable {
                found.push((ip, is_virtual(interface)));
            }
        }
    }
    found.sort_by_key(|&(ip, is_virtual)| (ip.is_ipv6(), is_virtual));
    if found.is_empty() {
        return vec![Ipv4Addr::LOCALHOST.into()];
    }
    found.into_iter().map(|(ip, _)| ip).collect()
}

/// Bridges for containers have locally administered MAC addresses, and tunnels have none.
fn is_virtual(interface: &Interface) -> bool {
    interface.mac == [0; 6] || interface.mac[0] & 2 != 0
}

/// The addresses that a console can send to, given where the inputs listen.
pub fn for_consoles(inputs: impl Iterator<Item = IpAddr>, interfaces: &[Interface]) -> Vec<IpAddr> {
    let mut found = Vec::new();
    for ip in inputs.flat_map(|listen| reaching(listen, interfaces)) {
        if !found.contains(&ip) {
            found.push(ip);
        }
    }
    found.sort_by_key(|ip| (ip.is_loopback(), ip.is_ipv6()));
    found
}

/// The URLs at which a browser can open the page.
pub fn page_urls(page: SocketAddr, interfaces: &[Interface]) -> Vec<String> {
    let url = |ip| format!("http://{}/", SocketAddr::new(ip, page.port()));
    reaching(page.ip(), interfaces).into_iter().map(url).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn host() -> Vec<Interface> {
        let link = |name: &str, mac: u8, ips: &[&str]| Interface {
            name: name.into(),
            running: name != "unplugged",
            loopback: name == "lo",
            mac: [mac, 0, 0, 0, 0, 1],
            addresses: ips.iter().map(|ip| (ip.parse().unwrap(), [255; 4].into())).collect(),
            ..Interface::default()
        };
        vec![
            link("lo", 0, &["127.0.0.1", "::1"]),
            link("unplugged", 0xB8, &["192.168.0.9"]),
            link("docker0", 0x02, &["172.17.0.1"]),
            link("eth0", 0xB8, &["fe80::9", "fd00::9", "10.0.0.9"]),
        ]
    }

    fn urls(page: &str, interfaces: &[Interface]) -> String {
        page_urls(page.parse().unwrap(), interfaces).join(" ")
    }

    #[test]
    fn a_wildcard_becomes_the_addresses_of_the_links_that_are_up() {
        assert_eq!(urls("0.0.0.0:80", &host()), "http://10.0.0.9:80/ http://172.17.0.1:80/");
        assert_eq!(
            urls("[::]:80", &host()),
            "http://10.0.0.9:80/ http://172.17.0.1:80/ http://[fd00::9]:80/"
        );
    }

    #[test]
    fn one_address_stands_for_itself_and_loopback_for_a_host_without_links() {
        assert_eq!(urls("127.0.0.1:80", &host()), "http://127.0.0.1:80/");
        assert_eq!(urls("0.0.0.0:80", &host()[..2]), "http://127.0.0.1:80/");
    }

    #[test]
    fn consoles_are_told_each_address_once() {
        let inputs = ["127.0.0.1", "10.0.0.9", "0.0.0.0"].map(|ip| ip.parse().unwrap());
        let found = for_consoles(inputs.into_iter(), &host());
        assert_eq!(format!("{found:?}"), "[10.0.0.9, 172.17.0.1, 127.0.0.1]");
    }
}

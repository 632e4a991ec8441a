//! Where groups are joined and broadcasts are heard, for a given set of interfaces.

use crate::config::Config;
use crate::host::interfaces::Interface;
use crate::input::listen::{Companion, Joining};
use crate::input::{Listen, Protocol};

/// Loopback, a dual-stack link, an IPv4 link, and a link without a cable.
fn host() -> Vec<Interface> {
    let link = |name: &str, running, ips: &[&str]| Interface {
        name: name.into(),
        running,
        loopback: name == "lo",
        multicast: name != "lo",
        addresses: ips.iter().map(|ip| (ip.parse().unwrap(), [255, 0, 0, 0].into())).collect(),
        ..Interface::default()
    };
    vec![
        link("lo", true, &["127.0.0.1", "::1"]),
        link("eth0", true, &["10.0.0.9", "2.0.0.9", "fd00::9"]),
        link("eth1", true, &["172.16.0.9"]),
        link("eth2", false, &["192.168.0.9"]),
    ]
}

fn listen(tables: &str) -> Listen {
    Config::parse(&format!("version = 1\n{tables}")).unwrap().listen
}

#[test]
fn groups_are_joined_on_each_chosen_interface_that_is_up() {
    let cases = [
        ("", "lo/4 eth0/4 eth0/6 eth1/4"),
        ("ipv6 = false", "lo/4 eth0/4 eth1/4"),
        ("interfaces = ['eth1', 'eth2']", "eth1/4"),
        ("interfaces = []", ""),
        ("listen = '2.0.0.9:5568'", "eth0/4"),
        ("listen = '[fd00::9]:5568'", "eth0/6"),
        ("enabled = false", ""),
    ];
    for (keys, expected) in cases {
        let place = |on: Joining| format!("{}/{}", on.interface, if on.v6 { 6 } else { 4 });
        let host = host();
        let places = listen(&format!("[sacn]\n{keys}")).memberships(&host).into_iter().map(place);
        assert_eq!(places.collect::<Vec<_>>().join(" "), expected, "{keys}");
    }
}

#[test]
fn only_a_specific_listen_address_needs_a_socket_for_broadcast() {
    assert_eq!(listen("").companions(&host()), []);
    let specific = listen("[artnet]\nlisten = '2.0.0.9:6454'\n[sacn]\nlisten = '172.16.0.9:5568'");
    let on = |protocol, port, name: &str| Companion {
        protocol,
        address: ([0; 4], port).into(),
        interface: name.to_owned(),
        interface_index: 0,
    };
    let expected = [on(Protocol::ArtNet, 6454, "eth0"), on(Protocol::Sacn, 5568, "eth1")];
    assert_eq!(specific.companions(&host()), expected);
}

#[test]
fn missing_address_and_dead_interface_are_named() {
    assert_eq!(listen("").missing(&host()), [""; 0]);
    let wrong = listen("[artnet]\nlisten = '2.0.0.8:6454'\n[sacn]\ninterfaces = ['eth0', 'eth2']");
    let [address, interface] = &wrong.missing(&host())[..] else { panic!("two notices") };
    assert!(address.contains("2.0.0.8") && interface.contains("\"eth2\""));
}

#[test]
fn console_is_given_the_address_in_its_own_subnet() {
    let facing = |peer: [u8; 4]| host()[1].address_facing(peer.into()).map(|ip| ip.octets());
    assert_eq!((facing([2, 1, 1, 1]), facing([3, 1, 1, 1])), (Some([2, 0, 0, 9]), None));
}

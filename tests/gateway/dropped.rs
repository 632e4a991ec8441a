//! A packet that has no effect is named, with its sender, its reason and a remedy.

use std::net::UdpSocket;
use std::time::Duration;

use nix::sys::signal::Signal;
use serde_json::Value;

use crate::harness::{Ledgate, ONE_CHIP, eventually};
use crate::packets::*;

fn send_from(ledgate: &Ledgate, host: u8, protocol: &str, packet: &[u8]) {
    let socket = UdpSocket::bind(format!("127.0.0.{host}:0")).unwrap();
    socket.send_to(packet, ledgate.port(protocol)).unwrap();
}

/// Waits until a host is listed for a reason.
fn listed(ledgate: &Ledgate, host: u8, reason: &str) -> Value {
    eventually(&format!("host {host} is listed for {reason}"), || {
        let status = ledgate.status();
        let address = format!("127.0.0.{host}");
        let mut senders = status["dropped_senders"].as_array().unwrap().iter();
        senders.find(|s| s["reason"] == reason && s["address"] == address).cloned()
    })
}

fn verdict(ledgate: &Ledgate) -> String {
    let trace = ledgate.get("/api/v1/trace?chip=a&channel=1").json();
    trace["verdict"].as_str().unwrap().to_owned()
}

#[test]
fn trace_names_the_packets_that_leave_a_universe_dark() {
    let mut draft = SACN.with(&[1; 24]);
    draft[21] = 3;
    let cases = [
        ("sacn", draft, "draft_e131", "released"),
        ("sacn", Sacn { options: 0x80, ..SACN }.with(&[1]), "preview", "\"desk\" at"),
        ("sacn", Sacn { start_code: 0x17, ..SACN }.with(&[1]), "start_code", "start code 0"),
        ("sacn", art_dmx(0, &[1]), "foreign", "port"),
        ("artnet", art_dmx(0, &[])[..17].to_vec(), "malformed", "cut short"),
    ];
    for (protocol, packet, reason, words) in cases {
        let ledgate = Ledgate::run(ONE_CHIP);
        assert!(verdict(&ledgate).contains("check the cable"));
        send_from(&ledgate, 7, protocol, &packet);
        let remedy = listed(&ledgate, 7, reason)["remedy"].as_str().unwrap().to_owned();
        let verdict = verdict(&ledgate);
        for part in ["127.0.0.7", words, &remedy] {
            assert!(verdict.contains(part), "{verdict}");
        }
        assert!(!verdict.contains("cable") && !verdict.contains("Nothing"), "{verdict}");
    }
}

#[test]
fn preview_on_another_universe_is_no_explanation() {
    let ledgate = Ledgate::run(&format!("{ONE_CHIP}[[universe]]\nid = 2\nsacn = 2\n"));
    send_from(&ledgate, 7, "sacn", &Sacn { universe: 2, options: 0x80, ..SACN }.with(&[1]));
    assert_eq!(listed(&ledgate, 7, "preview")["universe"], 2);
    assert!(verdict(&ledgate).contains("check the cable"));
}

#[test]
fn trace_names_a_third_art_net_source_that_is_refused() {
    let ledgate = Ledgate::run(ONE_CHIP);
    let verdict = eventually("two desks are live while the third is refused", || {
        for (host, level) in [(2, 0), (3, 0), (4, 255)] {
            send_from(&ledgate, host, "artnet", &art_dmx(0, &[level]));
        }
        Some(verdict(&ledgate)).filter(|verdict| verdict.starts_with("127.0.0.4"))
    });
    assert!(verdict.contains("is refused") && verdict.contains("stop one"), "{verdict}");
}

#[test]
fn a_flood_of_senders_keeps_four_and_pushes_out_no_other_reason() {
    let ledgate = Ledgate::run(ONE_CHIP);
    send_from(&ledgate, 2, "sacn", &Sacn { options: 0x80, ..SACN }.with(&[1]));
    (10..30).for_each(|host| send_from(&ledgate, host, "sacn", b"junk"));
    listed(&ledgate, 29, "foreign");
    listed(&ledgate, 2, "preview");
    assert_eq!(ledgate.status()["dropped_senders"].as_array().unwrap().len(), 5);
}

#[test]
fn two_hosts_with_one_cid_get_a_notice() {
    let ledgate = Ledgate::run(ONE_CHIP);
    let mut sequences = (0..=255).cycle();
    eventually("the status tells of the shared CID", || {
        let sequence = sequences.next()?;
        send_from(&ledgate, 2, "sacn", &Sacn { sequence, priority: 200, ..SACN }.with(&[255]));
        send_from(&ledgate, 3, "sacn", &Sacn { sequence, ..SACN }.with(&[10]));
        ledgate.status()["notices"].to_string().contains("127.0.0.2 and 127.0.0.3").then_some(())
    });
    ledgate.expect("a", &[255]);
}

#[test]
#[cfg_attr(
    emulated,
    ignore = "qemu-user refuses SO_RXQ_OVFL, which counts the losses, on any processor"
)]
fn a_full_socket_counts_what_it_lost_and_its_wait_counts_as_latency() {
    let ledgate = Ledgate::run(ONE_CHIP);
    let port = ledgate.port("artnet");
    let desk = UdpSocket::bind("127.0.0.2:0").unwrap();
    let send = |level| desk.send_to(&art_dmx(0, &[level; 512]), port).unwrap();
    send(1);
    ledgate.expect("a", &[1]);

    ledgate.signal(Signal::SIGSTOP);
    // These are more than the largest buffer that it asks for holds.
    let mut sent = 1;
    for n in 0..20_000u32 {
        // Every level differs from the last, in case the stop takes a moment.
        send(10 + (n % 239) as u8);
        sent += 1;
    }
    std::thread::sleep(Duration::from_millis(500));
    ledgate.signal(Signal::SIGCONT);
    eventually("each datagram is received or counted as lost", || {
        send(3);
        sent += 1;
        let input = &ledgate.status()["inputs"][0];
        let lost = input["dropped"]["receive_buffer"].as_u64()?;
        (lost > 0 && lost + input["packets"].as_u64()? == sent).then_some(())
    });
    listed(&ledgate, 2, "receive_buffer");
    let latency = ledgate.metric("ledgate_packet_to_flush_latency_seconds_sum{bus=\"wall\"}");
    assert!(latency >= Some(0.4), "{latency:?}");
}

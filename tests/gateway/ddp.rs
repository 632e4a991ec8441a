//! DDP through the real binary.

use std::net::UdpSocket;
use std::time::Duration;

use serde_json::Value;

use crate::harness::{Ledgate, ONE_CHIP, eventually};
use crate::packets::{DDP_PUSH, ddp};

fn with_ddp() -> Ledgate {
    let tables = "[node]\nname = 'Bar \"1\"'\n[ddp]\nenabled = true\nlisten = '127.0.0.1:0'\n";
    Ledgate::run(&format!("{ONE_CHIP}{tables}"))
}

#[test]
fn it_is_off_by_default() {
    let status = Ledgate::run(ONE_CHIP).status();
    let inputs = status["inputs"].as_array().unwrap().iter();
    assert_eq!(inputs.map(|input| &input["protocol"]).collect::<Vec<_>>(), ["artnet", "sacn"]);
}

#[test]
fn it_lights_and_shows_in_the_status_the_trace_and_the_metrics() {
    let ledgate = with_ddp();
    let port = ledgate.port("ddp");
    let sender = UdpSocket::bind("127.0.0.1:0").unwrap();
    eventually("DDP is a live source everywhere", || {
        sender.send_to(&ddp(DDP_PUSH, 0, &[10, 20, 30]), port).unwrap();
        let in_status = ledgate.status()["universes"][0]["sources"][0]["protocol"] == "ddp";
        let trace = ledgate.get("/api/v1/trace?chip=a&channel=2").body;
        let in_trace = trace.contains("DDP source at 127.0.0.1 sends 20 at priority 100");
        let sources = ledgate.metric("ledgate_universe_sources{universe=\"1\",protocol=\"ddp\"}");
        (in_status && in_trace && sources == Some(1.0)).then_some(())
    });
    ledgate.expect("a", &[10, 20, 30]);
    assert!(ledgate.metric("ledgate_packets_total{protocol=\"ddp\"}") >= Some(1.0));
}

#[test]
fn a_query_is_answered_to_the_port_that_asked() {
    let ledgate = with_ddp();
    let asker = UdpSocket::bind("127.0.0.1:0").unwrap();
    asker.connect(ledgate.port("ddp")).unwrap();
    asker.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let ask = |id: u8| {
        asker.send(&[0x42, 0, 0, id, 0, 0, 0, 0, 0, 0]).unwrap();
        let mut reply = vec![0; 2000];
        let length = asker.recv(&mut reply).unwrap();
        assert_eq!(reply[..8], [0x45, 0, 0, id, 0, 0, 0, 0]);
        assert_eq!(usize::from(u16::from_be_bytes([reply[8], reply[9]])), length - 10);
        reply[10..length].to_vec()
    };
    let status: Value = serde_json::from_slice(&ask(251)).unwrap();
    assert_eq!(status["status"]["man"], "ledgate");
    assert_eq!(status["status"]["mod"], "Bar \"1\"");
    assert_eq!(status["status"]["ver"], env!("CARGO_PKG_VERSION"));
    assert!(ask(250).is_empty());
}

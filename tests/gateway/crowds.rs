//! Many clients without a password cost the gateway little more than one.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::json;

use crate::harness::Ledgate;

fn large_rig() -> String {
    let mut rig = "[[universe]]\nid = 1\nartnet = 0\n\
                   [[bus]]\nname = 'b'\nkind = 'spi'\ndevice = 'sim'\n\
                   [[chip]]\nname = 'c'\nmodel = 'apa102'\nbus = 'b'\npixels = 1000\n"
        .to_owned();
    for channel in 1..=3000 {
        rig += &format!(
            "[[patch]]\nlabel = 'A fixture with a long name, number {channel}'\n\
             universe = 1\nslot = 1\nchip = 'c'\nchannel = {channel}\n"
        );
    }
    rig
}

/// Sends requests back to back, and reads only the start of the first answer.
fn crowd(ledgate: &Ledgate, path: &str, requests: usize) -> Vec<TcpStream> {
    let request = format!("GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n").repeat(requests);
    let ask = |_| {
        let mut stream = TcpStream::connect(ledgate.page).unwrap();
        stream.write_all(request.as_bytes()).unwrap();
        stream
    };
    let mut streams: Vec<_> = (0..100).map(ask).collect();
    for stream in &mut streams {
        let mut start = [0; 12];
        stream.read_exact(&mut start).unwrap();
        assert_eq!(&start, b"HTTP/1.1 200", "{path}");
    }
    streams
}

#[test]
fn a_hundred_readers_share_one_answer_and_a_save_goes_through() {
    let ledgate = Ledgate::run(&large_rig());
    let one_answer = ledgate.get("/api/v1/fixtures").body.len();
    assert!(one_answer > 500_000);
    let before = ledgate.peak_mib();
    for path in ["/api/v1/fixtures", "/api/v1/openapi.json", "/api/v1/catalog"] {
        drop(crowd(&ledgate, path, 20));
    }
    let _readers = crowd(&ledgate, "/api/v1/fixtures", 20);
    assert!(ledgate.peak_mib() < before + 20, "{before} MiB became {}", ledgate.peak_mib());

    let row = json!({"label": "New", "universe": 1, "slot": 1, "chip": "c"});
    assert_eq!(ledgate.send_json("PUT /api/v1/setup", json!({"patch": [row]})).status, 200);
    assert_eq!(ledgate.get("/api/v1/fixtures").json()[0]["label"], "New");
}

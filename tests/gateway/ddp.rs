//! DDP through the real binary.

use std::net::UdpSocket;
use std::time::Duration;

use serde_json::{Value, json};

use crate::harness::{Ledgate, ONE_CHIP, command, eventually, outcome};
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
    let configuration: Value = serde_json::from_slice(&ask(250)).unwrap();
    assert_eq!(configuration["config"]["ports"], json!([{"port": 0, "ts": 0, "l": 8, "ss": 0}]));
    assert!(ask(254).is_empty());
}

/// A strip of `pixels` that starts in universe 5, and wraps into 6 and 7. Only DDP reaches those.
fn strip(model: &str, pixels: usize, slots_a_pixel: usize, wrap: usize) -> Ledgate {
    Ledgate::run(&format!(
        "[ddp]\nenabled = true\nlisten = '127.0.0.1:0'\n\
         [[universe]]\nid = 5\n[[universe]]\nid = 6\n[[universe]]\nid = 7\n\
         [[bus]]\nname = 'b'\nkind = 'spi'\ndevice = 'sim'\n\
         [[chip]]\nname = 'a'\nmodel = '{model}'\nbus = 'b'\npixels = {pixels}\n\
         [[patch]]\nuniverse = 5\nslot = 1\nchip = 'a'\ncount = {}\nwrap = {wrap}\n",
        pixels * slots_a_pixel
    ))
}

/// Sends until the strip shows exactly these levels.
#[track_caller]
fn expect_after(ledgate: &Ledgate, packet: &[u8], levels: &[u16]) {
    eventually("the strip shows the packet", || {
        ledgate.send("ddp", packet);
        (ledgate.shown("a") == levels).then_some(())
    });
}

#[track_caller]
fn press(ledgate: &Ledgate, fix: &Value) {
    let [method, path] = ["method", "path"].map(|field| fix[field].as_str().unwrap());
    let reply = ledgate.send_json(&format!("{method} /api/v1/{path}"), fix["body"].clone());
    assert_eq!(reply.status, 200, "{}", reply.body);
}

/// Sends until the trace of a pixel has this code.
fn trace_after(ledgate: &Ledgate, packet: &[u8], pixel: usize, code: &str) -> Value {
    eventually(code, || {
        ledgate.send("ddp", packet);
        let trace = ledgate.get(&format!("/api/v1/trace?fixture=1&pixel={pixel}")).json();
        (trace["code"] == code).then_some(trace)
    })
}

#[test]
fn a_wrap_that_ddp_does_not_follow_is_warned_of_with_what_to_set() {
    let ledgate = strip("sk6812w", 200, 4, 512);
    let mut check = command();
    let (_, output, errors) =
        outcome(check.args(["check", "--config"]).arg(ledgate.path("ledgate.toml")));
    let said = output + &errors;
    assert!(said.contains("from pixel 128 on: set slots = 512 under [ddp]"), "{said}");

    let warnings = || {
        let mut warnings = ledgate.status()["config"]["warnings"].as_array().unwrap().clone();
        warnings.retain(|warning| warning["code"] == "ddp_slots");
        warnings
    };
    press(&ledgate, &warnings()[0]["fix"]);
    assert!(warnings().is_empty());
    ledgate.send("ddp", &ddp(DDP_PUSH, 0, &[200, 0, 0, 0].repeat(200)));
    let shown = eventually("it is lit", || Some(ledgate.shown("a")).filter(|l| l.contains(&200)));
    assert_eq!(shown, shown[..4].repeat(200));
}

#[test]
fn a_change_of_universes_leaves_ddp_where_it_is() {
    let ledgate = strip("ws2801", 200, 3, 510);
    expect_after(&ledgate, &ddp(DDP_PUSH, 0, &[10; 600]), &[10; 600]);
    let original = ledgate.file();
    let mut setup = ledgate.get("/api/v1/setup").json();
    setup["universe"].as_array_mut().unwrap().push(json!({"id": 1, "artnet": 0}));
    let changed = ledgate.send_json("PUT /api/v1/setup", json!({"universe": setup["universe"]}));
    assert_eq!(changed.json()["side_effects"], json!([]));
    assert_eq!(ledgate.shown("a"), [10; 600]);
    expect_after(&ledgate, &ddp(DDP_PUSH, 0, &[20; 600]), &[20; 600]);

    let renumbered = ledgate.file().replace("id = 5", "id = 15").replace("id = 6", "id = 16");
    let renumbered = renumbered.replace("universe = 5\nslot", "universe = 15\nslot");
    let renumbered = renumbered.replace("id = 7", "id = 17");
    assert_eq!(ledgate.request("PUT /api/v1/config", &[], renumbered).status, 200);
    assert_eq!(ledgate.shown("a"), [20; 600]);
    let ledgate = ledgate.restart();
    expect_after(&ledgate, &ddp(DDP_PUSH, 0, &[30; 600]), &[30; 600]);

    // The file is taken as it is written, so there a move is only warned of.
    let reload = |text: &str| {
        std::fs::write(ledgate.path("ledgate.toml"), text).unwrap();
        ledgate.request("POST /api/v1/reload", &[], "").json()["side_effects"].to_string()
    };
    reload(&original);
    let said = reload(&format!("{original}[[universe]]\nid = 4\nartnet = 0\n"));
    assert!(said.contains("from DDP channel 1 to 511") && said.contains("universe to 5"), "{said}");
}

#[test]
fn turning_it_off_needs_no_restart_and_neither_does_turning_it_on_again() {
    let ledgate = with_ddp();
    let packet = |level| ddp(DDP_PUSH, 0, &[level; 24]);
    expect_after(&ledgate, &packet(10), &[10; 24]);
    let turn = |enabled: bool| {
        let table = json!({"ddp": {"enabled": enabled, "listen": "127.0.0.1:0"}});
        assert_eq!(
            ledgate.send_json("PUT /api/v1/setup", table).json()["restart_needed"],
            json!([])
        );
    };
    turn(false);
    let trace = trace_after(&ledgate, &packet(20), 1, "packets_dropped");
    assert!(trace["words"].as_str().unwrap().contains("sends DDP, which is turned off"), "{trace}");
    assert_eq!(ledgate.shown("a"), [10; 24], "the levels are held");
    turn(true);
    expect_after(&ledgate, &packet(20), &[20; 24]);
}

#[test]
fn of_two_players_only_the_one_that_stops_is_lost() {
    let ledgate = strip("ws2801", 400, 3, 510);
    let port = ledgate.port("ddp");
    let [first, second] = ["127.0.0.1:0", "127.0.0.2:0"].map(|own| UdpSocket::bind(own).unwrap());
    eventually("both show", || {
        first.send_to(&ddp(DDP_PUSH, 0, &[10; 600]), port).unwrap();
        second.send_to(&ddp(DDP_PUSH, 600, &[20; 600]), port).unwrap();
        (ledgate.shown("a") == [[10; 600], [20; 600]].concat()).then_some(())
    });
    eventually("the second has timed out", || {
        first.send_to(&ddp(DDP_PUSH, 0, &[11; 600]), port).unwrap();
        let sources = ledgate.status()["universes"][1]["sources"].to_string();
        (!sources.contains("127.0.0.2")).then_some(())
    });
    let packet = ddp(DDP_PUSH, 0, &[12; 600]);
    expect_after(&ledgate, &packet, &[[12; 600], [20; 600]].concat());
    trace_after(&ledgate, &packet, 201, "source_lost");
}

#[test]
fn the_frame_that_a_push_on_every_packet_tears_is_counted() {
    let ledgate = strip("ws2801", 400, 3, 510);
    let port = ledgate.port("ddp");
    let sender = UdpSocket::bind("127.0.0.1:0").unwrap();
    let mut levels = (1..=255).cycle();
    eventually("a torn frame is counted", || {
        let level = levels.next().unwrap();
        sender.send_to(&ddp(DDP_PUSH, 0, &[level; 600]), port).unwrap();
        // The first half shows alone: at once, or when the second is overdue.
        ledgate.expect("a", &[level.into(); 600]);
        sender.send_to(&ddp(DDP_PUSH, 600, &[level; 600]), port).unwrap();
        (ledgate.metric("ledgate_torn_frames_total{bus=\"b\"}") > Some(0.0)).then_some(())
    });
}

#[test]
fn trace_gives_the_offset_to_type_and_a_button_for_it() {
    let ledgate = strip("ws2801", 200, 3, 510);
    let packet = ddp(DDP_PUSH, 136_005, &[10; 600]);
    let trace = trace_after(&ledgate, &packet, 1, "ddp_offset");
    assert!(trace["verdict"].as_str().unwrap().contains("offset to 136005"), "{trace}");
    assert!(
        !trace.to_string().contains("sync") && !trace.to_string().contains("DDP 27"),
        "{trace}"
    );
    press(&ledgate, &trace["fix"]);
    expect_after(&ledgate, &packet, &[10; 600]);
    // The offset is now too high for a sender that starts at its first channel.
    let ledgate = ledgate.restart();
    let trace = trace_after(&ledgate, &ddp(DDP_PUSH, 0, &[10; 600]), 1, "ddp_offset");
    assert_eq!(trace["fix"]["label"], "Set offset to 0");
}

#[test]
fn trace_tells_of_too_few_channels_of_rgbw_and_of_ddp_being_off() {
    let ledgate = strip("ws2801", 200, 3, 510);
    let mut packet = ddp(DDP_PUSH, 0, &[10; 300]);
    let trace = trace_after(&ledgate, &packet, 101, "slot_not_sent");
    assert!(trace["words"].as_str().unwrap().contains("Give the sender 600 channels"), "{trace}");
    trace_after(&ledgate, &packet, 1, "sent");
    packet[2] = 0x1B;
    trace_after(&ledgate, &packet, 1, "ddp_pixel_type");

    let verdict =
        |ledgate: Ledgate| ledgate.get("/api/v1/trace?fixture=1").json()["verdict"].to_string();
    assert!(
        verdict(Ledgate::run(ONE_CHIP)).contains("DDP, which xLights, FPP and LedFx send, is off")
    );
    assert!(verdict(with_ddp()).contains("and DDP from channel 1, so check"));
}

//! The main job, and what the gateway says about it.

use std::fs;

use serde_json::json;

use crate::harness::{Ledgate, ONE_CHIP, eventually};
use crate::packets::{SACN, Sacn, art_dmx};

#[test]
fn levels_from_either_protocol_reach_the_chip_and_the_metrics() {
    let ledgate = Ledgate::run(&format!("{ONE_CHIP}[output]\nrefresh_ms = 0"));
    let counted = |series: &str, value: f64| {
        eventually(series, || (ledgate.metric(series) == Some(value)).then_some(()))
    };
    counted("ledgate_flushes_total{bus=\"wall\"}", 1.0);
    ledgate.send("artnet", &art_dmx(0, &[10, 20]));
    ledgate.expect("a", &[10, 20, 0]);
    ledgate.send("sacn", &Sacn { priority: 101, ..SACN }.with(&[1, 20]));
    ledgate.expect("a", &[1, 20, 0]);
    ledgate.send("sacn", b"noise");

    counted("ledgate_packets_total{protocol=\"sacn\"}", 2.0);
    counted("ledgate_packets_dropped_total{protocol=\"sacn\",reason=\"foreign\"}", 1.0);
    let text = ledgate.get("/metrics").body;
    assert!(text.lines().filter(|line| !line.is_empty()).all(|line| line.starts_with(['#', 'l'])));
    // On a stalled machine the sACN source may have timed out since, which is one more flush.
    assert!(ledgate.metric("ledgate_bursts_total{bus=\"wall\"}") >= Some(4.0));
    assert!(ledgate.metric("ledgate_wire_bytes_total{bus=\"wall\"}") >= Some(13.0 + 4.0 + 3.0));
    assert!(
        ledgate.metric("ledgate_flush_duration_seconds_bucket{bus=\"wall\",le=\"0.0001\"}")
            >= Some(3.0)
    );
    assert!(
        ledgate.metric("ledgate_packet_to_flush_latency_seconds_count{bus=\"wall\"}") >= Some(2.0)
    );
    assert_eq!(
        (ledgate.get("/healthz").status, ledgate.metric("ledgate_bus_errors_total{bus=\"wall\"}")),
        (200, Some(0.0))
    );
}

#[test]
fn a_name_stays_text_in_the_metrics() {
    let ledgate = Ledgate::run(&ONE_CHIP.replace("\"wall\"", r#"'a\"} 1 #\'"#));
    assert_eq!(ledgate.metric(r#"ledgate_bus_up{bus="a\\\"} 1 #\\"}"#), Some(1.0));
}

#[test]
fn a_missing_device_is_reported_everywhere_and_stops_no_other_bus() {
    let dead = "[[bus]]\nname = 'dead'\nkind = 'i2c'\ndevice = '/dev/i2c-99'\n[[chip]]\nname = \
                'b'\nmodel = 'lv5217'\nbus = 'dead'";
    let ledgate = Ledgate::run(&format!("{ONE_CHIP}{dead}"));
    eventually("several retries", || {
        (ledgate.metric("ledgate_bus_errors_total{bus=\"dead\"}")? > 3.0).then_some(())
    });
    let (health, remedy) = (
        ledgate.get("/healthz"),
        "/dev/i2c-99 does not exist: on a Raspberry Pi, add dtparam=i2c_arm=on",
    );
    assert!(health.status == 503 && health.body.contains(remedy), "{}", health.body);
    ledgate.expect_log(remedy);
    assert_eq!(ledgate.log().matches(remedy).count(), 1);
    assert_eq!(ledgate.status()["faults"][0]["bus"], "dead");
    assert_eq!(ledgate.metric("ledgate_bus_up{bus=\"dead\"}"), Some(0.0));
    assert!(
        ledgate.get("/api/v1/trace?chip=b&channel=1").json()["verdict"]
            .as_str()
            .unwrap()
            .contains(remedy)
    );
    ledgate.send("artnet", &art_dmx(0, &[5]));
    ledgate.expect("a", &[5]);
}

#[test]
fn the_pwm_class_is_exported_set_and_left_as_on_exit_says() {
    for (on_exit, left) in [("off", "0\n"), ("hold", "10000\n")] {
        let class = tempfile::tempdir().unwrap();
        let read = |file: &str| fs::read_to_string(class.path().join(file)).unwrap();
        fs::write(class.path().join("export"), "").unwrap();
        let bus = format!("kind = 'pwm'\npwm_channel = 1\ndevice = {:?}", class.path());
        let rig = ONE_CHIP
            .replace("kind = \"spi3\"\ndevice = \"sim\"", &bus)
            .replace("lv52511", "lv52207")
            .replace("count = 24", "");
        let mut ledgate = Ledgate::run(&format!("{rig}[output]\non_exit = '{on_exit}'"));
        eventually("the channel is exported", || (read("export") == "1\n").then_some(()));
        fs::create_dir(class.path().join("pwm1")).unwrap();
        for file in ["period", "duty_cycle", "enable"] {
            fs::write(class.path().join("pwm1").join(file), "0\n").unwrap();
        }
        ledgate.send("artnet", &art_dmx(0, &[51]));
        let state = || ["period", "duty_cycle", "enable"].map(|file| read(&format!("pwm1/{file}")));
        eventually("a fifth of 20 kHz", || {
            (state() == ["50000\n", "10000\n", "1\n"]).then_some(())
        });
        assert!(ledgate.stop().success());
        assert_eq!(read("pwm1/duty_cycle"), left);
    }
}

#[test]
fn a_trace_says_where_the_way_breaks() {
    let ledgate = Ledgate::run(&ONE_CHIP.replace("count = 24", "count = 3\nmaster_slot = 9"));
    let verdict = |channel: &str, text: &str| {
        let trace = || ledgate.get(&format!("/api/v1/trace?chip=a&channel={channel}")).json();
        eventually(text, || trace()["verdict"].as_str().unwrap().contains(text).then_some(()));
    };
    verdict("1", "Nothing has been received for universe 1");
    verdict("4", "No patch row feeds this channel");
    ledgate.send("artnet", &art_dmx(1, &[9]));
    verdict("1", "127.0.0.1 is sending Art-Net 1, which nothing listens to");
    ledgate.send("artnet", &art_dmx(0, &[9, 0]));
    verdict("R1", "master, slot 9 of universe 1, is at 0");
    ledgate.send("artnet", &art_dmx(0, &[9, 0, 0, 0, 0, 0, 0, 0, 255]));
    verdict("R1", "ledgate has sent level 9");
    verdict("G1", "slot 2 of universe 1 is 0");
    assert_eq!(ledgate.get("/api/v1/trace?chip=z&channel=1").status, 404);
}

#[test]
fn a_test_overrides_the_desk_until_it_ends_or_times_out() {
    let ledgate = Ledgate::run(ONE_CHIP);
    ledgate.send("artnet", &art_dmx(0, &[5, 6, 7]));
    let solid = json!({"pattern": "solid", "chip": "a", "channel": "G1", "colour": [1, 2, 3], "seconds": 600});
    assert_eq!(ledgate.send_json("PUT /api/v1/test", solid).status, 200);
    ledgate.expect("a", &[5, 2, 7]);
    assert_eq!(ledgate.status()["test"]["channel"], "G1");
    assert_eq!(ledgate.request("DELETE /api/v1/test", &[], "").status, 204);
    ledgate.expect("a", &[5, 6, 7]);

    assert_eq!(
        ledgate
            .send_json("PUT /api/v1/test", json!({"pattern": "blackout", "seconds": 0.05}))
            .status,
        200
    );
    eventually("the test times out", || ledgate.status()["test"].is_null().then_some(()));
    ledgate.expect("a", &[5, 6, 7]);
    for bad in [
        json!({"pattern": "strobe"}),
        json!({"pattern": "chase", "chip": "z"}),
        json!({"pattern": "chase", "seconds": 1e300}),
    ] {
        let reply = ledgate.send_json("PUT /api/v1/test", bad);
        assert!(reply.status == 422 && reply.json()["error"].is_string());
    }
}

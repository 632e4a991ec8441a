//! What was written for an earlier release keeps working. `tests/released/` has the records.

mod interface;
mod player;
mod record;
mod stored;

use serde_json::Value;

use self::record::{FIRST, Lines, Release};
use crate::harness::{Ledgate, Reply};
use crate::packets::{DDP_PUSH, art_dmx, ddp};

const AUTHORIZATION: &str = "Authorization: Bearer released-password";

#[track_caller]
fn ask(ledgate: &Ledgate, line: &str, body: &str) -> Reply {
    let reply = ledgate.request(line, &[AUTHORIZATION, "Content-Type: application/json"], body);
    assert!(matches!(reply.status, 200 | 204), "{line}: {} {}", reply.status, reply.body);
    reply
}

fn send_frames(release: Release, ledgate: &Ledgate) {
    let levels: Vec<u8> = (0..512).map(|slot| (slot * 37 + 90) as u8).collect();
    ledgate.send("artnet", &art_dmx(0, &levels));
    ledgate.send("artnet", &art_dmx(0x12, &levels[3..]));
    if release != FIRST {
        ledgate.send("ddp", &ddp(DDP_PUSH, 0, &levels[..66]));
    }
}

fn expect_released_levels(release: Release, ledgate: &Ledgate) {
    release.expect_lines("levels.txt", || {
        send_frames(release, ledgate);
        let mut shown = Lines::new();
        for bus in items(&ledgate.status()["buses"]) {
            for chip in items(&bus["chips"]) {
                shown.insert(format!("{} {}", chip["name"], chip["sim_levels"]));
            }
        }
        shown
    });
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn members(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

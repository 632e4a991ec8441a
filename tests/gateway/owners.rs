//! An override has an owner, and nobody below its owner ends or lengthens it.

use serde_json::json;

use crate::harness::{Ledgate, ONE_CHIP};
use crate::packets::{ART_ADDRESS, ArtAddress, art_dmx};
use crate::protocols::Console;
use crate::rdm::{ADDRESS, DONE, IDENTIFY, REMOTE, SET, rig};

pub const LOCATE: ArtAddress = ArtAddress { command: 0x04, ..ART_ADDRESS };
pub const NORMAL: ArtAddress = ArtAddress { command: 0x02, ..ART_ADDRESS };

#[test]
fn locate_and_normal_leave_a_persons_blackout_alone() {
    let ledgate = Ledgate::run(&format!("{REMOTE}{ONE_CHIP}"));
    let console = Console::new(&ledgate);
    console.send(&art_dmx(0, &[9, 9]));
    ledgate.expect("a", &[9, 9]);
    ledgate.send_json("PUT /api/v1/test", json!({"pattern": "blackout", "seconds": 3600}));
    for request in [LOCATE, NORMAL] {
        console.program(request, 1);
        assert_eq!(ledgate.status()["test"]["pattern"], "blackout");
        ledgate.expect("a", &[0, 0]);
    }
}

#[test]
fn an_rdm_save_leaves_a_test_its_own_end_time() {
    let ledgate = Ledgate::run(&rig(REMOTE));
    let console = Console::new(&ledgate);
    let [first, _] = console.discover();
    let test = json!({"pattern": "identify", "fixtures": [2], "seconds": 300});
    ledgate.send_json("PUT /api/v1/test", test);
    assert_eq!(console.rdm(first, SET, IDENTIFY, &[1]), DONE);
    assert_eq!(console.rdm(first, SET, ADDRESS, &[0, 9]), DONE);
    let test = &ledgate.status()["test"];
    assert_eq!((&test["owner"], &test["fixtures"]), (&json!("person"), &json!([2])));
    assert!(test["seconds_left"].as_f64().unwrap() <= 300.0);
}

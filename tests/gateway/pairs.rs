//! Mixes saves, undo, imports, RDM, ArtAddress, tests, senders, looks, a supply and restarts at
//! random, and compares the real binary with a slow, obvious model after each step. `PAIRS_SEEDS`
//! asks for more runs.

use std::collections::BTreeMap;

use fastrand::Rng;
use serde_json::json;

use crate::authors::versions;
use crate::harness::{Ledgate, eventually};
use crate::owners::{LOCATE, NORMAL};
use crate::packets::{ART_ADDRESS, ArtAddress, SACN, Sacn, art_dmx};
use crate::player::{ok, play};
use crate::protocols::Console;
use crate::rdm::{ADDRESS, DONE, IDENTIFY, REMOTE, SET, Uid};

const FIXTURES: usize = 4;
const SLOTS: usize = 24;
const STEPS: usize = 50;
/// One more fixture is in a universe that no console sends, on a chip with a supply. It takes
/// 100 mA at full.
const SIGN: &str = "[[universe]]\nid = 2\nsacn = 2\n[timetable]\nfade_ms = 0\n\
                    [[supply]]\nname = 's'\nbudget_ma = 100\n\
                    [[chip]]\nname = 'sign'\nmodel = 'lv52511'\nbus = 'b'\naddress = 1\n\
                    supply = 's'\nchannel_ma = 100\n\
                    [[patch]]\nlabel = 'Sign'\nuniverse = 2\nslot = 1\nchip = 'sign'\n";

/// One channel. Its label names its number, which must never change.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Fixture {
    number: usize,
    slot: usize,
    channel: usize,
}

#[derive(Debug, Clone, PartialEq)]
struct Rig {
    name: String,
    fixtures: Vec<Fixture>,
    /// The sign's level in each look.
    looks: BTreeMap<&'static str, u8>,
    budget_ma: u8,
}

struct Run {
    ledgate: Ledgate,
    random: Rng,
    uids: [Uid; FIXTURES],
    rig: Rig,
    /// The rig of each version, as it was when that version was last the newest.
    versions: BTreeMap<u64, Rig>,
    /// The protocol of this run's sender, and what it last sent.
    protocol: &'static str,
    slots: [u8; SLOTS],
    sequence: u8,
    /// The fixture that a person's test holds at full, and the seconds that the test had left.
    tested: Option<(usize, f64)>,
    identified: [bool; FIXTURES],
    is_located: bool,
    /// The chosen look, and the master in percent.
    chosen: Option<(&'static str, u8)>,
}

impl Run {
    fn new(seed: u64) -> Self {
        let mut text = format!(
            "{REMOTE}[node]\nname = 'start'\n\
             [[universe]]\nid = 1\nartnet = 0\nsacn = 1\n\
             [[bus]]\nname = 'b'\nkind = 'spi3'\ndevice = 'sim'\n\
             [[chip]]\nname = 'a'\nmodel = 'lv52511'\nbus = 'b'\n"
        );
        let mut fixtures = Vec::new();
        for n in 1..=FIXTURES {
            text += &format!(
                "\n# on F{n}\n[[patch]]\nlabel = \"F{n}\"\n\
                 universe = 1\nslot = {n}\nchip = 'a'\nchannel = {n}\n"
            );
            fixtures.push(Fixture { number: n, slot: n, channel: n });
        }
        let ledgate = Ledgate::run(&(text + "\n" + SIGN));
        Self {
            uids: Console::new(&ledgate).discover(),
            ledgate,
            random: Rng::with_seed(seed),
            rig: Rig { name: "start".to_owned(), fixtures, looks: BTreeMap::new(), budget_ma: 100 },
            versions: BTreeMap::new(),
            protocol: ["artnet", "sacn"][seed as usize % 2],
            slots: [0; SLOTS],
            sequence: 0,
            tested: None,
            identified: [false; FIXTURES],
            is_located: false,
            chosen: None,
        }
    }

    fn step(&mut self) -> &'static str {
        let steps: [(_, fn(&mut Self)); 14] = [
            ("save", Self::save),
            ("import", Self::import),
            ("undo", Self::undo),
            ("restore", Self::restore),
            ("RDM address", Self::set_address),
            ("RDM identify", Self::identify),
            ("ArtAddress name", Self::set_name),
            ("Locate", Self::locate),
            ("test", Self::test),
            ("levels", Self::send_levels),
            ("look", Self::save_look),
            ("choice", Self::choose),
            ("budget", Self::set_budget),
            ("restart", Self::restart),
        ];
        let (name, step) = self.random.choice(steps).unwrap();
        step(self);
        name
    }

    /// Swaps two fixtures' channels, moves one to another slot, and reorders the rows.
    fn repatch(&mut self) {
        let fixtures = &mut self.rig.fixtures;
        self.random.shuffle(fixtures);
        (fixtures[0].channel, fixtures[1].channel) = (fixtures[1].channel, fixtures[0].channel);
        fixtures[2].slot = self.random.usize(1..=SLOTS);
    }

    fn save(&mut self) {
        self.repatch();
        let row = |Fixture { number, slot, channel }: &Fixture| {
            let label = format!("F{number}");
            json!({"label": label, "universe": 1, "slot": slot, "chip": "a", "channel": channel})
        };
        let mut rows: Vec<_> = self.rig.fixtures.iter().map(row).collect();
        let slot = self.random.usize(1..=SLOTS);
        rows.push(json!({"label": "Sign", "universe": 2, "slot": slot, "chip": "sign"}));
        let reply = self.ledgate.send_json("PUT /api/v1/setup", json!({"patch": rows}));
        assert_eq!(reply.status, 200, "{}", reply.body);
    }

    fn import(&mut self) {
        self.repatch();
        let mut sheet = "label,universe,slot,chip,channel\n".to_owned();
        for Fixture { number, slot, channel } in &self.rig.fixtures {
            sheet += &format!("F{number},1,{slot},a,{channel}\n");
        }
        sheet += &format!("Sign,2,{},sign,1\n", self.random.usize(1..=SLOTS));
        let reply = self.ledgate.request("PUT /api/v1/patch.csv", &[], sheet);
        assert_eq!(reply.status, 200, "{}", reply.body);
    }

    fn listed(&self) -> Vec<u64> {
        versions(&self.ledgate).iter().map(|each| each["number"].as_u64().unwrap()).collect()
    }

    fn undo(&mut self) {
        let text_of = |number: u64| {
            let read = |kind| {
                let name = format!("ledgate.toml.versions/{number:06}{kind}.toml");
                std::fs::read_to_string(self.ledgate.path(&name))
            };
            read("").or_else(|_| read(".console")).unwrap()
        };
        let now = self.ledgate.file();
        let before = self.listed().into_iter().find(|&number| text_of(number) != now);
        let reply = self.ledgate.send_json("POST /api/v1/undo", json!({}));
        assert_eq!(reply.status == 200, before.is_some(), "{}", reply.body);
        if let Some(number) = before {
            self.rig = self.versions[&number].clone();
        }
    }

    fn restore(&mut self) {
        let listed = self.listed();
        let number = self.random.choice(listed).unwrap();
        let reply = self.ledgate.send_json("POST /api/v1/undo", json!({"to": number}));
        assert_eq!(reply.status, 200, "{}", reply.body);
        self.rig = self.versions[&number].clone();
    }

    fn set_address(&mut self) {
        let fixture = &mut self.rig.fixtures[self.random.usize(..FIXTURES)];
        fixture.slot = self.random.usize(1..=SLOTS);
        let (uid, address) = (self.uids[fixture.number - 1], [0, fixture.slot as u8]);
        assert_eq!(Console::new(&self.ledgate).rdm(uid, SET, ADDRESS, &address), DONE);
    }

    fn identify(&mut self) {
        let index = self.random.usize(..FIXTURES);
        self.identified[index] ^= true;
        let state = [u8::from(self.identified[index])];
        assert_eq!(Console::new(&self.ledgate).rdm(self.uids[index], SET, IDENTIFY, &state), DONE);
    }

    fn set_name(&mut self) {
        let name = self.random.choice(["left", "right", "centre"]).unwrap();
        let request = ArtAddress { long_name: name.as_bytes(), ..ART_ADDRESS };
        Console::new(&self.ledgate).program(request, 1);
        self.rig.name = name.to_owned();
    }

    /// Locate hides every level, so it is mostly turned off again at once.
    fn locate(&mut self) {
        let console = Console::new(&self.ledgate);
        console.program(LOCATE, 1);
        self.is_located = self.random.u8(..4) == 0;
        if !self.is_located {
            console.program(NORMAL, 1);
        }
    }

    fn test(&mut self) {
        if self.tested.take().is_some() {
            assert!(self.ledgate.request("DELETE /api/v1/test", &[], "").status < 300);
            // A person may end what a console began.
            (self.identified, self.is_located) = ([false; FIXTURES], false);
            return;
        }
        let number = self.random.usize(1..=FIXTURES);
        let test = json!({"pattern": "solid", "fixtures": [number], "seconds": 500});
        assert_eq!(self.ledgate.send_json("PUT /api/v1/test", test).status, 200);
        self.tested = Some((number, 500.0));
    }

    fn send_levels(&mut self) {
        self.random.fill(&mut self.slots);
        self.sequence += 1;
        let packet = match self.protocol {
            "artnet" => art_dmx(0, &self.slots),
            _ => Sacn { sequence: self.sequence, ..SACN }.with(&self.slots),
        };
        self.ledgate.send(self.protocol, &packet);
    }

    fn save_look(&mut self) {
        let name = self.random.choice(["Day", "Night"]).unwrap();
        let level = self.random.u8(..);
        let fixtures = json!([{"number": FIXTURES + 1, "levels": [level]}]);
        let look = json!({"name": name, "fade_ms": 0, "fixtures": fixtures});
        ok(self.ledgate.send_json("POST /api/v1/looks", look));
        self.rig.looks.insert(name, level);
    }

    fn choose(&mut self) {
        let look = self.random.choice(self.rig.looks.keys()).filter(|_| self.random.u8(..5) > 0);
        self.chosen = look.map(|&look| (look, self.random.u8(..=100)));
        match self.chosen {
            Some((look, master)) => play(&self.ledgate, json!({"play": look, "master": master})),
            None => play(&self.ledgate, json!({"play": "timetable"})),
        };
    }

    fn set_budget(&mut self) {
        self.rig.budget_ma = self.random.u8(10..=100);
        let supply = json!({"name": "s", "budget_ma": self.rig.budget_ma});
        ok(self.ledgate.send_json("PUT /api/v1/setup", json!({"supply": [supply]})));
    }

    fn restart(&mut self) {
        self.ledgate.restart_in_place();
    }

    fn check(&mut self) {
        self.chosen.take_if(|(look, _)| !self.rig.looks.contains_key(look));
        self.check_fixtures();
        self.check_versions();
        self.check_overrides();
        self.check_levels();
        self.check_sign();
    }

    fn check_fixtures(&self) {
        let running = self.ledgate.get("/api/v1/fixtures").json();
        let file = self.ledgate.file();
        assert_eq!(running.as_array().unwrap().len(), FIXTURES + 1);
        for (place, Fixture { number, channel, .. }) in self.rig.fixtures.iter().enumerate() {
            let found = &running[place];
            let found = json!([found["number"], found["label"], found["spans"][0]["channel"]]);
            assert_eq!(found, json!([number, format!("F{number}"), channel]));
            let after_comment = file.split_once(&format!("# on F{number}")).unwrap().1;
            let next_label = after_comment.split_once("label = ").unwrap().1;
            assert!(next_label.starts_with(&format!("\"F{number}\"")), "{file}");
        }
        assert_eq!(self.ledgate.status()["name"], self.rig.name);
    }

    fn check_versions(&mut self) {
        let listed = self.listed();
        self.versions.insert(listed[0], self.rig.clone());
        for number in listed {
            let line = "POST /api/v1/undo?dry_run=true";
            let reply = self.ledgate.send_json(line, json!({"to": number}));
            assert_eq!(reply.status, 200, "version {number}: {}", reply.body);
        }
    }

    fn check_overrides(&mut self) {
        let status = self.ledgate.status();
        assert!(status["locate"] == true || !self.is_located);
        let test = &status["test"];
        if let Some((number, seconds_left)) = &mut self.tested {
            assert_eq!((&test["owner"], &test["fixtures"]), (&json!("person"), &json!([number])));
            let now_left = test["seconds_left"].as_f64().unwrap();
            assert!(now_left <= *seconds_left);
            *seconds_left = now_left;
        } else if self.identified.contains(&true) {
            let numbers: Vec<_> = (1..=FIXTURES).filter(|n| self.identified[n - 1]).collect();
            assert_eq!((&test["owner"], &test["fixtures"]), (&json!("identify"), &json!(numbers)));
        } else {
            assert_eq!(test["owner"].as_str(), self.is_located.then_some("locate"));
        }
    }

    /// The level of a fixture, unless it blinks.
    fn level_of(&self, fixture: &Fixture, is_played: bool) -> Option<u16> {
        if self.tested.is_some_and(|(number, _)| number == fixture.number) {
            return Some(255);
        }
        let blinks = self.is_located || self.identified[fixture.number - 1];
        // No look lights these fixtures.
        (!blinks).then(|| if is_played { 0 } else { self.slots[fixture.slot - 1].into() })
    }

    fn check_levels(&self) {
        eventually("the levels are the model's", || {
            // Whether the sender has timed out by now is the one thing that the model is told.
            let is_live = self.ledgate.status()["universes"][0]["state"] == "live";
            let is_played = self.chosen.is_some() && !is_live;
            let shown = self.ledgate.shown("a");
            let is_right = |fixture: &Fixture| {
                self.level_of(fixture, is_played)
                    .is_none_or(|level| shown[fixture.channel - 1] == level)
            };
            self.rig.fixtures.iter().all(is_right).then_some(())
        });
    }

    fn check_sign(&self) {
        let look = self.chosen.map(|(look, _)| look);
        assert_eq!(self.ledgate.get("/api/v1/player").json()["play"].as_str(), look);
        let wanted = self.chosen.map_or(0.0, |(look, master)| {
            f64::from(self.rig.looks[look]) * f64::from(master) / 100.0
        });
        let allowed = wanted.min(255.0 * f64::from(self.rig.budget_ma) / 100.0);
        eventually(&format!("the sign shows {allowed}"), || {
            let shown = f64::from(self.ledgate.shown("sign")[0]);
            (self.is_located || (shown - allowed).abs() <= 1.0).then_some(())
        });
    }
}

#[test]
#[cfg_attr(emulated, ignore = "under emulation, the binary cannot start itself")]
fn any_mix_of_features_does_what_the_model_does() {
    let seeds = std::env::var("PAIRS_SEEDS").map_or(2, |seeds| seeds.parse().unwrap());
    for seed in 0..seeds {
        let mut run = Run::new(seed);
        run.check();
        for step in 0..STEPS {
            println!("seed {seed}, step {step}: {}", run.step());
            run.check();
        }
    }
}

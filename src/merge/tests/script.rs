//! Plays any bytes as a series of datagrams and pauses, and checks what must hold whatever comes.
//! The fuzz targets include this file too.
//!
//! Each step is a byte for the sender and the protocol, a byte for the pause before it, a
//! big-endian length, and that many bytes of datagram.

use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::artnet::{self, Packet, Request};
use super::packets::{self, ART_ADDRESS, ArtAddress, Sacn};
use super::{About, Arrival, Config, Pipeline, Protocol, Reception};

const RIG: &str = "version = 1
universe = [
    { id = 1, artnet = 0, sacn = 1, on_loss = 'full', fade_ms = 60 },
    { id = 2, artnet = 1, sacn = 2, merge = 'ltp' },
]
bus = [{ name = 'b', kind = 'spi3', device = 'sim' }]
chip = [{ name = 'c', model = 'lv52511', bus = 'b' }]
ddp = { enabled = true, offset = 3 }
patch = [
    { universe = 1, slot = 1, chip = 'c', channel = 1, count = 12 },
    { universe = 2, slot = 501, chip = 'c', channel = 13, count = 12 },
]
";

/// The rig with the default rules, and with the optional ones. Parsing is slower than a script.
static RIGS: LazyLock<[Pipeline; 2]> = LazyLock::new(|| {
    ["", "sacn = { sampling = true, on_sync_loss = 'freeze' }"].map(|rules| {
        Pipeline::detached(Config::parse(&format!("{RIG}{rules}")).unwrap(), Instant::now())
    })
});

/// The first byte chooses the rules, and the rest are steps.
pub fn play(protocols: &[Protocol], script: &[u8]) -> Pipeline {
    let (rules, mut script) = script.split_first().unwrap_or((&0, &[]));
    let mut now = Instant::now();
    let mut pipeline = Pipeline::start(Arc::clone(&RIGS[usize::from(rules & 1)].running), now);
    while let Some((&[sender, pause, high, low], rest)) = script.split_first_chunk() {
        let datagram;
        (datagram, script) = rest.split_at(rest.len().min(u16::from_be_bytes([high, low]).into()));
        // Most pauses are short, and the longest outlasts every timeout.
        wait(&mut pipeline, &mut now, Duration::from_micros(u64::from(pause).pow(3)));
        let protocol = protocols[usize::from(sender & 3) % protocols.len()];
        step(&mut pipeline, protocol, sender >> 2, datagram, now);
    }
    check_tables(&pipeline, now);
    wait(&mut pipeline, &mut now, Duration::from_millis(10_100));
    assert_eq!(pipeline.tick(now), None, "a timer outlives the silence");
    let universes = pipeline.snapshot(now).merge.universe_status(false);
    assert!(universes.iter().all(|u| u.sources.is_empty()), "a source outlives the silence");
    pipeline
}

fn wait(pipeline: &mut Pipeline, now: &mut Instant, pause: Duration) {
    let end = *now + pause;
    while let Some(alarm) = pipeline.tick(*now).filter(|&alarm| alarm <= end) {
        assert!(alarm > *now, "the frame thread would spin");
        *now = alarm;
    }
    *now = end;
}

fn step(pipeline: &mut Pipeline, protocol: Protocol, host: u8, datagram: &[u8], now: Instant) {
    let levels = |pipeline: &Pipeline| [0, 1].map(|n| pipeline.merger.levels(n.into()).copied());
    let dropped = |p: &Pipeline| p.snapshot(now).traffic[protocol].dropped.iter().sum::<u64>();
    let before = (levels(pipeline), dropped(pipeline));
    let arrival = Arrival::new([10, 0, 0, host].into(), now);
    let is_request =
        pipeline.receive(protocol, &mut datagram.to_vec(), &arrival, now) == Reception::NeedsAnswer;
    pipeline.tick(now);
    let address = match artnet::parse(datagram) {
        Ok(Packet::Request(Request::Address(address))) => Some(address),
        _ => None,
    };
    if dropped(pipeline) != before.1 || is_request && address.is_none() {
        assert!(levels(pipeline) == before.0, "a packet without levels changed them");
    }
    if let Some(answer) = protocol.answer.filter(|_| is_request) {
        let reply = answer(datagram, &About { name: "gateway", mac: [0; 6], channels: u64::MAX });
        assert!(reply.is_some_and(|reply| reply.len() < 1000));
    }
    if let Some(address) = address {
        let names = [address.port_name(), address.long_name()];
        assert!(names.iter().flatten().all(|name| !name.contains(char::is_control)));
        assert!((0..4).all(|port| address.readdress(port, 0x7FFF) <= 0x7FFF));
    }
}

fn check_tables(pipeline: &Pipeline, now: Instant) {
    let merge = pipeline.snapshot(now).merge;
    for universe in merge.universe_status(true) {
        let count = |protocol| universe.sources.iter().filter(|s| s.protocol == protocol).count();
        assert!(count(Protocol::ArtNet) <= 2 && count(Protocol::Sacn) <= 8);
        assert!(count(Protocol::Ddp) <= 4);
        assert!(universe.sources.iter().all(|source| source.rate_hz.is_finite()));
        assert!(universe.levels.is_some() || universe.sources.iter().all(|s| !s.winning));
    }
    assert!(merge.unheard().len() <= 256 && merge.announced().len() <= 32);
    assert!(merge.groups(Protocol::Sacn).len() <= 3 + 64);
}

/// A script of well-formed packets from a few desks. `spoil` may change each datagram.
pub fn compose(
    protocols: &[Protocol],
    steps: u8,
    rng: &mut Rng,
    spoil: fn(&mut Vec<u8>, &mut Rng),
) -> Vec<u8> {
    let mut script = vec![rng.u8(..)];
    for sequence in 0..steps {
        let sender = rng.u8(..12);
        let mut datagram = match protocols[usize::from(sender & 3) % protocols.len()] {
            Protocol::ArtNet => art_net_packet(rng),
            Protocol::Sacn => sacn_packet(sequence, rng),
            Protocol::Ddp => ddp_packet(rng),
        };
        spoil(&mut datagram, rng);
        script.extend([sender, pick(rng, &[0, 0, 0, 10, 30, 30, 30, 60, 100, 140])]);
        script.extend((datagram.len() as u16).to_be_bytes());
        script.extend(datagram);
    }
    script
}

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn slots(rng: &mut Rng) -> Vec<u8> {
    (0..pick(rng, &[0, 1, 2, 3, 3, 24, 24, 512])).map(|_| rng.u8(..)).collect()
}

fn art_net_packet(rng: &mut Rng) -> Vec<u8> {
    match rng.u8(..10) {
        0 => packets::art_poll_targeted(rng.u16(..3), rng.u16(..3)),
        1 => {
            let (bind_index, command) = (rng.u8(..3), pick(rng, &[0x01, 0x04, 0x0C, 0x10, 0x90]));
            ArtAddress { bind_index, command, port_name: b"Bar", ..ART_ADDRESS }.bytes()
        }
        2 | 3 => packets::art_sync(),
        _ => packets::art_dmx(rng.u16(..3), &slots(rng)),
    }
}

fn sacn_packet(sequence: u8, rng: &mut Rng) -> Vec<u8> {
    let cid = rng.u8(..12);
    match rng.u8(..10) {
        0 => packets::sacn_discovery(cid, b"desk", &[1, 2, 300]),
        1 | 2 => packets::sacn_sync(cid, rng.u16(7..9), sequence),
        _ => Sacn {
            universe: pick(rng, &[1, 1, 1, 2, 2, 3]),
            sequence,
            cid,
            priority: pick(rng, &[0, 100, 100, 200]),
            sync: pick(rng, &[0, 0, 7, 8]),
            options: pick(rng, &[0, 0, 0, 0, 0, 0x20, 0x40, 0x80]),
            start_code: pick(rng, &[0, 0, 0, 0, 0xDD, 0xDD, 0x17]),
            name: b"desk",
        }
        .with(&slots(rng)),
    }
}

fn ddp_packet(rng: &mut Rng) -> Vec<u8> {
    let flags = pick(rng, &[0, 0, 0x01, 0x01, 0x01, 0x02, 0x11]);
    let offset = pick(rng, &[0, 3, 3, 500, 513, 1020, u32::MAX]);
    let mut packet = packets::ddp(flags, offset, &slots(rng));
    // The ID: outputs, the two that can be read, and all outputs.
    packet[3] = pick(rng, &[1, 1, 1, 1, 2, 3, 250, 251, 255]);
    packet
}

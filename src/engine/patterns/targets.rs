//! Finds the outputs that a test is for, and gives each its cue.

use std::collections::BTreeSet;

use super::emitters::{Emitter, SolidColour};
use super::request::TestRequest;
use super::{Cue, Pattern, Target};
use crate::config::Config;
use crate::hardware::chip::FULL;
use crate::model::index::{BusIndex, ChipIndex};
use crate::model::words::Quoted;
use crate::patch::{Row, Span};

/// A chase lights one channel in this many, so that it shows everywhere on a long strip.
const CHASE_SPACING: usize = 24;
/// Identify uses half level, because a whole strip at full draws more than many supplies can give.
const HALF: u16 = FULL / 2;

/// Outputs that a pattern runs along: a fixture's, or one chip's.
struct Track<'a> {
    bus: BusIndex,
    spans: Vec<Span>,
    row: Option<&'a Row>,
}

pub fn find(
    request: &TestRequest,
    solid: SolidColour,
    config: &Config,
) -> Result<Vec<Target>, String> {
    let mut tracks = tracks(request, config)?;
    tracks.sort_by_key(|track| track.bus);
    let mut targets = Vec::new();
    for tracks in tracks.chunk_by(|a, b| a.bus == b.bus) {
        let mut emitters = Emitter::on_bus(config, tracks[0].bus);
        if request.channel.is_some() {
            emitters.iter_mut().for_each(|emitter| *emitter = emitter.alone());
        }
        for track in tracks {
            targets.extend(track.targets(request.pattern, solid, &emitters));
        }
    }
    Ok(targets)
}

fn tracks<'a>(request: &TestRequest, config: &'a Config) -> Result<Vec<Track<'a>>, String> {
    if request.channel.is_some() && request.chip.is_none() {
        return Err("a channel needs its chip".to_owned());
    }
    let named = [request.fixtures.is_some(), request.bus.is_some(), request.chip.is_some()];
    if named.into_iter().filter(|&is_named| is_named).count() > 1 {
        return Err("a test takes fixtures, a bus or a chip, but only one of them".to_owned());
    }
    if let Some(numbers) = &request.fixtures {
        return fixture_tracks(numbers, config);
    }
    let chips = chip_tracks(request, config)?;
    if request.pattern != Pattern::Walk {
        return Ok(chips);
    }
    let tested: BTreeSet<_> = chips.iter().map(|track| (track.bus, track.spans[0].chip)).collect();
    let is_tested =
        |row: &&Row| row.spans.iter().any(|span| tested.contains(&(row.bus, span.chip)));
    let tracks: Vec<_> = lights(config).filter(is_tested).map(Track::of_fixture).collect();
    if tracks.is_empty() {
        return Err("a walk follows fixtures, and there is none there: add one first".to_owned());
    }
    Ok(tracks)
}

fn lights(config: &Config) -> impl Iterator<Item = &Row> {
    config.rows.iter().filter(|row| !row.controls)
}

fn fixture_tracks<'a>(numbers: &[u32], config: &'a Config) -> Result<Vec<Track<'a>>, String> {
    let mut wanted: BTreeSet<_> = numbers.iter().copied().collect();
    let rows = lights(config).filter(|row| wanted.remove(&row.number));
    let tracks: Vec<_> = rows.map(Track::of_fixture).collect();
    match wanted.first() {
        Some(number) => Err(format!("there is no fixture with lights and the number {number}")),
        None if tracks.is_empty() => Err("the list of fixtures is empty".to_owned()),
        None => Ok(tracks),
    }
}

fn chip_tracks<'a>(request: &TestRequest, config: &Config) -> Result<Vec<Track<'a>>, String> {
    let is_named = |wanted: &Option<String>, name: &str| wanted.as_ref().is_none_or(|w| w == name);
    let mut tracks = Vec::new();
    for (bus, index, chip) in config.chips() {
        if !is_named(&request.bus, &config.buses[bus].name) || !is_named(&request.chip, &chip.name)
        {
            continue;
        }
        let mut channels = chip.output_span();
        if let Some(channel) = &request.channel {
            let channel = chip.first + chip.find_channel(channel)?;
            if !channels.contains(&channel) {
                return Err("only outputs can be tested, not the controls that scale them".into());
            }
            channels = channel..channel + 1;
        }
        tracks.push(Track::of_chip(bus, index, channels));
    }
    match (&request.chip, &request.bus) {
        _ if !tracks.is_empty() => Ok(tracks),
        (Some(name), _) => Err(format!("there is no chip named {}", Quoted(name))),
        (_, Some(name)) => Err(format!("there is no bus with chips named {}", Quoted(name))),
        _ => Err("there is nothing to test: add lights first".to_owned()),
    }
}

impl<'a> Track<'a> {
    fn of_fixture(row: &'a Row) -> Self {
        Self { bus: row.bus, spans: row.spans.clone(), row: Some(row) }
    }

    fn of_chip(bus: BusIndex, chip: ChipIndex, channels: std::ops::Range<usize>) -> Self {
        Self { bus, spans: vec![Span { chip, channels }], row: None }
    }

    /// How many turns the pattern has. A lone output or pixel alternates with darkness, so that its
    /// pattern moves too.
    fn turns(&self, pattern: Pattern) -> usize {
        let channels: usize = self.spans.iter().map(|span| span.channels.len()).sum();
        match pattern {
            Pattern::Solid | Pattern::Blackout => 1,
            Pattern::Identify => 2,
            Pattern::Chase => channels.clamp(2, CHASE_SPACING),
            Pattern::Walk => self.row.map_or(0, |row| row.layout.cells()).max(2),
        }
    }

    /// The turn on which the track's `n`th channel lights.
    fn turn(&self, pattern: Pattern, n: usize) -> usize {
        match (pattern, self.row) {
            (Pattern::Chase, _) => n % CHASE_SPACING,
            (Pattern::Walk, Some(row)) => row.layout.cell_of(n / row.layout.pixel.emitters.len()),
            _ => 0,
        }
    }

    fn targets(&self, pattern: Pattern, solid: SolidColour, emitters: &[Emitter]) -> Vec<Target> {
        let level = |emitter: Emitter| match pattern {
            _ if emitter == Emitter::Skipped => 0,
            Pattern::Identify | Pattern::Walk => HALF,
            Pattern::Solid => u16::from(emitter.share(solid)) * 257,
            Pattern::Chase => FULL,
            Pattern::Blackout => 0,
        };
        let turns = self.turns(pattern) as u32;
        let mut targets = Vec::new();
        let mut before = 0;
        for Span { chip, channels } in self.spans.iter().cloned() {
            let cue =
                |(&emitter, n)| Cue { level: level(emitter), turn: self.turn(pattern, n) as u32 };
            let cues = emitters[channels.clone()].iter().zip(before..).map(cue).collect();
            before += channels.len();
            targets.push(Target { bus: self.bus, chip, channels, cues, turns });
        }
        targets
    }
}

//! Compiles the rows to flat runs, sorted by the bus and the universe that they connect.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::curve::Lookup;
use super::pixel::{Colour, Drive, White};
use super::row::Row;
use super::run::{Gain, PlainRun, Route, Run, Shaper, Tap, WhitePixel};
use crate::model::dmx::Levels;
use crate::model::index::{BusIndex, ChipIndex, FeedIndex, IndexVec, UniverseIndex};

/// All that changes on one bus when one universe does.
#[derive(Debug)]
pub struct Feed {
    pub universe: UniverseIndex,
    /// The chips that the feed reaches.
    pub chips: Vec<ChipIndex>,
    plain_runs: Vec<PlainRun>,
    runs: Vec<Run>,
}

#[derive(Debug, Default)]
pub struct Table {
    feeds: IndexVec<BusIndex, IndexVec<FeedIndex, Feed>>,
    /// For each universe, the feeds from it.
    readers: IndexVec<UniverseIndex, Vec<(BusIndex, FeedIndex)>>,
}

impl Table {
    pub fn compile(rows: &[Row], universes: usize, buses: usize) -> Self {
        let feeds = std::iter::repeat_with(IndexVec::new).take(buses).collect();
        let mut table = Self { feeds, readers: vec![Vec::new(); universes].into() };
        let mut lookups = HashMap::new();
        for row in rows {
            let shape = row.shape;
            let lookup = lookups.entry(shape).or_insert_with(|| Arc::new(Lookup::new(shape)));
            let shaper = Shaper {
                wide: row.layout.wide,
                invert: shape.invert,
                master: row.master,
                lookup: lookup.clone(),
            };
            for route in routes(row) {
                table.add(row, &Run { shaper: shaper.clone(), route });
            }
        }
        table
    }

    /// Adds a run to the feed of each universe that it reads.
    fn add(&mut self, row: &Row, run: &Run) {
        let chips = chips_reached(row, &run.route);
        let mut universes = run.universes();
        universes.sort_unstable();
        universes.dedup();
        for universe in universes {
            let feed = self.feed(row.bus, universe);
            for chip in &chips {
                if !feed.chips.contains(chip) {
                    feed.chips.push(*chip);
                }
            }
            match run.as_plain() {
                Some(plain) => feed.plain_runs.push(plain),
                None => feed.runs.push(run.clone()),
            }
        }
    }

    fn feed(&mut self, bus: BusIndex, universe: UniverseIndex) -> &mut Feed {
        let feeds = &mut self.feeds[bus];
        let readers = &mut self.readers[universe];
        let index = readers.iter().find(|reader| reader.0 == bus).map(|reader| reader.1);
        let index = index.unwrap_or_else(|| {
            readers.push((bus, feeds.next_idx()));
            feeds.push(Feed {
                universe,
                chips: Vec::new(),
                plain_runs: Vec::new(),
                runs: Vec::new(),
            })
        });
        &mut feeds[index]
    }

    pub fn feeds(&self, bus: BusIndex) -> &IndexVec<FeedIndex, Feed> {
        &self.feeds[bus]
    }

    pub fn readers(&self, universe: UniverseIndex) -> &[(BusIndex, FeedIndex)] {
        &self.readers[universe]
    }
}

impl Feed {
    /// Writes the feed's channels of a bus's levels. The channels of a universe without levels are
    /// left alone.
    pub fn apply<'a>(
        &self,
        universes: impl Fn(UniverseIndex) -> Option<&'a Levels>,
        levels: &mut [u16],
    ) {
        if let Some(slots) = universes(self.universe) {
            for run in &self.plain_runs {
                run.apply(slots, levels);
            }
        }
        for run in &self.runs {
            run.apply(&universes, levels);
        }
    }
}

fn routes(row: &Row) -> Vec<Route> {
    if row.layout.pixel.is_plain() && row.layout.is_in_order() {
        return straight_routes(row);
    }
    let channels: Vec<_> = row.channels().map(|channel| channel as u32).collect();
    let mut routes = scattered_routes(row, &channels);
    routes.extend(white_routes(row, &channels));
    routes
}

/// One route for each stretch of a plain row that stays on one chip and in one universe.
fn straight_routes(row: &Row) -> Vec<Route> {
    let width = row.layout.width();
    let mut routes = Vec::new();
    let mut offset = 0;
    for span in &row.spans {
        let mut to = span.channels.start;
        while to < span.channels.end {
            let from = row.slot_at(offset);
            let count = ((row.wrap - from.index) / width).min(span.channels.end - to);
            routes.push(Route::Straight { from, to, count });
            to += count;
            offset += count * width;
        }
    }
    routes
}

/// One route for each universe and balance, to the emitters that take a level as it is sent.
fn scattered_routes(row: &Row, channels: &[u32]) -> Vec<Route> {
    let pixel = &row.layout.pixel;
    let makes_white = pixel.made_white().is_some();
    let mut routes: BTreeMap<(UniverseIndex, Gain), Vec<Tap>> = BTreeMap::new();
    for (n, channels) in channels.chunks(pixel.emitters.len()).enumerate() {
        let cell = row.layout.cell_of(n);
        for (emitter, &channel) in channels.iter().enumerate() {
            let Drive::Sent(place) = pixel.drive(emitter) else { continue };
            if makes_white && pixel.emitters[emitter].is_some_and(|c| Colour::RGB.contains(&c)) {
                continue;
            }
            let slot = row.slot_of(cell, place);
            let gain = Gain::new(pixel.balance[emitter], row.shape.first_step);
            let tap = Tap { slot: slot.index as u16, channel };
            routes.entry((slot.universe, gain)).or_default().push(tap);
        }
    }
    let route = |((universe, gain), taps)| Route::Scattered { universe, gain, taps };
    routes.into_iter().map(route).collect()
}

/// The routes to red, green, blue and the white that is made from them, if one is.
fn white_routes(row: &Row, channels: &[u32]) -> Vec<Route> {
    let pixel = &row.layout.pixel;
    let Some(white) = pixel.made_white() else { return Vec::new() };
    let places = Colour::RGB.map(|colour| pixel.order.position(colour).unwrap_or_default());
    let emitters = [Colour::Red, Colour::Green, Colour::Blue, white];
    let emitters = emitters.map(|colour| pixel.emitters.position(colour));
    let mut routes: BTreeMap<[UniverseIndex; 3], Vec<WhitePixel>> = BTreeMap::new();
    for (n, channels) in channels.chunks(pixel.emitters.len()).enumerate() {
        let cell = row.layout.cell_of(n);
        let slots = places.map(|place| row.slot_of(cell, place));
        routes.entry(slots.map(|slot| slot.universe)).or_default().push(WhitePixel {
            slots: slots.map(|slot| slot.index as u16),
            channels: emitters.map(|emitter| Some(channels[emitter?])),
        });
    }
    let percents = emitters.map(|emitter| emitter.map_or(0.0, |n| pixel.balance[n]));
    let gains = percents.map(|percent| Gain::new(percent, row.shape.first_step));
    let subtract = pixel.white == White::Subtract;
    let route = |(universes, pixels)| Route::White { universes, subtract, gains, pixels };
    routes.into_iter().map(route).collect()
}

fn chips_reached(row: &Row, route: &Route) -> Vec<ChipIndex> {
    let channels: Vec<u32> = match route {
        Route::Straight { to, .. } => vec![*to as u32],
        Route::Scattered { taps, .. } => taps.iter().map(|tap| tap.channel).collect(),
        Route::White { pixels, .. } => {
            pixels.iter().flat_map(|pixel| pixel.channels).flatten().collect()
        }
    };
    // A bus's levels are in the order of its chips, so the spans are sorted.
    let span_of = |channel| row.spans.partition_point(|span| span.channels.end <= channel as usize);
    let mut chips: Vec<_> = channels.into_iter().map(|c| row.spans[span_of(c)].chip).collect();
    chips.sort_unstable();
    chips.dedup();
    chips
}

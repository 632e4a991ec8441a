//! The patch table compiled to flat runs, sorted by the bus and the universe that they connect.

use std::collections::HashMap;
use std::sync::Arc;

use super::Row;
use super::curve::Lookup;
use crate::dmx::{Levels, Slot};
use crate::index::{BusIndex, ChipIndex, FeedIndex, IndexVec, UniverseIndex};

/// Consecutive slots on consecutive channels.
#[derive(Debug, Clone)]
struct Run {
    from: Slot,
    to: usize,
    count: usize,
    wide: bool,
    invert: bool,
    master: Option<Slot>,
    table: Option<Arc<Lookup>>,
}

/// All that changes on one bus when one universe does.
#[derive(Debug)]
pub struct Feed {
    pub universe: UniverseIndex,
    /// The chips that it reaches.
    pub chips: Vec<ChipIndex>,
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
        let mut compiled = Self { feeds, readers: vec![Vec::new(); universes].into() };
        let mut tables = HashMap::new();
        for row in rows {
            let table = tables.entry(row.shape).or_insert_with(|| row.shape.table().map(Arc::new));
            let mut start = 0;
            while start < row.layout.count {
                let from = row.source(start);
                let follows = |n: usize| {
                    let index = from.index + (n - start) * row.layout.width();
                    row.source(n) == Slot { index, ..from }
                };
                let count = (start..row.layout.count).take_while(|&n| follows(n)).count();
                let (wide, invert, master) = (row.layout.wide, row.shape.invert, row.master);
                let run = Run {
                    from,
                    to: row.first + start,
                    count,
                    wide,
                    invert,
                    master,
                    table: table.clone(),
                };
                if let Some(master) = master.filter(|master| master.universe != from.universe) {
                    compiled.add(row, master.universe, run.clone());
                }
                compiled.add(row, from.universe, run);
                start += count;
            }
        }
        compiled
    }

    fn add(&mut self, row: &Row, universe: UniverseIndex, run: Run) {
        let (feeds, readers) = (&mut self.feeds[row.bus], &mut self.readers[universe]);
        let index = readers.iter().find(|reader| reader.0 == row.bus).map(|reader| reader.1);
        let index = index.unwrap_or_else(|| {
            readers.push((row.bus, feeds.next_idx()));
            feeds.push(Feed { universe, chips: Vec::new(), runs: Vec::new() })
        });
        let feed = &mut feeds[index];
        if !feed.chips.contains(&row.chip) {
            feed.chips.push(row.chip);
        }
        feed.runs.push(run);
    }

    pub fn feeds(&self, bus: BusIndex) -> &IndexVec<FeedIndex, Feed> {
        &self.feeds[bus]
    }

    pub fn readers(&self, universe: UniverseIndex) -> &[(BusIndex, FeedIndex)] {
        &self.readers[universe]
    }
}

impl Feed {
    /// Writes its channels of a bus's levels. Those of a universe without levels are left alone.
    pub fn apply<'a>(
        &self,
        universes: impl Fn(UniverseIndex) -> Option<&'a Levels>,
        levels: &mut [u16],
    ) {
        for run in &self.runs {
            let Some(slots) = universes(run.from.universe) else { continue };
            let (slots, levels) = (&slots[run.from.index..], &mut levels[run.to..][..run.count]);
            if run.wide {
                let pairs = slots.as_chunks().0;
                levels.iter_mut().zip(pairs).for_each(|(l, &pair)| *l = u16::from_be_bytes(pair));
            } else {
                levels.iter_mut().zip(slots).for_each(|(l, &slot)| *l = u16::from(slot) * 257);
            }
            if run.invert {
                levels.iter_mut().for_each(|level| *level = !*level);
            }
            if let Some(master) = run.master {
                let master = universes(master.universe).map_or(0, |slots| slots[master.index]);
                let scale =
                    |level: u16| ((u32::from(level) * u32::from(master) + 127) / 255) as u16;
                levels.iter_mut().for_each(|level| *level = scale(*level));
            }
            if let Some(table) = &run.table {
                levels.iter_mut().for_each(|level| *level = table.get(*level));
            }
        }
    }
}

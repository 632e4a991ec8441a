//! Which channels of which chips a row takes.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::RowKeys;
use crate::config::reader::Entry;
use crate::config::rig::{Named, RigDraft};
use crate::hardware::chip::Chip;
use crate::model::index::ChipIndex;
use crate::model::message::{Code, Words};
use crate::model::setting::{Refusal, Value, refuse};
use crate::model::titles::Voice;
use crate::patch::Span;

/// A row's channels on one chip, counted from the chip's first.
struct ChannelStretch<'r> {
    chip: &'r Chip,
    channels: Range<usize>,
}

/// A row's channels on its chip, and on each following one that it runs on to.
pub struct Channels<'r>(Vec<ChannelStretch<'r>>);

impl<'r> Channels<'r> {
    pub(super) fn read(
        entry: Entry,
        given: &RowKeys,
        rig: &'r RigDraft,
        named: &'r Named,
        owners: &mut Owners<'r>,
    ) -> Option<Self> {
        let run_on = given.run_on?;
        let chips = match named {
            Named::Placed(bus, chip) => &rig.buses[*bus].bus.chips.raw[chip.index()..],
            Named::Stray(chip) if !run_on => std::slice::from_ref(&**chip),
            Named::Stray(_) | Named::Broken => return None,
        };
        let channels = Self::find(chips, given.channel.as_ref()?, given.count?, run_on);
        let channels = entry.accept(channels)?;
        for stretch in &channels.0 {
            entry.accept(owners.claim(stretch, entry.row?))?;
        }
        Some(channels)
    }

    /// `chips` are the row's own and those after it on its bus. A row covers outputs or controls,
    /// never both.
    fn find(chips: &'r [Chip], first: &Value, count: usize, run_on: bool) -> Result<Self, Refusal> {
        let own = &chips[0];
        let first = own.find_channel(first).or_else(|message| refuse("channel", message))?;
        let is_output = first < own.driver.outputs();
        let reach = if run_on && is_output { chips.len() } else { 1 };
        let mut stretches: Vec<ChannelStretch> = Vec::new();
        let mut left = count;
        for chip in &chips[..reach] {
            let start = if stretches.is_empty() { first } else { 0 };
            let end = if is_output { chip.driver.outputs() } else { chip.channels() };
            let taken = left.min(end - start);
            stretches.push(ChannelStretch { chip, channels: start..start + taken });
            left -= taken;
            if left == 0 {
                return Ok(Self(stretches));
            }
        }
        let last = &stretches[reach - 1];
        let problem = format!(
            "{count} channels from {} run past {}, the last of {}",
            own.channel_name(first),
            last.chip.channel_name(last.channels.end - 1),
            last.chip.noun_and_name()
        );
        let other_way = |say: Voice| match chips.get(reach) {
            Some(next) if is_output => {
                format!(", or set {} to go on with {}", say.name("run_on"), next.noun_and_name())
            }
            None if is_output && run_on && last.chip.driver.pixel().is_none() => {
                ", or add chips to its bus".to_owned()
            }
            _ => String::new(),
        };
        let most = count - left;
        refuse(
            "count",
            Words::new(|say| format!("{problem}: use a count of {most} or less{}", other_way(say))),
        )
    }

    pub fn are_controls(&self) -> bool {
        self.0.iter().any(|stretch| stretch.channels.start >= stretch.chip.driver.outputs())
    }

    /// The coarsest first step among the row's chips, so that the whole fixture comes on at one
    /// level.
    pub fn first_step(&self) -> u16 {
        let of = |stretch: &ChannelStretch| stretch.chip.driver.first_step(stretch.channels.start);
        self.0.iter().map(of).max().unwrap_or_default()
    }

    pub fn spans(&self, first_chip: ChipIndex) -> Vec<Span> {
        let span = |(n, ChannelStretch { chip, channels }): (usize, &ChannelStretch)| Span {
            chip: first_chip + n,
            channels: chip.first + channels.start..chip.first + channels.end,
        };
        self.0.iter().enumerate().map(span).collect()
    }
}

/// A patched range of a chip's channels.
struct Owned {
    end: usize,
    row: usize,
}

/// What is patched on each chip, by the chip's name and the first channel.
#[derive(Default)]
pub struct Owners<'r>(HashMap<&'r str, BTreeMap<usize, Owned>>);

impl<'r> Owners<'r> {
    fn claim(&mut self, stretch: &ChannelStretch<'r>, row: usize) -> Result<(), Refusal> {
        let ChannelStretch { chip, channels } = stretch;
        let owners = self.0.entry(&chip.name).or_default();
        let before = owners.range(..channels.end).next_back();
        if let Some((&start, other)) = before.filter(|(_, other)| other.end > channels.start) {
            let message = format!(
                "this row overlaps patch row {} on channel {} of {}: a channel has one \
                 owner, so move or shorten one of them",
                other.row,
                chip.channel_name(start.max(channels.start)),
                chip.noun_and_name()
            );
            return refuse("channel", Words::from(message).coded(Code::ChannelTaken));
        }
        owners.insert(channels.start, Owned { end: channels.end, row });
        Ok(())
    }
}

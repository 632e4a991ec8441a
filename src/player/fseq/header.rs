//! Reads and checks the header of an FSEQ file. Its numbers are little-endian.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::time::Duration;

pub const FIXED_BYTES: usize = 32;
pub const BLOCK_ENTRY_BYTES: usize = 8;
pub const FRAME_COUNT_AT: usize = 14;
const RANGE_ENTRY_BYTES: usize = 6;
/// A version 1 header is shorter than [`FIXED_BYTES`].
const SHORTEST: usize = 28;

/// The most channels in a frame. One frame is held in memory whole.
const MAX_CHANNELS: usize = 2 << 20;
/// The most levels in a show. An upload is decoded once, and this bounds the time for that.
pub const MAX_LEVELS: u64 = 32 << 30;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Compression {
    None,
    Zstd,
    Zlib,
}

/// A stream of whole frames. A file that is not compressed is one block.
#[derive(Debug, Clone, PartialEq)]
pub struct Block {
    pub frames: Range<u32>,
    /// Where the block is in the file.
    pub bytes: Range<u64>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Header {
    /// The channels that each frame stores.
    pub stored_channels: usize,
    pub frames: u32,
    pub step: Duration,
    pub(super) compression: Compression,
    /// The blocks cover all the frames, in order.
    pub(super) blocks: Vec<Block>,
    /// The channels, from 0, that a stored frame holds one after another.
    pub(super) ranges: Vec<Range<usize>>,
}

fn number(bytes: &[u8]) -> u32 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u32::from(byte))
}

fn cut_off(length: u64, needed: u64) -> String {
    format!("it is cut off: it has {length} bytes, and its header tells of {needed}")
}

impl Header {
    /// The error is the cause, in words that follow "the file cannot be played:".
    pub fn read(file: &mut (impl Read + Seek)) -> Result<Self, String> {
        let mut start = Vec::new();
        let mut read_start = || {
            let length = file.seek(SeekFrom::End(0))?;
            file.rewind()?;
            file.by_ref().take(u16::MAX.into()).read_to_end(&mut start).map(|_| length)
        };
        let length = read_start().map_err(|error| format!("it cannot be read: {error}"))?;
        Self::parse(&start, length)
    }

    fn parse(start: &[u8], length: u64) -> Result<Self, String> {
        if !start.starts_with(b"PSEQ") && !start.starts_with(b"FSEQ") {
            return Err("it is not an FSEQ file".to_owned());
        }
        let frames_at = start.get(4..6).map_or(0, number) as usize;
        let Some(bytes) = start.get(..frames_at.max(SHORTEST)) else {
            return Err(cut_off(length, frames_at.max(SHORTEST) as u64));
        };
        let stored_channels = number(&bytes[10..14]) as usize;
        let frames = number(&bytes[FRAME_COUNT_AT..18]);
        let step = Duration::from_millis(bytes[18].into());
        if frames_at < SHORTEST {
            return Err("its header is damaged: its frames begin inside the header".to_owned());
        }
        if stored_channels == 0 || frames == 0 || step.is_zero() {
            return Err("it has no channels, no frames, or no time between frames".to_owned());
        }
        let levels = stored_channels as u64 * u64::from(frames);
        if stored_channels > MAX_CHANNELS || levels > MAX_LEVELS {
            return Err(format!(
                "it has {frames} frames of {stored_channels} channels, and the limits are \
                 {MAX_CHANNELS} channels and {} GiB of levels",
                MAX_LEVELS >> 30
            ));
        }
        let whole = Block { frames: 0..frames, bytes: frames_at as u64..frames_at as u64 + levels };
        let mut header = Self {
            stored_channels,
            frames,
            step,
            compression: Compression::None,
            blocks: vec![whole],
            ranges: std::iter::once(0..stored_channels).collect(),
        };
        match bytes[7] {
            1 => {}
            2 => header.parse_version_2(bytes)?,
            other => return Err(format!("it is FSEQ version {other}, and only 1 and 2 are known")),
        }
        match header.blocks.last().map(|block| block.bytes.end) {
            Some(end) if end > length => Err(cut_off(length, end)),
            _ => Ok(header),
        }
    }

    fn parse_version_2(&mut self, bytes: &[u8]) -> Result<(), String> {
        self.compression = match bytes[20] & 0x0F {
            0 => Compression::None,
            1 => Compression::Zstd,
            2 => Compression::Zlib,
            other => return Err(format!("its compression, number {other}, is not zstd or zlib")),
        };
        let block_count = usize::from(bytes[20] & 0xF0) << 4 | usize::from(bytes[21]);
        let ranges_at = FIXED_BYTES + block_count * BLOCK_ENTRY_BYTES;
        let ranges_end = ranges_at + usize::from(bytes[22]) * RANGE_ENTRY_BYTES;
        let Some(ranges) = bytes.get(ranges_at..ranges_end) else {
            return Err("its header is damaged: its tables run into its frames".to_owned());
        };
        if self.compression != Compression::None {
            self.parse_blocks(&bytes[FIXED_BYTES..ranges_at], bytes.len() as u64)?;
        }
        if !ranges.is_empty() {
            let range = |entry: &[u8]| {
                let first = number(&entry[..3]) as usize;
                first..first + number(&entry[3..]) as usize
            };
            self.ranges = ranges.chunks(RANGE_ENTRY_BYTES).map(range).collect();
        }
        if self.ranges.iter().map(|range| range.len() as u64).sum::<u64>()
            != self.stored_channels as u64
        {
            return Err("its header is damaged: its ranges do not add up to a frame".to_owned());
        }
        Ok(())
    }

    fn parse_blocks(&mut self, table: &[u8], mut at: u64) -> Result<(), String> {
        let damaged = || "its header is damaged: its blocks are not in order".to_owned();
        self.blocks.clear();
        for entry in table.chunks(BLOCK_ENTRY_BYTES) {
            let first = number(&entry[..4]);
            let bytes = at..at + u64::from(number(&entry[4..]));
            at = bytes.end;
            // Writers leave unused entries empty. A recording lists a block before it counts the
            // block's frames.
            if bytes.is_empty() || first >= self.frames {
                continue;
            }
            match self.blocks.last_mut() {
                Some(last) if last.frames.start < first => last.frames.end = first,
                None if first == 0 => {}
                _ => return Err(damaged()),
            }
            self.blocks.push(Block { frames: first..self.frames, bytes });
        }
        if self.blocks.is_empty() { Err(damaged()) } else { Ok(()) }
    }

    /// The number of channels up to the last one that the show has.
    pub fn channels(&self) -> usize {
        self.ranges.iter().map(|range| range.end).max().unwrap_or(0)
    }

    /// Puts a stored frame's levels at their channels. Channels past the end of `channels` are left
    /// out, and those that a sparse show lacks are left as they are.
    pub fn spread(&self, mut stored: &[u8], channels: &mut [u8]) {
        for range in &self.ranges {
            let (levels, rest) = stored.split_at(range.len());
            stored = rest;
            let end = range.end.min(channels.len());
            if let Some(place) = channels.get_mut(range.start..end) {
                place.copy_from_slice(&levels[..place.len()]);
            }
        }
    }
}

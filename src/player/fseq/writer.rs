//! Writes an FSEQ file of unknown length, which is a whole and valid show after every block.
//!
//! Some readers take only 255 blocks. So each block is a fortieth as long as all before it, and a
//! second more: a power cut loses little, and the blocks last for six hours.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::unix::fs::FileExt;

use ruzstd::encoding::{CompressionLevel, compress};

use super::header::{BLOCK_ENTRY_BYTES, FIXED_BYTES, FRAME_COUNT_AT, MAX_LEVELS};

const BLOCKS: usize = 255;
const GROWTH: u32 = 40;
/// The tag that names the program. Its length keeps the header a multiple of four bytes.
const PRODUCER_TAG: &[u8] = b"\x0C\0spledgate\0";

pub struct Writer {
    file: File,
    channels: usize,
    frames_in_a_second: u32,
    blocks: usize,
    frames: u32,
    /// The end of the last whole block.
    length: u64,
}

impl Writer {
    pub fn create(file: File, channels: usize, step_ms: u8) -> io::Result<Self> {
        let tags_at = FIXED_BYTES + BLOCKS * BLOCK_ENTRY_BYTES;
        let frames_at = tags_at + PRODUCER_TAG.len();
        let mut header = b"PSEQ".to_vec();
        header.extend((frames_at as u16).to_le_bytes());
        // The minor and the major version.
        header.extend([0, 2]);
        header.extend((tags_at as u16).to_le_bytes());
        header.extend((channels as u32).to_le_bytes());
        header.extend(0u32.to_le_bytes());
        // The step, no flags, zstd, and the number of blocks.
        header.extend([step_ms, 0, 1, BLOCKS as u8]);
        header.resize(tags_at, 0);
        header.extend(PRODUCER_TAG);
        file.write_all_at(&header, 0)?;
        let frames_in_a_second = 1000 / u32::from(step_ms);
        Ok(Self {
            file,
            channels,
            frames_in_a_second,
            blocks: 0,
            frames: 0,
            length: frames_at as u64,
        })
    }

    pub fn frames(&self) -> u32 {
        self.frames
    }

    /// Writes frames until `next_frame` returns false, which it does without filling its buffer.
    /// `has_room` is asked with the file's length before each write. After an error, the file
    /// holds the blocks before it.
    pub fn write_all(
        &mut self,
        mut next_frame: impl FnMut(&mut [u8]) -> bool,
        has_room: impl Fn(u64) -> io::Result<()>,
    ) -> io::Result<()> {
        loop {
            let wanted = self.frames_in_a_second + self.frames / GROWTH;
            let levels = u64::from(self.frames + wanted) * self.channels as u64;
            if self.blocks == BLOCKS || levels > MAX_LEVELS {
                return Err(io::Error::other("it is as long as a show can be"));
            }
            match self.write_block(wanted, &mut next_frame, &has_room) {
                Ok(written) if written < wanted => return self.file.sync_all(),
                Ok(_) => {}
                Err(error) => {
                    drop(self.file.set_len(self.length));
                    return Err(error);
                }
            }
        }
    }

    /// Returns the number of frames in the block.
    fn write_block(
        &mut self,
        wanted: u32,
        next_frame: &mut dyn FnMut(&mut [u8]) -> bool,
        has_room: &dyn Fn(u64) -> io::Result<()>,
    ) -> io::Result<u32> {
        let error = std::cell::OnceCell::new();
        let mut frames = Frames {
            next_frame: &mut |frame| error.get().is_none() && next_frame(frame),
            frame: vec![0; self.channels],
            given: self.channels,
            count: 0,
            wanted,
        };
        let mut drain = Drain { file: &self.file, end: self.length, has_room, error: &error };
        compress(&mut frames, &mut drain, CompressionLevel::Fastest);
        let (count, end) = (frames.count, drain.end);
        if let Some(error) = error.into_inner() {
            return Err(error);
        }
        if count == 0 {
            return self.file.set_len(self.length).map(|()| 0);
        }
        // The block is on the disk before the header tells of it.
        self.file.sync_data()?;
        let entry = [self.frames, (end - self.length) as u32].map(u32::to_le_bytes).concat();
        self.file.write_all_at(&entry, (FIXED_BYTES + self.blocks * BLOCK_ENTRY_BYTES) as u64)?;
        self.file.sync_data()?;
        self.file.write_all_at(&(self.frames + count).to_le_bytes(), FRAME_COUNT_AT as u64)?;
        self.file.sync_data()?;
        self.blocks += 1;
        self.frames += count;
        self.length = end;
        Ok(count)
    }
}

/// One block's frames, as the bytes that the compressor reads.
struct Frames<'a> {
    next_frame: &'a mut dyn FnMut(&mut [u8]) -> bool,
    frame: Vec<u8>,
    /// How much of `frame` has been read.
    given: usize,
    count: u32,
    wanted: u32,
}

impl Read for Frames<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.given == self.frame.len() {
            if self.count == self.wanted || !(self.next_frame)(&mut self.frame) {
                return Ok(0);
            }
            self.count += 1;
            self.given = 0;
        }
        let length = (&self.frame[self.given..]).read(buffer)?;
        self.given += length;
        Ok(length)
    }
}

/// The compressor panics at an error, so the first error is kept here and the rest is dropped.
struct Drain<'a> {
    file: &'a File,
    end: u64,
    has_room: &'a dyn Fn(u64) -> io::Result<()>,
    error: &'a std::cell::OnceCell<io::Error>,
}

impl Write for Drain<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let start = self.end;
        self.end += bytes.len() as u64;
        if self.error.get().is_none()
            && let Err(error) =
                (self.has_room)(self.end).and_then(|()| self.file.write_all_at(bytes, start))
        {
            drop(self.error.set(error));
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

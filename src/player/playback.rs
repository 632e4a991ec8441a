//! The thread that decodes a show ahead of its time, in a loop.

use std::fs::File;
use std::path::Path;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use super::fseq::{Header, Reader};
use crate::config::keys::MAX_UNIVERSES;
use crate::merge::program::{ShowFrame, ShowFrames};
use crate::model::dmx::SLOTS;

/// The decoder keeps this far ahead, which rides out a slow disk, if that fits in [`AHEAD_BYTES`].
const AHEAD: Duration = Duration::from_secs(3);
const AHEAD_BYTES: usize = 4 << 20;

pub struct Playback {
    pub frames: Arc<ShowFrames>,
    failure: Arc<OnceLock<String>>,
}

impl Playback {
    /// The thread ends when nothing else holds the frames, and frees them.
    pub fn start(path: &Path, header: &Header, start: Instant, skipped: &Arc<AtomicU64>) -> Self {
        let channels = header.channels().min(MAX_UNIVERSES * SLOTS);
        let buffers = (AHEAD.div_duration_f32(header.step) as usize).min(AHEAD_BYTES / channels);
        let frames = Arc::new(ShowFrames::new(start, header.step, buffers, skipped.clone()));
        let failure = Arc::new(OnceLock::new());
        let rest = header.step * (buffers as u32 / 8).max(1);
        let decoder = Decoder { frames: frames.clone(), channels, rest };
        let (path, thread_failure) = (path.to_owned(), failure.clone());
        let spawned = thread::Builder::new().name("show".into()).spawn(move || {
            if let Err(cause) = decoder.run(&path) {
                drop(thread_failure.set(cause));
                decoder.frames.close();
            }
        });
        if let Err(error) = spawned {
            drop(failure.set(format!("no thread can be started for it: {error}")));
            frames.close();
        }
        Self { frames, failure }
    }

    /// Why the show has stopped.
    pub fn failure(&self) -> Option<&String> {
        self.failure.get()
    }
}

struct Decoder {
    frames: Arc<ShowFrames>,
    channels: usize,
    /// How long to sleep when every buffer is full.
    rest: Duration,
}

impl Decoder {
    fn run(&self, path: &Path) -> Result<(), String> {
        let file = File::open(path).map_err(|error| format!("it cannot be opened: {error}"))?;
        let mut reader = Reader::open(&file)?;
        let mut next = 0;
        while Arc::strong_count(&self.frames) > 1 {
            let Some(mut channels) = self.frames.free_buffer() else {
                thread::sleep(self.rest);
                continue;
            };
            // A decoder that has fallen behind skips to the present.
            let number = self.frames.number_at(Instant::now()).max(next);
            channels.resize(self.channels, 0);
            reader.read_frame((number % u64::from(reader.header.frames)) as u32, &mut channels)?;
            self.frames.push(ShowFrame { number, channels });
            next = number + 1;
        }
        Ok(())
    }
}

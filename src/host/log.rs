//! The log. A line is queued for a thread that alone writes to standard error, so that a reader
//! that has stopped, such as a journal on a stalled disk, holds up nothing else.

use std::io::{self, IsTerminal, Write};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::{Duration, Instant};

use clap::ValueEnum;

/// Lines are dropped while this much waits to be written.
const QUEUE_BYTES: usize = 256 << 10;
/// The longest that the end of the process waits for the log's reader.
const FLUSH_TIMEOUT: Duration = Duration::from_secs(2);

static QUEUE: OnceLock<Sender<Vec<u8>>> = OnceLock::new();
/// The bytes that are in the queue, or are being written.
static WAITING_BYTES: AtomicUsize = AtomicUsize::new(0);
static DROPPED_LINES: AtomicU64 = AtomicU64::new(0);

#[derive(Clone, Copy, ValueEnum)]
pub enum LogFormat {
    Text,
    /// One JSON object a line
    Json,
}

/// Sends `tracing`'s events and panics' messages to standard error from now on.
pub fn start(format: LogFormat, level: tracing::Level) -> io::Result<()> {
    let (queue, lines) = mpsc::channel();
    thread::Builder::new().name("log".into()).spawn(move || write_out(lines))?;
    QUEUE.get_or_init(|| queue);

    let log = tracing_subscriber::fmt()
        .with_writer(|| QueueWriter)
        .with_target(false)
        .with_max_level(level)
        // `tracing` would print its own errors straight to standard error.
        .log_internal_errors(false);
    let to_journal = std::env::var_os("JOURNAL_STREAM").is_some() && !io::stderr().is_terminal();
    match format {
        LogFormat::Json => log.json().flatten_event(true).init(),
        // The journal adds the time itself.
        LogFormat::Text if to_journal => log.without_time().init(),
        LogFormat::Text => log.init(),
    }

    // The usual hook writes to standard error itself, and a thread that hung there would never be
    // reported dead.
    std::panic::set_hook(Box::new(|panic| {
        let thread = thread::current();
        tracing::error!("thread {} {panic}", thread.name().unwrap_or("without a name"));
        let backtrace = std::backtrace::Backtrace::capture();
        if backtrace.status() == std::backtrace::BacktraceStatus::Captured {
            tracing::error!("{backtrace}");
        }
        flush();
    }));
    Ok(())
}

/// Writes a line as it is, with no time or level.
pub fn plain(line: &str) {
    enqueue(format!("{line}\n").into_bytes());
}

/// The lines that were lost because standard error was full or closed.
pub fn dropped_lines() -> u64 {
    DROPPED_LINES.load(Relaxed)
}

/// Gives the lines that wait a moment to be written. Call it before the process ends.
pub fn flush() {
    let give_up = Instant::now() + FLUSH_TIMEOUT;
    while WAITING_BYTES.load(Acquire) > 0 && Instant::now() < give_up {
        thread::sleep(Duration::from_millis(1));
    }
}

fn enqueue(line: Vec<u8>) {
    let Some(queue) = QUEUE.get() else { return };
    let make_room = |waiting: usize| (waiting < QUEUE_BYTES).then_some(waiting + line.len());
    if WAITING_BYTES.fetch_update(AcqRel, Acquire, make_room).is_err() || queue.send(line).is_err()
    {
        DROPPED_LINES.fetch_add(1, Relaxed);
    }
}

fn write_out(lines: Receiver<Vec<u8>>) {
    let mut reported = 0;
    for line in lines {
        let written = io::stderr().write_all(&line).is_ok();
        if !written {
            DROPPED_LINES.fetch_add(1, Relaxed);
        }
        let dropped = dropped_lines();
        let caught_up = WAITING_BYTES.load(Acquire) == line.len();
        if written && caught_up && dropped > reported {
            let count = dropped - reported;
            tracing::warn!(
                "{count} lines of this log were dropped, because nothing was reading it"
            );
            reported = dropped;
        }
        WAITING_BYTES.fetch_sub(line.len(), AcqRel);
    }
}

/// `tracing` writes each event to this whole, in one call.
struct QueueWriter;

impl Write for QueueWriter {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        enqueue(line.to_vec());
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

//! What a bus's worker shows to the admin side. It is all atomics, or locks that only a fault
//! takes, so that watching never holds up a flush.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};
use std::sync::{LazyLock, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use crate::hardware::bus::Fault;
use crate::hardware::chip::Health;
use crate::hardware::rig::Bus;
use crate::model::index::{ChipIndex, IndexVec};

/// The upper bounds of the histograms' buckets, in microseconds.
pub const BUCKETS_US: [u64; 13] =
    [50, 100, 250, 500, 1000, 2500, 5000, 10_000, 22_000, 50_000, 100_000, 250_000, 1_000_000];

#[derive(Debug, Default)]
pub struct Counter(AtomicU64);

impl Counter {
    /// Only one thread adds, so this needs no locked instruction.
    pub fn add(&self, n: u64) {
        self.0.store(self.get().wrapping_add(n), Relaxed);
    }

    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

/// An optional instant, as nanoseconds from an epoch; 0 is `None`.
#[derive(Debug, Default)]
pub struct Moment(AtomicU64);

static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);

impl Moment {
    pub fn new(at: Instant) -> Self {
        let moment = Self::default();
        moment.set(Some(at));
        moment
    }

    fn copy_from(&self, from: &Self) {
        self.0.store(from.0.load(Relaxed), Relaxed);
    }

    pub fn set(&self, at: Option<Instant>) {
        self.0.store(at.map_or(0, |at| (at - *EPOCH).as_nanos() as u64 + 1), Relaxed);
    }

    pub fn get(&self) -> Option<Instant> {
        self.0.load(Relaxed).checked_sub(1).map(|nanos| *EPOCH + Duration::from_nanos(nanos))
    }
}

/// Durations since the last [`Self::drain`]. The metrics exporter allocates as it records, so the
/// frame path counts here, and the admin side passes the counts on.
#[derive(Debug, Default)]
pub struct Histogram([AtomicU64; BUCKETS_US.len() + 1]);

impl Histogram {
    /// Each bucket packs two numbers: its count from this bit upwards, and its sum of microseconds
    /// below it.
    const COUNT: u64 = 1 << 40;

    pub fn record(&self, time: Duration) {
        let micros = (time.as_micros() as u64).min(60_000_000);
        let bucket = BUCKETS_US.partition_point(|&bound| bound < micros);
        self.0[bucket].fetch_add(Self::COUNT + micros, Relaxed);
    }

    /// The mean in seconds, and the count, of each bucket that has any.
    pub fn drain(&self) -> impl Iterator<Item = (f64, usize)> {
        self.0.iter().filter_map(|bucket| {
            let packed = bucket.swap(0, Relaxed);
            let count = packed / Self::COUNT;
            let seconds = (packed % Self::COUNT) as f64 / 1e6;
            (count > 0).then(|| (seconds / count as f64, count as usize))
        })
    }
}

/// A worker's counters and state, which outlast changes of configuration.
#[derive(Debug, Default)]
pub struct Stats {
    pub flushes: Counter,
    pub bursts: Counter,
    pub wire_bytes: Counter,
    pub errors: Counter,
    pub deadline_misses: Counter,
    /// Wakes of a 1-wire chip in which it may have lit at full.
    pub flashes: Counter,
    /// The frame thread adds to this counter, and the worker to the others.
    pub torn_frames: Counter,
    pub busy_nanos: Counter,
    last_flush_nanos: AtomicU64,
    pub flush_time: Histogram,
    pub latency: Histogram,
    /// When the oldest change in the mailbox reached the gateway.
    pub(super) posted_since: Moment,
    /// When the oldest change that the worker has collected and not yet written reached the
    /// gateway.
    pub(super) unsent_since: Moment,
    /// When the system call under way will have taken too long.
    pub(super) stuck_at: Moment,
    /// One minus the budget's factor, as the bits of an `f32`.
    budget_cut: AtomicU32,
    /// The bus's real rate while that is well under its stated clock, and otherwise 0.
    slow_hz: AtomicU32,
    fault: Mutex<Option<Fault>>,
}

impl Stats {
    pub(super) fn count_flush(&self, bursts: usize, bytes: usize, took: Duration) {
        self.flushes.add(1);
        self.bursts.add(bursts as u64);
        self.wire_bytes.add(bytes as u64);
        self.busy_nanos.add(took.as_nanos() as u64);
        self.last_flush_nanos.store(took.as_nanos() as u64, Relaxed);
        self.flush_time.record(took);
    }

    pub fn last_flush(&self) -> Duration {
        Duration::from_nanos(self.last_flush_nanos.load(Relaxed))
    }

    pub(super) fn set_budget_factor(&self, factor: f32) {
        self.budget_cut.store((1.0 - factor).to_bits(), Relaxed);
    }

    pub fn budget_factor(&self) -> f32 {
        1.0 - f32::from_bits(self.budget_cut.load(Relaxed))
    }

    pub(super) fn set_slow_hz(&self, hz: Option<u32>) {
        self.slow_hz.store(hz.unwrap_or(0), Relaxed);
    }

    pub(super) fn slow_hz(&self) -> Option<u32> {
        Some(self.slow_hz.load(Relaxed)).filter(|&hz| hz > 0)
    }

    pub(super) fn set_fault(&self, fault: Option<Fault>) {
        *self.fault.lock().unwrap_or_else(PoisonError::into_inner) = fault;
    }

    pub fn is_stuck(&self, now: Instant) -> bool {
        self.stuck_at.get().is_some_and(|at| at <= now)
    }

    pub fn fault(&self, now: Instant) -> Option<Fault> {
        if self.is_stuck(now) {
            return Some(Fault::new(
                "a write to the bus has not returned",
                "look for a chip that holds the clock low, and read the kernel's log (dmesg)",
            ));
        }
        self.fault.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn oldest_unsent(&self, now: Instant) -> Duration {
        let oldest = self.posted_since.get().into_iter().chain(self.unsent_since.get()).min();
        oldest.map_or(Duration::ZERO, |since| now - since)
    }
}

#[derive(Debug)]
struct ChipView {
    /// The chip's part of the bus's words, which hold four levels each.
    words: Range<usize>,
    outputs: usize,
    channels: usize,
    written_at: Moment,
    unanswered: AtomicBool,
    unanswered_writes: Counter,
}

/// The fields of a [`Health`].
#[derive(Debug, Default)]
struct HealthView {
    open: AtomicU64,
    shorted: AtomicU64,
    tested: AtomicU64,
    overheated: AtomicBool,
}

/// Reads `count` levels, four from each word.
fn load(words: &[AtomicU64], count: usize) -> Vec<u16> {
    let unpack = |word: u64| [0, 16, 32, 48].map(|shift| (word >> shift) as u16);
    words.iter().flat_map(|word| unpack(word.load(Relaxed))).take(count).collect()
}

/// Packs four levels into each word, which makes a quarter of the atomic stores.
fn store(words: &[AtomicU64], levels: &[u16]) {
    let pack = |levels: &[u16]| levels.iter().rfold(0, |word, &l| word << 16 | u64::from(l));
    let (fours, rest) = levels.as_chunks::<4>();
    for (word, four) in words.iter().zip(fours) {
        word.store(pack(four), Relaxed);
    }
    if let Some(word) = words.get(fours.len()) {
        word.store(pack(rest), Relaxed);
    }
}

/// What the chips of one bus were last sent under one configuration, and what came of it.
#[derive(Debug)]
pub struct View {
    chips: IndexVec<ChipIndex, ChipView>,
    /// This is kept apart from `chips`, which every flush touches.
    health: IndexVec<ChipIndex, HealthView>,
    levels: Box<[AtomicU64]>,
    /// What virtual chips show; empty on a real bus.
    virtual_levels: Box<[AtomicU64]>,
    /// The first datasheet rule that the virtual chips saw broken.
    pub broken: OnceLock<&'static str>,
}

impl View {
    pub(super) fn new(bus: &Bus) -> Self {
        // Every instant that is stored comes after the epoch.
        LazyLock::force(&EPOCH);
        let mut chips = IndexVec::new();
        let mut end = 0;
        for chip in &bus.chips {
            let start = end;
            end += chip.channels().div_ceil(4);
            chips.push(ChipView {
                words: start..end,
                outputs: chip.driver.outputs(),
                channels: chip.channels(),
                written_at: Moment::default(),
                unanswered: AtomicBool::new(false),
                unanswered_writes: Counter::default(),
            });
        }
        let words = |count: usize| (0..count).map(|_| AtomicU64::new(0)).collect();
        let virtual_levels = words(if bus.wiring.is_sim() { end } else { 0 });
        let health = bus.chips.iter().map(|_| HealthView::default()).collect();
        let view =
            Self { chips, health, levels: words(end), virtual_levels, broken: OnceLock::new() };
        for (n, chip) in bus.chips.iter_enumerated() {
            store(view.words(n), &chip.resting_levels().collect::<Vec<_>>());
        }
        view
    }

    fn words(&self, chip: ChipIndex) -> &[AtomicU64] {
        &self.levels[self.chips[chip].words.clone()]
    }

    fn virtual_words(&self, chip: ChipIndex) -> &[AtomicU64] {
        self.virtual_levels.get(self.chips[chip].words.clone()).unwrap_or_default()
    }

    pub fn outputs(&self, chip: ChipIndex) -> usize {
        self.chips[chip].outputs
    }

    pub fn levels(&self, chip: ChipIndex) -> Vec<u16> {
        load(self.words(chip), self.chips[chip].channels)
    }

    pub fn virtual_levels(&self, chip: ChipIndex) -> Vec<u16> {
        load(self.virtual_words(chip), self.outputs(chip))
    }

    pub fn written_at(&self, chip: ChipIndex) -> Option<Instant> {
        self.chips[chip].written_at.get()
    }

    pub fn unanswered_writes(&self, chip: ChipIndex) -> u64 {
        self.chips[chip].unanswered_writes.get()
    }

    pub fn is_unanswered(&self, chip: ChipIndex) -> bool {
        self.chips[chip].unanswered.load(Relaxed)
    }

    /// What the chip has reported of its LEDs. Most models report nothing.
    pub fn health(&self, chip: ChipIndex) -> Health {
        let view = &self.health[chip];
        Health {
            open: view.open.load(Relaxed),
            shorted: view.shorted.load(Relaxed),
            tested: view.tested.load(Relaxed),
            overheated: view.overheated.load(Relaxed),
        }
    }

    pub(super) fn set_health(&self, chip: ChipIndex, health: Health) {
        let view = &self.health[chip];
        view.open.store(health.open, Relaxed);
        view.shorted.store(health.shorted, Relaxed);
        view.tested.store(health.tested, Relaxed);
        view.overheated.store(health.overheated, Relaxed);
    }

    pub(super) fn written(&self, chip: ChipIndex, levels: &[u16], at: &Moment) {
        store(self.words(chip), levels);
        self.chips[chip].written_at.copy_from(at);
        self.chips[chip].unanswered.store(false, Relaxed);
    }

    pub(super) fn unanswered(&self, chip: ChipIndex) {
        self.chips[chip].unanswered.store(true, Relaxed);
        self.chips[chip].unanswered_writes.add(1);
    }

    pub(super) fn shown(&self, chip: ChipIndex, levels: &[u16]) {
        store(self.virtual_words(chip), levels);
    }

    /// Carries a chip over from the view of an earlier configuration.
    pub(super) fn inherit(&self, chip: ChipIndex, earlier: &Self, index: ChipIndex) {
        self.written(chip, &earlier.levels(index), &earlier.chips[index].written_at);
        self.shown(chip, &earlier.virtual_levels(index));
        self.set_health(chip, earlier.health(index));
        self.chips[chip].unanswered_writes.add(earlier.unanswered_writes(index));
        self.chips[chip].unanswered.store(earlier.is_unanswered(index), Relaxed);
    }
}

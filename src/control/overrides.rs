//! The tests that override the console. Each has an owner, and only that owner or a person ends it
//! before its time. It carries on through a change of configuration and through a restart.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::config::Config;
use crate::engine::frames::{Frames, Stalled};
use crate::engine::patterns::request::{TestRequest, TestStatus};
use crate::engine::patterns::{Owner, Test};
use crate::engine::running::Running;

/// Identify has a time limit, because it overrides the levels and a console may forget to end it.
const IDENTIFY_SECONDS: f64 = 600.0;

#[derive(Debug, thiserror::Error)]
pub enum NotStarted {
    #[error("{0}")]
    Invalid(String),
    #[error(transparent)]
    Stalled(#[from] Stalled),
}

/// A test, with the request that it can be compiled from again.
struct Override {
    request: TestRequest,
    test: Arc<Test>,
}

/// An override on its way through a restart.
#[derive(Serialize, Deserialize)]
pub struct SavedOverride {
    owner: Owner,
    request: TestRequest,
    elapsed: Duration,
    left: Duration,
}

/// At most one override for each owner, in the order of their owners.
#[derive(Default)]
pub struct Layers(Vec<Override>);

impl Layers {
    pub fn restore(saved: Vec<SavedOverride>, config: &Config, now: Instant) -> Self {
        let mut layers = Self::default();
        for SavedOverride { owner, request, elapsed, left } in saved {
            let start = now.checked_sub(elapsed).unwrap_or(now);
            layers.carry_on(owner, request, start, now + left, config);
        }
        layers
    }

    pub fn tests(&self) -> Vec<Arc<Test>> {
        self.0.iter().map(|each| each.test.clone()).collect()
    }

    fn remove(&mut self, owner: Owner) -> Option<Override> {
        let index = self.0.iter().position(|each| each.test.owner == owner)?;
        Some(self.0.remove(index))
    }

    fn put(&mut self, request: TestRequest, test: Test) {
        self.remove(test.owner);
        self.0.push(Override { request, test: test.into() });
        self.0.sort_by_key(|each| each.test.owner);
    }

    /// Adds a test that has begun already, for as much of its subject as `config` still has.
    fn carry_on(
        &mut self,
        owner: Owner,
        mut request: TestRequest,
        start: Instant,
        end: Instant,
        config: &Config,
    ) {
        if let Some(numbers) = &mut request.fixtures {
            numbers.sort_unstable();
            let lights = config.rows.iter().filter(|row| !row.controls).map(|row| row.number);
            *numbers = lights.filter(|number| numbers.binary_search(number).is_ok()).collect();
        }
        if let Ok(test) = request.compile(owner, config, start) {
            self.put(request, Test { end, ..test });
        }
    }
}

pub struct Overrides {
    frames: Arc<Frames>,
    /// The lock is held while the frame thread is told, so that it hears of tests and of
    /// configurations in the order in which they were compiled.
    layers: Mutex<Layers>,
}

impl Overrides {
    /// The frame thread is running `layers` already.
    pub fn new(frames: Arc<Frames>, layers: Layers) -> Self {
        Self { frames, layers: Mutex::new(layers) }
    }

    /// The overrides whose time is not up.
    fn layers(&self) -> MutexGuard<'_, Layers> {
        let mut layers = self.layers.lock().unwrap_or_else(PoisonError::into_inner);
        layers.0.retain(|each| each.test.end > Instant::now());
        layers
    }

    /// What [`Self::start`] would answer to a person, without starting anything.
    pub fn check(&self, request: &TestRequest) -> Result<TestStatus, NotStarted> {
        let now = Instant::now();
        let test = request.compile(Owner::Person, &self.frames.running().config, now);
        Ok(TestStatus::of(&test.map_err(NotStarted::Invalid)?, now))
    }

    /// Starts a test in place of its owner's last one.
    pub async fn start(
        &self,
        owner: Owner,
        request: TestRequest,
    ) -> Result<TestStatus, NotStarted> {
        self.frames.ping().await?;
        let now = Instant::now();
        let mut layers = self.layers();
        let test = request.compile(owner, &self.frames.running().config, now);
        let test = test.map_err(NotStarted::Invalid)?;
        let status = TestStatus::of(&test, now);
        layers.put(request, test);
        self.frames.set_tests(layers.tests());
        Ok(status)
    }

    /// Ends an owner's test. A person is above the consoles, and so ends theirs too.
    pub fn end(&self, owner: Owner) {
        let mut layers = self.layers();
        let before = layers.0.len();
        layers.0.retain(|each| owner != Owner::Person && each.test.owner != owner);
        if layers.0.len() != before {
            self.frames.set_tests(layers.tests());
        }
    }

    pub fn is_running_for(&self, owner: Owner) -> bool {
        self.layers().0.iter().any(|each| each.test.owner == owner)
    }

    /// The fixtures that the chosen tests name.
    pub fn fixtures(&self, is_chosen: impl Fn(&Test) -> bool) -> Vec<u32> {
        let tests = self.layers().tests();
        let chosen = tests.iter().filter(|test| is_chosen(test));
        chosen.flat_map(|test| test.subject.fixtures.clone()).collect()
    }

    /// Adds fixtures to those that consoles are identifying.
    pub async fn start_identifying(&self, mut fixtures: Vec<u32>) -> Result<(), NotStarted> {
        fixtures.extend(self.fixtures(|test| test.owner == Owner::Identify));
        let request = TestRequest::identify(Some(fixtures), Some(IDENTIFY_SECONDS));
        self.start(Owner::Identify, request).await.map(drop)
    }

    /// The other fixtures that are being identified keep their end time.
    pub fn stop_identifying(&self, fixtures: &[u32]) {
        let mut layers = self.layers();
        let Some(Override { mut request, test }) = layers.remove(Owner::Identify) else { return };
        request.fixtures.get_or_insert_default().retain(|number| !fixtures.contains(number));
        let config = &self.frames.running().config;
        layers.carry_on(Owner::Identify, request, test.start, test.end, config);
        self.frames.set_tests(layers.tests());
    }

    /// Runs a new configuration, with the overrides compiled for it. Both reach the frame thread
    /// together, so no frame shows the console in between.
    pub async fn switch_to(&self, running: Arc<Running>) -> Result<(), Stalled> {
        let swapped = {
            let mut layers = self.layers();
            for Override { request, test } in std::mem::take(&mut layers.0) {
                layers.carry_on(test.owner, request, test.start, test.end, &running.config);
            }
            self.frames.switch_to(running, layers.tests())
        };
        swapped.await
    }

    pub fn save(&self, now: Instant) -> Vec<SavedOverride> {
        let save = |Override { request, test }: &Override| SavedOverride {
            owner: test.owner,
            request: request.clone(),
            elapsed: now - test.start,
            left: test.end - now,
        };
        self.layers().0.iter().map(save).collect()
    }
}

//! Starts and ends the tests that override the console.

use std::sync::Arc;
use std::time::Instant;

use crate::engine::frames::Frames;
use crate::engine::patterns::request::{TestRequest, TestStatus};

/// Starts a test in place of any other.
pub async fn start(frames: &Frames, request: &TestRequest) -> Result<TestStatus, String> {
    let running = frames.running();
    let now = Instant::now();
    let test = Arc::new(request.compile(&running.config, now)?);
    let status = TestStatus::of(&test, now);
    frames.start_test(test, running).await;
    Ok(status)
}

/// What [`start`] would answer, without starting anything.
pub fn check(frames: &Frames, request: &TestRequest) -> Result<TestStatus, String> {
    let config = &frames.running().config;
    let now = Instant::now();
    Ok(TestStatus::of(&request.compile(config, now)?, now))
}

/// Art-Net's locate: the whole rig blinks.
pub async fn locate(frames: &Frames, on: bool) {
    if !on {
        return frames.end_test().await;
    }
    // A rig without chips has nothing to blink.
    drop(start(frames, &TestRequest::identify(None, None)).await);
}

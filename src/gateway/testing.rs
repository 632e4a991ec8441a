//! Starts and ends the tests that override the desk.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::frames::Frames;
use crate::config::Config;
use crate::output::pattern::{Pattern, Target, Test};
use crate::setting::{Quoted, Value};

const DEFAULT_SECONDS: f64 = 60.0;
const LONGEST_SECONDS: f64 = 3600.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum PatternName {
    /// Blink at half level.
    Identify,
    Solid,
    /// One channel after another.
    Chase,
    Blackout,
}

#[derive(Debug, Clone, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct TestRequest {
    pub pattern: PatternName,
    /// The name of one chip; by default, the whole rig.
    pub chip: Option<String>,
    /// One of that chip's outputs, by its number from 1 or its name.
    pub channel: Option<Value>,
    /// Red, green and blue, 0 to 255, for `solid`; by default white.
    #[schema(value_type = Option<Vec<u32>>)]
    pub colour: Option<[u8; 3]>,
    /// How long until the desk takes over again: 60 by default, 3600 at most.
    pub seconds: Option<f64>,
}

#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct TestStatus {
    pub pattern: PatternName,
    /// Not set when more than one chip is under test.
    pub chip: Option<String>,
    pub channel: Option<String>,
    pub seconds_left: f64,
}

impl TestRequest {
    fn compile(&self, config: &Config, now: Instant) -> Result<Test, String> {
        let seconds = self.seconds.unwrap_or(DEFAULT_SECONDS);
        if !(seconds > 0.0 && seconds <= LONGEST_SECONDS) {
            return Err(format!("seconds must be more than 0 and at most {LONGEST_SECONDS}"));
        }
        let mut targets = Vec::new();
        let chosen = config
            .chips()
            .filter(|(.., chip)| self.chip.as_ref().is_none_or(|name| chip.name == *name));
        for (bus, chip_index, chip) in chosen {
            let outputs = match (&self.channel, &self.chip) {
                (None, _) => 0..chip.driver.outputs(),
                (Some(_), None) => return Err("a channel needs its chip".to_owned()),
                (Some(channel), _) => chip.find_channel(channel).map(|n| n..n + 1)?,
            };
            if outputs.end > chip.driver.outputs() {
                return Err(
                    "only outputs can be tested, not the controls that scale them".to_owned()
                );
            }
            let first_colour = chip.model.rgb.then_some(outputs.start % 3);
            targets.push(Target {
                bus,
                chip: chip_index,
                channels: chip.first + outputs.start..chip.first + outputs.end,
                first_colour,
            });
        }
        let pattern = match self.pattern {
            PatternName::Identify => Pattern::Identify,
            PatternName::Solid => Pattern::Solid(self.colour.unwrap_or([255; 3])),
            PatternName::Chase => Pattern::Chase,
            PatternName::Blackout => Pattern::Blackout,
        };
        match &self.chip {
            Some(name) if targets.is_empty() => {
                Err(format!("there is no chip named {}", Quoted(name)))
            }
            None if targets.is_empty() => {
                Err("there are no chips to test: add one first".to_owned())
            }
            _ => Ok(Test {
                pattern,
                targets,
                start: now,
                end: now + Duration::from_secs_f64(seconds),
            }),
        }
    }
}

impl TestStatus {
    pub fn of(test: &Test, config: &Config, now: Instant) -> Self {
        let only = match &test.targets[..] {
            [target] => Some((target, &config.buses[target.bus].chips[target.chip])),
            _ => None,
        };
        let part = only.filter(|(target, chip)| target.channels != chip.output_span());
        Self {
            pattern: match test.pattern {
                Pattern::Identify => PatternName::Identify,
                Pattern::Solid(_) => PatternName::Solid,
                Pattern::Chase => PatternName::Chase,
                Pattern::Blackout => PatternName::Blackout,
            },
            chip: only.map(|(_, chip)| chip.name.clone()),
            channel: part
                .map(|(target, chip)| chip.channel_name(target.channels.start - chip.first)),
            seconds_left: (test.end - now).as_secs_f64(),
        }
    }
}

/// Starts a test in place of any other.
pub async fn start(frames: &Frames, request: &TestRequest) -> Result<TestStatus, String> {
    let running = frames.running();
    let now = Instant::now();
    let test = Arc::new(request.compile(&running.config, now)?);
    let status = TestStatus::of(&test, &running.config, now);
    frames.start_test(test, running).await;
    Ok(status)
}

/// Art-Net's locate: the whole rig blinks.
pub(super) async fn locate(frames: &Frames, on: bool) {
    if !on {
        return frames.end_test().await;
    }
    let request = TestRequest {
        pattern: PatternName::Identify,
        chip: None,
        channel: None,
        colour: None,
        seconds: None,
    };
    // A rig without chips has nothing to blink.
    drop(start(frames, &request).await);
}

//! A request for a test, and the status of the test that runs.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::emitters::Look;
use super::{Pattern, Subject, Target, Test, targets};
use crate::config::Config;
use crate::model::setting::Value;
use crate::patch::Colour;

const DEFAULT_SECONDS: f64 = 60.0;
const LONGEST_SECONDS: f64 = 3600.0;

/// It takes `fixtures`, a `bus` or a `chip`; by default, the whole rig.
#[derive(Debug, Clone, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct TestRequest {
    pub pattern: Pattern,
    /// Their numbers.
    pub fixtures: Option<Vec<u32>>,
    pub bus: Option<String>,
    pub chip: Option<String>,
    /// One of that chip's outputs, by its number from 1 or its name.
    pub channel: Option<Value>,
    /// Red, green and blue, 0 to 255, for `solid`; by default white. Where a pixel has a white
    /// emitter, that shows the white in the colour.
    #[schema(value_type = Option<Vec<u32>>)]
    pub colour: Option<[u8; 3]>,
    /// A letter: `solid` lights only the emitters of that colour, at the highest of `colour`.
    #[schema(value_type = Option<String>)]
    pub emitter: Option<char>,
    /// How long until the desk takes over again: 60 by default, 3600 at most.
    pub seconds: Option<f64>,
}

#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct TestStatus {
    pub pattern: Pattern,
    #[serde(flatten)]
    pub subject: Subject,
    pub seconds_left: f64,
}

impl TestRequest {
    /// Makes these fixtures blink, or else the whole rig.
    pub fn identify(fixtures: Option<Vec<u32>>, seconds: Option<f64>) -> Self {
        Self {
            pattern: Pattern::Identify,
            fixtures,
            bus: None,
            chip: None,
            channel: None,
            colour: None,
            emitter: None,
            seconds,
        }
    }

    pub fn compile(&self, config: &Config, now: Instant) -> Result<Test, String> {
        let seconds = self.seconds.unwrap_or(DEFAULT_SECONDS);
        if !(seconds > 0.0 && seconds <= LONGEST_SECONDS) {
            return Err(format!("seconds must be more than 0 and at most {LONGEST_SECONDS}"));
        }
        let only = self.emitter.and_then(Colour::of_letter);
        if only.is_none() && self.emitter.is_some() {
            return Err("emitter must be one of r, g, b, w, c, a and u".to_owned());
        }
        let look = Look { rgb: self.colour.unwrap_or([255; 3]), only };
        let targets = targets::find(self, look, config)?;
        Ok(Test {
            pattern: self.pattern,
            subject: self.subject(&targets, config),
            targets,
            start: now,
            end: now + Duration::from_secs_f64(seconds),
        })
    }

    fn subject(&self, targets: &[Target], config: &Config) -> Subject {
        let mut subject =
            Subject { bus: self.bus.clone(), chip: self.chip.clone(), ..Subject::default() };
        if let Some(numbers) = &self.fixtures {
            subject.fixtures.clone_from(numbers);
            subject.fixtures.sort_unstable();
            subject.fixtures.dedup();
        } else if let [only] = targets
            && self.pattern != Pattern::Walk
        {
            let chip = &config.buses[only.bus].chips[only.chip];
            subject.chip = Some(chip.name.clone());
            if only.channels != chip.output_span() {
                subject.channel = Some(chip.channel_name(only.channels.start - chip.first));
            }
        }
        subject
    }
}

impl TestStatus {
    pub fn of(test: &Test, now: Instant) -> Self {
        Self {
            pattern: test.pattern,
            subject: test.subject.clone(),
            seconds_left: (test.end - now).as_secs_f64(),
        }
    }
}

//! Checks a request for a test against the rig, and makes the test that the frame thread runs.

use std::time::{Duration, Instant};

use super::emitters::SolidColour;
use super::request::TestRequest;
use super::{Owner, Pattern, Subject, Target, Test, targets};
use crate::config::Config;
use crate::patch::Colour;

const DEFAULT_SECONDS: f64 = 60.0;
const LONGEST_SECONDS: f64 = 3600.0;

impl TestRequest {
    pub fn compile(&self, owner: Owner, config: &Config, now: Instant) -> Result<Test, String> {
        let seconds = self.seconds.unwrap_or(DEFAULT_SECONDS);
        if !(seconds > 0.0 && seconds <= LONGEST_SECONDS) {
            return Err(format!("seconds must be more than 0 and at most {LONGEST_SECONDS}"));
        }
        let only = self.emitter.and_then(Colour::of_letter);
        if only.is_none() && self.emitter.is_some() {
            return Err("emitter must be one of r, g, b, w, c, a and u".to_owned());
        }
        let solid = SolidColour { rgb: self.colour.unwrap_or([255; 3]), only };
        let targets = targets::find(self, solid, config)?;
        Ok(Test {
            owner,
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

//! A request for a test, and the status of the test that runs.

use std::time::Instant;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Owner, Pattern, Subject, Test};
use crate::model::setting::Value;

/// A test is for `fixtures`, a `bus` or a `chip`; by default, for the whole rig.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct TestRequest {
    pub pattern: Pattern,
    /// The numbers of the fixtures to test.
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
    /// How long until the console takes over again: 60 by default, 3600 at most.
    pub seconds: Option<f64>,
}

#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct TestStatus {
    pub owner: Owner,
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
}

impl TestStatus {
    pub fn of(test: &Test, now: Instant) -> Self {
        Self {
            owner: test.owner,
            pattern: test.pattern,
            subject: test.subject.clone(),
            seconds_left: (test.end - now).as_secs_f64(),
        }
    }
}

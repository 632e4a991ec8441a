//! Follows one channel from the console to the chip, and says in words where its way breaks.

mod budget;
mod ddp;
mod output;
mod player;
mod row;
mod sources;

use std::time::Instant;

use serde::Serialize;
use utoipa::ToSchema;

use self::row::InRow;
use crate::config::Config;
use crate::engine::snapshot::Snapshot;
use crate::hardware::chip::{Chip, to_byte};
use crate::model::index::{BusIndex, ChipIndex};
use crate::model::message::{Code, Message};
use crate::model::setting::Value;
use crate::model::words::Quoted;
use crate::patch::{Colour, Row};
use crate::player::status::PlayerStatus;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Stage {
    Source,
    Slot,
    Patch,
    Curve,
    Test,
    Budget,
    Register,
    Write,
    /// Only on a chip that tests its LEDs.
    Led,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Ok,
    /// The step works, in a way that may surprise.
    Note,
    /// The step works, and it is where the level becomes 0.
    Dark,
    Broken,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Step {
    pub stage: Stage,
    pub outcome: Outcome,
    pub text: String,
    /// The verdict, should this step decide it.
    #[serde(skip)]
    cause: Option<Message>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Trace {
    pub chip: String,
    pub channel: String,
    /// The level, 0 to 255, last written to the channel. It is 0 only if the channel is dark.
    pub level: u8,
    /// The outcome of the step that matters most, and what that step says.
    pub outcome: Outcome,
    pub verdict: String,
    /// The verdict as data.
    #[serde(flatten)]
    pub message: Message,
    pub steps: Vec<Step>,
}

struct Tracer<'a> {
    snapshot: &'a Snapshot,
    player: &'a PlayerStatus,
    bus: BusIndex,
    chip_index: ChipIndex,
    chip: &'a Chip,
    channel: usize,
    /// The fixture that has the channel.
    fixture: Option<&'a Row>,
    now: Instant,
    steps: Vec<Step>,
}

pub fn trace<'a>(
    snapshot: &'a Snapshot,
    player: &'a PlayerStatus,
    name: &str,
    channel: &Value,
) -> Result<Trace, String> {
    let now = Instant::now();
    let config = &snapshot.running.config;
    let found = config.chips().find(|(.., chip)| chip.name == name);
    let (bus, chip_index, chip) =
        found.ok_or_else(|| format!("there is no chip named {}", Quoted(name)))?;
    let channel = chip.find_channel(channel)?;
    let mut rows = config.rows.iter().zip(1..).filter(|(row, _)| row.bus == bus);
    let in_row = |(row, row_number): (&'a Row, usize)| {
        Some(InRow { row, row_number, position: row.position_of(chip.first + channel)? })
    };
    let at = rows.find_map(in_row);
    let fixture = at.map(|at| at.row);
    let mut tracer = Tracer {
        snapshot,
        player,
        bus,
        chip_index,
        chip,
        channel,
        fixture,
        now,
        steps: Vec::new(),
    };
    match at {
        Some(at) => tracer.row(at),
        None if channel >= chip.driver.outputs() => tracer.add(
            Stage::Patch,
            Outcome::Ok,
            "No row patches this control, so it stays as configured.",
        ),
        None => {
            let text = "No patch row feeds this channel, so it stays off. Add one in Patch.";
            let words = "No fixture has this output, so it stays off. Add lights on it.";
            let cause = Message::new(Code::NotPatched, words);
            tracer.add_cause(Stage::Patch, Outcome::Broken, text, cause);
        }
    }
    let written = tracer.output();
    tracer.led();
    let level = to_byte(written).max(tracer.lights(written).into());
    let (outcome, verdict, mut message) = match deciding_step(&tracer.steps, level) {
        Some((step, cause)) => (step.outcome, step.text.clone(), cause.clone()),
        None => {
            let message = tracer.sent(level);
            (Outcome::Ok, message.words.clone(), message)
        }
    };
    tracer.fill_in_subject(&mut message);
    Ok(Trace {
        chip: chip.name.clone(),
        channel: chip.channel_name(channel),
        level,
        outcome,
        verdict,
        message,
        steps: tracer.steps,
    })
}

/// The step that best explains what the channel shows, with its cause, unless all is well.
fn deciding_step(steps: &[Step], level: u8) -> Option<(&Step, &Message)> {
    let first = |is_it: fn(&Step, Code) -> bool| {
        let mut causes = steps.iter().filter_map(|step| Some((step, step.cause.as_ref()?)));
        causes.find(|(step, cause)| is_it(step, cause.code))
    };
    // A fault on the wire or at the LED makes every step before it moot.
    if let Some(found) = first(|step, _| {
        step.outcome == Outcome::Broken && matches!(step.stage, Stage::Write | Stage::Led)
    }) {
        return Some(found);
    }
    // Under a test, it does not matter what the console sends.
    if let Some(found) = first(|step, _| step.stage == Stage::Test) {
        return Some(found);
    }
    if let Some(found) = first(|step, _| step.outcome == Outcome::Broken) {
        return Some(found);
    }
    // A later step, such as `min` or `invert`, may have lit what an earlier one left dark. The
    // light may still follow another source than the user thinks.
    if level > 0 {
        // That the player plays is no news beside a budget that dims what it plays.
        return first(|step, code| step.outcome == Outcome::Note && code != Code::Played)
            .or_else(|| first(|step, _| step.outcome == Outcome::Note));
    }
    // With these settings, no level from the console would help.
    if let Some(found) = first(|_, code| matches!(code, Code::MaxZero | Code::BalanceZero)) {
        return Some(found);
    }
    first(|step, _| step.outcome == Outcome::Dark)
}

/// The names of the chip and the channel of one emitter of a fixture. `pixel` counts from 1 in the
/// console's order.
pub fn find_emitter(
    config: &Config,
    number: u32,
    pixel: usize,
    emitter: Option<char>,
) -> Result<(String, Value), String> {
    let found = config.rows.iter().find(|row| row.number == number);
    let row = found.ok_or_else(|| format!("there is no fixture {number}"))?;
    let emitters = &row.layout.pixel.emitters;
    let colour = emitter.map_or(emitters.colours().next(), Colour::of_letter);
    let Some(place) = colour.and_then(|colour| emitters.position(colour)) else {
        return Err(format!("fixture {number} has no such emitter: it has \"{emitters}\""));
    };
    let pixels = row.layout.first_pixels();
    let Some(on_wire) = pixel.checked_sub(1).and_then(|cell| pixels.get(cell)) else {
        return Err(format!("fixture {number} has pixels 1 to {}", pixels.len()));
    };
    let (chip, channel) =
        row.wiring().nth(on_wire * emitters.len() + place).expect("the pixel is one of the row's");
    let chip = &config.buses[row.bus].chips[chip];
    Ok((chip.name.clone(), Value::Text(chip.channel_name(channel - chip.first))))
}

impl Tracer<'_> {
    /// Whether the chip rounds a level to its first step or more.
    fn lights(&self, level: u16) -> bool {
        level >= self.chip.driver.first_step(self.channel).div_ceil(2)
    }

    /// Adds a step that explains nothing by itself, and so is never the verdict.
    fn add(&mut self, stage: Stage, outcome: Outcome, text: impl Into<String>) {
        self.steps.push(Step { stage, outcome, text: text.into(), cause: None });
    }

    /// Adds a step that may be the verdict. A note is the verdict only while the light is lit.
    fn add_cause(
        &mut self,
        stage: Stage,
        outcome: Outcome,
        text: impl Into<String>,
        cause: Message,
    ) {
        self.steps.push(Step { stage, outcome, text: text.into(), cause: Some(cause) });
    }

    /// The traced light, as a verdict names it.
    fn light(&self) -> String {
        self.fixture.map_or_else(|| "this output".to_owned(), Row::name)
    }

    /// The traced LED, for a verdict that does not hold for its whole fixture.
    fn led_name(&self) -> String {
        match self.fixture {
            Some(row) if row.layout.count > 1 => format!("this LED of {}", row.name()),
            _ => self.light(),
        }
    }

    fn noun(&self) -> &'static str {
        if self.chip.driver.pixel().is_some() { "strip" } else { "chip" }
    }

    /// The verdict when every step works.
    fn sent(&self, level: u8) -> Message {
        let suspects = match self.chip.driver.pixel() {
            Some(_) => "its supply, the strip's data wire and the pixels before it",
            None => "its supply, its wiring and the chip's address pins",
        };
        let words = format!(
            "ledgate has sent level {level}. If the LED is dark all the same, check {suspects}"
        );
        Message::new(Code::Sent, words)
    }

    /// A verdict is about the traced fixture, unless its cause darkens more than that.
    fn fill_in_subject(&self, Message { subject, .. }: &mut Message) {
        if subject.fixtures.is_empty() {
            subject.fixtures.extend(self.fixture.map(|row| row.number));
        }
        if subject.bus.is_none() {
            subject.bus = Some(self.snapshot.running.config.buses[self.bus].name.clone());
            subject.chip = Some(self.chip.name.clone());
        }
    }
}

//! The steps from a slot through its patch row.

use serde_json::Value;

use super::{Outcome, Stage, Tracer};
use crate::hardware::chip::FULL;
use crate::model::dmx::Slot;
use crate::model::message::{Code, Fix, Message};
use crate::model::words::Quoted;
use crate::patch::{Colour, Drive, Row, White};

/// The traced channel, as its row sees it.
#[derive(Clone, Copy)]
pub(super) struct InRow<'a> {
    pub row: &'a Row,
    /// The row's place in the file, from 1.
    pub row_number: usize,
    /// How many of the row's channels come before the traced one.
    pub position: usize,
}

impl InRow<'_> {
    /// The channel's place among its pixel's channels.
    fn emitter(self) -> usize {
        self.position % self.row.layout.pixel.emitters.len()
    }

    fn colour(self) -> Option<Colour> {
        self.row.layout.pixel.emitters[self.emitter()]
    }

    /// As in `Patch row 2 ("Bar")`.
    fn row_name(self) -> String {
        match self.row.label.as_str() {
            "" => format!("Patch row {}", self.row_number),
            label => format!("Patch row {} ({})", self.row_number, Quoted(label)),
        }
    }

    /// As in "the red of pixel 3 of fixture 101".
    fn light_name(self) -> String {
        let layout = &self.row.layout;
        let on_wire = self.position / layout.pixel.emitters.len();
        let cell = layout.cell_of(on_wire);
        let place = layout.place(cell);
        let colour = match self.colour() {
            Some(colour) if !layout.pixel.is_dimmer() => format!("the {} of ", colour.name()),
            _ => String::new(),
        };
        let pixel = match (layout.matrix, layout.cells()) {
            (Some(_), _) => format!("row {}, column {} of ", place.row + 1, place.column + 1),
            (None, 1) => String::new(),
            (None, _) => format!("pixel {} of ", cell + 1),
        };
        let panel = match layout.panel() {
            Some(size) => {
                let panel = on_wire / (size.cells() * layout.group) + 1;
                format!(", on panel {panel} along the wire")
            }
            None => String::new(),
        };
        format!("{colour}{pixel}fixture {}{panel}", self.row.number)
    }

    fn why_unfed(self) -> String {
        let Some(colour) = self.colour() else {
            return format!("{} has an x for this channel, which leaves it dark.", self.row_name());
        };
        let pixel = &self.row.layout.pixel;
        let could_be_made = colour == Colour::White && pixel.white == White::Off;
        format!(
            "This is {}, and the console sends nothing for it: add {} to the row's order, \
             \"{}\"{}.",
            self.light_name(),
            colour.letter(),
            pixel.order,
            if could_be_made { ", or let its white be made" } else { "" }
        )
    }
}

impl Tracer<'_> {
    pub(super) fn row(&mut self, at: InRow) {
        let row = at.row;
        // A white that is made is as bright as the dimmest of its three slots.
        let brightness = |slot: &Slot| {
            self.level(row, *slot).map(|level| if row.shape.invert { !level } else { level })
        };
        let Some(slot) = row.sources(at.position).into_iter().min_by_key(brightness) else {
            let text = at.why_unfed();
            let key = if at.colour().is_some() { "order" } else { "emitters" };
            let cause = Message::new(Code::ColourNotSent, &text).about_key(key);
            return self.add_cause(Stage::Patch, Outcome::Broken, text, cause);
        };
        self.sources(&self.snapshot.merge.status_of(slot.universe), slot);
        self.slot(row, slot);
        let light = if row.controls { String::new() } else { format!(", {}", at.light_name()) };
        let how = match row.layout.pixel.drive(at.emitter()) {
            Drive::MadeWhite => " White is the least of red, green and blue, which is that slot.",
            _ => "",
        };
        let sends = format!("{} sends {}", at.row_name(), self.slot_name(slot));
        self.add(Stage::Patch, Outcome::Ok, format!("{sends} to this channel{light}.{how}"));
        if let Some(master) = row.master {
            self.master(master);
        }
        if self.level(row, slot).is_some() {
            self.curve(at, slot);
        }
    }

    pub(super) fn slot_name(&self, slot: Slot) -> String {
        let universe = self.snapshot.running.config.universes[slot.universe].id;
        format!("slot {} of universe {universe}", slot.index + 1)
    }

    fn level(&self, row: &Row, slot: Slot) -> Option<u16> {
        let levels = self.snapshot.merge.levels(slot.universe)?;
        Some(match row.layout.wide {
            true => u16::from_be_bytes([levels[slot.index], levels[slot.index + 1]]),
            false => levels[slot.index].into(),
        })
    }

    fn slot(&mut self, row: &Row, slot: Slot) {
        let name = self.slot_name(slot);
        let scale = if row.layout.wide { " of 65535, with the slot after it" } else { "" };
        let remedy = "Raise it on the console, or check the fixture's address there";
        let (outcome, text) = match self.level(row, slot) {
            None => (Outcome::Note, format!("There is no level yet for {name}.")),
            Some(0) if !row.shape.invert && row.shape.min == 0 => {
                let text = format!("The level of {name} is 0. {remedy}.");
                let cause =
                    Message::new(Code::LevelZero, format!("{} is dark. {text}", self.led_name()));
                return self.add_cause(Stage::Slot, Outcome::Dark, text, cause);
            }
            Some(level) => (Outcome::Ok, format!("The level of {name} is {level}{scale}.")),
        };
        self.add(Stage::Slot, outcome, text);
    }

    fn master(&mut self, master: Slot) {
        let levels = self.snapshot.merge.levels(master.universe);
        let level = levels.map_or(0, |levels| levels[master.index]);
        let text = format!("The row's master, {}, is at {level}.", self.slot_name(master));
        if level > 0 {
            return self.add(Stage::Curve, Outcome::Ok, text);
        }
        if let Some(cause) = self.contest(master) {
            return self.add_cause(
                Stage::Curve,
                Outcome::Dark,
                format!("{text} {}", cause.words),
                cause,
            );
        }
        let remedy = "Raise it on the console.";
        let (light, slot) = (self.light(), self.slot_name(master));
        let words = format!("{light} is dark, because its master, {slot}, is at 0. {remedy}");
        let cause = Message::new(Code::MasterZero, words).about_key("master_slot");
        self.add_cause(Stage::Curve, Outcome::Dark, format!("{text} {remedy}"), cause);
    }

    /// Runs the real patch, so that the figure is the one that the chip gets.
    fn curve(&mut self, at: InRow, slot: Slot) {
        let config = &self.snapshot.running.config;
        let mut levels = config.buses[self.bus].resting_levels();
        for feed in config.table.feeds(self.bus).iter().filter(|f| f.universe == slot.universe) {
            feed.apply(|universe| self.snapshot.merge.levels(universe), &mut levels);
        }
        let level = levels[self.chip.first + self.channel];

        let shape = at.row.shape;
        let pixel = &at.row.layout.pixel;
        let mut text = format!("The curve ({}", shape.curve);
        if shape.invert {
            text += ", inverted";
        }
        if (shape.min, shape.max) != (0, 255) {
            text += &format!(", from {} to {}", shape.min, shape.max);
        }
        text += ")";
        let gives_to_white = pixel.made_white().is_some() && pixel.white == White::Subtract;
        if gives_to_white && at.colour().is_some_and(|colour| Colour::RGB.contains(&colour)) {
            text += ", less what the white emitter takes over,";
        }
        let balance = pixel.balance[at.emitter()];
        if balance != 100.0 {
            text += &format!(" with a balance of {balance} %");
        }
        let text = format!("{text} makes that {} %.", percent(level));
        if self.lights(level) {
            return self.add(Stage::Curve, Outcome::Ok, text);
        }
        let name = at.row.name();
        if shape.max == 0 {
            let words = format!("{name} is dark at every level, because its Max is 0");
            let fix = Fix::set_in_fixture("Set Max to 255", at.row.number, "max", Value::Null);
            let cause = Message::new(Code::MaxZero, words).about_key("max").with_fix(fix);
            let text = format!("{text} Its max is 0, so every level is dark: raise it.");
            return self.add_cause(Stage::Curve, Outcome::Dark, text, cause);
        }
        let cause = if balance == 0.0 {
            let colour = at.colour().map_or("emitter", Colour::name);
            let words = format!("The {colour} of {name} is dark, because its Balance gives it 0 %");
            Message::new(Code::BalanceZero, words).about_key("balance")
        } else {
            Message::new(Code::CurveDark, format!("This LED of {name} is dark. {text}"))
        };
        self.add_cause(Stage::Curve, Outcome::Dark, text, cause);
    }
}

/// With enough decimals that a 16-bit chip's first step is not 0.
fn percent(level: u16) -> String {
    let percent = f64::from(level) * 100.0 / f64::from(FULL);
    let decimals = if level > 0 && percent < 0.1 { 3 } else { 1 };
    format!("{percent:.decimals$}")
}

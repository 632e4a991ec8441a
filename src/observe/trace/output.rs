//! The steps from the patch to the chip, and to the LED.

use super::{Outcome, Stage, Tracer};
use crate::hardware::bus::BusKind;
use crate::hardware::chip::{FULL, to_byte};
use crate::model::message::{Code, Fix, Message};
use crate::model::words::{Quoted, sentence};
use crate::output::RunningBus;

impl Tracer<'_> {
    /// Adds the steps up to the write, and returns the level that was last written.
    pub(super) fn output(&mut self) -> u16 {
        let Self { snapshot, bus, chip_index, chip, channel, now, .. } = *self;
        let RunningBus { config: bus_config, .. } = &snapshot.running.buses[bus];
        let mut targets = snapshot.tests.iter().flat_map(|test| &test.targets);
        if targets
            .any(|target| target.bus == bus && target.channels.contains(&(chip.first + channel)))
        {
            let text = "A test is overriding the console on this channel. End it to give the console control.";
            let words = format!("A test is overriding the console on {}", self.light());
            let cause =
                Message::new(Code::UnderTest, words).with_fix(Fix::delete("End the test", "test"));
            self.add_cause(Stage::Test, Outcome::Note, text, cause);
        }
        let (levels, written_at) =
            (bus_config.view.levels(chip_index), bus_config.view.written_at(chip_index));
        if written_at.is_some() {
            self.budget(levels[channel]);
            let mut image = vec![0; chip.driver.image_len()];
            chip.driver.render(&levels, &mut image);
            self.add(
                Stage::Register,
                Outcome::Ok,
                format!("Last written: {}.", chip.driver.register(channel, &image)),
            );
            for control in (chip.driver.outputs()..chip.channels())
                .filter(|&n| levels[n] != FULL && n != channel)
            {
                self.control(control, levels[control]);
            }
        }
        let (wiring, name) = (&bus_config.bus.wiring, Quoted(&bus_config.bus.name));
        if let Some(fault) = snapshot.running.fault_before(bus, chip_index, now) {
            let text = format!("On bus {name}, {}: {}.", fault.problem, fault.remedy);
            self.add_cause(Stage::Write, Outcome::Broken, text, fault.message);
            return levels[channel];
        }
        let noun = self.noun();
        let (outcome, text) = match written_at {
            None => (
                Outcome::Note,
                format!("The {noun} has not been written yet: it is held until its first levels."),
            ),
            Some(at) => {
                let proof = if wiring.is_sim() {
                    format!("The {noun} is virtual, so no real LED lights")
                } else if wiring.kind == BusKind::I2c || wiring.acknowledge {
                    "The chip acknowledged".to_owned()
                } else {
                    format!(
                        "This bus carries no answer, so ledgate cannot tell whether the {noun} heard"
                    )
                };
                let seconds = (now - at).as_secs_f32();
                (Outcome::Ok, format!("Written on bus {name} {seconds:.2} s ago. {proof}."))
            }
        };
        self.add(Stage::Write, outcome, text);
        levels[channel]
    }

    /// Adds the step of a control that the console has turned down.
    fn control(&mut self, control: usize, level: u16) {
        let text = format!(
            "The console has the {}'s {} control at {}.",
            self.noun(),
            self.chip.channel_name(control),
            to_byte(level)
        );
        if level > 0 {
            return self.add(Stage::Register, Outcome::Note, text);
        }
        let words = format!("{} is dark. {text} Raise it on the console.", self.light());
        self.add_cause(
            Stage::Register,
            Outcome::Dark,
            text,
            Message::new(Code::ControlZero, words),
        );
    }

    /// Adds what the chip has found out about the channel's LED, if it can test LEDs.
    pub(super) fn led(&mut self) {
        let Some(self_test) = self.chip.driver.self_test() else { return };
        let running = &self.snapshot.running;
        let is_out_of_reach = running.bus_fault(self.bus, self.now).is_some()
            || running.chip_fault(self.bus, self.chip_index).is_some();
        if is_out_of_reach || self.channel >= self.chip.driver.outputs() {
            return;
        }
        let health = running.buses[self.bus].config.view.health(self.chip_index);
        let mut faults = health.faults().into_iter();
        let is_this_led = |output: usize| output == self.channel + 1;
        if let Some(fault) = faults.find(|fault| fault.output.is_none_or(is_this_led)) {
            let text = format!("The chip reports that {}: {}.", fault.problem, fault.remedy);
            let (problem, remedy) = (&fault.problem, sentence(fault.remedy));
            let words = format!("The chip of {} reports that {problem}. {remedy}", self.light());
            self.add_cause(Stage::Led, Outcome::Broken, text, Message::new(Code::LedFault, words));
        } else if health.is_tested(self.channel) {
            self.add(Stage::Led, Outcome::Ok, "The chip finds its LED neither open nor shorted.");
        } else {
            let text = format!("The chip can test the LED only {}.", self_test.condition());
            self.add(Stage::Led, Outcome::Note, text);
        }
    }
}

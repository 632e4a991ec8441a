//! The steps from the patch to the chip, and to the LED.

use super::{Outcome, Stage, Tracer};
use crate::hardware::bus::BusKind;
use crate::hardware::chip::{FULL, to_byte};
use crate::model::words::Quoted;
use crate::output::RunningBus;

impl Tracer<'_> {
    /// Adds the steps up to the write, and returns the level that was last written.
    pub(super) fn output(&mut self) -> u16 {
        let Self { snapshot, bus, chip_index, chip, channel, now, .. } = *self;
        let RunningBus { config: bus_config, mailbox } = &snapshot.running.buses[bus];
        let mut targets = snapshot.tests.iter().flat_map(|test| &test.targets);
        if targets
            .any(|target| target.bus == bus && target.channels.contains(&(chip.first + channel)))
        {
            self.add(
                Stage::Test,
                Outcome::Note,
                "A test is overriding the console on this channel. End it to give the console control.",
            );
        }
        let factor = mailbox.stats.budget_factor();
        if factor < 1.0 {
            self.add(
                Stage::Budget,
                Outcome::Note,
                format!("The bus's current budget dims it to {:.0} %.", factor * 100.0),
            );
        }
        let (levels, written_at) =
            (bus_config.view.levels(chip_index), bus_config.view.written_at(chip_index));
        if written_at.is_some() {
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
                let outcome = if levels[control] == 0 { Outcome::Dark } else { Outcome::Note };
                self.add(
                    Stage::Register,
                    outcome,
                    format!(
                        "The console has the chip's {} control at {}.",
                        chip.channel_name(control),
                        to_byte(levels[control])
                    ),
                );
            }
        }
        let (wiring, name) = (&bus_config.bus.wiring, Quoted(&bus_config.bus.name));
        let fault = snapshot
            .running
            .bus_fault(bus, now)
            .or_else(|| snapshot.running.chip_fault(bus, chip_index));
        let (outcome, text) = match (fault, written_at) {
            (Some(fault), _) => (Outcome::Broken, format!("On bus {name}, {fault}.")),
            (None, None) => (
                Outcome::Note,
                "The chip has not been written yet. With on_start = \"hold\" it waits for its \
                 first levels."
                    .to_owned(),
            ),
            (None, Some(at)) => {
                let proof = match wiring.kind {
                    _ if wiring.is_sim() => "The chip is virtual, so no real LED lights",
                    BusKind::I2c => "The chip acknowledged",
                    _ if wiring.acknowledge => "The chip acknowledged",
                    _ => {
                        "This bus carries no answer, so ledgate cannot tell whether the chip heard"
                    }
                };
                (
                    Outcome::Ok,
                    format!(
                        "Written on bus {name} {:.2} s ago. {proof}.",
                        (now - at).as_secs_f32()
                    ),
                )
            }
        };
        self.add(Stage::Write, outcome, text);
        levels[channel]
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
            self.add(Stage::Led, Outcome::Broken, text);
        } else if health.is_tested(self.channel) {
            self.add(Stage::Led, Outcome::Ok, "The chip finds its LED neither open nor shorted.");
        } else {
            let text = format!("The chip can test the LED only {}.", self_test.condition());
            self.add(Stage::Led, Outcome::Note, text);
        }
    }
}

//! The step in which a budget for the current dims a channel.

use super::{Outcome, Stage, Tracer};
use crate::model::message::{Code, Message};
use crate::model::words::Quoted;

impl Tracer<'_> {
    /// Adds the step, if a budget is dimming the channel's chip. `written` is the channel's level.
    pub(super) fn budget(&mut self, written: u16) {
        let running = &self.snapshot.running;
        let mut budgets = Vec::new();
        let mut factor = 1.0;
        let mut note = |owner: &str, name: &str, budget_ma: f64, own_factor: f32| {
            if own_factor < 1.0 {
                budgets
                    .push(format!("{owner} {} within its budget of {budget_ma} mA", Quoted(name)));
                factor *= own_factor;
            }
        };
        if let Some(index) = self.chip.supply {
            let supply = &running.config.supplies[index];
            note("supply", &supply.name, supply.budget_ma, self.snapshot.supply_factor(index));
        }
        let bus = &running.config.buses[self.bus];
        if let Some(budget_ma) = bus.budget_ma {
            note(
                "bus",
                &bus.name,
                budget_ma,
                running.buses[self.bus].mailbox.stats.budget_factor(),
            );
        }
        // A chip's controls draw nothing, and are never dimmed.
        if budgets.is_empty() || self.channel >= self.chip.driver.outputs() {
            return;
        }

        let has_level = !self.steps.iter().any(|step| {
            step.stage == Stage::Test || matches!(step.outcome, Outcome::Dark | Outcome::Broken)
        });
        let is_put_out = has_level && !self.lights(written);
        let share = match factor * 100.0 {
            ..1.0 => "less than 1 %".to_owned(),
            percent => format!("{:.0} %", percent.min(99.0)),
        };
        let result = if is_put_out { ", which puts it out" } else { "" };
        let words = format!(
            "To keep {}, ledgate dims {} to {share}{result}. Light less at once, or raise the \
             budget if the supply can give more.",
            budgets.join(" and "),
            self.light()
        );
        let (outcome, code) = match is_put_out {
            true => (Outcome::Dark, Code::BudgetDark),
            false => (Outcome::Note, Code::BudgetDims),
        };
        let cause = Message::new(code, &words).about_key("budget_ma");
        self.add_cause(Stage::Budget, outcome, words, cause);
    }
}

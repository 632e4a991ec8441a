//! Decides what plays: a preview, else a choice, else the timetable. The time is an argument.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::choice::Choice;
use super::status::{Chooser, Reason};
use super::timetable::{DAY, Entry, Stretch, first_change, stretches};
use crate::config::player::look::{Look, OFF, TIMETABLE};
use crate::config::player::periods::Timetable;
use crate::model::words::Quoted;

/// A preview ends by itself, in case the phone that began it has gone to sleep.
const PREVIEW_LASTS: Duration = Duration::from_secs(120);
/// A timetable repeats each week, so one that has not changed in this time will not soon.
const LOOK_AHEAD: i64 = 8 * DAY;

#[derive(Debug, Clone, PartialEq)]
pub struct Decision {
    pub play: Option<String>,
    /// In percent.
    pub master: f64,
    pub reason: Reason,
}

impl Decision {
    pub const NOTHING: Self = Self { play: None, master: 100.0, reason: Reason::Idle };

    pub fn words(&self) -> String {
        let why = match self.reason {
            Reason::Idle => return "The player has nothing to play".to_owned(),
            Reason::Waiting => return "The player waits a moment for a console".to_owned(),
            Reason::Preview => return "The player shows a look that is being made".to_owned(),
            Reason::Timetable => "by the timetable",
            Reason::Hand => "chosen by hand",
            Reason::Trigger => "chosen by a trigger",
        };
        match self.play.as_deref().unwrap_or_default() {
            OFF => format!("The player keeps the lights off, {why}"),
            name if self.master < 100.0 => {
                format!("The player plays {} at {:.0} %, {why}", Quoted(name), self.master)
            }
            name => format!("The player plays {}, {why}", Quoted(name)),
        }
    }

    /// A slider would fill History with its masters, so a master is news only with a new period.
    pub fn is_news_after(&self, before: &Self) -> bool {
        let is_other = self.play != before.play || self.reason != before.reason;
        is_other || self.reason == Reason::Timetable && self.master != before.master
    }
}

/// The stretch of the timetable that the last question fell in. Working out the sun takes time, so
/// the answer is kept for as long as the clock and the timetable stay within it.
struct Present {
    timetable: Arc<Timetable>,
    stretch: Stretch,
    /// The stretch ends with a change, and not just where the look ahead ended.
    ends_in_change: bool,
}

pub struct Decider {
    choice: Option<Choice>,
    /// The timetable has not changed between the choice and this time.
    checked_until: i64,
    present: Option<Present>,
    preview: Option<(Arc<Look>, Instant)>,
    wait_until: Option<Instant>,
}

impl Decider {
    pub fn new(choice: Option<Choice>, wait_until: Option<Instant>) -> Self {
        let checked_until = choice.as_ref().map_or(0, |choice| choice.made_at);
        Self { choice, checked_until, present: None, preview: None, wait_until }
    }

    pub fn choice(&self) -> Option<&Choice> {
        self.choice.as_ref()
    }

    pub fn next_change(&self) -> Option<i64> {
        let present = self.present.as_ref()?;
        present.ends_in_change.then_some(present.stretch.time.end)
    }

    fn entry_at(&mut self, timetable: &Arc<Timetable>, time: i64) -> Option<Entry> {
        let holds = |present: &Present| {
            Arc::ptr_eq(&present.timetable, timetable) && present.stretch.time.contains(&time)
        };
        if !self.present.as_ref().is_some_and(holds) {
            let mut ahead = stretches(timetable, time..time + LOOK_AHEAD).into_iter();
            let mut stretch = ahead.next()?;
            let ends_in_change = ahead.next().is_some();
            if !ends_in_change {
                // A change may come into view, so the question is asked again each hour.
                stretch.time.end = time + DAY / 24;
            }
            self.present = Some(Present { timetable: timetable.clone(), stretch, ends_in_change });
        }
        self.present.as_ref()?.stretch.entry.clone()
    }

    /// Lets go of a look or a show that has been removed, if that is the choice.
    pub fn forget(&mut self, name: &str) {
        self.choice.take_if(|choice| choice.play.as_deref() == Some(name));
    }

    pub fn preview(&self) -> Option<Arc<Look>> {
        self.preview.as_ref().map(|(look, _)| look.clone())
    }

    pub fn set_preview(&mut self, look: Option<Arc<Look>>, now: Instant) {
        self.wait_until = None;
        self.preview = look.map(|look| (look, now + PREVIEW_LASTS));
    }

    /// What is not given stays as it was chosen before.
    pub fn choose(
        &mut self,
        mut play: Option<String>,
        master: Option<f64>,
        by: Chooser,
        timetable: &Arc<Timetable>,
        time: i64,
    ) {
        self.wait_until = None;
        self.preview = None;
        self.end_choice_if_due(timetable, time);
        let mut before = self.choice.take();
        if play.take_if(|play| play == TIMETABLE).is_some() {
            before = None;
        }
        let master = master.or(before.as_ref().and_then(|before| before.master));
        let play = play.or(before.and_then(|before| before.play));
        if play.is_some() || master.is_some() {
            let instead_of = self.entry_at(timetable, time);
            self.choice = Some(Choice { play, master, by, made_at: time, instead_of });
            self.checked_until = time;
        }
    }

    fn end_choice_if_due(&mut self, timetable: &Arc<Timetable>, time: i64) {
        let Some(choice) = &self.choice else { return };
        // A clock that is behind the choice has not been set since a power cut. Its jump to the
        // right time ends nothing, but a change that it runs through does.
        if time < choice.made_at {
            if self.next_change().is_some_and(|change| (change..change + 60).contains(&time)) {
                self.choice = None;
            }
            return;
        }
        let entry = self.entry_at(timetable, time);
        let known_since = self.present.as_ref().map_or(time, |present| present.stretch.time.start);
        let unchecked = self.checked_until.max(time - LOOK_AHEAD)..time + 1;
        let has_changed =
            unchecked.start < known_since && first_change(timetable, unchecked).is_some();
        self.choice.take_if(|choice| has_changed || entry != choice.instead_of);
        self.checked_until = time;
    }

    /// `time` is the wall clock, in seconds since 1970.
    pub fn decide(&mut self, timetable: &Arc<Timetable>, time: i64, now: Instant) -> Decision {
        self.end_choice_if_due(timetable, time);
        let entry = self.entry_at(timetable, time);
        self.preview.take_if(|(_, end)| *end <= now);
        self.wait_until.take_if(|end| *end <= now);
        if self.preview.is_some() {
            return Decision { reason: Reason::Preview, ..Decision::NOTHING };
        }
        let mut decision = match entry {
            Some(entry) => {
                Decision { play: Some(entry.play), master: entry.master, reason: Reason::Timetable }
            }
            None => Decision::NOTHING,
        };
        if let Some(choice) = &self.choice {
            decision.play = choice.play.clone().or(decision.play);
            decision.master = choice.master.unwrap_or(decision.master);
            decision.reason = match choice.by {
                _ if decision.play.is_none() => Reason::Idle,
                Chooser::Hand => Reason::Hand,
                Chooser::Trigger => Reason::Trigger,
            };
        }
        if decision.play.is_some() && self.wait_until.is_some() {
            return Decision { reason: Reason::Waiting, ..Decision::NOTHING };
        }
        decision
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Config;

    const HOUR: i64 = 3600;
    const TODAY: i64 = 20_000 * DAY;
    const EVENINGS: &str = "version = 1\ntimetable = { zone = 'UTC', otherwise = 'off' }\n\
                            period = [{ play = 'Late', from = '23:00', to = '02:00', master = 40 },\
                            { play = 'Evening', from = '17:00', to = '23:00' }]";

    static CONFIG: std::sync::LazyLock<Config> =
        std::sync::LazyLock::new(|| Config::parse(EVENINGS).unwrap());

    fn at(decider: &mut Decider, hours: i64) -> (String, f64) {
        let decision =
            decider.decide(&CONFIG.player.timetable, TODAY + hours * HOUR, Instant::now());
        (decision.play.unwrap(), decision.master)
    }

    fn chosen(play: Option<&str>, master: Option<f64>, hours: i64) -> Decider {
        let timetable = &CONFIG.player.timetable;
        let mut decider = Decider::new(None, None);
        let time = TODAY + hours * HOUR;
        decider.choose(play.map(str::to_owned), master, Chooser::Hand, timetable, time);
        decider
    }

    #[test]
    fn a_choice_lasts_until_the_timetable_next_changes() {
        let mut decider = chosen(Some("Party"), None, 18);
        assert_eq!(at(&mut decider, 22), ("Party".into(), 100.0));
        assert_eq!(decider.next_change(), Some(TODAY + 23 * HOUR));
        assert_eq!(at(&mut decider, 23), ("Late".into(), 40.0));
        assert_eq!(at(&mut chosen(None, Some(10.0), 18), 19), ("Evening".into(), 10.0));
    }

    #[test]
    fn after_a_power_cut_a_choice_goes_on_only_in_its_own_period() {
        let after_cut = || Decider::new(chosen(Some("Party"), None, 18).choice().cloned(), None);
        assert_eq!(at(&mut after_cut(), 20).0, "Party");
        assert_eq!(at(&mut after_cut(), 24 + 20).0, "Evening");
        assert_eq!(at(&mut after_cut(), 700 * 24 + 20).0, "Evening");

        // The board wakes with an old time, and learns the right one later.
        let mut decider = after_cut();
        assert_eq!(at(&mut decider, -100).0, "Party");
        assert_eq!(at(&mut decider, 21).0, "Party");

        // It never learns the right time.
        let mut decider = after_cut();
        assert_eq!(at(&mut decider, -100).0, "Party");
        assert_eq!(at(&mut decider, -97).0, "Late");
    }

    #[test]
    fn the_timetable_follows_a_clock_that_jumps_either_way() {
        let mut decider = Decider::new(None, None);
        for (hours, play) in
            [(18, "Evening"), (3, "off"), (-9000 * 24 + 1, "Late"), (17, "Evening")]
        {
            assert_eq!(at(&mut decider, hours).0, play);
        }
    }
}

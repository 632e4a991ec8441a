//! What the timetable plays when. It is a pure function of the time: nothing is planned ahead, so a
//! power cut, a change of the clock or a jump of it leaves nothing to catch up with.
//!
//! Times are seconds since 1970.

use std::cell::LazyCell;
use std::ops::Range;

use jiff::Timestamp;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::sun::{self, Crossing, SunDay};
use crate::config::player::periods::{MINUTES_IN_A_DAY, Period, TimeOfDay, Timetable};

pub const DAY: i64 = 86_400;
const NOON: i32 = MINUTES_IN_A_DAY / 2;
/// A period from sunrise to a time before this, such as 02:00, ends on the next day.
const SMALL_HOURS_END: i32 = 4 * 60;

/// What the timetable asks for.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub play: String,
    /// In percent.
    pub master: f64,
}

/// A time in which the timetable asks for one thing, or for nothing.
#[derive(Debug, Clone, PartialEq)]
pub struct Stretch {
    pub time: Range<i64>,
    pub entry: Option<Entry>,
}

/// One period on one day.
struct Occurrence {
    /// The period's place in the timetable.
    row: usize,
    time: Range<i64>,
}

/// The first moment of `time` at which the timetable asks for something else than at its start.
pub fn first_change(timetable: &Timetable, time: Range<i64>) -> Option<i64> {
    stretches(timetable, time).get(1).map(|second| second.time.start)
}

/// The stretches that cover `time`, in order. Neighbours always differ.
pub fn stretches(timetable: &Timetable, time: Range<i64>) -> Vec<Stretch> {
    let mut stretches: Vec<Stretch> = Vec::new();
    // A day at a time keeps the list of occurrences short.
    for window_start in time.clone().step_by(DAY as usize) {
        let window = window_start..time.end.min(window_start + DAY);
        let occurrences = occurrences_near(timetable, &window);
        let mut edges: Vec<_> =
            occurrences.iter().flat_map(|each| [each.time.start, each.time.end]).collect();
        edges.retain(|edge| window.contains(edge));
        edges.extend([window.start, window.end]);
        edges.sort_unstable();
        edges.dedup();
        for pair in edges.windows(2) {
            let entry = entry_among(timetable, &occurrences, pair[0]);
            match stretches.last_mut() {
                Some(last) if last.entry == entry => last.time.end = pair[1],
                _ => stretches.push(Stretch { time: pair[0]..pair[1], entry }),
            }
        }
    }
    stretches
}

fn entry_among(timetable: &Timetable, occurrences: &[Occurrence], time: i64) -> Option<Entry> {
    let rows = occurrences.iter().filter(|each| each.time.contains(&time)).map(|each| each.row);
    match rows.min().map(|first| &timetable.periods[first]) {
        Some(period) => Some(Entry { play: period.play.clone(), master: period.master }),
        None => timetable.otherwise.clone().map(|play| Entry { play, master: 100.0 }),
    }
}

/// With its offsets from the sun, a period can reach from the day before its own to the second day
/// after.
fn occurrences_near(timetable: &Timetable, window: &Range<i64>) -> Vec<Occurrence> {
    let date_of =
        |time| Some(timetable.zone.to_datetime(Timestamp::from_second(time).ok()?).date());
    let mut occurrences = Vec::new();
    if timetable.periods.is_empty() {
        return occurrences;
    }
    let mut next_date = date_of(window.start - 2 * DAY);
    while let Some(date) = next_date.filter(|&date| Some(date) <= date_of(window.end + DAY)) {
        next_date = date.tomorrow().ok();
        let Some(next_date) = next_date else { break };
        let [today, tomorrow] = [date, next_date].map(|date| day(timetable, date));
        for (row, period) in timetable.periods.iter().enumerate() {
            let last_day = if ends_next_day(period) { &tomorrow } else { &today };
            if period.starts_on(date.weekday())
                && let Some(start) = today(period.from, Edge::Start)
                && let Some(end) = last_day(period.to, Edge::End)
            {
                occurrences.push(Occurrence { row, time: start..end });
            }
        }
    }
    occurrences
}

/// This does not depend on the season. So a period from sunset to 22:00 is empty when the sun sets
/// later than that, and does not last all through the next day.
fn ends_next_day(period: &Period) -> bool {
    use TimeOfDay::{Clock, Sunrise, Sunset};
    match (period.from, period.to) {
        (Clock(from), Clock(to)) | (Sunrise(from), Sunrise(to)) | (Sunset(from), Sunset(to)) => {
            to <= from
        }
        (Sunset(_), Sunrise(_)) => true,
        (Sunset(_), Clock(to)) => to <= NOON,
        (Sunrise(_), Clock(to)) => to < SMALL_HOURS_END,
        (Clock(from), Sunrise(_)) => from >= NOON,
        (Sunrise(_) | Clock(_), Sunset(_)) => false,
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Edge {
    Start,
    End,
}

/// Makes the function that finds a time of day on one date. It gives `None` if a period with that
/// edge does not play: the night's periods while the sun stays up, and the day's while it stays down.
fn day(timetable: &Timetable, date: Date) -> impl Fn(TimeOfDay, Edge) -> Option<i64> {
    let sun: LazyCell<Option<SunDay>, _> = LazyCell::new(move || {
        Some(sun::day_around(by_the_clock(timetable, date, NOON)?, timetable.place?))
    });
    move |time, edge| {
        let (crossing, minutes, is_of_the_night) = match time {
            TimeOfDay::Clock(minutes) => return by_the_clock(timetable, date, minutes),
            TimeOfDay::Sunrise(minutes) => ((*sun)?.rise, minutes, edge == Edge::End),
            TimeOfDay::Sunset(minutes) => ((*sun)?.set, minutes, edge == Edge::Start),
        };
        match crossing {
            Crossing::At(time) => Some(time + i64::from(minutes) * 60),
            Crossing::StaysUp(midnight) => (!is_of_the_night).then_some(midnight),
            Crossing::StaysDown(noon) => is_of_the_night.then_some(noon),
        }
    }
}

/// A time that the clock skips is taken an hour later, and one that it repeats is the first.
fn by_the_clock(timetable: &Timetable, date: Date, minutes: i32) -> Option<i64> {
    let date = if minutes == MINUTES_IN_A_DAY { date.tomorrow().ok()? } else { date };
    let time = date.at((minutes / 60 % 24) as i8, (minutes % 60) as i8, 0, 0);
    Some(timetable.zone.to_timestamp(time).ok()?.as_second())
}

/// RFC 3339, with the offset of the timetable's zone.
pub fn in_words(timetable: &Timetable, time: i64) -> String {
    let time = Timestamp::from_second(time).unwrap_or_default();
    time.display_with_offset(timetable.zone.to_offset(time)).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Config;

    const BERLIN: &str = "zone = 'Europe/Berlin', latitude = 52.52, longitude = 13.40";
    const TROMSO: &str = "zone = 'Europe/Oslo', latitude = 69.65, longitude = 18.96";
    const REYKJAVIK: &str = "zone = 'Atlantic/Reykjavik', latitude = 64.15, longitude = -21.94";

    fn entry_at(timetable: &Timetable, time: i64) -> Option<Entry> {
        stretches(timetable, time..time + 1).pop()?.entry
    }

    /// Each period is its name, its start, its end and perhaps its days.
    fn config(place: &str, periods: &[&str]) -> Config {
        let mut text = format!("version = 1\ntimetable = {{ {place} }}\n");
        for period in periods {
            text += "[[period]]\n";
            for (key, word) in ["play", "from", "to", "days"].iter().zip(period.split(' ')) {
                text += &format!("{key} = '{word}'\n");
            }
        }
        Config::parse(&text).unwrap()
    }

    /// What plays in some days from midnight UTC, as "A 21T17:00 22T02:00" in local time.
    fn plan(place: &str, periods: &[&str], date: &str, days: i64) -> Vec<String> {
        let timetable = &config(place, periods).player.timetable;
        let start = format!("{date}T00:00Z").parse::<Timestamp>().unwrap().as_second();
        let mut lines = Vec::new();
        for Stretch { time, entry } in stretches(timetable, start..start + days * DAY) {
            // Asking for one moment, as after a power cut, gives the same answer.
            for moment in [time.start, time.start.midpoint(time.end), time.end - 1] {
                assert_eq!(entry_at(timetable, moment), entry);
            }
            let [from, to] = [time.start, time.end].map(|time| in_words(timetable, time));
            lines.extend(
                entry.map(|entry| format!("{} {} {}", entry.play, &from[8..16], &to[8..16])),
            );
        }
        lines
    }

    #[test]
    fn a_period_belongs_to_the_day_on_which_it_starts_and_the_first_wins() {
        // 20 December 2026 is a Sunday.
        let periods = ["Late 23:00 02:00 sun", "Open 17:00 24:00 sat-mon"];
        assert_eq!(
            plan(BERLIN, &periods, "2026-12-20", 3),
            ["Open 20T17:00 20T23:00", "Late 20T23:00 21T02:00", "Open 21T17:00 22T00:00"]
        );
        assert_eq!(plan(BERLIN, &["All 00:00 00:00"], "2026-12-30", 3), ["All 30T01:00 02T01:00"]);
    }

    #[test]
    fn both_changes_of_the_clock_leave_the_periods_at_their_local_times() {
        let periods = ["A 22:00 02:30 sat", "B 17:00 18:00 sun"];
        assert_eq!(
            plan(BERLIN, &periods, "2027-03-27", 2),
            ["A 27T22:00 28T03:30", "B 28T17:00 28T18:00"]
        );
        // The period ends at the first 02:30, and does not come back when the hour is repeated.
        assert_eq!(
            plan(BERLIN, &periods, "2027-10-30", 2),
            ["A 30T22:00 31T02:30", "B 31T17:00 31T18:00"]
        );
    }

    #[test]
    fn the_sun_sets_when_the_almanac_says_even_after_midnight() {
        let evening = ["A sunset-00:30 22:00"];
        assert_eq!(plan(BERLIN, &evening, "2026-12-21", 1), ["A 21T15:23 21T22:00"]);
        assert_eq!(plan(BERLIN, &["A sunset 21:00"], "2027-06-21", 1), [""; 0]);
        let monday_night = ["A sunset 02:00 mon"];
        assert_eq!(plan(REYKJAVIK, &monday_night, "2027-06-21", 2), ["A 22T00:03 22T02:00"]);
    }

    #[test]
    fn a_polar_summer_is_all_day_and_a_polar_winter_is_all_night() {
        let periods =
            ["Night sunset-00:30 sunrise+00:30", "Eve sunset 02:00", "Day sunrise sunset"];
        assert_eq!(plan(TROMSO, &periods, "2027-06-20", 3), ["Day 20T02:00 23T02:00"]);
        assert_eq!(plan(TROMSO, &periods, "2026-12-20", 3), ["Night 20T01:00 23T01:00"]);
        let year = plan(TROMSO, &["Night sunset sunrise", "Day sunrise sunset"], "2027-01-01", 365);
        assert!(year.len() > 400);
        for pair in year.windows(2) {
            assert_eq!(pair[0].split(' ').nth(2), pair[1].split(' ').nth(1), "a gap: {pair:?}");
        }
    }

    #[test]
    fn a_clock_that_is_far_out_still_gets_an_answer() {
        let timetable = &config(BERLIN, &["A sunset sunrise"]).player.timetable;
        assert_eq!(entry_at(timetable, 0).unwrap().play, "A");
        assert_eq!(entry_at(timetable, 1 << 50), None);
    }
}

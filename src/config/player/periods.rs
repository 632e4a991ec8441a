//! The timetable as the file gives it: its zone, its place and its periods.

use std::time::Duration;

use jiff::civil::Weekday;
use jiff::tz::{TimeZone, TimeZoneDatabase};
use serde::Deserialize;

use super::look::{OFF, check_name};
use crate::config::Problems;
use crate::config::player_keys as keys;
use crate::config::reader::{Entry, Reader};
use crate::model::setting::{Refusal, refuse};
use crate::model::words::Quoted;

const DAY_NAMES: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
pub const MINUTES_IN_A_DAY: i32 = 24 * 60;

#[derive(Debug)]
pub struct Timetable {
    pub zone: TimeZone,
    /// Set if any period goes by the sun.
    pub place: Option<Place>,
    pub otherwise: Option<String>,
    /// The fade to anything that has no fade time of its own.
    pub fade: Duration,
    /// The first period that matches wins.
    pub periods: Vec<Period>,
}

#[derive(Debug, Clone, Copy)]
pub struct Place {
    pub latitude: f64,
    pub longitude: f64,
}

#[derive(Debug)]
pub struct Period {
    pub play: String,
    pub from: TimeOfDay,
    pub to: TimeOfDay,
    /// For each day from Monday, whether the period starts on it.
    days: [bool; 7],
    /// In percent.
    pub master: f64,
}

/// So many minutes after midnight by the clock, or after sunrise or sunset.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum TimeOfDay {
    Clock(i32),
    Sunrise(i32),
    Sunset(i32),
}

impl Period {
    pub fn starts_on(&self, day: Weekday) -> bool {
        self.days[day.to_monday_zero_offset() as usize]
    }
}

#[derive(Deserialize)]
struct TimetableKeys {
    zone: Option<String>,
    latitude: Option<f64>,
    longitude: Option<f64>,
    otherwise: Option<String>,
    fade_ms: u64,
}

#[derive(Deserialize)]
struct PeriodKeys {
    play: Option<String>,
    from: Option<String>,
    to: Option<String>,
    days: String,
    master: f64,
}

pub(super) fn read(reader: &Reader) -> Result<Timetable, Problems> {
    let (entry, given) = reader.section::<TimetableKeys>("timetable")?;
    let place = given.latitude.zip(given.longitude);
    let place = place.map(|(latitude, longitude)| Place { latitude, longitude });
    let rows = reader.list("period");
    let periods: Vec<_> = rows.into_iter().filter_map(|row| period(row, place)).collect();
    if given.zone.is_none() && !periods.is_empty() {
        entry.warn("zone", "the timetable has no zone, so its times are UTC: set the time zone");
    }
    let otherwise = given.otherwise.filter(|play| !play.is_empty());
    Ok(Timetable {
        zone: given.zone.and_then(|name| entry.accept(zone(&name))).unwrap_or(TimeZone::UTC),
        place,
        otherwise: otherwise.and_then(|play| entry.accept(playable("otherwise", play))),
        fade: Duration::from_millis(given.fade_ms),
        periods,
    })
}

/// The host's rules come first, since its updates keep them current. The built-in ones serve a
/// container, and the old names that some browsers give.
fn zone(name: &str) -> Result<TimeZone, Refusal> {
    let found = TimeZone::get(name).or_else(|_| TimeZoneDatabase::bundled().get(name));
    match found {
        Ok(zone) if !zone.is_unknown() => Ok(zone),
        _ => refuse(
            "zone",
            format!("{} is not a time zone: use an IANA name such as Europe/Berlin", Quoted(name)),
        ),
    }
}

/// Whether the name exists is not known here, because a show is a file of its own.
pub(super) fn playable(key: &'static str, play: String) -> Result<String, Refusal> {
    match check_name(&play) {
        Err(mistake) if play != OFF => refuse(key, mistake),
        _ => Ok(play),
    }
}

fn period(entry: Entry, place: Option<Place>) -> Option<Period> {
    let given: PeriodKeys = entry.read(keys::PERIOD)?;
    let time = |key, text: Option<String>| entry.accept(time_of_day(key, &text?, place));
    let play = given.play.and_then(|play| entry.accept(playable("play", play)));
    let from = time("from", given.from);
    let to = time("to", given.to);
    let days = entry.accept(days(&given.days));
    Some(Period { play: play?, from: from?, to: to?, days: days?, master: given.master })
}

fn time_of_day(key: &'static str, text: &str, place: Option<Place>) -> Result<TimeOfDay, Refusal> {
    let bare = text.to_lowercase().replace(' ', "");
    let time = if let Some(offset) = bare.strip_prefix("sunrise") {
        sun_offset(offset).map(TimeOfDay::Sunrise)
    } else if let Some(offset) = bare.strip_prefix("sunset") {
        sun_offset(offset).map(TimeOfDay::Sunset)
    } else {
        minutes(&bare).map(TimeOfDay::Clock)
    };
    match time {
        None => refuse(
            key,
            format!(
                "{} is not a time: write it like 17:00, sunset, sunset-00:30 or sunrise+01:00",
                Quoted(text)
            ),
        ),
        Some(TimeOfDay::Sunrise(_) | TimeOfDay::Sunset(_)) if place.is_none() => {
            refuse(key, "sunrise and sunset need the timetable's latitude and longitude: set both")
        }
        Some(time) => Ok(time),
    }
}

/// Reads "7:30" or "24:00".
fn minutes(text: &str) -> Option<i32> {
    let (hours, minutes) = text.split_once(':').filter(|(_, minutes)| minutes.len() == 2)?;
    let number = |digits: &str| digits.parse::<u8>().ok().filter(|_| !digits.starts_with('+'));
    let minutes = number(minutes).filter(|&minutes| minutes < 60)?;
    let total = i32::from(number(hours)?) * 60 + i32::from(minutes);
    (total <= MINUTES_IN_A_DAY).then_some(total)
}

fn sun_offset(text: &str) -> Option<i32> {
    let offset = match text.split_at_checked(1) {
        Some(("+", time)) => minutes(time)?,
        Some(("-", time)) => -minutes(time)?,
        _ => return text.is_empty().then_some(0),
    };
    (offset.abs() <= MINUTES_IN_A_DAY / 2).then_some(offset)
}

/// Reads "mon-thu, sun". A range may go over the week's end, as "fri-mon" does.
fn days(text: &str) -> Result<[bool; 7], Refusal> {
    let day = |word: &str| {
        let word = word.trim().to_lowercase();
        DAY_NAMES.iter().position(|name| word.len() >= 3 && name.starts_with(&word))
    };
    let mut days = [false; 7];
    for part in text.split(',') {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        let Some((first, last)) = day(first).zip(day(last)) else {
            let part = Quoted(part.trim());
            return refuse("days", format!("{part} is not a day: write it like mon-thu, sun"));
        };
        for step in 0..=(last + 7 - first) % 7 {
            days[(first + step) % 7] = true;
        }
    }
    Ok(days)
}

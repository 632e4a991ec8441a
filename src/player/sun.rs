//! Sunrise and sunset. They are worked out in UTC, so no change of the clock moves them.

use solar_positioning::{Horizon, Location, SolarEvents};

use crate::config::player::periods::Place;

const DAY: i64 = 86_400;
const JULIAN_DATE_OF_1970: f64 = 2_440_587.5;
/// Terrestrial time less universal time, in seconds. An error of a minute would not show.
const DELTA_T: f64 = 70.0;

/// A sunrise or a sunset. Times are seconds since 1970.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Crossing {
    At(i64),
    /// There is none, because the sun stays up. The time is the nearest solar midnight.
    StaysUp(i64),
    /// There is none, because the sun stays down. The time is solar noon.
    StaysDown(i64),
}

#[derive(Debug, Clone, Copy)]
pub struct SunDay {
    pub rise: Crossing,
    /// This may be after midnight by the clock.
    pub set: Crossing,
}

/// The sun's day whose noon is nearest to `clock_noon`.
pub fn day_around(clock_noon: i64, place: Place) -> SunDay {
    let noon_in_1970 = DAY / 2 - (place.longitude / 360.0 * DAY as f64) as i64;
    let noon = (clock_noon - noon_in_1970 + DAY / 2).div_euclid(DAY) * DAY + noon_in_1970;
    SunDay {
        rise: crossing(noon, noon - DAY / 2, place),
        set: crossing(noon, noon + DAY / 2, place),
    }
}

/// The sunrise or the sunset between noon and a midnight.
fn crossing(noon: i64, midnight: i64, place: Place) -> Crossing {
    let julian = |time: i64| JULIAN_DATE_OF_1970 + time as f64 / DAY as f64;
    let events = SolarEvents::grena3().for_interval_from_julian(
        julian(noon.min(midnight)),
        julian(noon.max(midnight)),
        Location { latitude: place.latitude, longitude: place.longitude },
        DELTA_T,
        Horizon::SunriseSunset,
    );
    // The method covers the years 2010 to 2110. Outside them the board's clock is wrong, and six
    // o'clock will do.
    let Ok(events) = events else { return Crossing::At(noon.midpoint(midnight)) };
    let found = if midnight < noon { events.rises.last() } else { events.sets.first() };
    match found {
        Some(date) => Crossing::At(((date - JULIAN_DATE_OF_1970) * DAY as f64).round() as i64),
        None if events.always_below() => Crossing::StaysDown(noon),
        None => Crossing::StaysUp(midnight),
    }
}

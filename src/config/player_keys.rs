//! The keys of the player's tables.

use crate::model::setting::{Key, Kind, integer, number};

const FADE: Kind = integer(0, 3_600_000);

pub const LOOK: &[Key] = &[
    Key::new("name", Kind::Text, "The name that periods, triggers and the staff use").required(),
    Key::new("fade_ms", FADE, "The time to fade to this look").or("1000"),
    Key::new("fixtures", Kind::LongText, "Each lit fixture's number and levels, as in 1=ff8000"),
];

pub const TIMETABLE: &[Key] = &[
    Key::new("zone", Kind::Text, "The time zone, such as Europe/Berlin"),
    Key::new("latitude", number(-90.0, 90.0), "Degrees north, for sunrise and sunset"),
    Key::new("longitude", number(-180.0, 180.0), "Degrees east, for sunrise and sunset"),
    Key::new(
        "otherwise",
        Kind::Text,
        "What plays outside every period; without it, on_loss applies",
    ),
    Key::new("fade_ms", FADE, "The time to fade to a show, to off, or back to on_loss").or("1000"),
];

pub const PERIOD: &[Key] = &[
    Key::new("play", Kind::Text, "A look, a show or off").required(),
    Key::new("from", Kind::Text, "A time such as 17:00, sunset or sunset-00:30").required(),
    Key::new("to", Kind::Text, "A time as for from; an earlier one is on the next day").required(),
    Key::new("days", Kind::Text, "The days on which it starts, such as mon-thu, sun").or("mon-sun"),
    Key::new("master", number(0.0, 100.0), "The brightness, in percent").or("100"),
];

pub const TRIGGER: &[Key] = &[
    Key::new("play", Kind::Text, "A look, a show, off or timetable").required(),
    Key::new("universe", integer(0, u32::MAX as i64), "The universe of the slot that fires it"),
    Key::new("slot", integer(1, 512), "It fires when this slot rises past 55 %"),
    Key::new("line", integer(0, 1023), "It fires when a contact joins this GPIO line to ground"),
    Key::new("gpio", Kind::Text, "The GPIO chip of that line").or("/dev/gpiochip0"),
    Key::new("hold_off_ms", integer(100, 3_600_000), "It does not fire again for this long")
        .or("250"),
];

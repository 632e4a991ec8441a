//! The keys of each table, apart from those that a chip's model adds.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::player_keys::{LOOK, PERIOD, TIMETABLE, TRIGGER};
use crate::hardware::bus::BusKind;
use crate::hardware::chip::MODELS;
use crate::input::Protocol;
use crate::merge::{MergeMode, OnLoss};
use crate::model::setting::{Key, Kind, choice, integer, number};

const ID: Kind = integer(0, u32::MAX as i64);
const SLOT: Kind = integer(1, 512);
const BUDGET: Kind = number(0.1, 1e7);
const CORNER: Kind = choice(&["top_left", "top_right", "bottom_left", "bottom_right"]);
const GPIO_LINE: Kind = integer(0, 1023);

/// No valid table has this many keys.
pub const MAX_KEYS: usize = 200;
pub const MAX_UNIVERSES: usize = 1024;
pub const MAX_PATCH_ROWS: usize = 65_536;
/// The double-bracket tables, and how many of each a file may have.
pub const LISTS: [(&str, usize); 8] = [
    ("universe", MAX_UNIVERSES),
    ("bus", 512),
    ("supply", 512),
    ("chip", 16_384),
    ("patch", MAX_PATCH_ROWS),
    ("look", 256),
    ("period", 100),
    ("trigger", 100),
];

/// Every table, with the keys that all tables of its name have.
pub fn tables() -> impl Iterator<Item = (&'static str, &'static [Key])> {
    static TABLES: LazyLock<Vec<(&str, Vec<Key>)>> = LazyLock::new(|| {
        let mut tables = vec![("node", NODE.to_vec()), ("http", HTTP.to_vec())];
        let mut numbers = Vec::new();
        for protocol in Protocol::ALL.map(Protocol::description) {
            tables.push((protocol.key, [&protocol.socket_keys, protocol.keys].concat()));
            numbers.extend(protocol.numbering.as_ref().map(|numbering| numbering.key));
        }
        tables.push(("output", OUTPUT.to_vec()));
        tables.push(("timetable", TIMETABLE.to_vec()));
        let (id, others) = UNIVERSE.split_at(1);
        let universe = [id, &numbers, others].concat();
        let lists =
            [&universe[..], BUS, SUPPLY, CHIP, PATCH, LOOK, PERIOD, TRIGGER].map(<[Key]>::to_vec);
        tables.extend(LISTS.map(|(name, _)| name).into_iter().zip(lists));
        tables
    });
    TABLES.iter().map(|(name, keys)| (*name, keys.as_slice()))
}

pub fn of_table(name: &str) -> &'static [Key] {
    tables().find(|table| table.0 == name).map_or(&[], |table| table.1)
}

/// A key of this name, from any table, kind of bus or model.
pub fn any_named(name: &str) -> Option<&'static Key> {
    static BY_NAME: LazyLock<HashMap<&str, &Key>> = LazyLock::new(|| {
        let of_models = MODELS.iter().map(|model| model.keys);
        let of_buses = BusKind::ALL.into_iter().map(of_bus);
        let all = of_models.chain(of_buses).chain(tables().map(|(_, keys)| keys));
        all.flatten().map(|key| (key.name, key)).collect()
    });
    BY_NAME.get(name).copied()
}

const NODE: &[Key] = &[
    Key::new("name", Kind::Text, "The name that consoles show; by default unique to the host"),
    Key::new("mdns", Kind::Flag, "Announce the page as NAME.local, if other hosts can open it")
        .or("true"),
];

const HTTP: &[Key] = &[
    Key::new("listen", Kind::Text, "Address and port of the page, the API and the metrics")
        .or(super::DEFAULT_HTTP),
    Key::new(
        "require_password",
        Kind::Flag,
        "Ask for the password on loopback too, behind a proxy",
    )
    .or("false"),
];

const OUTPUT: &[Key] = &[
    Key::new("deadline_ms", number(0.1, 60_000.0), "The longest that one flush may hold its bus")
        .or("22"),
    Key::new(
        "coalesce_ms",
        number(0.0, 60_000.0),
        "The longest wait for the rest of a frame; by default learned from each sender",
    ),
    Key::new(
        "refresh_ms",
        integer(0, 3_600_000),
        "Every register is rewritten this often; 0 turns it off",
    )
    .or("1000"),
    Key::new(
        "on_start",
        choice(&["off", "hold"]),
        "Turn the lights off, or leave them as they are until data arrives",
    )
    .or("off"),
    Key::new("on_exit", choice(&["off", "hold"]), "Turn the lights off, or leave them").or("off"),
    Key::new(
        "realtime_priority",
        integer(1, 99),
        "Run the frame and bus threads at this real-time priority",
    ),
];

/// The keys that a universe has beside its number in each protocol.
pub const UNIVERSE: &[Key] = &[
    Key::new("id", ID, "The number that patch rows use").required(),
    Key::new("label", Kind::Text, "The port name that consoles show"),
    Key::new(
        "merge",
        choice(&MergeMode::NAMES),
        "Between equal priorities: highest level, or latest change",
    )
    .or("htp"),
    Key::new("on_loss", choice(&OnLoss::NAMES), "What to show when every source is gone")
        .or("hold"),
    Key::new("fade_ms", integer(0, 3_600_000), "The time to fade to the loss look").or("0"),
    Key::new("scene", Kind::Hex, "The recorded loss scene: two hexadecimal digits for each slot"),
];

pub const BUS: &[Key] = &[
    Key::new("name", Kind::Text, "What strips and chips are plugged into").required(),
    Key::new("kind", choice(&BusKind::NAMES), "The wires and signals that it has").required(),
    Key::new("device", Kind::Text, "The Linux device, or sim for virtual lights").required(),
    Key::new("budget_ma", BUDGET, "Dim all outputs evenly to stay within this current"),
];

const CLOCK: Key = Key::new(
    "clock_hz",
    integer(1000, 1_000_000_000),
    "By default what its strip or slowest chip allows; on I2C, what the host is set to",
);
const GPIO: Key =
    Key::new("gpio", Kind::Text, "The GPIO chip of the control lines").or("/dev/gpiochip0");
const RESET: Key = Key::new("reset_line", GPIO_LINE, "The GPIO line on the chips' RESET pins");
const PWM_CHANNEL: Key = Key::new("pwm_channel", integer(0, 255), "The PWM chip's output").or("0");
const PWM_HZ: Key = Key::new("pwm_hz", integer(1, 1_000_000), "The PWM frequency").or("20000");

const SPI3: &[Key] = &[
    CLOCK,
    Key::new("select_inverter", Kind::Flag, "An inverter makes chip select active high")
        .or("false"),
    GPIO,
    RESET,
];
const I2C: &[Key] = &[
    CLOCK,
    GPIO,
    RESET,
    Key::new("stby_line", GPIO_LINE, "The GPIO line on the LV5217's STBY pin"),
    Key::new("ledon_line", GPIO_LINE, "The GPIO line on the LV5217's LEDON pin"),
];
const ONE_WIRE: &[Key] = &[
    Key::new("line", GPIO_LINE, "The GPIO line on the chip's EN pin"),
    Key::new("acknowledge", Kind::Flag, "Check each frame; the line needs a pull-up").or("false"),
    Key::new("pwm_device", Kind::Text, "A PWM chip that drives the PWM pin as well"),
    PWM_CHANNEL,
    PWM_HZ,
];

/// The keys that a bus has beside [`BUS`].
pub fn of_bus(kind: BusKind) -> &'static [Key] {
    match kind {
        BusKind::Spi3 => SPI3,
        BusKind::Spi2 => &[CLOCK, GPIO, RESET],
        BusKind::I2c => I2C,
        BusKind::Spi => &[CLOCK],
        BusKind::OneWire => ONE_WIRE,
        BusKind::Pwm => &[PWM_CHANNEL, PWM_HZ],
    }
}

pub const SUPPLY: &[Key] = &[
    Key::new("name", Kind::Text, "What strips and chips are fed from").required(),
    Key::new("budget_ma", BUDGET, "Dim all of its lights evenly to stay within this current")
        .required(),
];

pub const CHIP: &[Key] = &[
    Key::new("name", Kind::Text, "What fixtures are wired to").required(),
    Key::new("model", Kind::Text, "As it is printed on the part, or on its reel").required(),
    Key::new("bus", Kind::Text, "The output of the board that it is plugged into").required(),
    Key::new(
        "address",
        integer(0, 255),
        "The number strapped on its address pins, or its I2C address",
    )
    .or("0"),
    Key::new("supply", Kind::Text, "The supply that feeds its LEDs, for that supply's budget"),
    Key::new(
        "channel_ma",
        Kind::PerColour { min: 0.001, max: 1e5, most: 5 },
        "One output's current at full, where outside parts set it; a strip has a usual one",
    ),
    Key::new(
        "output_volts",
        number(0.0, 60.0),
        "The voltage left on a lit output pin, to check dissipation",
    ),
];

/// In the order of the CSV columns.
pub const PATCH: &[Key] = &[
    Key::new("universe", ID, "The universe that it starts in").required(),
    Key::new("slot", SLOT, "Where it starts, 1 to 512").required(),
    Key::new("chip", Kind::Text, "The strip or chip that it is wired to").required(),
    Key::new("channel", Kind::IntegerOrText, "The first channel, from 1, or a name such as G3")
        .or("1"),
    Key::new("count", integer(1, 1 << 20), "In channels: an RGB pixel has three").or("1"),
    Key::new("label", Kind::Text, "What the page and consoles call the fixture"),
    Key::new("curve", Kind::Text, "linear, square, cie1931, or gamma and an exponent").or("linear"),
    Key::new("bits", integer(8, 16), "8, or 16 for a coarse and a fine slot on each channel")
        .or("8"),
    Key::new("min", integer(0, 255), "The output at level 0").or("0"),
    Key::new("max", integer(0, 255), "The output at level 255").or("255"),
    Key::new("invert", Kind::Flag, "Level 0 is full and 255 is dark").or("false"),
    Key::new("order", Kind::Text, "What the console sends for a pixel, such as grb"),
    Key::new("group", integer(1, 1 << 20), "How many neighbouring pixels share their slots")
        .or("1"),
    Key::new("reverse", Kind::Flag, "The first slots drive the last pixel").or("false"),
    Key::new("master_slot", SLOT, "A slot that dims the whole row"),
    Key::new("master_universe", ID, "The universe of the master slot, if it is another one"),
    Key::new("wrap", SLOT, "Go on in the next universe after this slot, such as 510"),
    Key::new("number", integer(1, 999_999), "Its number on the console; by default a free one"),
    Key::new("emitters", Kind::Text, "What a pixel's channels light, in their order, such as rgbw"),
    Key::new(
        "white",
        choice(&["subtract", "add", "off"]),
        "How a white that the console does not send is made from red, green and blue",
    )
    .or("subtract"),
    Key::new(
        "balance",
        Kind::NumberList { min: 0.0, max: 100.0 },
        "The percentage that each emitter gets",
    ),
    Key::new("columns", integer(1, 1 << 20), "The width of a matrix"),
    Key::new(
        "start",
        CORNER,
        "The corner of the first wired pixel of a matrix, or of each of its panels",
    )
    .or("top_left"),
    Key::new("vertical", Kind::Flag, "A matrix's wire runs along its columns").or("false"),
    Key::new("serpentine", Kind::Flag, "Every other line of a matrix's wire runs back").or("false"),
    Key::new("run_on", Kind::Flag, "Channels past the chip's last go on to its bus's next chips")
        .or("false"),
    Key::new(
        "panel",
        Kind::NumberList { min: 1.0, max: 1_048_576.0 },
        "The columns and rows of each panel, where several make up the matrix",
    ),
    Key::new("panel_start", CORNER, "The corner in which the first wired panel is").or("top_left"),
    Key::new("panel_vertical", Kind::Flag, "The wire goes from panel to panel along columns")
        .or("false"),
    Key::new("panel_serpentine", Kind::Flag, "Every other line of panels is wired backwards")
        .or("false"),
];

/// How many releases came before the one that added a patch key. Their sheets may have a column of
/// the user's own by that name or one like it.
pub fn releases_without(name: &str) -> usize {
    const FIRST_KEYS_OF_LATER_RELEASES: [&str; 2] = ["number", "panel"];
    let place = PATCH.iter().position(|key| key.name == name).unwrap_or(0);
    PATCH[..=place].iter().filter(|key| FIRST_KEYS_OF_LATER_RELEASES.contains(&key.name)).count()
}

/// The kinds of bus, or the models of chip, that have this key.
pub fn others_with(table: &str, name: &str) -> Vec<&'static str> {
    let kinds = BusKind::ALL.into_iter().map(|kind| ("bus", kind.name(), of_bus(kind)));
    let models = MODELS.iter().map(|model| ("chip", model.name, model.keys));
    let has_it = |keys: &[Key]| keys.iter().any(|key| key.name == name);
    let owners = kinds.chain(models).filter(|&(of, _, keys)| of == table && has_it(keys));
    owners.map(|(_, owner, _)| owner).collect()
}

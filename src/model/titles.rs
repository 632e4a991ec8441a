//! What a person calls the keys, tables and choices that the file spells as codes.

use super::words::capital;

/// The titles that do not follow from their names.
const TITLES: &[(&str, &str)] = &[
    ("artnet", "Art-Net"),
    ("cie1931", "CIE 1931"),
    ("ddp", "DDP"),
    ("gpio", "GPIO chip"),
    ("htp", "HTP"),
    ("http", "Page and API"),
    ("i2c", "I2C"),
    ("id", "Number"),
    ("ipv6", "IPv6"),
    ("ledon_line", "LEDON line"),
    ("ltp", "LTP"),
    ("mdns", "mDNS"),
    ("onewire", "LV52207 control pin"),
    ("rdm", "RDM"),
    ("rdm_maker", "RDM maker"),
    ("sacn", "sACN"),
    ("sim_open", "Simulate an open LED"),
    ("sim_overheated", "Simulate overheating"),
    ("sim_shorted", "Simulate a shorted LED"),
    ("spi", "SPI for strips"),
    ("spi2", "2-wire SPI"),
    ("spi3", "3-wire SPI"),
    ("stby_line", "STBY line"),
];

/// The title of a key, a table, a choice or a kind of bus: `clock_hz` is "Clock (Hz)".
pub fn title(name: &str) -> String {
    if let Some((_, title)) = TITLES.iter().find(|(own, _)| *own == name) {
        return (*title).to_owned();
    }
    let word = |word| match word {
        "hz" => "(Hz)",
        "khz" => "(kHz)",
        "ma" => "(mA)",
        "ms" => "(ms)",
        "ohms" => "(Ω)",
        "percent" => "(%)",
        "pwm" => "PWM",
        "volts" => "(V)",
        other => other,
    };
    capital(&name.split('_').map(word).collect::<Vec<_>>().join(" "))
}

/// Whom a text is for: someone who reads the file, or someone who fills in a form.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Voice {
    File,
    Form,
}

impl Voice {
    /// The name of a key or of a kind of bus. A key that is a plain word stays as it is.
    pub fn name(self, name: &str) -> String {
        let is_code = name.contains('_') || TITLES.iter().any(|(own, _)| *own == name);
        if self == Self::Form && is_code { title(name) } else { name.to_owned() }
    }

    pub fn model(self, name: &str) -> String {
        if self == Self::Form { name.to_uppercase() } else { name.to_owned() }
    }

    /// As in "add wrap = 510", or "set Wrap to 510".
    pub fn setting(self, key: &str, value: impl std::fmt::Display) -> String {
        match self {
            Self::File => format!("add {key} = {value}"),
            Self::Form => format!("set {} to {value}", title(key)),
        }
    }
}

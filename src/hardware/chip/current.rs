//! The current settings that the constant-current models share.

use crate::model::message::Words;
use crate::model::setting::{Key, Kind, PerColour, Refusal, number, refuse};

/// What a chip's `current_percent` and `current_ma` ask for.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub percent: Option<PerColour>,
    pub ma: Option<PerColour>,
}

/// The current of each colour as a share of full scale, from `current_percent` or `current_ma`.
fn current_shares(wanted: Wanted, full_scale_ma: Option<f64>) -> Result<[f64; 3], Refusal> {
    let percent = wanted.percent.map(PerColour::red_green_blue);
    let ma = wanted.ma.map(PerColour::red_green_blue);
    match (percent, ma, full_scale_ma) {
        (Some(_), Some(_), _) => refuse(
            "current_ma",
            Words::new(|say| {
                format!(
                    "give {} or {}, not both",
                    say.name("current_percent"),
                    say.name("current_ma")
                )
            }),
        ),
        (None, Some(_), None) => refuse(
            "current_ma",
            Words::new(|say| {
                let (current, resistor) = (say.name("current_ma"), say.name("resistor_ohms"));
                format!("{current} needs {resistor}, which sets the full-scale current")
            }),
        ),
        (None, Some(ma), Some(full)) if ma.iter().any(|&ma| ma > full * 1.005) => refuse(
            "current_ma",
            format!("this resistor allows {full:.2} mA at most: lower the current or the resistor"),
        ),
        (None, Some(ma), Some(full)) => Ok(ma.map(|ma| ma / full)),
        (percent, None, _) => Ok(percent.unwrap_or([100.0; 3]).map(|percent| percent / 100.0)),
    }
}

/// The highest code for each colour whose current, by `share_of`, is within the configured one.
pub fn current_codes(
    wanted: Wanted,
    full_scale_ma: Option<f64>,
    top: u8,
    share_of: fn(u8) -> f64,
) -> Result<[u8; 3], Refusal> {
    // The datasheets print their steps rounded to whole percents.
    const ROUNDING: f64 = 0.005;
    let smallest_step = (share_of(1) - share_of(0)).min(share_of(top) - share_of(top - 1));
    let slack = ROUNDING.min(smallest_step / 2.0);
    let mut codes = [0; 3];
    for (code, share) in codes.iter_mut().zip(current_shares(wanted, full_scale_ma)?) {
        let Some(highest) = (0..=top).rfind(|&code| share_of(code) <= share + slack) else {
            let key = if wanted.ma.is_some() { "current_ma" } else { "current_percent" };
            let least = share_of(0) * 100.0;
            let message = format!("the chip's lowest current is {least:.1} % of full scale");
            return refuse(key, format!("{message}: raise {key}, or fit a larger resistor"));
        };
        *code = highest;
    }
    Ok(codes)
}

/// The current code of a chip that has one current for all its outputs.
pub fn one_current_code(
    percent: Option<f64>,
    ma: Option<f64>,
    full_scale_ma: Option<f64>,
    top: u8,
    share_of: fn(u8) -> f64,
) -> Result<u8, Refusal> {
    let wanted = Wanted { percent: percent.map(PerColour::All), ma: ma.map(PerColour::All) };
    Ok(current_codes(wanted, full_scale_ma, top, share_of)?[0])
}

pub const CURRENT_PERCENT: Key = Key::new(
    "current_percent",
    Kind::PerColour { min: 0.0, max: 100.0, most: 3 },
    "Current as a percentage of the resistor's full scale; 100 if left out",
);
pub const CURRENT_MA: Key = Key::new(
    "current_ma",
    Kind::PerColour { min: 0.0, max: 100.0, most: 3 },
    "Current in mA, instead of a percentage; needs the resistor",
);

pub const ONE_CURRENT_PERCENT: Key = Key { kind: number(0.0, 100.0), ..CURRENT_PERCENT };
pub const ONE_CURRENT_MA: Key = Key { kind: number(0.0, 120.0), ..CURRENT_MA };

pub const fn resistor_ohms(min: f64) -> Key {
    let kind = number(min, 1e6);
    Key::new("resistor_ohms", kind, "The resistor that sets the full-scale current")
}

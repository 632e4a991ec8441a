//! The key that names the channels with no LED fitted.

use std::ops::RangeInclusive;

use crate::model::setting::{Key, Kind, Refusal, refuse};
use crate::model::words::Quoted;

pub const ABSENT: Key =
    Key::new("absent", Kind::Text, "Channels with no LED fitted, such as 4, 13-16");

/// What Trace adds to the register of such a channel.
pub const SWITCHED_OFF: &str = ", but it is switched off as absent";

/// The outputs, from 0, that the key's text names on a chip with this many.
pub fn absent_outputs(text: Option<&str>, outputs: usize) -> Result<Vec<usize>, Refusal> {
    let mut absent = Vec::new();
    let parts = text.unwrap_or_default().split(',').map(str::trim);
    for part in parts.filter(|part| !part.is_empty()) {
        let Some(channels) = channel_range(part, outputs) else {
            let message = format!(
                "{} is no channel from 1 to {outputs}, nor a range of them such as 13-16",
                Quoted(part)
            );
            return refuse("absent", message);
        };
        absent.extend(channels.map(|channel| channel - 1));
    }
    Ok(absent)
}

fn channel_range(text: &str, outputs: usize) -> Option<RangeInclusive<usize>> {
    let (first, last) = text.split_once(['-', '–']).unwrap_or((text, text));
    let first: usize = first.trim().parse().ok()?;
    let last: usize = last.trim().parse().ok()?;
    (1 <= first && first <= last && last <= outputs).then_some(first..=last)
}

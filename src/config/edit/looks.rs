//! Keeps the looks with their fixtures when the patch changes. A look names fixtures by number.

use std::collections::HashMap;

use crate::config::player::look::{self, Fixtures};
use crate::config::record::Record;
use crate::model::setting::Value;

const KEY: &str = "fixtures";

/// The new number of each fixture that has been given one, by its old number.
pub type Renumbered = HashMap<u32, u32>;

fn fixtures_of(look: &Record) -> Option<Fixtures> {
    let Value::Text(text) = look.get(KEY)? else { return None };
    look::parse(text).ok()
}

/// The numbers that looks name. A new fixture must not be given one, or it would light as the
/// fixture that had the number before.
pub fn numbers(looks: &[Record]) -> impl Iterator<Item = u32> {
    looks.iter().filter_map(fixtures_of).flat_map(Fixtures::into_keys)
}

/// Gives the looks the new numbers. A look that the change has rewritten speaks of those already.
pub fn follow(looks: &mut [Record], before: &[Record], renumbered: &Renumbered) {
    for record in looks {
        let is_unchanged = before.iter().any(|old| old.get(KEY) == record.get(KEY));
        let Some(old) = fixtures_of(record).filter(|_| is_unchanged) else { continue };
        let mut new = old.clone();
        for (from, to) in renumbered {
            new.remove(from);
            new.remove(to);
        }
        for (from, to) in renumbered {
            new.extend(old.get(from).map(|levels| (*to, levels.clone())));
        }
        if new != old {
            record.insert(KEY.to_owned(), Value::Text(look::write(&new)));
        }
    }
}

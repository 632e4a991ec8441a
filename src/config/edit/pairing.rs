//! Finds which old row each new row was, so that it keeps its comments and its place.

use std::collections::{HashMap, VecDeque};

use crate::config::keys;
use crate::config::setup::Record;
use crate::input::Protocol;
use crate::model::setting::Key;

/// The sets of keys that identify a row, the surest set first.
fn identities(list: &str) -> [Vec<&'static str>; 2] {
    match list {
        "universe" => {
            let protocol_keys = Protocol::ALL.map(|protocol| protocol.description().key);
            [vec!["id"], protocol_keys.into()]
        }
        "patch" => [vec!["chip", "channel"], vec!["universe", "slot"]],
        "bus" => [vec!["name"], vec!["device"]],
        _ => [vec!["name"], vec!["bus", "address"]],
    }
}

/// For each new row, the old row that it most likely was.
pub fn pair(list: &str, old: &[Record], new: &[Record]) -> Vec<Option<usize>> {
    let mut pairs = vec![None; new.len()];
    let mut is_free = vec![true; old.len()];
    for names in identities(list) {
        let keys: Vec<_> =
            keys::of_table(list).iter().filter(|key| names.contains(&key.name)).collect();
        let mut candidates: HashMap<String, VecDeque<usize>> = HashMap::new();
        for was in (0..old.len()).filter(|&was| is_free[was]) {
            candidates.entry(identity(&keys, &old[was])).or_default().push_back(was);
        }
        for (pair, row) in pairs.iter_mut().zip(new).filter(|(pair, _)| pair.is_none()) {
            *pair = candidates.get_mut(&identity(&keys, row)).and_then(VecDeque::pop_front);
            if let Some(was) = *pair {
                is_free[was] = false;
            }
        }
    }
    pairs
}

fn identity(keys: &[&Key], row: &Record) -> String {
    let value = |key: &&Key| row.get(key.name).cloned().or_else(|| key.default_value());
    format!("{:?}", keys.iter().map(value).collect::<Vec<_>>())
}

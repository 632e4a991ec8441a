//! Finds which old row each new row was. This one matcher serves comments, numbering, History and
//! the merge of two people's edits, so they cannot disagree.
//!
//! A fixture is its number. A row that gives none is known by its label, and then by its wiring.

use std::collections::{HashMap, VecDeque};

use super::keys;
use super::record::Record;
use super::rows::numbers;
use crate::input::Protocol;
use crate::model::setting::Value;

/// For each new row, the index of the old row that it was.
pub type Pairs = Vec<Option<usize>>;

/// One way to recognise a row.
enum Test {
    /// The rows agree in these keys.
    Keys(Vec<&'static str>),
    /// The rows have a label, and agree in it and in these keys.
    Label(&'static [&'static str]),
    /// The new row gives the number that the old row has.
    Number,
    /// The rows agree in these keys, and do not give two different numbers.
    UnlessRenumbered(&'static [&'static str]),
}

/// The tests for one list of tables, the surest first.
fn tests(list: &str) -> Vec<Test> {
    let keys = |names: &[&'static str]| Test::Keys(names.to_vec());
    match list {
        "patch" => vec![
            // A row in which nothing but the number differs has been renumbered.
            Test::Label(&["chip", "channel", "universe", "slot"]),
            Test::Number,
            Test::Label(&["chip", "channel"]),
            Test::Label(&["universe", "slot"]),
            Test::Label(&[]),
            Test::UnlessRenumbered(&["chip", "channel"]),
            Test::UnlessRenumbered(&["universe", "slot"]),
            keys(&["label", "chip", "channel"]),
        ],
        "universe" => vec![keys(&["id"]), keys(&Protocol::ALL.map(|each| each.description().key))],
        "bus" => vec![keys(&["name"]), keys(&["kind", "device"])],
        "supply" => vec![keys(&["name"]), keys(&["budget_ma"])],
        "chip" => vec![keys(&["name"]), keys(&["bus", "address"])],
        "period" => {
            vec![keys(&["play", "from", "to", "days"]), keys(&["from", "to"]), keys(&["play"])]
        }
        "trigger" => vec![keys(&["universe", "slot", "line"]), keys(&["play"])],
        "look" => vec![keys(&["name"]), keys(&["fixtures"])],
        _ => vec![keys(&["name"])],
    }
}

impl Test {
    /// What two rows must have in common to pass. `None` if the row cannot pass at all.
    fn identity(&self, list: &str, row: &Record, number: Option<u32>) -> Option<String> {
        let values = |names: &[&str]| {
            let value = |name: &&str| row.value_or_default(name, keys::of_table(list));
            format!("{:?}", names.iter().map(value).collect::<Vec<_>>())
        };
        match self {
            Self::Keys(names) => Some(values(names)),
            Self::Label(names) => {
                let label = row.get("label").filter(|label| **label != Value::from(""))?;
                Some(format!("{label:?}{}", values(names)))
            }
            Self::Number => Some(number?.to_string()),
            Self::UnlessRenumbered(names) => Some(values(names)),
        }
    }
}

pub fn pair(list: &str, old: &[Record], new: &[Record]) -> Pairs {
    let old_numbers = numbers::of_rows(old);
    let mut pairs = vec![None; new.len()];
    let mut is_free = vec![true; old.len()];
    for test in tests(list) {
        let mut candidates: HashMap<String, VecDeque<usize>> = HashMap::new();
        for was in (0..old.len()).filter(|&was| is_free[was]) {
            if let Some(identity) = test.identity(list, &old[was], Some(old_numbers[was])) {
                candidates.entry(identity).or_default().push_back(was);
            }
        }
        for (pair, row) in pairs.iter_mut().zip(new).filter(|(pair, _)| pair.is_none()) {
            let number = numbers::given(row);
            let identity = test.identity(list, row, number);
            let Some(alike) = identity.and_then(|identity| candidates.get_mut(&identity)) else {
                continue;
            };
            let Some(&was) = alike.front() else { continue };
            let both_give_numbers = number.is_some() && numbers::given(&old[was]).is_some();
            if matches!(test, Test::UnlessRenumbered(_)) && both_give_numbers {
                continue;
            }
            alike.pop_front();
            is_free[was] = false;
            *pair = Some(was);
        }
    }
    pairs
}

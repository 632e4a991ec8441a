//! Merges two people's edits of the same patch.

use super::record::Record;
use super::rows::numbers;
use super::{keys, matching};

/// The keys in which two versions of a row differ. A number that only one of them gives is no
/// difference, because a save gives each row its number.
fn differences<'a>(old: &'a Record, new: &'a Record) -> Vec<&'a str> {
    let mut names = old.differences(new, keys::PATCH);
    if numbers::given(old).is_none() || numbers::given(new).is_none() {
        names.retain(|&name| name != "number");
    }
    names
}

/// A row with the changes of both, unless they gave one key two different values.
fn merge_row(base: &Record, mine: &Record, theirs: &Record) -> Option<Record> {
    let my_changes = differences(base, mine);
    let mut merged = theirs.clone();
    for name in my_changes {
        let keys = keys::PATCH;
        if differences(base, theirs).contains(&name) && theirs.differs_in(mine, name, keys) {
            return None;
        }
        match mine.get(name) {
            Some(value) => merged.insert(name.to_owned(), value.clone()),
            None => merged.remove(name),
        };
    }
    Some(merged)
}

/// The changes that `mine` and `theirs` each made to `base`, in my order of rows. A row that cannot
/// be merged is there twice, and a row that one removed and the other changed is kept.
pub fn merge(base: &[Record], mine: &[Record], theirs: &[Record]) -> Vec<Record> {
    let my_pairs = matching::pair("patch", base, mine);
    let their_pairs = matching::pair("patch", base, theirs);
    let mut i_kept = vec![false; base.len()];
    my_pairs.iter().flatten().for_each(|&was| i_kept[was] = true);
    let i_added: Vec<_> = mine
        .iter()
        .zip(&my_pairs)
        .filter(|(_, was)| was.is_none())
        .map(|(row, _)| row.clone())
        .collect();
    let also_mine = matching::pair("patch", &i_added, theirs);

    let mut their_version = vec![None; base.len()];
    // Their rows that I lack, by the row of `base` that they follow. The first follow none.
    let mut extra = vec![Vec::new(); base.len() + 1];
    let mut after = 0;
    for ((row, was), twin) in theirs.iter().zip(their_pairs).zip(also_mine) {
        match was {
            Some(was) if i_kept[was] => {
                their_version[was] = Some(row);
                after = was + 1;
            }
            Some(was) if differences(&base[was], row).is_empty() => {}
            None if twin.is_some_and(|twin| differences(&i_added[twin], row).is_empty()) => {}
            _ => extra[after].push(row.clone()),
        }
    }

    let mut merged = Vec::new();
    // Their new rows come after any that I put in the same place.
    let mut waiting = std::mem::take(&mut extra[0]);
    for (row, was) in mine.iter().zip(my_pairs) {
        let Some(was) = was else {
            merged.push(row.clone());
            continue;
        };
        merged.append(&mut waiting);
        match their_version[was] {
            Some(their_row) => match merge_row(&base[was], row, their_row) {
                Some(both) => merged.push(both),
                None => merged.extend([row.clone(), their_row.clone()]),
            },
            None if differences(&base[was], row).is_empty() => {}
            None => merged.push(row.clone()),
        }
        waiting.append(&mut extra[was + 1]);
    }
    merged.append(&mut waiting);
    merged
}

#[test]
fn each_fixture_gets_the_changes_of_both_and_only_a_conflict_doubles_one() {
    let rows = |rows: &[(&str, i64, i64)]| -> Vec<Record> {
        let row = |&(label, slot, channel)| serde_json::json!({"label": label, "slot": slot, "channel": channel});
        serde_json::from_value(rows.iter().map(row).collect()).unwrap()
    };
    let base = rows(&[("a", 1, 1), ("b", 2, 2), ("c", 3, 3), ("d", 4, 4), ("e", 5, 5)]);
    let mine = rows(&[("a", 9, 1), ("b", 20, 2), ("c", 3, 3), ("e", 5, 5), ("both", 7, 7)]);
    let theirs =
        rows(&[("a", 1, 8), ("b", 21, 2), ("new", 6, 6), ("d", 4, 4), ("e", 5, 5), ("both", 7, 7)]);
    let merged = rows(&[
        ("a", 9, 8),
        ("b", 20, 2),
        ("b", 21, 2),
        ("new", 6, 6),
        ("e", 5, 5),
        ("both", 7, 7),
    ]);
    assert_eq!(merge(&base, &mine, &theirs), merged);
}

//! Changes a configuration's text, and keeps its comments, order and spelling wherever it can.

use std::collections::{HashMap, VecDeque};

use toml_edit::{ArrayOfTables, Decor, DocumentMut, Item, RawString, Table};

use super::rows::numbers;
use super::setup::{Record, Setup};
use super::{Problem, Problems, keys};
use crate::setting::{Key, Value};

/// Returns `text` with the tables that `new` gives. The result has not been validated.
pub fn apply(text: &str, new: &Setup) -> Result<String, Problems> {
    let old = Setup::parse(text)?;
    let mut document: DocumentMut = text.parse().map_err(|e| Problem::new(None, format!("{e}")))?;
    let mut orphans = String::new();
    for ((name, old), (_, new)) in old.sections().into_iter().zip(new.sections()) {
        let (Some(old), Some(new)) = (old, new.filter(|&new| Some(new) != old)) else { continue };
        let mut table = match take(&mut document, name, &mut orphans).map(Item::into_table) {
            Some(Ok(table)) => table,
            _ => Table::new(),
        };
        update(&mut table, keys::of_table(name), old, new, &mut orphans);
        document.insert(name, Item::Table(table));
    }
    for (((name, old), (_, new)), (_, most)) in
        old.lists().into_iter().zip(new.lists()).zip(keys::LISTS)
    {
        let (Some(old), Some(new)) = (old, new.filter(|&new| Some(new) != old)) else { continue };
        if new.len() > most {
            return Err(Problem::new(
                None,
                format!("{} {name} rows are more than the limit of {most}", new.len()),
            )
            .into());
        }
        let pairs = pair(name, old, new);
        let numbered = (name == "patch").then(|| numbers::carried_over(old, new, &pairs));
        // Numbers are saved with a change of the patch, and are no change by themselves.
        if numbered.as_ref().is_some_and(|new| same_rows(&numbers::filled_in(old), new)) {
            continue;
        }
        let new = numbered.as_deref().unwrap_or(new);
        let tables = match take(&mut document, name, &mut orphans).map(Item::into_array_of_tables) {
            Some(Ok(tables)) => tables,
            _ => ArrayOfTables::new(),
        };
        let tables = update_list(name, tables, old, new, &pairs, &mut orphans);
        document.insert(name, Item::ArrayOfTables(tables));
    }
    if !orphans.is_empty() {
        let trailing = format!("{}\n{orphans}", document.trailing().as_str().unwrap_or_default());
        document.set_trailing(trailing);
    }
    let edited = document.to_string().replace("\r\n", "\n");
    Ok(if text.contains("\r\n") { edited.replace('\n', "\r\n") } else { edited })
}

/// The same for the patch alone.
pub fn apply_patch(text: &str, rows: &[Record]) -> Result<String, Problems> {
    apply(text, &Setup { patch: Some(rows.to_vec()), ..Setup::default() })
}

/// Removes an item. One written inline is going to become a table, which has no place for the
/// comments around and inside it.
fn take(document: &mut DocumentMut, name: &str, orphans: &mut String) -> Option<Item> {
    let (key, item) = document.remove_entry(name)?;
    if let Some(value) = item.as_value() {
        *orphans += &(comments(key.leaf_decor()) + &comments(value.decor()));
        if let Some(array) = value.as_array() {
            orphans.extend(array.iter().map(|element| comments(element.decor())));
            *orphans += &comment_lines(Some(array.trailing()));
        }
    }
    Some(item)
}

/// Whether two values of a key mean the same, with a missing one standing for the default.
fn same(keys: &[Key], name: &str, a: Option<&Value>, b: Option<&Value>) -> bool {
    let default = || {
        keys.iter().find(|key| key.name == name).and_then(|key| Some(key.kind.parse(key.default?)))
    };
    match (a.cloned().or_else(default), b.cloned().or_else(default)) {
        (Some(a), Some(b)) => a == b || a.number().is_some() && a.number() == b.number(),
        (a, b) => a == b,
    }
}

fn same_rows(old: &[Record], new: &[Record]) -> bool {
    let same_row = |(old, new): (&Record, &Record)| {
        old.keys().chain(new.keys()).all(|key| same(keys::PATCH, key, old.get(key), new.get(key)))
    };
    old.len() == new.len() && old.iter().zip(new).all(same_row)
}

/// Pairs each new record with the old table that it most likely was.
fn pair(name: &str, old: &[Record], new: &[Record]) -> Vec<Option<usize>> {
    let identities: &[&[&str]] = match name {
        "universe" => &[&["id"], &["artnet", "sacn"]],
        "patch" => &[&["chip", "channel"], &["universe", "slot"]],
        "bus" => &[&["name"], &["device"]],
        _ => &[&["name"], &["bus", "address"]],
    };
    let (mut pairs, mut free) = (vec![None; new.len()], vec![true; old.len()]);
    for identity in identities {
        let keys = keys::of_table(name).iter().filter(|key| identity.contains(&key.name));
        let of = |record: &Record| {
            let value = |key: &Key| {
                record.get(key.name).cloned().or_else(|| Some(key.kind.parse(key.default?)))
            };
            format!("{:?}", keys.clone().map(value).collect::<Vec<_>>())
        };
        let mut candidates: HashMap<String, VecDeque<usize>> = HashMap::new();
        for n in (0..old.len()).filter(|&n| free[n]) {
            candidates.entry(of(&old[n])).or_default().push_back(n);
        }
        for (pair, record) in pairs.iter_mut().zip(new).filter(|(pair, _)| pair.is_none()) {
            *pair = candidates.get_mut(&of(record)).and_then(VecDeque::pop_front);
            pair.iter().for_each(|&n| free[n] = false);
        }
    }
    pairs
}

fn update_list(
    name: &str,
    tables: ArrayOfTables,
    old: &[Record],
    new: &[Record],
    pairs: &[Option<usize>],
    orphans: &mut String,
) -> ArrayOfTables {
    let mut tables: Vec<_> = tables.into_iter().map(Some).collect();
    // Rows that stay take the places in the file that such rows had, in their new order.
    let mut positions: Vec<_> =
        pairs.iter().flatten().map(|&n| tables[n].as_ref().and_then(Table::position)).collect();
    positions.sort_unstable();
    let first_position = tables.iter().flatten().find_map(Table::position);
    let (mut positions, mut position) = (positions.into_iter(), first_position);
    let kept: Vec<_> =
        pairs.iter().map(|pair| pair.and_then(|n| Some((n, tables[n].take()?)))).collect();
    let mut gone =
        tables.into_iter().enumerate().filter_map(|(n, table)| Some((n, table?))).peekable();
    let (mut updated, empty) = (ArrayOfTables::new(), Record::new());
    for (place, (record, kept)) in new.iter().zip(kept).enumerate() {
        if kept.is_some() {
            position = positions.next().flatten();
        }
        let (was, mut table) = kept.map_or((None, Table::new()), |(n, table)| (Some(n), table));
        // A heading above a row that is gone is usually about its neighbours too.
        let mut inherited = String::new();
        while let Some((_, gone)) = gone.next_if(|(n, _)| *n <= was.unwrap_or(place)) {
            inherited += &all_comments(&gone);
        }
        update(
            &mut table,
            keys::of_table(name),
            was.map_or(&empty, |n| &old[n]),
            record,
            &mut inherited,
        );
        if !inherited.is_empty() {
            let own = table.decor().prefix().and_then(RawString::as_str).unwrap_or_default();
            let prefix = format!("\n{inherited}{}", own.trim_start_matches(['\r', '\n']));
            table.decor_mut().set_prefix(prefix);
        }
        table.set_position(position);
        updated.push(table);
    }
    orphans.extend(gone.map(|(_, table)| all_comments(&table)));
    updated
}

fn update(table: &mut Table, keys: &[Key], old: &Record, new: &Record, orphans: &mut String) {
    let mut names: Vec<_> =
        new.keys().chain(old.keys().filter(|name| !new.contains_key(name))).collect();
    names.sort_by_key(|name| keys.iter().position(|key| key.name == *name).unwrap_or(keys.len()));
    // A new table has all the keys that it was given; an old one gains none that say nothing.
    let changed = |name: &&str| old.is_empty() || !same(keys, name, old.get(name), new.get(name));
    for name in names.into_iter().filter(changed) {
        match (new.get(name).map(to_toml), table.get_mut(name).and_then(Item::as_value_mut)) {
            (Some(mut value), Some(written)) => {
                *value.decor_mut() = written.decor().clone();
                *written = value;
            }
            (Some(value), None) => drop(table.insert(name, Item::Value(value))),
            (None, _) => orphans
                .extend(table.remove_entry(name).map(|(key, item)| pair_comments(&key, &item))),
        }
    }
}

fn to_toml(value: &Value) -> toml_edit::Value {
    match value {
        Value::Flag(flag) => (*flag).into(),
        Value::Integer(n) => (*n).into(),
        Value::Number(n) => (*n).into(),
        // Written on one line, so that changing the file's line ends cannot change the text.
        Value::Text(text) if text.contains(['\n', '\r']) => {
            let escaped =
                serde_json::to_string(text).unwrap_or_default().replace('\x7F', "\\u007F");
            escaped.parse().unwrap_or_else(|_| text.into())
        }
        Value::Text(text) => text.into(),
        Value::List(list) => list.iter().map(to_toml).collect(),
    }
}

fn comment_lines(raw: Option<&RawString>) -> String {
    let lines = raw.and_then(RawString::as_str).unwrap_or_default().lines().map(str::trim);
    lines.filter(|line| line.starts_with('#')).flat_map(|line| [line, "\n"]).collect()
}

fn comments(decor: &Decor) -> String {
    comment_lines(decor.prefix()) + &comment_lines(decor.suffix())
}

fn pair_comments(key: &toml_edit::Key, item: &Item) -> String {
    comments(key.leaf_decor())
        + &item.as_value().map(|value| comments(value.decor())).unwrap_or_default()
}

fn all_comments(table: &Table) -> String {
    let pairs = table.iter().filter_map(|(name, item)| Some(pair_comments(table.key(name)?, item)));
    comments(table.decor()) + &pairs.collect::<String>()
}

//! Says in words how one version of the configuration differs from another.

use std::collections::{BTreeMap, HashMap};

use super::Setup;
use crate::config::record::Record;
use crate::config::{keys, matching};
use crate::model::setting::Value;
use crate::model::titles::{Voice, title};
use crate::model::words::{Quoted, count};

const UNREADABLE: &str = "Replaced a version that cannot be read";
const MAX_LINES: usize = 12;
const MAX_NAMES: usize = 3;
/// The keys whose values are left out. A scene or a look may be a thousand digits.
const UNSHOWN_KEYS: [&str; 2] = ["scene", "fixtures"];

/// One of the lists of tables, and what to call its members.
#[derive(Clone, Copy)]
struct List {
    table: &'static str,
    one: &'static str,
    /// The key that others refer to a member by.
    naming: &'static str,
}

const UNIVERSES: List = List { table: "universe", one: "universe", naming: "id" };
const BUSES: List = List { table: "bus", one: "bus", naming: "name" };
const SUPPLIES: List = List { table: "supply", one: "supply", naming: "name" };
const CHIPS: List = List { table: "chip", one: "chip", naming: "name" };
const ROWS: List = List { table: "patch", one: "fixture", naming: "number" };

impl List {
    /// What to call these members.
    fn noun(self, records: &[&Record]) -> &'static str {
        let are_strips = records.iter().all(|record| record.contains_key("pixels"));
        if self.table == CHIPS.table && are_strips { "strip" } else { self.one }
    }
}
const LOOKS: List = List { table: "look", one: "look", naming: "name" };
const PERIODS: List = List { table: "period", one: "period", naming: "play" };
const TRIGGERS: List = List { table: "trigger", one: "trigger", naming: "play" };

/// One key's values before and after.
struct KeyChange<'a> {
    record: &'a Record,
    from: Option<Value>,
    to: Option<Value>,
}

/// A sentence for each change, without its full stop. There is at least one.
pub fn between(old: &str, new: &str) -> Vec<String> {
    match (Setup::parse(old), Setup::parse(new)) {
        (Ok(old), Ok(new)) => describe(old, &new),
        _ => vec![UNREADABLE.to_owned()],
    }
}

fn describe(mut old: Setup, new: &Setup) -> Vec<String> {
    let mut lines = Vec::new();
    let renamed = rename(UNIVERSES, &mut old.universe, &new.universe, &mut lines);
    follow(&renamed, &mut old.patch, "universe");
    follow(&renamed, &mut old.patch, "master_universe");
    follow(&renamed, &mut old.trigger, "universe");
    let renamed = rename(BUSES, &mut old.bus, &new.bus, &mut lines);
    follow(&renamed, &mut old.chip, "bus");
    let renamed = rename(SUPPLIES, &mut old.supply, &new.supply, &mut lines);
    follow(&renamed, &mut old.chip, "supply");
    let renamed = rename(CHIPS, &mut old.chip, &new.chip, &mut lines);
    follow(&renamed, &mut old.patch, "chip");

    compare(UNIVERSES, records(&old.universe), records(&new.universe), &mut lines);
    compare(BUSES, records(&old.bus), records(&new.bus), &mut lines);
    compare(SUPPLIES, records(&old.supply), records(&new.supply), &mut lines);
    compare(CHIPS, records(&old.chip), records(&new.chip), &mut lines);
    compare(ROWS, records(&old.patch), records(&new.patch), &mut lines);
    rename(LOOKS, &mut old.look, &new.look, &mut lines);
    compare(LOOKS, records(&old.look), records(&new.look), &mut lines);
    compare(PERIODS, records(&old.period), records(&new.period), &mut lines);
    compare(TRIGGERS, records(&old.trigger), records(&new.trigger), &mut lines);
    if !matching::pair("period", records(&old.period), records(&new.period))
        .iter()
        .flatten()
        .is_sorted()
    {
        lines.push("Changed the order of the periods".to_owned());
    }
    for ((table, old), (_, new)) in old.sections().into_iter().zip(new.sections()) {
        let (Some(old), Some(new)) = (old, new) else { continue };
        for (key, edit) in edits(table, old, new) {
            lines.push(format!("Changed {} › {}{}", title(table), title(key), how(key, &[edit])));
        }
    }

    if lines.len() > MAX_LINES {
        let more = lines.split_off(MAX_LINES - 1).len();
        lines.push(format!("Made {more} more changes"));
    }
    if lines.is_empty() {
        lines.push("Changed only the file's comments, order or layout".to_owned());
    }
    lines
}

fn records(list: &Option<Vec<Record>>) -> &[Record] {
    list.as_deref().unwrap_or_default()
}

/// Finds the records that have been renamed, and gives the old records their new names.
/// Returns each new name by its old one.
fn rename(
    list: List,
    old: &mut Option<Vec<Record>>,
    new: &Option<Vec<Record>>,
    lines: &mut Vec<String>,
) -> HashMap<String, Value> {
    let old = old.as_deref_mut().unwrap_or_default();
    let mut renamed = HashMap::new();
    for (new, pair) in records(new).iter().zip(matching::pair(list.table, old, records(new))) {
        let (Some(was), Some(value)) = (pair, new.get(list.naming)) else { continue };
        let (from, to) = (name(list, &old[was]), name(list, new));
        if old[was].get(list.naming) != Some(value) {
            lines.push(format!("Renamed {} {from} to {to}", list.noun(&[new])));
            old[was].insert(list.naming.to_owned(), value.clone());
            renamed.insert(from, value.clone());
        }
    }
    renamed
}

/// A reference that has followed a new name is no change of its own.
fn follow(renamed: &HashMap<String, Value>, users: &mut Option<Vec<Record>>, key: &str) {
    for user in users.iter_mut().flatten() {
        if let Some(to) = user.get(key).and_then(|from| renamed.get(&from.to_string())) {
            user.insert(key.to_owned(), to.clone());
        }
    }
}

fn compare(list: List, old: &[Record], new: &[Record], lines: &mut Vec<String>) {
    let mut unmatched: BTreeMap<usize, &Record> = old.iter().enumerate().collect();
    let mut added = Vec::new();
    let mut changed: BTreeMap<&str, Vec<KeyChange>> = BTreeMap::new();
    for (record, pair) in new.iter().zip(matching::pair(list.table, old, new)) {
        let Some(old) = pair.and_then(|was| unmatched.remove(&was)) else {
            added.push(record);
            continue;
        };
        for (key, edit) in edits(list.table, old, record) {
            // A row is given its number by the first change after it was made.
            if key != "number" || edit.from.is_some() {
                changed.entry(key).or_default().push(edit);
            }
        }
    }
    let removed: Vec<_> = unmatched.into_values().collect();
    for (verb, records) in [("Removed", removed), ("Added", added)] {
        if !records.is_empty() {
            lines.push(format!("{verb} {}", which(list, &records)));
        }
    }
    for (key, edits) in changed {
        let records: Vec<_> = edits.iter().map(|edit| edit.record).collect();
        let name = Voice::Form.name(key);
        lines.push(format!("Changed {name} of {}{}", which(list, &records), how(key, &edits)));
    }
}

fn edits<'a>(table: &str, old: &'a Record, new: &'a Record) -> Vec<(&'a str, KeyChange<'a>)> {
    let keys = keys::of_table(table);
    let change = |key| {
        let [from, to] = [old, new].map(|record| record.value_or_default(key, keys));
        (key, KeyChange { record: new, from, to })
    };
    old.differences(new, keys).into_iter().map(change).collect()
}

fn name(list: List, record: &Record) -> String {
    let keys = if list.table == ROWS.table { ["label", "chip"] } else { [list.naming; 2] };
    keys.iter().find_map(|key| record.get(key)).map(Value::to_string).unwrap_or_default()
}

/// Such as `chip "a"`, or `5 chips ("a", "b", "c" and 2 more)`.
fn which(list: List, records: &[&Record]) -> String {
    if let [only] = records {
        return format!("{} {}", list.noun(records), name(list, only));
    }
    let names: Vec<_> = records.iter().take(MAX_NAMES).map(|record| name(list, record)).collect();
    let more = match records.len() - names.len() {
        0 => String::new(),
        more => format!(" and {more} more"),
    };
    format!("{} ({}{more})", count(records.len(), list.noun(records)), names.join(", "))
}

fn shown(value: &Value) -> String {
    match value {
        Value::Flag(true) => "on".to_owned(),
        Value::Flag(false) => "off".to_owned(),
        Value::Integer(n) => n.to_string(),
        Value::Number(n) => n.to_string(),
        Value::Text(text) => Quoted(text).to_string(),
        Value::List(list) if list.is_empty() => "none".to_owned(),
        Value::List(list) => list.iter().take(8).map(shown).collect::<Vec<_>>().join(", "),
    }
}

/// What the edits of one key have in common, if anything.
fn how(key: &str, edits: &[KeyChange]) -> String {
    let Some(first) = edits.first().filter(|_| !UNSHOWN_KEYS.contains(&key)) else {
        return String::new();
    };
    let shown = |value: &Value| match value {
        // Strapped pins give a small number, and datasheets give an I2C address in hexadecimal.
        Value::Integer(address @ 16..) if key == "address" => format!("{address} ({address:#04x})"),
        _ => shown(value),
    };
    if edits.iter().all(|edit| edit.to == first.to) {
        let from = first.from.as_ref().filter(|_| edits.iter().all(|edit| edit.from == first.from));
        let from = from.map(|from| format!(" from {}", shown(from))).unwrap_or_default();
        return format!("{from} to {}", first.to.as_ref().map_or("its default".to_owned(), shown));
    }
    let step = |edit: &KeyChange| match (&edit.from, &edit.to) {
        (Some(Value::Integer(from)), Some(Value::Integer(to))) => to.checked_sub(*from),
        _ => None,
    };
    match step(first).filter(|&by| edits.iter().all(|edit| step(edit) == Some(by))) {
        Some(by) => format!(" by {by:+}"),
        None => String::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RIG: &str = r#"
        version = 1
        universe = [{ id = 1, artnet = 0 }, { id = 2, artnet = 1 }]
        bus = [{ name = "wall", kind = "spi3", device = "sim" }]
        chip = [{ name = "a", bus = "wall" }, { name = "b", bus = "wall", address = 1 }]
        patch = [
            { universe = 1, slot = 1, chip = "a", label = "Bar" },
            { universe = 2, slot = 1, chip = "b" },
        ]
    "#;

    fn words(replacements: &[(&str, &str)]) -> String {
        let new = replacements.iter().fold(RIG.to_owned(), |text, (a, b)| text.replace(a, b));
        between(RIG, &new).join("; ")
    }

    #[test]
    fn what_goes_and_comes_is_named() {
        let universe = (", { id = 2, artnet = 1 }", "");
        let row = (r#"{ universe = 2, slot = 1, chip = "b" },"#, "");
        assert_eq!(words(&[universe, row]), r#"Removed universe 2; Removed fixture "b""#);
        assert_eq!(
            between("version = 1", RIG)[2..],
            [r#"Added 2 chips ("a", "b")"#, r#"Added 2 fixtures ("Bar", "b")"#]
        );
    }

    #[test]
    fn one_change_to_many_is_one_sentence() {
        assert_eq!(
            words(&[("artnet = 1", "artnet = 2"), ("artnet = 0", "artnet = 1")]),
            "Changed Art-Net of 2 universes (1, 2) by +1"
        );
        assert_eq!(
            words(&[("slot = 1,", "slot = 1, curve = 'square',")]),
            r#"Changed curve of 2 fixtures ("Bar", "b") from "linear" to "square""#
        );
        assert_eq!(
            words(&[("version = 1", "version = 1\noutput.refresh_ms = 0")]),
            "Changed Output › Refresh (ms) from 1000 to 0"
        );
    }

    #[test]
    fn a_new_name_is_one_change_however_many_refer_to_it() {
        assert_eq!(words(&[("\"wall\"", "\"truss\"")]), r#"Renamed bus "wall" to "truss""#);
        assert_eq!(words(&[("\"a\"", "\"c\"")]), r#"Renamed chip "a" to "c""#);
        let with_trigger = |id: u32| {
            let trigger = format!("{{ play = 'off', universe = {id}, slot = 1 }}");
            format!("version = 1\nuniverse = [{{ id = {id}, sacn = 1 }}]\ntrigger = [{trigger}]")
        };
        assert_eq!(between(&with_trigger(1), &with_trigger(7)), ["Renamed universe 1 to 7"]);
    }

    #[test]
    fn a_spelt_out_default_or_a_first_number_is_no_change() {
        let spelt_out = ("slot = 1,", "slot = 1, channel = 1,");
        let numbered = ("label =", "number = 7, label =");
        assert!(words(&[spelt_out, numbered]).starts_with("Changed only the file's"));
    }

    #[test]
    fn a_change_is_seen_however_far_into_a_value_it_is() {
        let with_scene = |last: &str| {
            RIG.replace("id = 1,", &format!("id = 1, scene = '{}{last}',", "00".repeat(99)))
        };
        assert_eq!(between(&with_scene("01"), &with_scene("02")), ["Changed scene of universe 1"]);
    }

    #[test]
    fn an_address_is_told_with_its_values() {
        assert_eq!(
            words(&[("address = 1", "address = 0x41")]),
            r#"Changed address of chip "b" from 1 to 65 (0x41)"#
        );
    }

    #[test]
    fn a_large_change_is_told_in_few_words() {
        let keys: String = (0..100).map(|n| format!("key{n} = 1, ")).collect();
        let lines = between(RIG, &RIG.replace("label", &format!("{keys}label")));
        assert_eq!((lines.len(), lines[MAX_LINES - 1].as_str()), (12, "Made 89 more changes"));
    }
}

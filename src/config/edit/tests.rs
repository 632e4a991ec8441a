//! Each fixture keeps its number, and each comment its row or table, in every spelling of TOML.

use super::apply;
use crate::config::Config;
use crate::config::record::Record;
use crate::config::setup::{Setup, difference};
use crate::model::setting::Value;

const RIG: &str = "universe = [{ id = 1, artnet = 0 }]\n\
                   bus = [{ name = 'b', kind = 'spi3', device = 'sim' }]\n\
                   chip = [{ name = 'c', model = 'lv52511', bus = 'b' }]\n";
const DOOR: &str = "label = 'Door', universe = 1, slot = 1, chip = 'c', channel = 1";
const DESK: &str = "label = 'Desk', universe = 1, slot = 4, chip = 'c', channel = 4";

fn edited(text: &str, change: impl FnOnce(&mut Setup)) -> String {
    let mut setup = Setup::parse(text).unwrap();
    change(&mut setup);
    apply(text, &setup).unwrap()
}

/// The same two fixtures, with comments that name their row.
fn spellings(door: &str, desk: &str) -> Vec<String> {
    let [door_lines, desk_lines] = [door, desk].map(|keys| keys.replace(", ", "\n"));
    let [door_keys, desk_keys] = [door, desk].map(|keys| keys.replace(", ", ",\n"));
    let patches = [
        format!("\n# on Door\n[[patch]]\n{door_lines}\n\n# on Desk\n[[patch]]\n{desk_lines}\n"),
        format!("[[patch]]\n{door_lines}\n# on Door\n\n[[patch]]\n{desk_lines}\n# on Desk"),
        format!("[[patch]] # on Door\n{door_lines}\n# on Desk\n[[patch]]\n{desk_lines}\n"),
        format!("[[patch]]\n{door_lines}\n# min = 1 on Door\n[[patch]]\n{desk_lines} # on Desk\n"),
        format!("patch = [\n# on Door\n{{ {door} }},\n# on Desk\n{{ {desk} }},\n]\n"),
        format!("patch = [\n{{ {door} }}, # on Door\n{{ {desk} }} # on Desk\n]\n"),
        format!("patch = [{{\n{door_keys},\n# on Door\n}}, {{\n{desk_keys} # on Desk\n}}]\n"),
    ];
    let whole = patches.map(|patch| format!("version = 1\n{RIG}{patch}"));
    whole.iter().flat_map(|text| [text.clone(), text.replace('\n', "\r\n")]).collect()
}

#[track_caller]
fn assert_rows_have_their_comments(text: &str) {
    let document = crate::config::syntax::parse(text).unwrap();
    let rows = document.pieces.iter().filter(|piece| piece.name == "patch");
    let rows: Vec<_> = rows.map(|piece| &text[piece.span.clone()]).collect();
    for label in ["Door", "Desk"] {
        let row = rows.iter().find(|row| row.contains(&format!("'{label}'"))).unwrap();
        assert!(row.contains(&format!("on {label}")), "{text}");
    }
}

fn swap(rows: &mut [Record], key: &str) {
    let first = rows[0][key].clone();
    let second = rows[1].insert(key.to_owned(), first).unwrap();
    rows[0].insert(key.to_owned(), second);
}

#[test]
fn fixtures_keep_their_numbers_and_comments_when_they_swap_anything() {
    let numbered = spellings(&format!("number = 1, {DOOR}"), &format!("number = 2, {DESK}"));
    for text in spellings(DOOR, DESK).iter().chain(&numbered) {
        for keys in [&["channel"][..], &["slot"], &["channel", "slot"], &[]] {
            let new = edited(text, |setup| {
                let rows = setup.patch.as_mut().unwrap();
                keys.iter().for_each(|key| swap(rows, key));
                rows.reverse();
            });
            let config = Config::parse(&new).unwrap();
            let fixtures: Vec<_> =
                config.rows.iter().map(|row| (&*row.label, row.number)).collect();
            assert_eq!(fixtures, [("Desk", 2), ("Door", 1)], "{new}");
            assert_rows_have_their_comments(&new);
            let told = difference::between(text, &new).join(". ");
            assert!(keys.iter().all(|key| told.contains(&format!("Changed {key} of 2"))), "{told}");
            assert!(!told.contains("label"), "{told}");
        }
    }
}

#[test]
fn rows_that_swap_only_their_numbers_keep_their_comments() {
    for text in spellings(&format!("number = 1, {DOOR}"), &format!("number = 2, {DESK}")) {
        let new = edited(&text, |setup| swap(setup.patch.as_mut().unwrap(), "number"));
        assert_rows_have_their_comments(&new);
    }
}

#[test]
fn a_key_that_is_commented_out_stays_with_the_table_that_it_touches() {
    let bus = "[[bus]]\nname = 'b'\nkind = 'spi3'\ndevice = 'sim'\n# reset_line = 25\n";
    for rest in ["", "\n[node]\n", "[node]\n"] {
        let new = edited(&format!("version = 1\n{bus}{rest}"), |setup| {
            setup.bus.as_mut().unwrap().push([("name".to_owned(), "new".into())].into());
        });
        assert!(new.contains(&format!("{bus}\n[[bus]]\nname = \"new\"")), "{new}");
    }
}

#[test]
fn dotted_keys_keep_their_own_comments() {
    let text = "version = 1\n# slow\noutput.deadline_ms = 50\noutput.refresh_ms = 0 # never\n";
    let new = edited(text, |setup| {
        setup.output.as_mut().unwrap().insert("refresh_ms".to_owned(), Value::Integer(5));
    });
    assert_eq!(new, "version = 1\n\n[output]\n# slow\ndeadline_ms = 50\nrefresh_ms = 5 # never\n");
}

#[test]
fn a_mistyped_number_is_shown_as_it_was_typed() {
    let message = |line: &str| {
        let text =
            format!("version = 1\n[[bus]]\nname = 'b'\nkind = 'spi'\ndevice = 'sim'\n{line}");
        Config::parse(&text).unwrap_err().0.remove(0).message
    };
    let whole = "use a whole number from 1000 to 1000000000";
    assert_eq!(
        message("clock_hz = 5e6"),
        format!("clock_hz cannot be 5e6: {whole}, as in clock_hz = 5000000")
    );
    assert_eq!(message("clock_hz = 0x10"), format!("clock_hz cannot be 0x10: {whole}"));
    assert_eq!(message("clock_hz = 2.5"), format!("clock_hz cannot be 2.5: {whole}"));
}

#[test]
fn a_look_follows_new_numbers_and_no_new_fixture_inherits_from_a_removed_one() {
    let numbered = spellings(&format!("number = 1, {DOOR}"), &format!("number = 2, {DESK}"));
    for text in
        numbered.iter().map(|text| format!("{text}\n[[look]]\nname = 'a'\nfixtures = '1=11 2=22'"))
    {
        let swapped = edited(&text, |setup| swap(setup.patch.as_mut().unwrap(), "number"));
        assert!(swapped.contains("1=22 2=11"), "{swapped}");

        let mut door = Record::new();
        let without = edited(&text, |setup| door = setup.patch.as_mut().unwrap().remove(0));
        door.remove("number");
        let with_new = edited(&without, |setup| setup.patch.as_mut().unwrap().push(door));
        assert_eq!(Config::parse(&with_new).unwrap().rows[1].number, 3, "{with_new}");
    }
}

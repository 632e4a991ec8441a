use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::json;

use super::*;
use crate::config::Config;

const EVERY_FORM: &str = r#"version = 1
output.refresh_ms = 1_000 # slow
output . "on_exit" = 'hold'
universe = [
  { id = 0x1, sacn = +1 }, # first
  { id = 2, label = "a\"é\u00e9" },
]
node = { name = """x
y""" }
[sacn]
interfaces = ["a", 'b']
[[chip]]
current_ma = [1.5, 2e1, 3]
[[ bus ]]
ok = true
[[chip]]
"#;

fn ours(node: &Node) -> serde_json::Value {
    match &node.content {
        Content::Scalar(value) => json!(value),
        Content::Huge => json!("huge"),
        Content::List(list) => list.iter().map(ours).collect(),
        Content::Table(table) => our_table(table),
    }
}

fn our_table(table: &Table) -> serde_json::Value {
    table.pairs.iter().map(|pair| (pair.key.to_string(), ours(&pair.node))).collect()
}

fn theirs(value: &toml::de::DeValue) -> serde_json::Value {
    use toml::de::DeValue;
    match value {
        DeValue::String(text) => json!(text),
        DeValue::Integer(n) => {
            i64::from_str_radix(n.as_str(), n.radix()).map_or(json!("huge"), |n| json!(n))
        }
        DeValue::Float(n) => json!(n.as_str().parse::<f64>().unwrap()),
        DeValue::Boolean(flag) => json!(flag),
        DeValue::Datetime(_) => json!("date"),
        DeValue::Array(list) => list.iter().map(|item| theirs(item.get_ref())).collect(),
        DeValue::Table(table) => {
            table.iter().map(|(key, value)| (key.to_string(), theirs(value.get_ref()))).collect()
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000,
        rng_seed: RngSeed::Fixed(5568),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_damaged_file_reads_as_the_toml_crate_reads_it(
        cuts in prop::collection::vec((0..400usize, 0..5usize, "[\\[\\]=\"'.,{}#\n\\\\ 0-2a-cé_-]{0,2}"), 0..3),
        doubled in 0..40usize,
    ) {
        let mut lines: Vec<_> = EVERY_FORM.split_inclusive('\n').collect();
        lines.extend(lines.get(doubled).copied());
        let mut characters: Vec<_> = lines.concat().chars().collect();
        for (at, length, insert) in cuts {
            let end = characters.len();
            characters.splice(at.min(end)..(at + length).min(end), insert.chars());
        }
        let text: String = characters.into_iter().collect();
        let expected = toml::de::DeTable::parse(&text)
            .map(|root| theirs(&toml::de::DeValue::Table(root.into_inner())));
        match (parse(&text), expected) {
            (Ok(document), Ok(expected)) => {
                // A header with dots is one unknown name here.
                if document.pieces.iter().all(|piece| !piece.name.contains('.')) {
                    prop_assert_eq!(our_table(&document.root), expected);
                }
                let rest = &text[document.pieces.last().map_or(0, |last| last.span.end)..];
                prop_assert!(rest.lines().all(|line| line.trim().is_empty() || line.trim().starts_with('#')));
            }
            (Ok(_), Err(error)) => prop_assert!(false, "{text}\nis accepted, despite {error}"),
            (Err(problems), Ok(_)) => prop_assert!(false, "{text}\nis refused: {problems:?}"),
            (Err(_), Err(_)) => {}
        }
    }
}

#[test]
fn the_real_cause_of_a_typing_mistake_is_named_once() {
    let bus = "[[bus]]\nname = 'a'\nkind = 'spi3'\ndevice = 'sim'";
    for (lines, expected) in [
        ("[node]\nname = “Bar”", "3: this is not valid TOML: it has curly quotes"),
        ("[node]\nname = \"Bar”", "curly quotes"),
        ("[node]\nname = \"Bar", "opened and never closed"),
        ("[node]\nname\u{A0}= \"Bar\"", "no-break"),
        ("[node]\nname = Bar wall", "text goes in quotes, as in name = \"Bar wall\""),
        ("[node]\nname: \"Bar\"", "put = between name and its value"),
        ("[node]\nname =", "name has no value"),
        ("[node]\nname = \"Bar\" // left", "starts with #"),
        ("; note", "start a comment with #"),
        ("[http]\nlisten = 0.0.0.0:8080", "listen = \"0.0.0.0:8080\""),
        ("[sacn]\nenabled = True", "as in enabled = true"),
        ("[sacn]\nenabled = no", "as in enabled = false"),
        ("[sacn]\ninterfaces = eth0", "such as [\"eth0\"]"),
        ("[output]\ndeadline_ms = 2,5", "as in deadline_ms = 2.5"),
        ("[output]\nrefresh_ms = 1.1s", "as in refresh_ms = 1100"),
        ("[output]\n[output]", "3: there are two tables named \"output\""),
        ("[chip]\nname = 'a'\n[chip]\nname = 'b'", "4: write each chip as [[chip]]"),
        ("[chip]\n[[chip]]", "write the first chip as [[chip]] too"),
        ("[[patch]]\nslot = 1\nslot = 2", "4: \"slot\" is given twice"),
        ("[[universe]]\nid = 1\nartnet = \"1\"", "write 1, without quotes"),
        ("[[patch]]\nslot = 007", "as in slot = 7"),
        ("[[universe]]\nid = 1\nartnet = 0:0:1", "as in artnet = \"0:0:1\""),
        (
            &format!("{bus}\nclock_hz = 5MHz"),
            "whole number from 1000 to 1000000000, as in clock_hz = 5000000",
        ),
        (&format!("{bus}\nclock_hz = 5,000,000"), "as in clock_hz = 5000000"),
        (&format!("{bus}\nclock_hz = \"5 MHz\""), "such as 5000000, without quotes"),
    ] {
        let found = Config::parse(&format!("version = 1\n{lines}\n")).unwrap_err().in_file("f");
        assert!(found.contains(expected) && found.lines().count() == 1, "{lines}\ngave {found}");
    }
}

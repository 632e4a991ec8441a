use crate::config::csv::{self, Sheet};
use crate::config::record::Record;
use crate::config::setup::Setup;
use crate::config::{Config, edit};
use crate::model::setting::Value;

/// Two universes, a strip of 300 pixels, and two LV52511 on one bus.
const RIG: &str = "version = 1
universe = [{ id = 1, sacn = 1 }, { id = 2, sacn = 2 }]
bus = [{ name = 's', kind = 'spi', device = 'sim' }, { name = 'w', kind = 'spi3', device = 'sim' }]
chip = [
  { name = 'strip', model = 'apa102', bus = 's', pixels = 300 },
  { name = 'a', model = 'lv52511', bus = 'w' },
  { name = 'b', model = 'lv52511', bus = 'w', address = 1 },
]
";

/// [`RIG`] with rows, each given with `; ` between its keys. They start on slot 1 of universe 1,
/// and on the strip, unless they say otherwise.
fn rig(rows: &[&str]) -> String {
    let mut text = RIG.to_owned();
    for row in rows {
        text += &format!("[[patch]]\n{}\n", row.replace("; ", "\n"));
        for (key, usual) in [("universe =", "1"), ("slot =", "1"), ("chip =", "'strip'")] {
            if !row.contains(key) {
                text += &format!("{key} {usual}\n");
            }
        }
    }
    text
}

fn warnings(rows: &[&str]) -> Vec<String> {
    Config::parse(&rig(rows)).unwrap().warnings.into_iter().map(|w| w.message).collect()
}

fn numbers(text: &str) -> Vec<u32> {
    Config::parse(text).unwrap().rows.iter().map(|row| row.number).collect()
}

fn edited(text: &str, change: impl FnOnce(&mut Vec<Record>)) -> String {
    let mut patch = Setup::parse(text).unwrap().patch.unwrap();
    change(&mut patch);
    edit::apply(text, &Setup { patch: Some(patch), ..Setup::default() }).unwrap()
}

#[test]
fn each_mistake_in_a_fixture_is_named_once_with_its_remedy() {
    let cases: &[(&[&str], &str)] = &[
        (&["emitters = 'rgq'"], "\"rgq\" is not a list of emitters: use r, g, b, w (white)"),
        (&["emitters = 'rgbww'"], "use w for the warm white and c for the cool one"),
        (&["emitters = 'xx'"], "name at least one colour"),
        (&["emitters = 4; count = 4; balance = [1, 2, 3, 4]"], "emitters cannot be 4"),
        (&["emitters = 'rgbw'; count = 6"], "not whole pixels of 4: change count or emitters"),
        (&["order = 'rgbw'; count = 90"], "has 3, so add emitters = \"rgb\""),
        (&["count = 3; balance = [100, 80]"], "for each of them, 3 in all"),
        (&["count = 3; balance = [100, 80, 101]"], "numbers from 0 to 100"),
        (&["white = 'on'"], "\"subtract\", \"add\", \"off\""),
        (&["count = 30; columns = 4"], "10 pixels do not fill whole rows of 4"),
        (&["count = 48; columns = 3; group = 2"], "make count a multiple of 18"),
        (&["count = 30; serpentine = true"], "serpentine is for a matrix: add columns"),
        (&["count = 24; panel = [2, 2]"], "panel is for a matrix: add columns"),
        (&["count = 24; columns = 4; panel_vertical = true"], "for tiled panels: add panel"),
        (&["count = 24; columns = 4; panel = [4]"], "two whole numbers"),
        (&["count = 24; columns = 4; panel = [1.5, 2]"], "two whole numbers"),
        (&["count = 24; columns = 4; panel = [0, 2]; panel_vertical = true"], "numbers from 1"),
        (&["count = 24; columns = 4; panel = [3, 2]"], "3×2 do not tile a picture of 4×2"),
        (&["count = 36; columns = 4; panel = [2, 2]"], "2×2 do not tile a picture of 4×3"),
        (&["count = 30; columns = 0; vertical = true"], "columns cannot be 0"),
        (&["chip = 'a'; count = 30"], "or set run_on to go on with chip \"b\""),
        (&["chip = 'a'; count = 49; run_on = true"], "48 or less, or add chips to its bus"),
        (&["chip = 'a'; channel = 'current_r'; count = 4; run_on = true"], "a count of 3 or less"),
        (
            &["chip = 'b'; channel = 4", "chip = 'a'; count = 30; run_on = true"],
            "overlaps patch row 1 on channel R2 of chip \"b\"",
        ),
        (&["number = 7", "number = 7; channel = 2"], "patch row 1 already has number 7"),
        (&["count = 600; emitters = 'rgbwc'"], "add wrap = 510"),
        (&["count = 9; wrap = 4"], "runs on into universe 3, which does not exist"),
        (&["count = 3; bits = 16; wrap = 3"], "split between two universes: use an even wrap"),
    ];
    for (rows, expected) in cases {
        let found = Config::parse(&rig(rows)).map(|_| ()).expect_err(expected).in_file("f");
        assert!(found.contains(expected) && found.lines().count() == 1, "{rows:?} gave {found}");
    }
}

#[test]
fn an_order_that_cannot_fit_a_strip_names_the_emitters_to_add() {
    let found = warnings(&["count = 12; order = 'rgbw'"]);
    assert!(found.len() == 1 && found[0].ends_with("add emitters = \"rgb\""), "{found:?}");
    assert!(warnings(&["count = 12; order = 'rgbw'; emitters = 'rgb'"]).is_empty());
    assert!(warnings(&["count = 12; order = 'rgbw'; chip = 'a'"]).is_empty());
    assert!(warnings(&["emitters = 'w'; order = 'r'"])[0].contains("stays dark"));
}

#[test]
fn slots_that_partly_overlap_are_noted_and_whole_copies_are_not() {
    let found = warnings(&["count = 24; chip = 'a'", "slot = 24; count = 24; chip = 'b'"]);
    assert!(found[0].contains("overlaps patch row 1 on slot 24 of universe 1"), "{found:?}");
    let long = "count = 900; wrap = 510";
    for (other, noted) in [
        ("count = 24; chip = 'a'", false),
        ("universe = 2; slot = 4; count = 3; chip = 'a'", false),
        ("universe = 2; slot = 391; count = 24; chip = 'a'", false),
        ("universe = 2; slot = 388; count = 24; chip = 'a'", true),
        ("slot = 5; count = 3; chip = 'a'", true),
        ("slot = 511; count = 2; chip = 'a'", false),
    ] {
        for rows in [[long, other], [other, long]] {
            assert_eq!(warnings(&rows).len(), usize::from(noted), "{rows:?}");
        }
    }
}

#[test]
fn a_fixture_keeps_its_number_when_others_come_and_go() {
    let text = rig(&["channel = 1", "channel = 2; number = 1", "channel = 3"]);
    assert_eq!(numbers(&text), [2, 1, 3]);
    assert_eq!(edited(&text, |_| ()), text);
    let changed = edited(&text, |rows| {
        rows.swap(1, 2);
        rows[0].insert("channel".into(), Value::Integer(9));
        rows[0].insert("slot".into(), Value::Integer(9));
    });
    assert_eq!(numbers(&changed), [4, 3, 1], "a new row gets no number that was just in use");
    assert_eq!(changed.matches("number = ").count(), 3);
    assert_eq!(numbers(&edited(&text, |rows| drop(rows.remove(0)))), [1, 3]);
}

#[test]
fn a_sheet_carries_every_key_of_a_fixture() {
    let text = rig(&[
        "number = 101; count = 48; emitters = 'rgbw'; order = 'grbx'; white = 'add'; \
                      balance = [100, 85.5, 70, 0]; columns = 4; start = 'bottom_right'; vertical \
                      = true; serpentine = true; run_on = true; wrap = 100; chip = 'a'; channel = 1; \
                      panel = [2, 3]; panel_start = 'top_right'; panel_vertical = true; \
                      panel_serpentine = true",
    ]);
    let rows = Setup::parse(&text).unwrap().patch.unwrap();
    assert_eq!(Sheet::read(csv::export(&rows).as_bytes()).unwrap().rows, rows);
    let german = Sheet::read(b"universe;slot;chip;balance\n1;1;a;100 85,5 70 0").unwrap();
    assert_eq!(german.rows[0]["balance"], rows[0]["balance"]);
}

#[test]
fn an_export_has_the_numbers_and_imports_without_a_change() {
    let text = rig(&["channel = 1", "channel = 2; number = 1"]);
    let exported = csv::export(&Setup::parse(&text).unwrap().patch.unwrap());
    let sheet = Sheet::read(exported.as_bytes()).unwrap();
    assert_eq!(sheet.rows[0]["number"], Value::Integer(2));
    assert_eq!(sheet.apply(&text).unwrap(), text);
}

#[test]
fn a_column_of_one_s_own_stays_that_when_a_newer_key_is_like_it() {
    let sheet = b"universe,slot,chip,Colour,Start,Number\n1,1,a,blue,Monday,A1\n1,2,a,red,,A2\n";
    let sheet = Sheet::read(sheet).unwrap();
    assert!(sheet.rows.iter().all(|row| row.len() == 3), "{:?}", sheet.rows);
    assert_eq!(sheet.warnings.len(), 3);
    let slip = Sheet::read(b"universe,slot,chip,emiters\n1,1,a,rgb\n").unwrap();
    assert!(slip.warnings[0].message.contains("\"emitters\""), "{:?}", slip.warnings);
}

#[test]
fn a_sheet_that_uses_a_newer_key_is_held_to_them_all() {
    let sheet = b"universe,slot,chip,count,columns,start\n1,1,strip,12,2,upper left\n";
    let text = Sheet::read(sheet).unwrap().apply(RIG).unwrap();
    assert!(Config::parse(&text).unwrap_err().in_file("f").contains("start cannot be"));
    let slip = Sheet::read(b"universe,slot,chip,columns,serpentin\n1,1,strip,2,yes\n").unwrap_err();
    assert!(slip.in_file("s").contains("did you mean \"serpentine\""));
}

#[test]
fn a_panel_column_is_a_size_or_else_the_user_s_own() {
    let read = |cell: &str| {
        Sheet::read(format!("universe;slot;chip;columns;Panel\n1;1;a;4;{cell}").as_bytes()).unwrap()
    };
    for size in ["16 8", "16x8", "16 × 8"] {
        assert_eq!(
            read(size).rows[0]["panel"],
            Value::List(vec![Value::Integer(16), Value::Integer(8)])
        );
    }
    for own in ["DB-2", "3"] {
        let sheet = read(own);
        assert!(!sheet.rows[0].contains_key("panel") && sheet.warnings.len() == 1, "{own}");
    }
}

#[test]
fn a_small_file_cannot_wrap_a_million_times() {
    let universes: String = (1..=1000).map(|id| format!("{{ id = {id}, sacn = {id} }},")).collect();
    let row = |n| format!("channel = {}; count = 999; wrap = 1", n * 999 + 1);
    let parse = |count: usize| {
        let rows: Vec<_> = (0..count).map(row).collect();
        let text = rig(&rows.iter().map(String::as_str).collect::<Vec<_>>());
        let text = text.replace("{ id = 1, sacn = 1 }, { id = 2, sacn = 2 }", &universes);
        Config::parse(&text.replace("pixels = 300", "pixels = 16384"))
    };
    assert!(parse(16).is_ok());
    assert!(parse(17).unwrap_err().in_file("f").contains("more than the limit of 16384 times"));
}

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::csv::{self, Sheet};
use super::file::{self, ConfigText, SaveError};
use super::record::Record;
use super::setup::Setup;
use super::{Config, Problems, edit};
use crate::model::setting::Value;

const RIG: &str = r#"# The bar.
version = 1

[[universe]]
id = 1      # as on the desk
artnet = "0:0:0"

[[bus]]
name = "wall"
kind = "spi3"
device = "/dev/spidev0.0"

[[chip]]
name = "a"
model = "lv52511"
bus = "wall"
address = 0x01

# Left of the door.
[[patch]]
universe = 1
slot = 1    # fixture 101
chip = "a"
count = 12

# Right of the door.
[[patch]]
universe = 1
# Moved for the tour.
slot = 13
chip = "a"
channel = "R5"
count = 12
"#;

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(5568),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn mistakes(text: &str) -> String {
    Config::parse(text).map(|_| ()).expect_err("it is refused").in_file("f")
}

/// [`RIG`] and more lines, given with `; ` between them.
fn with(lines: &str) -> String {
    format!("{RIG}{}\n", lines.replace("; ", "\n"))
}

#[test]
fn each_mistake_is_named_once_with_its_remedy() {
    let chip = "[[chip]]; name = 'b'; bus = 'wall'";
    let row =
        "[[chip]]; name = 'b'; bus = 'wall'; model = 'lv5239'; [[patch]]; universe = 1; chip = 'b'";
    let i2c = "[[bus]]; name = 'i'; kind = 'i2c'; device = 'sim'";
    let on_i2c = format!("{i2c}; [[chip]]; name = 'b'; bus = 'i'");
    let cases = [
        (
            "[[patch]]; universe = 1; slot = 90; chip = 'a'; channel = 24".to_owned(),
            "overlaps patch row 2 on channel B8",
        ),
        (format!("{chip}; model = 'lv5239'; address = 1"), "chip \"a\" already has address 1"),
        (format!("{chip}; model = 'lv5239'; address = 32"), "use 0 to 31"),
        (format!("{chip}; model = 'lv52511'; address = 0x40"), "use 0 to 55"),
        (format!("{chip}; model = 'lv5217'"), "put it on a bus of kind i2c"),
        (format!("{chip}; model = 'lv5251'"), "did you mean \"lv52511\""),
        (format!("{chip}; model = 'lv52511'; adress = 2"), "did you mean \"address\""),
        (
            format!("{chip}; model = 'lv52511'; pwm_period_ms = 2"),
            "unknown chip key \"pwm_period_ms\"",
        ),
        (format!("{chip}; model = 'lv52511'; current_ma = 20"), "needs resistor_ohms"),
        (
            format!("{chip}; model = 'lv52511'; current_ma = 30; resistor_ohms = 27000"),
            "allows 25.78 mA at most",
        ),
        (format!("{chip}; model = 'lv5239'; current_percent = 5"), "lowest current is 19.8 %"),
        (format!("{chip}; model = 'lv5239'; pwm_period_ms = 3"), "0.5, 1, 2, 4 or 8"),
        (format!("{on_i2c}; model = 'lv52511'; address = 48"), "use 0 to 47, or 0x40 to 0x6f"),
        (format!("{on_i2c}; model = 'pca9685'; address = 0x70"), "All Call"),
        (
            format!(
                "{on_i2c}; model = 'pca9685'; [[chip]]; name = 'c'; bus = 'i'; model = 'lv52511'; \
                 address = 0x40"
            ),
            "already has address",
        ),
        (
            format!(
                "{on_i2c}; model = 'lv5217'; [[chip]]; name = 'c'; bus = 'i'; model = 'lv5217'"
            ),
            "a bus of its own",
        ),
        (
            format!("{i2c}; clock_hz = 1000000; [[chip]]; name = 'b'; bus = 'i'; model = 'lv5217'"),
            "use 400000 or less",
        ),
        (
            format!("{i2c}; budget_ma = 100; [[chip]]; name = 'b'; bus = 'i'; model = 'pca9685'"),
            "add channel_ma",
        ),
        (
            format!("{row}; slot = 500; count = 24"),
            "slot 500 with 24 channels ends at 523, past 512",
        ),
        (format!("{row}; slot = 512; bits = 16"), "ends at 513"),
        (format!("{row}; slot = 0"), "slot cannot be 0: use a whole number from 1 to 512"),
        (format!("{row}; slot = 1; count = 25"), "use a count of 24 or less"),
        (format!("{row}; slot = 1; channel = 25"), "has no channel 25"),
        (format!("{row}; slot = 1; channel = 'é1'"), "has no channel"),
        (
            format!("{row}; slot = 500; count = 24; wrap = 510"),
            "runs on into universe 2, which does not exist",
        ),
        (
            format!("{row}; slot = 510; count = 2; bits = 16; wrap = 512"),
            "split between two universes",
        ),
        (format!("{row}; slot = 1; curve = 'gamma 99'"), "is not a curve"),
        (format!("{row}; slot = 1; count = 3; order = 'rrb'"), "is not a colour order"),
        (format!("{row}; slot = 1; count = 4; order = 'grb'"), "not whole pixels"),
        (format!("{row}; slot = 1; min = 9; max = 8"), "above max"),
        (format!("{row}; slot = '1'"), "1 to 512, without quotes"),
        (row.to_owned(), "this patch has no slot"),
        ("[[universe]]; id = 2; artnet = 0".to_owned(), "already has artnet = 0"),
        ("[[universe]]; id = 2; artnet = '0:16:0'".to_owned(), "up to \"127:15:15\""),
        ("[[universe]]; id = 2".to_owned(), "add artnet, sacn or both"),
        (
            "[[bus]]; name = 'x'; kind = 'spi2'; device = '/dev/spidev0.0'".to_owned(),
            "already uses /dev/spidev0.0",
        ),
        (
            "[[bus]]; name = 'x'; kind = 'onewire'; device = '/dev/gpiochip0'".to_owned(),
            "needs line",
        ),
        (
            "[[bus]]; name = \"x\\ny\"; kind = 'spi'; device = 'sim'".to_owned(),
            "control characters",
        ),
        ("[output]; deadline_ms = nan".to_owned(), "use a number from"),
        ("[output]; refresh_ms = 99999999999999999999".to_owned(), "refresh_ms cannot be"),
        ("[http]; listen = 'localhost'".to_owned(), "is not an IP address and a port"),
        ("[outptu]".to_owned(), "did you mean \"output\""),
        ("[[output]]".to_owned(), "write it as [output]"),
        ("label = 'open".to_owned(), "f:34: this is not valid TOML"),
    ];
    for (lines, expected) in cases {
        let found = mistakes(&with(&lines));
        assert!(found.contains(expected) && found.lines().count() == 1, "{lines}\ngave {found}");
    }
}

#[test]
fn one_mistake_hides_no_other() {
    let text = RIG
        .replace("kind = \"spi3\"", "kind = \"spi3\"\nclock_hz = 9000000\ncolour = 1")
        .replace("address = 0x01", "address = 99\ncurrent_ma = 5")
        .replace("slot = 13", "slot = 510")
        .replace("\"R5\"", "\"R4\"");
    let Err(Problems(found)) = Config::parse(&text) else { panic!("it is accepted") };
    let places: Vec<_> = found
        .iter()
        .map(|problem| (problem.line.unwrap(), problem.key.as_deref().unwrap()))
        .collect();
    let expected = [
        (11, "clock_hz"),
        (12, "colour"),
        (19, "address"),
        (20, "current_ma"),
        (33, "slot"),
        (35, "channel"),
    ];
    assert_eq!(places, expected);
}

#[test]
fn a_newer_format_and_a_file_past_the_limits_are_refused_at_once() {
    assert_eq!(
        mistakes("version = 2\nfuture = true"),
        "f:1: format version 2 is newer than this ledgate, which reads version 1: upgrade ledgate"
    );
    let universes: String =
        (1..=1025).map(|id| format!("[[universe]]\nid = {id}\nsacn = {id}\n")).collect();
    assert!(
        mistakes(&format!("version = 1\n{universes}"))
            .starts_with("f:3074: more than the limit of 1024")
    );
    assert!(mistakes(&"#".repeat((4 << 20) + 1)).contains("4 MiB"));
    assert!(mistakes(&format!("a = {}", "[".repeat(100_000))).contains("not valid TOML"));
    let strip = |n| {
        format!(
            "[[bus]]; name = '{n}'; kind = 'spi'; device = 'sim'; [[chip]]; name = '{n}'; bus = \
             '{n}'; model = 'apa102'; pixels = 16384; "
        )
    };
    assert!(mistakes(&with(&(0..30).map(strip).collect::<String>())).contains("1048576 channels"));
}

#[test]
fn a_missed_deadline_and_too_much_heat_are_warnings() {
    let hot = "[[chip]]; name = 'b'; bus = 'wall'; model = 'lv5239'; resistor_ohms = 30000; \
               output_volts = 2; [output]; deadline_ms = 0.1";
    let warnings: Vec<_> =
        Config::parse(&with(hot)).unwrap().warnings.iter().map(|w| w.message.clone()).collect();
    assert!(warnings[0].contains("misses the deadline of 0.1 ms"), "{warnings:?}");
    assert!(warnings[1].contains("dissipates 1.56 W, past its limit of 1.25 W"), "{warnings:?}");
    assert_eq!(Config::parse(RIG).unwrap().warnings, []);
}

#[test]
fn a_remedy_is_one_that_works_and_a_refused_list_is_shown() {
    let strip = "[[bus]]; name = 's'; kind = 'spi'; device = 'sim'; \
                 [[chip]]; name = 's'; bus = 's'; model = 'ws2812b'; pixels = 800";
    let warning = &Config::parse(&with(strip)).unwrap().warnings[0].message;
    assert!(warning.ends_with("split the strip over two buses"), "{warning}");
    let mistake = mistakes(&with("balance = [120, 100, 100]"));
    assert!(mistake.contains("balance cannot be [120, 100, 100]"), "{mistake}");
}

#[test]
fn a_form_is_shown_a_refused_list_without_its_brackets() {
    for (line, words) in [
        ("balance = [120, 100, 100]", "cannot be 120, 100, 100: use"),
        ("bits = []", "cannot be empty: use"),
        ("balance = '[1]'", "cannot be \"[1]\": use"),
    ] {
        let problems = Config::parse(&with(line)).unwrap_err().without_lines();
        let message = &problems.0[0].message;
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn too_much_current_and_a_device_of_another_kind_are_warnings() {
    let chip = "[[chip]]; name = 'b'; bus = 'wall'; model = 'lv52511'; resistor_ohms = 10000";
    let bus = "[[bus]]; name = 'x'; kind = 'i2c'; device = '/dev/spidev1.0'";
    for (lines, words) in [(chip, "69.6 mA at full, past its limit of 60"), (bus, "/dev/i2c-1")] {
        let warnings = Config::parse(&with(lines)).unwrap().warnings;
        assert!(warnings.len() == 1 && warnings[0].message.contains(words), "{warnings:?}");
    }
    assert_eq!(Config::parse(&with(&format!("{chip}; current_ma = 50"))).unwrap().warnings, []);
}

#[test]
fn a_key_of_another_bus_or_model_is_not_taken_for_a_misspelling() {
    let bus = "[[bus]]; name = 'x'; kind = 'spi3'; device = 'sim'; stby_line = 4";
    assert!(mistakes(&with(bus)).ends_with("\"stby_line\": it is only for i2c"));
    let chip = "[[chip]]; name = 'b'; bus = 'wall'; model = 'lv52511'; pwm_period_ms = 1";
    assert!(mistakes(&with(chip)).ends_with("\"pwm_period_ms\": it is only for lv5239"));
}

#[test]
fn a_file_saved_on_windows_reads_the_same() {
    let text = with("label = 'Büro €'").replace('\n', "\r\n");
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{text}").encode_utf16().flat_map(bytes).collect()
    };
    let forms: [Vec<u8>; 5] = [
        format!("\u{FEFF}{text}").into(),
        utf16("\u{FEFF}", u16::to_le_bytes),
        utf16("\u{FEFF}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(&text).0.into(),
    ];
    for (n, bytes) in forms.iter().enumerate() {
        let config = ConfigText::decode(bytes).unwrap().parse().unwrap();
        assert_eq!(
            (config.rows[1].label.as_str(), config.warnings.len()),
            ("Büro €", usize::from(n == 4))
        );
    }
}

#[test]
fn one_bad_byte_does_not_garble_a_file_of_utf_8() {
    let bytes = ["# Büro, Café\n".as_bytes(), b"# \xFF\n"].concat();
    assert!(ConfigText::decode(&bytes).unwrap_err().in_file("f").contains("line 2 is not UTF-8"));
}

fn edited(text: &str, change: impl FnOnce(&mut Setup)) -> String {
    let mut setup = Setup::parse(text).unwrap();
    change(&mut setup);
    edit::apply(text, &setup).unwrap()
}

fn rows(setup: &mut Setup) -> &mut Vec<Record> {
    setup.patch.as_mut().unwrap()
}

fn comments(text: &str) -> Vec<&str> {
    let mut comments: Vec<_> =
        text.lines().filter_map(|line| Some(line.split_once('#')?.1.trim())).collect();
    comments.sort_unstable();
    comments
}

/// [`RIG`] with the numbers that the first change of its patch saves.
fn numbered() -> String {
    RIG.replacen("count = 12\n", "count = 12\nnumber = 1\n", 1) + "number = 2\n"
}

#[test]
fn an_edit_changes_only_what_differs() {
    for text in [numbered(), numbered().replace('\n', "\r\n")] {
        assert_eq!(edited(&text, |_| ()), text);
        let moved =
            edited(&text, |setup| drop(rows(setup)[0].insert("slot".into(), Value::Integer(100))));
        assert_eq!(moved, text.replace("slot = 1 ", "slot = 100 "));
    }
}

#[test]
fn comments_follow_their_rows_and_outlive_them() {
    let swapped = edited(RIG, |setup| rows(setup).swap(0, 1));
    assert!(
        swapped.contains(
            "0x01\n\n# Right of the door.\n[[patch]]\nuniverse = 1\n# Moved for the tour.\nslot = \
             13"
        ),
        "{swapped}"
    );
    for count in [1, 2] {
        assert_eq!(comments(&edited(RIG, |setup| drop(rows(setup).drain(..count)))), comments(RIG));
    }
}

#[test]
fn tables_written_inline_or_dotted_can_be_edited() {
    let text = "version = 1\noutput.refresh_ms = 5 # slow\n# the desk\nuniverse = [\n  # first\n  \
                { id = 1, sacn = 1 },\n]\n";
    let changed = edited(text, |setup| {
        setup.output.as_mut().unwrap().insert("on_exit".into(), "hold".into());
        setup.universe_mut(1).unwrap().insert("artnet".into(), Value::Integer(4));
    });
    let config = Config::parse(&changed).unwrap();
    assert_eq!(
        (
            config.timing.hold_at_exit,
            config.universes[0].numbers.get(crate::input::Protocol::ArtNet)
        ),
        (true, Some(4))
    );
    assert_eq!(comments(&changed), comments(text));
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_series_of_edits_reads_back_and_keeps_every_comment(steps in prop::collection::vec((0..5u8, 0..9usize, 1..9i64), 1..8)) {
        let mut text = numbered();
        for (kind, place, number) in steps {
            let mut wanted = Setup::parse(&text).unwrap();
            let list = if place % 3 == 0 { wanted.universe.as_mut().unwrap() } else { rows(&mut wanted) };
            let (at, new) = (place % list.len().max(1), Record::from(["slot", "number"].map(|key| (key.into(), Value::Integer(number)))));
            match kind {
                _ if list.is_empty() => list.push(new),
                0 => list.insert(at, new),
                1 => drop(list.remove(at)),
                2 => list.rotate_left(at),
                3 => list[at] = new,
                _ => wanted.node = Some(new),
            }
            text = edit::apply(&text, &wanted).unwrap();
            prop_assert_eq!(Setup::parse(&text).unwrap(), wanted);
            prop_assert_eq!(comments(&text), comments(RIG));
        }
    }

    #[test]
    fn export_and_import_lose_nothing_and_export_no_formula(label in "[ '=+@\\-\t\r\n\",;|a1é\u{7F}\\\\]{1,8}", crlf: bool) {
        let base = if crlf { RIG.replace('\n', "\r\n") } else { RIG.to_owned() };
        let text = edited(&base, |setup| drop(rows(setup)[1].insert("label".into(), label.as_str().into())));
        let exported = csv::export(&Setup::parse(&text).unwrap().patch.unwrap());
        let mut reader = ::csv::Reader::from_reader(exported.as_bytes());
        for record in reader.records() {
            prop_assert!(record.unwrap().iter().all(|cell| !cell.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r'])));
        }
        let imported = Sheet::read(exported.as_bytes()).unwrap().apply(&base).unwrap();
        prop_assert_eq!(&Config::parse(&imported).unwrap().rows[1].label, &label);
        prop_assert_eq!(imported, text);
    }

    #[test]
    fn a_damaged_file_is_accepted_or_refused_with_a_place(cuts in prop::collection::vec((0..RIG.len(), 0..6usize, "[\\[\\]=\"'.,{}#\n0-9a-z-]{0,3}"), 1..4)) {
        let mut text = RIG.to_owned();
        for (at, length, insert) in cuts {
            text.replace_range(at.min(text.len())..(at + length).min(text.len()), &insert);
        }
        if let Err(Problems(found)) = Config::parse(&text) {
            prop_assert!(!found.is_empty() && found.iter().all(|problem| problem.line.is_some()), "{found:?}");
        }
    }
}

#[test]
fn sheets_are_read_however_a_spreadsheet_saves_them() {
    let expected = Sheet::read(
        "universe,slot,chip,count,label,invert\n1,7,a,3,\"Café, left\",true\n".as_bytes(),
    )
    .unwrap()
    .rows;
    let forms: [Vec<u8>; 5] = [
        "Remarks; universe; slot; chip; count; label; invert\nnew; 1; 7; a; 3; Café, left; 1"
            .into(),
        "\u{FEFF}Patch, final;;\r\n\r\nLabel;CHIP;Slot; Universe \
         ;Count;Invert;\r\n;;;;;;\r\nCafé, left;a;7;1;3,0;TRUE;\r\n"
            .into(),
        b"sep=;\nuniverse;slot;chip;count;label;invert\n1;7;a;3;Caf\xE9, left;yes\n\n".into(),
        "\u{FEFF}universe\tslot\tchip\tcount\tlabel\tinvert\r\n1\t7\ta\t3\tCafé, left\t1"
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        "universe,slot,chip,count,label,invert\r 1 , 7 , a ,3.0,\"Café, left\",True\r".into(),
    ];
    for bytes in forms {
        assert_eq!(Sheet::read(&bytes).unwrap().rows, expected);
    }
}

#[test]
fn a_bad_sheet_is_refused_with_its_own_line() {
    let refusal = |text: &str| {
        let sheet = Sheet::read(text.as_bytes())?;
        Config::parse(&sheet.apply(RIG)?).map(|_| ()).map_err(|problems| sheet.locate(problems))
    };
    for (text, expected) in [
        ("", "s: no header row"),
        ("universe,slot,chip,lable\n", "s:1: unknown column \"lable\": did you mean \"label\""),
        ("universe,slot\n1,1\n", "s:1: the header has no chip column"),
        (
            "Title\r\nuniverse,slot,chip\r\n\r\n1,1,a\r\n\r\n1,1.5,a\r\n",
            "s:6: slot cannot be \"1.5\"",
        ),
        (
            "universe,slot,chip,label\n1,1,a,left, high\n",
            "s:2: column 5 has a value and no heading",
        ),
        (
            "universe,slot,chip,label\n1,1,a,\"left\n1,2,a,x\n",
            "s:2: a quotation mark is opened and never closed",
        ),
        ("PK\x03\x04", "save the sheet as CSV"),
    ] {
        let found = refusal(text).unwrap_err().in_file("s");
        assert!(found.contains(expected), "{found}");
    }
}

#[test]
fn saving_keeps_the_previous_version_the_mode_and_a_link() {
    use std::fs;
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let (real, link) = (folder.path().join("real.toml"), folder.path().join("link.toml"));
    fs::write(&real, "old").unwrap();
    fs::set_permissions(&real, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&real, &link).unwrap();
    file::save(&link, Some(&ConfigText::new("old".into())), "new").unwrap();
    assert!(matches!(
        file::save(&link, Some(&ConfigText::new("old".into())), "newer"),
        Err(SaveError::Changed)
    ));
    assert_eq!(fs::read_to_string(&real).unwrap(), "new");
    assert_eq!(fs::read_to_string(folder.path().join("real.toml.bak")).unwrap(), "old");
    assert_eq!(fs::metadata(&real).unwrap().permissions().mode() & 0o777, 0o640);
    assert!(link.is_symlink());
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 3, "no temporary file is left");
}

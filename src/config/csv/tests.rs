use super::Sheet;
use crate::model::setting::Value;

const HEADER: &str = "universe,slot,chip,channel,count,label";

#[test]
fn rows_that_would_be_lost_are_refused_with_their_line() {
    for (text, expected) in [
        (
            format!("{HEADER}\n1,1,a,1,3,Bar\n1,4,a,4,3,\"\n1,7,a,7,3,\"\n1,9,a,9,3,x\n"),
            "s:3: a ditto",
        ),
        (
            "universe,label,slot,chip\r\n1,Bar,1,a\r\n1,\",2,a\r\n1,\",3,a\r\n".into(),
            "s:3: a ditto",
        ),
        (
            format!("universe,slot,chip\n1,1,a\n\n{HEADER}\n2,1,b,1,3,x\n"),
            "s:4: this is a second header",
        ),
        (format!("{HEADER}\n2,1,b,1,3,x\nChip,Slot,Universe\n"), "s:3: this is a second header"),
        (
            format!("1,1,a,1,3,x\n1,4,a,4,3,y\n{HEADER}\n"),
            "s:1: 2 rows stand above the header at line 3",
        ),
        (format!("Title\n1,1,a\n{HEADER}\n1,2,a\n"), "s:2: this row stands above"),
        (format!("{HEADER}{}", "\n1,,".repeat(70_000)), "s:65538: from here on"),
    ] {
        let found = Sheet::read(text.as_bytes()).unwrap_err().in_file("s");
        assert!(found.starts_with(expected), "{found}");
    }
}

#[test]
fn other_lines_that_look_like_rows_are_named() {
    for (text, line) in [
        (format!("2;1;b\n{HEADER}\n1,1,a\n"), 1),
        (format!("{HEADER}\n1,1,a,1,3,\"12 inch\n1,4,a,4,3,14\"\n"), 2),
        (format!("{HEADER},Notes\n1,1,a\n,,,,,,to do\n"), 3),
    ] {
        let sheet = Sheet::read(text.as_bytes()).unwrap();
        assert_eq!(sheet.rows.len(), 1, "{text}");
        assert_eq!(sheet.warnings.last().unwrap().line, Some(line), "{text}");
    }
}

#[test]
fn a_title_a_repeated_header_and_a_label_of_two_lines_lose_nothing() {
    let text = format!("Bar, 2026\n{HEADER}\n1,1,a,1,3,\"Left\nhigh\"\n{HEADER}\n1,4,a\n");
    let sheet = Sheet::read(text.as_bytes()).unwrap();
    assert_eq!((sheet.rows.len(), sheet.warnings), (2, vec![]));
}

#[test]
fn booleans_are_read_in_a_spreadsheet_s_own_language() {
    for (yes, no) in [("WAHR", "FALSCH"), ("VRAI", "FAUX"), ("Ja", "Nein"), ("oui", "non")] {
        let text = format!("universe;slot;chip;invert;reverse\n1;1;a;{yes};{no}\n");
        let row = &Sheet::read(text.as_bytes()).unwrap().rows[0];
        assert_eq!(row.get("invert"), Some(&Value::Flag(true)));
        assert_eq!(row.get("reverse"), Some(&Value::Flag(false)));
    }
}

#[test]
fn a_column_of_the_user_s_own_is_left_out_and_a_slip_is_refused() {
    let read = |heading: &str, cell: &str| {
        Sheet::read(format!("universe,slot,chip,{heading}\n1,1,a,{cell}\n").as_bytes())
    };
    for (heading, cell) in [("Current", "20 mA"), ("Mains", "2"), ("Main", "L1"), ("Cable", "7")] {
        let warnings = read(heading, cell).unwrap().warnings;
        assert!(warnings.len() == 1 && warnings[0].message.contains(heading), "{warnings:?}");
    }
    for (heading, cell) in [("Chan", "4"), ("Channels", "4"), ("Inverted", "yes"), ("cruve", "x")] {
        assert!(
            read(heading, cell).unwrap_err().in_file("s").contains("did you mean"),
            "{heading}"
        );
    }
}

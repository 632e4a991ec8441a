//! A configuration's text. One that is valid must still be so after an edit. `config/` has seeds.
#![no_main]

use ledgate::unstable::{Config, Setup, edit};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    if Config::parse(&text).is_err() {
        return;
    }
    let mut setup = Setup::parse(&text).unwrap();
    assert_eq!(edit::apply(&text, &setup).unwrap().lines().count(), text.lines().count());
    setup.node.get_or_insert_default().insert("name".to_owned(), "Edited".into());
    setup.universe.get_or_insert_default().reverse();
    setup.patch.get_or_insert_default().reverse();
    let edited = edit::apply(&text, &setup).unwrap();
    assert_eq!(Config::parse(&edited).unwrap().node_name.as_deref(), Some("Edited"));
});

//! A patch sheet, imported into a rig and exported again.
#![no_main]

use ledgate::unstable::{Config, csv};

const RIG: &str = include_str!("../../../config/fixtures.toml");

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(sheet) = csv::Sheet::read(bytes) else { return };
    let Ok(text) = sheet.apply(RIG) else { return };
    match Config::parse(&text) {
        Ok(_) if sheet.rows.is_empty() => {}
        Ok(_) => {
            let again = csv::Sheet::read(csv::export(&sheet.rows).as_bytes()).unwrap();
            assert_eq!(again.rows.len(), sheet.rows.len());
        }
        Err(problems) => drop(sheet.locate(problems)),
    }
});

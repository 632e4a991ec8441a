//! A show's file, checked as an upload is and then played out of order. `tests/shows/` has seeds.
#![no_main]

use std::cell::Cell;
use std::io::Cursor;

use ledgate::unstable::FseqReader;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(mut reader) = FseqReader::open(Cursor::new(bytes)) else { return };
    // A small file may hold very many frames.
    let checked = Cell::new(0);
    drop(reader.check(|| checked.replace(checked.get() + 1) < 64));
    for frame in [11, 0, 39] {
        drop(reader.read_frame(frame % reader.header.frames, &mut [0; 1000]));
    }
});

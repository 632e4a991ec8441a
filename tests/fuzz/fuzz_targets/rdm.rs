//! The Art-Net packets that carry RDM, through the responders to the changed file.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| ledgate::unstable::play_rdm(bytes));

//! Every protocol's datagrams on the same universes, and the time between them.
#![no_main]

use ledgate::unstable::Protocol;
use ledgate_fuzz::{script, write_seeds};

const PROTOCOLS: &[Protocol] = &Protocol::ALL;

libfuzzer_sys::fuzz_target!(init: write_seeds("both", PROTOCOLS), |bytes: &[u8]| {
    script::play(PROTOCOLS, bytes);
});

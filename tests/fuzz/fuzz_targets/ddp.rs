//! DDP datagrams, and the time between them.
#![no_main]

use ledgate::unstable::Protocol;
use ledgate_fuzz::{script, write_seeds};

const PROTOCOLS: &[Protocol] = &[Protocol::Ddp];

libfuzzer_sys::fuzz_target!(init: write_seeds("ddp", PROTOCOLS), |bytes: &[u8]| {
    script::play(PROTOCOLS, bytes);
});

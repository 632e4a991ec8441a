//! Art-Net datagrams, and the time between them.
#![no_main]

use ledgate::unstable::Protocol;
use ledgate_fuzz::{script, write_seeds};

const PROTOCOLS: &[Protocol] = &[Protocol::ArtNet];

libfuzzer_sys::fuzz_target!(init: write_seeds("artnet", PROTOCOLS), |bytes: &[u8]| {
    script::play(PROTOCOLS, bytes);
});

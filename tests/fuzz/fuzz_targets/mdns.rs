//! A multicast DNS packet, through the responder to its answers.
#![no_main]

use ledgate::unstable::mdns;

libfuzzer_sys::fuzz_target!(init: ledgate_fuzz::save_seeds("mdns", mdns::seeds()), |bytes: &[u8]| {
    mdns::play(bytes);
});

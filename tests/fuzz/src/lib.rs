//! What the fuzz targets share, with each other and with the gateway's seeded tests.

#[path = "../../gateway/packets.rs"]
mod packets;
#[path = "../../../src/merge/tests/script.rs"]
pub mod script;

use std::fs;
use std::path::Path;

use fastrand::Rng;
use ledgate::unstable::{About, Arrival, Config, Pipeline, Protocol, Reception, artnet};

/// Writes well-formed scripts into a target's corpus.
pub fn write_seeds(target: &str, protocols: &[Protocol]) {
    let compose =
        |steps| script::compose(protocols, steps, &mut Rng::with_seed(steps.into()), |_, _| {});
    save_seeds(target, (1..=40).map(compose).collect());
}

/// Writes inputs into a target's corpus, for the fuzzer to start from.
pub fn save_seeds(target: &str, seeds: Vec<Vec<u8>>) {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(target);
    fs::create_dir_all(&corpus).expect("cannot make the corpus folder");
    for (number, seed) in seeds.into_iter().enumerate() {
        fs::write(corpus.join(format!("seed-{number}")), seed).expect("cannot write a seed");
    }
}

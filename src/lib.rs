//! ledgate turns Art-Net, sACN and DDP from lighting consoles into light, through LED driver chips
//! on a Linux board's SPI, I2C, GPIO and PWM devices.
//!
//! Programs use it through its command line and its HTTP API. The library has one public item,
//! [`main`]; `docs/architecture.md` describes what is inside.

#![forbid(unsafe_code)]

mod admin;
mod cli;
mod config;
mod console;
mod control;
mod engine;
mod gateway;
mod hardware;
mod host;
mod input;
mod merge;
mod model;
mod observe;
mod output;
#[cfg(test)]
#[path = "../tests/gateway/packets.rs"]
mod packets;
mod patch;
mod player;

/// Runs the `ledgate` command with the process's arguments, and returns its exit status.
pub fn main() -> std::process::ExitCode {
    cli::main()
}

/// The inner parts that the benchmarks and fuzz targets need. They change without notice.
#[cfg(feature = "unstable")]
#[doc(hidden)]
pub mod unstable {
    pub use crate::admin::mdns::fuzz as mdns;
    pub use crate::config::setup::Setup;
    pub use crate::config::{Config, csv, edit};
    pub use crate::console::rdm::fuzz::play as play_rdm;
    pub use crate::engine::pipeline::{Pipeline, Reception};
    pub use crate::hardware::burst::{Batch, Cost};
    pub use crate::hardware::bus::{Fault, Line, Link, Port, Wiring};
    pub use crate::hardware::chip::Shadow;
    pub use crate::input::arrival::Arrival;
    pub use crate::input::description::About;
    pub use crate::input::event::Event;
    pub use crate::input::{Protocol, artnet, sacn};
    pub use crate::merge::Merger;
    pub use crate::player::fseq::Reader as FseqReader;
}

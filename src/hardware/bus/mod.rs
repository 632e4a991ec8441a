//! Framing and cost for each kind of bus, and the Linux devices behind them.

mod claim;
mod controller;
mod fault;
mod i2c;
mod kind;
mod link;
mod linux;
mod message;
mod onewire;
mod port;
mod pwm;
mod registers;
mod spi;
pub mod sysfs;
#[cfg(test)]
mod tests;
mod wiring;

pub use claim::{Claim, lock_claims, resolve};
pub use controller::{Finding, SpiController};
pub use fault::Fault;
pub use kind::{BusKind, Device};
pub use link::Link;
pub use linux::Linux;
pub use port::Port;
pub use registers::Registers;
pub use spi::frame_too_long;
pub use wiring::{Line, Pwm, SIM, Wiring};

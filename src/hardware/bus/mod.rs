//! Framing and cost for each kind of bus, and the Linux devices behind them.

mod board;
mod claim;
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

#[cfg(test)]
pub use board::made_up;
pub use board::{Board, Controller, CoreClock, Dma, HostDevice, Steadiness};
pub use claim::{Claim, lock_claims, refuse_flash, resolve};
pub use fault::Fault;
pub use kind::{BusKind, Device};
pub use link::Link;
pub use linux::Linux;
pub use port::Port;
pub use registers::Registers;
pub use spi::refuse_long_frame;
pub use wiring::{Line, Pwm, SIM, Wiring};

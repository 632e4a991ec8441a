//! The LED chips and the buses that reach them, real and virtual.

pub mod burst;
pub mod bus;
pub mod chip;
pub mod findings;
pub mod power;
pub mod rig;
pub mod sim;

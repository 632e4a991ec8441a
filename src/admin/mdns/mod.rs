//! Announces the page by multicast DNS over IPv4, so that it opens at NAME.local.
//!
//! `simple-dns` reads and writes the packets. The responder is our own, because the `mdns-sd` crate
//! would add about 700 KiB to what is resident, a thread, and an unbounded cache of other hosts. Our
//! responder keeps nothing that it hears, and wakes only for a packet.

mod announcer;
mod answers;
mod claim;
#[cfg(any(test, feature = "unstable"))]
pub mod fuzz;
mod page;
mod reading;
mod records;
mod responder;
mod service;
#[cfg(test)]
mod tests;

pub use service::Service;

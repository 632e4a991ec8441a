//! Announces the page by multicast DNS over IPv4, so that it opens at NAME.local.
//!
//! The `mdns-sd` crate would add about 700 KiB to what is resident, a thread, and a cache of other
//! hosts without a limit. This keeps nothing that it hears, and wakes only for a packet.

mod announcer;
mod page;
mod responder;
mod service;
#[cfg(test)]
mod tests;
mod wire;

pub use service::Service;

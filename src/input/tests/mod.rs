//! Bytes on the wire, and the choice of interfaces.

mod interfaces;
mod parsers;

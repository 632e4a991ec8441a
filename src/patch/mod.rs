//! The patch. Each row is a fixture: which slots drive which channels, and through what curve.

mod curve;
#[allow(dead_code)]
mod layout;
#[allow(dead_code)]
mod pixel;
#[allow(dead_code, reason = "the exports are about to use the rest")]
mod row;
mod run;
mod table;
#[cfg(test)]
mod tests;

pub use curve::Shape;
pub use layout::{Corner, Layout, Matrix};
#[allow(unused_imports)]
pub use pixel::{Colour, Drive, Letters, Pixel, White};
pub use row::{Row, Span};
pub use table::Table;

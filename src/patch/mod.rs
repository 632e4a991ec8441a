//! The patch. Each row is a fixture: which slots drive which channels, and through what curve.

mod curve;
#[allow(dead_code)]
mod layout;
#[allow(dead_code)]
mod pixel;
#[allow(dead_code)]
mod row;
mod run;
mod table;
#[cfg(test)]
mod tests;

pub use curve::Shape;
pub use layout::{Corner, Layout, Matrix, Place};
#[allow(unused_imports)]
pub use pixel::{Colour, Drive, Letters, Pixel, White};
pub use row::{Part, Row, Span};
pub use table::Table;

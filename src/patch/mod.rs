//! The patch. Each row is a fixture: which slots drive which channels, and through what curve.

mod curve;
mod extent;
mod function;
mod layout;
mod names;
mod pixel;
mod row;
mod run;
mod shares;
mod table;
#[cfg(test)]
mod tests;

pub use curve::Shape;
pub use extent::{Extent, SlotAddress};
pub use function::Function;
pub use layout::{Corner, Layout, Matrix, Panels, Place, RowEnd, Size, Way};
pub use names::Lights;
pub use pixel::{Colour, Drive, Letters, Pixel, White, mix_white};
pub use row::{Part, Row, Span};
pub use shares::find_shares;
pub use table::Table;

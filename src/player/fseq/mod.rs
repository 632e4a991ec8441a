//! FSEQ, the show files of xLights and FPP. Versions 1 and 2 are read: plain, zstd and zlib, and
//! sparse. Version 2.0 with zstd is written.

mod header;
mod reader;
#[cfg(test)]
mod tests;
mod writer;

pub use header::Header;
pub use reader::Reader;
pub use writer::Writer;

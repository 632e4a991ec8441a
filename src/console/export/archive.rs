//! Zip files. Nothing is compressed or dated, so the same patch always gives the same bytes.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

pub struct Archive(ZipWriter<Cursor<Vec<u8>>>);

impl Archive {
    pub fn new() -> Self {
        Self(ZipWriter::new(Cursor::default()))
    }

    pub fn add(&mut self, name: &str, bytes: &[u8]) {
        let options = SimpleFileOptions::DEFAULT.compression_method(CompressionMethod::Stored);
        self.0.start_file(name, options).expect("each file has a name of its own");
        self.0.write_all(bytes).expect("it goes into memory");
    }

    pub fn finish(self) -> Vec<u8> {
        self.0.finish().expect("it goes into memory").into_inner()
    }
}

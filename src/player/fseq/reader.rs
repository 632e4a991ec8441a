//! Decodes the frames of an FSEQ file, in memory that does not depend on its length.

use std::io::{self, BufReader, Read, Seek, SeekFrom, Take};
use std::panic::{AssertUnwindSafe, catch_unwind};

use flate2::bufread::ZlibDecoder;
use ruzstd::decoding::{FrameDecoder, StreamingDecoder};

use super::header::{Compression, Header};

/// The most that a zstd block may ask its decoder to remember. xLights and FPP ask for 1 or 2 MiB.
const MAX_WINDOW: u64 = 8 << 20;

type BlockBytes<F> = BufReader<Take<F>>;

enum Stream<F: Read> {
    Plain(BlockBytes<F>),
    Zstd(Box<StreamingDecoder<BlockBytes<F>, FrameDecoder>>),
    Zlib(ZlibDecoder<BlockBytes<F>>),
}

impl<F: Read> Read for Stream<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Plain(stream) => stream.read(buffer),
            Self::Zstd(stream) => stream.read(buffer),
            Self::Zlib(stream) => stream.read(buffer),
        }
    }
}

struct OpenBlock<F: Read> {
    stream: Stream<F>,
    /// The frame that the stream gives next, and the one after its last.
    next: u32,
    end: u32,
}

/// `F` is a handle that is cheap to clone, such as `&File`. Each block seeks before it reads.
pub struct Reader<F: Read> {
    pub header: Header,
    file: F,
    block: Option<OpenBlock<F>>,
    frame: Vec<u8>,
}

impl<F: Read + Seek + Clone> Reader<F> {
    /// Every error is the cause, in words that follow "the file cannot be played:".
    pub fn open(mut file: F) -> Result<Self, String> {
        let header = Header::read(&mut file)?;
        let frame = vec![0; header.stored_channels];
        Ok(Self { header, file, block: None, frame })
    }

    /// Decodes a frame into `channels`. The next frame in the file is the quickest to reach.
    pub fn read_frame(&mut self, number: u32, channels: &mut [u8]) -> Result<(), String> {
        self.guarded(number, |reader| reader.decode(number))?;
        self.header.spread(&self.frame, channels);
        Ok(())
    }

    /// Decodes every frame and checks the checksums, for as long as `goes_on` is true.
    pub fn check(&mut self, goes_on: impl Fn() -> bool) -> Result<(), String> {
        for number in (0..self.header.frames).take_while(|_| goes_on()) {
            self.guarded(number, |reader| {
                reader.decode(number)?;
                reader.block.take_if(|block| block.next == block.end).map_or(Ok(()), check_end)
            })?;
        }
        Ok(())
    }

    /// A damaged file must not end the gateway, even if it finds a fault in a decoder.
    fn guarded(
        &mut self,
        number: u32,
        work: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> Result<(), String> {
        let result = catch_unwind(AssertUnwindSafe(|| work(self)));
        result.unwrap_or_else(|_| Err(io::Error::other("its decoder gave up"))).map_err(|error| {
            self.block = None;
            let cause = match error.kind() {
                io::ErrorKind::UnexpectedEof => "its data ends too soon".to_owned(),
                _ => error.to_string(),
            };
            format!("it is damaged at frame {} of {}: {cause}", number + 1, self.header.frames)
        })
    }

    fn decode(&mut self, number: u32) -> io::Result<()> {
        let open = self.block.take().filter(|block| (block.next..block.end).contains(&number));
        let mut block = open.map_or_else(|| self.open_block(number), Ok)?;
        while block.next <= number {
            block.stream.read_exact(&mut self.frame)?;
            block.next += 1;
        }
        self.block = Some(block);
        Ok(())
    }

    fn open_block(&self, number: u32) -> io::Result<OpenBlock<F>> {
        let Header { blocks, compression, stored_channels, .. } = &self.header;
        let block = blocks.iter().find(|block| block.frames.contains(&number));
        let block = block.ok_or(io::ErrorKind::UnexpectedEof)?;
        let next = if *compression == Compression::None { number } else { block.frames.start };
        let start =
            block.bytes.start + u64::from(next - block.frames.start) * *stored_channels as u64;
        let mut file = self.file.clone();
        file.seek(SeekFrom::Start(start))?;
        let bytes = BufReader::with_capacity(64 << 10, file.take(block.bytes.end - start));
        let stream = match compression {
            Compression::None => Stream::Plain(bytes),
            Compression::Zlib => Stream::Zlib(ZlibDecoder::new(bytes)),
            Compression::Zstd => {
                let decoder = StreamingDecoder::new_with_max_window_size(bytes, MAX_WINDOW);
                Stream::Zstd(Box::new(decoder.map_err(io::Error::other)?))
            }
        };
        Ok(OpenBlock { stream, next, end: block.frames.end })
    }
}

/// Reads past a block's last frame, because that is where its checksum is.
fn check_end<F: Read>(mut block: OpenBlock<F>) -> io::Result<()> {
    let has_more = block.stream.read(&mut [0])? > 0;
    if let Stream::Zstd(stream) = &block.stream
        && let Some(written) = stream.decoder.get_checksum_from_data()
        && !has_more
        && stream.decoder.get_calculated_checksum() != Some(written)
    {
        return Err(io::Error::other("a block does not match its checksum"));
    }
    Ok(())
}

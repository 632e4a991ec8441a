//! The samples were made by FPP's writer: 40 frames of 25 ms, with 600 channels.

use std::io::{self, Cursor};

use super::{Reader, Writer};

const SAMPLES: [(&str, &[u8]); 4] = [
    ("v1", include_bytes!("../../../tests/shows/v1.fseq")),
    ("zlib", include_bytes!("../../../tests/shows/v2-zlib.fseq")),
    ("zstd", include_bytes!("../../../tests/shows/v2-zstd.fseq")),
    ("sparse", include_bytes!("../../../tests/shows/v2-zstd-sparse.fseq")),
];

fn level(frame: u32, channel: usize) -> u8 {
    ((channel + 7 * frame as usize) % 251) as u8
}

fn check(bytes: &[u8]) -> Result<(), String> {
    Reader::open(Cursor::new(bytes))?.check(|| true)
}

#[test]
fn every_kind_of_file_gives_its_frames_in_any_order() {
    for (name, bytes) in SAMPLES {
        assert_eq!(check(bytes), Ok(()), "{name}");
        let mut reader = Reader::open(Cursor::new(bytes)).unwrap();
        assert_eq!((reader.header.frames, reader.header.step.as_millis()), (40, 25));
        let is_stored = |c| name != "sparse" || (6..30).contains(&c) || (510..522).contains(&c);
        for frame in (0..40).chain([0, 39, 12, 11, 11]) {
            let mut channels = [0; 515];
            reader.read_frame(frame, &mut channels).unwrap();
            let expected = |channel| if is_stored(channel) { level(frame, channel) } else { 0 };
            assert_eq!(channels, std::array::from_fn(expected), "{name}, frame {frame}");
        }
    }
}

#[test]
fn a_file_that_is_cut_off_is_refused_and_a_damaged_one_never_panics() {
    let mut random = fastrand::Rng::with_seed(1);
    for (name, bytes) in SAMPLES {
        for length in (4..bytes.len()).step_by(bytes.len() / 100) {
            assert!(check(&bytes[..length]).unwrap_err().contains("cut off"), "{name}, {length}");
        }
        let mut refused = 0;
        for _ in 0..200 {
            let mut damaged = bytes.to_vec();
            damaged[random.usize(..100)] = random.u8(..);
            damaged[random.usize(..bytes.len())] = random.u8(..);
            refused += usize::from(check(&damaged).is_err());
        }
        assert!(refused > 10, "{name}");
    }
    assert_eq!(check(b"<html>"), Err("it is not an FSEQ file".to_owned()));
}

/// Writes up to `frames` frames onto a disk with this much room, and returns the file.
fn record(frames: u32, room: u64) -> (Vec<u8>, io::Result<()>) {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut writer = Writer::create(file.reopen().unwrap(), 600, 25).unwrap();
    let mut numbers = 0..frames;
    let next_frame = |frame: &mut [u8]| {
        let Some(number) = numbers.next() else { return false };
        (0..600).for_each(|channel| frame[channel] = level(number, channel));
        true
    };
    let has_room = |end| if end <= room { Ok(()) } else { Err(io::ErrorKind::StorageFull.into()) };
    let result = writer.write_all(next_frame, has_room);
    (std::fs::read(file.path()).unwrap(), result)
}

/// Checks every level, and returns the number of frames.
fn frames_in(bytes: &[u8]) -> u32 {
    assert_eq!(check(bytes), Ok(()));
    let mut reader = Reader::open(Cursor::new(bytes)).unwrap();
    for frame in 0..reader.header.frames {
        let mut channels = [0; 600];
        reader.read_frame(frame, &mut channels).unwrap();
        assert_eq!(channels, std::array::from_fn(|channel| level(frame, channel)));
    }
    reader.header.frames
}

#[test]
fn what_is_written_reads_back_and_a_full_disk_leaves_the_whole_blocks() {
    for frames in [1, 40, 41, 200] {
        assert_eq!(frames_in(&record(frames, u64::MAX).0), frames);
    }
    let (mut whole, _) = record(200, u64::MAX);
    let (kept, result) = record(200, whole.len() as u64 - 1);
    assert!(result.is_err());
    assert_eq!(frames_in(&kept), 40 + 41 + 42 + 43);

    let last = whole.len() - 1;
    whole[last] ^= 1;
    assert!(check(&whole).unwrap_err().contains("checksum"));
}

//! Turns a file's bytes into text, however an editor or a spreadsheet saved it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The largest file or request body that is read.
pub const MAX_BYTES: usize = 4 << 20;
pub const TOO_LARGE: &str =
    "it is larger than the limit of 4 MiB: split the rig over several gateways";

#[derive(Debug, Clone)]
pub struct Decoded {
    pub text: String,
    /// The first line that is not UTF-8, if the text had to be taken for Windows-1252.
    pub guessed_at: Option<usize>,
}

pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_BYTES { Err(io::Error::other(TOO_LARGE)) } else { Ok(bytes) }
}

pub fn decode(bytes: &[u8]) -> Result<Decoded, String> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        return Err("it is a workbook or an archive, not text: save the sheet as CSV".to_owned());
    }
    let (encoding, guessed_at) = match (marked_encoding(bytes), str::from_utf8(bytes)) {
        (Some(encoding), _) => (encoding, None),
        (None, Ok(_)) => (UTF_8, None),
        (None, Err(error)) => {
            let before = &bytes[..error.valid_up_to()];
            let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
            if is_mostly_utf8(bytes) {
                return Err(format!("line {line} is not UTF-8, though others are: type it again"));
            }
            (WINDOWS_1252, Some(line))
        }
    };
    let Some(text) = encoding.decode_without_bom_handling_and_without_replacement(bytes) else {
        return Err(format!("it is not valid {}: save it as UTF-8", encoding.name()));
    };
    let text = text.trim_start_matches('\u{FEFF}');
    if text.starts_with('\0') {
        let causes = "a power cut has damaged it, or it is UTF-32";
        return Err(format!(
            "it starts with zero bytes, so {causes}: restore it, or save it as UTF-8"
        ));
    }
    Ok(Decoded { text: text.to_owned(), guessed_at })
}

/// The encoding that the first bytes give away.
fn marked_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return Some(encoding);
    }
    // Without a mark, UTF-16 has a zero beside its first ASCII character.
    match bytes {
        [1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// Windows-1252 text is hardly ever valid UTF-8 by chance. So a file that is mostly UTF-8 is a
/// damaged UTF-8 file.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let mut valid = 0;
    let mut invalid = 0;
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|character| !character.is_ascii()).count();
        invalid += usize::from(!chunk.invalid().is_empty());
    }
    valid > invalid
}

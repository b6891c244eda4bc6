//! Bytes to text, in the forms that editors save: UTF-8, UTF-16 and Windows-1252, with any line
//! ends.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use super::{Diagnostic, limits};

#[derive(Debug, PartialEq, Eq)]
pub struct Decoded {
    /// Its lines end in `\n`, and it has no byte-order mark.
    pub text: String,
    /// The bytes were not Unicode, and some were read as Windows-1252.
    pub legacy: bool,
}

/// Reads a file, or standard input for `-`, and stops at the size limit.
pub fn read(path: &Path) -> Result<Vec<u8>, Diagnostic> {
    let stdin = path == Path::new("-");
    let bytes = if stdin { bounded(io::stdin()) } else { File::open(path).and_then(bounded) };
    let why = match bytes {
        Ok(bytes) if bytes.len() <= limits::SOURCE_BYTES => return Ok(bytes),
        Ok(_) => too_large(),
        Err(_) if path.is_dir() => "it is a folder, not a file".into(),
        Err(error) if error.kind() == ErrorKind::NotFound => "there is no such file".into(),
        Err(error) => error.to_string(),
    };
    let name = if stdin { "standard input".into() } else { format!("`{}`", path.display()) };
    Err(Diagnostic::general(format!("cannot read {name}: {why}")))
}

fn bounded(input: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(8 << 10);
    input.take(limits::SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub(super) fn too_large() -> String {
    format!("it is larger than the limit of {} MiB", limits::SOURCE_BYTES >> 20)
}

/// The error is a clause about the file, such as "it is a binary file, not text".
pub fn decode(bytes: &[u8]) -> Result<Decoded, String> {
    let (mut text, legacy) = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err("it is UTF-32; save it as UTF-8".into());
        }
        [0xef, 0xbb, 0xbf, rest @ ..] => narrow(rest),
        [0xff, 0xfe, rest @ ..] => (wide(rest, u16::from_le_bytes)?, false),
        [0xfe, 0xff, rest @ ..] => (wide(rest, u16::from_be_bytes)?, false),
        _ if !bytes.contains(&0) => narrow(bytes),
        // Without a mark, UTF-16 shows in the zero halves of its ASCII characters.
        _ => {
            let zeros = |from| bytes.iter().skip(from).step_by(2).filter(|&&b| b == 0).count();
            let (even, odd) = (zeros(0), zeros(1));
            if even.abs_diff(odd) * 8 < bytes.len() {
                return Err(BINARY.into());
            }
            let unit = if odd > even { u16::from_le_bytes } else { u16::from_be_bytes };
            (wide(bytes, unit).map_err(|_| BINARY)?, false)
        }
    };
    // Old DOS editors end a file with Ctrl-Z.
    if text.ends_with('\x1a') {
        text.pop();
    }
    if is_binary(&text) {
        return Err(BINARY.into());
    }
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(Decoded { text, legacy })
}

const BINARY: &str = "it is a binary file, not text";

/// Text may have the odd control character in a string, but no NUL, and not one in every few bytes.
fn is_binary(text: &str) -> bool {
    let controls = text.bytes().filter(|byte| matches!(byte, 0..=8 | 14..=26 | 28..=31)).count();
    controls > 0 && (text.contains('\0') || controls > 2 + text.len() / 32)
}

/// UTF-8, with every byte that is not valid there read as Windows-1252, since pasting mixes the
/// two.
fn narrow(bytes: &[u8]) -> (String, bool) {
    if let Ok(text) = str::from_utf8(bytes) {
        return (text.into(), false);
    }
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|&byte| windows_1252(byte)));
    }
    (text, true)
}

/// Windows-1252 is Latin-1 but for the 32 codes from 0x80.
fn windows_1252(byte: u8) -> char {
    const HIGH: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";
    let high = (0x80..0xa0).contains(&byte).then(|| HIGH.chars().nth(usize::from(byte - 0x80)));
    high.flatten().unwrap_or(char::from(byte))
}

fn wide(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, rest) = bytes.as_chunks();
    let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    text.ok()
        .filter(|_| rest.is_empty())
        .ok_or_else(|| "it is damaged UTF-16; save it as UTF-8".into())
}

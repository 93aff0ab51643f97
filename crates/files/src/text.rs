//! The one place where bytes become text, for matrices and problem files alike.

use std::path::Path;

use crate::fault::{Fault, FileError};
use crate::positioned::{open_regular, read_whole};

/// Decoded text with `\n` line ends and no byte-order mark.
#[derive(Debug)]
pub struct Text {
    /// Bytes of a legacy code page appear as U+FFFD: which page it was cannot be known.
    pub content: String,
    has_undecoded_bytes: bool,
}

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    Utf16(fn([u8; 2]) -> u16),
    Utf32(fn([u8; 4]) -> u32),
}

/// Reads a TOML file of at most `max_bytes`. A legacy code page is tolerated in comments only.
pub fn read_toml(path: &Path, max_bytes: u64) -> Result<String, FileError> {
    let bytes =
        open_regular(path).and_then(|file| read_whole(&file, max_bytes, "use a smaller file"));
    let text = bytes.and_then(|bytes| decode(&bytes));
    text.and_then(Text::into_toml).map_err(|fault| fault.in_file(path))
}

/// Decodes UTF-8, UTF-16 with or without a byte-order mark, and UTF-32 with one.
pub fn decode(bytes: &[u8]) -> Result<Text, Fault> {
    let (encoding, body) = detect(bytes);
    let content = match encoding {
        Encoding::Utf8 => Some(String::from_utf8_lossy(body).into_owned()),
        Encoding::Utf16(unit) => whole_units(body).and_then(|units| {
            char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok).collect()
        }),
        Encoding::Utf32(unit) => whole_units(body)
            .and_then(|units| units.iter().map(|&bytes| char::from_u32(unit(bytes))).collect()),
    };
    let Some(mut content) = content.filter(|content| !content.contains('\0')) else {
        return Err(Fault::new("it is not text, or is damaged", "save it as plain UTF-8 text"));
    };
    if content.contains('\r') {
        content = content.replace("\r\n", "\n").replace('\r', "\n");
    }
    // Tools that add a mark without looking leave two; DOS tools end a file with Ctrl-Z.
    content.drain(..content.len() - content.trim_start_matches('\u{feff}').len());
    content.truncate(content.trim_end_matches('\u{1a}').len());
    let has_undecoded_bytes = matches!(encoding, Encoding::Utf8) && str::from_utf8(body).is_err();
    Ok(Text { content, has_undecoded_bytes })
}

/// Whether the start of a file shows that it is no text.
pub(crate) fn is_binary(start: &[u8]) -> bool {
    decode(start).map_or(true, |Text { content, .. }| {
        let is_code = |c: char| c.is_ascii_control() && !c.is_ascii_whitespace();
        content.contains(is_code) || 4 * content.matches('\u{fffd}').count() > start.len()
    })
}

/// Whether the start of a file shows that a reader of ASCII lines must [`decode`] it first.
pub(crate) fn needs_decoding(start: &[u8]) -> bool {
    let first_line = start.split(|&byte| byte == b'\n').next().unwrap_or_default();
    matches!(start, [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [0, ..] | [_, 0, ..])
        || first_line.trim_ascii_end().contains(&b'\r')
}

fn whole_units<const N: usize>(bytes: &[u8]) -> Option<&[[u8; N]]> {
    let (units, rest) = bytes.as_chunks();
    rest.is_empty().then_some(units)
}

fn detect(bytes: &[u8]) -> (Encoding, &[u8]) {
    match bytes {
        [0xff, 0xfe, 0, 0, body @ ..] => (Encoding::Utf32(u32::from_le_bytes), body),
        [0, 0, 0xfe, 0xff, body @ ..] => (Encoding::Utf32(u32::from_be_bytes), body),
        [0xff, 0xfe, body @ ..] => (Encoding::Utf16(u16::from_le_bytes), body),
        [0xfe, 0xff, body @ ..] => (Encoding::Utf16(u16::from_be_bytes), body),
        _ => (detect_unmarked(bytes), bytes),
    }
}

/// UTF-8 text has no zero bytes; in UTF-16 every digit and line end has one, on the same side.
fn detect_unmarked(bytes: &[u8]) -> Encoding {
    let (pairs, _) = bytes[..bytes.len().min(4096)].as_chunks::<2>();
    let zeros = |side: usize| pairs.iter().filter(|pair| pair[side] == 0).count();
    let (first, second) = (zeros(0), zeros(1));
    if first.max(second) * 8 <= pairs.len() {
        Encoding::Utf8
    } else if second > first {
        Encoding::Utf16(u16::from_le_bytes)
    } else {
        Encoding::Utf16(u16::from_be_bytes)
    }
}

impl Text {
    /// Refuses `part` of line `line` (from 1) if it holds bytes of a legacy code page.
    pub fn require_decoded(&self, line: usize, part: &str) -> Result<(), Fault> {
        if self.has_undecoded_bytes && part.contains(char::REPLACEMENT_CHARACTER) {
            return Err(Fault::new(
                format!("line {line} is not UTF-8, but in a legacy code page such as Windows-1252"),
                "save the file as UTF-8",
            ));
        }
        Ok(())
    }

    /// The content, provided that everything outside `#` comments was decoded.
    pub fn into_toml(self) -> Result<String, Fault> {
        for (line, number) in self.content.lines().zip(1..) {
            self.require_decoded(number, before_comment(line))?;
        }
        Ok(self.content)
    }
}

fn before_comment(line: &str) -> &str {
    let mut open_quote = None;
    let mut characters = line.char_indices();
    while let Some((at, character)) = characters.next() {
        match (open_quote, character) {
            (None, '#') => return &line[..at],
            (None, '"' | '\'') => open_quote = Some(character),
            (Some('"'), '\\') => _ = characters.next(),
            (Some(quote), _) if quote == character => open_quote = None,
            _ => {}
        }
    }
    line
}

//! Lines and words of ASCII in a file that may hold binary samples too.

use std::io::{BufRead, BufReader, Read, Seek};

use crate::fault::{Fault, excerpt};
use crate::input::contents::{Contents, Cursor};
use crate::input::element::Element;
use crate::input::limits::MAX_HEADER_BYTES;
use crate::input::streams::{PIECE_BYTES, Stream, damaged, in_pieces};

/// Far more than any number takes.
const LONGEST_WORD: usize = 400;
const MARK: &[u8] = "\u{feff}".as_bytes();

pub(super) struct Words {
    stream: BufReader<Cursor>,
    word: Vec<u8>,
}

impl Words {
    pub fn new(contents: &Contents, offset: u64) -> Self {
        Self { stream: contents.stream_from(offset), word: Vec::new() }
    }

    pub fn position(&mut self) -> Result<u64, Fault> {
        self.stream.stream_position().map_err(damaged)
    }

    /// The rest of the line, trimmed. `None` at the end of the file.
    pub fn line(&mut self) -> Result<Option<String>, Fault> {
        let mut line = Vec::new();
        let mut limited = self.stream.by_ref().take(MAX_HEADER_BYTES);
        limited.read_until(b'\n', &mut line).map_err(damaged)?;
        let text = String::from_utf8_lossy(line.strip_prefix(MARK).unwrap_or(&line));
        let is_padding = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{1a}');
        Ok((!line.is_empty()).then(|| text.trim_matches(is_padding).to_owned()))
    }

    /// Empty at the end of the file, and at an XML tag.
    pub fn word(&mut self) -> Result<&[u8], Fault> {
        let is_end = |byte: &u8| byte.is_ascii_whitespace() || matches!(byte, b'<' | 0x1a);
        self.word.clear();
        while self.word.len() < LONGEST_WORD {
            let held = self.stream.fill_buf().map_err(damaged)?;
            let rest = if self.word.is_empty() { held.trim_ascii_start() } else { held };
            let length = rest.iter().position(is_end).unwrap_or(rest.len());
            let (used, is_whole) = (held.len() - rest.len() + length, length < rest.len());
            self.word.extend(&rest[..length]);
            self.stream.consume(used);
            if is_whole || used == 0 {
                break;
            }
        }
        Ok(&self.word)
    }

    /// Turns so many numbers into samples in this machine's byte order, each multiplied by `scale`
    /// and rounded if one is given. No further number may follow.
    pub fn into_samples(mut self, count: u64, element: Element, scale: Option<f64>) -> Stream {
        let mut seen = 0;
        in_pieces(move |piece| {
            while piece.len() < PIECE_BYTES && seen < count {
                let word = self.word()?;
                if word.is_empty() {
                    return Err(miscounted(count, seen));
                }
                let value =
                    number(word).map(|value| scale.map_or(value, |by| (value * by).round()));
                seen += 1;
                let value = value.filter(|&value| element.holds(value));
                element.append(value.ok_or_else(|| unfit(word, seen))?, piece);
            }
            match piece.is_empty() && number(self.word()?).is_some() {
                true => Err(miscounted(count, "more")),
                false => Ok(()),
            }
        })
    }
}

fn number(word: &[u8]) -> Option<f64> {
    str::from_utf8(word).ok()?.parse().ok()
}

pub(super) fn miscounted(stated: u64, found: impl std::fmt::Display) -> Fault {
    let cause = format!("its header states {stated} values, but {found} follow");
    Fault::new(cause, "correct the header, or copy or save it again")
}

fn unfit(word: &[u8], place: u64) -> Fault {
    let word = excerpt(&String::from_utf8_lossy(word));
    Fault::new(
        format!("value {place}, {word}, is not a number of the type that its header states"),
        "write plain numbers with decimal points between spaces, or correct the type",
    )
}

/// Refuses more numbers than so many bytes of text can hold.
pub(super) fn check_room(count: u64, bytes: u64) -> Result<(), Fault> {
    if count > bytes.div_ceil(2) { Err(miscounted(count, "fewer")) } else { Ok(()) }
}

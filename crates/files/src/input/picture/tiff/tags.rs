//! The directories of a TIFF or a BigTIFF, and the values of their tags.

use tiff::tags::Tag;

use super::codec::damaged;
use crate::fault::Fault;
use crate::input::contents::Contents;
use crate::input::element::Dtype;
use crate::input::format;
use crate::memory;

/// The bytes of a TIFF, and how it writes numbers.
pub(super) struct Container {
    pub contents: Contents,
    pub is_big_endian: bool,
    /// The bytes of an offset: 4, or 8 in a BigTIFF.
    word: usize,
}

/// Where the values of a tag are.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Entry {
    kind: u16,
    pub count: u64,
    offset: u64,
}

/// One directory.
pub(super) struct Tags<'a> {
    pub file: &'a Container,
    entries: Vec<(u16, Entry)>,
    /// What it takes in the file.
    pub byte_count: usize,
    /// The offset of the next, or 0.
    pub next: u64,
}

/// NumPy's name for a type of field, and the numbers in one value: a fraction has two.
fn field_type(kind: u16) -> Option<(&'static str, usize)> {
    Some(match kind {
        1 | 2 | 7 => ("u1", 1),
        3 => ("u2", 1),
        4 | 13 => ("u4", 1),
        5 => ("u4", 2),
        6 => ("i1", 1),
        8 => ("i2", 1),
        9 => ("i4", 1),
        10 => ("i4", 2),
        11 => ("f4", 1),
        12 => ("f8", 1),
        16 | 18 => ("u8", 1),
        17 => ("i8", 1),
        _ => return None,
    })
}

impl Container {
    /// Also the offset of the first directory.
    pub fn open(contents: Contents) -> Result<(Self, u64), Fault> {
        let start = contents.start()?;
        let word = match start[..] {
            [b'I', b'I', 42, 0, ..] | [b'M', b'M', 0, 42, ..] => 4,
            [b'I', b'I', 43, 0, ..] | [b'M', b'M', 0, 43, ..] => 8,
            _ => return Err(format::mismatch(&start, "TIFF")),
        };
        let file = Self { contents, is_big_endian: start[0] == b'M', word };
        let first = file.integer(&file.bytes_at(word as u64, word as u64)?);
        Ok((file, first))
    }

    fn integer(&self, bytes: &[u8]) -> u64 {
        let append = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        match self.is_big_endian {
            true => bytes.iter().fold(0, append),
            false => bytes.iter().rfold(0, append),
        }
    }

    fn bytes_at(&self, offset: u64, length: u64) -> Result<Vec<u8>, Fault> {
        if offset.saturating_add(length) > self.contents.size() {
            return Err(damaged("its tags lie past its end"));
        }
        let mut bytes = memory::zeroed(length as usize)?;
        self.contents.fill_at(offset, &mut bytes).map(|()| bytes)
    }

    pub fn directory(&self, offset: u64) -> Result<Tags<'_>, Fault> {
        let (count_bytes, entry_bytes) = if self.word == 4 { (2, 12) } else { (8, 20) };
        let count = self.integer(&self.bytes_at(offset, count_bytes)?);
        let length = count.saturating_mul(entry_bytes as u64).saturating_add(self.word as u64);
        let first = offset + count_bytes;
        let bytes = self.bytes_at(first, length)?;
        let (entries, next) = bytes.split_at(bytes.len() - self.word);
        let entries = entries.chunks_exact(entry_bytes).zip((first..).step_by(entry_bytes));
        let entries = entries.filter_map(|(entry, at)| self.entry(entry, at)).collect();
        Ok(Tags { file: self, entries, byte_count: bytes.len(), next: self.integer(next) })
    }

    /// With its tag, unless its type is unknown. The `bytes` lie at offset `at`.
    fn entry(&self, bytes: &[u8], at: u64) -> Option<(u16, Entry)> {
        let [tag, kind] = [0, 2].map(|first| self.integer(&bytes[first..][..2]) as u16);
        let (count, value) = bytes[4..].split_at(self.word);
        let (count, (dtype, parts)) = (self.integer(count), self.dtype(kind)?);
        let is_inline = count <= (self.word / (dtype.element.size * parts)) as u64;
        let offset = if is_inline { at + 4 + self.word as u64 } else { self.integer(value) };
        Some((tag, Entry { kind, count, offset }))
    }

    fn dtype(&self, kind: u16) -> Option<(Dtype, usize)> {
        field_type(kind).map(|(name, parts)| (Dtype::named(name, self.is_big_endian), parts))
    }

    /// The first values, up to so many, as they are stored.
    pub fn bytes(&self, entry: Entry, most: usize) -> Result<Vec<u8>, Fault> {
        let (dtype, parts) = self.dtype(entry.kind).expect("others are not kept");
        let size = (dtype.element.size * parts) as u64;
        self.bytes_at(entry.offset, entry.count.min(most as u64).saturating_mul(size))
    }

    /// The first values, up to so many. A fraction gives its numerator and its denominator.
    pub fn numbers(&self, entry: Entry, most: usize) -> Result<Vec<f64>, Fault> {
        let (dtype, _) = self.dtype(entry.kind).expect("others are not kept");
        let bytes = self.bytes(entry, most)?;
        Ok(bytes.chunks_exact(dtype.element.size).map(|word| dtype.value_of(word)).collect())
    }
}

impl Tags<'_> {
    pub fn entry(&self, tag: Tag) -> Option<Entry> {
        self.entries.iter().rfind(|entry| entry.0 == tag.to_u16()).map(|entry| entry.1)
    }

    /// The first value of a tag.
    pub fn first(&self, tag: Tag) -> Result<Option<usize>, Fault> {
        let Some(entry) = self.entry(tag) else { return Ok(None) };
        Ok(self.file.numbers(entry, 1)?.first().map(|&number| number as usize))
    }

    /// Exactly so many values.
    pub fn require(&self, tag: Tag, count: usize) -> Result<Vec<f64>, Fault> {
        match self.entry(tag).filter(|entry| entry.count >= count as u64) {
            Some(entry) => self.file.numbers(entry, count),
            None => Err(damaged(format_args!("its tag {tag:?} is missing or too short"))),
        }
    }

    /// Up to so many values of a tag whose damage does not harm the pixels.
    pub fn optional(&self, tag: Tag, most: usize) -> Vec<f64> {
        self.entry(tag).and_then(|entry| self.file.numbers(entry, most).ok()).unwrap_or_default()
    }

    /// Likewise a text, in whatever encoding.
    pub fn text(&self, tag: Tag, longest: usize) -> Option<String> {
        let bytes = self.file.bytes(self.entry(tag)?, longest).ok()?;
        Some(String::from_utf8_lossy(&bytes).trim_end_matches('\0').to_owned())
    }
}

//! The files that a header names for its samples.

use std::io::Read;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use super::keys::CORRECT;
use super::packing::Packing;
use crate::fault::{Fault, excerpt};
use crate::input::array::body::Body;
use crate::input::array::layout::Layout;
use crate::input::array::stored::Stored;
use crate::input::array::words::Words;
use crate::input::contents::Contents;
use crate::input::limits::MAX_PAGES;
use crate::input::streams::{Stream, in_pieces, read_piece};
use crate::memory::Bytes;

/// Where a header says that its samples are.
pub(super) enum Place {
    /// In its own file, from this offset on.
    After(u64),
    /// In equal parts, in these files.
    In(Vec<String>),
}

impl Place {
    /// A name, a pattern such as `s%03d.raw 1 100 1`, or `LIST` above names in the `rest`.
    pub fn named(value: &str, rest: &mut Words) -> Result<Self, Fault> {
        let words = Vec::from_iter(value.split_whitespace());
        if words.first() != Some(&"LIST") {
            return Ok(Self::In(numbered(&words).unwrap_or_else(|| vec![value.to_owned()])));
        }
        let mut names = Vec::new();
        while let Some(line) = rest.line()?.filter(|_| names.len() <= MAX_PAGES) {
            names.extend((!line.is_empty()).then_some(line));
        }
        Ok(Self::In(names))
    }

    /// `own` is the header's file, which lies in `folder`.
    pub fn open(
        self,
        own: Contents,
        folder: Option<&Path>,
        packing: Packing,
        layout: Layout,
    ) -> Result<Stored, Fault> {
        let (body, rest) = match self {
            Self::After(offset) => packing.locate(own, offset, &layout)?,
            Self::In(names) => Parts::new(names, folder, packing, &layout)?.into_body()?,
        };
        let mut stored = Stored::new(layout, body);
        // An editor may add a line end.
        if rest > 2 {
            let rest = Bytes(rest);
            let note = format!("{rest} follow its samples; check the sizes and type in its header");
            stored.metadata.notes.push(note);
        }
        Ok(stored)
    }
}

/// The names that a pattern with its first number, its last and its step stands for.
fn numbered(words: &[&str]) -> Option<Vec<String>> {
    let at = words.iter().position(|word| word.contains('%'))?;
    let end = at + words[at..].iter().position(|word| word.parse::<i32>().is_ok())?;
    let numbers = words[end..].iter().map(|word| word.parse::<i32>().ok().map(i64::from));
    let (first, last, step) = match numbers.collect::<Option<Vec<_>>>()?[..] {
        [first, last] => (first, last, 1),
        [first, last, step, ..] if step != 0 => (first, last, step),
        _ => return None,
    };
    let pattern = words[..end].join(" ");
    let (before, conversion) = pattern.split_once('%')?;
    let (width, after) = conversion.split_once(['d', 'i'])?;
    let digits = usize::from(if width.is_empty() { 0 } else { width.parse::<u8>().ok()? });
    let name = |number: i64| match width.starts_with('0') {
        true => format!("{before}{number:0digits$}{after}"),
        false => format!("{before}{number:digits$}{after}"),
    };
    let indices = (0..=(last - first) / step).take(MAX_PAGES + 1);
    (pattern.len() < 1024).then(|| indices.map(|index| name(first + index * step)).collect())
}

/// Files that hold equal parts of the samples. They are opened one at a time.
struct Parts {
    names: Vec<String>,
    /// With its links resolved.
    folder: PathBuf,
    packing: Packing,
    /// That of each part.
    layout: Layout,
}

impl Parts {
    fn new(
        names: Vec<String>,
        folder: Option<&Path>,
        packing: Packing,
        whole: &Layout,
    ) -> Result<Self, Fault> {
        let mut layout = whole.clone();
        if !(1..=MAX_PAGES).contains(&names.len()) || !layout.shape[0].is_multiple_of(names.len()) {
            let (files, slices) = (names.len(), layout.shape[0]);
            let cause = format!("it names {files} data files for {slices} slices");
            return Err(Fault::new(cause, CORRECT));
        }
        layout.shape[0] /= names.len();
        let folder =
            folder.ok_or_else(|| Fault::new("it names a data file", "read it from a folder"))?;
        let folder = Path::new(".").join(folder).canonicalize().map_err(Fault::reading)?;
        Ok(Self { names, folder, packing, layout })
    }

    /// A header may come from anyone, so it must not make us read the user's other files.
    fn path(&self, name: &str) -> Result<PathBuf, Fault> {
        let outside = || {
            let cause = "it lies outside the header's folder";
            Fault::new(cause, "put it beside the header, and name it there without a path")
        };
        let path = self.folder.join(name);
        let climbs = path.components().any(|part| part == Component::ParentDir);
        if climbs || !path.starts_with(&self.folder) {
            return Err(outside());
        }
        let resolved = path.canonicalize().map_err(Fault::reading)?;
        if resolved.starts_with(&self.folder) { Ok(resolved) } else { Err(outside()) }
    }

    fn locate(&self, part: usize) -> Result<(Body, u64), Fault> {
        let contents = self.path(&self.names[part]).and_then(|path| Contents::open(&path));
        let found = contents.and_then(|contents| self.packing.locate(contents, 0, &self.layout));
        found.map_err(|fault| self.blame(part, fault))
    }

    fn blame(&self, part: usize, Fault { cause, cure }: Fault) -> Fault {
        Fault::new(format!("its data file {}: {cause}", excerpt(&self.names[part])), cure)
    }

    /// Checks every part. Also gives the bytes that are left over in them.
    fn into_body(self) -> Result<(Body, u64), Fault> {
        if self.names.len() == 1 {
            return self.locate(0);
        }
        let rests = (0..self.names.len()).map(|part| Ok(self.locate(part)?.1));
        let (rest, parts) = (rests.sum::<Result<u64, Fault>>()?, Arc::new(self));
        Ok((Body::Encoded(Box::new(move |from| Ok(parts.clone().stream_from(from)))), rest))
    }

    fn stream_from(self: Arc<Self>, from: u64) -> Stream {
        let length = self.layout.byte_count();
        let (mut next, mut within) = ((from / length) as usize, from % length);
        let mut open: Stream = Box::new(std::io::empty());
        in_pieces(move |piece| {
            let blame = |next: usize, fault| self.blame(next - 1, fault);
            while read_piece(open.by_ref(), piece).map_err(|fault| blame(next, fault))? == 0
                && next < self.names.len()
            {
                open = self.locate(next)?.0.stream(std::mem::take(&mut within), length)?;
                next += 1;
            }
            Ok(())
        })
    }
}

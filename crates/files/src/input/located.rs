//! A file whose format is known.

use std::path::Path;

use super::contents::Contents;
use super::format::{self, Format};
use super::{gzip, streams};
use crate::fault::Fault;
use crate::text;

pub(super) struct Located<'a> {
    pub format: Format,
    pub contents: Contents,
    pub is_in_gzip: bool,
    /// Where the files that it names must lie. `None` for bytes in memory.
    pub folder: Option<&'a Path>,
}

impl<'a> Located<'a> {
    pub fn at(path: &'a Path, format: Format) -> Result<Self, Fault> {
        let file = Self::new(Contents::open(path)?, format, path.parent())?;
        // Raw samples may start with any two bytes.
        let may_be_packed = format != Format::Raw || format::extension(path).1;
        Ok(Self { is_in_gzip: file.is_in_gzip && may_be_packed, ..file })
    }

    pub fn new(
        contents: Contents,
        format: Format,
        folder: Option<&'a Path>,
    ) -> Result<Self, Fault> {
        let is_in_gzip = contents.start()?.starts_with(gzip::MAGIC);
        Ok(Self { format, contents, is_in_gzip, folder })
    }

    /// What is inside the gzip, if there is one.
    pub fn unpacked(&self) -> Result<Contents, Fault> {
        let contents = self.contents.clone();
        let contents = if self.is_in_gzip { gzip::unpack(&contents)? } else { contents };
        match contents.size() {
            0 => Err(Fault::new("it is empty", "save it again")),
            _ => Ok(contents),
        }
    }

    pub fn is_binary(&self) -> Result<bool, Fault> {
        let mut start = self.contents.start()?;
        if self.is_in_gzip {
            start.clear();
            streams::read_piece(&mut gzip::stream_from(&self.contents, 0), &mut start)?;
        }
        Ok(text::is_binary(&start))
    }
}

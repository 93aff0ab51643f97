//! The formats that hold numbers, as opposed to pixels.

mod binary;
mod esri;
mod matrix;
mod nifti;
mod npy;
mod npz;
mod stored;
mod vti;

use std::io::{Seek, SeekFrom};

pub(super) use self::binary::Layout;
pub(super) use self::stored::{doubt_about_colours, scaled};
use super::format::Format;
use super::found::Input;
use super::limits::{MAX_FILE_BYTES, USE_NPY};
use super::reading::Reading;
use crate::fault::Fault;
use crate::positioned::{ReadAt, Stream, read_whole};
use crate::text;

pub(super) fn read(source: &impl ReadAt, format: Format, how: &Reading) -> Result<Input, Fault> {
    let stored = match format {
        Format::Npz => npz::read(source, how.name.as_deref())?,
        Format::Vti => vti::read(source, how.name.as_deref())?,
        Format::Nifti => nifti::read(source)?,
        Format::Matrix => {
            let text = text::decode(&read_whole(source, MAX_FILE_BYTES, USE_NPY)?)?;
            if esri::is_grid(&text) { esri::read(&text)? } else { matrix::read(&text)? }
        }
        _ => {
            let layout = layout(source, format, how)?;
            let mut stream = Stream::buffered(source)?;
            stream.seek(SeekFrom::Start(layout.offset)).map_err(Fault::reading)?;
            layout.read(&mut stream)?
        }
    };
    stored.interpret(how)
}

/// Where the samples of a `.npy` or a raw file lie.
pub(super) fn layout(source: &impl ReadAt, format: Format, how: &Reading) -> Result<Layout, Fault> {
    let size = source.size().map_err(Fault::reading)?;
    match format {
        Format::Raw => Layout::stated(how, size),
        _ => npy::read_header(&mut Stream::buffered(source)?, size),
    }
}

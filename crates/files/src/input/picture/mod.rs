//! The formats that hold pixels, in one page or a stack of them.

mod exif;
mod folder;
mod jpeg;
mod page;
mod png;
mod remarks;
mod slab;
mod stack;
mod tiff;

use std::path::Path;

use self::page::Pages;
pub(super) use self::slab::Slab;
pub(super) use self::stack::Stack;
use super::format::Format;
use super::limits::{MAX_FILE_BYTES, USE_NPY};
use super::reading::Reading;
use crate::fault::Fault;
use crate::positioned::{ReadAt, open_regular, read_whole};

pub(super) fn open<'a>(
    source: impl ReadAt + Send + Sync + 'a,
    format: Format,
    how: &Reading,
) -> Result<Stack<'a>, Fault> {
    Stack::new(pages(source, format, how)?, how)
}

pub(super) fn open_folder(path: &Path, how: &Reading) -> Result<Stack<'static>, Fault> {
    let choices = how.clone();
    let open = move |path: &Path, format| pages(open_regular(path)?, format, &choices);
    Stack::new(Box::new(folder::Slices::find(path, open)?), how)
}

fn pages<'a>(
    source: impl ReadAt + Send + Sync + 'a,
    format: Format,
    how: &Reading,
) -> Result<Box<dyn Pages + 'a>, Fault> {
    let whole = || read_whole(&source, MAX_FILE_BYTES, USE_NPY);
    Ok(match format {
        Format::Png => Box::new(png::read(&whole()?)?),
        Format::Jpeg => Box::new(vec![jpeg::read(&whole()?)?]),
        _ => Box::new(tiff::Tiff::open(source, how)?),
    })
}

//! The formats that hold pixels, in one page or a stack of them.

mod bmp;
mod exif;
mod folder;
mod jpeg;
mod page;
mod png;
mod remarks;
mod series;
mod slab;
mod stack;
mod tiff;

use std::path::Path;

pub(super) use self::page::Pages;
pub(super) use self::slab::Slab;
pub(super) use self::stack::Stack;
use super::format::Format;
use super::located::Located;
use super::reading::Reading;
use crate::fault::Fault;

pub(super) fn open(file: &Located, how: &Reading) -> Result<Box<dyn Pages>, Fault> {
    let contents = file.unpacked()?;
    Ok(match file.format {
        Format::Png => Box::new(png::read(&contents.whole()?)?),
        Format::Jpeg => Box::new(vec![jpeg::read(&contents.whole()?)?]),
        Format::Bmp => Box::new(vec![bmp::read(&contents.whole()?)?]),
        _ => Box::new(tiff::Tiff::open(contents, how)?),
    })
}

pub(super) fn open_folder(path: &Path, how: &Reading) -> Result<Box<dyn Pages>, Fault> {
    let choices = how.clone();
    let open_slice = move |path: &Path, format| open(&Located::at(path, format)?, &choices);
    Ok(Box::new(folder::Slices::find(path, how.purpose, open_slice)?))
}

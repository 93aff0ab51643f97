//! The formats that hold numbers, as opposed to pixels.

mod body;
mod esri;
mod grass;
mod hdf5;
mod interpreted;
mod itk;
mod layout;
mod matrix;
mod nifti;
mod npy;
mod npz;
mod raw;
mod stored;
mod text_file;
mod transpose;
mod vtk;
mod words;

pub(super) use self::interpreted::Interpreted;
pub(super) use self::stored::{Stored, doubt_about_colours};
use super::format::Format;
use super::located::Located;
use super::reading::Reading;
use crate::fault::Fault;

/// Reads the header, and checks it against the size of the file.
pub(super) fn open(file: Located, how: &Reading) -> Result<Stored, Fault> {
    let name = how.name.as_deref();
    // These two are unpacked as they are read.
    let contents = match file.format {
        Format::Raw | Format::Nifti if file.is_in_gzip => file.contents,
        _ => file.unpacked()?,
    };
    match file.format {
        Format::Raw => raw::open(contents, file.is_in_gzip, how),
        Format::Nifti => nifti::open(contents, file.is_in_gzip),
        Format::Npy => npy::open(contents),
        Format::Npz => npz::open(contents, name),
        Format::MetaImage => itk::metaimage::open(contents.with_plain_lines()?, file.folder),
        Format::Nrrd => itk::nrrd::open(contents.with_plain_lines()?, file.folder),
        Format::Vti => vtk::xml::open(contents.with_plain_lines()?, name),
        Format::Vtk => vtk::legacy::open(contents.with_plain_lines()?, name),
        Format::Hdf5 => hdf5::open(contents, name),
        _ => text_file::open(&contents, how),
    }
}

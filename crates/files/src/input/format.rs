//! Which format a path names.

use std::path::Path;

use super::reading::Reading;
use crate::fault::{Fault, FileError};

/// The formats that arrays are read from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// NumPy's binary format.
    Npy,
    /// NumPy's archive of named arrays.
    Npz,
    /// Rows of numbers as text, perhaps under the header of an ESRI grid.
    Matrix,
    /// Samples without a header.
    Raw,
    /// A NIfTI volume, perhaps in gzip.
    Nifti,
    /// VTK image data, as rmtr writes it.
    Vti,
    /// A PNG picture, or the frames of an animation.
    Png,
    /// A JPEG picture.
    Jpeg,
    /// A TIFF picture, or a stack of them.
    Tiff,
    /// A folder of numbered pictures.
    Slices,
}

impl Format {
    /// Chooses by extension, in any letter case.
    pub fn of(path: &Path) -> Result<Self, FileError> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        let (cause, cure) = match name.rsplit_once('.').unwrap_or_default().1 {
            "npy" => return Ok(Self::Npy),
            "npz" => return Ok(Self::Npz),
            "csv" | "txt" | "tsv" | "dat" | "asc" => return Ok(Self::Matrix),
            "raw" | "bin" | "vol" => return Ok(Self::Raw),
            "nii" => return Ok(Self::Nifti),
            "gz" if name.ends_with(".nii.gz") => return Ok(Self::Nifti),
            "vti" => return Ok(Self::Vti),
            "png" | "apng" => return Ok(Self::Png),
            "jpg" | "jpeg" => return Ok(Self::Jpeg),
            "tif" | "tiff" | "btf" => return Ok(Self::Tiff),
            "h5" | "hdf5" | "hdf" | "nc" => (
                "HDF5 files are not read",
                "convert it in Python: \
                 `numpy.save('data.npy', h5py.File('FILE')['NAME'][...])`",
            ),
            "mat" => (
                "MATLAB files are not read",
                "convert it in Python: `numpy.save('data.npy', scipy.io.loadmat('FILE')['NAME'])`, \
                 or for version 7.3 `numpy.save('data.npy', h5py.File('FILE')['NAME'][...].T)`",
            ),
            _ => (
                "its extension names no known array format",
                "save it as .npy, .npz, .csv, .txt, .png, .jpg, .tif, .nii or .vti, \
                 or state the `shape` and `dtype` of raw samples",
            ),
        };
        Err(Fault::new(cause, cure).in_file(path))
    }

    /// As [`Self::of`], but a folder holds slices, and a stated shape or type means raw samples.
    pub(super) fn for_reading(path: &Path, how: &Reading) -> Result<Self, FileError> {
        let is_stated = how.shape.is_some() || how.dtype.is_some();
        let is_dat = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("dat"));
        match Self::of(path) {
            _ if path.is_dir() => Ok(Self::Slices),
            Err(_) if is_stated => Ok(Self::Raw),
            Err(_) if path.extension().is_none() && !path.exists() => {
                Err(Fault::new("there is no such file or folder", "check the path").in_file(path))
            }
            _ if is_stated && is_dat && !how.is_general => Ok(Self::Raw),
            format => format,
        }
    }

    /// Refuses the keys that mean nothing for this format.
    pub(super) fn admit(self, how: &Reading) -> Result<(), Fault> {
        if how.is_general {
            Ok(())
        } else if how.name.is_some() && !matches!(self, Self::Npz | Self::Vti) {
            Err(Fault::new("it holds one array, which has no name", "remove `name`"))
        } else if (how.shape.is_some() || how.dtype.is_some()) && self != Self::Raw {
            Err(Fault::new("it states its own shape and type", "remove `shape` and `dtype`"))
        } else {
            Ok(())
        }
    }
}

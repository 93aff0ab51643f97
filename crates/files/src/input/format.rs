//! Which format a path names.

use std::path::Path;

use super::reading::Reading;
use crate::fault::{Fault, FileError};

/// The formats that arrays are read from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Format {
    /// NumPy's binary format.
    Npy,
    /// NumPy's archive of named arrays.
    Npz,
    /// Rows of numbers as text, perhaps under the header of an ESRI grid.
    Matrix,
    /// Samples whose shape and type the user states.
    Raw,
    /// A NIfTI volume, perhaps in gzip.
    Nifti,
    /// ITK's MetaImage, with its samples after the header or in other files.
    MetaImage,
    /// NRRD, likewise.
    Nrrd,
    /// VTK image data in XML.
    Vti,
    /// Structured points in VTK's legacy format.
    Vtk,
    /// HDF5, and so netCDF-4.
    Hdf5,
    /// A PNG picture, or the frames of an animation.
    Png,
    /// A JPEG picture.
    Jpeg,
    /// A Windows bitmap.
    Bmp,
    /// A TIFF picture, or a stack of them.
    Tiff,
    /// A folder of numbered pictures.
    Slices,
}

/// In lower case, and whether `.gz` follows it.
pub(super) fn extension(path: &Path) -> (String, bool) {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let inner = name.strip_suffix(".gz");
    (inner.unwrap_or(&name).rsplit_once('.').unwrap_or_default().1.to_owned(), inner.is_some())
}

impl Format {
    /// Chooses by extension, in any letter case. A `.gz` after it does not count.
    pub fn of(path: &Path) -> Result<Self, FileError> {
        let extension = extension(path).0;
        Ok(match extension.as_str() {
            "npy" => Self::Npy,
            "npz" => Self::Npz,
            "csv" | "txt" | "tsv" | "dat" | "asc" => Self::Matrix,
            "raw" | "bin" | "vol" => Self::Raw,
            "nii" => Self::Nifti,
            "mhd" | "mha" => Self::MetaImage,
            "nrrd" | "nhdr" => Self::Nrrd,
            "vti" => Self::Vti,
            "vtk" => Self::Vtk,
            "h5" | "hdf5" | "hdf" | "nc" | "nxs" => Self::Hdf5,
            "png" | "apng" => Self::Png,
            "jpg" | "jpeg" => Self::Jpeg,
            "bmp" => Self::Bmp,
            "tif" | "tiff" | "btf" | "tf2" | "tf8" => Self::Tiff,
            _ => return Err(refuse(&extension).in_file(path)),
        })
    }

    pub(super) fn is_picture(self) -> bool {
        matches!(self, Self::Png | Self::Jpeg | Self::Bmp | Self::Tiff | Self::Slices)
    }

    /// Refuses the keys that mean nothing for this format.
    pub(super) fn admit(self, how: &Reading) -> Result<(), Fault> {
        let has_names = matches!(self, Self::Npz | Self::Vti | Self::Vtk | Self::Hdf5);
        let has_type = how.dtype.is_some() || how.header.is_some();
        let (cause, cure) = match self {
            _ if how.is_general => return Ok(()),
            _ if how.name.is_some() && !has_names => {
                ("it holds one array, which has no name", "remove `name`")
            }
            Self::Matrix if has_type => ("it is text", "remove `dtype` and `header`"),
            Self::Raw | Self::Matrix => return Ok(()),
            _ if how.describes_raw_samples() => {
                ("it states its own shape and type", "remove `shape`, `dtype` and `header`")
            }
            _ => return Ok(()),
        };
        Err(Fault::new(cause, cure))
    }
}

/// For a file that does not start as one of the `expected` format does.
pub(super) fn mismatch(start: &[u8], expected: &str) -> Fault {
    let (found, extension) = match start {
        [0x89, b'P', b'N', b'G', ..] => ("a PNG", "png"),
        [0xff, 0xd8, ..] => ("a JPEG", "jpg"),
        [b'B', b'M', ..] => ("a BMP", "bmp"),
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => ("a TIFF", "tif"),
        [0x89, b'H', b'D', b'F', ..] => ("HDF5", "h5"),
        _ if start.starts_with(b"\x93NUMPY") => ("a NumPy array", "npy"),
        _ if start.starts_with(b"version https://git-lfs") => {
            let cause = format!("it is not a {expected} file, but Git LFS's pointer to one");
            return Fault::new(cause, "run `git lfs pull`");
        }
        _ => {
            let cure = format!("convert it to {expected}; renaming is not enough");
            return Fault::new(format!("it is not a {expected} file"), cure);
        }
    };
    let cause = format!("it is not a {expected} file, but {found}");
    Fault::new(cause, format!("end its name with .{extension}"))
}

fn refuse(extension: &str) -> Fault {
    let (cause, cure) = match extension {
        "mat" => (
            "MATLAB files are not read",
            "convert it in Python: `numpy.save('data.npy', scipy.io.loadmat('FILE')['NAME'])`, \
             or for version 7.3 `numpy.save('data.npy', h5py.File('FILE')['NAME'][...].T)`",
        ),
        "dcm" | "dicom" => ("DICOM files are not read", "save the series as .nii or .nrrd"),
        "hdr" | "img" => (
            "a pair of .hdr and .img files is not read",
            "save it as .nii, or state the `shape` and `dtype` of the samples in the .img",
        ),
        "zraw" => ("it holds the packed samples of a MetaImage", "name its .mhd file"),
        "bz2" | "xz" | "zst" | "zip" | "tar" | "tgz" | "7z" => {
            ("it is an archive, or is packed otherwise than by gzip", "unpack it first")
        }
        _ => (
            "its extension names no known array format",
            "save it as .npy, .npz, .csv, .txt, .png, .jpg, .bmp, .tif, .nii, .mha, .nrrd, .vti, \
             .vtk or .h5, or state the `shape` and `dtype` of raw samples",
        ),
    };
    Fault::new(cause, cure)
}

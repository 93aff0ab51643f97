//! NIfTI-1 and NIfTI-2 volumes in one file, with the axes and values that NiBabel gives.

use std::io::Read;

use super::body::Body;
use super::layout::Layout;
use super::stored::Stored;
use crate::fault::Fault;
use crate::input::calibration::Calibration;
use crate::input::contents::Contents;
use crate::input::element::Dtype;
use crate::input::gzip;
use crate::input::limits::BEST_DEFLATE_RATIO;
use crate::input::metadata::letters_from_x;
use crate::input::samples::Scaling;
use crate::input::streams::{damaged, discard};
use crate::input::voxel_size::{VoxelSize, as_typed};

const CONVERT: &str =
    "convert it in Python: `numpy.save('data.npy', nibabel.load('FILE').dataobj)`";

/// Where a version keeps each field of the header, and in which type.
struct Version {
    header_bytes: usize,
    magic: (usize, &'static [u8]),
    datatype: (usize, &'static str),
    dim: (usize, &'static str),
    pixdim: (usize, &'static str),
    vox_offset: (usize, &'static str),
    scl_slope: (usize, &'static str),
    xyzt_units: (usize, &'static str),
}

const VERSIONS: [Version; 2] = [
    Version {
        header_bytes: 348,
        magic: (344, b"n+1"),
        datatype: (70, "i2"),
        dim: (40, "i2"),
        pixdim: (76, "f4"),
        vox_offset: (108, "f4"),
        scl_slope: (112, "f4"),
        xyzt_units: (123, "u1"),
    },
    Version {
        header_bytes: 540,
        magic: (4, b"n+2"),
        datatype: (12, "i2"),
        dim: (16, "i8"),
        pixdim: (104, "f8"),
        vox_offset: (168, "i8"),
        scl_slope: (176, "f8"),
        xyzt_units: (500, "i4"),
    },
];

const DATATYPES: [(u16, &str); 10] = [
    (2, "u1"),
    (4, "i2"),
    (8, "i4"),
    (16, "f4"),
    (64, "f8"),
    (256, "i1"),
    (512, "u2"),
    (768, "u4"),
    (1024, "i8"),
    (1280, "u8"),
];

struct Header {
    version: &'static Version,
    bytes: Vec<u8>,
    is_big_endian: bool,
}

pub(super) fn open(contents: Contents, is_in_gzip: bool) -> Result<Stored, Fault> {
    let header = match is_in_gzip {
        true => Header::read(&mut gzip::stream_from(&contents, 0))?,
        false => Header::read(&mut contents.stream_from(0))?,
    };
    let (layout, offset) = (header.layout()?, header.offset());
    let body = if is_in_gzip {
        layout.check_fits_packed(contents.size(), BEST_DEFLATE_RATIO)?;
        Body::sequential(move || {
            let mut stream = gzip::stream_from(&contents, 0);
            discard(&mut stream, offset).map(|()| stream)
        })
    } else {
        layout.check_fits(contents.size().saturating_sub(offset))?;
        Body::InPlace(contents, offset)
    };
    let axes = layout.shape.len();
    let mut stored = Stored::new(layout, body);
    stored.pads_shape = true;
    stored.coding.scaling = header.calibration().map_or(Scaling::None, Scaling::Linear);
    stored.metadata.voxel_size = header.voxel_size(axes);
    stored.metadata.letters = letters_from_x(axes);
    Ok(stored)
}

impl Header {
    fn read(stream: &mut impl Read) -> Result<Self, Fault> {
        let foreign = || Fault::new("it is not a NIfTI volume in a single file", CONVERT);
        let mut length = [0; 4];
        stream.read_exact(&mut length).map_err(damaged)?;
        let with_length = |length: u32| VERSIONS.iter().find(|v| v.header_bytes == length as usize);
        let big = with_length(u32::from_be_bytes(length));
        let version = big.or(with_length(u32::from_le_bytes(length))).ok_or_else(foreign)?;
        let mut bytes = vec![0; version.header_bytes];
        stream.read_exact(&mut bytes[4..]).map_err(damaged)?;
        if !bytes[version.magic.0..].starts_with(version.magic.1) {
            return Err(foreign());
        }
        Ok(Self { version, bytes, is_big_endian: big.is_some() })
    }

    fn numbers<const N: usize>(&self, (at, name): (usize, &str)) -> [f64; N] {
        let dtype = Dtype::named(name, self.is_big_endian);
        std::array::from_fn(|index| dtype.value_of(&self.bytes[at + index * dtype.element.size..]))
    }

    fn layout(&self) -> Result<Layout, Fault> {
        let [code] = self.numbers(self.version.datatype);
        let Some((_, name)) = DATATYPES.iter().find(|known| f64::from(known.0) == code) else {
            let cause = format!("its NIfTI datatype {code} is not a real number");
            return Err(Fault::new(cause, CONVERT));
        };
        let [axes, lengths @ ..] = self.numbers::<8>(self.version.dim).map(|n| n as usize);
        let mut shape = lengths[..axes.min(7)].to_vec();
        while shape.len() > 3 && shape.last() == Some(&1) {
            shape.pop();
        }
        let dtype = Dtype::named(name, self.is_big_endian);
        Ok(Layout { is_fortran: true, ..Layout::new(shape, dtype)? })
    }

    fn offset(&self) -> u64 {
        let [offset] = self.numbers(self.version.vox_offset);
        // Some writers leave it zero. Four bytes follow the header in any case.
        (offset as u64).max(self.bytes.len() as u64 + 4)
    }

    fn calibration(&self) -> Option<Calibration> {
        let [slope, intercept] = self.numbers(self.version.scl_slope);
        Calibration::new(slope, if intercept.is_finite() { intercept } else { 0.0 })
    }

    fn voxel_size(&self, axes: usize) -> Option<VoxelSize> {
        let [_, lengths @ ..] = self.numbers::<5>(self.version.pixdim).map(as_typed);
        let [units] = self.numbers(self.version.xyzt_units);
        let unit = ["", "m", "mm", "um"].get(units as usize % 8).unwrap_or(&"");
        // A fourth axis is time, and NiBabel takes a length of zero for one.
        let length =
            |axis: usize| if axis == 3 || lengths[axis] == 0.0 { 1.0 } else { lengths[axis] };
        VoxelSize::stated((0..axes).map(|axis| (length(axis), *unit)))
    }
}

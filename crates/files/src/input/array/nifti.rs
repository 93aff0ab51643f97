//! NIfTI-1 and NIfTI-2 volumes in one file, with the axes and values that NiBabel gives.

use std::io::{self, BufRead, Read};

use flate2::bufread::MultiGzDecoder;

use super::binary::{Layout, damaged};
use super::stored::Stored;
use crate::fault::Fault;
use crate::input::element::Dtype;
use crate::input::limits::BEST_DEFLATE_RATIO;
use crate::input::samples::Scaling;
use crate::positioned::{ReadAt, Stream};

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
    },
    Version {
        header_bytes: 540,
        magic: (4, b"n+2"),
        datatype: (12, "i2"),
        dim: (16, "i8"),
        pixdim: (104, "f8"),
        vox_offset: (168, "i8"),
        scl_slope: (176, "f8"),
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

pub(super) fn read(source: &impl ReadAt) -> Result<Stored, Fault> {
    let size = source.size().map_err(Fault::reading)?;
    let mut stream = Stream::buffered(source)?;
    if !stream.fill_buf().map_err(Fault::reading)?.starts_with(b"\x1f\x8b") {
        return read_stream(&mut stream, size);
    }
    let mut stream = MultiGzDecoder::new(stream);
    let stored = read_stream(&mut stream, size.saturating_mul(BEST_DEFLATE_RATIO as u64))?;
    // The checksum is compared at the end of the stream.
    io::copy(&mut stream, &mut io::sink()).map_err(damaged)?;
    Ok(stored)
}

fn read_stream(stream: &mut impl Read, most_bytes: u64) -> Result<Stored, Fault> {
    let header = Header::read(stream)?;
    let layout = header.layout()?;
    layout.check_fits(most_bytes)?;
    let extensions = layout.offset - header.bytes.len() as u64;
    io::copy(&mut stream.take(extensions), &mut io::sink()).map_err(damaged)?;
    let mut stored = layout.read(stream)?;

    let [slope, intercept] = header.numbers(header.version.scl_slope);
    let intercept = if intercept.is_finite() { intercept } else { 0.0 };
    if slope.is_finite() && slope != 0.0 && [slope, intercept] != [1.0, 0.0] {
        stored.samples.coding.scaling = Scaling::Linear { slope, intercept };
    }
    let [_, sizes @ ..] = header.numbers::<4>(header.version.pixdim).map(|size| size as f32);
    let sizes = &sizes[..layout.shape.len().min(3)];
    if sizes.iter().any(|&size| size > 0.0 && size != 1.0) {
        stored.notes.push(format!("its voxel size is not used; `spacing = {sizes:?}` states it"));
    }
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

    fn dtype(&self, name: &str) -> Dtype {
        Dtype { is_big_endian: self.is_big_endian, ..name.parse().expect("a name of NumPy's") }
    }

    fn numbers<const N: usize>(&self, (at, name): (usize, &str)) -> [f64; N] {
        let (dtype, mut numbers) = (self.dtype(name), [0.0; N]);
        let mut bytes = self.bytes[at..][..N * dtype.element.size].to_vec();
        dtype.make_native(&mut bytes);
        dtype.element.widen(&bytes, &mut numbers);
        numbers
    }

    fn layout(&self) -> Result<Layout, Fault> {
        let [code] = self.numbers(self.version.datatype);
        let Some((_, name)) = DATATYPES.iter().find(|known| f64::from(known.0) == code) else {
            let cause = format!("its NIfTI datatype {code} is not a real number");
            return Err(Fault::new(cause, CONVERT));
        };
        let [axes, lengths @ ..] = self.numbers::<8>(self.version.dim).map(|n| n as usize);
        let mut shape = lengths[..axes.min(7)].to_vec();
        while shape.len() > 1 && shape.last() == Some(&1) {
            shape.pop();
        }
        let [offset] = self.numbers(self.version.vox_offset);
        // Some writers leave it zero. Four bytes follow the header in any case.
        let offset = (offset as u64).max(self.bytes.len() as u64 + 4);
        Ok(Layout { shape, is_fortran: true, dtype: self.dtype(name), offset })
    }
}

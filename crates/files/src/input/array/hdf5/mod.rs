//! HDF5 and netCDF-4: one dataset, as h5py gives it. Links to other files are not followed.

mod lzf;

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use hdf5_reader::error::Error;
use hdf5_reader::filters::FilterRegistry;
use hdf5_reader::{
    ByteOrder, Dataset, Datatype, H5Type, Hdf5File, OpenOptions, RangeRequestStorage, SliceInfo,
    SliceInfoElem,
};

use super::body::Body;
use super::layout::Layout;
use super::stored::Stored;
use crate::fault::{Fault, excerpt};
use crate::input::calibration::Calibration;
use crate::input::contents::Contents;
use crate::input::element::{Dtype, Element, Kind};
use crate::input::found::choose_by_name;
use crate::input::limits::{BEST_DEFLATE_RATIO, COPY_AGAIN, MAX_PAGES};
use crate::input::streams::{Stream, discard, in_pieces};
use crate::input::voxel_size::{VoxelSize, as_typed};
use crate::memory;

const CONVERT: &str =
    "convert it in Python: `numpy.save('data.npy', h5py.File('FILE')['NAME'][...])`";
/// Filters may follow each other, and a chunk that was never written takes no room.
const BEST_RATIO: usize = 16 * BEST_DEFLATE_RATIO;
/// The least that is asked of the library at a time.
const BATCH_BYTES: u64 = 1 << 20;

pub(super) fn open(contents: Contents, wanted: Option<&str>) -> Result<Stored, Fault> {
    let size = contents.size();
    let file = open_file(contents)?;
    let dataset = choose(&file, wanted)?;
    let shape = dataset.shape().iter().map(|&length| length as usize).collect();
    let dtype = dtype(dataset.dtype()).ok_or_else(|| {
        Fault::new(
            format!("its dataset {} holds no real numbers", excerpt(dataset.name())),
            CONVERT,
        )
    })?;
    let layout = Layout::new(shape, dtype)?;
    check_size(&dataset, &layout, size)?;
    let number = |name| numbers(&dataset, name).first().copied();
    let calibration = Calibration::new(
        number("scale_factor").unwrap_or(1.0),
        number("add_offset").unwrap_or(0.0),
    );
    let fill = number("_FillValue").filter(|fill| !fill.is_nan());
    // As Fiji and ilastik write it.
    let lengths = numbers(&dataset, "element_size_um").into_iter().map(|n| (as_typed(n), "um"));
    let voxel_size = VoxelSize::stated(lengths).filter(|size| size.lengths.len() == dataset.ndim());

    let (dataset, stated) = (Arc::new(dataset), layout.clone());
    let body = Body::Encoded(Box::new(move |from| stream_from(dataset.clone(), &stated, from)));
    let mut stored = Stored::new(layout, body);
    (stored.metadata.calibration, stored.metadata.voxel_size) = (calibration, voxel_size);
    stored.coding.no_data = fill;
    stored.problem_notes.extend(fill.map(|fill| format!("its no-data value {fill:?} becomes NaN")));
    Ok(stored)
}

fn check_size(dataset: &Dataset, layout: &Layout, file_bytes: u64) -> Result<(), Fault> {
    let mut limits = dataset.shape().iter().zip(dataset.max_dims().unwrap_or_default());
    if limits.any(|(length, most)| length > most) {
        return Err(refuse(Error::InvalidData("a shape beyond its own maximum".into())));
    }
    let best_ratio = if dataset.chunks().is_some() { BEST_RATIO } else { 1 };
    let cause = "it is far too small for its dataset, which is truncated, unwritten or elsewhere";
    layout.check_fits_packed(file_bytes, best_ratio).map_err(|_| Fault::new(cause, CONVERT))
}

fn open_file(contents: Contents) -> Result<Hdf5File, Fault> {
    let start = contents.start()?;
    if start.starts_with(b"CDF") || start.starts_with(b"\x0e\x03\x13\x01") {
        let cause = "it is classic netCDF or HDF4, which are not read";
        return Err(Fault::new(cause, "convert it with `nccopy -k nc4` or `h4toh5`"));
    }
    let most_bytes = (contents.size() as usize).saturating_mul(BEST_RATIO);
    let storage = RangeRequestStorage::new(contents.size(), move |offset, length| {
        let read = memory::zeroed(length)
            .and_then(|mut bytes| contents.fill_at(offset, &mut bytes).map(|()| bytes));
        read.map_err(|fault| std::io::Error::other(fault).into())
    });
    let mut filters = FilterRegistry::default();
    filters.register(
        lzf::FILTER,
        Box::new(move |_, packed, _| {
            lzf::unpack(packed, most_bytes).ok_or_else(|| Error::InvalidData("LZF".into()))
        }),
    );
    // Each chunk is read once.
    let options = OpenOptions::default().with_chunk_cache_bytes(0).with_max_chunk_bytes(most_bytes);
    Hdf5File::from_storage_with_options(Arc::new(storage), options.with_filter_registry(filters))
        .map_err(refuse)
}

fn refuse(error: Error) -> Fault {
    match error {
        Error::Context { source, .. } => refuse(*source),
        Error::Io(error) => crate::input::streams::damaged(error),
        Error::InvalidMagic => {
            Fault::new("it is not an HDF5 file", "give it the extension of its format")
        }
        Error::UnsupportedFilter(filter) => Fault::new(
            format!("its compression, {}, is not read", excerpt(&filter)),
            format!("save it with gzip, or {CONVERT}"),
        ),
        error => {
            let error = error.to_string().replace(char::is_control, " ");
            let cause = format!("the HDF5 is damaged, truncated or of a rare kind ({error})");
            Fault::new(cause, format!("{COPY_AGAIN}, or {CONVERT}"))
        }
    }
}

/// The one that is named, or else the only one of several axes, or the only one at all.
fn choose(file: &Hdf5File, wanted: Option<&str>) -> Result<Dataset, Fault> {
    match wanted.map(|name| file.dataset(name).map_err(without_context)) {
        None | Some(Err(Error::DatasetNotFound(_) | Error::GroupNotFound(_))) => {}
        Some(found) => return found.map_err(refuse),
    }
    let mut all = datasets(file)?;
    all.retain(|(_, dataset)| dataset.ndim() > 0 && dtype(dataset.dtype()).is_some());
    if all.iter().any(|(_, dataset)| dataset.ndim() > 1) {
        all.retain(|(_, dataset)| dataset.ndim() > 1);
    }
    let chosen =
        choose_by_name(&Vec::from_iter(all.iter().map(|(name, _)| name.as_str())), wanted)?;
    Ok(all.swap_remove(chosen).1)
}

fn without_context(error: Error) -> Error {
    if let Error::Context { source, .. } = error { without_context(*source) } else { error }
}

/// Each with its path. Links may form cycles.
fn datasets(file: &Hdf5File) -> Result<Vec<(String, Dataset)>, Fault> {
    let mut groups = vec![(String::new(), file.root_group().map_err(refuse)?)];
    let (mut found, mut seen) = (Vec::new(), HashSet::new());
    while let Some((path, group)) = groups.pop() {
        if !seen.insert(group.address()) {
            continue;
        }
        let (inner, datasets) = group.members().map_err(refuse)?;
        groups.extend(inner.into_iter().map(|group| (format!("{path}{}/", group.name()), group)));
        for dataset in datasets.into_iter().filter(|dataset| seen.insert(dataset.address())) {
            found.push((format!("{path}{}", dataset.name()), dataset));
        }
        if seen.len() + groups.len() > MAX_PAGES {
            let cause = format!("it holds more than {MAX_PAGES} objects");
            return Err(Fault::new(cause, "choose one with `name`"));
        }
    }
    found.sort_by(|a, b| a.0.cmp(&b.0));
    Ok(found)
}

fn dtype(datatype: &Datatype) -> Option<Dtype> {
    let (kind, size, order) = match datatype {
        Datatype::FixedPoint { size, signed: true, byte_order } => (Kind::Signed, size, byte_order),
        Datatype::FixedPoint { size, byte_order, .. } => (Kind::Unsigned, size, byte_order),
        Datatype::FloatingPoint { size, byte_order } => (Kind::Float, size, byte_order),
        Datatype::Enum { base, members } => {
            let base = dtype(base)?;
            // That is how h5py stores booleans.
            let is_bool = members.iter().map(|member| &member.name).eq(["FALSE", "TRUE"]);
            return Some(if is_bool && base.element.size == 1 {
                Dtype::native(Element::BOOL)
            } else {
                base
            });
        }
        _ => return None,
    };
    let element = Element::new(kind, usize::from(*size))?;
    Some(Dtype { element, is_big_endian: *order == ByteOrder::BigEndian })
}

/// Those of an attribute, or none.
fn numbers(dataset: &Dataset, name: &str) -> Vec<f64> {
    let Ok(attribute) = dataset.attribute(name) else { return Vec::new() };
    let Some(dtype) = dtype(&attribute.datatype) else { return Vec::new() };
    attribute.raw_data.chunks_exact(dtype.element.size).map(|word| dtype.value_of(word)).collect()
}

/// Reads whole layers of chunks, so that none is unpacked twice.
fn stream_from(dataset: Arc<Dataset>, layout: &Layout, from: u64) -> Result<Stream, Fault> {
    let planes = layout.shape[0] as u64;
    let (size, plane_bytes) = (layout.dtype.element.size, layout.byte_count() / planes);
    let layer = dataset.chunks().and_then(|chunk| chunk.first().copied()).unwrap_or(1).max(1);
    let depth = BATCH_BYTES.div_ceil(plane_bytes).next_multiple_of(layer.into());
    let mut next = from / plane_bytes;
    let mut stream = in_pieces(move |piece| {
        let range = next..planes.min((next + 1).next_multiple_of(depth));
        next = range.end;
        memory::Need::of::<u8>("reading", ((range.end - range.start) * plane_bytes) as usize, 1)
            .check()?;
        *piece = match size {
            _ if range.is_empty() => Vec::new(),
            1 => read_planes::<1>(&dataset, range)?,
            2 => read_planes::<2>(&dataset, range)?,
            4 => read_planes::<4>(&dataset, range)?,
            _ => read_planes::<8>(&dataset, range)?,
        };
        Ok(())
    });
    discard(&mut stream, from % plane_bytes).map(|()| stream)
}

fn read_planes<const N: usize>(dataset: &Dataset, planes: Range<u64>) -> Result<Vec<u8>, Fault> {
    let mut selection = SliceInfo::all(dataset.ndim());
    selection.selections[0] =
        SliceInfoElem::Slice { start: planes.start, end: planes.end, step: 1 };
    let words = dataset.read_slice::<Word<N>>(&selection).map_err(refuse)?;
    let words = Vec::from_iter(words.into_raw_vec_and_offset().0.into_iter().map(|word| word.0));
    Ok(words.into_flattened())
}

/// A sample as it is stored, whatever its type.
#[derive(Clone)]
#[repr(transparent)]
struct Word<const N: usize>([u8; N]);

impl<const N: usize> H5Type for Word<N> {
    fn hdf5_type() -> Datatype {
        Datatype::Opaque { size: N as u32, tag: String::new() }
    }

    fn from_bytes(bytes: &[u8], _: &Datatype) -> Result<Self, Error> {
        let word = bytes.first_chunk().ok_or_else(|| Error::InvalidData("a short sample".into()));
        word.copied().map(Self)
    }

    fn element_size(_: &Datatype) -> usize {
        N
    }

    fn native_copy_compatible(_: &Datatype) -> bool {
        true
    }
}

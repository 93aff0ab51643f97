//! A scan in memory or in a file, and its crop.

use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use ndarray::{Array, ArrayD, Dimension};
use rmtr_files::internal::diagnostic::Diagnostic;
use rmtr_files::internal::shape;
use rmtr_files::{Error, Reading, ScanFile, VoxelSize, Voxels};

/// Runs the same code on an array of any type.
macro_rules! with_array {
    ($voxels:expr, $array:ident => $code:expr) => {
        match $voxels {
            Voxels::Bool($array) => $code,
            Voxels::U8($array) => $code,
            Voxels::U16($array) => $code,
            Voxels::F32($array) => $code,
            Voxels::F64($array) => $code,
        }
    };
}

/// An array of two or three axes. Make one with [`Scan::open`], or `from` an array.
///
/// A measurement consumes it, so that its memory is free for the solver.
#[derive(Clone)]
pub struct Scan {
    source: Source,
    shape: Vec<usize>,
    pub(crate) voxel_size: Option<VoxelSize>,
    pub(crate) axis_letters: Option<String>,
}

#[derive(Clone)]
enum Source {
    Memory(Voxels),
    File(Arc<(std::path::PathBuf, Reading)>),
}

/// A run of indices along an axis, as in Python: a negative end counts from the back, and one
/// beyond the axis stops there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Slice {
    /// The first index. By default, 0.
    pub start: Option<isize>,
    /// The index after the last. By default, the length of the axis.
    pub stop: Option<isize>,
}

impl Slice {
    fn within(self, len: usize) -> Range<usize> {
        let place = |index: isize| match usize::try_from(index) {
            Ok(index) => index.min(len),
            Err(_) => len.saturating_sub(index.unsigned_abs()),
        };
        self.start.map_or(0, place)..self.stop.map_or(len, place)
    }
}

impl Scan {
    /// Reads the header of a file or of a folder of slices. The voxels are read when they are
    /// measured. The axes are those that the format's usual reader gives.
    pub fn open(path: impl AsRef<Path>, how: &Reading) -> Result<Self, Error> {
        let file = ScanFile::open(&path, how)?;
        Ok(Self {
            source: Source::File(Arc::new((path.as_ref().to_owned(), how.clone()))),
            shape: file.shape().to_vec(),
            voxel_size: file.voxel_size().cloned(),
            axis_letters: file.axis_letters().map(str::to_owned),
        })
    }

    /// The voxels along each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The indices that a crop keeps along each axis.
    pub(crate) fn window(&self, crop: Option<&[Slice]>) -> Result<Vec<Range<usize>>, Diagnostic> {
        let (axes, shown) = (self.shape.len(), shape::display(&self.shape));
        if !(2..=3).contains(&axes) || self.shape.contains(&0) {
            return Err(Diagnostic::new(format!("the scan has the shape ({shown})"))
                .help("give two or three axes, none empty; of a picture in colour, one channel"));
        }
        if self.shape.iter().any(|&len| len > i32::MAX as usize) {
            return Err(Diagnostic::new(format!("a scan of {shown} voxels is too long"))
                .help("give fewer than 2^31 along each axis"));
        }
        let crop = crop.unwrap_or(&[Slice { start: None, stop: None }; 3][..axes]);
        if crop.len() != axes {
            let cause = format!("the scan has {axes} axes, but the crop has {}", crop.len());
            return Err(Diagnostic::new(cause).help("give a slice for each; `:` keeps all of one"));
        }
        let window = Vec::from_iter(crop.iter().zip(&self.shape).map(|(cut, &n)| cut.within(n)));
        match window.iter().position(Range::is_empty) {
            Some(axis) => Err(Diagnostic::new(format!("the crop leaves nothing of axis {axis}"))
                .help(format!("the scan has {shown} voxels"))),
            None => Ok(window),
        }
    }

    /// The voxels of a window in C order, and what the reader has to say.
    pub(crate) fn load(
        self,
        window: &[Range<usize>],
        has_labels: bool,
    ) -> Result<(Voxels, Vec<String>), Error> {
        let mut window = window.to_vec();
        let (mut voxels, notes) = match self.source {
            Source::Memory(voxels) => (voxels, Vec::new()),
            Source::File(origin) => {
                let file = ScanFile::open(&origin.0, &origin.1)?;
                if file.shape() != self.shape {
                    let cause = format!("{} has changed since it was opened", origin.0.display());
                    return Err(Diagnostic::new(cause).help("open it again").into());
                }
                let file = if has_labels { file.of_labels() } else { file };
                let planes = window[0].clone();
                window[0] = 0..planes.len();
                if planes.len() == self.shape[0] { file.read()? } else { file.read_planes(planes)? }
            }
        };
        with_array!(&mut voxels, array => crop(array, &window));
        Ok((voxels, notes))
    }
}

fn crop<T: Clone>(array: &mut ArrayD<T>, window: &[Range<usize>]) {
    let part = array.slice_each_axis(|axis| window[axis.axis.index()].clone().into());
    if part.len() < array.len() || !array.is_standard_layout() {
        *array = part.as_standard_layout().into_owned();
    }
}

/// Fills `run` with the values from number `first` on, of voxels in C order.
pub(crate) fn widen(voxels: &Voxels, first: usize, run: &mut [f64]) {
    fn copy<T: Copy + Into<f64>>(array: &ArrayD<T>, first: usize, run: &mut [f64]) {
        let stored = &array.as_slice().expect("in C order")[first..];
        run.iter_mut().zip(stored).for_each(|(value, &stored)| *value = stored.into());
    }
    with_array!(voxels, array => copy(array, first, run));
}

impl From<Voxels> for Scan {
    fn from(voxels: Voxels) -> Self {
        let shape = with_array!(&voxels, array => array.shape().to_vec());
        Self { source: Source::Memory(voxels), shape, voxel_size: None, axis_letters: None }
    }
}

macro_rules! from_array {
    ($($element:ty => $kind:ident),*) => {$(
        impl<D: Dimension> From<Array<$element, D>> for Scan {
            fn from(array: Array<$element, D>) -> Self {
                Voxels::$kind(array.into_dyn()).into()
            }
        }
    )*};
}

from_array!(bool => Bool, u8 => U8, u16 => U16, f32 => F32, f64 => F64);

impl fmt::Debug for Scan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a scan of {} voxels", shape::display(&self.shape))
    }
}

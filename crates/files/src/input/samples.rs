//! An array in the width that its file gave it, so that a scan of labels takes a byte a voxel.

use ndarray::{ArrayD, ArrayViewD, ArrayViewMutD, Axis};

use super::calibration::Calibration;
use super::element::Element;
use crate::fault::Fault;
use crate::{memory, shape};

/// Values to a conversion: the buffer stays in cache.
pub(super) const BATCH: usize = 1 << 15;

/// How stored samples become values.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Coding {
    pub element: Element,
    pub scaling: Scaling,
    /// The sample that stands for NaN.
    pub no_data: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Scaling {
    None,
    /// These two samples become 0 and 1.
    Between([f64; 2]),
    Linear(Calibration),
}

impl Coding {
    pub fn plain(element: Element) -> Self {
        Self { element, scaling: Scaling::None, no_data: None }
    }

    /// The ends of `f32` are the usual no-data values, and headers often cut them to six digits.
    pub fn is_no_data(&self, sample: f64) -> bool {
        let is_at_end = |value: f64| (value.abs() / f64::from(f32::MAX) - 1.0).abs() < 1e-5;
        self.no_data.is_some_and(|stated| {
            sample == stated || is_at_end(stated) && is_at_end(sample) && stated * sample > 0.0
        })
    }

    pub fn decode(&self, bytes: &[u8], values: &mut [f64]) {
        self.element.widen(bytes, values);
        if self.no_data.is_some() {
            values.iter_mut().filter(|value| self.is_no_data(**value)).for_each(|v| *v = f64::NAN);
        }
        let values = values.iter_mut();
        match self.scaling {
            Scaling::None => {}
            // Adding zero drops the sign of a zero.
            Scaling::Between([zero, one]) => {
                values.for_each(|value| *value = (*value - zero) / (one - zero) + 0.0);
            }
            Scaling::Linear(line) => values.for_each(|value| *value = line.value(*value)),
        }
    }
}

/// An array in C order.
#[derive(Debug, Clone)]
pub struct Samples {
    pub(super) shape: Vec<usize>,
    pub(super) coding: Coding,
    pub(super) bytes: Vec<u8>,
}

/// A step from stored axes towards x, y and z.
#[derive(Debug, Clone)]
pub(super) enum Move {
    Swap(usize, usize),
    Flip(usize),
    /// Keeps one index, and drops the axis.
    Pick(usize, usize),
    Keep(usize, std::ops::Range<usize>),
}

impl Move {
    /// From [page, row, column] to x, y, z, for the axes from `first` on.
    pub fn from_picture(first: usize, axes: usize) -> Vec<Self> {
        match axes.saturating_sub(first) {
            2.. => vec![Self::Flip(axes - 2), Self::Swap(axes - (axes - first).min(3), axes - 1)],
            _ => Vec::new(),
        }
    }

    /// Exchanges what is known about each axis as the axes are exchanged.
    pub fn reorder<T>(moves: &[Self], along_axes: &mut [T]) {
        for step in moves {
            if let Self::Swap(first, second) = step {
                along_axes.swap(*first, *second);
            }
        }
    }

    fn apply<'a, T>(&self, mut view: ArrayViewD<'a, T>) -> ArrayViewD<'a, T> {
        match self {
            Self::Swap(first, second) => view.swap_axes(*first, *second),
            Self::Flip(axis) => view.invert_axis(Axis(*axis)),
            Self::Pick(axis, index) => view.index_axis_inplace(Axis(*axis), *index),
            Self::Keep(axis, range) => view.slice_axis_inplace(Axis(*axis), range.clone().into()),
        }
        view
    }
}

impl Samples {
    pub(super) fn zeros(shape: &[usize], coding: Coding) -> Result<Self, Fault> {
        let count = shape::count(shape).unwrap_or(usize::MAX);
        let bytes = memory::zeroed(count.saturating_mul(coding.element.size))?;
        Ok(Self { shape: shape.to_vec(), coding, bytes })
    }

    pub(super) fn from_values(shape: &[usize], values: &[f64]) -> Result<Self, Fault> {
        let mut samples = Self::zeros(shape, Coding::plain(Element::F64))?;
        samples.bytes.copy_from_slice(bytemuck::cast_slice(values));
        Ok(samples)
    }

    /// One to four axes, none empty.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// What it takes in memory.
    pub fn byte_count(&self) -> usize {
        self.bytes.len()
    }

    /// Fills `values` from value number `first` on.
    pub fn read_run(&self, first: usize, values: &mut [f64]) {
        let size = self.coding.element.size;
        self.coding.decode(&self.bytes[first * size..][..values.len() * size], values);
    }

    /// All values, which may include NaN and infinities.
    pub fn to_array(&self) -> Result<ArrayD<f64>, Fault> {
        let mut values = memory::zeroed(self.shape.iter().product())?;
        self.read_run(0, &mut values);
        Ok(ArrayD::from_shape_vec(self.shape(), values).expect("allocated for this shape"))
    }

    /// The same values as `f64`.
    pub(super) fn widened(&self) -> Result<Self, Fault> {
        Self::from_values(&self.shape, self.to_array()?.as_slice().expect("in C order"))
    }

    pub(super) fn shape_after(&self, moves: &[Move]) -> Vec<usize> {
        let nothing = ndarray::aview0(&());
        let view = nothing.broadcast(self.shape()).expect("one value fills any shape");
        moves.iter().fold(view, |view, step| step.apply(view)).shape().to_vec()
    }

    pub(super) fn moved(self, moves: &[Move]) -> Result<Self, Fault> {
        if moves.is_empty() {
            return Ok(self);
        }
        let mut target = Self::zeros(&self.shape_after(moves), self.coding)?;
        target.assign(None, &self, moves);
        Ok(target)
    }

    /// Fills the whole, or one `(axis, index)` of it, from samples of the same coding.
    pub(super) fn assign(&mut self, at: Option<(usize, usize)>, source: &Self, moves: &[Move]) {
        match self.coding.element.size {
            1 => self.assign_words::<1>(at, source, moves),
            2 => self.assign_words::<2>(at, source, moves),
            4 => self.assign_words::<4>(at, source, moves),
            _ => self.assign_words::<8>(at, source, moves),
        }
    }

    fn assign_words<const N: usize>(
        &mut self,
        at: Option<(usize, usize)>,
        source: &Self,
        moves: &[Move],
    ) {
        const FITS: &str = "the bytes fit the shape";
        let from = ArrayViewD::from_shape(source.shape(), source.bytes.as_chunks::<N>().0);
        let from = moves.iter().fold(from.expect(FITS), |view, step| step.apply(view));
        let to = ArrayViewMutD::from_shape(&self.shape[..], self.bytes.as_chunks_mut::<N>().0);
        let mut to = to.expect(FITS);
        if let Some((axis, index)) = at {
            to.index_axis_inplace(Axis(axis), index);
        }
        to.assign(&from);
    }
}

//! The shape, order and type of an array, and whether its file can hold it.

use crate::fault::Fault;
use crate::input::element::Dtype;
use crate::input::limits::COPY_AGAIN;
use crate::shape;

/// What a header says, or the user in its place.
#[derive(Debug, Clone)]
pub(in crate::input) struct Layout {
    /// As the format's usual reader returns it. One to four axes, none empty.
    pub shape: Vec<usize>,
    /// Whether the first axis runs fastest.
    pub is_fortran: bool,
    pub dtype: Dtype,
    /// The samples of a voxel, which lie side by side.
    pub components: usize,
}

impl Layout {
    /// In C order, with one sample a voxel.
    pub(super) fn new(shape: Vec<usize>, dtype: Dtype) -> Result<Self, Fault> {
        if !(1..=4).contains(&shape.len()) {
            let cause = format!("it has {} axes", shape.len());
            return Err(Fault::new(cause, "save an array with one value for every node"));
        }
        if shape.contains(&0) {
            let cause = format!("its {} array is empty", shape::display(&shape));
            return Err(Fault::new(cause, "save it again"));
        }
        Ok(Self { shape, is_fortran: false, dtype, components: 1 })
    }

    /// It saturates, at more than any file holds.
    pub(super) fn sample_count(&self) -> u64 {
        let voxels = shape::count(&self.shape).map_or(u64::MAX, |count| count as u64);
        voxels.saturating_mul(self.components as u64)
    }

    /// It saturates too.
    pub(super) fn byte_count(&self) -> u64 {
        self.sample_count().saturating_mul(self.dtype.element.size as u64)
    }

    /// Explains that the samples are only so many.
    pub(super) fn truncated(&self, held: impl std::fmt::Display) -> Fault {
        let shown = shape::display(&self.shape);
        let cause =
            format!("it is truncated: its header claims {shown} values, but it holds {held}");
        Fault::new(cause, COPY_AGAIN)
    }

    /// The bytes that follow the samples, if so many are there from the first on.
    pub(super) fn check_fits(&self, bytes: u64) -> Result<u64, Fault> {
        let held = bytes / self.dtype.element.size as u64 / self.components as u64;
        bytes.checked_sub(self.byte_count()).ok_or_else(|| self.truncated(held))
    }

    /// Refuses more samples than so many compressed bytes can hold.
    pub(super) fn check_fits_packed(&self, bytes: u64, best_ratio: usize) -> Result<(), Fault> {
        match self.byte_count() / best_ratio as u64 <= bytes {
            true => Ok(()),
            false => Err(self.truncated("far fewer")),
        }
    }

    /// Whether a slab is in one piece.
    pub fn is_in_c_order(&self) -> bool {
        !self.is_fortran || self.shape.iter().filter(|&&length| length > 1).count() <= 1
    }
}

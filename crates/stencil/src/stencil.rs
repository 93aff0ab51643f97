//! A user's constant stencil, such as a blur.

use crate::EnergyError;
use ndarray::{Array, ArrayD, Dimension};

/// Constant weights around a node, applied as a correlation: with three weights,
/// `Σₖ w[k] u[i + k − 1]`.
///
/// Past a face the field is mirrored about the boundary node, or wraps if the axis is periodic.
/// A stencil that factors is applied separably.
#[derive(Clone, Debug, PartialEq)]
pub struct Stencil {
    weights: ArrayD<f64>,
    mirrored: bool,
}

impl Stencil {
    /// The greatest width along one axis.
    pub const MAX_WIDTH: usize = 101;
    /// The most weights in all: a square of 31, or a cube of 9.
    pub const MAX_WEIGHTS: usize = 961;

    /// A stencil of odd width along each of the grid's axes, indexed along x, y and z.
    pub fn new<D: Dimension>(weights: Array<f64, D>) -> Result<Self, EnergyError> {
        let shape = weights.shape();
        let fault = if !(1..=3).contains(&shape.len()) {
            "must have 1, 2 or 3 axes".to_owned()
        } else if shape.iter().any(|width| width % 2 == 0) {
            "has no centre: each width must be odd".to_owned()
        } else if shape.iter().any(|&w| w > Self::MAX_WIDTH) || weights.len() > Self::MAX_WEIGHTS {
            let (width, count) = (Self::MAX_WIDTH, Self::MAX_WEIGHTS);
            format!("is past the limit of {width} weights along an axis and {count} in all")
        } else if weights.iter().any(|weight| !weight.is_finite()) {
            "has a weight that is not finite".to_owned()
        } else {
            return Ok(Self { weights: weights.into_dyn(), mirrored: true });
        };
        Err(EnergyError::Stencil(format!("a stencil of shape {shape:?} {fault}")))
    }

    /// Takes the field as zero past a face, instead of mirroring it.
    #[must_use]
    pub fn zero_beyond_faces(self) -> Self {
        Self { mirrored: false, ..self }
    }

    /// The weights, as they were given.
    #[doc(hidden)]
    pub fn weights(&self) -> &ArrayD<f64> {
        &self.weights
    }

    pub(crate) fn is_mirrored(&self) -> bool {
        self.mirrored
    }

    pub(crate) fn widths(&self) -> &[usize] {
        self.weights.shape()
    }

    /// The weights that are not zero, at their offsets along the given inner axes.
    pub(crate) fn taps(&self, axes: &[usize]) -> Vec<([isize; 3], f64)> {
        let nonzero = self.weights.indexed_iter().filter(|&(_, &weight)| weight != 0.0);
        let tap = |(index, &weight): (ndarray::IxDyn, &f64)| {
            let mut offset = [0; 3];
            for (axis, &inner) in axes.iter().enumerate() {
                offset[inner] = index[axis] as isize - self.widths()[axis] as isize / 2;
            }
            (offset, weight)
        };
        nonzero.map(tap).collect()
    }
}

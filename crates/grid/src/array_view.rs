//! Copies between a vector and an array that the caller owns.

use crate::{GridError, Vector};
use ndarray::{ArrayView, ArrayViewMut, Dimension};

impl Vector {
    /// Writes the values to an array of any strides. It has the shape of [`Self::to_array`], or
    /// a first axis for the field even if there is only one.
    pub fn copy_to_view<D: Dimension>(
        &self,
        mut out: ArrayViewMut<f64, D>,
    ) -> Result<(), GridError> {
        self.expect_shape(out.shape())?;
        match out.as_slice_mut() {
            Some(plain) => self.copy_to(plain),
            None => out.iter_mut().zip(self.to_array()).for_each(|(out, value)| *out = value),
        }
        Ok(())
    }

    /// Takes the values of an array that [`Self::copy_to_view`] could write to.
    pub fn copy_from_view<D: Dimension>(
        &mut self,
        array: ArrayView<f64, D>,
    ) -> Result<(), GridError> {
        self.expect_shape(array.shape())?;
        let (array, level) = (array.as_standard_layout(), self.level().clone());
        let plain = array.as_slice().expect("the standard layout");
        let ([_, rows, len], owned) = (level.dims(), level.owned());
        let [plane_stride, row_stride, stride] = level.array_strides([owned.len(), rows, len]);
        self.fill_lines(|[i, j], field, line| {
            let first = field * owned.len() * rows * len
                + (i - owned.start) * plane_stride
                + j * row_stride;
            match stride {
                1 => level.line().split(&plain[first..][..len], line),
                _ => (0..len)
                    .for_each(|k| line[level.line().position(k)] = plain[first + k * stride]),
            }
        });
        Ok(())
    }

    fn expect_shape(&self, found: &[usize]) -> Result<(), GridError> {
        let expected = self.owned_shape();
        match found == expected
            || (self.fields() == 1 && found.strip_prefix(&[1]) == Some(&expected))
        {
            true => Ok(()),
            false => Err(GridError::Shape { expected, found: found.to_vec() }),
        }
    }
}

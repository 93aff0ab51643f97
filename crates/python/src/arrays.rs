//! Arrays on their way in and out.

use crate::errors::bad_input;
use crate::samples::SampleType;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyByteArray, PyBytes};
use rmtr::Values;
use rmtr::ndarray::ArrayD;
use std::io;

/// The values that are converted at a time.
const RUN: usize = 1 << 12;

/// Values in C order and in their own width. `bytes` cannot change, so they need no copy here.
#[pyclass(frozen, module = "rmtr._core")]
pub struct Array {
    pub shape: Vec<usize>,
    pub values: Values,
}

#[pymethods]
impl Array {
    #[new]
    fn new(bytes: PyBackedBytes, code: &str, shape: Vec<usize>) -> PyResult<Self> {
        let fits = |sample: &SampleType| {
            shape.iter().try_fold(sample.width, |len, &n| len.checked_mul(n)) == Some(bytes.len())
        };
        let SampleType { width, widen, .. } = SampleType::named(code)
            .filter(fits)
            .ok_or_else(|| bad_input("the bytes do not fit the type and the shape"))?;
        let values = Values::from_reader(&shape, move |first, run| {
            widen(&bytes[first * width..][..run.len() * width], run);
            Ok(())
        });
        Ok(Self { shape, values })
    }
}

/// A number, a formula or an array.
#[derive(FromPyObject)]
pub enum Given {
    Array(Py<Array>),
    Formula(String),
    Number(f64),
}

impl Given {
    pub fn values(&self) -> Values {
        match self {
            Self::Array(array) => array.get().values.clone(),
            Self::Formula(text) => text.as_str().into(),
            Self::Number(value) => (*value).into(),
        }
    }
}

/// The arguments of [`Array::new`].
pub type Packed<'py> = (Bound<'py, PyBytes>, &'static str, Vec<usize>);

/// An array in the narrowest type that keeps every bit, so that labels take a byte a voxel.
pub fn pack<'py>(
    py: Python<'py>,
    shape: &[usize],
    read: impl Fn(usize, &mut [f64]) -> io::Result<()>,
) -> PyResult<Packed<'py>> {
    let (count, mut buffer) = (shape.iter().product::<usize>(), [0.0; RUN]);
    let mut each_run = |visit: &mut dyn FnMut(usize, &[f64])| {
        (0..count).step_by(RUN).try_for_each(|first| {
            let run = &mut buffer[..RUN.min(count - first)];
            read(first, run).map(|()| visit(first, run))
        })
    };
    let mut fitting = SampleType::ALL.to_vec();
    each_run(&mut |_, run| fitting.retain(|sample| sample.holds(run)))?;
    let SampleType { code, width, narrow, .. } = *fitting.first().expect("`f8` holds any value");
    let bytes = PyBytes::new_with(py, count * width, |bytes| {
        Ok(each_run(&mut |first, run| narrow(run, &mut bytes[first * width..]))?)
    })?;
    Ok((bytes, code, shape.to_vec()))
}

/// Memory for NumPy to take over, and its shape.
pub type Outgoing<'py> = (Bound<'py, PyByteArray>, Vec<usize>);

pub fn outgoing<'py>(
    py: Python<'py>,
    shape: Vec<usize>,
    fill: impl FnOnce(&mut [f64]) + Send,
) -> PyResult<Outgoing<'py>> {
    let len = shape.iter().product::<usize>() * size_of::<f64>();
    let bytes = PyByteArray::new_with(py, len, |bytes| {
        let values = bytemuck::try_cast_slice_mut(bytes).map_err(bad_input)?;
        py.detach(|| fill(values));
        Ok(())
    })?;
    Ok((bytes, shape))
}

pub fn from_array(py: Python<'_>, array: ArrayD<f64>) -> PyResult<Outgoing<'_>> {
    outgoing(py, array.shape().to_vec(), |out| {
        out.iter_mut().zip(&array).for_each(|(out, value)| *out = *value)
    })
}

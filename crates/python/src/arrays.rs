//! Arrays on their way in and out.

use crate::errors::bad_input;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyByteArray;
use rmtr::Values;
use rmtr::ndarray::ArrayD;

/// Values in C order and in their own width. `bytes` cannot change, so they need no copy here.
#[pyclass(frozen, module = "rmtr._core")]
pub struct Array {
    pub shape: Vec<usize>,
    pub values: Values,
}

type Widen = fn(&[u8], &mut [f64]);

/// The width of one of NumPy's type codes, and how to read it.
fn element(code: &str) -> Option<(usize, Widen)> {
    macro_rules! types { ($($code:literal $type:ty),*) => { match code { $($code => Some((size_of::<$type>(), |bytes, run| {
let samples = bytes.as_chunks().0.iter().map(|&sample| <$type>::from_ne_bytes(sample) as f64);
run.iter_mut().zip(samples).for_each(|(value, sample)| *value = sample);
})),)* _ => None, } }; }
    types!("f8" f64, "f4" f32, "u1" u8, "u2" u16, "u4" u32, "u8" u64, "i1" i8, "i2" i16, "i4" i32, "i8" i64)
}

#[pymethods]
impl Array {
    #[new]
    fn new(bytes: PyBackedBytes, code: &str, shape: Vec<usize>) -> PyResult<Self> {
        let fits = |&(width, _): &(usize, Widen)| {
            shape.iter().try_fold(width, |len, &n| len.checked_mul(n)) == Some(bytes.len())
        };
        let (width, widen) = element(code)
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

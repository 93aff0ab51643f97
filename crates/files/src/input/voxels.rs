//! The values of a scan, in a type no wider than they need.

use bytemuck::Zeroable;
use ndarray::ArrayD;

use super::element::Kind;
use super::samples::{Samples, Scaling};
use crate::fault::Fault;
use crate::memory;

/// The values of a scan, in C order. Other types come as the float that holds them, and so do
/// values that are scaled, or among which NaN stands for no data.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs)]
pub enum Voxels {
    Bool(ArrayD<bool>),
    U8(ArrayD<u8>),
    U16(ArrayD<u16>),
    F32(ArrayD<f32>),
    F64(ArrayD<f64>),
}

impl Voxels {
    pub(super) fn new(samples: Samples, has_labels: bool) -> Result<Self, Fault> {
        let coding = samples.coding;
        let shape = &samples.shape;
        Ok(match (coding.scaling, coding.element.kind, coding.element.size) {
            (Scaling::Linear(line), Kind::Signed | Kind::Unsigned, _) if has_labels => {
                let is_near = |value: f64| (value - value.round()).abs() < line.slope.abs() * 0.501;
                let label = |value: f64| if is_near(value) { value.round() + 0.0 } else { value };
                Self::F64(converted(&samples, label)?)
            }
            _ if coding.scaling != Scaling::None || coding.no_data.is_some() => {
                Self::F64(samples.to_array()?)
            }
            (_, Kind::Bool, _) => {
                let flags = samples.bytes.into_iter().map(|byte| byte != 0);
                Self::Bool(shaped(shape, flags.collect()))
            }
            (_, Kind::Unsigned, 1) => Self::U8(shaped(shape, samples.bytes)),
            (_, Kind::Unsigned, 2) => Self::U16(converted(&samples, |value| value as u16)?),
            (_, Kind::Float, 2 | 4) | (_, Kind::Signed, 1 | 2) => {
                Self::F32(converted(&samples, |value| value as f32)?)
            }
            _ => Self::F64(samples.to_array()?),
        })
    }
}

fn shaped<T>(shape: &[usize], values: Vec<T>) -> ArrayD<T> {
    ArrayD::from_shape_vec(shape, values).expect("allocated for this shape")
}

fn converted<T: Zeroable>(
    samples: &Samples,
    convert: impl Fn(f64) -> T,
) -> Result<ArrayD<T>, Fault> {
    let (mut values, mut buffer) = (memory::zeroed(samples.shape.iter().product())?, [0.0; 1024]);
    for (number, batch) in values.chunks_mut(buffer.len()).enumerate() {
        let (first, run) = (number * buffer.len(), &mut buffer[..batch.len()]);
        samples.read_run(first, run);
        batch.iter_mut().zip(run).for_each(|(to, value)| *to = convert(*value));
    }
    Ok(shaped(&samples.shape, values))
}

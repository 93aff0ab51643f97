//! The ways to give one value for each node.

use ndarray::{Array, Dimension};
use rmtr_grid::Point;
use std::sync::Arc;
use std::{fmt, io};

/// One value for each node: a number, a formula, a function of the position, or an array.
///
/// ```
/// use rmtr::ndarray::Array2;
/// use rmtr::{Point, Values};
///
/// let number = Values::from(1.5);
/// let formula = Values::from("where(x < 0.5, 1, 0)");
/// let function = Values::from(|p: Point| p.x.hypot(p.y));
/// let array = Values::from(Array2::<f64>::zeros((65, 33)));
/// ```
///
/// An array is indexed along x, y and z, and includes the boundary. Cloning is cheap.
#[derive(Clone)]
pub struct Values(pub(super) Kind);

/// Fills a run of nodes, given the first node and the coordinates along the last axis.
pub(super) type FillRun = dyn Fn(Point, usize, &[f64], &mut [f64]) + Send + Sync;
pub(super) type ReadRun = dyn Fn(usize, &mut [f64]) -> io::Result<()> + Send + Sync;

#[derive(Clone)]
pub(super) enum Kind {
    Constant(f64),
    Formula(String),
    Function(Arc<FillRun>),
    Array { shape: Vec<usize>, read: Arc<ReadRun> },
}

impl Values {
    /// An array that need not be in memory: each process reads only the part that it works on.
    ///
    /// `read(offset, run)` fills `run` with consecutive values, in C order, from value `offset` on.
    pub fn from_reader(
        shape: impl AsRef<[usize]>,
        read: impl Fn(usize, &mut [f64]) -> io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self(Kind::Array { shape: shape.as_ref().to_vec(), read: Arc::new(read) })
    }
}

impl Values {
    /// The arguments of [`Self::from_reader`], if it is an array.
    #[doc(hidden)]
    pub fn as_reader(&self) -> Option<(&[usize], &ReadRun)> {
        if let Kind::Array { shape, read } = &self.0 { Some((shape, &**read)) } else { None }
    }

    /// Whether both are one number, one text, or one array or function in memory.
    pub(super) fn is_same(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Kind::Constant(a), Kind::Constant(b)) => a.to_bits() == b.to_bits(),
            (Kind::Formula(a), Kind::Formula(b)) => a == b,
            (Kind::Function(a), Kind::Function(b)) => Arc::ptr_eq(a, b),
            (Kind::Array { read: a, .. }, Kind::Array { read: b, .. }) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }

    pub(super) fn shape(&self) -> Option<&[usize]> {
        if let Kind::Array { shape, .. } = &self.0 { Some(shape) } else { None }
    }

    pub(super) fn formula(&self) -> Option<&str> {
        if let Kind::Formula(text) = &self.0 { Some(text) } else { None }
    }
}

impl From<f64> for Values {
    fn from(value: f64) -> Self {
        Self(Kind::Constant(value))
    }
}

impl From<&str> for Values {
    fn from(formula: &str) -> Self {
        Self(Kind::Formula(formula.to_owned()))
    }
}

impl From<String> for Values {
    fn from(formula: String) -> Self {
        Self(Kind::Formula(formula))
    }
}

impl<F: Fn(Point) -> f64 + Send + Sync + 'static> From<F> for Values {
    fn from(function: F) -> Self {
        // One dynamic call a run, so that the function is inlined in the loop.
        let fill = move |first: Point, axis: usize, along: &[f64], run: &mut [f64]| {
            let nodes = run.iter_mut().zip(along);
            match axis {
                0 => nodes.for_each(|(value, &x)| *value = function(Point { x, ..first })),
                1 => nodes.for_each(|(value, &y)| *value = function(Point { y, ..first })),
                _ => nodes.for_each(|(value, &z)| *value = function(Point { z, ..first })),
            }
        };
        Self(Kind::Function(Arc::new(fill)))
    }
}

impl<D: Dimension> From<Array<f64, D>> for Values {
    fn from(array: Array<f64, D>) -> Self {
        let (shape, standard) = (array.shape().to_vec(), array.is_standard_layout());
        let (values, first) = match standard {
            true => array.into_raw_vec_and_offset(),
            false => (array.iter().copied().collect(), None),
        };
        Self::from_reader(shape, move |offset, run| {
            run.copy_from_slice(&values[first.unwrap_or(0) + offset..][..run.len()]);
            Ok(())
        })
    }
}

impl fmt::Debug for Values {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Kind::Constant(value) => value.fmt(f),
            Kind::Formula(text) => text.fmt(f),
            Kind::Function(_) => f.write_str("a function"),
            Kind::Array { shape, .. } => write!(f, "an array of shape {shape:?}"),
        }
    }
}

//! What a caller changes in a problem file.

use std::path::PathBuf;

use ndarray::ArrayD;
use rmtr::Values;

use crate::arrays::Array;
use crate::input::{Reading, Traits};

/// Replaces parts of a problem file, as `--nodes`, `--set` and `--data` do. A name given again
/// replaces the earlier one.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Overrides {
    pub(crate) nodes: Option<Vec<usize>>,
    pub(crate) parameters: Vec<(String, f64)>,
    pub(crate) data: Vec<(String, Replacement)>,
    pub(crate) operators: Vec<(String, ArrayD<f64>)>,
    pub(crate) reading: Reading,
}

#[derive(Clone, Debug)]
pub(crate) enum Replacement {
    File(PathBuf),
    Array(Array),
}

impl Overrides {
    /// The nodes on each axis, boundary included.
    pub fn nodes(self, nodes: impl AsRef<[usize]>) -> Self {
        Self { nodes: Some(nodes.as_ref().to_vec()), ..self }
    }

    /// The value of a parameter. Those after it in the file follow.
    pub fn parameter(mut self, name: &str, value: f64) -> Self {
        self.parameters.push((name.to_owned(), value));
        self
    }

    /// How every file is read, where its entry leaves that open: `--values`, `--axes` and so on.
    pub fn reading(self, reading: Reading) -> Self {
        Self { reading, ..self }
    }

    /// The weights of an entry of `[operators]`.
    #[doc(hidden)]
    pub fn operator(mut self, name: &str, weights: ArrayD<f64>) -> Self {
        self.operators.push((name.to_owned(), weights));
        self
    }

    /// A file for an entry of `[data]`, which is read as the entry's other keys say.
    pub fn data_file(mut self, name: &str, path: impl Into<PathBuf>) -> Self {
        self.data.push((name.to_owned(), Replacement::File(path.into())));
        self
    }

    /// An array of this shape for an entry of `[data]`, taken as it is, along x, y and z.
    pub fn data(mut self, name: &str, shape: &[usize], values: impl Into<Values>) -> Self {
        let (path, shape) = (format!("data `{name}`").into(), shape.to_vec());
        let (values, traits) = (values.into(), Traits::default());
        let array = Array { path, shape, values, traits, voxel_size: None };
        self.data.push((name.to_owned(), Replacement::Array(array)));
        self
    }
}

/// The last that was given under this name.
pub(crate) fn find<'a, T>(given: &'a [(String, T)], name: &str) -> Option<&'a T> {
    given.iter().rfind(|(known, _)| known == name).map(|(_, value)| value)
}

//! An entry of `[operators]`.

use std::path::{Path, PathBuf};

use ndarray::ArrayD;

use super::data::read_path;
use super::item::Item;
use super::quantity::{Parameters, Quantity};
use crate::arrays::Arrays;
use crate::diagnostic::Diagnostic;
use crate::input::Reading;
use crate::source::Place;

pub(super) struct Operator {
    weights: Weights,
    pub place: Place,
}

enum Weights {
    Written { shape: Vec<usize>, values: Vec<Quantity> },
    File(PathBuf),
}

impl Operator {
    pub fn read(item: &Item, directory: &Path) -> Result<Self, Diagnostic> {
        const EXPECTED: &str = "either { weights = [1, -2, 1] } or { file = \"kernel.npy\" }";
        let table = item.table(EXPECTED)?.only(&["weights", "file"])?;
        let [only] = table.items() else {
            let message = "an operator needs exactly one of `weights` and `file`";
            return Err(Diagnostic::new(message).at(&item.place).help(format!("give {EXPECTED}")));
        };
        let weights = match only.name {
            "file" => Weights::File(read_path(only, directory)?),
            _ => {
                let mut values = Vec::new();
                Weights::Written { shape: flatten(only, &mut values)?, values }
            }
        };
        Ok(Self { weights, place: only.place.clone() })
    }

    pub fn quantities(&self) -> &[Quantity] {
        match &self.weights {
            Weights::Written { values, .. } => values,
            Weights::File(_) => &[],
        }
    }

    /// The weights, with as many axes as the grid.
    pub fn load(
        &self,
        axes: usize,
        parameters: &Parameters,
        how: &Reading,
        arrays: &mut Arrays,
    ) -> Result<ArrayD<f64>, Diagnostic> {
        let weights = match &self.weights {
            Weights::File(path) => {
                arrays.read_weights(path, how).map_err(|e| Diagnostic::from(e).at(&self.place))?
            }
            Weights::Written { shape, values } => {
                let values = values.iter().map(|weight| weight.constant(parameters));
                ArrayD::from_shape_vec(shape.as_slice(), values.collect::<Result<_, _>>()?)
                    .expect("`flatten` admits only rows of one shape")
            }
        };
        if weights.ndim() != axes {
            let message = format!("the weights are {}D, but the grid is {axes}D", weights.ndim());
            return Err(Diagnostic::new(message).at(&self.place).help(
                "nest one list an axis, x outermost: in 2D, [[1, 2, 1]] acts along y alone",
            ));
        }
        Ok(weights)
    }
}

/// Appends nested lists to `values` in C order, and returns their shape.
fn flatten(item: &Item, values: &mut Vec<Quantity>) -> Result<Vec<usize>, Diagnostic> {
    if !item.value.is_array() {
        values.push(Quantity::read(item)?);
        return Ok(Vec::new());
    }
    let mut first_shape = None;
    let rows = item.list("a list", |row| {
        let shape = flatten(row, values)?;
        if *first_shape.get_or_insert_with(|| shape.clone()) == shape {
            return Ok(());
        }
        let message = "this row of weights has another shape than the first";
        Err(Diagnostic::new(message).at(&row.place).help("fill the rows with zeros to one length"))
    })?;
    Ok([rows.len()].into_iter().chain(first_shape.unwrap_or_default()).collect())
}

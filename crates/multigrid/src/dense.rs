//! The Hessian of a coarsest level, as a small matrix.

use crate::operator::Hessian;
use nalgebra::{DMatrix, DVector, SymmetricEigen};
use rmtr_grid::Vector;

/// A node and a field.
pub type Place = ([usize; 3], usize);

pub struct Dense {
    pub places: Vec<Place>,
    pub matrix: DMatrix<f64>,
}

impl Dense {
    pub fn new(hessian: &Hessian) -> Self {
        let freedom = hessian.freedom();
        let mut places = Vec::new();
        for field in 0..freedom.fields() {
            let [planes, rows, nodes] = freedom.ranges(field).clone();
            let rows = planes.flat_map(|i| rows.clone().map(move |j| [i, j]));
            places.extend(rows.flat_map(|[i, j]| nodes.clone().map(move |k| ([i, j, k], field))));
        }
        let free = freedom.is_masked().then(|| freedom.indicator());
        places
            .retain(|&(node, field)| free.as_ref().is_none_or(|free| free.get(node, field) != 0.0));
        let mut dense = Self { matrix: DMatrix::zeros(places.len(), places.len()), places };
        let (mut unit, mut column) = (hessian.zeros(), hessian.zeros());
        for (index, &(node, field)) in dense.places.iter().enumerate() {
            unit.set(node, field, 1.0);
            hessian.multiply(None, &unit, &mut column);
            unit.set(node, field, 0.0);
            let values = dense.gather(&column);
            dense.matrix.set_column(index, &values);
        }
        dense.matrix = (&dense.matrix + dense.matrix.transpose()) / 2.0;
        dense
    }

    pub fn gather(&self, vector: &Vector) -> DVector<f64> {
        let values = self.places.iter().map(|&(node, field)| vector.get(node, field));
        DVector::from_iterator(self.places.len(), values)
    }

    /// Writes the free values, and zero elsewhere.
    pub fn scatter(&self, values: &DVector<f64>, vector: &mut Vector) {
        vector.clear();
        for (&(node, field), &value) in self.places.iter().zip(values) {
            vector.set(node, field, value);
        }
    }
}

/// The eigenvalues and eigenvectors of a symmetric matrix. One that is not finite counts as zero.
pub fn eigen(matrix: DMatrix<f64>) -> (DVector<f64>, DMatrix<f64>) {
    let size = matrix.nrows();
    let usable = size > 0 && matrix.iter().all(|entry| entry.is_finite());
    let solved = usable.then(|| SymmetricEigen::try_new(matrix, f64::EPSILON, 1000 * size));
    match solved.flatten() {
        Some(solved) => (solved.eigenvalues, solved.eigenvectors),
        None => (DVector::zeros(size), DMatrix::identity(size, size)),
    }
}

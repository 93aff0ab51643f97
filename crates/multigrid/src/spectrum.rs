//! What the coarsest level shows of a Hessian: its inverse there, its null space, and negative
//! curvature. The levels are Galerkin, so a direction found here is just as flat on the finest.

use crate::dense::{Dense, eigen};
use crate::hierarchy::Hierarchy;
use crate::operator::Hessian;
use nalgebra::{DMatrix, DVector};
use rmtr_grid::Vector;

pub(crate) struct Spectrum {
    dense: Dense,
    /// With each eigenvalue made positive, and the null space left out.
    inverse: DMatrix<f64>,
    /// Its columns are orthonormal once they are prolonged to the finest level.
    null_space: DMatrix<f64>,
    /// The direction of most negative curvature.
    negative: Option<DVector<f64>>,
    /// The greatest ratio, in any direction that is solved for, between the terms of its curvature
    /// and their sum.
    pub(crate) cancellation: f64,
}

impl Spectrum {
    pub(crate) fn new(hierarchy: &Hierarchy, finest: &Hessian) -> Self {
        let dense = Dense::new(hierarchy.last(finest));
        // A coarse entry sums fine ones that mostly cancel, so its rounding error is about ε times
        // the fine trace. Scaling by that also evens out the units of the fields.
        let mut traces = hierarchy.traces.clone();
        for (index, &(_, field)) in dense.places.iter().enumerate() {
            traces[field] = traces[field].max(dense.matrix.row(index).amax());
        }
        let scale = |&(_, field): &(_, usize)| match traces[field].sqrt().recip() {
            scale if scale.is_normal() => scale,
            _ => 1.0,
        };
        let scales =
            DMatrix::from_diagonal(&DVector::from_vec(dense.places.iter().map(scale).collect()));
        let (values, vectors) = eigen(&scales * &dense.matrix * &scales);
        let vectors = scales * vectors;
        let noise = f64::EPSILON * (1.0 + 8.0 * values.amax());
        let inverted =
            values.map(|value| if value.abs() > noise { value.abs().recip() } else { 0.0 });
        let null: Vec<_> = (0..values.len()).filter(|&i| inverted[i] == 0.0).collect();
        let lowest = (0..values.len()).min_by(|&a, &b| values[a].total_cmp(&values[b]));
        let mut spectrum = Self {
            dense,
            inverse: &vectors * DMatrix::from_diagonal(&inverted) * vectors.transpose(),
            null_space: DMatrix::zeros(0, 0),
            negative: lowest
                .filter(|&i| values[i] < -8.0 * noise)
                .map(|i| vectors.column(i).into()),
            cancellation: inverted.iter().copied().fold(1.0, f64::max),
        };
        spectrum.null_space =
            spectrum.orthonormal(vectors.select_columns(&null), hierarchy, finest);
        spectrum
    }

    /// Writes the Newton step of the coarsest level.
    pub(crate) fn solve(&self, gradient: &Vector, step: &mut Vector) {
        self.dense.scatter(&-(&self.inverse * self.dense.gather(gradient)), step);
    }

    pub(crate) fn is_indefinite(&self) -> bool {
        self.negative.is_some()
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.dense.matrix.iter().all(|entry| entry.is_finite())
    }

    pub(crate) fn is_singular(&self) -> bool {
        self.null_space.ncols() > 0
    }

    /// The direction of most negative curvature, on the finest level.
    pub(crate) fn negative_curvature(
        &self,
        hierarchy: &Hierarchy,
        finest: &Hessian,
    ) -> Option<Vector> {
        Some(self.prolong(self.negative.as_ref()?, hierarchy, finest))
    }

    /// The projection on the null space of a vector that is zero where values are held.
    pub(crate) fn null_part(&self, hierarchy: &Hierarchy, finest: &Hessian, of: &Vector) -> Vector {
        let amounts = self.null_space.tr_mul(&self.dense.gather(&hierarchy.restrict(of)));
        self.prolong(&(&self.null_space * amounts), hierarchy, finest)
    }

    fn prolong(&self, values: &DVector<f64>, hierarchy: &Hierarchy, finest: &Hessian) -> Vector {
        let mut coarsest = hierarchy.last(finest).zeros();
        self.dense.scatter(values, &mut coarsest);
        hierarchy.prolong(coarsest, finest)
    }

    /// Drops the combinations that move only held values.
    fn orthonormal(
        &self,
        mut basis: DMatrix<f64>,
        hierarchy: &Hierarchy,
        finest: &Hessian,
    ) -> DMatrix<f64> {
        let mut gram = DMatrix::zeros(basis.ncols(), basis.ncols());
        basis.column_iter_mut().for_each(|mut column| column /= column.amax());
        for (index, column) in basis.column_iter().enumerate() {
            let fine = self.prolong(&column.into(), hierarchy, finest);
            gram.set_column(index, &basis.tr_mul(&self.dense.gather(&hierarchy.restrict(&fine))));
        }
        let (values, vectors) = eigen(gram);
        let least = 1e-9 * values.amax().max(1.0);
        let kept: Vec<_> = (0..values.len()).filter(|&i| values[i] > least).collect();
        let lengths = values.select_rows(&kept).map(|value| value.sqrt().recip());
        basis * vectors.select_columns(&kept) * DMatrix::from_diagonal(&lengths)
    }
}

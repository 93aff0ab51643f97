//! What the coarsest level shows of a Hessian: its inverse there, its null space, and negative
//! curvature. The levels are Galerkin, so a direction found here is just as flat on the finest.

use crate::dense::eigen;
use crate::hierarchy::Hierarchy;
use crate::operator::Hessian;
use nalgebra::{DMatrix, DVector};
use rmtr_grid::Vector;

pub(crate) struct Spectrum {
    /// With each eigenvalue made positive, and the null space left out.
    inverse: DMatrix<f64>,
    /// Its columns are orthonormal once they are prolonged to the finest level.
    null_space: DMatrix<f64>,
    /// The direction of most negative curvature.
    pub(crate) negative: Option<DVector<f64>>,
}

impl Spectrum {
    pub(crate) fn new(hierarchy: &Hierarchy, finest: &Hessian) -> Self {
        let dense = &hierarchy.coarsest;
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
        Self {
            inverse: &vectors * DMatrix::from_diagonal(&inverted) * vectors.transpose(),
            null_space: orthonormal(vectors.select_columns(&null), hierarchy, finest),
            negative: lowest
                .filter(|&i| values[i] < -8.0 * noise)
                .map(|i| vectors.column(i).into()),
        }
    }

    /// Writes the Newton step of the coarsest level.
    pub(crate) fn solve(&self, hierarchy: &Hierarchy, gradient: &Vector, step: &mut Vector) {
        let dense = &hierarchy.coarsest;
        dense.scatter(&-(&self.inverse * dense.gather(gradient)), step);
    }

    /// The projection of a vector on the null space, if there is one.
    pub(crate) fn null_part(
        &self,
        hierarchy: &Hierarchy,
        finest: &Hessian,
        of: &Vector,
    ) -> Option<Vector> {
        let basis = Some(&self.null_space).filter(|basis| basis.ncols() > 0)?;
        let free = finest.freedom().mask().map(|_| {
            let mut free = of.clone();
            finest.freedom().clear_held(&mut free);
            free
        });
        let restricted = hierarchy.restrict(free.as_ref().unwrap_or(of));
        Some(hierarchy.prolong(&(basis * basis.tr_mul(&restricted)), finest))
    }
}

/// Drops the combinations that move only held values.
fn orthonormal(mut basis: DMatrix<f64>, hierarchy: &Hierarchy, finest: &Hessian) -> DMatrix<f64> {
    let mut gram = DMatrix::zeros(basis.ncols(), basis.ncols());
    basis.column_iter_mut().for_each(|mut column| column /= column.amax());
    for (index, column) in basis.column_iter().enumerate() {
        let fine = hierarchy.prolong(&column.into(), finest);
        gram.set_column(index, &basis.tr_mul(&hierarchy.restrict(&fine)));
    }
    let (values, vectors) = eigen(gram);
    let least = 1e-9 * values.amax().max(1.0);
    let kept: Vec<_> = (0..values.len()).filter(|&i| values[i] > least).collect();
    let lengths = values.select_rows(&kept).map(|value| value.sqrt().recip());
    basis * vectors.select_columns(&kept) * DMatrix::from_diagonal(&lengths)
}

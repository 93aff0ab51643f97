//! Preconditions a Hessian that has only products, by a cycle on rows that resemble it.
//!
//! What the rows leave out, such as a stiff penalty on the mean, gives a few large eigenvalues.
//! Conjugate gradients pay for each only once if the preconditioner is one fixed, positive matrix.
//! So this is a symmetric W-cycle, with no Krylov steps of its own.

use crate::dense::{Dense, eigen};
use crate::hierarchy::is_small;
use crate::operator::Hessian;
use nalgebra::DMatrix;
use rmtr_grid::{Transfer, Vector};
use rmtr_stencil::internal::{Outcome, Pass};

/// A curvature below this share of the diagonal's is the rounding of the rows.
const FLAT: f64 = 64.0 * f64::EPSILON;

pub(crate) struct Preconditioner<'a> {
    finest: Hessian<'a>,
    coarser: Vec<(Transfer, Hessian<'static>)>,
    bottom: Dense,
    /// The inverse on the coarsest level, apart from its null space.
    inverse: DMatrix<f64>,
    /// An orthonormal basis of the null space, on the finest level.
    null_space: Vec<Vector>,
    mean_diagonal: f64,
}

impl<'a> Preconditioner<'a> {
    /// `None` unless the Hessian has an approximation whose cycle is positive.
    pub(crate) fn of(hessian: &'a Hessian) -> Option<Self> {
        let finest = hessian.approximation()?;
        let (diagonal, free) = (finest.rows().diagonal(), finest.freedom().indicator());
        let is_soft = |[d, free]: [f64; 2]| free != 0.0 && !(d > 0.0 && d.is_finite());
        if Vector::find([&diagonal, &free], is_soft).is_some() {
            return None;
        }
        let mean_diagonal = diagonal.inner(&free) / free.inner(&free);
        let mut coarser: Vec<(Transfer, Hessian<'static>)> = Vec::new();
        loop {
            let last = coarser.last().map_or(&finest, |(_, coarse)| coarse);
            let transfer = || last.rows().transfer_for(&last.rows().sample_rows());
            let Some(transfer) = (!is_small(last.freedom())).then(transfer).flatten() else {
                break;
            };
            let coarse = last.galerkin(&transfer);
            coarser.push((transfer, coarse));
        }
        let bottom = Dense::new(coarser.last().map_or(&finest, |(_, coarse)| coarse));
        let (inverse, null_space) = (DMatrix::zeros(0, 0), Vec::new());
        Self { finest, coarser, bottom, inverse, null_space, mean_diagonal }.with_bottom(hessian)
    }

    /// The coarsest level is small enough to learn the true Hessian from its products. That holds
    /// what the rows leave free, such as the mean.
    fn with_bottom(mut self, hessian: &Hessian) -> Option<Self> {
        let size = self.bottom.places.len();
        let (mut exact, mut image) = (DMatrix::zeros(size, size), hessian.zeros());
        let mut longest = 0.0_f64;
        for (mut column, unit) in
            exact.column_iter_mut().zip(DMatrix::identity(size, size).column_iter())
        {
            let function = self.prolonged(&unit.into_owned());
            longest = longest.max(function.inner(&function));
            hessian.multiply(None, &function, &mut image);
            column.copy_from(&self.bottom.gather(&self.restricted(&image)));
        }
        let flat = FLAT * self.mean_diagonal * longest;
        let rows = &self.bottom.matrix;
        if eigen(rows.clone()).0.iter().any(|&value| value < -flat) {
            return None;
        }
        // A level that is softer than the rows say would make the W-cycle overshoot.
        let (values, vectors) = eigen((&exact + exact.transpose()) / 2.0 - rows);
        let added = &vectors * DMatrix::from_diagonal(&values.abs()) * vectors.transpose();
        let (values, vectors) = eigen(rows + added);
        let flat = flat.max(FLAT * values.iter().fold(0.0, |most, value| value.max(most)));
        let inverses = values.map(|value| if value > flat { value.recip() } else { 0.0 });
        self.inverse = &vectors * DMatrix::from_diagonal(&inverses) * vectors.transpose();
        for (vector, _) in vectors.column_iter().zip(&values).filter(|&(_, &value)| value <= flat) {
            let mut direction = self.prolonged(&vector.into_owned());
            self.remove_null_part(&mut direction);
            // Coarse functions that move only held values leave nothing but rounding.
            if direction.max_norm() > 1e-6 {
                direction.scale(direction.norm().recip());
                self.null_space.push(direction);
            }
        }
        Some(self)
    }

    fn prolonged(&self, values: &nalgebra::DVector<f64>) -> Vector {
        let mut vector = self.level(self.coarser.len()).zeros();
        self.bottom.scatter(values, &mut vector);
        for (depth, (transfer, _)) in self.coarser.iter().enumerate().rev() {
            let mut fine = self.level(depth).zeros();
            transfer.prolong_onto(&vector, &mut fine);
            vector = fine;
        }
        self.finest.freedom().clear_held(&mut vector);
        vector
    }

    fn restricted(&self, finest: &Vector) -> Vector {
        self.coarser.iter().fold(finest.clone(), |fine, (transfer, hessian)| {
            let mut coarse = hessian.zeros();
            transfer.restrict_from(&fine, &mut coarse);
            hessian.freedom().clear_held(&mut coarse);
            coarse
        })
    }

    fn level(&self, depth: usize) -> &Hessian<'a> {
        depth.checked_sub(1).map_or(&self.finest, |above| &self.coarser[above].1)
    }

    fn remove_null_part(&self, vector: &mut Vector) {
        self.null_space.iter().for_each(|null| vector.axpy(-null.inner(vector), null));
    }

    /// Writes its proposal `z` for a residual `r`, and `r + Hz`.
    pub(crate) fn propose(
        &self,
        hessian: &Hessian,
        residual: &Vector,
        proposal: &mut Vector,
        after: &mut Vector,
    ) -> Outcome {
        after.assign(residual);
        self.remove_null_part(after);
        proposal.clear();
        self.cycle(0, hessian.level().size(), after, proposal);
        self.remove_null_part(proposal);
        // A load on the null space must stay in sight, or an unbounded energy would seem solved.
        for null in &self.null_space {
            proposal.axpy(-null.inner(residual) / self.mean_diagonal, null);
        }
        hessian.measure(residual, proposal, after)
    }

    /// Improves `step`. Visits last doubled on a level of `doubled` nodes.
    fn cycle(&self, depth: usize, doubled: usize, gradient: &Vector, step: &mut Vector) {
        let Some((transfer, coarse)) = self.coarser.get(depth) else {
            return self.bottom.scatter(&-(&self.inverse * self.bottom.gather(gradient)), step);
        };
        let (mut below, mut correction) = (coarse.zeros(), coarse.zeros());
        let restrict = Some((transfer, &mut below));
        self.level(depth).run(Pass {
            sweeps: 1,
            restrict,
            is_quiet: true,
            ..Pass::new(gradient, step)
        });
        let size = coarse.level().size();
        let doubles = 3 * size <= doubled && depth + 1 < self.coarser.len();
        for _ in 0..=usize::from(doubles) {
            self.cycle(depth + 1, if doubles { size } else { doubled }, &below, &mut correction);
        }
        let up =
            Pass { prolong: Some((transfer, &correction)), sweeps: 1, ..Pass::new(gradient, step) };
        self.level(depth).run(Pass { backward: true, is_quiet: true, ..up });
    }
}

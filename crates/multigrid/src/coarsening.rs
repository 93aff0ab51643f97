//! Chooses between geometric levels and aggregates, by how fast each converges.

use crate::aggregation::Aggregation;
use crate::operator::Hessian;
use crate::solver::Levels;

/// Conjugate gradients that leave more than this in each of some iterations need other levels.
const POOR_RATE: f64 = 0.45;
const TRIAL_ITERATIONS: usize = 5;

/// Which coarse levels conjugate gradients use.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Coarsening {
    /// Those of the grid, until they prove slow.
    Geometric,
    /// Aggregates, unless they prove slower than this rate, which the others had.
    Aggregates(f64),
    /// Those of the grid, for good.
    GeometricAfterAll,
}

impl Coarsening {
    /// Chooses by the errors of the iterations so far, and says whether the levels have changed.
    pub(crate) fn review(
        &mut self,
        errors: &[f64],
        multigrid: &mut Levels,
        hessian: &Hessian,
    ) -> bool {
        let rate = |iterations: usize| {
            let first = errors.len().checked_sub(iterations + 1)?;
            Some((errors[first + iterations] / errors[first]).powf(1.0 / iterations as f64))
        };
        *self = match (*self, rate(TRIAL_ITERATIONS - 1), rate(2 * TRIAL_ITERATIONS)) {
            (Self::Geometric, Some(rate), _) if rate > POOR_RATE => Self::Aggregates(rate),
            (Self::Aggregates(other), _, Some(rate)) if rate > other.clamp(0.65, 0.85) => {
                Self::GeometricAfterAll
            }
            (same, ..) => same,
        };
        let is_wanted = matches!(self, Self::Aggregates(_));
        if is_wanted == multigrid.aggregation.is_some() {
            return false;
        }
        multigrid.aggregation = is_wanted.then(|| Aggregation::below(hessian)).flatten();
        if multigrid.aggregation.is_none() {
            *self = Self::GeometricAfterAll;
        }
        !is_wanted || multigrid.aggregation.is_some()
    }
}

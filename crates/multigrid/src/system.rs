//! One linear system, for callers that have no energy to minimise.

use crate::operator::Hessian;
use crate::solver::Multigrid;
use crate::stop::Approximation;
use crate::work::Ledger;
use rmtr_grid::{GridError, Vector};
use std::fmt;
use std::sync::Arc;

/// A Hessian and its coarse levels. It borrows what the Hessian does, so they never go stale.
pub struct LinearSolver<'a> {
    hessian: Hessian<'a>,
    multigrid: Multigrid,
}

/// What [`LinearSolver::solve`] reached.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LinearSolution {
    /// They are zero where values are held, and have no part in the null space.
    pub values: Vector,
    /// The estimated error in the max norm, rounding included, as a share of the values' max norm.
    /// Compare it with your tolerance. It is infinite if the Hessian is not positive.
    pub error: f64,
    /// The cycles that it took.
    pub cycles: usize,
}

impl<'a> LinearSolver<'a> {
    /// Builds the levels.
    pub fn set_up(hessian: rmtr_stencil::Hessian<'a>) -> Self {
        let (hessian, mut multigrid) =
            (Hessian::new(Arc::new(hessian), &Ledger::default()), Multigrid::for_one_system());
        multigrid.set_up(&hessian);
        Self { hessian, multigrid }
    }

    /// Solves `Hx = right_side` among the free values, until the error is at most `tolerance` or can
    /// fall no further. What the right side has in the null space is left out.
    ///
    /// # Errors
    ///
    /// If the right side does not fit the Hessian.
    pub fn solve(
        &mut self,
        right_side: &Vector,
        tolerance: f64,
    ) -> Result<LinearSolution, GridError> {
        let Self { hessian, multigrid } = self;
        right_side.expect(hessian.level(), hessian.freedom().fields())?;
        let (mut gradient, mut values) = (right_side.clone(), hessian.zeros());
        gradient.scale(-1.0);
        hessian.freedom().clear_held(&mut gradient);
        multigrid.remove_null_part(hessian, &mut gradient);
        let (rounding, mut cycles) = (multigrid.rounding(), 0);
        let error = |state: &Approximation| match state.is_indefinite {
            true => f64::INFINITY,
            false if state.distance == 0.0 => rounding,
            false => state.distance / state.size + rounding,
        };
        let solved =
            multigrid.solve_in_place((hessian, None), (&mut gradient, &mut values), &mut |state| {
                cycles += 1;
                error(state) <= tolerance.max(2.0 * rounding)
            });
        multigrid.remove_null_part(hessian, &mut values);
        Ok(LinearSolution {
            values,
            error: if multigrid.is_indefinite() { f64::INFINITY } else { error(&solved) },
            cycles,
        })
    }
}

impl fmt::Debug for LinearSolver<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LinearSolver")
            .field("nodes", &self.hessian.level().nodes())
            .finish_non_exhaustive()
    }
}

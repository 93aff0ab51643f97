//! One solve with the Hessian at a minimiser, for the derivative of that minimiser.

use super::curvature::Curvature;
use super::thresholds::{ADJOINT_ERROR, ADJOINT_ROUNDS, UNRELIABLE_ROWS};
use crate::iterate::Task;
use rmtr_grid::Vector;
use rmtr_multigrid::internal::{Approximation, Exact, Hessian, Multigrid};

/// `−H⁻¹w`, and the part of `w` in the null space, which that leaves out. `None` if the Hessian is
/// not positive, or the solve fails or is stopped. The weights must be zero where values are held.
pub(crate) fn solve(
    task: Task,
    hessian: &Hessian,
    multigrid: &mut Multigrid,
    mut weights: Vector,
    should_stop: &mut dyn FnMut() -> bool,
) -> Option<(Vector, Option<Vector>)> {
    multigrid.set_up(hessian);
    let null_part = multigrid.null_part(hessian, &weights);
    null_part.iter().for_each(|part| weights.axpy(-1.0, part));
    let (curvature, rounding, is_quadratic) =
        (Curvature::new(task, hessian), multigrid.rounding(), task.functional.is_quadratic());
    let product = |vector: &Vector, out: &mut Vector| {
        if is_quadratic {
            curvature.multiply(vector, out)
        } else {
            hessian.multiply(None, vector, out)
        }
    };
    let exact = (is_quadratic && rounding > UNRELIABLE_ROWS)
        .then_some(Exact { product: &product, null_curvature: None });
    let (mut total, mut residual, mut step) =
        (weights.zeros_like(), weights.clone(), weights.zeros_like());
    for _ in 0..ADJOINT_ROUNDS {
        let size = total.max_norm();
        let allowed = |state: &Approximation| ADJOINT_ERROR * size.max(state.size);
        let solved =
            multigrid.solve_in_place((hessian, exact), (&mut residual, &mut step), &mut |state| {
                state.distance <= 0.5 * allowed(state) || should_stop()
            });
        if solved.is_indefinite || !multigrid.is_finite() || should_stop() {
            return None;
        }
        multigrid.remove_null_part(hessian, &mut step);
        total.axpy(1.0, &step);
        if solved.distance + rounding.min(1.0) * solved.size <= allowed(&solved) {
            return Some((total, null_part));
        }
        product(&total, &mut residual);
        residual.axpy(1.0, &weights);
        multigrid.remove_null_part(hessian, &mut residual);
    }
    None
}

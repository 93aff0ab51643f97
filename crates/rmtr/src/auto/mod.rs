//! The default method: multigrid Newton steps inside a trust region in the max norm.

pub(crate) mod adjoint;
mod best;
mod contact;
mod convergence;
mod curvature;
mod direction;
mod extent;
mod forcing;
mod goal;
mod linear;
mod newton;
mod recession;
mod search;
mod step;
mod thresholds;

pub(crate) use goal::Goal;
pub(crate) use linear::LinearSolver;
pub(crate) use newton::{excess_error, leave_saddle};

use crate::iterate::{Iterate, Task};
use crate::monitor::Monitor;
use crate::termination::Termination;
use rmtr_stencil::internal::Duals;

/// What one minimisation leaves for the next.
#[derive(Default)]
pub(crate) struct Memory {
    /// For the same Hessian.
    pub(crate) linear: LinearSolver,
    /// For the same energy on a finer grid.
    pub(crate) duals: Option<Duals>,
}

pub(crate) fn minimize(
    task: Task,
    point: &mut Iterate,
    goal: Goal,
    memory: &mut Memory,
    monitor: &mut Monitor,
) -> Termination {
    let tolerance = if let Goal::Criticality(tolerance) = goal { tolerance } else { 0.0 };
    let has_rows = || task.hessian(&point.x, task.freedom().clone()).has_rows();
    // A stationary start may be a saddle, which only Newton's loop looks for.
    let is_system = task.is_linear_system() && point.criticality > tolerance && has_rows();
    let solved = is_system.then(|| memory.linear.minimize(task, point, goal, monitor)).flatten();
    solved.unwrap_or_else(|| newton::minimize(task, point, goal, &mut memory.duals, monitor))
}

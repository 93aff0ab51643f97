//! Truncated conjugate gradients, after Steihaug and Toint.

use super::step::{Step, Workspace};
use super::visit::Visit;
use crate::StepKind;
use crate::monitor::Monitor;
use rmtr_grid::Vector;
use rmtr_multigrid::internal::{Hessian, outcome_of};
use rmtr_stencil::internal::to_boundary;

/// `most` limits the iterations of a step that is only to smooth.
pub(super) fn step(
    visit: &Visit,
    hessian: &Hessian,
    gradient: &Vector,
    (radius, most): (f64, Option<usize>),
    workspace: &mut Workspace,
    monitor: &mut Monitor,
) -> Step {
    let Workspace { step, model_gradient: residual, trial: direction } = workspace;
    let mut image = step.zeros_like();
    step.clear();
    residual.assign(gradient);
    direction.update([gradient], |_, [g]| -g);
    let mut squared = gradient.inner(gradient);
    let enough = 0.1_f64.min(squared.powf(0.25)).max(1e-8).powi(2) * squared;
    let mut step_squared = 0.0;
    for _ in 0..most.unwrap_or(10 * hessian.freedom().off_faces()) {
        hessian.multiply(None, direction, &mut image);
        let curvature = direction.inner(&image);
        let [sp, pp] = [&*step, &*direction].map(|vector| visit.norm.inner(vector, direction));
        let boundary = to_boundary([step_squared, sp, pp], radius);
        let is_inside = curvature > 0.0 && squared / curvature < boundary;
        let length = if is_inside { squared / curvature } else { boundary };
        if !(length + curvature).is_finite() {
            break;
        }
        step.axpy(length, direction);
        residual.axpy(length, &image);
        step_squared += length * (2.0 * sp + length * pp);
        let (next, largest) = Vector::measure([&*residual], |[r]| r * r);
        let is_solved = next <= enough || largest.sqrt() <= 0.95 * visit.tolerance;
        if !is_inside || is_solved || monitor.stop().is_some() {
            break;
        }
        let keep = next / std::mem::replace(&mut squared, next);
        direction.update([&*residual], |old, [r]| keep * old - r);
    }
    Step::new(StepKind::Cg, outcome_of(gradient, step, residual), visit.norm.length(step))
}

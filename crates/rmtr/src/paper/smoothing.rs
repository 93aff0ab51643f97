//! Sequential coordinate minimisation inside a trust region: the paper's section 3.1.

use super::step::{Kind, Step, Workspace};
use super::visit::Visit;
use crate::iterate::Iterate;
use rmtr_grid::Vector;
use rmtr_multigrid::internal::Hessian;
use rmtr_multigrid::internal::Place;
use rmtr_stencil::internal::{Outcome, Pass};

/// A move along one axis.
#[derive(Clone, Copy)]
struct AxisMove {
    place: Place,
    distance: f64,
    slope: f64,
    curvature: f64,
    /// The level norm of the axis.
    unit: f64,
}

impl AxisMove {
    /// The best move along an axis, within the region and the bounds.
    fn along(visit: &Visit, hessian: &Hessian, point: &Iterate, place: Place, radius: f64) -> Self {
        let (node, field) = place;
        let (slope, curvature) =
            (point.gradient.get(node, field), hessian.rows().diagonal_at(node, field));
        let unit = visit.norm.entry(node, node).sqrt();
        let farthest = radius / unit;
        let mut distance = match curvature > 0.0 {
            true => (-slope / curvature).clamp(-farthest, farthest),
            false => farthest.copysign(-slope),
        };
        if let Some(bounds) = visit.task.bounds {
            let (limits, x) = (bounds.limits(&point.x), point.x.get(node, field));
            distance = distance
                .max(limits.lower.get(node, field) - x)
                .min(limits.upper.get(node, field) - x);
        }
        Self { place, distance, slope, curvature, unit }
    }

    fn decrease(&self) -> f64 {
        -self.distance * (self.slope + 0.5 * self.distance * self.curvature)
    }

    fn write(&self, step: &mut Vector) {
        step.clear();
        step.set(self.place.0, self.place.1, self.distance);
    }
}

/// Where a vector is largest in magnitude, unless it is all zero.
pub(super) fn largest(vector: &Vector) -> Option<Place> {
    let most = vector.max_norm();
    Vector::find([vector], |[value]| (value.abs() >= most) & (value != 0.0))
}

pub(super) fn step(
    visit: &Visit,
    hessian: &Hessian,
    point: &Iterate,
    (radius, sweeps): (f64, usize),
    workspace: &mut Workspace,
) -> Step {
    let steepest = largest(movable_gradient(visit, point, &mut workspace.trial));
    let Some(steepest) = steepest else {
        return Step::new(Kind::Smoothing, Outcome::default(), 0.0);
    };
    // The steepest axis moves first, which secures the Cauchy decrease.
    let cauchy = AxisMove::along(visit, hessian, point, steepest, radius);
    cauchy.write(&mut workspace.step);
    let outcome = hessian.run(Pass {
        sweeps,
        limits: visit.task.bounds.map(|bounds| bounds.limits(&point.x)),
        model_gradient: Some(&mut workspace.model_gradient),
        ..Pass::new(&point.gradient, &mut workspace.step)
    });
    let mut step = Step::new(Kind::Smoothing, outcome, visit.norm.length(&workspace.step));
    if step.length > radius || !step.is_useful() {
        dogleg(visit, point, (&cauchy, &step), radius, workspace);
        step = workspace.measure(Kind::Smoothing, hessian, &point.gradient, visit.norm);
    }
    if outcome.skipped > 0.0
        && let Some(concave) = best_concave(visit, hessian, point, radius, &mut workspace.trial)
        && concave.decrease() > step.predicted
    {
        concave.write(&mut workspace.step);
        step = workspace.measure(Kind::Smoothing, hessian, &point.gradient, visit.norm);
    }
    step
}

fn movable_gradient<'a>(visit: &Visit, point: &'a Iterate, spare: &'a mut Vector) -> &'a Vector {
    let Some(bounds) = visit.task.bounds else { return &point.gradient };
    bounds.project_gradient(&point.x, &point.gradient, spare);
    spare
}

/// Replaces the sweep `s` by the model's minimiser on the part of the segment from the Cauchy step
/// `c` to it that lies in the region.
fn dogleg(
    visit: &Visit,
    point: &Iterate,
    (cauchy, sweep): (&AxisMove, &Step),
    radius: f64,
    workspace: &mut Workspace,
) {
    let (node, field) = cauchy.place;
    cauchy.write(&mut workspace.trial);
    // With d = s − c: ‖c + t·d‖² = cc + 2t·cd + t²·dd.
    let (cc, cs) = (
        (cauchy.distance * cauchy.unit).powi(2),
        visit.norm.inner(&workspace.trial, &workspace.step),
    );
    let (cd, dd) = (cs - cc, sweep.length.powi(2) - 2.0 * cs + cc);
    let boundary = super::truncated_cg::to_boundary([cc, cd, dd], radius).min(1.0);
    let image = workspace.model_gradient.get(node, field) - point.gradient.get(node, field);
    let (chc, chs) = (cauchy.distance.powi(2) * cauchy.curvature, cauchy.distance * image);
    let slope = sweep.slope - cauchy.slope * cauchy.distance + chs - chc;
    let curvature = sweep.curvature - 2.0 * chs + chc;
    let share = match curvature > 0.0 {
        true => (-slope / curvature).max(0.0).min(boundary),
        false if slope + 0.5 * boundary * curvature < 0.0 => boundary,
        false => 0.0,
    };
    match share > 0.0 && dd.is_finite() {
        true => workspace.step.update([&workspace.trial], |s, [c]| c + share * (s - c)),
        false => cauchy.write(&mut workspace.step),
    }
}

/// The best move to the boundary along an axis that has no positive curvature.
fn best_concave(
    visit: &Visit,
    hessian: &Hessian,
    point: &Iterate,
    radius: f64,
    spare: &mut Vector,
) -> Option<AxisMove> {
    let middle = hessian.level().dims().map(|nodes| nodes / 2);
    let reach = radius / visit.norm.entry(middle, middle).sqrt();
    let mut gains = hessian.rows().diagonal();
    let gain = |d: f64, [g]: [f64; 1]| {
        if (d > 0.0) | (g == 0.0) { 0.0 } else { g.abs() - 0.5 * reach * d }
    };
    gains.update([movable_gradient(visit, point, spare)], gain);
    Some(AxisMove::along(visit, hessian, point, largest(&gains)?, radius))
}

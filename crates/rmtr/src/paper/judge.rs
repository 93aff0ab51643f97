//! Accepts or rejects a step, with the line search of the paper's section 3.2.

use super::recursion::Visit;
use super::step::{Step, Workspace};
use crate::Options;
use crate::iterate::Iterate;

/// A step is gradient related if its cosine with steepest descent is at least this.
const GRADIENT_RELATED: f64 = 1e-4;
const MOST_BACKTRACKS: usize = 4;
/// More could carry the point past all accuracy before anyone asks whether it is running away.
const MOST_DOUBLINGS: usize = 10;

pub(super) struct Verdict {
    /// The multiple of the step that was taken: zero if it was rejected.
    pub(super) length: f64,
    /// The norm of the whole step.
    pub(super) proposed: f64,
    /// ρ, the actual over the predicted decrease.
    pub(super) ratio: f64,
    pub(super) decrease: f64,
}

pub(super) fn judge(
    visit: &Visit,
    point: &mut Iterate,
    step: &Step,
    workspace: &mut Workspace,
    options: &Options,
) -> Verdict {
    let rejected = Verdict { length: 0.0, proposed: step.length, ratio: 0.0, decrease: 0.0 };
    if !step.is_useful() {
        return Verdict { proposed: f64::INFINITY, ..rejected };
    }
    if visit.depth > 0 && visit.task.landscape.is_its_own_model() {
        return take_on_trust(point, step, workspace);
    }
    let is_related =
        -step.slope >= GRADIENT_RELATED * point.gradient.norm() * workspace.step.norm();
    let (mut gradient, mut length) = (point.x.zeros_like(), 1.0);
    for _ in 0..=if options.line_search && is_related { MOST_BACKTRACKS } else { 0 } {
        visit.task.advance(&point.x, length, &workspace.step, &mut workspace.trial);
        let evaluation = visit.task.evaluate(&workspace.trial, Some(&mut gradient));
        let predicted = if length == 1.0 { step.predicted } else { step.model_decrease(length) };
        let mut decrease = point.value - evaluation.value;
        let is_finite = (decrease + evaluation.steepest).is_finite();
        if is_finite && point.drowns(decrease, length * step.size) {
            decrease = -0.5 * length * (step.slope + gradient.inner(&workspace.step));
        }
        let ratio = decrease / predicted;
        if is_finite && decrease > 0.0 && ratio >= options.constants.successful {
            std::mem::swap(&mut point.x, &mut workspace.trial);
            point.gradient = gradient;
            visit.task.adopt(point, evaluation);
            // The model's minimiser along the step lies at least twice as far.
            let falls_short = length == 1.0 && 2.0 * step.curvature < -step.slope;
            if options.line_search && visit.depth == 0 && falls_short {
                length += double(visit, point, decrease, workspace);
            }
            return Verdict { length, ratio, decrease, ..rejected };
        }
        let parabola = 0.5 * step.slope * length / (step.slope * length + decrease);
        length *= if parabola.is_finite() { parabola.clamp(0.1, 0.5) } else { 0.25 };
    }
    rejected
}

/// On a Galerkin level the model is the function, and the step brings the new gradient with it.
fn take_on_trust(point: &mut Iterate, step: &Step, workspace: &mut Workspace) -> Verdict {
    let decrease = step.model_decrease(1.0);
    point.x.axpy(1.0, &workspace.step);
    std::mem::swap(&mut point.gradient, &mut workspace.model_gradient);
    (point.value, point.criticality) = (point.value - decrease, point.gradient.max_norm());
    Verdict { length: 1.0, proposed: step.length, ratio: 1.0, decrease }
}

/// Doubles a step that has been taken, and gained `decrease`, until the value stops falling.
/// Returns the multiple added.
fn double(visit: &Visit, point: &mut Iterate, decrease: f64, workspace: &mut Workspace) -> f64 {
    let (mut added, mut best) = (0.0, point.value - point.noise());
    // Where the gains grow, the energy is concave, and a longer step may land in another basin.
    let is_convex = |added: f64, value: f64| point.value - value <= 1.01 * added * decrease;
    for _ in 0..MOST_DOUBLINGS {
        let more = 2.0 * added + 1.0;
        visit.task.advance(&point.x, more, &workspace.step, &mut workspace.trial);
        match visit.task.value(&workspace.trial) {
            value if value < best && is_convex(more, value) => (added, best) = (more, value),
            _ => break,
        }
    }
    if added == 0.0 {
        return added;
    }
    visit.task.advance(&point.x, added, &workspace.step, &mut workspace.trial);
    let further = visit.task.iterate_at(workspace.trial.clone());
    if !further.is_finite() {
        return 0.0;
    }
    *point = further;
    added
}

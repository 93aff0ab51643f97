//! Accepts or rejects a step, with the line search of the paper's section 3.2.

use super::step::{Step, Workspace};
use super::visit::Visit;
use crate::iterate::Iterate;
use crate::line_search::{Accepted, Backtracking, Line};
use crate::{Constants, Options};

/// A step is gradient related if its cosine with steepest descent is at least this.
const GRADIENT_RELATED: f64 = 1e-4;
const MOST_BACKTRACKS: usize = 4;
/// Backtracking at least halves a step, unless γ₁ forbids that.
const MILDEST_CUT: f64 = 0.5;
/// More could carry the point past all accuracy before anyone asks whether there is a minimum.
const MOST_DOUBLINGS: i32 = 10;

/// What became of a step.
pub(super) struct Trial {
    /// The multiple of the step that was taken: zero if it was rejected.
    pub(super) length: f64,
    /// The norm of the whole step.
    pub(super) proposed: f64,
    /// ρ, the actual over the predicted decrease: of the whole step, if it was rejected.
    pub(super) ratio: f64,
    pub(super) decrease: f64,
}

pub(super) fn try_step(
    visit: &Visit,
    point: &mut Iterate,
    step: &Step,
    workspace: &mut Workspace,
    options: &Options,
) -> Trial {
    let rejected = Trial { length: 0.0, proposed: step.length, ratio: f64::NAN, decrease: 0.0 };
    if !step.is_useful() {
        return Trial { proposed: f64::INFINITY, ..rejected };
    }
    if visit.depth > 0 && visit.task.functional.is_its_own_model() {
        return take_on_trust(point, step, workspace);
    }
    let is_related =
        -step.slope >= GRADIENT_RELATED * point.gradient.norm() * workspace.step.norm();
    let Constants { successful, least_shrink, mild_shrink, .. } = options.constants;
    // A parabola underrates the step beside a steep wall, so the cut keeps clear of its limit γ₁.
    let mildest = MILDEST_CUT.clamp(least_shrink, mild_shrink);
    let rule = Backtracking {
        first: 1.0,
        most_trials: 1 + if options.line_search && is_related { MOST_BACKTRACKS } else { 0 },
        successful,
        cuts: [(2.0 * least_shrink).min(mildest), mildest],
        believes_agreement: false,
    };
    let spare = point.x.zeros_like();
    let gradient = std::mem::replace(&mut point.gradient, spare);
    let mut line = Line { task: visit.task, step: &workspace.step, trial: &mut workspace.trial };
    let accepted = match line.backtrack(point, step.prediction(), rule) {
        Ok(accepted) => accepted,
        Err(ratio) => {
            point.gradient = gradient;
            return Trial { ratio, ..rejected };
        }
    };
    let Accepted { mut length, ratio, decrease, .. } = accepted;
    // The model's minimiser along the step lies at least twice as far.
    let falls_short = length == 1.0 && 2.0 * step.curvature < -step.slope;
    if options.line_search && visit.depth == 0 && falls_short {
        let doublings = (1..=MOST_DOUBLINGS).map(|times| 2_f64.powi(times) - 1.0);
        length += line.extend(point, doublings, 1.01 * decrease);
    }
    Trial { length, ratio, decrease, ..rejected }
}

/// On a Galerkin level the model is the function, and the step brings the new gradient with it.
fn take_on_trust(point: &mut Iterate, step: &Step, workspace: &mut Workspace) -> Trial {
    let decrease = -(step.slope + 0.5 * step.curvature);
    point.x.axpy(1.0, &workspace.step);
    std::mem::swap(&mut point.gradient, &mut workspace.model_gradient);
    (point.value, point.criticality) = (point.value - decrease, point.gradient.max_norm());
    Trial { length: 1.0, proposed: step.length, ratio: 1.0, decrease }
}

//! The projected search of every method: makes a step feasible, and shortens it until it lowers the
//! quadratic model.

use crate::bounds::Bounds;
use crate::iterate::Iterate;
use rmtr_grid::Vector;
use rmtr_multigrid::internal::Hessian;
use rmtr_stencil::internal::{Outcome, Pass};

/// The multiples of a step that are tried in turn.
const LENGTHS: [f64; 7] = [1.0, 0.5, 0.25, 0.1, 0.02, 1e-3, 1e-5];

/// The projections of the multiples of a step on the bounds.
pub(crate) struct ProjectedPath<'a, 'h> {
    pub(crate) bounds: &'a Bounds,
    /// With the active unknowns in it.
    pub(crate) hessian: &'a Hessian<'h>,
    pub(crate) point: &'a Iterate,
    pub(crate) unprojected: &'a Vector,
    /// The sweeps within the bounds that follow each projection.
    pub(crate) sweeps: usize,
    /// Receives the feasible step `s`.
    pub(crate) step: &'a mut Vector,
    /// Receives `g + Hs`.
    pub(crate) model_gradient: &'a mut Vector,
}

/// Where a search along the path ended.
pub(crate) struct Projected {
    pub(crate) length: f64,
    /// The shortest length that failed, or else 1.
    pub(crate) failed: f64,
    pub(crate) outcome: Outcome,
    /// Whether it stops just where the step first meets a bound.
    pub(crate) is_first_contact: bool,
}

pub(crate) fn lowers_model(outcome: &Outcome) -> bool {
    outcome.slope < 0.0 && outcome.decrease() > 0.0
}

impl ProjectedPath<'_, '_> {
    /// Writes the step at one length.
    pub(crate) fn at(&mut self, length: f64) -> Outcome {
        let Iterate { x, gradient, .. } = self.point;
        if length > 0.0 {
            self.bounds.project_step(x, length, self.unprojected, self.step);
        } else {
            self.step.clear();
        }
        if self.sweeps == 0 || !self.hessian.has_rows() {
            return self.hessian.measure(gradient, self.step, self.model_gradient);
        }
        self.hessian.run(Pass {
            sweeps: self.sweeps,
            limits: Some(self.bounds.limits(x)),
            model_gradient: Some(self.model_gradient),
            ..Pass::new(gradient, self.step)
        })
    }

    /// Writes the longest step that lowers the model. It goes at least as far as the first bound,
    /// up to which projection changes nothing.
    pub(crate) fn backtrack(&mut self) -> Projected {
        let mut found =
            Projected { length: 1.0, failed: 1.0, outcome: self.at(1.0), is_first_contact: false };
        if lowers_model(&found.outcome) {
            return found;
        }
        let contact = self.bounds.first_contact(&self.point.x, self.unprojected);
        let least = if contact < 1.0 { contact } else { 0.0 };
        for length in LENGTHS[1..].iter().chain(&[0.0]).map(|length| length.max(least)) {
            found = Projected {
                length,
                failed: found.length,
                outcome: self.at(length),
                is_first_contact: length == contact,
            };
            if lowers_model(&found.outcome) || length == least {
                break;
            }
        }
        found
    }
}

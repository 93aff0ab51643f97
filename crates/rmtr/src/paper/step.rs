//! A proposed step, and the vectors that hold it.

use super::visit::Visit;
use crate::StepKind;
use crate::iterate::Iterate;
use crate::line_search::Prediction;
use crate::projection::ProjectedPath;
use rmtr_grid::internal::Freedom;
use rmtr_grid::{LevelNorm, Transfer, Vector};
use rmtr_multigrid::internal::Hessian;
use rmtr_stencil::internal::{Outcome, Pass};

/// What is known of the step `s` in a [`Workspace`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub(super) kind: StepKind,
    /// `⟨g, s⟩`.
    pub(super) slope: f64,
    /// `⟨s, Hs⟩`.
    pub(super) curvature: f64,
    /// The decrease that its own model expects.
    pub(super) predicted: f64,
    /// In the level's norm.
    pub(super) length: f64,
    /// In the max norm.
    pub(super) size: f64,
}

pub(super) struct Workspace {
    pub(super) step: Vector,
    /// `g + Hs`.
    pub(super) model_gradient: Vector,
    /// Room for a trial point, and free between two trials.
    pub(super) trial: Vector,
}

impl Workspace {
    pub(super) fn like(vector: &Vector) -> Self {
        let [step, model_gradient, trial] = std::array::from_fn(|_| vector.zeros_like());
        Self { step, model_gradient, trial }
    }

    /// The gradient without the values that a truncation holds, if there may be any.
    pub(super) fn gradient_among(
        &self,
        gradient: &Vector,
        freedom: &Freedom,
        truncated: bool,
    ) -> Option<Vector> {
        truncated.then(|| {
            let mut gradient = gradient.clone();
            freedom.clear_held(&mut gradient);
            gradient
        })
    }

    /// Describes the step that has been written, and writes its model gradient.
    pub(super) fn measure(
        &mut self,
        kind: StepKind,
        hessian: &Hessian,
        gradient: &Vector,
        norm: &LevelNorm,
    ) -> Step {
        let outcome = hessian.measure(gradient, &mut self.step, &mut self.model_gradient);
        Step::new(kind, outcome, norm.length(&self.step))
    }

    /// Makes a lower level's displacement the step.
    pub(super) fn prolong(
        &mut self,
        hessian: &Hessian,
        gradient: &Vector,
        coarse: (&Transfer, &Vector),
        norm: &LevelNorm,
    ) -> Step {
        let (prolong, model_gradient) = (Some(coarse), Some(&mut self.model_gradient));
        let pass = Pass {
            from_zero: true,
            prolong,
            model_gradient,
            ..Pass::new(gradient, &mut self.step)
        };
        Step::new(StepKind::Recursive, hessian.run(pass), norm.length(&self.step))
    }
}

impl Step {
    pub(super) fn new(kind: StepKind, outcome: Outcome, length: f64) -> Self {
        let (slope, curvature, predicted) =
            (outcome.slope, outcome.curvature(), outcome.decrease());
        Self { kind, slope, curvature, predicted, length, size: outcome.step }
    }

    pub(super) fn is_useful(&self) -> bool {
        self.predicted > 0.0 && (self.predicted + self.length).is_finite()
    }

    pub(super) fn prediction(&self) -> Prediction {
        let Self { slope, curvature, predicted: decrease, size, .. } = *self;
        Prediction { slope, curvature, decrease, size }
    }

    /// Projects the step on the bounds, shortening it until the projection lowers the model.
    pub(super) fn within_bounds(
        self,
        visit: &Visit,
        hessian: &Hessian,
        point: &Iterate,
        workspace: &mut Workspace,
    ) -> Self {
        let Some(bounds) = visit.task.bounds else { return self };
        let Workspace { step, model_gradient, trial: unprojected } = workspace;
        std::mem::swap(step, unprojected);
        let mut path =
            ProjectedPath { bounds, hessian, point, unprojected, sweeps: 0, step, model_gradient };
        Self::new(self.kind, path.backtrack().outcome, visit.norm.length(step))
    }
}
